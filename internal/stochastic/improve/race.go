package improve

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/neur2sp/neur2sp/internal/solver/work"
)

const (
	// minScenarios is the fewest scenarios on which candidates are compared, and
	// minTailScenarios the fewest of them that lie in a risk measure's tail.
	minScenarios, minTailScenarios = 8, 3
	// warmUpShare of the budget is spent before any candidate is eliminated: more
	// scenarios make that safer, and so few take no noticeable time.
	warmUpShare = 0.003
	// confidence is the level of the paired test that eliminates a candidate.
	confidence = 0.998
	// expensiveSolve is the work above which lower fidelities go first.
	expensiveSolve = 3 * work.Millisecond
	// screenScenarios is the most scenarios on which relaxations are compared.
	screenScenarios = 64
	// probes is how many solves measure the cost of a fidelity.
	probes = 2
)

// selectBest races the candidates against the incumbent within the allowed work, and evaluates
// the winner on the whole set. If the winner then fails a scenario, the others race again.
func (s *search) selectBest(ctx context.Context, candidates []*candidate, allowed float64) error {
	decided := func(c *candidate) bool { return c.failed || c.evaluation != nil }
	for {
		candidates = slices.DeleteFunc(slices.Clone(candidates), decided)
		if len(candidates) == 0 {
			return nil
		}
		before := s.budget.spent
		survivors, err := s.race(ctx, candidates, allowed)
		if err != nil {
			return err
		}
		allowed -= s.budget.spent - before
		if len(survivors) > 0 {
			done, err := s.tryWinner(ctx, survivors)
			if done || err != nil {
				return err
			}
		}
		if s.best != nil && allowed <= 0 {
			return nil
		}
	}
}

// tryWinner evaluates the first of a race's survivors if that is worth its work.
// It reports false if the winner then fails a scenario.
func (s *search) tryWinner(ctx context.Context, survivors []*candidate) (done bool, err error) {
	winner := survivors[0]
	unsolved := s.size() - len(winner.costs[exact])
	farOverBudget := s.budget.perSolve(exact)*float64(unsolved) > s.budget.left()+s.budget.total
	// Such an evaluation needs more than a lead: the test must have eliminated the incumbent.
	if winner == s.best || farOverBudget && slices.Contains(survivors, s.best) {
		return true, nil
	}
	first := s.best == nil
	before := s.budget.spent
	if err := s.tryCandidate(ctx, winner); err != nil {
		return false, err
	}
	if first && !winner.failed {
		// An answer needs one whole evaluation, so that one is not charged.
		s.budget.spent = before
	}
	return !winner.failed, nil
}

// race returns the candidates that were not eliminated, best first. The incumbent takes part.
func (s *search) race(ctx context.Context, candidates []*candidate, allowed float64) ([]*candidate, error) {
	limit := s.budget.spent + allowed
	if s.best != nil {
		candidates = append([]*candidate{s.best}, candidates...)
	}
	if len(candidates) == 1 {
		return candidates, nil
	}
	if err := s.measureSolves(ctx, candidates[len(candidates)-1], candidates[0]); err != nil {
		return nil, err
	}
	if !s.solvesAreExpensive() {
		return s.raceAt(ctx, candidates, exact, limit)
	}
	survivors, err := s.screenByRelaxation(ctx, candidates, allowed/4)
	if err != nil {
		return nil, err
	}
	// If exact solves are out of reach, the coarse ones get all that is left.
	share := 0.5
	if 2*minScenarios*s.budget.perSolve(exact) > allowed/2 {
		share = 1
	}
	survivors, err = s.raceAt(ctx, survivors, coarse, s.budget.spent+share*(limit-s.budget.spent))
	if err != nil {
		return nil, err
	}
	return s.raceAt(ctx, survivors, exact, limit)
}

// measureSolves solves a few scenarios for the candidates, unless the work of a solve is known.
func (s *search) measureSolves(ctx context.Context, candidates ...*candidate) error {
	f := exact
	if s.integerRecourse() {
		f = coarse
	}
	if s.budget.count[f] > 0 {
		return nil
	}
	return s.solve(ctx, candidates, f, min(probes, s.size()))
}

// solvesAreExpensive reports whether it pays to eliminate candidates at lower fidelities first.
func (s *search) solvesAreExpensive() bool {
	return s.integerRecourse() && max(s.budget.perSolve(coarse), s.budget.perSolve(exact)) > expensiveSolve
}

// screenByRelaxation orders the candidates by their LP bounds, and eliminates
// those whose bound is already worse than the incumbent's true cost.
func (s *search) screenByRelaxation(
	ctx context.Context, candidates []*candidate, allowed float64,
) ([]*candidate, error) {
	if err := s.solve(ctx, candidates[:1], relaxed, min(probes, s.size())); err != nil {
		return nil, err
	}
	affordable := allowed / s.budget.perSolve(relaxed)
	candidates = s.shortlist(candidates, int(affordable/probes))
	n := min(max(int(affordable)/len(candidates), probes), screenScenarios, s.size())
	if err := s.solve(ctx, candidates, relaxed, n); err != nil {
		return nil, err
	}
	candidates = s.ranked(candidates, relaxed, n)
	if s.best == nil {
		return candidates, nil
	}
	if err := s.solve(ctx, []*candidate{s.best}, exact, n); err != nil {
		return nil, err
	}
	return slices.DeleteFunc(candidates, s.worseThan(s.best, exact, relaxed, n)), nil
}

// raceAt races at one fidelity. It doubles the scenarios until one candidate is left, the
// set is exhausted or the work spent reaches limit. Each round eliminates the candidates
// that are significantly worse than the leader, and the worst of any that it cannot afford.
func (s *search) raceAt(ctx context.Context, survivors []*candidate, f fidelity, limit float64) ([]*candidate, error) {
	warmUpEnd := s.budget.spent + warmUpShare*s.budget.total
	n := minScenarios
	if !s.Risk.Neutral() {
		n = max(n, int(minTailScenarios/(1-s.Risk.Alpha)))
	}
	for done := 0; len(survivors) > 1 && done < s.size(); n *= 2 {
		n = min(n, s.size())
		affordable := (limit - s.budget.spent) / (s.budget.perSolve(f) * float64(n-done))
		if affordable < 1 {
			break
		}
		if n < s.size() {
			// Half is kept for the rounds to come.
			affordable /= 2
		}
		survivors = s.shortlist(survivors, int(min(affordable, float64(len(survivors)))))
		if err := s.solve(ctx, survivors, f, n); err != nil {
			return nil, err
		}
		survivors = s.ranked(survivors, f, n)
		if len(survivors) > 0 && (s.budget.spent > warmUpEnd || n == s.size()) {
			survivors = slices.DeleteFunc(survivors, s.worseThan(survivors[0], f, f, n))
		}
		done = n
	}
	return slices.DeleteFunc(survivors, func(c *candidate) bool { return c.failed }), nil
}

// shortlist keeps the first count candidates, at least two, and the incumbent.
func (s *search) shortlist(candidates []*candidate, count int) []*candidate {
	var kept []*candidate
	for i, c := range candidates {
		if i < max(count, 2) || c == s.best {
			kept = append(kept, c)
		}
	}
	return kept
}

// ranked drops the candidates that failed, and sorts the rest by their objective on n scenarios.
func (s *search) ranked(candidates []*candidate, f fidelity, n int) []*candidate {
	candidates = slices.DeleteFunc(candidates, func(c *candidate) bool { return c.failed })
	weights := s.weights(n)
	score := map[*candidate]float64{}
	for _, c := range candidates {
		score[c] = floats.Dot(weights, s.terms(c, f, weights, false))
	}
	slices.SortStableFunc(candidates, func(a, b *candidate) int { return cmp.Compare(score[a], score[b]) })
	// The lead goes to the earliest of those that tie for it.
	for i, c := range candidates {
		lead := score[candidates[0]]
		tied := score[c]-lead <= tieTolerance*s.magnitude(lead)
		if tied && c.rank < candidates[0].rank {
			candidates[0], candidates[i] = c, candidates[0]
		}
	}
	return candidates
}

// terms has, for each scenario of a prefix, c's share in the objective, or a bound on it.
func (s *search) terms(c *candidate, f fidelity, weights []float64, bound bool) []float64 {
	first := s.problem.FirstStageCost(c.x)
	costs := make([]float64, len(weights))
	for i := range costs {
		cost := c.costs[f][s.order[i]]
		if bound && f != exact {
			costs[i] = first + cost.bound
		} else {
			costs[i] = first + cost.value
		}
	}
	return riskTerms(s.Risk, costs, weights)
}

// worseThan returns a test of whether a candidate's bounds at fidelity f are above the
// leader's costs on n scenarios, by a one-sided paired t-test.
func (s *search) worseThan(leader *candidate, leaderFidelity, f fidelity, n int) func(*candidate) bool {
	weights := s.weights(n)
	leaderTerms := s.terms(leader, leaderFidelity, weights, false)
	allowance, critical := 0.0, 0.0
	if n < s.size() {
		unseen := 1 - float64(n)/float64(s.size())
		quantile := distuv.StudentsT{Sigma: 1, Nu: float64(n - 1)}.Quantile(confidence)
		critical = quantile * math.Sqrt(unseen*float64(n)/float64(n-1))
		if leader.evaluation != nil {
			// A prefix that favours the leader may lack just the scenarios in which a candidate gains.
			allowance = max(0, leader.evaluation.Objective-floats.Dot(weights, s.terms(leader, exact, weights, false)))
		}
	}
	return func(c *candidate) bool {
		if c == leader {
			return false
		}
		differences := s.terms(c, f, weights, true)
		floats.Sub(differences, leaderTerms)
		mean := floats.Dot(weights, differences)
		variance := 0.0
		for i, w := range weights {
			deviation := w * (differences[i] - mean)
			variance += deviation * deviation
		}
		return mean > allowance+critical*math.Sqrt(variance)
	}
}
