package assignment

import (
	"math"
	"math/rand/v2"
	"testing"
)

// checkByEnumeration compares an optimum, and the pieces' answers and regrets,
// with every subset. charge is what a subset pays for its units.
func checkByEnumeration(t *testing.T, pieces []piece, got float64, charge func(units float64) float64) {
	t.Helper()
	const slack = 1e-9
	best := math.Inf(1)
	for subset := range 1 << len(pieces) {
		cost, units, regret, same := 0.0, 0.0, 0.0, true
		for k, p := range pieces {
			in := subset>>k&1 == 1
			if in {
				cost, units = cost+p.cost, units+float64(p.units)
			}
			if in != p.taken {
				regret, same = max(regret, p.regret), false
			}
		}
		cost += charge(units)
		if cost < got+regret-slack || same && cost > got+slack {
			t.Fatalf("%+v: subset %b costs %v, against the optimum %v and the regret %v", pieces, subset, cost, got, regret)
		}
		best = min(best, cost)
	}
	if best != got && math.Abs(best-got) > slack {
		t.Fatalf("%+v: got %v, want %v", pieces, got, best)
	}
}

func randomPieces(rng *rand.Rand) []piece {
	pieces := make([]piece, rng.IntN(9))
	for k := range pieces {
		pieces[k] = piece{cost: float64(rng.IntN(60)-40) / 2, units: rng.Int32N(15)}
	}
	return pieces
}

func TestKnapsackAgreesWithEnumeration(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var table knapsack
	for range 5000 {
		pieces, room := randomPieces(rng), float64(rng.IntN(100))/4
		penalty := []float64{0.5, 2, 9, math.Inf(1)}[rng.IntN(4)]
		if !math.IsInf(penalty, 1) {
			room -= 5
		}
		for _, regrets := range []bool{false, true} {
			checkByEnumeration(t, pieces, table.solve(pieces, room, penalty, regrets), func(units float64) float64 {
				if units <= room {
					return 0
				}
				return penalty * (units - room)
			})
		}
	}
}

func TestCoverAgreesWithEnumeration(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var table knapsack
	for range 5000 {
		pieces, need := randomPieces(rng), rng.IntN(50)
		checkByEnumeration(t, pieces, table.cover(pieces, need), func(units float64) float64 {
			if units < float64(need) {
				return math.Inf(1)
			}
			return 0
		})
	}
}

func TestFullestAgreesWithEnumeration(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 4))
	for range 5000 {
		pieces, room, want := make([]piece, rng.IntN(7)), rng.IntN(150), 0
		for k := range pieces {
			pieces[k].units = 1 + rng.Int32N(1+rng.Int32N(140))
		}
		for subset := range 1 << len(pieces) {
			sum := 0
			for k, p := range pieces {
				sum += int(p.units) * (subset >> k & 1)
			}
			if sum <= room {
				want = max(want, sum)
			}
		}
		if got := fullest(pieces, room); got < want || got > room || room < 128 && got != want {
			t.Fatalf("%+v in %d: got %d, want %d", pieces, room, got, want)
		}
	}
}
