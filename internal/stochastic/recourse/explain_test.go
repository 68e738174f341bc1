package recourse_test

import (
	"slices"
	"testing"

	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/problems"
)

func feasibleDecision(t *testing.T, p *problems.Problem) []float64 {
	t.Helper()
	r, err := highs.Solve(t.Context(), mip.FirstStage(p), mip.Options{})
	if err != nil || r.Z == nil {
		t.Fatalf("no decision: %s, %v", r.Status, err)
	}
	return r.Z
}

func explain(t *testing.T, s *recourse.Solver, x, xi []float64) recourse.Conflict {
	t.Helper()
	c, err := s.Explain(t.Context(), x, xi)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestCutsRemoveTheDecisionAndNoFeasibleOne(t *testing.T) {
	var grid [][]float64
	for k := range 25 {
		grid = append(grid, []float64{float64(k/5) - 2, float64(k%5) - 2})
	}
	cuts, xi := 0, []float64{1, -1}
	for seed := range 100 * rounds {
		g := newGenerator("general", seed)
		g.general()
		s := newSolver(t, g.p)
		fails := func(x []float64) bool { return solve(t, s, x, xi, recourse.Options{}).Status == mip.Infeasible }
		k := slices.IndexFunc(grid, fails)
		if k < 0 {
			continue
		}
		c := explain(t, s, grid[k], xi)
		if len(c.Rows) == 0 {
			t.Errorf("%s: no row is named", g.p.Name)
		}
		if c.Cut == nil {
			continue
		}
		cuts++
		if mip.Activity(*c.Cut, grid[k]) >= c.Cut.Lower {
			t.Errorf("%s: %+v does not cut off %v", g.p.Name, c.Cut, grid[k])
		}
		for _, x := range grid {
			if mip.Activity(*c.Cut, x) < c.Cut.Lower-mip.Tolerance && !fails(x) {
				t.Errorf("%s: %+v cuts off the feasible %v", g.p.Name, c.Cut, x)
			}
		}
	}
	if cuts < 15 {
		t.Errorf("only %d cuts were tested", cuts)
	}
}

func TestExplainNamesTheRowsInConflict(t *testing.T) {
	binary := problems.Variable{Upper: 1, Integer: true}
	terms := func(x0, x1, y float64) []problems.Term {
		return []problems.Term{{Col: 0, Coef: x0}, {Col: 1, Coef: x1}, {Col: 2, Coef: y}}
	}
	s := newSolver(t, &problems.Problem{
		First: problems.Stage{Variables: []problems.Variable{binary, binary}},
		Second: problems.Stage{
			Variables: []problems.Variable{{Name: "y", Upper: 100, Integer: true}},
			Constraints: []problems.Constraint{
				{Name: "capacity", Lower: -inf, Terms: terms(-5, 0, 1)},
				{Name: "demand", Lower: 3, Upper: inf, Terms: terms(0, 0, 1)},
				{Name: "parity", Lower: 8, Upper: 8, Terms: terms(0, 1, 2)},
				{Name: "idle", Lower: -inf, Upper: 50, Terms: terms(1, 1, 1)},
			},
		},
	})
	short := explain(t, s, []float64{0, 0}, nil)
	if !slices.Contains(short.Rows, "capacity") || slices.Contains(short.Rows, "idle") || short.Cut == nil || short.Cut.Name != "feasibility" {
		t.Errorf("without capacity: %+v", short)
	}
	odd := explain(t, s, []float64{1, 1}, nil)
	if !slices.Equal(odd.Rows, []string{"parity"}) || odd.Cut == nil {
		t.Fatalf("with an odd side: %+v", odd)
	}
	for _, x := range [][]float64{{0, 0}, {0, 1}, {1, 0}, {1, 1}} {
		if cutOff := mip.Activity(*odd.Cut, x) < odd.Cut.Lower; cutOff != (x[0]+x[1] == 2) {
			t.Errorf("%+v at %v", odd.Cut, x)
		}
	}
	if fine := explain(t, s, []float64{1, 0}, nil); fine.Rows != nil || fine.Cut != nil {
		t.Errorf("a feasible pair has the conflict %+v", fine)
	}
}
