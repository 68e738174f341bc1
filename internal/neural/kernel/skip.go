package kernel

import "math/bits"

const (
	// skipWidth is the number of columns in a row of eight accumulators, the
	// fewest that hide the latency of a multiply-add. It is 1 << skipShift.
	skipWidth = 1 << skipShift
	skipShift = 6
	// A term loads a whole row of B for itself, where six rows of a tile share
	// one. So skipping pays only if at most this many terms in 100 are left.
	skipDensity = 65
	// skipLeast is the fewest rows and terms that repay looking for zeros.
	skipLeast = 2 * Lanes
)

// skipZeros computes the leading columns of the block at row i and term k from
// the terms that are not zero, in order. It returns the number of those
// columns, which is zero if tiles would be faster.
func (c *CPU) skipZeros(p *Product, i, k int) int {
	t := &c.tile
	rows, width := min(blockRows, p.Dst.Rows-i), Pad(p.Dst.Cols)&^(skipWidth-1)
	if c.skip == nil || width == 0 || min(rows, t.terms) < skipLeast {
		return 0
	}
	if c.markTerms(p, i, k, rows)*100 > skipDensity*rows*t.terms {
		return 0
	}
	t.masks, t.count = &c.masks[0], rows
	for j := 0; j < width; j += skipWidth {
		t.pointAt(p, i, j, k)
		if p.B.Stride != skipWidth {
			c.gather(c.packed, skipWidth, p.B.Data[k*p.B.Stride+j:], p.B.Stride, c.sequence[:t.terms], skipWidth)
			t.b = &c.packed[0]
		}
		c.skip(t)
	}
	return width
}

// markTerms gives each row of a block a mask of its terms that are not zero, and
// counts them.
func (c *CPU) markTerms(p *Product, i, k, rows int) (count int) {
	a, terms := &p.A, c.tile.terms
	mark := func(masks []uint64, row, column, width int) {
		from, width := row*a.Stride+column, Pad(width)
		_ = a.Data[from+(len(masks)-1)*a.Stride+width-1]
		c.mark(masks, a.Data[from:], a.Stride, width)
	}
	if p.TransposeA {
		for first := 0; first < rows; first += blockTerms {
			square := (*[blockTerms]uint64)(c.masks[first:])
			mark(square[:terms], k, i+first, min(blockTerms, rows-first))
			transposeBits(square)
		}
	} else {
		mark(c.masks[:rows], i, k, terms)
	}
	present := ^uint64(0) >> (blockTerms - terms)
	for r := range c.masks[:rows] {
		c.masks[r] &= present
		count += bits.OnesCount64(c.masks[r])
	}
	return count
}

// transposeBits exchanges bit j of m[i] with bit i of m[j], by swapping the
// off-diagonal quarters of ever smaller squares.
func transposeBits(m *[blockTerms]uint64) {
	low := ^uint64(0)
	for half := uint(blockTerms / 2); half > 0; half /= 2 {
		low ^= low << half
		for i := uint(0); i < blockTerms; i = (i + half + 1) &^ half {
			upper, lower := &m[i], &m[i+half]
			differing := (*upper>>half ^ *lower) & low
			*upper ^= differing << half
			*lower ^= differing
		}
	}
}
