package dual_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/dual"
	"github.com/neur2sp/neur2sp/internal/testenv/problemtest"
	"github.com/neur2sp/neur2sp/problems"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// relaxation is the second stage's LP value by HiGHS, on the problem as it was written.
func relaxation(t *testing.T, p *problems.Problem, x, xi []float64) float64 {
	stage := p.Realize(xi)
	m := &mip.Model{Rows: stage.Constraints, Offset: stage.Constant}
	for _, v := range x {
		m.AddColumn(mip.Column{Lower: v, Upper: v})
	}
	for _, v := range stage.Variables {
		v.Integer = false
		m.AddColumn(v)
	}
	return must(highs.Solve(t.Context(), m, mip.Options{})).Objective
}

// total is one scenario's cost by its cuts.
func total(cuts []dual.Cut, x []float64) float64 {
	if slices.ContainsFunc(cuts, func(c dual.Cut) bool { return c.Ray && c.At(x) > 1e-7 }) {
		return math.Inf(1)
	}
	sum := 0.0
	for _, c := range cuts {
		if c.Ray {
			return math.Inf(-1)
		}
		sum += c.At(x)
	}
	return sum
}

func TestASolveIsTightAndItsDualBoundsEveryDecisionAndScenario(t *testing.T) {
	var tight, infeasible, bounded, refuted, split int
	for seed := range uint64(150) {
		rng := rand.New(rand.NewPCG(seed, 0))
		p := problemtest.New(rng, problemtest.RandomShape(rng))
		stage := must(dual.New(p))
		solver := stage.NewSolver()
		var duals []dual.Dual
		for _, xi := range p.Sample(rng, 8).Values {
			x := problemtest.Decision(rng, p)
			var cuts []dual.Cut
			for block := range stage.Blocks() {
				cut := must(solver.Solve(t.Context(), block, x, xi))
				cuts, duals = append(cuts, cut), append(duals, *cut.Dual)
			}
			got, want := total(cuts, x), relaxation(t, p, x, xi)
			if got != want && !(math.Abs(got-want) < 1e-6) {
				t.Fatalf("seed %d: the cuts give %v at %v, and HiGHS %v", seed, got, x, want)
			}
			tight++
			if math.IsInf(want, 1) {
				infeasible++
			}
		}
		solver.Close()
		split += min(1, stage.Blocks()-1)

		others := p.Sample(rng, 4)
		table := stage.NewTable(others, duals)
		for range 3 {
			x := problemtest.Decision(rng, p)
			cuts := table.Estimate(x)
			for k, xi := range others.Values {
				got, want := total(cuts[k*stage.Blocks():(k+1)*stage.Blocks()], x), relaxation(t, p, x, xi)
				if got > want+1e-6 {
					t.Fatalf("seed %d: other solves' duals give %v at %v, above the true %v", seed, got, x, want)
				}
				if math.IsInf(got, 1) {
					refuted++
				} else if got > want-1e-6 {
					bounded++
				}
			}
		}
	}
	if infeasible < 20 || refuted < 20 || bounded < 500 || split < 50 {
		t.Errorf("of %d solves %d were infeasible; rays refuted %d points, duals met %d, and %d problems split",
			tight, infeasible, refuted, bounded, split)
	}
}

func TestAnyMultipliersGiveAValidCut(t *testing.T) {
	finite := 0
	for seed := range uint64(100) {
		rng := rand.New(rand.NewPCG(seed, 1))
		p := problemtest.New(rng, problemtest.RandomShape(rng))
		stage := must(dual.New(p))
		var duals []dual.Dual
		for range 60 {
			d := dual.Dual{Block: rng.Int32N(4), Ray: rng.IntN(4) == 0}
			for range rng.IntN(4) {
				d.Rows, d.Values = append(d.Rows, rng.Int32N(6)-1), append(d.Values, 3*rng.NormFloat64())
			}
			duals = append(duals, d)
		}
		set, x := p.Sample(rng, 1), problemtest.Decision(rng, p)
		got, want := total(stage.NewTable(set, duals).Estimate(x), x), relaxation(t, p, x, set.Values[0])
		if got > want+1e-6 {
			t.Fatalf("seed %d: got %v, above the true %v", seed, got, want)
		}
		if !math.IsInf(got, 0) {
			finite++
		}
	}
	if finite < 50 {
		t.Errorf("only %d of the bounds were finite", finite)
	}
}

func TestASwitchedCapacityIsNotPromisedForAFractionOfItsBinary(t *testing.T) {
	// Two clients pay 5 each, at a site with room for 100.
	inf := math.Inf(1)
	p := &problems.Problem{
		First: problems.Stage{Variables: []problems.Variable{{Upper: 1, Integer: true}}},
		Second: problems.Stage{
			Variables: []problems.Variable{{Upper: 1, Cost: -5}, {Upper: 1, Cost: -5}, {Upper: inf, Cost: 1000}},
			Constraints: []problems.Constraint{{
				Lower: -inf,
				Terms: []problems.Term{{Col: 0, Coef: -100}, {Col: 1, Coef: 1}, {Col: 2, Coef: 1}, {Col: 3, Coef: -1}},
			}},
		},
	}
	solver := must(dual.New(p)).NewSolver()
	defer solver.Close()
	x := []float64{0.1}
	cut := must(solver.Solve(t.Context(), 0, x, nil))
	plain := relaxation(t, p, x, nil)
	if plain != -10 || math.Abs(cut.At(x)+1) > 1e-9 {
		t.Errorf("a tenth of the site earns %v, and %v in the plain relaxation; want 1 and 10", -cut.At(x), -plain)
	}
}
