package dual

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

func TestAnIndexPicksWhatAScanWould(t *testing.T) {
	const columns = 30
	broken := 0
	for seed := range uint64(50) {
		rng := rand.New(rand.NewPCG(seed, 0))
		cuts, x := make([]Cut, 40), make([]float64, columns)
		for k := range cuts {
			cuts[k] = Cut{Constant: -25 * rng.Float64(), Ray: rng.IntN(4) == 0}
			for _, j := range rng.Perm(columns)[:rng.IntN(10)] {
				cuts[k].Terms = append(cuts[k].Terms, mip.Term{Col: j, Coef: 5 * rng.NormFloat64()})
			}
		}
		for _, j := range rng.Perm(columns)[:8] {
			x[j] = rng.NormFloat64()
		}
		want := [2]int{-1, -1}
		for k := range cuts {
			c := &cuts[k]
			if c.Ray && c.Violation(x) > 0 && (want[0] < 0 || c.Violation(x) > cuts[want[0]].Violation(x)) {
				want[0] = k
			}
			if !c.Ray && (want[1] < 0 || c.At(x) > cuts[want[1]].At(x)) {
				want[1] = k
			}
		}
		in, _ := newIndex(cuts, columns)
		got, _ := in.pick(cuts, x, slices.Repeat([]float64{7}, len(cuts)))
		if got != want {
			t.Errorf("seed %d: got %v, want %v", seed, got, want)
		}
		if want[0] >= 0 {
			broken++
		}
	}
	if broken == 0 || broken == 50 {
		t.Errorf("%d of 50 points broke a ray", broken)
	}
}
