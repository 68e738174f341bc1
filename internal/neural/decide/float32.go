package decide

import (
	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/neural/kernel"
	"github.com/neur2sp/neur2sp/internal/solver/work"
)

const (
	// float32Block is how many contexts go through the layers together, so that their
	// activations stay in the cache.
	float32Block = 96
	// float32MultiplyWork and float32UnitWork are the work of a weight and of a unit in one context.
	float32MultiplyWork = 0.03 * work.Operation
	float32UnitWork     = 0.3 * work.Operation
	// float32CallWork is the work of starting on a layer.
	float32CallWork = 150 * work.Operation
)

// float32Head values a layered head in single precision, all contexts at once, which
// is several times faster. It guides local search, and proves nothing.
type float32Head struct {
	*layered
	cpu    *kernel.CPU
	layers []float32Layer
	// centre is a typical t. It is folded into the biases, so that what is rounded is small.
	centre []float64
	// output holds the last hidden layer's weights on the output, and sums a block's outputs.
	output, sums, ones []float32
}

// float32Layer holds the units from start on. Its weights have a row for each
// unit of the layer before, and its shift is the one row t − centre.
type float32Layer struct {
	start                        int
	bias, weights, shift, values kernel.Matrix
}

// inFloat32 returns f in single precision, or f itself where that would gain nothing.
func (f *objective) inFloat32(st *stage) (*objective, error) {
	exact, ok := f.nonlinear.(*layered)
	if !ok || exact.Output() == 0 {
		return f, nil
	}
	cpu, err := kernel.Select()
	if err != nil {
		return nil, err
	}
	r := &float32Head{layered: exact, cpu: cpu, sums: kernel.Floats(float32Block), ones: kernel.Floats(float32Block)}
	r.centre = f.project(st.lower)
	floats.Add(r.centre, f.project(st.upper))
	floats.Scale(0.5, r.centre)
	for i := range r.ones {
		r.ones[i] = 1
	}
	perContext := r.sortingWork()
	for start, before := 0, 0; start < r.Output(); start, before = r.Next[start], start {
		l := r.newLayer(before, start)
		r.layers = append(r.layers, l)
		perContext += (float32UnitWork + float32MultiplyWork*float64(l.weights.Rows)) * float64(l.values.Stride)
	}
	last := r.layers[len(r.layers)-1]
	r.output = kernel.Floats(last.values.Stride)
	for j, weights := range r.Forward[last.start:] {
		r.output[j] = float32(weights[0])
	}
	g := *f
	g.nonlinear = r
	g.work = (perContext+callWork)*float64(len(r.Bias)) + float32CallWork*float64(len(r.layers)+1)
	if g.work >= f.work {
		return f, nil
	}
	return &g, nil
}

// newLayer converts the layer that begins at start, and follows the one at before.
func (r *float32Head) newLayer(before, start int) float32Layer {
	units := r.Next[start] - start
	l := float32Layer{
		start:   start,
		bias:    kernel.NewMatrix(len(r.Bias), units),
		weights: kernel.NewMatrix(start-before, units),
		shift:   kernel.NewMatrix(1, units),
		values:  kernel.NewMatrix(float32Block, units),
	}
	for k, bias := range r.Bias {
		row := l.bias.Row(k)
		for j, b := range bias[start:][:units] {
			row[j] = float32(b + r.centre[start+j])
		}
	}
	for i, weights := range r.Forward[before:start] {
		for j, w := range weights {
			l.weights.Row(i)[j] = float32(w)
		}
	}
	return l
}

func (r *float32Head) value(t []float64) float64 {
	for _, l := range r.layers {
		for j := range l.shift.Cols {
			l.shift.Data[j] = float32(t[l.start+j] - r.centre[l.start+j])
		}
	}
	out := r.Output()
	for from := 0; from < len(r.Bias); from += float32Block {
		rows := min(float32Block, len(r.Bias)-from)
		ones := kernel.Matrix{Data: r.ones, Rows: rows, Cols: 1, Stride: 1}
		var below kernel.Matrix
		for i, l := range r.layers {
			l.values.Rows = rows
			copy(l.values.Flat(), l.bias.Data[from*l.bias.Stride:])
			r.cpu.Multiply(kernel.Product{Dst: l.values, A: ones, B: l.shift, Accumulate: true, Rectify: i == 0})
			if i > 0 {
				r.cpu.Multiply(kernel.Product{Dst: l.values, A: below, B: l.weights, Accumulate: true, Rectify: true})
			}
			below = l.values
		}
		clear(r.sums)
		r.cpu.Dot(r.sums[:rows], below, r.output, nil)
		for k, sum := range r.sums[:rows] {
			r.outputs[from+k] = float64(sum) + t[out] + r.Bias[from+k][out]
		}
	}
	return r.Risk.Of(r.outputs, r.Probabilities)
}
