package decide

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestAHingeEqualsItsSumOfReLUs(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for name, draw := range map[string]func() float64{
		"normal":     rng.NormFloat64,
		"few values": func() float64 { return float64(rng.IntN(3)) },
		"one value":  func() float64 { return 0.5 },
		"heavy tail": func() float64 { return math.Exp(4 * rng.NormFloat64()) },
	} {
		for _, count := range []int{1, 2, 7, 500} {
			knots := make([]knot, count)
			for k := range knots {
				knots[k] = knot{draw(), rng.Float64() / float64(count)}
			}
			g := newHinge(knots, make([]knot, count))
			for i := range 200 {
				at := 2 * draw()
				if i%2 == 0 {
					at = knots[rng.IntN(count)].at
				}
				want := 0.0
				for _, k := range knots {
					want += k.weight * max(at-k.at, 0)
				}
				got := g.tangent(at).at(at)
				if math.Abs(got-want) > 1e-12*(1+math.Abs(at)) {
					t.Fatalf("%s, %d knots: g(%v) = %v, want %v", name, count, at, got, want)
				}
			}
		}
	}
}
