package extensive

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/bilinear"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

const (
	// A sample has firstSample scenarios or growth times as many as the last, and
	// is at most a share of 1/growth of the set.
	firstSample, growth = 6, 4
	// sampleNodes limits the search on a sample.
	sampleNodes = 300
	// finalists is how many of a sample's best decisions are tried on the whole set.
	finalists = 2
)

// prepare gets a decision and a bound early, for a search that a limit may end
// before the LP of a large set has led anywhere. Decisions come from ever larger
// samples of the set, while most of the time and work is left.
func (t *tree) prepare(ctx context.Context) error {
	if t.Time == 0 && !t.workLimited() {
		return nil
	}
	early := func() bool {
		return t.timeLeft() >= t.Time/2 && 4*t.result.Iterations <= cmp.Or(t.Iterations, math.MaxInt)
	}
	for n := firstSample; n*growth <= len(t.scenarios) && early(); n *= growth {
		f := t.sample(n)
		f.Improved = nil
		f.Nodes = cmp.Or(min(t.Nodes, sampleNodes), sampleNodes)
		f.Time = min(t.timeLeft(), max(t.Time/4, 1))
		f.Iterations = (t.Iterations + 3) / 4
		small := newTree(newSolver(f))
		if err := small.search(ctx); err != nil && !errors.Is(err, errOutOfTime) {
			return err
		}
		t.result.Iterations += small.result.Iterations
		found := append(small.tried, completion{x: small.result.X, objective: small.result.Objective})
		slices.SortStableFunc(found, func(a, b completion) int { return cmp.Compare(a.objective, b.objective) })
		found = slices.CompactFunc(found, func(a, b completion) bool { return slices.Equal(a.x, b.x) })
		for _, c := range found[:min(finalists, len(found))] {
			if math.IsInf(c.objective, 0) {
				break
			}
			if _, err := t.try(ctx, c.x); err != nil {
				return err
			}
		}
		if n == firstSample && t.Time > 0 {
			err := t.boundByWaitAndSee(ctx)
			if err != nil && !errors.Is(err, mip.ErrPrecision) {
				return err
			}
		}
	}
	return nil
}

// sample is the form over n equally likely scenarios, drawn by probability and,
// unless one is very likely, without repeats.
func (f *form) sample(n int) *form {
	small := *f
	small.scenarios, small.probabilities = nil, nil
	rng := rand.New(rand.NewPCG(uint64(n), 0))
	due := rng.Float64()
	for _, k := range rng.Perm(len(f.scenarios)) {
		for due += float64(n) * f.probabilities[k]; due >= 1 && len(small.scenarios) < n; due-- {
			small.scenarios = append(small.scenarios, f.scenarios[k])
		}
	}
	small.probabilities = slices.Repeat([]float64{1 / float64(len(small.scenarios))}, len(small.scenarios))
	return &small
}

// boundByWaitAndSee lets each scenario choose its own decision, in its own LP relaxation.
func (s *solver) boundByWaitAndSee(ctx context.Context) error {
	bounds := make([]float64, len(s.scenarios))
	for k, scenario := range s.scenarios {
		if err := s.interrupted(ctx); err != nil {
			return err
		}
		m := s.first.Clone()
		s.addScenario(m, scenario, 1)
		m, err := bilinear.Relax(ctx, m)
		if err != nil {
			return err
		}
		for j := range m.Columns {
			m.Columns[j].Integer = false
		}
		r, err := highs.Solve(ctx, m, mip.Options{})
		if err != nil || r.Status != mip.Optimal {
			return err
		}
		bounds[k] = r.Bound
	}
	s.result.Bound = s.Risk.Of(bounds, s.probabilities)
	return nil
}
