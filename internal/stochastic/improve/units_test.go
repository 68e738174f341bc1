package improve

import (
	"slices"
	"testing"

	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/problems/invp"
)

// costFactors state the same costs in ordinary units and in far larger ones.
var costFactors = []float64{1, 1e-7, 1e-12}

// withCostsTimes multiplies the costs of a problem with no constants or products.
func withCostsTimes(factor float64, p *problems.Problem) *problems.Problem {
	for _, variables := range [][]problems.Variable{p.First.Variables, p.Second.Variables} {
		for j := range variables {
			variables[j].Cost *= factor
		}
	}
	for _, parameter := range p.Random {
		for k, e := range parameter.Entries {
			if e.Target == problems.Cost {
				parameter.Entries[k].Scale *= factor
				parameter.Entries[k].Shift *= factor
			}
		}
	}
	return p
}

// Both decisions meet every demand from stock, so the one with less of it is cheaper.
func TestRaceTellsCloseCandidatesApartInAnyCostUnit(t *testing.T) {
	for _, factor := range costFactors {
		p := withCostsTimes(factor, stockist(inf))
		candidates := from([]float64{100.0001, 100}, []float64{100, 100})
		got := best(t, p, must(p.TestSet(30, 0)), candidates, Options{NoPolish: true})
		if got.Source != "b" || !near(got.Evaluation.Objective, 300*factor, 1e-9) {
			t.Errorf("costs times %g: %s won at %v", factor, got.Source, got.Evaluation.Objective)
		}
	}
}

func TestExtensiveFormPolishesInAnyCostUnit(t *testing.T) {
	set := must(stockist(inf).TestSet(50, 0))
	want := optimum(t, stockist(inf), set, risk.Measure{})
	for _, factor := range costFactors {
		got := best(t, withCostsTimes(factor, stockist(inf)), set, from([]float64{60, 35}), Options{})
		if !near(got.Evaluation.Objective, factor*want, 1e-6) {
			t.Errorf("costs times %g: got %v, want %v", factor, got.Evaluation.Objective, factor*want)
		}
	}
}

func TestPatternSearchPolishesInAnyCostUnit(t *testing.T) {
	var want float64
	for _, factor := range costFactors {
		p := withCostsTimes(factor, invp.New(invp.Variant{}))
		o := Options{Accuracy: evaluate.Accuracy(), Effort: 0.1}
		got := best(t, p, must(p.TestSet(36, 0)), from([]float64{2.2, 1.1}), o)
		if factor == 1 {
			want = got.Evaluation.Objective
		}
		if got.Found != Polished || !near(got.Evaluation.Objective, factor*want, 1e-4) {
			t.Errorf("costs times %g: got %v as %s, want %v", factor, got.Evaluation.Objective, got.Found, factor*want)
		}
	}
}

// Stock earns here, and fine stock more, so it fills the space that the plain demand leaves.
func TestFixAndOptimizeFollowsCostsInAnyUnit(t *testing.T) {
	set := &problems.Scenarios{Values: [][]float64{{30, 16, 1, 1}}, Probabilities: []float64{1}}
	for _, factor := range costFactors {
		p := stockist(0)
		p.Second.Variables[2].Upper = 0
		p.First.Variables[0].Cost, p.First.Variables[1].Cost = -1, -2
		p.First.Constraints = []problems.Constraint{
			{Name: "space", Lower: -inf, Upper: 200, Terms: []problems.Term{{Col: 0, Coef: 1}, {Col: 1, Coef: 1}}},
		}
		s := newSearch(withCostsTimes(factor, p), set, Options{})
		got := must(s.fixAndOptimize(t.Context(), []float64{70, 70}))
		s.close()
		if !slices.Equal(got.x, []float64{30, 170}) || !near(got.value, -370*factor, 1e-9) {
			t.Errorf("costs times %g: got %+v, want %v at (30, 170)", factor, got, -370*factor)
		}
	}
}
