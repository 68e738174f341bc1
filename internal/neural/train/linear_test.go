package train

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/neur2sp/neur2sp/internal/neural/network"
)

func TestLinearModelIsExactDespiteCollinearColumns(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 4))
	draw := func() (x, xi []float64, target float64) {
		a, b := float64(rng.IntN(2)), 1e6+rng.Float64()
		return []float64{a, 1 - a, 5}, []float64{b, 2 * b}, 12 + 3*a - 7*(b-1e6)
	}
	d := &Data{}
	for i := range 300 {
		x, xi, target := draw()
		d.Decisions, d.Scenarios = append(d.Decisions, x), append(d.Scenarios, xi)
		d.Samples = append(d.Samples, Sample{Decision: i, Scenarios: []int{i}, Target: target, Weight: rng.Float64()})
	}
	n := mustFit(t, d, Config{Kind: network.Linear}, Options{}).Network
	for range 20 {
		if x, xi, want := draw(); math.Abs(n.Output(x, xi)-want) > 1e-6 {
			t.Fatalf("predicted %g, want %g", n.Output(x, xi), want)
		}
	}
}

func TestLinearResidualsAreOrthogonalToTheInputs(t *testing.T) {
	d := synthetic(network.Linear, 500, 1)
	n := mustFit(t, d, Config{Kind: network.Linear}, Options{}).Network
	var products [5]float64
	for _, s := range d.Samples {
		if x, xi := d.Decisions[s.Decision], d.Scenarios[s.Scenarios[0]]; !s.Validation {
			for j, v := range []float64{1, x[0], x[1], xi[0], xi[1]} {
				products[j] += s.Weight * v * (n.Output(x, xi) - s.Target)
			}
		}
	}
	for j, p := range products {
		if math.Abs(p) > 1e-3 {
			t.Errorf("column %d has weighted product %g with the residuals", j, p)
		}
	}
}
