// Package domain propagates bounds. From a row L ≤ Σ a_j z_j ≤ U and a box on z
// it derives, for each a_j > 0,
//
//	(L − the most of the other terms) / a_j  ≤  z_j  ≤  (U − the least of the other terms) / a_j.
//
// Narrowing has no absolute tolerance but that of integrality, so it works in any units.
package domain

import (
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

const (
	// Sweeps limits propagation, since two rows can narrow each other for ever.
	Sweeps = 8
	// leastCut is the share of a continuous column's width that a new bound must remove.
	leastCut = 0.01
	// largestBound keeps the products of derived bounds from overflowing.
	largestBound = 1e100
)

// Box holds bounds on the columns of a model. Copies share their bounds.
type Box struct {
	Lower, Upper []float64
	Integer      []bool
}

// Of returns the columns' own bounds, rounded inwards for an integer column.
func Of(columns []mip.Column) Box {
	n := len(columns)
	b := Box{Lower: make([]float64, n), Upper: make([]float64, n), Integer: make([]bool, n)}
	for j, c := range columns {
		b.Lower[j], b.Upper[j], b.Integer[j] = c.Lower, c.Upper, c.Integer
		if c.Integer {
			b.Lower[j], b.Upper[j] = mip.WholeBounds(c.Lower, c.Upper)
		}
	}
	return b
}

// Clone returns a box with bounds of its own.
func (b Box) Clone() Box {
	return Box{Lower: slices.Clone(b.Lower), Upper: slices.Clone(b.Upper), Integer: b.Integer}
}

// Width is the distance between the bounds of column j.
func (b Box) Width(j int) float64 { return b.Upper[j] - b.Lower[j] }

// Bounded reports whether both bounds of column j are finite.
func (b Box) Bounded(j int) bool { return !math.IsInf(b.Width(j), 0) }

// Clamp is the value of column j that is nearest to v.
func (b Box) Clamp(j int, v float64) float64 { return min(max(v, b.Lower[j]), b.Upper[j]) }

// End is one end of a row's range: a finite sum, and a count of infinite terms.
type End struct {
	sum, infinity float64
	infinite      int
	// size is the sum of the finite terms' sizes.
	size float64
}

func (e *End) add(v float64) {
	if math.IsInf(v, 0) {
		e.infinity = v
		e.infinite++
	} else {
		e.sum += v
		e.size += math.Abs(v)
	}
}

// Value is the end of the range.
func (e End) Value() float64 { return e.Without(0) }

// Without is the end of the range once a term with the end v is left out.
func (e End) Without(v float64) float64 {
	switch {
	case e.infinite == 1 && math.IsInf(v, 0):
		return e.sum
	case e.infinite > 0:
		return e.infinity
	default:
		return e.sum - v
	}
}

// rounding is the error that the sum may have. It counts only where huge terms cancel.
func (e End) rounding() float64 { return max(0, mip.SumError*e.size-mip.Strict) }

// times is a·b, where a bound of 0 outweighs an infinite one.
func times(a, b float64) float64 {
	if a == 0 || b == 0 {
		return 0
	}
	return a * b
}

// Product is the range of a·b for a from al to au and b from bl to bu.
func Product(al, au, bl, bu float64) (least, most float64) {
	p, q, r, s := times(al, bl), times(al, bu), times(au, bl), times(au, bu)
	return min(p, q, r, s), max(p, q, r, s)
}

// TermRange is the range of one term.
func (b Box) TermRange(t mip.Term) (least, most float64) {
	if t.Coef > 0 {
		return t.Coef * b.Lower[t.Col], t.Coef * b.Upper[t.Col]
	}
	return times(t.Coef, b.Upper[t.Col]), times(t.Coef, b.Lower[t.Col])
}

// ProductRange is the range of one product.
func (b Box) ProductRange(q mip.Product) (least, most float64) {
	least, most = Product(b.Lower[q.A], b.Upper[q.A], b.Lower[q.B], b.Upper[q.B])
	if q.A == q.B {
		least = max(least, 0)
	}
	return Product(least, most, q.Coef, q.Coef)
}

// Activity is the range of a row's terms and products.
func (b Box) Activity(r mip.Row) (least, most End) {
	for _, t := range r.Terms {
		low, high := b.TermRange(t)
		least.add(low)
		most.add(high)
	}
	for _, q := range r.Products {
		low, high := b.ProductRange(q)
		least.add(low)
		most.add(high)
	}
	return least, most
}

// Implies reports whether every point of the box meets the row.
func (b Box) Implies(r mip.Row) bool {
	least, most := b.Activity(r)
	return least.Value() >= r.Lower && most.Value() <= r.Upper
}

// Narrow cuts column j down to [lower, upper], though never past its other bound:
// whether a box is empty is judged on the rows, in their own units.
func (b Box) Narrow(j int, lower, upper float64) (changed bool) {
	step := 0.0
	switch {
	case b.Integer[j]:
		lower, upper = mip.WholeBounds(lower, upper)
	case b.Bounded(j):
		step = leastCut * b.Width(j)
	}
	lower = min(lower, b.Upper[j])
	if lower > b.Lower[j]+step && math.Abs(lower) < largestBound {
		b.Lower[j], changed = lower, true
	}
	upper = max(upper, b.Lower[j])
	if upper < b.Upper[j]-step && math.Abs(upper) < largestBound {
		b.Upper[j], changed = upper, true
	}
	return changed
}

// Implied is the range that the row r, whose activity is from least to most,
// leaves to the column of its term t.
func (b Box) Implied(r mip.Row, t mip.Term, least, most End) (lower, upper float64) {
	low, high := b.TermRange(t)
	return divide(r.Lower-most.Without(high)-most.rounding(), r.Upper-least.Without(low)+least.rounding(), t.Coef)
}

// Sufficient is the range of t's column in which r holds wherever in the box the
// other columns are. Its ends may cross.
func (b Box) Sufficient(r mip.Row, t mip.Term, least, most End) (lower, upper float64) {
	low, high := b.TermRange(t)
	lower, upper = r.Lower, r.Upper
	if !math.IsInf(lower, 0) {
		lower -= least.Without(low) - least.rounding()
	}
	if !math.IsInf(upper, 0) {
		upper -= most.Without(high) + most.rounding()
	}
	return divide(lower, upper, t.Coef)
}

// divide turns a range of coef·z into one of z.
func divide(lower, upper, coef float64) (float64, float64) {
	switch {
	case coef > 0:
		return lower / coef, upper / coef
	case coef < 0:
		return upper / coef, lower / coef
	default:
		return math.Inf(-1), math.Inf(1)
	}
}

// NarrowRow narrows the columns of r's linear terms, given r's activity.
func (b Box) NarrowRow(r mip.Row, least, most End) (changed bool) {
	if least.Value() >= r.Lower && most.Value() <= r.Upper {
		return false
	}
	for _, t := range r.Terms {
		lower, upper := b.Implied(r, t, least, most)
		changed = b.Narrow(t.Col, lower, upper) || changed
	}
	return changed
}

// Propagate narrows the box by the rows until little changes. If no point of the
// box meets the rows, the result means nothing.
func (b Box) Propagate(rows []mip.Row) {
	for range Sweeps {
		changed := false
		for _, r := range rows {
			least, most := b.Activity(r)
			changed = b.NarrowRow(r, least, most) || changed
		}
		if !changed {
			return
		}
	}
}
