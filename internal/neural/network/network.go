// Package network holds a trained ReLU network as plain weights, with all
// scaling folded in, and its reference forward pass. A network predicts the
// recourse cost of a minimisation.
package network

import "github.com/neur2sp/neur2sp/problems"

// Kind names an architecture.
type Kind string

// The architectures.
const (
	// NNE reads a whole scenario set through Encoder and Mixer.
	NNE Kind = "nn-e"
	// NNP reads one scenario at a time.
	NNP Kind = "nn-p"
	// Linear is NNP with no hidden layer.
	Linear Kind = "lr"
	// ICNN is NNE with a head that is convex in its input: every W after the
	// head's first layer is non-negative.
	ICNN Kind = "icnn"
	// Dual is no architecture, but the model of package dualmodel, of which a network is a part.
	Dual Kind = "dual"
)

// Kinds lists every architecture, in the order in which results show them.
func Kinds() []Kind { return []Kind{NNE, NNP, ICNN, Linear} }

// Models lists every kind of model, in the order in which results show them.
func Models() []Kind { return append(Kinds(), Dual) }

// ReadsSets reports whether the architecture embeds a scenario set as a whole.
func (k Kind) ReadsSets() bool { return k == NNE || k == ICNN }

// Layer computes W·h + Skip·input + B, for the previous layer's output h.
type Layer struct {
	// W has a row for each unit.
	W [][]float64 `json:"w"`
	B []float64   `json:"b"`
	// Skip, if set, has a row for each unit and a column for each of the head's
	// inputs. Only head layers after the first have one.
	Skip [][]float64 `json:"skip,omitempty"`
}

// Network predicts Σ_k p_k Head(x, context_k).
type Network struct {
	Kind Kind `json:"kind"`
	// Encoder maps each scenario, and Mixer the probability-weighted mean of the
	// results, to the one context of a set. A ReLU follows each of their layers.
	Encoder []Layer `json:"encoder,omitempty"`
	Mixer   []Layer `json:"mixer,omitempty"`
	// Head reads the decision followed by a context. A ReLU follows each layer
	// but the last, which has one unit.
	Head []Layer `json:"head"`
}

// Contexts returns what the head sees beside the decision, with probabilities:
// one embedding for an architecture that reads sets, and otherwise set itself.
func (n *Network) Contexts(set *problems.Scenarios) *problems.Scenarios {
	if !n.Kind.ReadsSets() {
		return set
	}
	encoded := problems.Scenarios{Values: make([][]float64, set.Len()), Probabilities: set.Probabilities}
	for k, xi := range set.Values {
		encoded.Values[k] = forward(n.Encoder, xi, len(n.Encoder))
	}
	context := forward(n.Mixer, encoded.Mean(), len(n.Mixer))
	return &problems.Scenarios{Values: [][]float64{context}, Probabilities: []float64{1}}
}

// Output is the head's value for one decision and one context.
func (n *Network) Output(x, context []float64) float64 {
	input := append(append(make([]float64, 0, len(x)+len(context)), x...), context...)
	return forward(n.Head, input, len(n.Head)-1)[0]
}

// Predict is the expected recourse cost of x over set.
func (n *Network) Predict(x []float64, set *problems.Scenarios) float64 {
	contexts, sum := n.Contexts(set), 0.0
	for k, context := range contexts.Values {
		sum += contexts.Probabilities[k] * n.Output(x, context)
	}
	return sum
}

// forward runs the layers, with a ReLU after the first rectified of them.
func forward(layers []Layer, input []float64, rectified int) []float64 {
	h := input
	for l, layer := range layers {
		next := make([]float64, len(layer.B))
		for j, b := range layer.B {
			next[j] = b + Dot(layer.W[j], h)
			if layer.Skip != nil {
				next[j] += Dot(layer.Skip[j], input)
			}
			if l < rectified {
				next[j] = max(next[j], 0)
			}
		}
		h = next
	}
	return h
}

// Dot is the inner product of a and as many entries of b.
func Dot(a, b []float64) float64 {
	sum := 0.0
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}
