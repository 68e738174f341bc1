// Package assignment solves generalised assignment problems:
//
//	min  Σ cost_o y_o + Σ penalty_b over_b
//	     Σ y_o = 1 over the options o of each item,
//	     Σ weight_o y_o ≤ capacity_b + over_b over the options of each bin b,
//
// with y binary and over ≥ 0 only where a bin has such a slack. An option need
// not be in a bin. Covering and packing rows are assignment rows too.
//
// LP bounds are weak here when capacity is tight. So the search takes the Lagrangian
// relaxation of the assignment rows instead and solves each knapsack exactly, which
// gives a far stronger bound. A local search turns its solutions into feasible ones.
package assignment

import (
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/sparse"
)

const (
	// maxUnits is the largest capacity that a knapsack's table resolves exactly,
	// and scaledUnits the resolution for larger or fractional weights.
	maxUnits, scaledUnits = 1000, 250
	// maxRows is the count of items and bins up to which the root's LP can have a dense inverse.
	maxRows = 1000
	// fitSlack is the excess that a bin lets pass: mip.Tolerance, less a margin for rounding.
	fitSlack = 0.999 * mip.Tolerance
)

// option is one way to place an item. The bin after the last is the outside, which has no limit.
type option struct {
	cost, weight float64
	item, bin    int32
	// column is -1 for the option of setting none of the item's columns.
	column int32
	// units is the weight as the bin's table counts it, rounded down.
	units int32
}

type bin struct {
	capacity float64
	// penalty is the cost of a unit over capacity, and +Inf where none is allowed.
	penalty float64
	// scale is the count of units in a weight of 1.
	scale float64
}

// slack is the overflow column of a row.
type slack struct {
	row, column int
	coef, side  float64
}

// model is a program seen as items, options and bins.
type model struct {
	p     *sparse.Program
	items int
	bins  []bin
	// options is sorted by bin. An item has at most one outside.
	options []option
	slacks  []slack
	// coverable says that every bin is hard with whole weights, so that what they cannot hold is known.
	coverable bool
	// scaled says that some bin's table rounds its weights.
	scaled bool
	// ceiling is well above the cost of any solution, so a bound beyond it proves that there is none.
	ceiling float64

	// itemOf is each column's item or -1, and placed says that it has been seen in a knapsack.
	itemOf            []int32
	placed, assigning []bool
	// outside has each item's cheapest option that is in no bin.
	outside []option
	dearest []float64
}

func (m *model) outsideBin() int32 { return int32(len(m.bins)) }

func (m *model) binary(j int32) bool {
	return m.p.Integer[j] && m.p.Lower[j] == 0 && m.p.Upper[j] == 1
}

// read reports whether p has the structure, and if so takes it in.
func (m *model) read(p *sparse.Program) bool {
	m.p, m.items, m.coverable, m.scaled = p, 0, true, false
	m.bins, m.options, m.slacks, m.outside = m.bins[:0], m.options[:0], m.slacks[:0], m.outside[:0]
	m.itemOf = sparse.Zeroed(m.itemOf, p.Columns())
	m.placed = sparse.Zeroed(m.placed, p.Columns())
	m.assigning = sparse.Zeroed(m.assigning, p.Rows())
	for j := range m.itemOf {
		m.itemOf[j] = -1
	}
	// A packing row can also be read as a knapsack, so the other assignment rows go first.
	for _, required := range [...]bool{true, false} {
		for i := range m.assigning {
			if (p.RowLower[i] == 1) == required && m.isAssignment(i) {
				m.assigning[i] = true
				cols, _ := p.Row(i)
				m.addItem(!required, cols...)
			}
		}
	}
	for j := range int32(p.Columns()) {
		if m.itemOf[j] < 0 && m.binary(j) {
			m.addItem(true, j)
		}
	}
	if m.items > maxRows {
		return false
	}
	for i, assigning := range m.assigning {
		if !assigning && (m.items+len(m.bins) == maxRows || !m.readKnapsack(i)) {
			return false
		}
	}
	for j, placed := range m.placed {
		if !placed {
			if m.itemOf[j] < 0 {
				return false
			}
			m.offerOutside(int32(j), p.Cost[j])
		}
	}
	m.dropDominated()
	m.setCeiling()
	return true
}

func (m *model) isAssignment(i int) bool {
	lower, upper := m.p.RowLower[i], m.p.RowUpper[i]
	covering := lower == 1 && upper > 1
	if !covering && (upper != 1 || lower != 1 && lower > 0) {
		return false
	}
	cols, coefs := m.p.Row(i)
	for k, j := range cols {
		// With no negative cost, nothing is gained by covering twice.
		if coefs[k] != 1 || !m.binary(j) || m.itemOf[j] >= 0 || covering && m.p.Cost[j] < 0 {
			return false
		}
	}
	return true
}

func (m *model) addItem(optional bool, cols ...int32) {
	none := option{cost: math.Inf(1), item: int32(m.items), column: -1}
	if optional {
		none.cost = 0
	}
	m.outside = append(m.outside, none)
	for _, j := range cols {
		m.itemOf[j] = none.item
	}
	m.items++
}

func (m *model) offerOutside(j int32, cost float64) {
	o := &m.outside[m.itemOf[j]]
	if cost < o.cost {
		o.cost, o.column = cost, j
	}
}

// isOverflow reports whether column j is continuous, from 0 upwards, and costs something.
func (m *model) isOverflow(j int32) bool {
	return !m.p.Integer[j] && m.p.Lower[j] == 0 && math.IsInf(m.p.Upper[j], 1) && m.p.Cost[j] > 0
}

func (m *model) readKnapsack(i int) bool {
	p := m.p
	sign, side := 1.0, p.RowUpper[i]
	if math.IsInf(side, 1) {
		sign, side = -1, p.RowLower[i]
	} else if !math.IsInf(p.RowLower[i], -1) {
		return false
	}
	b, from := bin{capacity: sign * side, penalty: math.Inf(1), scale: 1}, len(m.options)
	whole, heaviest := true, 0.0
	cols, coefs := p.Row(i)
	for k, j := range cols {
		weight := sign * coefs[k]
		switch {
		case m.placed[j]:
			return false
		case weight > 0 && m.itemOf[j] >= 0:
			o := option{cost: p.Cost[j], weight: weight, item: m.itemOf[j], bin: m.outsideBin(), column: j}
			m.options = append(m.options, o)
			whole, heaviest = whole && sparse.Whole(weight), max(heaviest, weight)
		case weight < 0 && math.IsInf(b.penalty, 1) && m.isOverflow(j):
			b.penalty = -p.Cost[j] / weight
			m.slacks = append(m.slacks, slack{i, int(j), coefs[k], side})
		default:
			return false
		}
		m.placed[j] = true
	}
	hard := math.IsInf(b.penalty, 1)
	if b.capacity == 0 && !hard {
		// Every unit overflows, so the options do not compete.
		for _, o := range m.options[from:] {
			m.offerOutside(o.column, o.cost+b.penalty*o.weight)
		}
		m.options = m.options[:from]
		return true
	}
	span := max(b.capacity, heaviest)
	if !whole || span > maxUnits {
		b.scale, m.scaled = scaledUnits/span, true
	}
	for k := range m.options[from:] {
		o := &m.options[from+k]
		o.units = int32(o.weight * b.scale)
	}
	m.coverable = m.coverable && hard && !m.scaled
	m.bins = append(m.bins, b)
	return b.scale > 0 && b.capacity < math.Inf(1)
}

// dropDominated removes the options that cost as much as the outside, and adds the outside's.
func (m *model) dropDominated() {
	kept := m.options[:0]
	for _, o := range m.options {
		if o.cost < m.outside[o.item].cost {
			kept = append(kept, o)
		}
	}
	for _, o := range m.outside {
		o.bin = m.outsideBin()
		if !math.IsInf(o.cost, 1) {
			kept = append(kept, o)
		}
	}
	m.options = kept
}

func (m *model) setCeiling() {
	most := 0.0
	for _, b := range m.bins {
		if b.capacity < 0 && !math.IsInf(b.penalty, 1) {
			most -= b.penalty * b.capacity
		}
	}
	m.dearest = sparse.Zeroed(m.dearest, m.items)
	for _, o := range m.options {
		cost := math.Abs(o.cost)
		if o.bin != m.outsideBin() && !math.IsInf(m.bins[o.bin].penalty, 1) {
			cost += m.bins[o.bin].penalty * o.weight
		}
		if cost > m.dearest[o.item] {
			most, m.dearest[o.item] = most+cost-m.dearest[o.item], cost
		}
	}
	m.ceiling = m.p.Offset + 2*most + 1
}

// write turns each item's option into the program's columns.
func (m *model) write(y []float64, chosen []int32) {
	for _, o := range chosen {
		j := m.options[o].column
		if j >= 0 {
			y[j] = 1
		}
	}
	for _, s := range m.slacks {
		cols, coefs := m.p.Row(s.row)
		activity := 0.0
		for k, j := range cols {
			activity += coefs[k] * y[j]
		}
		y[s.column] = max(0, (s.side-activity)/s.coef)
	}
}
