package dual

import (
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// Dual holds multipliers for some of a block's rows. It is plain data, and model files store it.
type Dual struct {
	_      struct{} `cbor:",toarray"`
	Block  int32
	Ray    bool
	Rows   []int32
	Values []float64
}

func (d *Dual) add(row int32, multiplier float64) {
	d.Rows = append(d.Rows, row)
	d.Values = append(d.Values, multiplier)
}

// Key is the same for duals that differ only by rounding.
func (d *Dual) Key() uint64 {
	const prime = 0x9e3779b97f4a7c15
	h := uint64(d.Block) << 1
	if d.Ray {
		h++
	}
	for k, i := range d.Rows {
		h = (h<<29 | h>>35) * prime
		h ^= uint64(math.Float32bits(float32(d.Values[k]))) + uint64(i)*prime
	}
	return h
}

// Cut is Constant + Terms·x. It lies below one block's cost in one scenario or, if it
// comes from a ray, is at most 0 wherever that block has a solution.
type Cut struct {
	Constant float64 `json:"c"`
	// Terms may be shared, and must not be changed.
	Terms []mip.Term `json:"t,omitempty"`
	Ray   bool       `json:"r,omitempty"`
	// Dual is what the cut was made from, if that was kept.
	Dual *Dual `json:"-"`
}

// None is the cut that says nothing.
func None() Cut { return Cut{Constant: math.Inf(-1)} }

// At is the cut's value at x.
func (c *Cut) At(x []float64) float64 {
	sum := c.Constant
	for _, t := range c.Terms {
		sum += t.Coef * x[t.Col]
	}
	return sum
}

// Range is the least and the most that the cut can be within the columns' bounds.
func (c *Cut) Range(columns []mip.Column) (least, most float64) {
	if !finite(c.Constant) {
		return c.Constant, c.Constant
	}
	least, most = c.Constant, c.Constant
	for _, t := range c.Terms {
		a, b := t.Coef*columns[t.Col].Lower, t.Coef*columns[t.Col].Upper
		least += min(a, b)
		most += max(a, b)
	}
	return least, most
}

// Violation is how far x breaks a ray's cut, beside the cut's largest coefficient.
func (c *Cut) Violation(x []float64) float64 {
	largest := 1.0
	value := c.At(x)
	if value <= 0 {
		return value
	}
	for _, t := range c.Terms {
		largest = max(largest, math.Abs(t.Coef))
	}
	return value / largest
}
