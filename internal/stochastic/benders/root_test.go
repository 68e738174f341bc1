package benders

import (
	"math"
	"testing"

	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/dual"
)

func TestATrustRegionThatEndsBesideAWholeNumberGivesNoBound(t *testing.T) {
	// The least of −x over the integers from 0 to 10 is −10. The region ends just above 4.
	first := &mip.Model{Columns: []mip.Column{{Upper: 10, Cost: -1, Integer: true}}}
	s := New(Problem{
		First: first, Linking: []bool{true}, Widths: []float64{1}, Probabilities: []float64{1}, Blocks: 1, Convex: true,
	})
	centre := []float64{3 + 1e-7}
	s.visit(centre, first.Objective(centre)+s.addCuts(centre, []dual.Cut{{}}), true)
	err := highs.With(t.Context(), func(h *highs.Handle) error {
		s.master.attach(h)
		return s.stepRoot(t.Context())
	})
	if err != nil || math.Abs(s.Root.Point[0]-4) > mip.Tolerance || s.Bound() > -10 {
		t.Errorf("the step to %v gave the bound %v and the error %v", s.Root.Point, s.Bound(), err)
	}
}
