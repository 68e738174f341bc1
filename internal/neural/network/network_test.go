package network

import (
	"math"
	"testing"

	"github.com/neur2sp/neur2sp/problems"
)

// Each network computes a function that can be written down.
func TestPredictMatchesClosedForms(t *testing.T) {
	// distance is |x − context|, as relu(x − context) + relu(context − x).
	distance := []Layer{{W: [][]float64{{1, -1}, {-1, 1}}, B: []float64{0, 0}}, {W: [][]float64{{1, 1}}, B: []float64{0}}}
	skipping := []Layer{distance[0], {W: [][]float64{{1, 1}}, Skip: [][]float64{{-10, 2}}, B: []float64{1}}}
	shift := func(by float64) []Layer { return []Layer{{W: [][]float64{{1}}, B: []float64{by}}} }
	set := &problems.Scenarios{Values: [][]float64{{-4}, {2}, {8}}, Probabilities: []float64{0.5, 0.25, 0.25}}
	const meanScenario, meanPositivePart = 0.5, 2.5
	meanDistance := func(x float64) float64 { return 0.5*math.Abs(x+4) + 0.25*math.Abs(x-2) + 0.25*math.Abs(x-8) }

	for name, c := range map[string]struct {
		network Network
		want    func(x float64) float64
	}{
		"linear":   {Network{Kind: Linear, Head: []Layer{{W: [][]float64{{3, -2}}, B: []float64{-5}}}}, func(x float64) float64 { return 3*x - 2*meanScenario - 5 }},
		"nn-p":     {Network{Kind: NNP, Head: distance}, meanDistance},
		"skip":     {Network{Kind: NNP, Head: skipping}, func(x float64) float64 { return meanDistance(x) - 10*x + 2*meanScenario + 1 }},
		"nn-e":     {Network{Kind: NNE, Encoder: shift(0), Mixer: shift(1), Head: distance}, func(x float64) float64 { return math.Abs(x - meanPositivePart - 1) }},
		"mixer":    {Network{Kind: ICNN, Encoder: shift(0), Mixer: shift(-9), Head: distance}, math.Abs},
		"no mixer": {Network{Kind: NNE, Encoder: shift(0), Head: distance}, func(x float64) float64 { return math.Abs(x - meanPositivePart) }},
	} {
		for _, x := range []float64{-6, 0, 3, 11} {
			if got := c.network.Predict([]float64{x}, set); math.Abs(got-c.want(x)) > 1e-12 {
				t.Errorf("%s at %v: got %v, want %v", name, x, got, c.want(x))
			}
		}
	}
}
