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
	// scattered how many random ones it first chooses them from.
	starts, scattered = 4, 48
	// patience is how many sweeps through the radii may fail in a row to gain
	// the share notableGain of the objective.
	patience, notableGain = 3, 1e-4
)

// radii are the reaches of a sweep's rounds, as shares of the box.
var radii = []float64{1, 0.25, 0.06, 0.015}

// point is a decision with an upper bound on its objective.
type point struct {
	x     []float64
	value float64
}

// explore is a pattern search for recourse that is not convex, and may jump. It
// scans columns and makes random moves at several scales, and slides the
// proposals to the best decision that their recourse allows.
func (s *search) explore(ctx context.Context) error {
	if err := s.refit(ctx); err != nil {
		return err
	}
	elite := []point{{s.best.x, s.best.verdict.Objective}}
	for failures := 0; failures < patience && s.left() > s.evaluationCost(); failures++ {
		from := s.best
		for _, radius := range radii {
			var err error
			if s.budget > cheapEvaluations*s.evaluationCost() {
				elite, err = s.exploreWidely(ctx, elite, radius, failures)
			} else {
				err = s.exploreThriftily(ctx, radius)
			}
			if err != nil {
				return err
			}
		}
		if s.best == from {
			continue
		}
		if err := s.refit(ctx); err != nil {
			return err
		}
		if held := from.verdict.Objective; held-s.best.verdict.Objective > notableGain*math.Abs(held) {
			failures = -1
		}
	}
	return nil
}

// exploreWidely slides every proposal around the best point and around another
// of the elite. It returns the new elite.
func (s *search) exploreWidely(ctx context.Context, elite []point, radius float64, turn int) ([]point, error) {
	proposals, err := s.propose(ctx, s.best.x, radius)
	if err != nil {
		return nil, err
	}
	var more [][]float64
	if radius == radii[0] {
		more, err = s.scatter(ctx, scattered/(1+turn))
	} else {
		more, err = s.propose(ctx, elite[(1+turn)%len(elite)].x, radius)
	}
	if err != nil {
		return nil, err
	}
	for _, x := range append(proposals, more...) {
		if s.left() < s.evaluationCost() || !s.tried.Add(x) {
			continue
		}
		slid, err := s.slide(ctx, x)
		if err != nil {
			return nil, err
		}
		if slid.x != nil {
			elite = append(elite, slid)
		}
	}
	elite = s.thin(elite)
	return elite, s.take(ctx, elite[0])
}

// exploreThriftily races the proposals among themselves, and slides the winner.
// The incumbent sits out, for it has slid already and they have not.
func (s *search) exploreThriftily(ctx context.Context, radius float64) error {
	if s.left() < s.evaluationCost() {
		return nil
	}
	proposals, err := s.propose(ctx, s.best.x, radius)
	if err != nil {
		return err
	}
	runners, err := s.heats(ctx, s.fresh(proposals...), exact, s.spent+s.left()/float64(2*len(radii)))
	if len(runners) == 0 {
		return err
	}
	slid, err := s.slide(ctx, runners[0].x)
	if slid.x == nil {
		return err
	}
	return s.take(ctx, slid)
}

// take challenges the incumbent with a point that promises to beat it.
func (s *search) take(ctx context.Context, p point) error {
	if held := s.best.verdict.Objective; p.value >= held-gainTolerance*max(1, math.Abs(held)) {
		return nil
	}
	return s.challenge(ctx, s.newEntry(s.snapped(p.x)))
}

// thin keeps the best points that lie apart from each other.
func (s *search) thin(points []point) []point {
	slices.SortStableFunc(points, func(a, b point) int { return cmp.Compare(a.value, b.value) })
	var kept []point
	for _, p := range points {
		if len(kept) < starts && !slices.ContainsFunc(kept, func(q point) bool { return distance(s.Region, p.x, q.x) < radii[2] }) {
			kept = append(kept, p)
		}
	}
	return kept
}

// distance is the largest difference in a column, as a share of the box.
func distance(r region.Region, a, b []float64) float64 {
	largest := 0.0
	for j := range a {
		if width := r.Upper[j] - r.Lower[j]; width > 0 {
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
		from, to := max(x[j]-reach, s.Region.Lower[j]), min(x[j]+reach, s.Region.Upper[j])
		values, offset := []float64{from, to}, s.rng.Float64()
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
