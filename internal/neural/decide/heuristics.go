package decide

import (
	"context"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/highs"
)

const (
	// minSearchPoints is how many points a local search must be able to afford.
	minSearchPoints = 1200
	// minRescored is the fewest decisions of a search on a sample that are valued in full.
	minRescored = 3
	// minSample keeps a sample's optimum near that of the whole set.
	minSample = 32
	// polishRadius is about how far, as a share of the box, a sample's optimum is off.
	polishRadius = 1.0 / 32
	// polishShare is the work of improving that optimum, as a share of the search's.
	polishShare = 0.5
)

// runHeuristics fills the pool by local search. Where a point costs a pass over the
// contexts, it searches in single precision, and on a sample if they are many;
// then it ranks what it found on all, and improves the best.
func (s *search) runHeuristics(ctx context.Context, boxed bool) error {
	if s.objective.ridge != nil {
		return s.descendAndSearch(ctx, boxed)
	}
	whole, err := s.float32Search(s.objective)
	if err != nil {
		return err
	}
	sampled := whole
	affordableShare := localSearchWork * s.options.Effort / minSearchPoints / whole.objective.work
	sample := s.subsample(affordableShare)
	if sample != nil {
		if sampled, err = s.float32Search(sample); err != nil {
			return err
		}
	}
	if err := sampled.descendAndSearch(ctx, boxed); err != nil {
		return err
	}
	if sampled != whole && len(sampled.pool.entries) > 0 {
		whole.rescore(sampled.pool.entries)
		s.meter.Allow(polishShare * localSearchWork * s.options.Effort)
		whole.newLocalSearch(boxed).descend(whole.pool.entries[0].X, polishRadius)
	}
	s.rescore(whole.pool.entries[:min(len(whole.pool.entries), s.options.Best)])
	return nil
}

// float32Search returns a search with a pool of its own, on f in single precision.
func (s *search) float32Search(f *objective) (*search, error) {
	g := *s
	g.pool = newPool(s.stage, max(s.options.Best, minRescored), 0)
	var err error
	g.objective, err = f.inFloat32(s.stage)
	return &g, err
}

// rescore values another search's decisions, and offers them. Once time is up it stops at the first.
func (s *search) rescore(decisions []Decision) {
	for _, d := range decisions {
		s.pool.offer(d.X, s.objective.at(d.X))
		s.meter.Spend(s.objective.work)
		if s.meter.Interrupted() {
			return
		}
	}
}

func (s *search) descendAndSearch(ctx context.Context, boxed bool) error {
	if !boxed {
		s.meter.Allow(descentWork * s.options.Effort)
		if err := highs.With(ctx, func(h *highs.Handle) error {
			lp, err := s.newRelaxation(h, nil)
			if err == nil {
				_, err = lp.multistartDescent(ctx)
			}
			return err
		}); err != nil {
			return err
		}
	}
	s.meter.Allow(localSearchWork * s.options.Effort)
	s.multistartLocalSearch(boxed)
	return nil
}

// subsample returns the objective over a stratified sample of about that share of the
// contexts, or nil if that would save little.
func (s *search) subsample(share float64) *objective {
	h := s.head
	count := max(minSample, int(min(share, 1)*float64(len(h.Bias))))
	if 2*count >= len(h.Bias) {
		return nil
	}
	sample := *h
	sample.Bias = nil
	sample.Probabilities = slices.Repeat([]float64{1 / float64(count)}, count)
	k, below := 0, h.Probabilities[0]
	for i := range count {
		level := (float64(i) + s.rng.Float64()) / float64(count)
		for below < level && k < len(h.Bias)-1 {
			k++
			below += h.Probabilities[k]
		}
		sample.Bias = append(sample.Bias, h.Bias[k])
	}
	return newObjective(s.stage, &sample, false)
}
