package decide

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/neural/formulate"
)

// surface is the surrogate objective in the form
//
//	offset + cost·x + outer(t),  t = Σ_i x_i · columns[i].
//
// Moving one variable moves t by one column, so searches keep t and not x alone.
type surface struct {
	offset  float64
	cost    []float64
	columns [][]float64
	outer   outer
	// ridge is set when the head collapses over its contexts.
	ridge *ridge
	// margin is the most by which the surface lies below the surrogate. It is 0
	// unless the surface is coarse.
	margin float64
	// units is the length of t, and work that of valuing one point.
	units int
	work  float64
}

// outer is the nonlinear part of a surface.
type outer interface {
	value(t []float64) float64
	// touch sets the lines' slopes to a gradient at t.
	touch(t []float64, l *lines)
	// relax makes the lines' sum a lower bound on the box from low to high. The
	// lines come from touch, or from a box that holds this one.
	relax(low, high []float64, l *lines)
	// tighten tilts relaxed lines to raise their sum at t by about need, and keeps
	// them valid. It reports false if it cannot.
	tighten(t, low, high []float64, need float64, l *lines) bool
}

// lines is the affine function Σ_j slope[j]·t_j + offset[j].
type lines struct {
	slope, offset []float64
	// loose is about how much a bound gains when t_j's range shrinks by one.
	loose []float64
}

func newLines(units int) lines {
	return lines{make([]float64, units), make([]float64, units), make([]float64, units)}
}

// newSurface may make a coarse surface if allowed, where there are many contexts.
func newSurface(st *stage, h *formulate.Head, coarse bool) *surface {
	f := &surface{offset: st.Offset}
	for _, c := range st.Columns {
		f.cost = append(f.cost, c.Cost)
	}
	rows := h.Decision
	if h.Shallow() && h.Risk.Neutral() {
		f.collapse(h, st, coarse && len(h.Bias) > 4*bins)
		rows = f.ridge.rows
	} else {
		l := newLayered(h)
		f.outer, f.work = l, l.work()
	}
	f.units = len(rows)
	f.work += 2 * vectorWork(f.units)
	for i := range st.Columns {
		column := make([]float64, len(rows))
		for j, row := range rows {
			column[j] = row[i]
		}
		f.columns = append(f.columns, column)
	}
	return f
}

// project returns t for the decision x.
func (f *surface) project(x []float64) []float64 {
	t := make([]float64, f.units)
	for i, v := range x {
		if v != 0 {
			floats.AddScaled(t, v, f.columns[i])
		}
	}
	return t
}

func (f *surface) linear(x []float64) float64 { return f.offset + floats.Dot(f.cost, x) }

// at is the objective at x.
func (f *surface) at(x []float64) float64 { return f.linear(x) + f.outer.value(f.project(x)) }

// size is the largest that the linear terms can be within the stage's bounds.
func (f *surface) size(st *stage) float64 {
	size := math.Abs(f.offset)
	for i, c := range f.cost {
		size += math.Abs(c) * max(-st.lower[i], st.upper[i])
	}
	return size
}

// ranges bounds t over a box.
func (f *surface) ranges(lower, upper []float64) (low, high []float64) {
	low = f.project(lower)
	high = slices.Clone(low)
	for i, column := range f.columns {
		for j := 0; j < len(column) && upper[i] > lower[i]; j++ {
			if reach := column[j] * (upper[i] - lower[i]); reach < 0 {
				low[j] += reach
			} else {
				high[j] += reach
			}
		}
	}
	return low, high
}
