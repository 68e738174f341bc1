package dual

import "math"

const (
	// own is the source of a bound that no row gives.
	own = -1
	// tie is the relative distance within which two bounds are the same.
	tie = 1e-9
)

// limit is the tightest bound on one side of a column, and the row that gives it.
type limit struct {
	value  float64
	source int32
}

// bound is the bound that the bounding row r puts on its column from below, or from above.
func (r *row) bound(below bool, x, xi []float64) float64 {
	w, side := r.w[0].coef.value, r.upper
	if below == (w > 0) {
		side = r.lower
	}
	if math.IsInf(side.value, 0) {
		return side.value / w
	}
	return (side.at(xi) - r.shift(x, xi)) / w
}

// limit finds column j's tightest bound on one side. Of equal ones it takes that which
// is tighter at core, so that a cut is as strong as it can be away from x.
func (b *block) limit(j int32, below bool, x, xi, core []float64) limit {
	c, sign := &b.columns[j], -1.0
	best := limit{c.upper.at(xi), own}
	if below {
		best.value, sign = c.lower.at(xi), 1
	}
	for _, i := range c.bounding {
		v := b.rows[i].bound(below, x, xi)
		if !finite(v) {
			continue
		}
		gain, margin := sign*(v-best.value), tie*(1+math.Abs(v))
		if gain < -margin {
			continue
		}
		if gain <= margin {
			rival := best.value
			if best.source != own {
				rival = b.rows[best.source].bound(below, core, xi)
			}
			if sign*(b.rows[i].bound(below, core, xi)-rival) <= 0 {
				continue
			}
		}
		best = limit{v, i}
	}
	return best
}
