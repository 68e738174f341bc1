// Package decide minimises a surrogate: first-stage cost plus a network's
// prediction, over the first stage's feasible set.
//
// It picks a method from the shape of the two. A small discrete set is
// enumerated. Where bounds alone describe the first stage well, local search finds
// good decisions, and a branch and bound over boxes tries to prove the best.
// Otherwise successive linear programs descend from many starts, which proves the
// optimum of a convex network only. All work is counted, so the same inputs give
// the same answer.
package decide

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sort"
	"time"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/formulate"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

// The methods that a [Result] names.
const (
	Enumeration = "enumeration"
	Boxes       = "box branch and bound"
	Descent     = "LP descent"
	LocalSearch = "local search"
	Textbook    = "textbook MIP"
)

const (
	// proofGap is the relative distance between bound and objective that counts as a
	// proof. It is what an LP solver's tolerances can deliver.
	proofGap = 1e-6
	// driftTolerance is the relative rounding by which a search's running sums may differ
	// from the forward pass.
	driftTolerance = 1e-6
	// cancellationTolerance is the rounding that is left of large terms whose sum is small.
	cancellationTolerance = 1e-11
	// maxDecisions bounds a result's size, and the time that ordering it takes.
	maxDecisions = 10_000
)

// Options shape a solve. The zero value asks for one decision at the standard effort.
type Options struct {
	// Best is how many distinct good decisions to return; 0 means 1. Those of a
	// first stage with continuous variables are local optima, and may be fewer.
	Best int
	// Risk needs a network that reads one scenario at a time, unless it is neutral.
	Risk risk.Measure
	// Starts are decisions to search from. Infeasible ones are ignored.
	Starts [][]float64
	// Textbook solves the big-M model of [formulate.Textbook] in place of the fast paths.
	Textbook bool
	// Effort scales the work limit; 0 means 1.
	Effort float64
	// Time limits the wall clock. The search for a first decision may overrun it.
	Time time.Duration
	Seed uint64
}

// Decision is a feasible decision, with exact integers.
type Decision struct {
	X []float64
	// Predicted is the first-stage cost plus the network's forward pass.
	Predicted float64
}

// Result is what a solve found.
type Result struct {
	// Status is Optimal only if the first decision is proven to minimise the surrogate.
	Status mip.Status
	// Bound is a lower bound on the surrogate, not on the true objective.
	Bound  float64
	Method string
	// Decisions has the best first. It is empty if the first stage is infeasible,
	// or so hard that no feasible point was found.
	Decisions []Decision
}

// search is the state that every method of one solve shares.
type search struct {
	options   Options
	stage     *stage
	head      *formulate.Head
	objective *objective
	pool      *pool
	meter     *work.Meter
	rng       *rand.Rand
	// exact says that the pool's values come from the forward pass already.
	exact bool
}

// Solve minimises first's objective plus the prediction of n over set, on one
// core. Every column of first needs finite bounds.
func Solve(
	ctx context.Context, first *mip.Model, n *network.Network, set *problems.Scenarios, o Options,
) (Result, error) {
	s, err := newSearch(ctx, first, n, set, o)
	if err != nil {
		return Result{}, err
	}
	if s.stage.empty {
		return Result{Status: mip.Infeasible, Bound: math.Inf(1), Method: Enumeration}, nil
	}
	method, bound, err := s.run(ctx)
	if err == nil && len(s.pool.entries) == 0 && !math.IsInf(bound, 1) {
		bound, err = s.findAny(ctx, bound)
	}
	if err = cmp.Or(ctx.Err(), err); err != nil {
		return Result{}, err
	}
	return s.conclude(ctx, first, method, bound)
}

// CheckLimits refuses a negative count, effort or time, as bad input.
func (o Options) CheckLimits() error {
	if o.Best < 0 || !(o.Effort >= 0) || o.Time < 0 {
		return fault.Inputf("the number of decisions, the effort and the time limit cannot be negative")
	}
	return nil
}

func newSearch(
	ctx context.Context, first *mip.Model, n *network.Network, set *problems.Scenarios, o Options,
) (*search, error) {
	if err := o.CheckLimits(); err != nil {
		return nil, err
	}
	o.Best = min(max(o.Best, 1), maxDecisions)
	o.Effort = cmp.Or(o.Effort, 1)
	s := &search{options: o, meter: work.NewMeter(ctx, o.Time), rng: rand.New(rand.NewPCG(o.Seed, 0))}
	var err error
	if s.stage, err = newStage(first); err != nil {
		return nil, err
	}
	if s.head, err = formulate.Condition(n, len(first.Columns), set, o.Risk); err != nil {
		return nil, err
	}
	// Only a discrete search can make up for the error of binning, by keeping near ties.
	mayBin := s.stage.continuous == 0 && s.stage.boxed() && !o.Textbook
	s.objective = newObjective(s.stage, s.head, mayBin)
	s.pool = newPool(s.stage, o.Best, s.objective.margin)
	return s, nil
}

// conclude checks each decision against the first stage, and values it by the forward pass.
func (s *search) conclude(ctx context.Context, first *mip.Model, method string, bound float64) (Result, error) {
	r := Result{Status: mip.WorkLimit, Bound: min(bound, s.pool.overflow()), Method: method}
	wanted := s.options.Best
	for _, d := range s.pool.entries {
		if len(r.Decisions) == wanted && d.Predicted >= r.Decisions[wanted-1].Predicted {
			break
		}
		if err := ctx.Err(); err != nil {
			return Result{}, err
		}
		predicted, err := s.check(first, d)
		if err != nil {
			return Result{}, fault.Inputf("%s %w; the problem may be badly scaled", method, err)
		}
		rank := sort.Search(len(r.Decisions), func(i int) bool { return r.Decisions[i].Predicted > predicted })
		r.Decisions = slices.Insert(r.Decisions, rank, Decision{X: d.X, Predicted: predicted})
		r.Decisions = r.Decisions[:min(len(r.Decisions), wanted)]
	}
	best := math.Inf(1)
	if len(r.Decisions) > 0 {
		best = r.Decisions[0].Predicted
	}
	switch {
	case math.IsNaN(bound):
		return Result{}, fault.Inputf("the surrogate overflows within the first stage's bounds: tighten them")
	case math.IsInf(min(bound, best), 1):
		r.Status = mip.Infeasible
	case s.proven(r.Bound) || r.Bound >= lessProofGap(best):
		r.Status = mip.Optimal
	case s.meter.Late():
		r.Status = mip.TimeLimit
	}
	r.Bound = min(r.Bound, best)
	return r, nil
}

// check returns d's objective by the forward pass, or an error if d is infeasible
// or the search's value for it was wrong.
func (s *search) check(first *mip.Model, d Decision) (float64, error) {
	violation := first.Violation(d.X)
	if violation > mip.Tolerance {
		return 0, fmt.Errorf("gave a decision that breaks the first stage by %g", violation)
	}
	cost := first.Objective(d.X)
	recourse := d.Predicted - cost
	if !s.exact {
		recourse = s.head.Predict(d.X)
	}
	predicted := cost + recourse
	slack := driftTolerance*(1+math.Abs(cost)+math.Abs(recourse)) + cancellationTolerance*s.objective.size(s.stage)
	above := predicted - d.Predicted
	if !(above >= -slack && above <= s.objective.margin+slack) {
		return 0, fmt.Errorf("valued a decision at %v, but the network's forward pass gives %v", d.Predicted, predicted)
	}
	return predicted, nil
}

// target is the bound at which a region cannot beat the best decision.
func (s *search) target() float64 { return lessProofGap(s.pool.best() + s.objective.margin) }

func (s *search) proven(bound float64) bool { return bound >= s.target() }

func lessProofGap(value float64) float64 {
	if math.IsInf(value, 1) {
		return value
	}
	return value - proofGap*max(1, math.Abs(value))
}
