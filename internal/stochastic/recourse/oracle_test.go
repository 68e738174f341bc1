package recourse_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/neur2sp/neur2sp/internal/solver/bilinear"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/problems/cflp"
	"github.com/neur2sp/neur2sp/problems/invp"
	"github.com/neur2sp/neur2sp/problems/sslp"
)

var inf = math.Inf(1)

// whole is the second stage as it was written, with x in fixed columns.
func whole(p *problems.Problem, x, xi []float64) *mip.Model {
	stage := p.Realize(xi)
	m := &mip.Model{Rows: stage.Constraints, Products: stage.Products, Offset: stage.Constant}
	for _, v := range x {
		m.AddColumn(mip.Column{Lower: v, Upper: v})
	}
	for _, v := range stage.Variables {
		// HiGHS may leave an integer column at a fractional bound.
		if v.Integer {
			v.Lower, v.Upper = math.Ceil(v.Lower), math.Floor(v.Upper)
		}
		m.AddColumn(v)
	}
	return m
}

func newSolver(t testing.TB, p *problems.Problem) *recourse.Solver {
	t.Helper()
	s, err := recourse.New(p)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func solve(t testing.TB, s *recourse.Solver, x, xi []float64, o recourse.Options) recourse.Outcome {
	t.Helper()
	out, err := s.Solve(t.Context(), x, xi, o)
	if err != nil {
		t.Fatal(err)
	}
	return out
}

// compare holds s to the promises of its outcomes, against HiGHS on the unreduced stage.
func compare(t *testing.T, s *recourse.Solver, p *problems.Problem, x, xi []float64) mip.Status {
	t.Helper()
	m := whole(p, x, xi)
	want, err := bilinear.Solve(t.Context(), m, mip.Options{})
	if err != nil {
		t.Fatal(err)
	}
	slack := 2e-3 + 1e-7*math.Abs(want.Objective) // HiGHS may take 1e-6 from a row with a penalty of 1000
	below, above := want.Objective-1.5, want.Objective+1.5
	// The loosest go first, or the cache would answer them.
	for _, o := range []recourse.Options{{Cutoff: &below}, {Nodes: 1, Gap: 0.05}, {Nodes: 3}, {Gap: 0.01}, {Cutoff: &above}, {}} {
		o.KeepY = true
		if want.Status != mip.Optimal {
			o.Cutoff, o.Nodes = nil, 0
		}
		got := solve(t, s, x, xi, o)
		fail := func(why string) {
			t.Helper()
			t.Fatalf("%s, x %v, ξ %v, %+v: %s: got %+v, want %s %v", p.Name, x, xi, o, why, got, want.Status, want.Objective)
		}
		switch {
		case want.Status != mip.Optimal:
			if got.Status != want.Status || got.Value != want.Objective {
				fail("wrong status")
			}
			continue
		case got.Bound > want.Objective+slack || got.Value < want.Objective-slack || got.Bound > got.Value:
			fail("the optimum is not between the bound and the value")
		case got.Status == mip.Optimal:
			if got.Value-got.Bound > o.Gap*math.Abs(got.Value)+2*mip.Tolerance {
				fail("the gap is not proven")
			}
		case got.Status == recourse.CutOff:
			if o.Cutoff == nil || got.Bound < *o.Cutoff {
				fail("the cutoff was not reached")
			}
		case got.Status != mip.WorkLimit || o.Nodes == 0:
			fail("wrong status")
		}
		if got.Value < inf {
			z := append(x[:len(x):len(x)], got.Y...)
			if m.Violation(z) > mip.Tolerance || math.Abs(m.Objective(z)-got.Value) > 1e-6*(1+math.Abs(got.Value)) {
				fail("the solution does not bear out the value")
			}
		}
	}
	return want.Status
}

func TestFamiliesAgreeWithHiGHS(t *testing.T) {
	must := func(p *problems.Problem, err error) *problems.Problem {
		if err != nil {
			t.Fatal(err)
		}
		return p
	}
	rng := rand.New(rand.NewPCG(1, 1))
	for _, p := range []*problems.Problem{
		must(cflp.New(7, 9)), must(sslp.New(4, 18)), invp.New(invp.Variant{}), invp.New(invp.Variant{Integer: true, Coupled: true}),
	} {
		s := newSolver(t, p)
		for range 10 * rounds {
			x := make([]float64, len(p.First.Variables))
			for j, v := range p.First.Variables {
				if x[j] = v.Upper * rng.Float64(); v.Integer {
					x[j] = math.Round(x[j])
				}
			}
			for _, xi := range p.Sample(rng, 2).Values {
				compare(t, s, p, x, xi)
			}
		}
	}
}

// generator builds a problem with two first-stage columns, and makes some of its numbers random.
type generator struct {
	*rand.Rand
	p *problems.Problem
}

func newGenerator(kind string, seed int) generator {
	p := &problems.Problem{Name: fmt.Sprint(kind, " ", seed), Sense: problems.Minimize, Random: []problems.Parameter{{Name: "a"}, {Name: "b"}}}
	p.First.Variables = []problems.Variable{{Name: "x0", Upper: 2}, {Name: "x1", Upper: 2}}
	return generator{rand.New(rand.NewPCG(uint64(seed), 2)), p}
}

func (g generator) between(lo, hi int) float64 { return float64(lo + g.IntN(hi-lo+1)) }

func (g generator) sometimesVary(odds int, target problems.Target, row, col int, value float64) {
	if g.IntN(odds) == 0 && !math.IsInf(value, 0) {
		parameter := &g.p.Random[g.IntN(2)]
		parameter.Entries = append(parameter.Entries, problems.Entry{Target: target, Row: row, Col: col, Shift: value, Scale: g.between(1, 3) / 2})
	}
}

func (g generator) column(v problems.Variable) int {
	v.Name = fmt.Sprint("y", len(g.p.Second.Variables))
	g.p.Second.Variables = append(g.p.Second.Variables, v)
	return len(g.p.Second.Variables) + 1
}

// check compares some decisions and scenarios, which repeat so that plans and the cache are reused.
func (g generator) check(t *testing.T, seen map[mip.Status]int) {
	t.Helper()
	s := newSolver(t, g.p)
	for range 2 {
		x := []float64{g.between(0, 2), g.between(0, 4) / 2}
		for range 2 {
			seen[compare(t, s, g.p, x, []float64{g.between(0, 2), g.between(-1, 1)})]++
		}
	}
}

// general has every kind of column, row and random entry. Integer columns are bounded.
func (g generator) general() {
	n, integers := 1+g.IntN(16), g.IntN(3)
	for range n {
		v := problems.Variable{Lower: g.between(-2, 0), Upper: g.between(0, 4), Cost: g.between(-9, 9), Integer: g.IntN(2) < integers}
		if !v.Integer && g.IntN(4) == 0 {
			v.Upper = inf
		}
		if !v.Integer && g.IntN(10) == 0 {
			v.Lower = -inf
		}
		j := g.column(v)
		g.sometimesVary(20, problems.Cost, 0, j, v.Cost)
		g.sometimesVary(20, problems.ColumnUpper, 0, j, v.Upper+2)
		g.sometimesVary(20, problems.ColumnLower, 0, j, v.Lower-2)
	}
	g.p.Second.Constant = g.between(-5, 5)
	g.sometimesVary(4, problems.Constant, 0, 0, 3)
	for i := range g.IntN(8) {
		row := problems.Constraint{Name: fmt.Sprint("r", i), Lower: -inf, Upper: g.between(0, 20) / 2}
		switch g.IntN(6) {
		case 0:
			row.Lower = math.Floor(row.Upper)
			row.Upper = row.Lower
		case 1:
			row.Lower = row.Upper - 6
		case 2, 3:
			row.Lower, row.Upper = g.between(-6, 3), inf
		}
		for _, j := range g.Perm(n + 2)[:1+g.IntN(n+2)] {
			row.Terms = append(row.Terms, problems.Term{Col: j, Coef: g.between(-3, 5)})
			g.sometimesVary(25, problems.Coefficient, i, j, 1)
		}
		g.sometimesVary(3, problems.RowUpper, i, 0, row.Upper+2)
		g.sometimesVary(6, problems.RowLower, i, 0, row.Lower-2)
		g.p.Second.Constraints = append(g.p.Second.Constraints, row)
	}
}

// assignment has every kind of choice and knapsack.
func (g generator) assignment() {
	bins, items, kinds := make([]problems.Constraint, 2+g.IntN(3)), 5+g.IntN(8), 1+g.IntN(4)
	weightUnit, costUnit := []float64{1, 1, 0.37, 211}[g.IntN(4)], []float64{1, 2, 0.731}[g.IntN(3)]
	for range items {
		choice, least := problems.Constraint{Lower: 1, Upper: 1}, -20
		switch g.IntN(kinds) {
		case 1:
			choice.Upper, least = inf, 0
		case 2:
			choice.Lower = -inf
		case 3:
			choice.Lower, choice.Upper = -inf, inf
		}
		for range len(bins) + g.IntN(2) {
			cost := g.between(least, 20)
			b := (len(choice.Terms) + g.IntN(8)/7) % (len(bins) + 1)
			if b == len(bins) {
				cost += 60
			}
			j := g.column(problems.Variable{Upper: 1, Integer: true, Cost: costUnit * cost})
			choice.Terms = append(choice.Terms, problems.Term{Col: j, Coef: 1})
			if b < len(bins) {
				bins[b].Terms = append(bins[b].Terms, problems.Term{Col: j, Coef: weightUnit * g.between(3, 12)})
			}
		}
		g.p.Second.Constraints = append(g.p.Second.Constraints, choice)
	}
	soft := g.IntN(3)
	for _, row := range bins {
		row.Lower, row.Upper = -inf, weightUnit*g.between(0, 7*items/len(bins))*g.between(0, 8)/5
		row.Terms = append(row.Terms, problems.Term{Col: g.IntN(2), Coef: -weightUnit * g.between(0, 5)})
		if g.IntN(2) < soft {
			penalty := []float64{1, 3, 10, 1000}[g.IntN(4)]
			row.Terms = append(row.Terms, problems.Term{Col: g.column(problems.Variable{Upper: inf, Cost: penalty}), Coef: -g.between(2, 4) / 2})
		}
		if g.IntN(3) == 0 {
			row.Lower, row.Upper = -row.Upper, inf
			for k := range row.Terms {
				row.Terms[k].Coef *= -1
			}
		}
		g.sometimesVary(2, problems.RowUpper, len(g.p.Second.Constraints), 0, row.Upper)
		g.p.Second.Constraints = append(g.p.Second.Constraints, row)
	}
}

func TestRandomStagesAgreeWithHiGHS(t *testing.T) {
	seen := map[mip.Status]int{}
	for seed := range 300 * rounds {
		g := newGenerator("general", seed)
		g.general()
		g.check(t, seen)
	}
	if seen[mip.Optimal] < 400 || seen[mip.Infeasible] < 50 || seen[mip.Unbounded] < 20 {
		t.Errorf("the generator should reach every status, but gave %v", seen)
	}
}

// Costs of both signs make the blocks cancel, which widens the gap of their sum.
func TestIndependentBlocksAgreeWithHiGHS(t *testing.T) {
	for seed := range 25 * rounds {
		g := newGenerator("blocks", seed)
		for range 2 + g.IntN(2) {
			g.assignment()
		}
		g.check(t, map[mip.Status]int{})
	}
}

func TestBlocksCostNoMoreThanTheirSum(t *testing.T) {
	knapsacks := func(count int) int64 {
		g := newGenerator("knapsacks", 0)
		for range count {
			rng := rand.New(rand.NewPCG(1, 1))
			rows := make([]problems.Constraint, 3)
			for range 12 {
				j := g.column(problems.Variable{Upper: 3, Integer: true, Cost: -10 - 9*rng.Float64()})
				for i := range rows {
					rows[i].Lower, rows[i].Upper = -inf, 100
					rows[i].Terms = append(rows[i].Terms, problems.Term{Col: j, Coef: 5 + 10*rng.Float64()})
				}
			}
			g.p.Second.Constraints = append(g.p.Second.Constraints, rows...)
		}
		return solve(t, newSolver(t, g.p), []float64{0, 0}, []float64{0, 0}, recourse.Options{}).Work
	}
	one, six := knapsacks(1), knapsacks(6)
	if six > 7*one {
		t.Errorf("one block takes the work %d, and six copies of it %d", one, six)
	}
}

func TestRandomAssignmentsAgreeWithHiGHS(t *testing.T) {
	seen := map[mip.Status]int{}
	for seed := range 60 * rounds {
		g := newGenerator("assignment", seed)
		g.assignment()
		g.check(t, seen)
	}
	if seen[mip.Optimal] < 150 || seen[mip.Infeasible] < 5 {
		t.Errorf("the generator should give both statuses, but gave %v", seen)
	}
}

func TestUnboundedLPThatStopsTheDualSimplex(t *testing.T) {
	g := newGenerator("general", 2012)
	g.general()
	if got := solve(t, newSolver(t, g.p), []float64{-2, -2}, []float64{1, -1}, recourse.Options{}); got.Status != mip.Unbounded {
		t.Errorf("got %+v", got)
	}
}
