package improve

import (
	"context"
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
)

const (
	// tieTolerance is the relative difference that is only the rounding of a sum.
	tieTolerance = 1e-10
	// gainTolerance is the least relative gain that polish takes. A smaller one
	// may come from exploiting the solvers' tolerances.
	gainTolerance = 1e-6
	// A coarse solve stops soon after its root node.
	coarseGap, coarseNodes = 5e-3, 20
	// outcomeWork is the work of keeping one outcome.
	outcomeWork = 1000 * work.Operation
)

// fidelity is how closely a second stage is solved.
type fidelity int

const (
	// relaxed drops integrality, and so gives only a bound.
	relaxed fidelity = iota
	coarse
	// exact is the accuracy of true evaluation.
	exact
	fidelities
)

// candidate is a decision and what is known of it.
type candidate struct {
	x []float64
	// source is empty for a decision of polish's own.
	source string
	// rank breaks ties, in favour of the lower.
	rank int
	// found is what Result.Found would say of it.
	found string
	// failed says that it breaks the first stage or some scenario.
	failed bool
	costs  [fidelities]map[int]recourseCost
	// evaluation is set once it has been evaluated on the whole set.
	evaluation *evaluate.Result
}

// recourseCost is what one solve says of the recourse cost.
type recourseCost struct {
	value, bound float64
	limited      bool
}

func newRecourseCost(o recourse.Outcome) recourseCost {
	return recourseCost{value: o.Value, bound: min(o.Bound, o.Value), limited: o.Status != mip.Optimal}
}

func (s *search) newCandidate(x []float64) *candidate {
	s.seen.Add(x)
	c := &candidate{x: x, rank: math.MaxInt, found: Polished, failed: evaluate.Broken(s.problem, x) != nil}
	for f := range c.costs {
		c.costs[f] = map[int]recourseCost{}
	}
	return c
}

// unseenCandidates makes candidates of the decisions that have not been seen before.
func (s *search) unseenCandidates(decisions ...[]float64) []*candidate {
	var candidates []*candidate
	for _, x := range decisions {
		if x == nil {
			continue
		}
		x = s.rounded(x)
		if s.seen.Add(x) {
			candidates = append(candidates, s.newCandidate(x))
		}
	}
	return candidates
}

// solve fills in the candidates' costs at one fidelity for the first n scenarios of the order.
func (s *search) solve(ctx context.Context, candidates []*candidate, f fidelity, n int) error {
	type place struct {
		candidate *candidate
		scenario  int
	}
	batch := &Batch{}
	var places []place
	for _, c := range candidates {
		for _, k := range s.order[:n] {
			_, known := c.costs[f][k]
			if !known && !c.failed {
				batch.add(c.x, k)
				places = append(places, place{c, k})
			}
		}
	}
	outcomes, err := s.run(ctx, batch, f, false)
	for i, outcome := range outcomes {
		c, k := places[i].candidate, places[i].scenario
		cost := newRecourseCost(outcome)
		withinGap := cost.value-cost.bound <= s.Accuracy.Gap*math.Abs(cost.value)
		switch {
		case outcome.Status == mip.Infeasible:
			c.failed = c.evaluation == nil
		case f == coarse && withinGap && outcome.Status == mip.Optimal:
			c.costs[exact][k] = cost
		}
		c.costs[f][k] = cost
	}
	return err
}

// run solves a batch at a fidelity, and charges for it.
func (s *search) run(ctx context.Context, b *Batch, f fidelity, keepY bool) ([]recourse.Outcome, error) {
	b.Relaxed, b.Work, b.Accuracy = f == relaxed, s.budget.perSolve(f), s.Accuracy
	b.Accuracy.KeepY = keepY
	if f == coarse {
		b.Accuracy.Gap, b.Accuracy.Nodes = max(s.Accuracy.Gap, coarseGap), coarseNodes
	}
	outcomes, err := s.outcomes(ctx, b)
	spent := 0.0
	for _, outcome := range outcomes {
		spent += float64(outcome.Work) + outcomeWork
	}
	s.budget.record(f, len(outcomes), spent)
	return outcomes, err
}

// evaluateFully evaluates c on the whole set, unless it fails on the way.
func (s *search) evaluateFully(ctx context.Context, c *candidate) error {
	// Growing prefixes find a failure early.
	const start, growth = 64, 8
	for n, done := start, 0; done < s.size() && !c.failed && c.evaluation == nil; n *= growth {
		done = min(n, s.size())
		if err := s.solve(ctx, []*candidate{c}, exact, done); err != nil {
			return err
		}
	}
	if c.failed || c.evaluation != nil {
		return nil
	}
	outcomes := make([]recourse.Outcome, s.set.Len())
	for k, cost := range c.costs[exact] {
		outcomes[k] = recourse.Outcome{Status: mip.Optimal, Value: cost.value, Bound: cost.bound}
		if math.IsInf(cost.value, -1) {
			outcomes[k].Status = mip.Unbounded
		} else if cost.limited {
			outcomes[k].Status = mip.WorkLimit
		}
	}
	return s.summarize(ctx, c, outcomes)
}

// summarize gives c its evaluation from an outcome for each scenario.
func (s *search) summarize(ctx context.Context, c *candidate, outcomes []recourse.Outcome) error {
	evaluation, err := evaluate.Summarize(ctx, s.problem, c.x, s.set, outcomes, s.Risk)
	if err != nil {
		return err
	}
	if evaluation.Status == evaluate.Unbounded {
		return &noOptimumError{Result{X: c.x, Source: c.source, Found: c.found, Evaluation: evaluation}}
	}
	c.failed = evaluation.Status != evaluate.Feasible
	if c.failed {
		return nil
	}
	c.evaluation = &evaluation
	for _, k := range s.order {
		if outcomes[k].Status != "" && !math.IsInf(outcomes[k].Value, 1) {
			c.costs[exact][k] = newRecourseCost(outcomes[k])
		}
	}
	return nil
}

// magnitude is what a tolerance on an objective is relative to. Near 0 it is the problem's cost unit.
func (s *search) magnitude(objective float64) float64 { return max(s.units.Cost, math.Abs(objective)) }

// updateIncumbent makes an evaluated candidate the incumbent if it is better by more than the relative tolerance.
func (s *search) updateIncumbent(c *candidate, tolerance float64) {
	if c.failed {
		return
	}
	if s.best != nil {
		held := s.best.evaluation.Objective
		gain := held - c.evaluation.Objective
		tie := tolerance * s.magnitude(held)
		if gain < -tie || gain <= tie && c.rank >= s.best.rank {
			return
		}
	}
	s.best = c
	s.sample = newSample(s.set, s.rng, c.evaluation.Costs)
}

// tryCandidate evaluates c, and makes it the incumbent if it is better.
func (s *search) tryCandidate(ctx context.Context, c *candidate) error {
	if err := s.evaluateFully(ctx, c); err != nil {
		return err
	}
	if c.source != "" {
		s.updateIncumbent(c, tieTolerance)
	} else {
		s.updateIncumbent(c, gainTolerance)
	}
	return nil
}

// evaluationWork is the expected work of evaluating a new decision.
func (s *search) evaluationWork() float64 { return s.budget.perSolve(exact) * float64(s.size()) }
