package evaluate

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/internal/stochastic/scale"
	"github.com/neur2sp/neur2sp/problems"
)

// Broken names the first stage's bounds, integrality and rows that x breaks. The
// tolerance applies in scaled units, and rows are judged with the integers rounded.
func Broken(p *problems.Problem, x []float64) []string {
	// Most decisions need no tolerance, and then the units need not be found.
	none := func(int) float64 { return 0 }
	if broken(p, x, none, none) == nil {
		return nil
	}
	units := scale.New(p)
	return broken(p, x,
		func(j int) float64 { return mip.Tolerance * units.Columns[j] },
		func(i int) float64 { return mip.Tolerance * units.Rows[i] })
}

func broken(p *problems.Problem, x []float64, columnSlack, rowSlack func(int) float64) []string {
	var names []string
	x = slices.Clone(x)
	for j, v := range p.First.Variables {
		slack := columnSlack(j)
		switch {
		case x[j] < v.Lower-slack:
			names = append(names, fmt.Sprintf("%s >= %v", v.Name, v.Lower))
		case x[j] > v.Upper+slack:
			names = append(names, fmt.Sprintf("%s <= %v", v.Name, v.Upper))
		case v.Integer && math.Abs(x[j]-math.Round(x[j])) > slack:
			names = append(names, v.Name+" must be an integer")
		case v.Integer:
			x[j] = math.Round(x[j])
		}
	}
	first := mip.Model{Columns: p.First.Variables}
	for i, row := range p.First.Constraints {
		if first.Miss(row, x) > rowSlack(i) {
			names = append(names, cmp.Or(row.Name, fmt.Sprintf("row %d", i+1)))
		}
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
