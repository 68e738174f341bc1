package kernel

import (
	"os"
	"strings"
	"unsafe"

	"github.com/neur2sp/neur2sp/internal/fault"
)

// Variable names the environment variable that forces an instruction set.
const Variable = "NEUR2SP_KERNEL"

// CPU runs the operations with one instruction set. It serves one goroutine.
type CPU struct {
	// Name is avx512, avx2, neon or portable.
	Name string

	// tilings is empty for the portable product, and otherwise goes from the
	// widest down to one of Lanes columns.
	tilings []tiling
	// mark and skip are nil if the product does not skip zeros.
	mark func(masks []uint64, src []float32, stride, width int)
	skip func(*tile)

	mix     func(dst, src Matrix, s Sparse, gate []float32, scale float32, width int)
	gather  func(dst []float32, dstStride int, src []float32, stride int, index []int32, width int)
	combine func(dst, src []float32, stride int, index []int32, weights []float32)
	dot     func(dst, src []float32, stride int, v []float32)
	gate    func(dst, src, gate []float32, scale float32)
	drop    func(h []float32, d Dropout)
	update  func(w, gradient, m, v []float32, r Rule)

	// These are here so that an operation allocates nothing.
	tile     tile
	masks    [blockRows]uint64
	packed   []float32
	sequence [sumBlock]int32
	ones     [sumBlock]float32
}

// Available lists the instruction sets that this processor has, fastest first.
func Available() []*CPU { return append(vectorised(), portable("portable")) }

// Select returns the instruction set that Variable names, or else the fastest.
func Select() (*CPU, error) {
	want := os.Getenv(Variable)
	var names []string
	for _, c := range Available() {
		if want == "" || strings.EqualFold(want, c.Name) {
			return c, nil
		}
		names = append(names, c.Name)
	}
	return nil, fault.Inputf("%s is %q, but this processor offers only %s: choose one of them, or unset it",
		Variable, want, strings.Join(names, ", "))
}

func portable(name string) *CPU {
	c := &CPU{
		Name: name, gather: gatherGo, combine: combineGo, dot: dotGo,
		gate: gateGo, drop: dropGo, update: updateGo,
	}
	c.mix = c.mixByRows
	for i := range sumBlock {
		c.sequence[i], c.ones[i] = int32(i), 1
	}
	return c
}

// Floats returns n zeros that start on a cache line, so that no vector
// straddles two.
func Floats(n int) []float32 {
	const line = Lanes * floatBytes
	s := make([]float32, n+Lanes)
	skip := int(-uintptr(unsafe.Pointer(&s[0])) % line / floatBytes)
	return s[skip : skip+n : skip+n]
}
