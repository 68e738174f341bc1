package bilinear

import (
	"context"
	"fmt"
	"math"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/domain"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// propagate shrinks b by interval arithmetic on the rows and products, and reports
// whether it may still hold a feasible point.
func (l *lifted) propagate(b domain.Box) bool {
	for sweep := 0; ; sweep++ {
		// The last sweep only checks.
		changed, narrowing := false, sweep < domain.Sweeps
		for _, q := range l.products {
			least, most := productRange(b, q)
			if least > b.Upper[q.w]+mip.Tolerance || most < b.Lower[q.w]-mip.Tolerance {
				return false
			}
			changed = narrowing && narrowProduct(b, q, least, most) || changed
		}
		for _, r := range l.Rows {
			least, most := b.Activity(r)
			if max(least.Value(), r.Lower) > min(most.Value(), r.Upper)+mip.Tolerance {
				return false
			}
			changed = narrowing && b.NarrowRow(r, least, most) || changed
		}
		if !changed {
			return true
		}
	}
}

func narrowProduct(b domain.Box, q product, least, most float64) bool {
	changed := b.Narrow(q.w, least, most)
	if q.a == q.b {
		root := math.Sqrt(max(0, b.Upper[q.w]))
		return b.Narrow(q.a, -root, root) || changed
	}
	for _, f := range [][2]int{{q.a, q.b}, {q.b, q.a}} {
		// Dividing by less than the tolerance would magnify rounding errors.
		by := f[1]
		if b.Lower[by] > mip.Tolerance || b.Upper[by] < -mip.Tolerance {
			lower, upper := domain.Product(b.Lower[q.w], b.Upper[q.w], 1/b.Upper[by], 1/b.Lower[by])
			changed = b.Narrow(f[0], lower, upper) || changed
		}
	}
	return changed
}

// start is propagate for a box that may have crossed bounds.
func (l *lifted) start(b domain.Box) bool {
	for j := range b.Lower {
		if b.Width(j) < -mip.Tolerance {
			return false
		}
		b.Upper[j] = max(b.Lower[j], b.Upper[j])
	}
	return l.propagate(b)
}

// unboundedFactors lists the factors that lack a bound, but for those of products
// that are linear because the other factor is fixed.
func (l *lifted) unboundedFactors(b domain.Box) []int {
	var factors []int
	listed := map[int]bool{}
	for _, q := range l.products {
		for _, j := range []int{q.a, q.b} {
			if !b.Bounded(j) && b.Width(q.a) > 0 && b.Width(q.b) > 0 && !listed[j] {
				factors, listed[j] = append(factors, j), true
			}
		}
	}
	return factors
}

// boundFactors makes b finite for every factor: by propagation, and where that
// fails by minimising and maximising the factor over the relaxation.
func (l *lifted) boundFactors(ctx context.Context, b domain.Box) (feasible bool, err error) {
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
			ends := [2]float64{b.Lower[j], -b.Upper[j]}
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
			changed = b.Narrow(j, ends[0], -ends[1]) || changed
		}
		if !changed {
			name := l.Columns[factors[0]].Name
			if name == "" {
				name = fmt.Sprint("number ", factors[0])
			}
			return false, fault.Inputf("variable %s is a factor of a product, and the constraints do not bound it: "+
				"give it finite lower and upper bounds", name)
		}
	}
	return false, nil
}
