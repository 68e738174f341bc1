package dualmodel_test

import (
	"math"
	"testing"

	"github.com/neur2sp/neur2sp/internal/neural/dualmodel"
	"github.com/neur2sp/neur2sp/internal/stochastic/dual"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/problems"
)

// depot buys whole units at 1. Up to 2 more can be had later at 0.5, and together they must meet the demand.
func depot() *problems.Problem {
	terms := []problems.Term{{Col: 0, Coef: 1}, {Col: 1, Coef: 1}}
	return &problems.Problem{
		Name: "depot", Sense: problems.Minimize,
		First: problems.Stage{Variables: []problems.Variable{{Name: "early", Upper: 10, Cost: 1, Integer: true}}},
		Second: problems.Stage{
			Variables:   []problems.Variable{{Name: "late", Upper: 2, Cost: 0.5}},
			Constraints: []problems.Constraint{{Name: "demand", Upper: math.Inf(1), Terms: terms}},
		},
		Random: []problems.Parameter{{Name: "d", Entries: []problems.Entry{{Target: problems.RowLower, Scale: 1}}}},
		Distribution: problems.Distribution{Blocks: []problems.Block{
			{Parameters: []int{0}, Law: problems.Uniform, B: 2},
		}},
	}
}

// trained has met only demands that need no early unit.
func trained(p *problems.Problem) *dualmodel.Model {
	m := dualmodel.New(p)
	m.Duals = []dual.Dual{{Rows: []int32{0}, Values: []float64{0.5}}}
	m.Anchors = [][]float64{{0}}
	return m
}

func demand(d float64) *problems.Scenarios {
	return &problems.Scenarios{Values: [][]float64{{d}}, Probabilities: []float64{1}}
}

func TestADecisionThatSolvesHaveRefutedIsNotReturned(t *testing.T) {
	p := depot()
	// The effort pays for one pass, which finds that the model's decision has no recourse.
	got, err := trained(p).Decide(t.Context(), p, region.Region{}, demand(7), dualmodel.Options{Effort: 1e-9})
	if err != nil || len(got.Decisions) == 0 || got.Decisions[0].X[0] < 5 || got.Bound > 6 {
		t.Errorf("got %+v and %v, but 5 early units are needed, and the optimum is 6", got, err)
	}
}

func TestATinyRayDoesNotRefuteAFeasibleProblem(t *testing.T) {
	p := depot()
	p.Second.Variables[0].Upper = math.Inf(1)
	m := trained(p)
	m.Duals = append(m.Duals, dual.Dual{Ray: true, Rows: []int32{0}, Values: []float64{5e-8}})
	got, err := m.Decide(t.Context(), p, region.Region{}, demand(100), dualmodel.Options{})
	if err != nil || math.Abs(got.Bound-50) > 1e-6 {
		t.Errorf("got %+v and %v, but the optimum is 50", got, err)
	}
}

func TestAModelThatWouldMisstateItsProblemIsRefused(t *testing.T) {
	if err := trained(depot()).Validate(depot()); err != nil {
		t.Fatal(err)
	}
	for name, damage := range map[string]func(*dualmodel.Model, *problems.Problem){
		"a scaled integer": func(m *dualmodel.Model, _ *problems.Problem) { m.Units.Columns[0] = 4 },
		"negative work":    func(m *dualmodel.Model, _ *problems.Problem) { m.RelaxedWork = -1e300 },
		"unknown work":     func(m *dualmodel.Model, _ *problems.Problem) { m.ExactWork = math.NaN() },
		"a product": func(_ *dualmodel.Model, p *problems.Problem) {
			p.Second.Products = []problems.Product{{A: 1, B: 1, Coef: 1}}
		},
	} {
		p := depot()
		m := trained(p)
		damage(m, p)
		if m.Validate(p) == nil {
			t.Errorf("%s was accepted", name)
		}
	}
}
