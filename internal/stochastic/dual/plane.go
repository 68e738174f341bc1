package dual

import (
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

const (
	// signTolerance is the reduced cost that counts as 0 where a bound is missing. The LP solvers allow the same.
	signTolerance = 1e-7
	// cancelled is the share of its terms below which a sum is only rounding.
	cancelled = 1e-12
)

// randomTerm is coef·ξ[parameter], times the first-stage column or free column at.
type randomTerm struct {
	at, parameter int32
	coef          float64
}

// plane is a dual with all worked out that no scenario changes.
type plane struct {
	dual     *Dual
	constant float64
	slope    []mip.Term
	// shifts add to the constant, and products to the slope.
	shifts, products []randomTerm
	// prices is the certain part of Wᵀπ for each free column, and weights its random part.
	prices  []float64
	weights []randomTerm
	// tolerance is the dual's.
	tolerance float64
}

// separable says that the plane is a function of x plus one of ξ.
func (p *plane) separable() bool { return len(p.products) == 0 && len(p.prices) == 0 }

// size is the work of making a cut from the plane.
func (p *plane) size() int {
	// Completing a column takes several steps, through its bound's row.
	const completion = 8
	return 1 + len(p.slope) + len(p.shifts) + len(p.products) + completion*len(p.prices) + len(p.weights)
}

// cutter makes planes and cuts. It serves one goroutine.
type cutter struct {
	stage *Stage
	// slope and shift are sparse sums over x and ξ, and price and size dense ones over a block's columns.
	slope, shift accumulator
	price, size  []float64
	slot         []int32
}

func newCutter(s *Stage) *cutter {
	columns := 0
	for _, b := range s.blocks {
		columns = max(columns, len(b.columns))
	}
	return &cutter{
		stage: s, slope: newAccumulator(len(s.core)), shift: newAccumulator(len(s.problem.Random)),
		price: make([]float64, columns), size: make([]float64, columns), slot: make([]int32, columns),
	}
}

func (b *block) freeColumns(ray bool) []int32 {
	if ray {
		return b.free[1]
	}
	return b.free[0]
}

// plane compiles d. It returns nil if d bounds nothing, or does not fit the stage.
func (c *cutter) plane(d *Dual) *plane {
	if !c.stage.fits(d) {
		return nil
	}
	b, p := c.stage.blocks[d.Block], &plane{dual: d, tolerance: d.tolerance()}
	free := b.freeColumns(d.Ray)
	price, size, slot := c.price[:len(b.columns)], c.size[:len(b.columns)], c.slot[:len(b.columns)]
	clear(price)
	clear(size)
	clear(slot)
	for k, j := range free {
		slot[j] = int32(k + 1)
	}
	add := func(n number, factor float64) {
		p.constant += factor * n.value
		if n.scale != 0 {
			c.shift.add(n.parameter, factor*n.scale)
		}
	}
	if !d.Ray {
		add(b.constant, 1)
	}
	for k, i := range d.Rows {
		r, pi := &b.rows[i], d.Values[k]
		side := r.lower
		if pi < 0 {
			side = r.upper
		}
		if !finite(side.value) {
			continue
		}
		add(side, pi)
		for _, t := range r.t {
			c.slope.add(t.col, -pi*t.coef.value)
			if t.coef.scale != 0 {
				p.products = append(p.products, randomTerm{t.col, t.coef.parameter, -pi * t.coef.scale})
			}
		}
		for _, t := range r.w {
			price[t.col] += pi * t.coef.value
			size[t.col] += math.Abs(pi * t.coef.value)
			if t.coef.scale != 0 {
				p.weights = append(p.weights, randomTerm{slot[t.col] - 1, t.coef.parameter, pi * t.coef.scale})
			}
		}
	}
	for j := range b.columns {
		if slot[j] > 0 {
			continue
		}
		col := &b.columns[j]
		reduced, bound := -price[j], col.lower
		if !d.Ray {
			reduced += col.cost.value
		}
		if reduced < 0 {
			bound = col.upper
		}
		if finite(bound.value) || !p.negligible(reduced, size[j]) {
			add(bound, reduced)
		}
	}
	for _, j := range free {
		p.prices = append(p.prices, price[j])
	}
	p.slope = c.slope.take()
	for _, t := range c.shift.take() {
		p.shifts = append(p.shifts, randomTerm{parameter: int32(t.Col), coef: t.Coef})
	}
	if !finite(p.constant) {
		return nil
	}
	return p
}

// negligible reports whether a reduced cost, made of terms of the given size, counts as 0.
func (p *plane) negligible(reduced, size float64) bool {
	return math.Abs(reduced) <= p.tolerance+cancelled*size
}

// tolerance is the reduced cost that counts as 0. A ray means the same at any length, so a short one gets less.
func (d *Dual) tolerance() float64 {
	if !d.Ray {
		return signTolerance
	}
	largest := 0.0
	for _, v := range d.Values {
		largest = max(largest, math.Abs(v))
	}
	return signTolerance * min(1, largest)
}

func (s *Stage) fits(d *Dual) bool {
	if d.Block < 0 || int(d.Block) >= len(s.blocks) || len(d.Rows) != len(d.Values) {
		return false
	}
	for k, i := range d.Rows {
		if i < 0 || int(i) >= len(s.blocks[d.Block].rows) || !finite(d.Values[k]) {
			return false
		}
	}
	return true
}

// offset is the plane's constant in the scenario xi, before its free columns are completed.
func (p *plane) offset(xi []float64) float64 {
	sum := p.constant
	for _, t := range p.shifts {
		sum += t.coef * xi[t.parameter]
	}
	return sum
}

// cut is the plane's cut in the scenario xi, for which lower and upper give the
// bounds of each of the block's columns. It is [None] if a bound that it needs is missing.
func (c *cutter) cut(p *plane, xi []float64, lower, upper []limit) Cut {
	d := p.dual
	cut := Cut{Constant: p.offset(xi), Terms: p.slope, Ray: d.Ray, Dual: d}
	if p.separable() {
		return cut
	}
	b := c.stage.blocks[d.Block]
	price := append(c.price[:0], p.prices...)
	for _, t := range p.weights {
		price[t.at] += t.coef * xi[t.parameter]
	}
	for k, j := range b.freeColumns(d.Ray) {
		reduced := -price[k]
		if !d.Ray {
			reduced += b.columns[j].cost.at(xi)
		}
		bound := lower[j]
		if reduced < 0 {
			bound = upper[j]
		}
		switch {
		case reduced == 0:
		case bound.source != own:
			cut.Constant += c.addBound(&b.rows[bound.source], reduced, xi)
		case finite(bound.value):
			cut.Constant += reduced * bound.value
		case !p.negligible(reduced, math.Abs(price[k])):
			c.slope.take()
			return None()
		}
	}
	for _, t := range p.slope {
		c.slope.add(int32(t.Col), t.Coef)
	}
	for _, t := range p.products {
		c.slope.add(t.at, t.coef*xi[t.parameter])
	}
	cut.Terms = c.slope.take()
	return cut
}

// addBound gives the bounding row r the multiplier that takes up its column's
// reduced cost. It adds to the slope, and returns what the constant gains.
func (c *cutter) addBound(r *row, reduced float64, xi []float64) float64 {
	pi, side := reduced/r.w[0].coef.value, r.lower
	if pi < 0 {
		side = r.upper
	}
	for _, t := range r.t {
		c.slope.add(t.col, -pi*t.coef.at(xi))
	}
	return pi * side.at(xi)
}
