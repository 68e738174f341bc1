package numeric

import (
	"math/bits"

	"gonum.org/v1/gonum/mathext/prng"
)

// Twister is a seeded MT19937.
type Twister struct{ mt *prng.MT19937 }

// NewTwister starts the stream of RandomState(seed).
func NewTwister(seed uint32) Twister {
	mt := prng.NewMT19937()
	mt.Seed(uint64(seed))
	return Twister{mt}
}

// Float64 builds a real in [0, 1) from 53 bits of two outputs.
func (s Twister) Float64() float64 {
	high := uint64(s.mt.Uint32() >> 5)
	low := uint64(s.mt.Uint32() >> 6)
	return float64(high<<26|low) / (1 << 53)
}

// IntN draws from 0..n-1 by masked rejection. With n = 1 it uses no output.
func (s Twister) IntN(n int) int {
	top := uint32(n - 1)
	if top == 0 {
		return 0
	}
	mask := uint32(1)<<bits.Len32(top) - 1
	for {
		if v := s.mt.Uint32() & mask; v <= top {
			return int(v)
		}
	}
}
