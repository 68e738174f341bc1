package decide

import (
	"context"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/highs"
)

const (
	// fewestSteps is how many points a local search must be able to afford.
	fewestSteps = 1200
	// finalists is the fewest decisions of a search on a sample that are valued in full.
	finalists = 3
	// smallestSample keeps a sample's optimum near that of the whole set.
	smallestSample = 32
	// polishRadius is about how far, as a share of the box, a sample's optimum is off.
	polishRadius = 1.0 / 32
	// polishShare is the work of improving that optimum, as a share of the search's.
	polishShare = 0.5
)

// explore fills the pool by local search. Where a point costs a pass over the
// contexts, it searches in single precision, and on a sample if they are many;
// then it ranks what it found on all, and improves the best.
func (s *search) explore(ctx context.Context, boxed bool) error {
	if s.surface.ridge != nil {
		return s.descendAndWalk(ctx, boxed)
	}
	whole, err := s.guide(s.surface)
	if err != nil {
		return err
	}
	on := whole
	if sample := s.thinned(walkWork * s.options.Effort / fewestSteps / whole.surface.work); sample != nil {
		if on, err = s.guide(sample); err != nil {
			return err
		}
	}
	if err := on.descendAndWalk(ctx, boxed); err != nil {
		return err
	}
	if on != whole && len(on.pool.entries) > 0 {
		whole.adopt(on.pool.entries)
		s.meter.Allow(polishShare * walkWork * s.options.Effort)
		whole.newWalker(boxed).descend(whole.pool.entries[0].X, polishRadius)
	}
	s.adopt(whole.pool.entries[:min(len(whole.pool.entries), s.options.Best)])
	return nil
}

// guide returns a search with a pool of its own, on the rough form of f.
func (s *search) guide(f *surface) (*search, error) {
	g := *s
	g.pool = newPool(s.stage, max(s.options.Best, finalists), 0)
	var err error
	g.surface, err = f.roughen(s.stage)
	return &g, err
}

// adopt values another search's decisions, and offers them. Once time is up it stops at the first.
func (s *search) adopt(decisions []Decision) {
	for _, d := range decisions {
		s.pool.offer(d.X, s.surface.at(d.X))
		if s.meter.Spend(s.surface.work); s.meter.Interrupted() {
			return
		}
	}
}

func (s *search) descendAndWalk(ctx context.Context, boxed bool) error {
	if !boxed {
		s.meter.Allow(descentWork * s.options.Effort)
		if err := highs.With(ctx, func(h *highs.Handle) error {
			lp, err := s.newRelaxation(h, nil)
			if err == nil {
				_, err = lp.descendFromMany(ctx)
			}
			return err
		}); err != nil {
			return err
		}
	}
	s.meter.Allow(walkWork * s.options.Effort)
	s.walkFromMany(boxed)
	return nil
}

// thinned returns the surface over a stratified sample of about that share of the
// contexts, or nil if that would save little.
func (s *search) thinned(share float64) *surface {
	h := s.head
	count := max(smallestSample, int(min(share, 1)*float64(len(h.Bias))))
	if 2*count >= len(h.Bias) {
		return nil
	}
	sample := *h
	sample.Bias, sample.Probabilities = nil, slices.Repeat([]float64{1 / float64(count)}, count)
	k, below := 0, h.Probabilities[0]
	for i := range count {
		for level := (float64(i) + s.rng.Float64()) / float64(count); below < level && k < len(h.Bias)-1; {
			k++
			below += h.Probabilities[k]
		}
		sample.Bias = append(sample.Bias, h.Bias[k])
	}
	return newSurface(s.stage, &sample, false)
}
