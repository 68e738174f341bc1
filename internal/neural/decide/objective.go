package decide

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/neural/formulate"
)

// objective is the surrogate in the form
//
//	offset + cost·x + outer(t),  t = Σ_i x_i · columns[i].
//
// Moving one variable moves t by one column, so searches keep t and not x alone.
type objective struct {
	offset    float64
	cost      []float64
	columns   [][]float64
	nonlinear nonlinear
	// ridge is set when the head has been aggregated over its contexts.
	ridge *ridge
	// margin is the most by which the objective lies below the surrogate. It is 0
	// unless the knots are binned.
	margin float64
	// units is the length of t, and work that of valuing one point.
	units int
	work  float64
}

// nonlinear is the nonlinear part of an objective.
type nonlinear interface {
	value(t []float64) float64
	// linearize sets the lines' slopes to a gradient at t.
	linearize(t []float64, l *lines)
	// relax makes the lines' sum a lower bound on the box from low to high. The
	// lines come from linearize, or from a box that holds this one.
	relax(low, high []float64, l *lines)
	// tighten adjusts relaxed lines to raise their sum at t by about need, and keeps
	// them valid. It reports false if it cannot.
	tighten(t, low, high []float64, need float64, l *lines) bool
}

// lines is the affine function Σ_j slope[j]·t_j + offset[j].
type lines struct {
	slope, offset []float64
	// gapRate is about how much a bound gains when t_j's range shrinks by one.
	gapRate []float64
}

func newLines(units int) lines {
	return lines{make([]float64, units), make([]float64, units), make([]float64, units)}
}

// newObjective bins the knots if that is allowed and there are many contexts.
func newObjective(st *stage, h *formulate.Head, binned bool) *objective {
	f := &objective{offset: st.Offset}
	for _, c := range st.Columns {
		f.cost = append(f.cost, c.Cost)
	}
	rows := h.Decision
	if h.Shallow() && h.Risk.Neutral() {
		f.aggregate(h, st, binned && len(h.Bias) > 4*bins)
		rows = f.ridge.rows
	} else {
		l := newLayered(h)
		f.nonlinear, f.work = l, l.work()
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
func (f *objective) project(x []float64) []float64 {
	t := make([]float64, f.units)
	for i, v := range x {
		if v != 0 {
			floats.AddScaled(t, v, f.columns[i])
		}
	}
	return t
}

func (f *objective) linear(x []float64) float64 { return f.offset + floats.Dot(f.cost, x) }

// at is the objective at x.
func (f *objective) at(x []float64) float64 { return f.linear(x) + f.nonlinear.value(f.project(x)) }

// size is the largest that the linear terms can be within the stage's bounds.
func (f *objective) size(st *stage) float64 {
	size := math.Abs(f.offset)
	for i, c := range f.cost {
		size += math.Abs(c) * max(-st.lower[i], st.upper[i])
	}
	return size
}

// ranges bounds t over a box.
func (f *objective) ranges(lower, upper []float64) (low, high []float64) {
	low = f.project(lower)
	high = slices.Clone(low)
	for i, column := range f.columns {
		for j := 0; j < len(column) && upper[i] > lower[i]; j++ {
			reach := column[j] * (upper[i] - lower[i])
			if reach < 0 {
				low[j] += reach
			} else {
				high[j] += reach
			}
		}
	}
	return low, high
}
