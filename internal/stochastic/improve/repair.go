package improve

import (
	"context"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/stochastic/baseline"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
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

// repairFailed repairs the first few candidates that failed, and lets them compete. If
// there is still no incumbent it builds a decision from the scenarios that fail.
func (s *search) repairFailed(ctx context.Context, candidates []*candidate) error {
	failed := slices.DeleteFunc(slices.Clone(candidates), func(c *candidate) bool { return !c.failed })
	if s.best != nil && (len(failed) == 0 || s.NoPolish) {
		return nil
	}
	if err := s.findRegion(ctx); err != nil {
		return err
	}
	var repaired []*candidate
	for _, c := range failed[:min(len(failed), maxRepairs)] {
		x, err := s.repair(ctx, c.x)
		if err != nil {
			return err
		}
		for _, r := range s.unseenCandidates(x) {
			r.source = c.source
			repaired = append(repaired, r)
		}
	}
	if err := s.selectBest(ctx, repaired, s.budget.left()/4); err != nil || s.best != nil {
		return err
	}
	x, _, err := baseline.SampleAverage(ctx, s.problem, s.set, s.Risk, s.Seed, s.Effort)
	if x == nil && err == nil {
		var infeasible bool
		x, infeasible, err = baseline.AnyDecision(ctx, s.problem, s.set, s.Seed)
		if infeasible {
			return noOptimum(evaluate.Infeasible, nil)
		}
	}
	if x == nil {
		return err
	}
	built := s.newCandidate(x)
	built.source, built.found = repairSource, Own
	return s.tryCandidate(ctx, built)
}

// repair moves x to the nearest decision that meets the cuts of the scenarios
// that it fails, until it fails none. It returns nil if it does not get there.
func (s *search) repair(ctx context.Context, x []float64) ([]float64, error) {
	for range repairRounds {
		s.Region, _ = s.Region.Widen(s.problem, x)
		y, err := s.Region.Nearest(ctx, s.problem, x)
		if y == nil || s.best != nil && s.budget.left() < s.budget.total/4 {
			return nil, err
		}
		failing, err := evaluate.Failing(ctx, s.problem, y, s.set)
		if err != nil {
			return nil, err
		}
		s.budget.solves += s.size()
		// Failing does not report its work, and a check of feasibility is never an expensive solve.
		s.budget.charge(min(s.budget.perSolve(exact), expensiveSolve) * float64(s.size()))
		if len(failing) == 0 {
			return y, nil
		}
		s.Region, _ = s.Region.Widen(s.problem, y)
		added, err := s.addFeasibilityCuts(ctx, y, failing)
		if !added {
			return nil, err
		}
	}
	return nil, nil
}

// addFeasibilityCuts cuts x from the region by some scenarios that it fails, and reports whether any gave a cut.
func (s *search) addFeasibilityCuts(ctx context.Context, x []float64, failing []int) (added bool, err error) {
	s.rng.Shuffle(len(failing), func(a, b int) { failing[a], failing[b] = failing[b], failing[a] })
	for _, k := range failing[:min(len(failing), cutsPerRound)] {
		failure, err := evaluate.Explain(ctx, s.problem, x, s.set, k)
		if err != nil {
			return false, err
		}
		if failure.Cut != nil {
			s.Region = s.Region.WithCuts(*failure.Cut)
			added = true
		}
	}
	return added, nil
}

// noDecision is the error for a search that found nothing feasible. It says where the first candidate fails.
func (s *search) noDecision(ctx context.Context, candidates []*candidate) error {
	const finding = "found no decision that is feasible in every scenario"
	const cure = "check that one decision can meet every scenario, or give the second stage a way out at a penalty"
	if len(candidates) == 0 {
		return fault.Inputf("%s: %s", finding, cure)
	}
	c := candidates[0]
	broken := evaluate.Broken(s.problem, c.x)
	if broken != nil {
		return fault.Inputf("%s (the one from %s breaks %s): %s", finding, c.source, listed(broken), cure)
	}
	failure, err := s.firstFailure(ctx, c.x)
	if err != nil {
		return err
	}
	return fault.Inputf("%s (the one from %s fails scenario %d, at %s): %s",
		finding, c.source, failure.Scenario+1, listed(failure.Rows), cure)
}

func (s *search) firstFailure(ctx context.Context, x []float64) (*evaluate.Failure, error) {
	failing, err := evaluate.Failing(ctx, s.problem, x, s.set)
	if len(failing) == 0 {
		return &evaluate.Failure{}, err
	}
	return evaluate.Explain(ctx, s.problem, x, s.set, failing[0])
}

func listed(names []string) string {
	if len(names) > namedRows {
		return strings.Join(names[:namedRows], ", ") + " and others"
	}
	return strings.Join(names, ", ")
}
