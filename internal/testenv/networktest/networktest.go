// Package networktest makes seeded random networks and scenario sets for tests.
package networktest

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/problems"
)

// The widths of the encoder and of the context, for a network that reads sets.
const (
	encoded = 7
	context = 3
)

// Random returns a network whose head has the given hidden layers, and skips if asked.
func Random(rng *rand.Rand, kind network.Kind, variables, parameters int, skips bool, hidden ...int) *network.Network {
	n := &network.Network{Kind: kind}
	if kind.ReadsSets() {
		n.Encoder, n.Mixer = []network.Layer{layer(rng, encoded, parameters)}, []network.Layer{layer(rng, context, encoded)}
		parameters = context
	}
	width := variables + parameters
	for l, units := range append(hidden[:len(hidden):len(hidden)], 1) {
		next := layer(rng, units, width)
		if l > 0 && skips {
			next.Skip = layer(rng, units, variables+parameters).W
		}
		for j := 0; j < units && l > 0 && kind == network.ICNN; j++ {
			for i, w := range next.W[j] {
				next.W[j][i] = math.Abs(w)
			}
		}
		n.Head, width = append(n.Head, next), units
	}
	return n
}

func layer(rng *rand.Rand, units, inputs int) network.Layer {
	l := network.Layer{W: make([][]float64, units)}
	for j := range l.W {
		l.W[j] = make([]float64, inputs)
		for i := range inputs {
			l.W[j][i] = 2 * rng.NormFloat64() / math.Sqrt(float64(inputs))
		}
		l.B = append(l.B, rng.NormFloat64()/2)
	}
	return l
}

// Scenarios returns normal scenarios with unequal probabilities.
func Scenarios(rng *rand.Rand, count, parameters int) *problems.Scenarios {
	set := &problems.Scenarios{Values: make([][]float64, count)}
	for k := range set.Values {
		set.Values[k] = make([]float64, parameters)
		for i := range parameters {
			set.Values[k][i] = rng.NormFloat64() / 2
		}
		set.Probabilities = append(set.Probabilities, 0.1+rng.Float64())
	}
	floats.Scale(1/floats.Sum(set.Probabilities), set.Probabilities)
	return set
}
