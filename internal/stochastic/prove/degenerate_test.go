package prove_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/internal/testenv/problemtest"
	"github.com/neur2sp/neur2sp/problems"
)

func TestAScenarioWhoseBoundsCrossIsInfeasibleOnlyIfItCanHappen(t *testing.T) {
	// Each unit of x costs 1, and spares a unit of y at 3. The random number is y's upper bound.
	p := &problems.Problem{
		Name: "crossed", Sense: problems.Minimize,
		First: problems.Stage{Variables: []problems.Variable{{Name: "x", Upper: 1, Cost: 1, Integer: true}}},
		Second: problems.Stage{
			Variables: []problems.Variable{{Name: "y", Upper: 5, Cost: 3}},
			Constraints: []problems.Constraint{
				{Name: "r", Lower: 2, Upper: math.Inf(1), Terms: []problems.Term{{Col: 0, Coef: 1}, {Col: 1, Coef: 1}}},
			},
		},
		Random: []problems.Parameter{
			{Name: "most", Entries: []problems.Entry{{Target: problems.ColumnUpper, Col: 1, Scale: 1}}},
		},
		Distribution: problems.Distribution{Blocks: []problems.Block{
			{Parameters: []int{0}, Law: problems.Uniform, A: -1, B: 5},
		}},
	}
	for _, side := range []float64{2, -3} {
		p.Second.Constraints[0].Lower = side
		for chance, want := range map[float64]float64{0: max(0, 3*side-2), 0.5: math.Inf(1)} {
			set := &problems.Scenarios{Values: [][]float64{{5}, {-1}}, Probabilities: []float64{1 - chance, chance}}
			q := prove.Question{Problem: p, Set: set, Gap: 1e-6}
			got := must(q.Run(t.Context(), prove.Step{Work: work.Second}))
			if got.Bound != want && !(math.Abs(got.Bound-want) < 1e-6) {
				t.Errorf("side %v, chance %v: the bound is %v, want %v", side, chance, got.Bound, want)
			}
		}
	}
}

func TestAnEmptyListOfStartsIsNone(t *testing.T) {
	got := must(location(3).Run(t.Context(), prove.Step{Starts: [][]float64{}, Work: 20 * work.Millisecond}))
	if got.X == nil {
		t.Error("no decision was found")
	}
}

// oddities change a random problem in ways that its generator does not.
var oddities = map[string]func(p *problems.Problem){
	"negative integers": func(p *problems.Problem) { p.First.Variables[1].Lower = -2 },
	"a fixed column":    func(p *problems.Problem) { p.First.Variables[0].Lower = 1 },
	"a big M": func(p *problems.Problem) {
		for _, r := range p.Second.Constraints {
			for k, term := range r.Terms {
				if term.Col == 0 && term.Coef <= -4 {
					r.Terms[k].Coef *= 1e6
				}
			}
		}
	},
	"ranges": func(p *problems.Problem) {
		for i := range p.Second.Constraints {
			r := &p.Second.Constraints[i]
			r.Lower, r.Upper = max(r.Lower, -3), min(r.Upper, 7)
		}
	},
	"a row of the decision alone": func(p *problems.Problem) {
		terms := []problems.Term{{Col: 0, Coef: 2}, {Col: 1, Coef: 3}}
		row := problems.Constraint{Name: "alone", Lower: 2.5, Upper: math.Inf(1), Terms: terms}
		p.Second.Constraints = append(p.Second.Constraints, row)
	},
}

func TestOddProblemsEndAtTheEnumeratedOptimum(t *testing.T) {
	for name, change := range oddities {
		for seed := range *count / 10 {
			rng := rand.New(rand.NewPCG(seed, 1))
			shape := problemtest.RandomShape(rng)
			shape.WholeFirst = true
			p := problemtest.New(rng, shape)
			change(p)
			q := prove.Question{Problem: p, Set: p.Sample(rng, 3), Gap: 1e-6, Seed: seed}
			q.Set.Probabilities = []float64{0.9, 0, 0.1}
			if seed%3 == 0 {
				q.Risk = risk.Measure{Alpha: 0.8, Weight: 0.5}
			}
			want := optimum(t, q, true)
			got := must(q.Run(t.Context(), prove.Step{Work: work.Second}))
			if got.Bound != want && !(math.Abs(got.Bound-want) <= 1e-5*(1+math.Abs(got.Bound))) {
				t.Errorf("%s, seed %d: from %v to %v, want %v", name, seed, got.Bound, got.Objective, want)
			}
		}
	}
}
