// Package recourse computes Q(x, ξ), the optimum of a minimised problem's second
// stage, and explains why there is none.
//
// The second stage is scaled and compiled once (template), reduced once for each decision
// (plan) and filled in for each scenario. The program that results is looked up
// in a cache, and otherwise goes to the cheapest method that its structure
// allows. Every solution is checked against the rows before it is returned.
// Callers see the problem's own units only.
package recourse

import (
	"context"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/sparse"
	"github.com/neur2sp/neur2sp/internal/stochastic/scale"
	"github.com/neur2sp/neur2sp/problems"
)

// CutOff is the status of a solve that stopped because its bound reached Options.Cutoff.
const CutOff mip.Status = "cut_off"

// Options bound a solve. The zero value asks for an exact optimum with no limit.
type Options struct {
	// Gap is the relative gap at which a solution counts as optimal. With
	// products of second-stage columns it is at least mip.Precision.
	Gap float64
	// Nodes limits branching, and so gives the same answer on every run.
	Nodes int
	// Time limits the wall clock. It is a last resort.
	Time time.Duration
	// Cutoff lets the solve stop once its bound is at least *Cutoff.
	Cutoff *float64
	// KeepY asks for the solution.
	KeepY bool
}

// Outcome is the answer for one decision and scenario.
type Outcome struct {
	// Status is mip.Optimal only if the asked gap was proven. It may also be CutOff.
	Status mip.Status
	// Value is the cost of the best feasible recourse: +Inf if none is known, -Inf if unbounded.
	Value float64
	// Bound is a proven lower bound on the optimum.
	Bound float64
	// Y has that recourse's value for each second-stage variable, under Options.KeepY.
	Y []float64
	// Work is the effort spent, in the unit of package work. It is the same on every run, and at least 1.
	Work int64
}

// answer is what is known of a filled plan.
type answer struct {
	value, bound float64
	// y solves the plan. It may be memory that the next solve reuses.
	y []float64
}

func infeasible() answer { return answer{value: math.Inf(1), bound: math.Inf(1)} }

// status says how far a meets the goal.
func (a answer) status(g sparse.Goal) mip.Status {
	switch {
	case math.IsInf(a.bound, 1):
		return mip.Infeasible
	case math.IsInf(a.value, -1):
		return mip.Unbounded
	case a.bound >= g.Enough(a.value):
		return mip.Optimal
	case a.bound >= g.Cutoff:
		return CutOff
	default:
		return mip.WorkLimit
	}
}

// Solver solves one problem's second stage. It serves one goroutine, and its
// answers depend only on the calls made on it.
type Solver struct {
	scaled *scale.Scaled
	// x is the caller's last decision, and scaledX the form of it that plan is bound to.
	x, scaledX []float64
	plan       *plan
	cache      cache
	methods    methods
}

// New returns a solver for the valid, minimised problem p.
func New(p *problems.Problem) (*Solver, error) {
	if p.Sense == problems.Maximize {
		return nil, fmt.Errorf("%s must be minimised before its second stage is solved", p.Name)
	}
	scaled := scale.New(p)
	t, err := newTemplate(scaled.Problem)
	if err != nil {
		return nil, fault.Input(err)
	}
	return &Solver{scaled: scaled, plan: newPlan(t)}, nil
}

// Fork returns a solver as New would, but shares the work of scaling and compiling.
// It may be called while s is in use.
func (s *Solver) Fork() *Solver { return &Solver{scaled: s.scaled, plan: newPlan(s.plan.t)} }

// Close releases what the solver holds of HiGHS.
func (s *Solver) Close() { s.methods.hot.Close() }

func checkValues(what string, values []float64, count int) error {
	if len(values) != count {
		return fault.Inputf("a %s of this problem has %d values, not %d", what, count, len(values))
	}
	for i, v := range values {
		if v-v != 0 {
			return fault.Inputf("value %d of the %s is %v, but must be a finite number", i+1, what, v)
		}
	}
	return nil
}

// Solve computes Q(x, xi). It is fastest when x repeats from call to call.
func (s *Solver) Solve(ctx context.Context, x, xi []float64, o Options) (Outcome, error) {
	if err := ctx.Err(); err != nil {
		return Outcome{}, err
	}
	if !(o.Gap >= 0) || o.Nodes < 0 || o.Cutoff != nil && math.IsNaN(*o.Cutoff) {
		return Outcome{}, fault.Inputf("a second-stage solve needs a gap and a node limit of at least 0, " +
			"and a number for a cutoff")
	}
	if err := checkValues("scenario", xi, len(s.scaled.Problem.Random)); err != nil {
		return Outcome{}, err
	}
	p := s.plan
	s.methods.work = 0
	if s.x == nil || !slices.Equal(x, s.x) {
		if err := checkValues("decision", x, p.t.first); err != nil {
			return Outcome{}, err
		}
		s.x = append(s.x[:0], x...)
		s.scaledX = s.decision(s.scaledX[:0], x)
		p.bind(s.scaledX)
		s.cache.bind(p)
		s.methods.count(12 * int64(p.t.monomials))
	}
	goal := sparse.Goal{Gap: o.Gap, Nodes: o.Nodes, Cutoff: math.Inf(1)}
	if len(p.products) > 0 {
		goal.Gap = max(goal.Gap, mip.Precision)
	}
	if o.Cutoff != nil {
		goal.Cutoff = *o.Cutoff / s.scaled.Cost
	}
	if o.Time > 0 {
		goal.Deadline = time.Now().Add(o.Time)
	}
	a, err := s.answer(ctx, xi, goal, o.KeepY)
	if err != nil {
		return Outcome{}, s.scaled.Explain(err)
	}
	cost := s.scaled.Cost
	out := Outcome{
		Status: a.status(goal), Value: cost * a.value, Bound: cost * a.bound, Work: 1 + int64(s.methods.work),
	}
	if out.Status == mip.WorkLimit && goal.Late() {
		out.Status = mip.TimeLimit
	}
	if o.KeepY && !math.IsInf(a.value, 0) {
		out.Y = p.expand(a.y)
		floats.Mul(out.Y, s.scaled.Columns[len(x):])
	}
	return out, nil
}

// decision appends x in scaled units to scaled. An integer that is whole to the
// tolerance is made exactly so, or a big-M would magnify the difference.
func (s *Solver) decision(scaled, x []float64) []float64 {
	for j, v := range x {
		if s.scaled.Problem.First.Variables[j].Integer && math.Abs(v-math.Round(v)) <= mip.Tolerance {
			v = math.Round(v)
		}
		scaled = append(scaled, v/s.scaled.Columns[j])
	}
	return scaled
}

func (s *Solver) answer(ctx context.Context, xi []float64, goal sparse.Goal, keepY bool) (answer, error) {
	p := s.plan
	if p.infeasible {
		return infeasible(), nil
	}
	p.fill(xi)
	s.methods.count(6 * int64(len(p.patches)))
	a, ok := s.cache.get(p)
	if ok && a.status(goal) != mip.WorkLimit && (!keepY || len(a.y) == p.Columns() || math.IsInf(a.value, 0)) {
		return a, nil
	}
	a, err := s.methods.solve(ctx, p, goal)
	if err == nil {
		err = ctx.Err()
	}
	if err != nil {
		return answer{}, err
	}
	s.cache.put(a, keepY)
	return a, nil
}
