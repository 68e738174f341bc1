package scale_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
)

func TestDecompositionBoundsTheOptimumInAnyUnits(t *testing.T) {
	closed := 0
	for seed := range *count {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			rng := rand.New(rand.NewPCG(seed, 2))
			u, text := randomUnits(rng)
			var measure risk.Measure
			if rng.IntN(3) == 0 {
				measure = risk.Measure{Alpha: 0.7, Weight: 0.6}
			}
			want, other := write(t, seed, ordinaryUnits(), measure).solve().Objective, write(t, seed, u, measure)
			q := prove.Question{Problem: other.p, Set: other.set, Risk: measure, Gap: 1e-5}
			got, err := q.Run(t.Context(), prove.Step{Work: 0.05 * work.Second})
			if err != nil {
				t.Fatal(err)
			}
			bound, objective, slack := got.Bound/u.cost, got.Objective/u.cost, 2e-5*max(10, math.Abs(want))
			if bound > want+slack || objective < want-slack {
				t.Errorf("%s, %s: from %.9g to %.9g, but the optimum is %.9g", other.p.Name, text, bound, objective, want)
			}
			if objective-bound <= slack {
				closed++
			}
		})
	}
	if closed < int(*count)/6 {
		t.Errorf("only %d of %d were closed", closed, *count)
	}
}
