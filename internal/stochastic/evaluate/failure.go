package evaluate

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/problems"
)

// relativeRounding is the error of summing a row, as a share of its terms' sizes.
// It matters beside mip.Tolerance only where those reach the millions.
const relativeRounding = 1e-12

// Broken names the first stage's bounds, integrality and rows that x breaks.
func Broken(p *problems.Problem, x []float64) []string {
	var names []string
	for j, v := range p.First.Variables {
		switch {
		case x[j] < v.Lower-mip.Tolerance:
			names = append(names, fmt.Sprintf("%s >= %v", v.Name, v.Lower))
		case x[j] > v.Upper+mip.Tolerance:
			names = append(names, fmt.Sprintf("%s <= %v", v.Name, v.Upper))
		case v.Integer && math.Abs(x[j]-math.Round(x[j])) > mip.Tolerance:
			names = append(names, v.Name+" must be an integer")
		}
	}
	for i, row := range p.First.Constraints {
		slack := mip.Tolerance
		for _, t := range row.Terms {
			slack += relativeRounding * math.Abs(t.Coef*x[t.Col])
		}
		if a := mip.Activity(row, x); a >= row.Lower-slack && a <= row.Upper+slack {
			continue
		}
		if row.Name == "" {
			row.Name = fmt.Sprintf("row %d", i+1)
		}
		names = append(names, row.Name)
	}
	return names
}

// Explain says why scenario k of set has no feasible recourse after x.
func Explain(ctx context.Context, p *problems.Problem, x []float64, set *problems.Scenarios, k int) (*Failure, error) {
	solver, err := recourse.New(p)
	if err != nil {
		return nil, err
	}
	defer solver.Close()
	conflict, err := solver.Explain(ctx, x, set.Values[k])
	if err != nil {
		return nil, fmt.Errorf("explaining why scenario %d is infeasible: %w", k+1, err)
	}
	return &Failure{Scenario: k, Rows: conflict.Rows, Cut: conflict.Cut}, nil
}

// Failing lists the scenarios of set that have no feasible recourse after x. It
// drops the costs, so it is far quicker than an evaluation.
func Failing(ctx context.Context, p *problems.Problem, x []float64, set *problems.Scenarios) ([]int, error) {
	outcomes, err := solveSet(ctx, Costless(p), x, set, Accuracy())
	var failing []int
	for k, outcome := range outcomes {
		if outcome.Status == mip.Infeasible {
			failing = append(failing, k)
		}
	}
	return failing, err
}

// Costless is p with no objective, so that any feasible point is optimal.
func Costless(p *problems.Problem) *problems.Problem {
	q := *p
	q.Random = slices.Clone(p.Random)
	for _, stage := range []*problems.Stage{&q.First, &q.Second} {
		stage.Products, stage.Variables = nil, slices.Clone(stage.Variables)
		for j := range stage.Variables {
			stage.Variables[j].Cost = 0
		}
	}
	for i, parameter := range q.Random {
		q.Random[i].Entries = slices.DeleteFunc(slices.Clone(parameter.Entries), func(e problems.Entry) bool {
			return e.Target == problems.Cost || e.Target == problems.CostProduct
		})
	}
	return &q
}
