package improve

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// hotRun is the fewest scenarios that share one cold start.
	hotRun = 16
	// An LP costs callWork, and lineWork for each of its rows and columns in
	// setting up; each of its iterations costs pivotShare of that again.
	callWork, lineWork, pivotShare = 40, 0.3, 0.06
)

// tangent is a linear recourse's cost at a decision, and a subgradient there.
// The slope is nil if the recourse has no optimum.
type tangent struct {
	value float64
	slope []float64
	work  float64
}

// tangents solves the first n scenarios of the order after x. The decision
// enters as fixed columns, whose reduced costs are the subgradient.
func (s *search) tangents(ctx context.Context, x []float64, n int) ([]tangent, error) {
	tangents := make([]tangent, n)
	err := evaluate.Spread(ctx, (n+hotRun-1)/hotRun, func(ctx context.Context, _, from, to int) error {
		return highs.With(ctx, func(h *highs.Handle) (err error) {
			if err := h.Load(secondStage(s.problem, x)); err != nil {
				return err
			}
			for i := from * hotRun; i < min(to*hotRun, n) && err == nil; i++ {
				tangents[i], err = solveTangent(ctx, h, s.problem, s.set.Values[s.order[i]])
			}
			return err
		})
	})
	s.solves += n
	for _, t := range tangents {
		s.spent += t.work
	}
	return tangents, err
}

// secondStage is p's template without its constant, after the decision x.
func secondStage(p *problems.Problem, x []float64) *mip.Model {
	m := &mip.Model{Rows: p.Second.Constraints}
	for _, v := range x {
		m.AddColumn(mip.Column{Lower: v, Upper: v})
	}
	m.Columns = append(m.Columns, p.Second.Variables...)
	return m
}

// solveTangent fills the scenario xi into the second stage that h holds, and solves it.
func solveTangent(ctx context.Context, h *highs.Handle, p *problems.Problem, xi []float64) (tangent, error) {
	n, stage := len(p.First.Variables), p.Realize(xi)
	var rows, columns []int
	for i, parameter := range p.Random {
		for _, e := range parameter.Entries {
			switch e.Target {
			case problems.RowLower, problems.RowUpper:
				rows = append(rows, e.Row)
			case problems.Cost, problems.ColumnLower, problems.ColumnUpper:
				columns = append(columns, e.Col)
			case problems.Coefficient:
				if err := h.SetCoefficient(e.Row, e.Col, e.Value(xi[i])); err != nil {
					return tangent{}, err
				}
			}
		}
	}
	slices.Sort(rows)
	slices.Sort(columns)
	rows, columns = slices.Compact(rows), slices.Compact(columns)
	var low, high, lower, upper, costs []float64
	for _, i := range rows {
		low, high = append(low, stage.Constraints[i].Lower), append(high, stage.Constraints[i].Upper)
	}
	for _, j := range columns {
		v := stage.Variables[j-n]
		lower, upper, costs = append(lower, v.Lower), append(upper, v.Upper), append(costs, v.Cost)
	}
	if err := errors.Join(h.SetRowBounds(rows, low, high), h.SetColumnBounds(columns, lower, upper), h.SetCosts(columns, costs)); err != nil {
		return tangent{}, err
	}
	result, err := h.Relax(ctx, mip.Options{})
	lines := float64(n + len(stage.Variables) + len(stage.Constraints))
	t := tangent{value: math.Inf(1), work: callWork + lineWork*lines*(1+pivotShare*float64(result.Iterations))}
	if err == nil && result.Status == mip.Optimal {
		t.value, t.slope = result.Objective+stage.Constant, result.ColumnDuals[:n]
	}
	return t, err
}
