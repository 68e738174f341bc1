package main

import (
	"math"

	"github.com/neur2sp/neur2sp/internal/neural/kernel"
)

// spinner is a loop of independent multiply-adds on registers, with the number
// of floating-point operations in each of its rounds.
type spinner struct {
	spin       func(rounds int)
	operations int
}

// spinners has an entry for each vector instruction set of this architecture.
var spinners map[string]spinner

// peakRate is the most operations a second that the core does with an
// instruction set, or NaN for the portable kernel.
func peakRate(name string) float64 {
	const rounds = 20_000_000
	s, ok := spinners[name]
	if !ok {
		return math.NaN()
	}
	return float64(rounds*s.operations) / fastest(5, func() { s.spin(rounds) })
}

// productRate is the operations a second of the product of a batch of 128 and a
// layer of 128 by 128.
func productRate(cpu *kernel.CPU) float64 {
	const n, products = 128, 500
	square := func() kernel.Matrix { return kernel.Matrix{Data: kernel.Floats(n * n), Rows: n, Cols: n, Stride: n} }
	p := kernel.Product{Dst: square(), A: square(), B: square()}
	for i := range p.A.Data {
		p.A.Data[i], p.B.Data[i] = float32(i%7), float32(i%5)
	}
	return 2 * n * n * n * products / fastest(5, func() {
		for range products {
			cpu.Multiply(p)
		}
	})
}
