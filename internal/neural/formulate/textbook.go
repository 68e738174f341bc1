package formulate

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
)

// maxNonzeros keeps the model within about 2 GB, here and in the solver.
const maxNonzeros = 30_000_000

// Textbook is the big-M model of a head over a first stage. For each context k
// and each hidden unit whose input a can take both signs, L < 0 < U:
//
//	h ≥ a,  0 ≤ h ≤ U,  h ≤ a − L(1 − z),  h ≤ U z,  z binary.
//
// A stable unit, which keeps one sign, is replaced by 0 or by a, and a monotone unit
// needs neither z nor its two rows. With outputs y_k and CVaR level α and weight λ, it
//
//	minimises  c·x + (1 − λ) Σ p_k y_k + λ (η + Σ p_k e_k / (1 − α)),  e_k ≥ y_k − η,  e_k ≥ 0.
//
// The first stage's columns come first, in their own order.
type Textbook struct {
	*mip.Model
	head      *Head
	variables int
	monotone  []bool
	// unstable lists the units that have columns, by context.
	unstable [][]unitColumns
	// threshold is η's column, and excess holds the columns e_k.
	threshold int
	excess    []int
}

// unitColumns names a unit's columns h and z. One with no z has on = -1.
type unitColumns struct{ unit, value, on int }

// Size estimates the textbook model's nonzeros, without building it.
func (h *Head) Size() int {
	perContext := len(h.Decision) * (len(h.Decision[0]) + 3)
	for _, weights := range h.Forward {
		perContext += len(weights)
	}
	return 2 * perContext * len(h.Bias)
}

// Embed builds the textbook model over first, whose bounds must be finite.
func (h *Head) Embed(first *mip.Model) (*Textbook, error) {
	if h.Size() > maxNonzeros {
		return nil, fault.Inputf("the textbook model of %d scenarios is too large: "+
			"use at most %d scenarios, or a network that reads sets", len(h.Bias), len(h.Bias)*maxNonzeros/h.Size())
	}
	m := &Textbook{Model: first.Clone(), head: h, variables: len(first.Columns), monotone: h.Monotone()}
	if !h.Risk.Neutral() {
		threshold := mip.Column{Name: "nn_threshold", Lower: math.Inf(-1), Upper: math.Inf(1), Cost: h.Risk.Weight}
		m.threshold = m.AddColumn(threshold)
	}
	units := len(h.Decision)
	tLow, tHigh := make([]float64, units), make([]float64, units)
	low, high := make([]float64, units), make([]float64, units)
	for j, w := range h.Decision {
		tLow[j], tHigh[j] = Span(w, first.Columns)
	}
	for k := range h.Bias {
		h.Ranges(k, tLow, tHigh, low, high)
		m.addContext(k, low, high)
	}
	return m, nil
}

func (m *Textbook) addContext(k int, low, high []float64) {
	h, n := m.head, m.variables
	// An input is dense over the decision, then the hidden units' values, then 1.
	one := n + h.Output()
	inputs := make([][]float64, len(h.Decision))
	for j := range inputs {
		inputs[j] = make([]float64, one+1)
		copy(inputs[j], h.Decision[j])
		inputs[j][one] = h.Bias[k][j]
	}
	var unstable []unitColumns
	terms := func(j int) []mip.Term {
		var out []mip.Term
		for i, w := range inputs[j][:n] {
			if w != 0 {
				out = append(out, mip.Term{Col: i, Coef: w})
			}
		}
		for _, s := range unstable {
			w := inputs[j][n+s.unit]
			if w != 0 {
				out = append(out, mip.Term{Col: s.value, Coef: w})
			}
		}
		return out[:len(out):len(out)]
	}
	for j, weights := range h.Forward {
		switch {
		case high[j] <= 0 || floats.Norm(weights, 1) == 0:
		case low[j] >= 0:
			for i, w := range weights {
				floats.AddScaled(inputs[h.Next[j]+i], w, inputs[j])
			}
		default:
			unstable = append(unstable, m.addUnstableUnit(k, j, terms(j), inputs[j][one], low[j], high[j]))
			for i, w := range weights {
				inputs[h.Next[j]+i][n+j] = w
			}
		}
	}
	m.unstable = append(m.unstable, unstable)
	m.addOutput(k, terms(h.Output()), inputs[h.Output()][one])
}

// addUnstableUnit adds unit j of context k, whose input is Σ input + bias.
func (m *Textbook) addUnstableUnit(k, j int, input []mip.Term, bias, low, high float64) unitColumns {
	s := unitColumns{unit: j, on: -1}
	s.value = m.AddColumn(mip.Column{Name: fmt.Sprintf("nn_h_%d_%d", k, j), Upper: high})
	minusValue := mip.Term{Col: s.value, Coef: -1}
	m.AddRow(math.Inf(-1), -bias, append(input, minusValue)...)
	if !m.monotone[j] {
		s.on = m.AddColumn(mip.Column{Name: fmt.Sprintf("nn_z_%d_%d", k, j), Upper: 1, Integer: true})
		m.AddRow(low-bias, math.Inf(1), append(input, minusValue, mip.Term{Col: s.on, Coef: low})...)
		m.AddRow(0, math.Inf(1), minusValue, mip.Term{Col: s.on, Coef: high})
	}
	return s
}

func (m *Textbook) addOutput(k int, output []mip.Term, bias float64) {
	p, measure := m.head.Probabilities[k], m.head.Risk
	m.Offset += (1 - measure.Weight) * p * bias
	for _, t := range output {
		m.Columns[t.Col].Cost += (1 - measure.Weight) * p * t.Coef
	}
	if measure.Neutral() {
		return
	}
	cost := measure.Weight * p / (1 - measure.Alpha)
	e := m.AddColumn(mip.Column{Name: fmt.Sprintf("nn_excess_%d", k), Upper: math.Inf(1), Cost: cost})
	m.excess = append(m.excess, e)
	m.AddRow(math.Inf(-1), -bias, append(output, mip.Term{Col: m.threshold, Coef: -1}, mip.Term{Col: e, Coef: -1})...)
}

// Complete extends the decision x to the best solution of the model that has it.
func (m *Textbook) Complete(x []float64) []float64 {
	h, z := m.head, make([]float64, len(m.Columns))
	copy(z, x)
	t := h.project(x)
	a, outputs := make([]float64, len(t)), make([]float64, len(h.Bias))
	for k, unstable := range m.unstable {
		outputs[k] = h.Pass(k, t, a)
		for _, s := range unstable {
			z[s.value] = max(a[s.unit], 0)
			if s.on >= 0 && a[s.unit] > 0 {
				z[s.on] = 1
			}
		}
	}
	if !h.Risk.Neutral() {
		z[m.threshold] = risk.Quantile(h.Risk.Alpha, outputs, h.Probabilities)
		for k, e := range m.excess {
			z[e] = max(outputs[k]-z[m.threshold], 0)
		}
	}
	return z
}
