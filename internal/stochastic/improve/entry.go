package improve

import (
	"context"
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
)

const (
	// tieTolerance is the relative difference that is only the rounding of a sum.
	tieTolerance = 1e-10
	// gainTolerance is the least relative gain that polish takes. A smaller one
	// may come from leaning on the solvers' tolerances.
	gainTolerance = 1e-6
	// A coarse solve stops soon after its root node.
	coarseGap, coarseNodes = 5e-3, 20
	// overhead is the work of keeping one outcome.
	overhead = 1
)

// grade is how closely a second stage is solved.
type grade int

const (
	// relaxed drops integrality, and so gives only a bound.
	relaxed grade = iota
	coarse
	// exact is the accuracy of true evaluation.
	exact
	grades
)

// entry is a decision and what is known of it.
type entry struct {
	x []float64
	// source is empty for a decision of polish's own.
	source string
	// rank breaks ties, in favour of the lower.
	rank int
	// found is what Result.Found would say of it.
	found string
	// failed says that it breaks the first stage or some scenario.
	failed bool
	cells  [grades]map[int]cell
	// verdict is set once it has been evaluated on the whole set.
	verdict *evaluate.Result
}

// cell is what one solve says of the recourse cost.
type cell struct {
	value, bound float64
	limited      bool
}

func newCell(o recourse.Outcome) cell {
	return cell{value: o.Value, bound: min(o.Bound, o.Value), limited: o.Status != mip.Optimal}
}

func (s *search) newEntry(x []float64) *entry {
	s.seen.Add(x)
	e := &entry{x: x, rank: math.MaxInt, found: Polished, failed: evaluate.Broken(s.problem, x) != nil}
	for g := range e.cells {
		e.cells[g] = map[int]cell{}
	}
	return e
}

// fresh makes entries of the decisions that have not been entered before.
func (s *search) fresh(decisions ...[]float64) []*entry {
	var entries []*entry
	for _, x := range decisions {
		if x == nil {
			continue
		}
		if x = s.snapped(x); s.seen.Add(x) {
			entries = append(entries, s.newEntry(x))
		}
	}
	return entries
}

// solve fills in the entries' cells of one grade for the first n scenarios of the order.
func (s *search) solve(ctx context.Context, entries []*entry, g grade, n int) error {
	type place struct {
		entry    *entry
		scenario int
	}
	var jobs []evaluate.Job
	var places []place
	for _, e := range entries {
		for _, k := range s.order[:n] {
			if _, known := e.cells[g][k]; !known && !e.failed {
				jobs, places = append(jobs, evaluate.Job{X: e.x, Scenario: s.set.Values[k]}), append(places, place{e, k})
			}
		}
	}
	outcomes, err := s.run(ctx, jobs, g, false)
	for i, outcome := range outcomes {
		e, k, c := places[i].entry, places[i].scenario, newCell(outcome)
		switch {
		case outcome.Status == mip.Infeasible:
			e.failed = e.verdict == nil
		case g == coarse && c.value-c.bound <= s.Accuracy.Gap*math.Abs(c.value) && outcome.Status == mip.Optimal:
			e.cells[exact][k] = c
		}
		e.cells[g][k] = c
	}
	return err
}

// run solves jobs at a grade, and charges for them.
func (s *search) run(ctx context.Context, jobs []evaluate.Job, g grade, keepY bool) ([]recourse.Outcome, error) {
	lanes, o := s.lanes, s.Accuracy
	o.KeepY = keepY
	switch g {
	case relaxed:
		lanes = s.relaxedLanes
	case coarse:
		o.Gap, o.Nodes = max(o.Gap, coarseGap), coarseNodes
	}
	outcomes, err := lanes.Solve(ctx, jobs, o)
	work := 0.0
	for _, outcome := range outcomes {
		work += float64(outcome.Work) + overhead
	}
	s.note(g, len(outcomes), work)
	return outcomes, err
}

// settle evaluates e on the whole set, unless it fails on the way.
func (s *search) settle(ctx context.Context, e *entry) error {
	// Growing prefixes find a failure early.
	const start, growth = 64, 8
	for n, done := start, 0; done < s.size() && !e.failed && e.verdict == nil; n *= growth {
		done = min(n, s.size())
		if err := s.solve(ctx, []*entry{e}, exact, done); err != nil {
			return err
		}
	}
	if e.failed || e.verdict != nil {
		return nil
	}
	outcomes := make([]recourse.Outcome, s.set.Len())
	for k, c := range e.cells[exact] {
		outcomes[k] = recourse.Outcome{Status: mip.Optimal, Value: c.value, Bound: c.bound}
		if math.IsInf(c.value, -1) {
			outcomes[k].Status = mip.Unbounded
		} else if c.limited {
			outcomes[k].Status = mip.WorkLimit
		}
	}
	return s.judge(ctx, e, outcomes)
}

// judge gives e its verdict from an outcome for each scenario.
func (s *search) judge(ctx context.Context, e *entry, outcomes []recourse.Outcome) error {
	verdict, err := evaluate.Summarize(ctx, s.problem, e.x, s.set, outcomes, s.Risk)
	if err != nil {
		return err
	}
	if verdict.Status == evaluate.Unbounded {
		return &noOptimumError{Result{X: e.x, Source: e.source, Found: e.found, Evaluation: verdict}}
	}
	if e.failed = verdict.Status != evaluate.Feasible; e.failed {
		return nil
	}
	e.verdict = &verdict
	for _, k := range s.order {
		if outcomes[k].Status != "" && !math.IsInf(outcomes[k].Value, 1) {
			e.cells[exact][k] = newCell(outcomes[k])
		}
	}
	return nil
}

// offer makes a settled entry the incumbent if it is better by more than the relative tolerance.
func (s *search) offer(e *entry, tolerance float64) {
	if e.failed {
		return
	}
	if s.best != nil {
		held := s.best.verdict.Objective
		gain, tie := held-e.verdict.Objective, tolerance*max(1, math.Abs(held))
		if gain < -tie || gain <= tie && e.rank >= s.best.rank {
			return
		}
	}
	s.best = e
	s.sample = newSample(s.set, s.rng, e.verdict.Costs)
}

// challenge settles e, and makes it the incumbent if it is better.
func (s *search) challenge(ctx context.Context, e *entry) error {
	if err := s.settle(ctx, e); err != nil {
		return err
	}
	if e.source != "" {
		s.offer(e, tieTolerance)
	} else {
		s.offer(e, gainTolerance)
	}
	return nil
}

// evaluationCost is the expected work of settling a new decision.
func (s *search) evaluationCost() float64 { return s.cost(exact) * float64(s.size()) }
