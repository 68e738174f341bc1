package train

import "github.com/neur2sp/neur2sp/internal/neural/kernel"

// engine runs the operations of a step, as kernel.CPU defines them. It may run
// them later, in order, on its own copy of the memory that it handed out.
type engine interface {
	// Floats and Ints return zeros. Operands must be parts of these slices.
	Floats(n int) []float32
	Ints(n int) []int32
	// Send and SendInts make the engine see what was written to a slice.
	Send([]float32)
	SendInts([]int32)
	// Fetch waits for the engine, and makes a slice show what it computed. It
	// reports the first failure of any earlier call.
	Fetch([]float32) error
	Close()
	// BlockRows is the most scenarios that the encoder should take at a time.
	BlockRows() int

	Gather(dst, table kernel.Matrix, index []int32)
	Multiply(kernel.Product)
	Transpose(dst, src kernel.Matrix)
	MultiplySparse(dst, src kernel.Matrix, s kernel.Sparse, gate []float32, scale float32)
	SumRows(dst []float32, src kernel.Matrix, weights []float32, accumulate bool)
	Dot(dst []float32, src kernel.Matrix, v, bias []float32)
	Add(dst, a, b []float32)
	Gate(dst, src, gate []float32, scale float32)
	Drop(h []float32, d kernel.Dropout)
	ComputeLoss(kernel.Loss)
	Update(w, gradient, m, v []float32, r kernel.Rule)
}

// hostBlockRows keeps a block's activations and gradients in the second level cache.
const hostBlockRows = 192

// host is the engine that works in place, on the calling goroutine.
type host struct{ *kernel.CPU }

func (host) Floats(n int) []float32 { return kernel.Floats(n) }
func (host) Ints(n int) []int32     { return make([]int32, n) }
func (host) Send([]float32)         {}
func (host) SendInts([]int32)       {}
func (host) Fetch([]float32) error  { return nil }
func (host) BlockRows() int         { return hostBlockRows }
func (host) Close()                 {}
