package domain

import (
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// Dive fixes the columns of a bounded linear model one at a time, and propagates
// each step. It updates the rows' activities as bounds change, so a step costs
// only the rows that it brings near their sides.
type Dive struct {
	Box
	model *mip.Model
	// least and most are the range of each row's activity over the box, and
	// reach the most that any one of its columns can move it.
	least, most, reach []float64
	rowsOf             [][]entry
	trail              []change
	pending            []int
	queued             []bool
}

type entry struct {
	row  int
	coef float64
}

// change holds a column's bounds from before they were narrowed.
type change struct {
	col          int
	lower, upper float64
}

// NewDive returns a dive on m, whose integer columns have whole bounds. Reset starts it.
func NewDive(m *mip.Model) *Dive {
	rows := len(m.Rows)
	d := &Dive{
		Box: Of(m.Columns), model: m, rowsOf: make([][]entry, len(m.Columns)), queued: make([]bool, rows),
		least: make([]float64, rows), most: make([]float64, rows), reach: make([]float64, rows),
	}
	for i, r := range m.Rows {
		for _, t := range r.Terms {
			if t.Coef != 0 {
				d.rowsOf[t.Col] = append(d.rowsOf[t.Col], entry{i, t.Coef})
				d.reach[i] = max(d.reach[i], math.Abs(t.Coef)*d.Width(t.Col))
			}
		}
	}
	return d
}

// Reset frees every column. It reports false if the rows alone cannot hold.
func (d *Dive) Reset() bool {
	for j, c := range d.model.Columns {
		d.Lower[j], d.Upper[j] = c.Lower, c.Upper
	}
	for i, r := range d.model.Rows {
		least, most := d.Activity(r)
		d.least[i], d.most[i] = least.Value(), most.Value()
		d.enqueue(i)
	}
	d.trail = d.trail[:0]
	return d.settle()
}

// Fix sets column j to v. If that breaks a row it changes nothing and reports false.
func (d *Dive) Fix(j int, v float64) bool {
	if v < d.Lower[j] || v > d.Upper[j] {
		return false
	}
	if d.Width(j) == 0 {
		return true
	}
	mark := len(d.trail)
	old := change{j, d.Lower[j], d.Upper[j]}
	d.Lower[j], d.Upper[j] = v, v
	d.record(old)
	if d.settle() {
		return true
	}
	for len(d.trail) > mark {
		last := d.trail[len(d.trail)-1]
		d.trail = d.trail[:len(d.trail)-1]
		narrowed := change{last.col, d.Lower[last.col], d.Upper[last.col]}
		d.Lower[last.col], d.Upper[last.col] = last.lower, last.upper
		d.shiftActivities(narrowed)
	}
	return false
}

// record follows up a column whose bounds have just been narrowed from the old ones.
func (d *Dive) record(old change) {
	d.trail = append(d.trail, old)
	d.shiftActivities(old)
	for _, e := range d.rowsOf[old.col] {
		d.enqueue(e.row)
	}
}

func (d *Dive) shiftActivities(old change) {
	rise, fall := d.Lower[old.col]-old.lower, d.Upper[old.col]-old.upper
	for _, e := range d.rowsOf[old.col] {
		if e.coef > 0 {
			d.least[e.row] += e.coef * rise
			d.most[e.row] += e.coef * fall
		} else {
			d.least[e.row] += e.coef * fall
			d.most[e.row] += e.coef * rise
		}
	}
}

func (d *Dive) enqueue(row int) {
	if !d.queued[row] {
		d.queued[row] = true
		d.pending = append(d.pending, row)
	}
}

// settle propagates the pending rows, and reports whether all can hold.
func (d *Dive) settle() bool {
	ok := true
	for len(d.pending) > 0 {
		row := d.pending[len(d.pending)-1]
		d.pending = d.pending[:len(d.pending)-1]
		d.queued[row] = false
		ok = ok && d.narrowRow(row)
	}
	return ok
}

func (d *Dive) narrowRow(i int) bool {
	r := d.model.Rows[i]
	room := min(r.Upper-d.least[i], d.most[i]-r.Lower)
	if room < -mip.Tolerance {
		return false
	}
	if room >= d.reach[i] {
		return true
	}
	for _, t := range r.Terms {
		// A term whose whole range is within the tolerance could shrink for ever.
		if math.Abs(t.Coef)*d.Width(t.Col) <= max(room, mip.Tolerance) {
			continue
		}
		old := change{t.Col, d.Lower[t.Col], d.Upper[t.Col]}
		lower, upper := d.Implied(r, t, End{sum: d.least[i]}, End{sum: d.most[i]})
		if d.Narrow(t.Col, lower, upper) {
			d.record(old)
		}
	}
	return true
}
