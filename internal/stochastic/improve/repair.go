package improve

import (
	"context"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/stochastic/baseline"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// maxRepairs is how many failed candidates are repaired.
	maxRepairs = 3
	// A repair has repairRounds rounds, and adds at most cutsPerRound cuts in each.
	repairRounds, cutsPerRound = 12, 16
	// repairSource names a decision that had to be built because every candidate failed.
	repairSource = "repair"
	// namedRows is the most rows that an error lists.
	namedRows = 5
)

// rescue repairs the first few entries that failed, and lets them compete. If
// there is still no incumbent it builds a decision from the scenarios that fail.
func (s *search) rescue(ctx context.Context, entries []*entry) error {
	failed := slices.DeleteFunc(slices.Clone(entries), func(e *entry) bool { return !e.failed })
	if s.best != nil && (len(failed) == 0 || s.NoPolish) {
		return nil
	}
	if err := s.findRegion(ctx); err != nil {
		return err
	}
	var repaired []*entry
	for _, e := range failed[:min(len(failed), maxRepairs)] {
		x, err := s.repair(ctx, e.x)
		if err != nil {
			return err
		}
		for _, r := range s.fresh(x) {
			r.source = e.source
			repaired = append(repaired, r)
		}
	}
	if err := s.contest(ctx, repaired, s.left()/4); err != nil || s.best != nil {
		return err
	}
	x, _, err := baseline.SampleAverage(ctx, s.problem, s.set, s.Risk, s.Seed, s.Effort)
	if x == nil && err == nil {
		var infeasible bool
		if x, infeasible, err = baseline.AnyDecision(ctx, s.problem, s.set, s.Seed); infeasible {
			return noOptimum(evaluate.Infeasible, nil)
		}
	}
	if x == nil {
		return err
	}
	built := s.newEntry(x)
	built.source, built.found = repairSource, Own
	return s.challenge(ctx, built)
}

// repair moves x to the nearest decision that meets the cuts of the scenarios
// that it fails, until it fails none. It returns nil if it does not get there.
func (s *search) repair(ctx context.Context, x []float64) ([]float64, error) {
	for range repairRounds {
		s.Region, _ = s.Region.Widen(s.problem, x)
		y, err := s.Region.Nearest(ctx, s.problem, x)
		if y == nil || s.best != nil && s.left() < s.budget/4 {
			return nil, err
		}
		failing, err := evaluate.Failing(ctx, s.problem, y, s.set)
		if err != nil {
			return nil, err
		}
		s.solves += s.size()
		s.charge(min(s.cost(exact), dearSolve) * float64(s.size()))
		if len(failing) == 0 {
			return y, nil
		}
		s.Region, _ = s.Region.Widen(s.problem, y)
		if learned, err := s.cutOff(ctx, y, failing); !learned {
			return nil, err
		}
	}
	return nil, nil
}

// cutOff adds to the region the cuts of some scenarios that x fails, and reports whether there were any.
func (s *search) cutOff(ctx context.Context, x []float64, failing []int) (learned bool, err error) {
	s.rng.Shuffle(len(failing), func(a, b int) { failing[a], failing[b] = failing[b], failing[a] })
	for _, k := range failing[:min(len(failing), cutsPerRound)] {
		failure, err := evaluate.Explain(ctx, s.problem, x, s.set, k)
		if err != nil {
			return false, err
		}
		if failure.Cut != nil {
			s.Region, learned = s.Region.WithCuts(*failure.Cut), true
		}
	}
	return learned, nil
}

// noDecision is the error for a search that found nothing feasible. It says where the first candidate fails.
func (s *search) noDecision(ctx context.Context, entries []*entry) error {
	const cure = "check that one decision can meet every scenario, or give the second stage a way out at a penalty"
	if len(entries) == 0 {
		return fault.Inputf("found no decision that is feasible in every scenario: %s", cure)
	}
	e := entries[0]
	if broken := evaluate.Broken(s.problem, e.x); broken != nil {
		return fault.Inputf("found no decision that is feasible in every scenario (the one from %s breaks %s): %s", e.source, listed(broken), cure)
	}
	failure, err := firstFailure(ctx, s.problem, e.x, s.set)
	if err != nil {
		return err
	}
	return fault.Inputf("found no decision that is feasible in every scenario (the one from %s fails scenario %d, at %s): %s", e.source, failure.Scenario+1, listed(failure.Rows), cure)
}

func firstFailure(ctx context.Context, p *problems.Problem, x []float64, set *problems.Scenarios) (*evaluate.Failure, error) {
	failing, err := evaluate.Failing(ctx, p, x, set)
	if len(failing) == 0 {
		return &evaluate.Failure{}, err
	}
	return evaluate.Explain(ctx, p, x, set, failing[0])
}

func listed(names []string) string {
	if len(names) > namedRows {
		return strings.Join(names[:namedRows], ", ") + " and others"
	}
	return strings.Join(names, ", ")
}
