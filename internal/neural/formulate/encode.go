package formulate

import (
	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/neural/kernel"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// batch is how many scenarios go through the encoder together, so that their
	// activations stay in the cache.
	batch = 96
	// exactUpTo is the most multiplications that an encoding does in double
	// precision. Beyond it single precision, in which the encoder was trained,
	// is many times faster, and its rounding averages out over the set.
	exactUpTo = 10_000_000
)

// encode returns the probability-weighted mean of the scenarios' codes.
func encode(encoder []network.Layer, set *problems.Scenarios) ([]float64, error) {
	weights := 0
	for _, layer := range encoder {
		weights += len(layer.W) * len(layer.W[0])
	}
	if weights*set.Len() <= exactUpTo {
		codes := problems.Scenarios{Values: rectified(encoder, set.Values), Probabilities: set.Probabilities}
		return codes.Mean(), nil
	}
	cpu, err := kernel.Select()
	if err != nil {
		return nil, err
	}
	// Scenarios are measured from one of them, so that what is rounded is small.
	origin := set.Values[0]
	input := kernel.NewMatrix(batch, len(origin))
	products, below := make([]kernel.Product, len(encoder)), input
	for l, layer := range encoder {
		units := len(layer.B)
		p := kernel.Product{
			Dst: kernel.NewMatrix(batch, units), A: below, B: kernel.NewMatrix(below.Cols, units),
			Bias: kernel.Floats(kernel.Pad(units)), Rectify: true,
		}
		for j, b := range layer.B {
			if l == 0 {
				b += floats.Dot(layer.W[j], origin)
			}
			p.Bias[j] = float32(b)
			for i, w := range layer.W[j] {
				p.B.Row(i)[j] = float32(w)
			}
		}
		products[l], below = p, p.Dst
	}
	mean := make([]float64, below.Cols)
	for from := 0; from < set.Len(); from += batch {
		scenarios := set.Values[from:min(from+batch, set.Len())]
		for k, xi := range scenarios {
			row := input.Row(k)
			for i, v := range xi {
				row[i] = float32(v - origin[i])
			}
		}
		for _, p := range products {
			cpu.Multiply(p)
		}
		for k, p := range set.Probabilities[from:][:len(scenarios)] {
			for j, code := range below.Row(k) {
				mean[j] += p * float64(code)
			}
		}
	}
	return mean, nil
}
