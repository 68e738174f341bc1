package bigm

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/domain"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

const (
	// harmful is how many times a big-M a coefficient must be for the solves of this file to pay.
	harmful = 10
	// headroom is how many times the LP relaxation's flows the search for a first solution allows.
	headroom = 100
	// That search stops at firstGap, or after firstNodes nodes or firstIterations iterations.
	firstGap, firstNodes, firstIterations = 0.1, 10, 2000
	// mostFree limits the columns without any bound, which need two LPs each.
	mostFree = 50
	// lpMargin widens what an LP proves, as a share of it, to cover the LP's tolerances.
	lpMargin = 1e-3
)

// tightenByCutoff shrinks the big-Ms that no row bounds, as where stock can be
// carried for ever. It finds a solution with each M cut down by force, and then
// asks an LP how large the flows can be at no more than that solution's cost.
func (s *search) tightenByCutoff(ctx context.Context, m *mip.Model) (*mip.Model, error) {
	rows := bigRows(m, harmful)
	if len(rows) == 0 {
		return m, nil
	}
	if s.best.Z == nil {
		err := s.findFirst(ctx, m, rows)
		if err != nil && !errors.Is(err, mip.ErrPrecision) {
			return nil, err
		}
	}
	if s.best.Z == nil {
		return m, nil
	}
	s.flow = max(s.flow, largestFlow(m, rows, s.best.Z))
	below := relaxation(m, rows)
	below.Rows = append(below.Rows, CutoffRow(m, s.best.Objective))
	b := domain.Of(m.Columns)
	b.Propagate(below.Rows)
	err := s.narrowByLPs(ctx, capPenalties(below), b, flowColumns(m, rows))
	if err != nil && !errors.Is(err, mip.ErrPrecision) {
		return nil, err
	}
	s.box = impliedBox(m, b)
	return tightenOn(m, rows, s.box), nil
}

// TightenBelow is [Tighten] for a model that has a solution of the given objective.
// It solves nothing, and so needs costs that are bounded below one by one.
func TightenBelow(m *mip.Model, objective float64) *mip.Model {
	b := domain.Of(m.Columns)
	b.Propagate(append(slices.Clip(m.Rows), CutoffRow(m, objective)))
	return tightenOn(m, bigRows(m, 1), impliedBox(m, b))
}

// Restrict returns m with each big-M cut down by force, so that it lets about the
// given flow through. Its solutions solve m, but the best may be lost.
func Restrict(m *mip.Model, flow float64) *mip.Model {
	restricted := m.Clone()
	for _, i := range bigRows(m, 1) {
		restricted.Rows[i] = oneSided(m.Rows[i], func(r mip.Row) mip.Row {
			return split(m, r).capped(math.Ceil(flow * threshold(r) / ratio))
		})
	}
	return restricted
}

// CutoffRow holds for every solution that is as good as the given objective.
func CutoffRow(m *mip.Model, objective float64) mip.Row {
	r := costRow(m)
	r.Upper = objective - m.Offset
	r.Upper += lpMargin*math.Abs(r.Upper) + mip.Leeway(objective)
	return r
}

// relaxation is m as an LP, without the listed rows.
func relaxation(m *mip.Model, rows []int) *mip.Model {
	lp := m.Clone()
	for j := range lp.Columns {
		lp.Columns[j].Integer = false
	}
	for _, i := range rows {
		lp.Rows[i] = mip.Row{Lower: math.Inf(-1), Upper: math.Inf(1)}
	}
	return lp
}

// findFirst looks for a solution of m in which no flow is far above the largest of its relaxation.
func (s *search) findFirst(ctx context.Context, m *mip.Model, rows []int) error {
	r, err := highs.Solve(ctx, capPenalties(relaxation(m, rows)), mip.Options{Time: s.timeLeft()})
	s.best.Iterations += r.Iterations
	if err != nil || r.Status != mip.Optimal {
		return err
	}
	s.flow = largestFlow(m, rows, r.Z)
	first, _ := s.relaxUnsafe(Restrict(m, headroom*s.flow))
	o := mip.Options{Gap: firstGap, Nodes: firstNodes, NoSubMIPs: true, Time: s.timeLeft()}
	r, err = highs.SolveWithin(ctx, dropLimits(capPenalties(first)), o, firstIterations)
	s.best.Iterations += r.Iterations
	if err != nil {
		return err
	}
	return s.complete(ctx, r)
}

func largestFlow(m *mip.Model, rows []int, z []float64) float64 {
	largest := 1.0
	for _, j := range flowColumns(m, rows) {
		largest = max(largest, math.Abs(z[j]))
	}
	return largest
}

// flowColumns lists the columns that stand beside a big-M in the listed rows. It
// leaves out a slack: a column with no cost that is in no other row.
func flowColumns(m *mip.Model, rows []int) []int {
	var columns []int
	listed, uses := make([]bool, len(m.Columns)), make([]int, len(m.Columns))
	for _, r := range m.Rows {
		for _, t := range r.Terms {
			uses[t.Col]++
		}
	}
	for _, i := range rows {
		for _, t := range split(m, m.Rows[i]).rest.Terms {
			slack := uses[t.Col] == 1 && m.Columns[t.Col].Cost == 0
			if !listed[t.Col] && !slack {
				listed[t.Col] = true
				columns = append(columns, t.Col)
			}
		}
	}
	return columns
}

// narrowByLPs narrows the columns in b to their range over the LP m. One LP serves
// all that have a bound on one side: none can leave it by more than all can together.
func (s *search) narrowByLPs(ctx context.Context, m *mip.Model, b domain.Box, columns []int) error {
	var pooled []mip.Term
	var free []int
	for _, j := range columns {
		c := m.Columns[j]
		switch {
		case b.Width(j) < ratio:
		case math.IsInf(c.Lower, 0) && math.IsInf(c.Upper, 0):
			free = append(free, j)
		case math.Abs(c.Lower) <= math.Abs(c.Upper):
			pooled = append(pooled, mip.Term{Col: j, Coef: 1})
		default:
			pooled = append(pooled, mip.Term{Col: j, Coef: -1})
		}
	}
	sums := [][]mip.Term{pooled}
	for _, j := range free[:min(len(free), mostFree)] {
		sums = append(sums, []mip.Term{{Col: j, Coef: 1}}, []mip.Term{{Col: j, Coef: -1}})
	}
	for _, terms := range sums {
		if len(terms) == 0 {
			continue
		}
		most, err := s.maximize(ctx, m, terms)
		if err != nil {
			return err
		}
		b.Propagate([]mip.Row{{Lower: math.Inf(-1), Upper: most + lpMargin*(1+math.Abs(most)), Terms: terms}})
	}
	return nil
}

// maximize gives the most that the terms can come to over the LP m, or +Inf.
func (s *search) maximize(ctx context.Context, m *mip.Model, terms []mip.Term) (float64, error) {
	m = m.Clone()
	m.Offset = 0
	for j := range m.Columns {
		m.Columns[j].Cost = 0
	}
	for _, t := range terms {
		m.Columns[t.Col].Cost = -t.Coef
	}
	r, err := highs.Solve(ctx, m, mip.Options{Time: s.timeLeft()})
	s.best.Iterations += r.Iterations
	if err != nil || r.Status != mip.Optimal {
		return math.Inf(1), err
	}
	return -r.Objective, nil
}
