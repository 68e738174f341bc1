// Package extensive solves a minimised two-stage problem over a finite scenario
// set as one model, with a copy y_k of the second stage for each scenario k:
//
//	min  c·x + (1−W)·Σ p_k q_k + W·(η + Σ p_k u_k / (1−α))
//	     x in X,   y_k a recourse to x in scenario k, of cost q_k,   u_k ≥ max(0, q_k − η).
//
// The last term is CVaR at level α, and is left out when its weight W is 0. A
// scenario of probability zero is left out too. Every solve uses one core.
//
// The model is scaled and goes to HiGHS, with two exceptions that branch on the
// first stage so that the scenarios fall apart: bilinear recourse (decompose.go),
// and integer recourse behind a first stage of very few columns (boxes.go).
package extensive

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/neur2sp/neur2sp/internal/solver/bigm"
	"github.com/neur2sp/neur2sp/internal/solver/bilinear"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/internal/stochastic/scale"
	"github.com/neur2sp/neur2sp/problems"
)

// Options choose the model and bound its solve.
type Options struct {
	// Options.Time covers building the model too. Options.Improved is given the
	// decision alone. Options.Start is not used: see Decision.
	mip.Options
	// Iterations, if set, ends a search after about that many simplex iterations.
	// An LP has no answer until it is solved, so the first one is always finished.
	Iterations int
	Risk       risk.Measure
	// RelaxRecourse drops the second stage's integrality and replaces its products
	// by their envelopes. Objective and Bound are then the relaxation's.
	RelaxRecourse bool
	// First replaces the first stage: the same columns, other bounds, more rows.
	First *mip.Model
	// Fixed has second-stage values for each scenario. Integer columns are fixed to them.
	Fixed [][]float64
	// Decision is a decision to start from. An infeasible one is ignored.
	Decision []float64
}

// Result is the answer, in minimised costs.
type Result struct {
	Status mip.Status
	// Objective is that of X with the recourse that was found for it, so X's true
	// objective is no higher. It is +Inf when there is no X and -Inf when unbounded.
	Objective float64
	// Bound is a proven lower bound on the optimum, or -Inf.
	Bound float64
	// Gap is the distance from Bound to Objective as a share of Objective, and 0 if
	// that distance is within the solvers' tolerance. It is NaN without an objective.
	Gap     float64
	X       []float64
	Seconds float64
	// Iterations counts simplex iterations.
	Iterations int
	// Trace lists the solutions as they improved.
	Trace []Incumbent
}

// Incumbent is a better solution, with the bound at the time that it was found.
type Incumbent struct {
	Seconds   float64 `json:"seconds"`
	Objective float64 `json:"objective"`
	Bound     float64 `json:"bound"`
}

// errOutOfTime unwinds a solve whose time is up. The caller gets what is known.
var errOutOfTime = errors.New("the time limit was reached")

// solver is one solve of one form.
type solver struct {
	*form
	began, deadline time.Time
	result          Result
	// z is the solution that goes with result.X: whole, or else its first stage alone.
	z []float64
}

// Solve solves the extensive form of p over set. A model that the machine's
// memory cannot hold is refused, as bad input, before it is built.
func Solve(ctx context.Context, p *problems.Problem, set *problems.Scenarios, o Options) (Result, error) {
	f, err := newForm(p, set, o)
	if err != nil {
		return Result{}, err
	}
	units := f.rescale()
	release, err := f.claim(ctx)
	if err != nil {
		return Result{}, err
	}
	// A solve that was left behind at its time limit still holds its memory.
	ctx, wait := highs.Track(ctx)
	defer func() {
		go func() {
			wait()
			release()
		}()
	}()
	s := newSolver(f)
	if err := s.run(ctx); err != nil {
		return Result{}, units.Explain(err)
	}
	s.result.Seconds = time.Since(s.began).Seconds()
	return s.result.unscaled(units), nil
}

// unscaled is the result in the problem's own units, with its gap.
func (r Result) unscaled(units *scale.Scaled) Result {
	distance := r.Objective - r.Bound
	if !(distance <= 2*mip.Tolerance) {
		r.Gap = distance / math.Abs(r.Objective)
	}
	r.Objective *= units.Cost
	r.Bound *= units.Cost
	r.X = units.FromScaled(r.X)
	for k := range r.Trace {
		r.Trace[k].Objective *= units.Cost
		r.Trace[k].Bound *= units.Cost
	}
	return r
}

func newSolver(f *form) *solver {
	s := &solver{form: f, began: time.Now(), result: Result{Objective: math.Inf(1), Bound: math.Inf(-1)}}
	if f.Time > 0 {
		s.deadline = s.began.Add(f.Time)
	}
	return s
}

func (s *solver) run(ctx context.Context) error {
	err := s.startFromDecision(ctx)
	switch {
	case err != nil:
	case mip.BilinearRecourse(s.p) && !s.RelaxRecourse:
		err = s.decompose(ctx)
	case s.suitsBoxes():
		err = s.takeTurns(ctx)
	default:
		err = s.solveLinear(ctx, s.Iterations)
	}
	if errors.Is(err, errOutOfTime) {
		s.result.Status, err = mip.TimeLimit, nil
	}
	if errors.Is(err, mip.ErrPrecision) && s.result.X != nil {
		s.result.Status, err = mip.WorkLimit, nil
	}
	s.reconcile()
	return err
}

// reconcile makes the status and the bound agree with the best solution, whichever
// search gave each. A bound that the solution refutes proves nothing.
func (s *solver) reconcile() {
	r := &s.result
	if r.X == nil {
		return
	}
	switch {
	case s.refuted():
		r.Status, r.Bound = mip.WorkLimit, math.Inf(-1)
	case r.Status == mip.Optimal && !s.closes(r.Bound+mip.Leeway(r.Objective)):
		r.Status = mip.WorkLimit
	}
	r.Bound = min(r.Bound, r.Objective)
}

// refuted reports whether the best solution costs less than the bound.
func (s *solver) refuted() bool {
	return s.result.X != nil && mip.Refutes(s.result.Objective, s.result.Bound)
}

// startNodes limits the search for a start's recourse, which need only be good.
const startNodes = 50

func (s *solver) startFromDecision(ctx context.Context) error {
	if len(s.Decision) != len(s.first.Columns) {
		return nil
	}
	_, err := s.complete(ctx, s.Decision, mip.Options{Gap: s.Gap, Nodes: startNodes})
	return err
}

func (s *solver) solveLinear(ctx context.Context, iterations int) error {
	m, err := s.build(ctx)
	if err != nil {
		return err
	}
	if m, err = bilinear.Relax(ctx, m); err != nil {
		return err
	}
	if err := s.solveModel(ctx, m, iterations); err != nil || !s.refuted() {
		return err
	}
	// Settling has beaten the bound. With that solution to start from, the solve checks itself.
	s.result.Bound = math.Inf(-1)
	return s.solveModel(ctx, m, iterations)
}

func (s *solver) solveModel(ctx context.Context, m *mip.Model, iterations int) error {
	o := mip.Options{Gap: s.Gap, Nodes: s.Nodes, NoSubMIPs: s.NoSubMIPs}
	o.Time, o.Start, o.Improved = s.timeLeft(), s.z, s.improve
	r, err := bigm.Solve(ctx, m, bigm.Options{Options: o, Iterations: iterations})
	if err != nil {
		return err
	}
	s.adopt(r)
	s.result.Iterations += r.Iterations
	if mip.Integers(m.Columns) > 0 && r.Z != nil && s.continuous() {
		return s.settle(ctx, m)
	}
	return nil
}

// adopt takes over the verdict on the whole model, whose solutions improve has seen.
func (s *solver) adopt(r mip.Result) {
	s.result.Status, s.result.Bound = r.Status, max(s.result.Bound, r.Bound)
	if r.Status == mip.Unbounded {
		s.result.Objective, s.result.X = r.Objective, nil
	}
}

// settle solves for the continuous columns again, with the integers fixed. A MIP
// solver's point may lean on its tolerances, and so lie just past a jump of the
// recourse; a vertex lies on it.
func (s *solver) settle(ctx context.Context, m *mip.Model) error {
	if len(s.z) != len(m.Columns) {
		return nil
	}
	// This is worth a twentieth over the time limit.
	o := mip.Options{Time: max(s.timeLeft(), s.Time/20)}
	r, err := bigm.Solve(ctx, bigm.Fix(m, m.Rounded(s.z)), bigm.Options{Options: o})
	if errors.Is(err, mip.ErrPrecision) {
		return nil // the solution has passed its check as it is
	}
	if err != nil || r.Status != mip.Optimal {
		return err
	}
	if r.Objective < s.result.Objective-mip.Tolerance {
		s.improve(r.Objective, s.result.Bound, r.Z)
	}
	s.result.Objective, s.result.X = r.Objective, s.decision(r.Z)
	s.result.Trace[len(s.result.Trace)-1].Objective = r.Objective
	return nil
}

// improve records the solution z if it is the best so far.
func (s *solver) improve(objective, bound float64, z []float64) {
	if objective >= s.result.Objective {
		return
	}
	bound = min(max(bound, s.result.Bound), objective)
	s.z, s.result.Objective, s.result.X = slices.Clone(z), objective, s.decision(z)
	s.result.Trace = append(s.result.Trace, Incumbent{time.Since(s.began).Seconds(), objective, bound})
	if s.Improved != nil {
		s.Improved(objective, bound, s.result.X)
	}
}

func (s *solver) closes(bound float64) bool { return mip.Closed(s.result.Objective, bound, s.Gap) }

func (s *solver) workLimited() bool { return s.Nodes > 0 || s.Iterations > 0 }

// timeLeft is a limit for a solve within this one: 0 for none, and otherwise positive.
func (s *solver) timeLeft() time.Duration {
	if s.deadline.IsZero() {
		return 0
	}
	return max(1, time.Until(s.deadline))
}

// interrupted says why the solve must stop now, if it must.
func (s *solver) interrupted(ctx context.Context) error {
	if ctx.Err() == nil && !s.deadline.IsZero() && !time.Now().Before(s.deadline) {
		return errOutOfTime
	}
	return ctx.Err()
}
