package scale

import (
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/domain"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

const (
	// cancellation is the share of its terms below which a difference is rounding error.
	cancellation = 1e-13
	// smoothingSweeps even out the estimates of columns that were reached by one row first.
	smoothingSweeps = 2
)

// bits is about log₂|v|, and is exact at powers of two. Unlike math.Log2 it gives
// the same digits on every processor. All sizes in this package are in bits.
func bits(v float64) float64 {
	switch {
	case v == 0:
		return math.Inf(-1)
	case math.IsInf(v, 0):
		return math.Inf(1)
	}
	fraction, exponent := math.Frexp(math.Abs(v))
	return float64(exponent-2) + 2*fraction
}

// link is a term or product of a row, seen from its continuous column.
type link struct {
	row, column int32
	// partner is the other continuous factor of a product, or -1.
	partner int32
	coef    float64 // in bits
}

// node is a row or a continuous column.
type node struct {
	links []link
	// size is the estimate, once known. That of an anchored node is never revised.
	size            float64
	known, anchored bool
	// least and most bracket a column's size, by its implied bounds.
	least, most float64
	// part numbers the connected part of the model that the node is in, from 1.
	part int
}

// magnitudes estimates how large each continuous column and each row is in a
// solution, on the principle that the terms of a row are of the row's own size.
//
// That fixes sizes only relative to one another, so they spread from anchors. Large
// sides, bounds and coefficients of integers often stand for "no limit", and small
// ones for "above zero". So each connected part takes the first of these that it has:
//
//  1. its random sides and bounds, which are data;
//  2. its sides that exclude zero, and the bounds of its products' factors;
//  3. the tightest of its limits.
type magnitudes struct {
	*typical
	box           domain.Box
	rows, columns []node
	parts         int
}

func newMagnitudes(t *typical) *magnitudes {
	m := &magnitudes{typical: t}
	if mip.Integers(t.Columns) == len(t.Columns) {
		return m // there is nothing to estimate, and rows and columns stay empty
	}
	m.box = domain.Of(t.Columns)
	m.box.Propagate(t.Rows)
	m.connect()
	m.anchorAtData()
	m.anchorAtDemands()
	m.anchorAtLimits()
	for j := range m.columns {
		c := &m.columns[j]
		c.size = min(max(c.size, c.least), c.most)
	}
	for i := range m.rows {
		m.sizeByLargestTerm(&m.rows[i])
	}
	return m
}

// connect builds the graph of rows and continuous columns.
func (m *magnitudes) connect() {
	m.rows, m.columns = make([]node, len(m.Rows)), make([]node, len(m.Columns))
	for i, r := range m.Rows {
		for _, t := range r.Terms {
			m.addLink(i, t.Col, -1, t.Coef)
		}
		for _, q := range r.Products {
			m.addLink(i, q.A, q.B, q.Coef)
			m.addLink(i, q.B, q.A, q.Coef)
		}
	}
	for j, c := range m.Columns {
		n := &m.columns[j]
		n.least = bits(min(max(0, c.Lower), c.Upper))
		n.most = bits(max(-m.box.Lower[j], m.box.Upper[j]))
		if m.box.Width(j) <= 0 {
			// The typical scenario may fix a column that others leave free.
			n.most = bits(max(-c.Lower, c.Upper))
		}
		if math.IsInf(n.most, -1) {
			n.most = math.Inf(1)
		}
	}
}

func (m *magnitudes) addLink(row, column, partner int, coef float64) {
	if coef == 0 || m.Columns[column].Integer {
		return
	}
	if partner >= 0 && m.Columns[partner].Integer {
		partner = -1
	}
	l := link{row: int32(row), column: int32(column), partner: int32(partner), coef: bits(coef)}
	m.rows[row].links = append(m.rows[row].links, l)
	m.columns[column].links = append(m.columns[column].links, l)
}

// sides looks at what row i leaves to its continuous terms, with its integers at
// zero and at their least helpful within one step. It returns the smallest such
// side but 0, and the largest that 0 does not meet. They are +Inf and -Inf if there is none.
func (m *magnitudes) sides(i int) (smallest, demand float64) {
	r := m.Rows[i]
	var least, most float64
	for _, t := range r.Terms {
		c := m.Columns[t.Col]
		if c.Integer {
			rest := min(max(0, c.Lower), c.Upper)
			low, high := domain.Product(max(rest-1, c.Lower), min(rest+1, c.Upper), t.Coef, t.Coef)
			least += low
			most += high
		}
	}
	smallest, demand = math.Inf(1), math.Inf(-1)
	look := func(side, integers float64) {
		if math.IsInf(side, 0) {
			return
		}
		if side != 0 {
			smallest = min(smallest, bits(side))
		}
		left := side - integers
		if math.Abs(left) > cancellation*math.Abs(side) {
			smallest = min(smallest, bits(left))
			if left > 0 {
				demand = max(demand, bits(left))
			}
		}
	}
	look(r.Lower, least)
	look(-r.Upper, -most)
	return smallest, demand
}

func (n *node) anchor(size float64) {
	if !n.known && !math.IsInf(size, 0) {
		n.size, n.known, n.anchored = size, true, true
	}
}

func (m *magnitudes) anchorAtData() {
	for i, random := range m.randomSide {
		if random {
			smallest, _ := m.sides(i)
			m.rows[i].anchor(smallest)
		}
	}
	for j, random := range m.randomBound {
		c := &m.columns[j]
		if random && math.IsInf(c.least, 0) {
			c.anchor(c.most)
		} else if random {
			c.anchor(c.least)
		}
	}
	m.spreadAll()
}

func (m *magnitudes) anchorAtDemands() {
	// A row with one continuous column is only a bound, and often says "above zero".
	for i := range m.rows {
		r := &m.rows[i]
		if !r.known && len(r.links) > 1 {
			_, demand := m.sides(i)
			r.anchor(demand)
		}
	}
	m.spreadAll()
	for _, q := range m.allProducts() {
		m.columns[q.A].anchor(m.columns[q.A].most)
		m.columns[q.B].anchor(m.columns[q.B].most)
	}
	m.spreadAll()
}

// anchorAtLimits sizes each remaining part relative to one of its columns, and
// then makes it as large as its tightest limit allows.
func (m *magnitudes) anchorAtLimits() {
	for j := range m.columns {
		if m.columns[j].part != 0 || m.Columns[j].Integer {
			continue
		}
		rows, columns := m.collectPart(j)
		if m.columns[j].known {
			continue
		}
		m.columns[j].anchor(0)
		m.spread(nil, []int32{int32(j)}, false)
		shift := math.Inf(1)
		for _, k := range columns {
			shift = min(shift, m.columns[k].most-m.columns[k].size)
		}
		for _, i := range rows {
			smallest, _ := m.sides(int(i))
			shift = min(shift, smallest-m.rows[i].size)
		}
		if math.IsInf(shift, 1) {
			continue
		}
		for _, k := range columns {
			m.columns[k].size += shift
		}
	}
}

// collectPart numbers the part that column j is in, and lists it.
func (m *magnitudes) collectPart(j int) (rows, columns []int32) {
	m.parts++
	m.columns[j].part = m.parts
	columns = []int32{int32(j)}
	for next := 0; next < len(columns); next++ {
		for _, l := range m.columns[columns[next]].links {
			r := &m.rows[l.row]
			if r.part != 0 {
				continue
			}
			r.part = m.parts
			rows = append(rows, l.row)
			for _, other := range r.links {
				c := &m.columns[other.column]
				if c.part == 0 {
					c.part = m.parts
					columns = append(columns, other.column)
				}
			}
		}
	}
	return rows, columns
}

// spreadAll spreads from every anchor.
func (m *magnitudes) spreadAll() {
	anchors := func(nodes []node) (list []int32) {
		for k, n := range nodes {
			if n.anchored {
				list = append(list, int32(k))
			}
		}
		return list
	}
	m.spread(anchors(m.rows), anchors(m.columns), true)
}

// spread sizes, breadth first, what can be reached from the given known nodes.
// Under capped no column exceeds its bounds.
func (m *magnitudes) spread(rows, columns []int32, capped bool) {
	oldRows, oldColumns := len(rows), len(columns)
	for nextRow, nextColumn := 0, 0; nextRow < len(rows) || nextColumn < len(columns); {
		for ; nextRow < len(rows); nextRow++ {
			for _, l := range m.rows[rows[nextRow]].links {
				c := &m.columns[l.column]
				if !c.known {
					m.sizeColumn(c, capped)
					columns = append(columns, l.column)
				}
			}
		}
		for ; nextColumn < len(columns); nextColumn++ {
			for _, l := range m.columns[columns[nextColumn]].links {
				r := &m.rows[l.row]
				if !r.known {
					m.sizeRow(r)
					rows = append(rows, l.row)
				}
			}
		}
	}
	for range smoothingSweeps {
		for _, j := range columns[oldColumns:] {
			m.sizeColumn(&m.columns[j], capped)
		}
		for _, i := range rows[oldRows:] {
			m.sizeRow(&m.rows[i])
		}
	}
}

// guess is column j's size if that is known, or else its bound if it has one.
func (m *magnitudes) guess(j int32) float64 {
	c := &m.columns[j]
	if c.known || math.IsInf(c.most, 1) {
		return c.size
	}
	return c.most
}

func (m *magnitudes) termSize(l link) float64 {
	size := l.coef + m.guess(l.column)
	if l.partner >= 0 {
		size += m.guess(l.partner)
	}
	return size
}

// sizeColumn takes the geometric mean of what the column's known rows suggest.
func (m *magnitudes) sizeColumn(c *node, capped bool) {
	var sum, count float64
	for _, l := range c.links {
		r := &m.rows[l.row]
		if !r.known {
			continue
		}
		miss := r.size - m.termSize(l)
		if l.partner == l.column || l.partner >= 0 && !m.columns[l.partner].known {
			miss /= 2 // the other factor makes up the rest
		}
		sum += m.guess(l.column) + miss
		count++
	}
	c.size, c.known = sum/count, true
	if capped {
		c.size = min(c.size, c.most)
	}
}

// sizeRow takes the geometric mean of the row's known terms.
func (m *magnitudes) sizeRow(r *node) {
	var sum, count float64
	for _, l := range r.links {
		if m.columns[l.column].known {
			sum += m.termSize(l)
			count++
		}
	}
	r.size, r.known = sum/count, true
}

// sizeByLargestTerm settles a row's size, now that those of the columns are final.
func (m *magnitudes) sizeByLargestTerm(r *node) {
	largest := math.Inf(-1)
	for _, l := range r.links {
		largest = max(largest, m.termSize(l))
	}
	if r.anchored {
		largest = min(largest, r.size)
	}
	r.size = largest
}
