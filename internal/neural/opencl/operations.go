package opencl

import "github.com/neur2sp/neur2sp/internal/neural/kernel"

// vector is the number of columns that an item of a product or a mix computes.
const vector = 4

// Gather is kernel.CPU.Gather.
func (e *Engine) Gather(dst, table kernel.Matrix, index []int32) {
	e.launch("gather", len(index)*table.Cols, table.Cols, dst.Data, dst.Stride, table.Data, table.Stride, index)
}

// Multiply is kernel.CPU.Multiply.
func (e *Engine) Multiply(p kernel.Product) {
	start, startStride := p.Bias, 0
	if p.Accumulate {
		start, startStride = p.Dst.Data, p.Dst.Stride
	}
	width := kernel.Pad(p.Dst.Cols) / vector
	aRow, aTerm := p.Steps()
	e.launch("multiply", p.Dst.Rows*width, width, p.B.Rows, p.Dst.Data, p.Dst.Stride, p.A.Data, aRow, aTerm,
		p.B.Data, p.B.Stride, start, startStride, p.Rectify, p.Gate, p.Scale)
}

// Transpose is kernel.CPU.Transpose.
func (e *Engine) Transpose(dst, src kernel.Matrix) {
	e.launch("transpose", src.Rows*src.Cols, src.Cols, dst.Data, dst.Stride, src.Data, src.Stride)
}

// MultiplySparse is kernel.CPU.MultiplySparse.
func (e *Engine) MultiplySparse(dst, src kernel.Matrix, s kernel.Sparse, gate []float32, scale float32) {
	width := kernel.Pad(dst.Cols) / vector
	e.launch("mix_rows", dst.Rows*width, width, dst.Data, dst.Stride, src.Data, src.Stride,
		s.Starts, s.Index, s.Weights, gate, scale)
}

// SumRows is kernel.CPU.SumRows.
func (e *Engine) SumRows(dst []float32, src kernel.Matrix, weights []float32, accumulate bool) {
	width := min(kernel.Pad(src.Cols), src.Stride)
	e.launch("sum_rows", width, src.Rows, dst, src.Data, src.Stride, weights, accumulate)
}

// Dot is kernel.CPU.Dot.
func (e *Engine) Dot(dst []float32, src kernel.Matrix, v, bias []float32) {
	e.launch("dot_rows", src.Rows, src.Cols, dst, src.Data, src.Stride, v, bias)
}

// Add is kernel.CPU.Add.
func (e *Engine) Add(dst, a, b []float32) { e.launch("add", len(dst), dst, a, b) }

// Gate is kernel.CPU.Gate.
func (e *Engine) Gate(dst, src, gate []float32, scale float32) {
	e.launch("pass_gate", len(dst), dst, src, gate, scale)
}

// Drop is kernel.CPU.Drop.
func (e *Engine) Drop(h []float32, d kernel.Dropout) {
	e.launch("drop", len(h), h, d.Key, d.Threshold, d.Scale)
}

// ComputeLoss is kernel.CPU.ComputeLoss.
func (e *Engine) ComputeLoss(l kernel.Loss) {
	e.launch("compute_loss", 1, len(l.Index), l.Predictions, l.Labels, l.Index,
		l.Delta, l.Scale, l.Gradient, l.Totals)
}

// Update is kernel.CPU.Update.
func (e *Engine) Update(w, gradient, m, v []float32, r kernel.Rule) {
	e.launch("update", len(w), w, gradient, m, v,
		r.L1, r.L2, r.MeanDecay, r.MeanGain, r.SquareDecay, r.SquareGain, r.Rate, r.Epsilon, r.Floor)
}
