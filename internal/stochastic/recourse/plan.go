package recourse

import (
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/sparse"
)

// slot is a number of a plan that scenarios change.
type slot struct {
	at *float64
	// base is the number before the patches are added.
	base float64
	// place tells slots apart across plans.
	place uint32
	round rounding
}

// rounding says how a slot is made whole.
type rounding uint8

const (
	exact rounding = iota
	roundUp
	roundDown
)

// The arrays that a slot's place may refer to.
const (
	inOffset = iota
	inCost
	inLower
	inUpper
	inRowLower
	inRowUpper
	inValue
	inProducts
	arrays
)

// patch adds scale·ξ[parameter] to a slot.
type patch struct {
	at        *float64
	scale     float64
	parameter int32
}

// product is a bilinear term of a plan, in row or, if that is -1, in the objective.
type product struct {
	mip.Product
	row int
}

// plan is the second stage at one decision, less the columns that the decision
// fixes and the rows that it turns into bounds. A scenario only fills in its slots.
type plan struct {
	sparse.Program
	products []product
	slots    []slot
	patches  []patch
	// infeasible says that the decision fails every scenario.
	infeasible bool

	t *template
	// value has the fixed columns of both stages, and place the others' indices in the program, or -1.
	value, lower, upper []float64
	place               []int32
	// after is the position after each column's latest term, and shifts the random parts of the current row's constant.
	after  []int32
	shifts []number
}

func newPlan(t *template) *plan {
	n, rows := len(t.lower), len(t.rows)
	p := &plan{
		t: t, value: make([]float64, t.first+n), place: make([]int32, t.first+n),
		lower: make([]float64, n), upper: make([]float64, n), after: make([]int32, n),
	}
	// Slots point into these arrays, so they must never move.
	reserve := func(size int) []float64 { return make([]float64, 0, size) }
	p.Cost, p.Lower, p.Upper = reserve(n), reserve(n), reserve(n)
	p.RowLower, p.RowUpper, p.Value = reserve(rows), reserve(rows), reserve(t.monomials)
	products := 0
	for _, r := range t.rows {
		for k := len(r.monomials) - 1; k >= 0 && r.monomials[k].b >= 0; k-- {
			products++
		}
	}
	p.products = make([]product, 0, products)
	for j := range t.first {
		p.place[j] = -1
	}
	return p
}

// bind makes the plan that of the decision x.
func (p *plan) bind(x []float64) {
	t := p.t
	copy(p.value, x)
	p.Reset()
	p.products, p.slots, p.patches, p.infeasible = p.products[:0], p.slots[:0], p.patches[:0], false
	clear(p.after)
	p.addColumns()
	for i := range len(t.rows) - 1 {
		r := &t.rows[i]
		if r.single < 0 {
			p.addRow(r)
		}
	}
	p.addObjective()
	for k := range p.slots {
		p.slots[k].base = *p.slots[k].at
	}
}

func (p *plan) addColumns() {
	t := p.t
	for j, integer := range t.integer {
		p.lower[j], p.upper[j] = t.lower[j].value, t.upper[j].value
		if integer && t.lower[j].scale == 0 {
			p.lower[j] = sparse.Ceil(p.lower[j])
		}
		if integer && t.upper[j].scale == 0 {
			p.upper[j] = sparse.Floor(p.upper[j])
		}
	}
	for i := range t.rows {
		r := &t.rows[i]
		if r.single < 0 {
			continue
		}
		fixed := 0.0
		for k, m := range r.monomials {
			if k != r.single {
				fixed += m.coef.value * p.value[m.a]
			}
		}
		m := r.monomials[r.single]
		j, ok := int(m.a)-t.first, false
		p.lower[j], p.upper[j], ok = sparse.Tighten(p.lower[j], p.upper[j], t.integer[j], m.coef.value,
			r.lower.value-fixed, r.upper.value-fixed)
		p.infeasible = p.infeasible || !ok
	}
	for j, integer := range t.integer {
		// An LP keeps its columns, so that one basis serves from decision to decision.
		if !t.continuous && p.lower[j] == p.upper[j] && t.lower[j].scale == 0 && t.upper[j].scale == 0 {
			p.place[t.first+j], p.value[t.first+j] = -1, p.lower[j]
			continue
		}
		k := p.AddColumn(0, p.lower[j], p.upper[j], integer)
		p.place[t.first+j] = k
		up, down := roundings(integer)
		p.vary(&p.Lower[k], inLower, int(k), up, t.lower[j])
		p.vary(&p.Upper[k], inUpper, int(k), down, t.upper[j])
	}
}

// roundings gives the rounding of a lower and an upper limit on a quantity.
func roundings(whole bool) (lower, upper rounding) {
	if whole {
		return roundUp, roundDown
	}
	return exact, exact
}

// vary adds the random part of n to the number at, which is entry index of array.
func (p *plan) vary(at *float64, array, index int, round rounding, n number) {
	if n.scale == 0 {
		return
	}
	k := len(p.slots)
	if k == 0 || p.slots[k-1].at != at {
		p.slots = append(p.slots, slot{at: at, place: uint32(index*arrays + array), round: round})
	}
	p.patches = append(p.patches, patch{at, n.scale, n.parameter})
}

// substitute puts the fixed columns into m. Of the free columns a and b that
// remain, b or both may be -1.
func (p *plan) substitute(m *monomial) (coef number, a, b int32) {
	coef, a, b = m.coef, p.place[m.a], -1
	if a < 0 {
		coef = coef.times(p.value[m.a])
	}
	if m.b >= 0 {
		b = p.place[m.b]
		if b < 0 {
			coef = coef.times(p.value[m.b])
		}
	}
	return coef, max(a, b), min(a, b)
}

func (p *plan) addProduct(row int, coef number, a, b int32) {
	k := len(p.products)
	p.products = append(p.products, product{mip.Product{A: int(a), B: int(b), Coef: coef.value}, row})
	p.vary(&p.products[k].Coef, inProducts, k, exact, coef)
}

func (p *plan) addRow(r *templateRow) {
	row, from := p.Rows(), int32(len(p.Index))
	fixed, whole, empty := 0.0, true, true
	p.shifts = p.shifts[:0]
	for k := range r.monomials {
		coef, a, b := p.substitute(&r.monomials[k])
		switch {
		case a < 0:
			fixed += coef.value
			if coef.scale != 0 {
				p.shifts = append(p.shifts, coef.times(-1))
			}
		case b >= 0:
			p.addProduct(row, coef, a, b)
			whole, empty = false, false
		default:
			if p.after[a] <= from {
				p.AddTerm(a, 0)
				p.after[a] = int32(len(p.Index))
			}
			at := int(p.after[a] - 1)
			p.Value[at] += coef.value
			p.vary(&p.Value[at], inValue, at, exact, coef)
			whole, empty = whole && p.Integer[a] && coef.scale == 0 && sparse.Whole(coef.value), false
		}
	}
	lower, upper := r.lower.value-fixed, r.upper.value-fixed
	if empty && len(p.shifts) == 0 && r.lower.scale == 0 && r.upper.scale == 0 {
		p.infeasible = p.infeasible || lower > mip.Tolerance || upper < -mip.Tolerance
		return
	}
	p.EndRow(lower, upper)
	up, down := roundings(whole)
	p.setSide(&p.RowLower[row], inRowLower, up, r.lower)
	p.setSide(&p.RowUpper[row], inRowUpper, down, r.upper)
}

// setSide makes a side of the last row follow the scenario, or else rounds it now.
func (p *plan) setSide(at *float64, array int, round rounding, side number) {
	if math.IsInf(*at, 0) {
		return
	}
	p.vary(at, array, p.Rows()-1, round, side)
	for _, shift := range p.shifts {
		p.vary(at, array, p.Rows()-1, round, shift)
	}
	if side.scale == 0 && len(p.shifts) == 0 {
		*at = round.apply(*at)
	}
}

func (r rounding) apply(v float64) float64 {
	switch r {
	case roundUp:
		return sparse.Ceil(v)
	case roundDown:
		return sparse.Floor(v)
	default:
		return v
	}
}

func (p *plan) addObjective() {
	p.Offset = p.t.constant.value
	p.vary(&p.Offset, inOffset, 0, exact, p.t.constant)
	monomials := p.t.rows[len(p.t.rows)-1].monomials
	for k := range monomials {
		coef, a, b := p.substitute(&monomials[k])
		switch {
		case a < 0:
			p.Offset += coef.value
			p.vary(&p.Offset, inOffset, 0, exact, coef)
		case b >= 0:
			p.addProduct(-1, coef, a, b)
		default:
			p.Cost[a] += coef.value
			p.vary(&p.Cost[a], inCost, int(a), exact, coef)
		}
	}
}

// fill sets the slots for the scenario xi.
func (p *plan) fill(xi []float64) {
	for _, s := range p.slots {
		*s.at = s.base
	}
	for _, q := range p.patches {
		*q.at += q.scale * xi[q.parameter]
	}
	for _, s := range p.slots {
		if s.round != exact {
			*s.at = s.round.apply(*s.at)
		}
	}
}

// model is the filled plan, products included.
func (p *plan) model() *mip.Model {
	m := p.Model()
	for _, q := range p.products {
		if q.row < 0 {
			m.Products = append(m.Products, q.Product)
		} else {
			m.Rows[q.row].Products = append(m.Rows[q.row].Products, q.Product)
		}
	}
	return m
}

// expand turns a solution of the plan into one of the whole second stage.
func (p *plan) expand(y []float64) []float64 {
	full := slices.Clone(p.value[p.t.first:])
	for j, place := range p.place[p.t.first:] {
		if place >= 0 {
			full[j] = y[place]
		}
	}
	return full
}
