package train

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/neur2sp/neur2sp/internal/neural/kernel"
	"github.com/neur2sp/neur2sp/internal/neural/network"
)

// parameter is a matrix of weights or a row of biases, as a gorgonia.ValueGrad.
type parameter struct {
	*value
	gradient               *value
	tensor, gradientTensor *tensor.Dense
	penalised, nonNegative bool
}

func (p *parameter) Value() gorgonia.Value         { return p.tensor }
func (p *parameter) Grad() (gorgonia.Value, error) { return p.gradientTensor, nil }

// layer is a bias and terms, of which the first direct make network.Layer's W
// and the rest its Skip.
type layer struct {
	bias   *value
	terms  []term
	direct int
	output bool
}

// model is a network as a differentiated graph, with the programs that run it.
type model struct {
	*graph
	*tables
	config Config
	step   step

	// decisionInput and scenarioInput are one value unless the network reads sets.
	decisionInput, scenarioInput *value
	encoder, mixer, head         []layer
	parameters                   []*parameter
	cost                         *value
	// forward computes the cost, and backward the gradients.
	forward, backward program
}

// newModel builds the network for batches of up to size samples, with random
// initial weights.
func newModel(e engine, t *tables, c Config, size int) (*model, error) {
	building.Lock()
	defer building.Unlock()
	m := &model{graph: newGraph(e), tables: t, config: c}
	predictions := m.assemble(size)
	loss := kernel.Loss{Labels: t.labels, Delta: infinity, Scale: 1 / float32(size)}
	if c.Huber > 0 {
		loss.Delta = float32(c.Huber)
	}
	m.cost = m.loss(&m.step, loss, predictions)
	if err := m.differentiate(); err != nil {
		return nil, fmt.Errorf("build the graph of %s: %w", c.Kind, err)
	}
	m.initialise()
	return m, nil
}

// assemble adds the layers, and returns the predictions:
//
//	NN-P:        Head(x, ξ)
//	NN-E, ICNN:  Head(x, Mixer(Σ_k p_k Encoder(ξ_k)))
func (m *model) assemble(size int) *value {
	c, samples := m.config, shape{rows: &m.step.rows, capacity: size}
	var inputs []*value
	if c.Kind.ReadsSets() {
		capacity := min(size*m.largestSet, m.scenarios.Rows)
		distinct := shape{rows: &m.step.distinct.rows, window: &m.step.distinct, capacity: capacity}
		m.decisionInput = m.input("decisions", samples.withCols(m.decisions.Cols))
		m.scenarioInput = m.input("scenarios", distinct.withCols(m.scenarios.Cols))
		h := m.scenarioInput
		for _, units := range c.Encoder {
			h = m.addLayer(&m.encoder, units, []*value{h}, nil)
		}
		h = m.pooled(&m.step, samples, h)
		for _, units := range c.Mixer {
			h = m.addLayer(&m.mixer, units, []*value{h}, nil)
		}
		inputs = []*value{m.decisionInput, h}
	} else {
		m.decisionInput = m.input("decisions and scenarios", samples.withCols(m.decisions.Cols+m.scenarios.Cols))
		m.scenarioInput, inputs = m.decisionInput, []*value{m.decisionInput}
	}
	h := m.addLayer(&m.head, c.Hidden[0], inputs, nil)
	if !c.Skip && c.Kind != network.ICNN {
		inputs = nil
	}
	for _, units := range append(slices.Clone(c.Hidden[1:]), outputLayer) {
		h = m.addLayer(&m.head, units, []*value{h}, inputs)
	}
	return h
}

// outputLayer stands for the head's last layer, in place of a number of units.
const outputLayer = 0

func (m *model) addLayer(stack *[]layer, units int, direct, skips []*value) *value {
	l := layer{direct: len(direct), output: units == outputLayer}
	l.bias = m.addParameter("bias", fixed(1, max(units, 1))).value
	for i, input := range slices.Concat(direct, skips) {
		f := fixed(input.cols, units)
		if l.output {
			f = fixed(1, input.cols)
		}
		p := m.addParameter("weights", f)
		p.penalised = true
		p.nonNegative = m.config.Kind == network.ICNN && len(skips) > 0 && i < len(direct)
		l.terms = append(l.terms, term{input, p.value})
	}
	*stack = append(*stack, l)
	if l.output {
		return m.readout(l.bias, l.terms)
	}
	return m.dense(&m.step, m.config.Dropout, l.bias, l.terms)
}

func (m *model) addParameter(name string, f shape) *parameter {
	p := &parameter{value: m.input(name, f)}
	p.requiresGrad, p.tensor = true, f.wrap(p.data)
	m.parameters = append(m.parameters, p)
	return p
}

func (m *model) differentiate() error {
	values := make([]*value, len(m.parameters))
	for i, p := range m.parameters {
		values[i] = p.value
	}
	gradients, err := m.gradients(m.cost, values)
	if err != nil {
		return err
	}
	if m.forward, err = m.compile(m.cost); err != nil {
		return err
	}
	if m.backward, err = m.compile(gradients...); err != nil {
		return err
	}
	for i, p := range m.parameters {
		p.gradient, p.gradientTensor = gradients[i], p.wrap(gradients[i].data)
	}
	return nil
}

// initialise draws a layer's parameters uniformly within ±1/√(its inputs).
// Weights that must not be negative cannot cancel, so theirs sum to about one.
func (m *model) initialise() {
	rng := rand.New(rand.NewPCG(m.config.Seed, math.MaxUint64))
	next := m.parameters
	for _, l := range slices.Concat(m.encoder, m.mixer, m.head) {
		inputs := 0
		for _, t := range l.terms {
			inputs += t.input.cols
		}
		for _, p := range take(&next, 1+len(l.terms)) {
			high := 1 / math.Sqrt(float64(inputs))
			low := -high
			if p.nonNegative {
				low, high = 0, 2/float64(l.terms[0].input.cols)
			}
			for i := range p.capacity {
				row := p.view(p.data).Row(i)
				for j := range row {
					row[j] = float32(low + (high-low)*rng.Float64())
				}
			}
			m.engine.Send(p.data)
		}
	}
}

// feed gathers a batch's inputs.
func (m *model) feed(b *batch) {
	m.step.batch = b
	m.step.rows = len(b.samples)
	m.step.distinct.rows = len(b.scenarios)
	m.engine.Gather(m.decisionInput.view(m.decisionInput.data), m.decisions, b.decisions)
	to := m.scenarioInput.data
	if m.scenarioInput == m.decisionInput {
		to = to[m.decisions.Cols:]
	}
	m.engine.Gather(m.scenarioInput.view(to), m.scenarios, b.scenarios)
}

// export returns the network that the parameters on the host describe, with
// the scaling folded in.
func (m *model) export() *network.Network {
	return &network.Network{
		Kind:    m.config.Kind,
		Encoder: m.exportStack(m.encoder), Mixer: m.exportStack(m.mixer), Head: m.exportStack(m.head),
	}
}

func (m *model) exportStack(stack []layer) []network.Layer {
	var layers []network.Layer
	for _, l := range stack {
		var out network.Layer
		for j, b := range l.bias.data[:l.bias.cols] {
			w, shift := m.exportUnit(l, l.terms[:l.direct], j)
			skip, skipShift := m.exportUnit(l, l.terms[l.direct:], j)
			bias := float64(b) + shift + skipShift
			if l.output {
				floats.Scale(m.deviation, w)
				floats.Scale(m.deviation, skip)
				bias = m.mean + m.deviation*bias
			}
			out.W, out.B = append(out.W, w), append(out.B, bias)
			if len(l.terms) > l.direct {
				out.Skip = append(out.Skip, skip)
			}
		}
		layers = append(layers, out)
	}
	return layers
}

// exportUnit returns unit j's weights on the raw inputs of some terms, and the
// amount to add to its bias.
func (m *model) exportUnit(l layer, terms []term, j int) (weights []float64, shift float64) {
	weights = []float64{}
	for _, t := range terms {
		w, stride := make([]float64, t.input.cols), t.weights.stride
		if l.output {
			stride = 1
		}
		for i := range w {
			w[i] = float64(t.weights.data[i*stride+j])
		}
		if t.input.requiresGrad {
			weights = append(weights, w...)
			continue
		}
		fold := func(table kernel.Matrix, scales []columnScale) {
			raw := take(&w, table.Cols)[:len(scales)]
			shift += foldInputs(raw, scales)
			weights = append(weights, raw...)
		}
		if t.input == m.decisionInput {
			fold(m.decisions, m.decision)
		}
		if t.input == m.scenarioInput {
			fold(m.scenarios, m.scenario)
		}
	}
	return weights, shift
}
