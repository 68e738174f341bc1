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
	// broken counts the rows that x breaks.
	broken int
	// t and linear are those of valued, which differs from x only in the columns
	// in stale. An infeasible move that is taken back so never touches them.
	valued, t []float64
	linear    float64
	stale     []int
	isStale   []bool
}

func (s *search) newPoint(x []float64) *point {
	p := &point{search: s, x: slices.Clone(x), valued: slices.Clone(x), t: s.surface.project(x), linear: s.surface.linear(x), isStale: make([]bool, len(x))}
	for _, row := range s.stage.Rows {
		a := mip.Activity(row, x)
		if p.activity = append(p.activity, a); !meets(row, a, a) {
			p.broken++
		}
	}
	s.meter.Spend(float64(len(x))*vectorWork(s.surface.units) + work.Operation*float64(s.stage.nonzeros))
	return p
}

func (p *point) set(i int, v float64) {
	step := v - p.x[i]
	p.x[i] = v
	if !p.isStale[i] {
		p.isStale[i], p.stale = true, append(p.stale, i)
	}
	for _, e := range p.stage.entries[i] {
		row, before := &p.stage.Rows[e.row], p.activity[e.row]
		after, lower, upper := before+e.coef*step, row.Lower-rowSlack, row.Upper+rowSlack
		p.activity[e.row] = after
		if before < lower || before > upper {
			p.broken--
		}
		if after < lower || after > upper {
			p.broken++
		}
	}
	p.meter.Spend(callWork + entryWork*float64(len(p.stage.entries[i])))
}

// value is the objective at x.
func (p *point) value() float64 {
	f := p.surface
	for _, i := range p.stale {
		if step := p.x[i] - p.valued[i]; step != 0 {
			floats.AddScaled(p.t, step, f.columns[i])
			p.linear += step * f.cost[i]
		}
		p.valued[i], p.isStale[i] = p.x[i], false
	}
	p.stale = p.stale[:0]
	p.meter.Spend(f.work)
	return p.linear + f.outer.value(p.t)
}
