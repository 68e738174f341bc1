package region

import (
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// worthwhileShare is the least part of a continuous column's range that a new
// bound must cut off. Without it two rows could shave each other for ever.
const worthwhileShare = 0.05

// domains narrows the finite bounds of a model's columns as some are fixed, by
// what each row then leaves room for.
type domains struct {
	model        *mip.Model
	lower, upper []float64
	// least and most are the range of each row's activity over the bounds, and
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

func newDomains(m *mip.Model) *domains {
	n, rows := len(m.Columns), len(m.Rows)
	d := &domains{
		model: m, lower: make([]float64, n), upper: make([]float64, n), rowsOf: make([][]entry, n),
		least: make([]float64, rows), most: make([]float64, rows), reach: make([]float64, rows), queued: make([]bool, rows),
	}
	for i, r := range m.Rows {
		for _, t := range r.Terms {
			if c := m.Columns[t.Col]; t.Coef != 0 {
				d.rowsOf[t.Col] = append(d.rowsOf[t.Col], entry{i, t.Coef})
				d.reach[i] = max(d.reach[i], math.Abs(t.Coef)*(c.Upper-c.Lower))
			}
		}
	}
	return d
}

// reset frees every column. It reports false if the rows alone cannot hold.
func (d *domains) reset() bool {
	for j, c := range d.model.Columns {
		d.lower[j], d.upper[j] = c.Lower, c.Upper
	}
	for i, r := range d.model.Rows {
		d.least[i], d.most[i] = activityRange(d.model, r)
		d.enqueue(i)
	}
	d.trail = d.trail[:0]
	return d.propagate()
}

// activityRange is the least and the most that a row can come to within m's finite bounds.
func activityRange(m *mip.Model, r mip.Row) (least, most float64) {
	for _, t := range r.Terms {
		a, b := t.Coef*m.Columns[t.Col].Lower, t.Coef*m.Columns[t.Col].Upper
		least, most = least+min(a, b), most+max(a, b)
	}
	return least, most
}

// fix sets column j to v. If that breaks a row it changes nothing and reports false.
func (d *domains) fix(j int, v float64) bool {
	if v < d.lower[j] || v > d.upper[j] {
		return false
	}
	mark := len(d.trail)
	d.narrow(j, v, v)
	if d.propagate() {
		return true
	}
	for len(d.trail) > mark {
		last := d.trail[len(d.trail)-1]
		d.trail = d.trail[:len(d.trail)-1]
		d.set(last.col, last.lower, last.upper)
	}
	return false
}

func (d *domains) set(j int, lower, upper float64) {
	rise, fall := lower-d.lower[j], upper-d.upper[j]
	d.lower[j], d.upper[j] = lower, upper
	for _, e := range d.rowsOf[j] {
		if e.coef > 0 {
			d.least[e.row] += e.coef * rise
			d.most[e.row] += e.coef * fall
		} else {
			d.least[e.row] += e.coef * fall
			d.most[e.row] += e.coef * rise
		}
	}
}

func (d *domains) narrow(j int, lower, upper float64) {
	if lower == d.lower[j] && upper == d.upper[j] {
		return
	}
	d.trail = append(d.trail, change{j, d.lower[j], d.upper[j]})
	d.set(j, lower, upper)
	for _, e := range d.rowsOf[j] {
		d.enqueue(e.row)
	}
}

func (d *domains) enqueue(row int) {
	if !d.queued[row] {
		d.queued[row] = true
		d.pending = append(d.pending, row)
	}
}

func (d *domains) propagate() bool {
	ok := true
	for len(d.pending) > 0 {
		row := d.pending[len(d.pending)-1]
		d.pending = d.pending[:len(d.pending)-1]
		d.queued[row] = false
		ok = ok && d.tighten(row)
	}
	return ok
}

// tighten narrows the columns of one row to the room that the others leave.
func (d *domains) tighten(row int) bool {
	r := d.model.Rows[row]
	above, below := r.Upper-d.least[row], d.most[row]-r.Lower
	if min(above, below) < -mip.Tolerance {
		return false
	}
	if min(above, below) >= d.reach[row] {
		return true
	}
	above, below = max(above, 0), max(below, 0)
	for _, t := range r.Terms {
		j, size := t.Col, math.Abs(t.Coef)
		width := d.upper[j] - d.lower[j]
		if size*width <= min(above, below) {
			continue
		}
		up, down := above/size, below/size
		if t.Coef < 0 {
			up, down = down, up
		}
		c := wholeBounds(mip.Column{
			Lower: max(d.lower[j], d.upper[j]-down), Upper: min(d.upper[j], d.lower[j]+up), Integer: d.model.Columns[j].Integer,
		})
		if c.Lower > c.Upper+mip.Tolerance {
			return false
		}
		if cutOff := width - (c.Upper - c.Lower); cutOff > mip.Tolerance && (c.Integer || cutOff > worthwhileShare*width) {
			d.narrow(j, min(c.Lower, c.Upper), c.Upper)
		}
	}
	return true
}
