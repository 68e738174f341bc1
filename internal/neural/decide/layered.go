package decide

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/neural/formulate"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
)

const (
	// layeredNode is the work of bounding a box, in passes over the contexts.
	layeredNode = 10
	// sortWork is the work of sorting, for each item and each halving.
	sortWork = 12 * work.Operation
	// unitWork is the work of rectifying one unit.
	unitWork = 0.8 * work.Operation
)

// layered values a head of any depth, under any risk measure, by a pass over
// its contexts.
type layered struct {
	*formulate.Head
	// The rest is scratch space.
	outputs, middle, low, high, adjoint []float64
}

func newLayered(h *formulate.Head) *layered {
	vector := func() []float64 { return make([]float64, len(h.Decision)) }
	return &layered{
		Head: h, outputs: make([]float64, len(h.Bias)),
		middle: vector(), low: vector(), high: vector(), adjoint: vector(),
	}
}

func (n *layered) work() float64 {
	pass := vectorWork(len(n.Decision))
	for _, weights := range n.Forward {
		pass += unitWork
		if len(weights) > 1 {
			// About half of the units are on.
			pass += vectorWork(len(weights)) / 2
		}
	}
	return (pass + n.sortingWork()) * float64(len(n.Bias))
}

// sortingWork is what the risk measure adds for each context.
func (n *layered) sortingWork() float64 {
	if n.Risk.Neutral() {
		return 0
	}
	return sortWork * math.Log2(float64(len(n.Bias)))
}

func (n *layered) value(t []float64) float64 {
	for k := range n.outputs {
		n.outputs[k] = n.Pass(k, t, n.low)
	}
	return n.Risk.Of(n.outputs, n.Probabilities)
}

// weights returns the distribution under which the mean of the outputs at t is
// their risk. At any other point that mean is at most the risk.
func (n *layered) weights(t []float64) []float64 {
	if n.Risk.Neutral() {
		return n.Probabilities
	}
	for k := range n.outputs {
		n.outputs[k] = n.Pass(k, t, n.low)
	}
	threshold := risk.Quantile(n.Risk.Alpha, n.outputs, n.Probabilities)
	tail := 1 - n.Risk.Alpha
	above, tied := 0.0, 0.0
	for k, y := range n.outputs {
		if y > threshold {
			above += n.Probabilities[k]
		} else if y == threshold {
			tied += n.Probabilities[k]
		}
	}
	weights := slices.Clone(n.Probabilities)
	for k, y := range n.outputs {
		inTail := 0.0
		if y > threshold {
			inTail = 1
		} else if y == threshold {
			inTail = max(0, tail-above) / tied
		}
		weights[k] *= 1 - n.Risk.Weight + n.Risk.Weight*inTail/tail
	}
	return weights
}

func (n *layered) linearize(t []float64, l *lines) {
	n.backward(t, l, func(k int) {
		n.Pass(k, t, n.low)
		copy(n.high, n.low)
	})
}

func (n *layered) relax(low, high []float64, l *lines) {
	floats.Scale(0.5, floats.AddTo(n.middle, low, high))
	n.backward(n.middle, l, func(k int) { n.Ranges(k, low, high, n.low, n.high) })
}

func (n *layered) tighten(_, _, _ []float64, _ float64, _ *lines) bool { return false }

// backward is backward linear bound propagation, as in CROWN. From the output back,
// it replaces each ReLU by a line on the range that bound leaves in low and high:
// by its chord where the output falls with it, and by 0 or the identity where the
// output rises.
func (n *layered) backward(centre []float64, l *lines, bound func(context int)) {
	clear(l.slope)
	clear(l.offset)
	clear(l.gapRate)
	out := n.Output()
	for k, weight := range n.weights(centre) {
		if weight == 0 {
			continue
		}
		bound(k)
		clear(n.adjoint)
		n.adjoint[out] = weight
		for j := out - 1; j >= 0; j-- {
			low, high := n.low[j], n.high[j]
			if high <= 0 {
				continue
			}
			adjoint := n.Forward[j][0] * weight
			if n.Next[j] != out {
				adjoint = floats.Dot(n.Forward[j], n.adjoint[n.Next[j]:][:len(n.Forward[j])])
			}
			if low < 0 {
				chord := high / (high - low)
				l.gapRate[j] += math.Abs(adjoint) * chord * (1 - chord)
				if adjoint < 0 {
					adjoint *= chord
					l.offset[out] -= adjoint * low
				} else if chord < 0.5 {
					adjoint = 0
				}
			}
			n.adjoint[j] = adjoint
		}
		floats.Add(l.slope, n.adjoint)
		l.offset[out] += floats.Dot(n.adjoint, n.Bias[k])
	}
}
