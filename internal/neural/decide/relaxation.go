package decide

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
)

// relaxation is the LP
//
//	minimise  (cost + Σ_j slope_j·w_j)·x + Σ_convex v_j s_j
//	subject to the first stage's rows,  t_j = w_j·x,  s_j ≥ some tangents of g_j at t_j.
//
// Convex units of a ridge get their tangents as they are needed. All else is
// replaced by lines, which the caller sets: tangents to descend, chords to bound.
type relaxation struct {
	*search
	lp *highs.Handle
	// ridge is nil when no unit is held by tangents.
	ridge  *ridge
	convex int
	// decisions lists the columns of x.
	decisions []int
	// hasTangent marks the (unit, piece) pairs that have a row.
	hasTangent     map[[2]int]bool
	lines          lines
	constant       float64
	rows, nonzeros int
}

func (s *search) newRelaxation(h *highs.Handle, r *ridge) (*relaxation, error) {
	lp := &relaxation{search: s, lp: h, ridge: r, hasTangent: map[[2]int]bool{}, lines: newLines(s.objective.units)}
	m := s.stage.Clone()
	m.Offset = 0
	for i := range m.Columns {
		lp.decisions = append(lp.decisions, i)
	}
	if r != nil {
		lp.convex = r.convex
	}
	low, high := s.objective.ranges(s.stage.lower, s.stage.upper)
	for j := range lp.convex {
		t := m.AddColumn(mip.Column{Lower: math.Inf(-1), Upper: math.Inf(1)})
		m.AddColumn(mip.Column{Upper: math.Inf(1), Cost: r.weights[j]})
		m.AddRow(0, 0, append(sparse(r.rows[j]), mip.Term{Col: t, Coef: -1})...)
		// The bound on s_j stands for the first piece, which is zero.
		lp.hasTangent[[2]int{j, 0}] = true
		m.Rows = lp.appendTangent(m.Rows, j, high[j])
		m.Rows = lp.appendTangent(m.Rows, j, (low[j]+high[j])/2)
	}
	lp.count(m.Rows)
	return lp, h.Load(m)
}

func sparse(w []float64) []mip.Term {
	var terms []mip.Term
	for i, v := range w {
		if v != 0 {
			terms = append(terms, mip.Term{Col: i, Coef: v})
		}
	}
	return terms
}

func (lp *relaxation) count(rows []mip.Row) {
	lp.rows += len(rows)
	for _, row := range rows {
		lp.nonzeros += len(row.Terms)
	}
}

func (lp *relaxation) size() work.Size {
	return work.Size{Rows: lp.rows, Columns: lp.column(lp.convex), Nonzeros: lp.nonzeros}
}

// column is that of t_j. The column of s_j follows it.
func (lp *relaxation) column(j int) int { return len(lp.decisions) + 2*j }

// appendTangent appends the row of unit j's tangent at t, if the LP lacks it.
func (lp *relaxation) appendTangent(rows []mip.Row, j int, t float64) []mip.Row {
	g := &lp.ridge.hinges[j]
	i := g.find(t)
	if lp.hasTangent[[2]int{j, i}] {
		return rows
	}
	lp.hasTangent[[2]int{j, i}] = true
	terms := []mip.Term{{Col: lp.column(j), Coef: -g.pieces[i].slope}, {Col: lp.column(j) + 1, Coef: 1}}
	return append(rows, mip.Row{Lower: g.pieces[i].offset, Upper: math.Inf(1), Terms: terms})
}

// cut adds tangents where the solution z undervalues the convex units, if it does
// so by more than slack in all. It reports whether it added any.
func (lp *relaxation) cut(z []float64, slack float64) (bool, error) {
	shortfall := make([]float64, lp.convex)
	for j := range shortfall {
		shortfall[j] = lp.ridge.unit(j, z[lp.column(j)]) - lp.ridge.weights[j]*z[lp.column(j)+1]
	}
	total := floats.Sum(shortfall)
	var rows []mip.Row
	for j := 0; j < lp.convex && total > slack; j++ {
		if shortfall[j] >= total/float64(2*lp.convex) {
			rows = lp.appendTangent(rows, j, z[lp.column(j)])
		}
	}
	if len(rows) == 0 {
		return false, nil
	}
	lp.count(rows)
	return true, lp.lp.AddRows(rows)
}

// setObjective makes the objective that of the current lines.
func (lp *relaxation) setObjective() error {
	f, costs := lp.objective, slices.Clone(lp.objective.cost)
	for i := range costs {
		costs[i] += floats.Dot(lp.lines.slope[lp.convex:], f.columns[i][lp.convex:])
	}
	lp.constant = f.offset + floats.Sum(lp.lines.offset[lp.convex:])
	return lp.lp.SetCosts(lp.decisions, costs)
}

// linearizeAt makes the objective the linearisation at x.
func (lp *relaxation) linearizeAt(x []float64) error {
	lp.objective.nonlinear.linearize(lp.objective.project(x), &lp.lines)
	lp.meter.Spend(3 * lp.objective.work)
	return lp.setObjective()
}

func (lp *relaxation) setBounds(lower, upper []float64) error {
	return lp.lp.SetColumnBounds(lp.decisions, lower, upper)
}

// solve solves the LP. One that defeats the solver counts as unfinished, since
// the other methods can do without it.
func (lp *relaxation) solve(ctx context.Context) (mip.Result, error) {
	r, err := lp.lp.Relax(ctx, mip.Options{})
	lp.meter.Spend(lp.size().LP(r.Iterations))
	if err != nil {
		return mip.Result{Status: mip.WorkLimit}, ctx.Err()
	}
	r.Objective += lp.constant
	return r, nil
}
