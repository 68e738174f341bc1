package benders

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/dual"
)

// pooled is a search of one scenario that has been given the cuts.
func pooled(columns []mip.Column, cuts []dual.Cut) *Search {
	n := len(columns)
	s := New(Problem{First: &mip.Model{Columns: columns}, Linking: make([]bool, n), Probabilities: []float64{1}, Blocks: 1})
	for _, c := range cuts {
		s.addCuts(make([]float64, n), []dual.Cut{c})
	}
	return s
}

func TestMixingGivesTheStepInequality(t *testing.T) {
	// Two paths are worth 10 and 6 until a sensor closes each. At (0.6, 0.1) their cuts demand 5.4.
	binary := mip.Column{Upper: 1, Integer: true}
	s := pooled([]mip.Column{binary, binary}, []dual.Cut{
		{}, {Constant: 10, Terms: []mip.Term{{Col: 0, Coef: -10}}}, {Constant: 6, Terms: []mip.Term{{Col: 1, Coef: -6}}},
	})
	// Every mix of whole decisions with that mean costs at least 10 − 4·0.6 − 6·0.1.
	gain := s.addMixings([]float64{0.6, 0.1, 5.4})
	added := s.Cuts.All[len(s.Cuts.All)-1]
	if math.Abs(gain-1.6) > 1e-9 || math.Abs(added.slack([]float64{0.6, 0.1, 7})) > 1e-9 {
		t.Errorf("gained %v by %+v", gain, added)
	}
}

func TestMixingCutsOffNoDecision(t *testing.T) {
	mixed := 0
	for seed := range uint64(300) {
		rng := rand.New(rand.NewPCG(seed, 0))
		columns := make([]mip.Column, 4)
		z := make([]float64, 5)
		for j := range columns {
			lower := float64(rng.IntN(3) - 1)
			columns[j] = mip.Column{Lower: lower, Upper: lower + float64(1+rng.IntN(4)/3), Integer: rng.IntN(5) > 0}
			z[j] = lower + []float64{0, 1, rng.Float64(), rng.Float64()}[rng.IntN(4)]
		}
		cuts := []dual.Cut{{}}
		for range 6 {
			c := dual.Cut{Constant: 10 * rng.Float64()}
			for _, j := range rng.Perm(4)[:2] {
				c.Terms = append(c.Terms, mip.Term{Col: j, Coef: 4 - 14*rng.Float64()})
			}
			cuts = append(cuts, c)
		}
		cost := func(x []float64) (highest float64) {
			for _, c := range cuts {
				highest = max(highest, c.At(x))
			}
			return highest
		}
		s := pooled(columns, cuts)
		z[4] = cost(z)
		if s.addMixings(z) == 0 {
			continue
		}
		mixed++
		added := s.Cuts.All[len(s.Cuts.All)-1]
		for range 300 {
			point := make([]float64, 5)
			for j, c := range columns {
				point[j] = c.Lower + (c.Upper-c.Lower)*rng.Float64()
				if c.Integer {
					point[j] = math.Round(point[j])
				}
			}
			point[4] = cost(point)
			if added.slack(point) < -1e-9 {
				t.Fatalf("seed %d: %+v cuts off %v", seed, added, point)
			}
		}
	}
	if mixed < 30 {
		t.Errorf("only %d problems had a mixing inequality", mixed)
	}
}
