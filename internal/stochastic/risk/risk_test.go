package risk

import (
	"math"
	"math/rand/v2"
	"testing"
)

// randomCosts has ties and outcomes of probability zero.
func randomCosts(rng *rand.Rand) (costs, probabilities []float64) {
	total := 0.0
	for k := range 1 + rng.IntN(12) {
		weight := float64(rng.IntN(4))
		if k == 0 {
			weight++
		}
		costs, probabilities = append(costs, float64(rng.IntN(15)-7)), append(probabilities, weight)
		total += weight
	}
	for k := range probabilities {
		probabilities[k] /= total
	}
	return costs, probabilities
}

// By Rockafellar and Uryasev, CVaR is the least t + E[(cost − t)⁺]/(1 − α), and some cost attains it.
func TestCVaRIsTheMinimumOfItsFormula(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		costs, probabilities := randomCosts(rng)
		m := Measure{Alpha: float64(rng.IntN(20)) / 20, Weight: float64(rng.IntN(5)) / 4}
		tail, mean := math.Inf(1), 0.0
		for i, level := range costs {
			value := level
			for k, c := range costs {
				value += probabilities[k] * max(c-level, 0) / (1 - m.Alpha)
			}
			tail, mean = min(tail, value), mean+probabilities[i]*level
		}
		if got := CVaR(m.Alpha, costs, probabilities); math.Abs(got-tail) > 1e-9 {
			t.Fatalf("CVaR at %v of %v, %v is %v, want %v", m.Alpha, costs, probabilities, got, tail)
		}
		if got, want := m.Of(costs, probabilities), (1-m.Weight)*mean+m.Weight*tail; math.Abs(got-want) > 1e-9 {
			t.Fatalf("%+v of %v, %v is %v, want %v", m, costs, probabilities, got, want)
		}
	}
}

func TestQuantileIsTheLeastPossibleCostThatReachesItsLevel(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 4))
	levels := []float64{0, 0.1, 0.25, 0.5, 0.9, 1}
	for range 500 {
		costs, probabilities := randomCosts(rng)
		for i, got := range Quantiles(levels, costs, probabilities) {
			want := math.Inf(1)
			for j, candidate := range costs {
				below := 0.0
				for k, c := range costs {
					if c <= candidate {
						below += probabilities[k]
					}
				}
				if probabilities[j] > 0 && below >= levels[i]-1e-9 {
					want = min(want, candidate)
				}
			}
			if got != want {
				t.Fatalf("quantile %v of %v, %v is %v, want %v", levels[i], costs, probabilities, got, want)
			}
		}
	}
}

func TestAnImpossibleInfiniteCostCountsForNothing(t *testing.T) {
	costs, probabilities := []float64{1, math.Inf(1), 3}, []float64{0.5, 0, 0.5}
	if got := (Measure{Alpha: 0.5, Weight: 0.5}).Of(costs, probabilities); got != 2.5 {
		t.Errorf("got %v, want 2.5", got)
	}
}

func TestValidateRefusesWhatHasNoMeaning(t *testing.T) {
	for _, m := range []Measure{{Alpha: 1}, {Alpha: -0.1}, {Alpha: math.NaN()}, {Weight: 1.1}, {Weight: -1}, {Weight: math.NaN()}} {
		if m.Validate() == nil {
			t.Errorf("%+v was accepted", m)
		}
	}
	if err := (Measure{Alpha: 0, Weight: 1}).Validate(); err != nil {
		t.Error(err)
	}
}
