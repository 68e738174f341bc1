// Package formulate turns a trained network and a scenario set into a function of
// the decision alone, and writes that function as a mixed-integer program. It
// solves nothing.
package formulate

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/numeric"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

// Head is a network's head with each context folded into the biases. Units are
// numbered through all layers, and the last is the output. In context k, unit j
// takes the input
//
//	a_j = t_j + Bias[k][j] + Σ_i weight(i → j) · max(a_i, 0),  where t_j = Decision[j]·x.
type Head struct {
	// Decision has a row for each unit and a column for each first-stage variable.
	Decision [][]float64
	// Forward has a row for each hidden unit: its weights on the units from Next[j] on.
	Forward [][]float64
	Next    []int
	// Bias has a row for each context. Every context has a positive probability.
	Bias          [][]float64
	Probabilities []float64
	// Risk turns the contexts' outputs into one number.
	Risk risk.Measure
}

// Condition folds set into the head of n, whose decisions have the given number of variables.
func Condition(n *network.Network, variables int, set *problems.Scenarios, m risk.Measure) (*Head, error) {
	if err := m.Validate(); err != nil {
		return nil, fault.Input(err)
	}
	if !m.Neutral() && n.Kind.ReadsSets() {
		return nil, fault.Inputf("an %s model predicts only the mean over a scenario set, "+
			"so it cannot optimise CVaR: use an %s model", n.Kind, network.NNP)
	}
	if set == nil || set.Len() == 0 {
		return nil, fault.Inputf("there are no scenarios")
	}
	if err := CheckShapes(n, variables, len(set.Values[0])); err != nil {
		return nil, fault.Input(err)
	}
	contexts, err := contextsOf(n, set)
	if err != nil {
		return nil, err
	}
	h := &Head{Probabilities: contexts.Probabilities, Risk: m}
	if contexts.Len() == 1 {
		h.Risk = risk.Measure{}
	}
	var onContext network.Layer
	unread := make([]float64, variables+len(contexts.Values[0]))
	for l, layer := range n.Head {
		start := len(h.Decision)
		for j, b := range layer.B {
			input := unread
			if l == 0 {
				input = layer.W[j]
			} else if layer.Skip != nil {
				input = layer.Skip[j]
			}
			h.Decision = append(h.Decision, input[:variables])
			onContext.W = append(onContext.W, input[variables:])
			onContext.B = append(onContext.B, b)
		}
		for i := 0; l > 0 && i < len(n.Head[l-1].B); i++ {
			weights := make([]float64, len(layer.B))
			for j := range weights {
				weights[j] = layer.W[j][i]
			}
			h.Forward = append(h.Forward, weights)
			h.Next = append(h.Next, start)
		}
	}
	h.Bias = affine(onContext, contexts.Values)
	for _, bias := range h.Bias {
		if !numeric.Finite(floats.Sum(bias)) {
			return nil, fault.Inputf("the network overflows on these scenarios: check their values and units")
		}
	}
	return h, nil
}

// Output is the number of the output unit, and so also the count of hidden units.
func (h *Head) Output() int { return len(h.Forward) }

// Shallow reports whether there is at most one hidden layer.
func (h *Head) Shallow() bool { return h.Output() == 0 || h.Next[0] == h.Output() }

// Pass fills a with every unit's input in context k, and returns the output's.
func (h *Head) Pass(k int, t, a []float64) float64 {
	floats.AddTo(a, t, h.Bias[k])
	last := h.Output()
	j := 0
	for ; j < last && h.Next[j] != last; j++ {
		if a[j] > 0 {
			floats.AddScaled(a[h.Next[j]:][:len(h.Forward[j])], a[j], h.Forward[j])
		}
	}
	twice := 0.0
	for ; j < last; j++ {
		// a + |a| is twice the ReLU, with no branch to mispredict.
		twice += h.Forward[j][0] * (a[j] + math.Abs(a[j]))
	}
	a[last] += twice / 2
	return a[last]
}

// project returns t for the decision x.
func (h *Head) project(x []float64) []float64 {
	t := make([]float64, len(h.Decision))
	for j, w := range h.Decision {
		t[j] = floats.Dot(w, x)
	}
	return t
}

// outputs is the predicted recourse cost of x in each context, by a forward pass.
func (h *Head) outputs(x []float64) []float64 {
	t := h.project(x)
	a, outputs := make([]float64, len(t)), make([]float64, len(h.Bias))
	for k := range outputs {
		outputs[k] = h.Pass(k, t, a)
	}
	return outputs
}

// Predict applies Risk to the contexts' outputs.
func (h *Head) Predict(x []float64) float64 { return h.Risk.Of(h.outputs(x), h.Probabilities) }

// Span is the range of w·x over the columns' bounds.
func Span(w []float64, columns []mip.Column) (low, high float64) {
	for i, c := range columns {
		low += min(w[i]*c.Lower, w[i]*c.Upper)
		high += max(w[i]*c.Lower, w[i]*c.Upper)
	}
	return low, high
}

// Ranges fills low and high with bounds on every unit's input in context k, by
// interval arithmetic from bounds on t.
func (h *Head) Ranges(k int, tLow, tHigh, low, high []float64) {
	floats.AddTo(low, tLow, h.Bias[k])
	floats.AddTo(high, tHigh, h.Bias[k])
	for j, weights := range h.Forward {
		if high[j] <= 0 {
			continue
		}
		middle, radius := (high[j]+max(low[j], 0))/2, (high[j]-max(low[j], 0))/2
		l, u := low[h.Next[j]:][:len(weights)], high[h.Next[j]:][:len(weights)]
		for i, w := range weights {
			centre, spread := w*middle, math.Abs(w)*radius
			l[i] += centre - spread
			u[i] += centre + spread
		}
	}
}

// Monotone marks the units whose value can only raise the output. A minimiser
// pushes those down by itself, so they need no binary.
func (h *Head) Monotone() []bool {
	monotone := slices.Repeat([]bool{true}, len(h.Decision))
	for j, weights := range slices.Backward(h.Forward) {
		for i, w := range weights {
			if w < 0 || w > 0 && !monotone[h.Next[j]+i] {
				monotone[j] = false
			}
		}
	}
	return monotone
}
