package improve

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/stochastic/region"
)

const (
	// manyValues is the range above which an integer column is searched like a continuous one.
	manyValues = 4
	// cheapEvaluations is how many whole evaluations the budget must cover for
	// every proposal to get one. With fewer, proposals race first.
	cheapEvaluations = 300
	// A round scans at most scanColumns columns, each at scanPoints points, and
	// makes nearMoves moves in all columns at once.
	scanColumns, scanPoints, nearMoves = 6, 8, 8
	// starts is how many good decisions the search works on side by side, and
	// randomStarts how many random ones it first chooses them from.
	starts, randomStarts = 4, 48
	// patience is how many sweeps through the radii may fail in a row to gain
	// the share notableGain of the objective.
	patience, notableGain = 3, 1e-4
)

// radii are the step sizes of a sweep's rounds, as shares of the box.
var radii = []float64{1, 0.25, 0.06, 0.015}

// point is a decision with an upper bound on its objective.
type point struct {
	x     []float64
	value float64
}

// patternSearch suits recourse that is not convex, and may be discontinuous. It polls along columns
// and in random directions at several step sizes, and improves the proposals by fix-and-optimise.
func (s *search) patternSearch(ctx context.Context) error {
	if err := s.fixIntegersAndOptimize(ctx); err != nil {
		return err
	}
	elite := []point{{s.best.x, s.best.evaluation.Objective}}
	for failures := 0; failures < patience && s.budget.left() > s.evaluationWork(); failures++ {
		from := s.best
		for _, radius := range radii {
			var err error
			if s.budget.total > cheapEvaluations*s.evaluationWork() {
				elite, err = s.pollAll(ctx, elite, radius, failures)
			} else {
				err = s.pollByRacing(ctx, radius)
			}
			if err != nil {
				return err
			}
		}
		if s.best == from {
			continue
		}
		if err := s.fixIntegersAndOptimize(ctx); err != nil {
			return err
		}
		held := from.evaluation.Objective
		if held-s.best.evaluation.Objective > notableGain*math.Abs(held) {
			failures = -1
		}
	}
	return nil
}

// pollAll applies fix-and-optimise to every proposal around the best point and around
// another of the elite. It returns the new elite.
func (s *search) pollAll(ctx context.Context, elite []point, radius float64, turn int) ([]point, error) {
	proposals, err := s.propose(ctx, s.best.x, radius)
	if err != nil {
		return nil, err
	}
	var more [][]float64
	if radius == radii[0] {
		more, err = s.randomDecisions(ctx, randomStarts/(1+turn))
	} else {
		more, err = s.propose(ctx, elite[(1+turn)%len(elite)].x, radius)
	}
	if err != nil {
		return nil, err
	}
	for _, x := range append(proposals, more...) {
		if s.budget.left() < s.evaluationWork() || !s.optimized.Add(x) {
			continue
		}
		improved, err := s.fixAndOptimize(ctx, x)
		if err != nil {
			return nil, err
		}
		if improved.x != nil {
			elite = append(elite, improved)
		}
	}
	elite = s.diverseBest(elite)
	return elite, s.tryPoint(ctx, elite[0])
}

// pollByRacing races the proposals among themselves, and applies fix-and-optimise to the winner.
// The incumbent does not race, since it has had that step already and they have not.
func (s *search) pollByRacing(ctx context.Context, radius float64) error {
	if s.budget.left() < s.evaluationWork() {
		return nil
	}
	proposals, err := s.propose(ctx, s.best.x, radius)
	if err != nil {
		return err
	}
	limit := s.budget.spent + s.budget.left()/float64(2*len(radii))
	survivors, err := s.raceAt(ctx, s.unseenCandidates(proposals...), exact, limit)
	if len(survivors) == 0 {
		return err
	}
	improved, err := s.fixAndOptimize(ctx, survivors[0].x)
	if improved.x == nil {
		return err
	}
	return s.tryPoint(ctx, improved)
}

// tryPoint makes a candidate of a point whose value is better than the incumbent's.
func (s *search) tryPoint(ctx context.Context, p point) error {
	held := s.best.evaluation.Objective
	if p.value >= held-gainTolerance*s.magnitude(held) {
		return nil
	}
	return s.tryCandidate(ctx, s.newCandidate(s.rounded(p.x)))
}

// diverseBest keeps the best points that lie apart from each other.
func (s *search) diverseBest(points []point) []point {
	slices.SortStableFunc(points, func(a, b point) int { return cmp.Compare(a.value, b.value) })
	var kept []point
	for _, p := range points {
		tooNear := func(q point) bool { return distance(s.Region, p.x, q.x) < radii[2] }
		if len(kept) < starts && !slices.ContainsFunc(kept, tooNear) {
			kept = append(kept, p)
		}
	}
	return kept
}

// distance is the largest difference in a column, as a share of the box.
func distance(r region.Region, a, b []float64) float64 {
	largest := 0.0
	for j := range a {
		width := r.Upper[j] - r.Lower[j]
		if width > 0 {
			largest = max(largest, math.Abs(a[j]-b[j])/width)
		}
	}
	return largest
}

// propose returns decisions within radius of x: evenly spaced along some columns, and in random directions.
func (s *search) propose(ctx context.Context, x []float64, radius float64) ([][]float64, error) {
	s.Region, _ = s.Region.Widen(s.problem, x)
	proposals, err := s.Region.Near(ctx, s.problem, s.rng, x, nearMoves, radius)
	if err != nil {
		return nil, err
	}
	for _, j := range s.rng.Perm(len(x))[:min(len(x), scanColumns)] {
		reach := radius * (s.Region.Upper[j] - s.Region.Lower[j])
		from := max(x[j]-reach, s.Region.Lower[j])
		to := min(x[j]+reach, s.Region.Upper[j])
		values := []float64{from, to}
		offset := s.rng.Float64()
		for i := range scanPoints {
			values = append(values, from+(to-from)*(float64(i)+offset)/scanPoints)
		}
		along, err := s.Region.Along(ctx, s.problem, x, j, values)
		if err != nil {
			return nil, err
		}
		proposals = append(proposals, along...)
	}
	return proposals, nil
}
