package decide

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
)

// entryWork is the work of updating one row for one variable.
const entryWork = 3 * work.Operation

// point is a decision with running sums, so that changing one variable is cheap.
type point struct {
	*search
	x, activity []float64
	// violated counts the rows that x breaks.
	violated int
	// t and linear are those of evaluated, which differs from x only in the columns
	// in stale. So an infeasible move that is taken back never updates them.
	evaluated, t []float64
	linear       float64
	stale        []int
	isStale      []bool
}

func (s *search) newPoint(x []float64) *point {
	p := &point{
		search: s, x: slices.Clone(x), evaluated: slices.Clone(x),
		t: s.objective.project(x), linear: s.objective.linear(x), isStale: make([]bool, len(x)),
	}
	for _, row := range s.stage.Rows {
		a := mip.Activity(row, x)
		p.activity = append(p.activity, a)
		if !meets(row, a, a) {
			p.violated++
		}
	}
	s.meter.Spend(float64(len(x))*vectorWork(s.objective.units) + work.Operation*float64(s.stage.nonzeros))
	return p
}

func (p *point) set(i int, v float64) {
	step := v - p.x[i]
	p.x[i] = v
	if !p.isStale[i] {
		p.isStale[i] = true
		p.stale = append(p.stale, i)
	}
	for _, e := range p.stage.entries[i] {
		row := &p.stage.Rows[e.row]
		lower, upper := row.Lower-rowSlack, row.Upper+rowSlack
		before := p.activity[e.row]
		after := before + e.coef*step
		p.activity[e.row] = after
		if before < lower || before > upper {
			p.violated--
		}
		if after < lower || after > upper {
			p.violated++
		}
	}
	p.meter.Spend(callWork + entryWork*float64(len(p.stage.entries[i])))
}

// value is the objective at x.
func (p *point) value() float64 {
	f := p.objective
	for _, i := range p.stale {
		step := p.x[i] - p.evaluated[i]
		if step != 0 {
			floats.AddScaled(p.t, step, f.columns[i])
			p.linear += step * f.cost[i]
		}
		p.evaluated[i], p.isStale[i] = p.x[i], false
	}
	p.stale = p.stale[:0]
	p.meter.Spend(f.work)
	return p.linear + f.nonlinear.value(p.t)
}
