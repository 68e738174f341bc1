package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// sparseProduct is randomProduct with only some share of A left.
func sparseProduct(rng *rand.Rand, rows, terms, cols, options int, density float32) Product {
	p := randomProduct(rng, rows, terms, cols, options)
	p.SkipZeros = true
	for i := range p.A.Data {
		if rng.Float32() >= density {
			p.A.Data[i] = 0
		}
	}
	return p
}

// The shapes have partial masks, several blocks of rows and of terms, and
// columns left over for tiles. The densities give empty rows, and blocks on both
// sides of skipDensity.
func TestSkippingZerosChangesNoSum(t *testing.T) {
	eachCPU(t, func(t *testing.T, c *CPU, rng *rand.Rand) {
		for _, shape := range [][3]int{
			{3, 5, 7}, {skipLeast, skipLeast, skipWidth}, {blockTerms + 1, 2*blockTerms + 35, 50},
			{blockRows + 37, 41, skipWidth}, {33, blockTerms + 1, 2*skipWidth + 17},
		} {
			for options := range 32 {
				density := []float32{0.02, 0.4, skipDensity / 100.0}[options%3]
				p := sparseProduct(rng, shape[0], shape[1], shape[2], options, density)
				plain := p
				plain.SkipZeros, plain.Dst.Data = false, slices.Clone(p.Dst.Data)
				check(t, p.Dst, func(i, j int) float64 { return naive(p, i, j) }, func() { c.Multiply(p) })
				if c.Multiply(plain); !slices.Equal(p.Dst.Data, plain.Dst.Data) {
					t.Fatalf("skipping changed the bits of shape %v with options %d", shape, options)
				}
			}
		}
	})
}

// An infinite row of B shows whether its term was taken, because 0·∞ is NaN.
func TestZerosAreSkippedOnlyWhereTheyAbound(t *testing.T) {
	eachCPU(t, func(t *testing.T, c *CPU, rng *rand.Rand) {
		if c.skip == nil {
			t.Skip("this instruction set takes every term")
		}
		const n, term = blockTerms, 5
		for density, skipped := range map[float32]bool{0.5: true, 0.9: false} {
			for transposed := range 2 {
				p := sparseProduct(rng, n, n, n, transposed, density)
				aRow, aTerm := p.Steps()
				for i := range n {
					p.A.Data[i*aRow+term*aTerm], p.B.Row(term)[i] = 0, float32(math.Inf(1))
				}
				p.A.Data[0] = float32(math.NaN())
				c.Multiply(p)
				for i := range n {
					if got := float64(p.Dst.Row(i)[0]); math.IsNaN(got) != (i == 0 || !skipped) {
						t.Fatalf("at density %g, row %d starts with %g", density, i, got)
					}
				}
			}
		}
	})
}

func TestSkippingTakesNoTermFromThePadding(t *testing.T) {
	eachCPU(t, func(t *testing.T, c *CPU, rng *rand.Rand) {
		const terms = skipLeast + 1
		p := sparseProduct(rng, skipLeast, terms, skipWidth, 0, 0.3)
		p.A.Data[terms] = 1
		check(t, p.Dst, func(i, j int) float64 { return naive(p, i, j) }, func() { c.Multiply(p) })
	})
}

func TestTransposeBits(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	var m [blockTerms]uint64
	for i := range m {
		m[i] = rng.Uint64()
	}
	got := m
	transposeBits(&got)
	for i := range m {
		for j := range m {
			if got[i]>>j&1 != m[j]>>i&1 {
				t.Fatalf("bit %d of row %d is wrong", j, i)
			}
		}
	}
}
