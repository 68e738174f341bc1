package bilinear

import (
	"context"
	"fmt"
	"math"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

const (
	// sweeps limits propagation, which can creep for ever.
	sweeps = 8
	// worthwhile is the share of a column's width that a new bound must remove.
	worthwhile = 0.01
	// vast is the size from which a derived bound would harm the LP more than help it.
	vast = 1e12
)

// extreme is one end of a row's range: a finite sum, and a count of infinite terms.
type extreme struct {
	sum, infinity float64
	infinite      int
}

func (e *extreme) add(v float64) {
	if math.IsInf(v, 0) {
		e.infinity = v
		e.infinite++
	} else {
		e.sum += v
	}
}

func (e extreme) value() float64 { return e.without(0) }

// without is the end of the range once the term v is left out.
func (e extreme) without(v float64) float64 {
	switch own := math.IsInf(v, 0); {
	case own && e.infinite == 1:
		return e.sum
	case e.infinite > 0:
		return e.infinity
	default:
		return e.sum - v
	}
}

// times is a·b, where a bound of 0 outweighs an infinite one.
func times(a, b float64) float64 {
	if a == 0 || b == 0 {
		return 0
	}
	return a * b
}

func (b box) termRange(t mip.Term) (least, most float64) {
	if t.Coef > 0 {
		return t.Coef * b.lower[t.Col], t.Coef * b.upper[t.Col]
	}
	return times(t.Coef, b.upper[t.Col]), times(t.Coef, b.lower[t.Col])
}

func (b box) activity(terms []mip.Term) (least, most extreme) {
	for _, t := range terms {
		low, high := b.termRange(t)
		least.add(low)
		most.add(high)
	}
	return least, most
}

// implies reports whether every point of b meets the linear row r.
func (b box) implies(r mip.Row) bool {
	least, most := b.activity(r.Terms)
	return least.value() >= r.Lower && most.value() <= r.Upper
}

func intervalProduct(al, au, bl, bu float64) (least, most float64) {
	p, q, r, s := times(al, bl), times(al, bu), times(au, bl), times(au, bu)
	return min(p, q, r, s), max(p, q, r, s)
}

func (b box) productRange(q product) (least, most float64) {
	least, most = intervalProduct(b.lower[q.a], b.upper[q.a], b.lower[q.b], b.upper[q.b])
	if q.a == q.b {
		least = max(least, 0)
	}
	return least, most
}

// narrow cuts column j down to [lower, upper], though never past its other bound:
// whether a box is empty is judged on the rows, in their own units.
func (l *lifted) narrow(b box, j int, lower, upper float64) (changed bool) {
	lower, upper = l.rounded(j, lower, upper)
	step := 0.0
	if b.bounded(j) {
		step = worthwhile * b.width(j)
	}
	if lower = min(lower, b.upper[j]); lower > b.lower[j]+step && math.Abs(lower) < vast {
		b.lower[j], changed = lower, true
	}
	if upper = max(upper, b.lower[j]); upper < b.upper[j]-step && math.Abs(upper) < vast {
		b.upper[j], changed = upper, true
	}
	return changed
}

// propagate shrinks b by interval arithmetic on the rows and products, and reports
// whether it may still hold a feasible point.
func (l *lifted) propagate(b box) bool {
	for sweep := 0; ; sweep++ {
		// The last sweep only checks.
		changed, narrowing := false, sweep < sweeps
		for _, q := range l.products {
			least, most := b.productRange(q)
			if least > b.upper[q.w]+mip.Tolerance || most < b.lower[q.w]-mip.Tolerance {
				return false
			}
			changed = narrowing && l.narrowProduct(b, q, least, most) || changed
		}
		for _, r := range l.Rows {
			least, most := b.activity(r.Terms)
			if max(least.value(), r.Lower) > min(most.value(), r.Upper)+mip.Tolerance {
				return false
			}
			if narrowing && (least.value() < r.Lower || most.value() > r.Upper) {
				changed = l.narrowRow(b, r, least, most) || changed
			}
		}
		if !changed {
			return true
		}
	}
}

func (l *lifted) narrowRow(b box, r mip.Row, least, most extreme) (changed bool) {
	for _, t := range r.Terms {
		if t.Coef == 0 {
			continue
		}
		low, high := b.termRange(t)
		lower, upper := (r.Lower-most.without(high))/t.Coef, (r.Upper-least.without(low))/t.Coef
		if t.Coef < 0 {
			lower, upper = upper, lower
		}
		changed = l.narrow(b, t.Col, lower, upper) || changed
	}
	return changed
}

func (l *lifted) narrowProduct(b box, q product, least, most float64) bool {
	changed := l.narrow(b, q.w, least, most)
	if q.a == q.b {
		root := math.Sqrt(max(0, b.upper[q.w]))
		return l.narrow(b, q.a, -root, root) || changed
	}
	for _, f := range [][2]int{{q.a, q.b}, {q.b, q.a}} {
		// Dividing by less than the tolerance would magnify rounding errors.
		if by := f[1]; b.lower[by] > mip.Tolerance || b.upper[by] < -mip.Tolerance {
			lower, upper := intervalProduct(b.lower[q.w], b.upper[q.w], 1/b.upper[by], 1/b.lower[by])
			changed = l.narrow(b, f[0], lower, upper) || changed
		}
	}
	return changed
}

// start is propagate for a box that may have crossed bounds.
func (l *lifted) start(b box) bool {
	for j := range b.lower {
		if b.width(j) < -mip.Tolerance {
			return false
		}
		b.upper[j] = max(b.lower[j], b.upper[j])
	}
	return l.propagate(b)
}

// unboundedFactors lists the factors that lack a bound, but for those of products
// that are linear because the other factor is fixed.
func (l *lifted) unboundedFactors(b box) []int {
	var factors []int
	listed := map[int]bool{}
	for _, q := range l.products {
		for _, j := range []int{q.a, q.b} {
			if !b.bounded(j) && b.width(q.a) > 0 && b.width(q.b) > 0 && !listed[j] {
				factors, listed[j] = append(factors, j), true
			}
		}
	}
	return factors
}

// boundFactors makes b finite for every factor: by propagation, and where that
// fails by minimising and maximising the factor over the relaxation.
func (l *lifted) boundFactors(ctx context.Context, b box) (feasible bool, err error) {
	for l.start(b) {
		factors := l.unboundedFactors(b)
		if len(factors) == 0 {
			return true, nil
		}
		m := l.relaxation(b)
		m.Offset = 0
		for j := range m.Columns {
			m.Columns[j].Cost, m.Columns[j].Integer = 0, false
		}
		changed := false
		for _, j := range factors {
			ends := [2]float64{b.lower[j], -b.upper[j]}
			for side, sign := range []float64{1, -1} {
				if !math.IsInf(ends[side], 0) {
					continue
				}
				m.Columns[j].Cost = sign
				r, err := highs.Solve(ctx, m, mip.Options{})
				if err != nil || r.Status == mip.Infeasible {
					return false, err
				}
				ends[side], m.Columns[j].Cost = r.Bound, 0
			}
			changed = l.narrow(b, j, ends[0], -ends[1]) || changed
		}
		if !changed {
			name := l.Columns[factors[0]].Name
			if name == "" {
				name = fmt.Sprint("number ", factors[0])
			}
			return false, fault.Inputf("variable %s is a factor of a product, and the constraints do not bound it: give it finite lower and upper bounds", name)
		}
	}
	return false, nil
}
