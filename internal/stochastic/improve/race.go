package improve

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"
)

const (
	// firstHeat is the fewest scenarios on which a runner is judged, and
	// firstTail the fewest of them that lie in a risk measure's tail.
	firstHeat, firstTail = 8, 3
	// triflingShare of the budget is spent before any runner is dropped: more
	// scenarios make that safer, and nobody waits for so few.
	triflingShare = 0.003
	// confidence is how sure a heat must be that a runner is behind, to drop it.
	confidence = 0.998
	// dearSolve is the work above which cheaper grades go first.
	dearSolve = 3000
	// screenHeat is the most scenarios on which relaxations are compared.
	screenHeat = 64
	// probes is how many solves measure the cost of a grade.
	probes = 2
)

// contest races the entries against the incumbent with so much work, and settles
// the winner. A winner that then fails a scenario makes way for the others.
func (s *search) contest(ctx context.Context, entries []*entry, work float64) error {
	for {
		entries = slices.DeleteFunc(slices.Clone(entries), func(e *entry) bool { return e.failed || e.verdict != nil })
		if len(entries) == 0 {
			return nil
		}
		before := s.spent
		runners, err := s.race(ctx, entries, work)
		if err != nil {
			return err
		}
		work -= s.spent - before
		if len(runners) > 0 {
			winner, first := runners[0], s.best == nil
			// An evaluation far beyond the budget needs more than a lead: the incumbent must have been dropped.
			extravagant := s.cost(exact)*float64(s.size()-len(winner.cells[exact])) > s.left()+s.budget
			if winner == s.best || extravagant && slices.Contains(runners, s.best) {
				return nil
			}
			before = s.spent
			if err := s.challenge(ctx, winner); err != nil {
				return err
			}
			if first && !winner.failed {
				// An answer needs one whole evaluation, so that one is not charged.
				s.spent = before
			}
			if !winner.failed {
				return nil
			}
		}
		if s.best != nil && work <= 0 {
			return nil
		}
	}
}

// race returns the runners that were not dropped, best first. The incumbent runs too.
func (s *search) race(ctx context.Context, runners []*entry, work float64) ([]*entry, error) {
	limit := s.spent + work
	if s.best != nil {
		runners = append([]*entry{s.best}, runners...)
	}
	if len(runners) == 1 {
		return runners, nil
	}
	dear, err := s.dear(ctx, runners[len(runners)-1], runners[0])
	if err != nil {
		return nil, err
	}
	if dear {
		if runners, err = s.screen(ctx, runners, work/4); err != nil {
			return nil, err
		}
		// Where true solves are out of reach, the coarse heats get all that is left.
		share := 0.5
		if 2*firstHeat*s.cost(exact) > work/2 {
			share = 1
		}
		if runners, err = s.heats(ctx, runners, coarse, s.spent+share*(limit-s.spent)); err != nil {
			return nil, err
		}
	}
	return s.heats(ctx, runners, exact, limit)
}

// dear reports whether solves cost enough for cheaper grades to pay. If it does not know yet, it tries some.
func (s *search) dear(ctx context.Context, sampled ...*entry) (bool, error) {
	if !s.integerRecourse() {
		if s.count[exact] > 0 {
			return false, nil
		}
		return false, s.solve(ctx, sampled, exact, min(probes, s.size()))
	}
	if s.count[coarse] == 0 {
		if err := s.solve(ctx, sampled, coarse, min(probes, s.size())); err != nil {
			return false, err
		}
	}
	return max(s.cost(coarse), s.cost(exact)) > dearSolve, nil
}

// screen orders the runners by their relaxations, and drops those whose
// relaxation is already behind the incumbent's true cost.
func (s *search) screen(ctx context.Context, runners []*entry, work float64) ([]*entry, error) {
	if err := s.solve(ctx, runners[:1], relaxed, min(probes, s.size())); err != nil {
		return nil, err
	}
	affordable := work / s.cost(relaxed)
	runners = s.shortlist(runners, int(affordable/probes))
	n := min(max(int(affordable)/len(runners), probes), screenHeat, s.size())
	if err := s.solve(ctx, runners, relaxed, n); err != nil {
		return nil, err
	}
	runners = s.ranked(runners, relaxed, n)
	if s.best == nil {
		return runners, nil
	}
	if err := s.solve(ctx, []*entry{s.best}, exact, n); err != nil {
		return nil, err
	}
	return slices.DeleteFunc(runners, s.behind(s.best, exact, relaxed, n)), nil
}

// heats doubles the scenarios until one runner is left, the set is exhausted or
// the work spent reaches limit. Each heat drops the runners that are clearly
// behind, and the slowest of any that it cannot afford.
func (s *search) heats(ctx context.Context, runners []*entry, g grade, limit float64) ([]*entry, error) {
	n, lenient := firstHeat, s.spent+triflingShare*s.budget
	if !s.Risk.Neutral() {
		n = max(n, int(firstTail/(1-s.Risk.Alpha)))
	}
	for done := 0; len(runners) > 1 && done < s.size(); n *= 2 {
		n = min(n, s.size())
		affordable := (limit - s.spent) / (s.cost(g) * float64(n-done))
		if affordable < 1 {
			break
		}
		if n < s.size() {
			// Half is kept for the heats to come.
			affordable /= 2
		}
		runners = s.shortlist(runners, int(min(affordable, float64(len(runners)))))
		if err := s.solve(ctx, runners, g, n); err != nil {
			return nil, err
		}
		if runners = s.ranked(runners, g, n); len(runners) > 0 && (s.spent > lenient || n == s.size()) {
			runners = slices.DeleteFunc(runners, s.behind(runners[0], g, g, n))
		}
		done = n
	}
	return slices.DeleteFunc(runners, func(e *entry) bool { return e.failed }), nil
}

// shortlist keeps the first count runners, at least two, and the incumbent.
func (s *search) shortlist(runners []*entry, count int) []*entry {
	var kept []*entry
	for i, e := range runners {
		if i < max(count, 2) || e == s.best {
			kept = append(kept, e)
		}
	}
	return kept
}

// ranked drops the runners that failed, and sorts the rest by their objective on n scenarios.
func (s *search) ranked(runners []*entry, g grade, n int) []*entry {
	runners = slices.DeleteFunc(runners, func(e *entry) bool { return e.failed })
	weights, score := s.weights(n), map[*entry]float64{}
	for _, e := range runners {
		score[e] = floats.Dot(weights, s.terms(e, g, weights, false))
	}
	slices.SortStableFunc(runners, func(a, b *entry) int { return cmp.Compare(score[a], score[b]) })
	// The lead goes to the earliest of those that tie for it.
	for i, e := range runners {
		if lead := score[runners[0]]; score[e]-lead <= tieTolerance*max(1, math.Abs(lead)) && e.rank < runners[0].rank {
			runners[0], runners[i] = e, runners[0]
		}
	}
	return runners
}

// terms has, for each scenario of a prefix, e's share in the objective, or a bound on it.
func (s *search) terms(e *entry, g grade, weights []float64, bound bool) []float64 {
	costs, first := make([]float64, len(weights)), s.problem.FirstStageCost(e.x)
	for i := range costs {
		c := e.cells[g][s.order[i]]
		if costs[i] = first + c.value; bound && g != exact {
			costs[i] = first + c.bound
		}
	}
	return riskTerms(s.Risk, costs, weights)
}

// behind returns a test of whether a runner's bounds at grade g are above the
// leader's costs on n scenarios, by a one-sided paired t-test.
func (s *search) behind(leader *entry, leaderGrade, g grade, n int) func(*entry) bool {
	weights := s.weights(n)
	ahead := s.terms(leader, leaderGrade, weights, false)
	allowance, critical := 0.0, 0.0
	if n < s.size() {
		unseen := 1 - float64(n)/float64(s.size())
		critical = distuv.StudentsT{Sigma: 1, Nu: float64(n - 1)}.Quantile(confidence) * math.Sqrt(unseen*float64(n)/float64(n-1))
		if leader.verdict != nil {
			// A prefix that flatters the leader may lack just the scenarios in which a runner gains.
			allowance = max(0, leader.verdict.Objective-floats.Dot(weights, s.terms(leader, exact, weights, false)))
		}
	}
	return func(e *entry) bool {
		if e == leader {
			return false
		}
		lags := s.terms(e, g, weights, true)
		floats.Sub(lags, ahead)
		lag, variance := floats.Dot(weights, lags), 0.0
		for i, w := range weights {
			deviation := w * (lags[i] - lag)
			variance += deviation * deviation
		}
		return lag > allowance+critical*math.Sqrt(variance)
	}
}
