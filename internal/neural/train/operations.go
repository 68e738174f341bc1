package train

import "github.com/neur2sp/neur2sp/internal/neural/kernel"

// step is what the operations read besides their operands. It changes with
// every batch.
type step struct {
	*batch
	// rows is the length of samples, and distinct is a window on scenarios.
	rows     int
	distinct window
	// dropout is zero outside training. key seeds this step's masks.
	dropout float64
	key     uint64
}

// term is one of a layer's inputs with the weights on it.
type term struct{ input, weights *value }

// operands lists a layer's bias, then each term's input and weights.
func operands(bias *value, terms []term) []*value {
	in := []*value{bias}
	for _, t := range terms {
		in = append(in, t.input, t.weights)
	}
	return in
}

// dense is h = dropout(ReLU(Σ input·weights + bias)). Weights have a row for
// each input column. rate is the dropout during training.
func (g *graph) dense(s *step, rate float64, bias *value, terms []term) *value {
	salt := uint64(len(g.values))
	f := terms[0].input.withCols(bias.cols)
	op := &operation{name: "dense", run: func(e engine, out kernel.Matrix, in []kernel.Matrix) {
		for i, t := range terms {
			e.Multiply(kernel.Product{
				Dst: out, A: in[2*i+1], B: in[2*i+2], SkipZeros: t.input.sparse,
				Bias: in[0].Data, Accumulate: i > 0, Rectify: i+1 == len(terms),
			})
		}
		if s.dropout > 0 {
			e.Drop(out.Flat(), kernel.NewDropout(s.dropout, uint32(splitMix64(s.key+salt))).From(f.first()*f.stride))
		}
	}}
	op.derive = func(gradient *value) []*value {
		// A dropped unit is zero, like an inactive one, so h itself is the whole mask.
		delta := g.gate(gradient, op.out, kernel.NewDropout(rate, 0).Scale)
		delta.sparse = true
		gradients := []*value{g.sumRows(bias.shape, delta)}
		for _, t := range terms {
			var back *value
			if t.input.requiresGrad {
				back = g.product(t.input.shape, delta, g.transposed(t.weights))
			}
			gradients = append(gradients, back, g.crossProduct(t.weights.shape, t.input, delta))
		}
		return gradients
	}
	h := g.apply(op, f, operands(bias, terms)...)
	h.sparse = true
	return h
}

// readout is the output unit, Σ input·weights + bias. Its weights are rows, and
// its result is a column with no padding.
func (g *graph) readout(bias *value, terms []term) *value {
	op := &operation{name: "readout", run: func(e engine, out kernel.Matrix, in []kernel.Matrix) {
		start := in[0].Data
		for i := 1; i < len(in); i += 2 {
			e.Dot(out.Data, in[i], in[i+1].Data, start)
			start = nil
		}
	}}
	op.derive = func(delta *value) []*value {
		gradients := []*value{g.sumRows(bias.shape, delta)}
		for _, t := range terms {
			var back *value
			if t.input.requiresGrad {
				back = g.product(t.input.shape, delta, t.weights)
			}
			gradients = append(gradients, back, g.sumRows(t.weights.shape, t.input, delta))
		}
		return gradients
	}
	column := terms[0].input.shape
	column.cols, column.stride = 1, 1
	return g.apply(op, column, operands(bias, terms)...)
}

// pooled gives each sample the probability-weighted mean of its scenarios' rows.
func (g *graph) pooled(s *step, samples shape, embedded *value) *value {
	op := &operation{name: "mean", run: func(e engine, out kernel.Matrix, in []kernel.Matrix) {
		e.MultiplySparse(out, in[0], s.pool, nil, 0)
	}}
	op.derive = func(gradient *value) []*value {
		unpool := func(e engine, out kernel.Matrix, in []kernel.Matrix, gate []float32, scale float32) {
			visible := s.unpool
			visible.Starts = visible.Starts[embedded.first():]
			e.MultiplySparse(out, in[0], visible, gate, scale)
		}
		return []*value{g.gateable("spread", unpool, embedded.shape, gradient)}
	}
	return g.apply(op, samples.withCols(embedded.cols), embedded)
}

// loss is the cost that l describes. One pass gives the loss and its gradient, so
// the derivative fills the batch's totals too, and a training step runs only that.
func (g *graph) loss(s *step, l kernel.Loss, predictions *value) *value {
	computeLoss := func(e engine, predicted, deltas, totals []float32) {
		l.Predictions, l.Index, l.Gradient, l.Totals = predicted, s.samples, deltas, totals
		e.ComputeLoss(l)
	}
	unused := g.engine.Floats(predictions.capacity)
	op := &operation{name: "loss", run: func(e engine, out kernel.Matrix, in []kernel.Matrix) {
		computeLoss(e, in[0].Data, unused, s.totals)
		e.SumRows(out.Data, kernel.Matrix{Data: s.totals, Rows: 1, Cols: 1, Stride: 1}, nil, false)
	}}
	op.derive = func(*value) []*value {
		deltas := &operation{name: "slopes", run: func(e engine, out kernel.Matrix, in []kernel.Matrix) {
			computeLoss(e, in[0].Data, out.Data, s.totals)
		}}
		return []*value{g.apply(deltas, predictions.shape, predictions)}
	}
	cost := fixed(1, 1)
	cost.scalar = true
	return g.apply(op, cost, predictions)
}

// gate passes a gradient back through the ReLU whose output is h.
func (g *graph) gate(gradient, h *value, scale float32) *value {
	if gradient.op.gated != nil {
		return gradient.op.gated(h, scale)
	}
	return g.apply(&operation{name: "gate", run: func(e engine, out kernel.Matrix, in []kernel.Matrix) {
		e.Gate(out.Flat(), in[0].Data, in[1].Data, scale)
	}}, h.shape, gradient, h)
}

// gatedKernel computes out from in. Given a gate, it also applies that ReLU's derivative.
type gatedKernel func(e engine, out kernel.Matrix, in []kernel.Matrix, gate []float32, scale float32)

// gateable adds an operation whose kernel can also do the work of gate.
func (g *graph) gateable(name string, run gatedKernel, f shape, from ...*value) *value {
	op := &operation{name: name, run: func(e engine, out kernel.Matrix, in []kernel.Matrix) { run(e, out, in, nil, 0) }}
	op.gated = func(h *value, scale float32) *value {
		return g.apply(&operation{name: "gated " + name, run: func(e engine, out kernel.Matrix, in []kernel.Matrix) {
			run(e, out, in[1:], in[0].Data, scale)
		}}, f, append([]*value{h}, from...)...)
	}
	return g.apply(op, f, from...)
}

// product is a·b.
func (g *graph) product(f shape, a, b *value) *value {
	return g.gateable("product", func(e engine, out kernel.Matrix, in []kernel.Matrix, gate []float32, scale float32) {
		e.Multiply(kernel.Product{Dst: out, A: in[0], B: in[1], SkipZeros: a.sparse, Gate: gate, Scale: scale})
	}, f, a, b)
}

// crossProduct is aᵀ·b.
func (g *graph) crossProduct(f shape, a, b *value) *value {
	run := func(e engine, out kernel.Matrix, in []kernel.Matrix) {
		e.Multiply(kernel.Product{
			Dst: out, A: in[0], B: in[1], TransposeA: true, SkipZeros: a.sparse, Accumulate: a.first() > 0,
		})
	}
	return g.apply(&operation{name: "cross product", window: a.window, run: run}, f, a, b)
}

func (g *graph) transposed(weights *value) *value {
	return g.apply(&operation{name: "transpose", run: func(e engine, out kernel.Matrix, in []kernel.Matrix) {
		e.Transpose(out, in[0])
	}}, fixed(weights.cols, weights.capacity), weights)
}

// sumRows adds up the rows of its first operand, weighted by the second if there is one.
func (g *graph) sumRows(f shape, from ...*value) *value {
	run := func(e engine, out kernel.Matrix, in []kernel.Matrix) {
		var weights []float32
		if len(in) > 1 {
			weights = in[1].Data
		}
		e.SumRows(out.Data, in[0], weights, from[0].first() > 0)
	}
	return g.apply(&operation{name: "sum of rows", window: from[0].window, run: run}, f, from...)
}

// splitMix64 is the finaliser of SplitMix64. It turns nearby numbers into unrelated ones.
func splitMix64(x uint64) uint64 {
	x = (x ^ x>>30) * 0xbf58476d1ce4e5b9
	x = (x ^ x>>27) * 0x94d049bb133111eb
	return x ^ x>>31
}
