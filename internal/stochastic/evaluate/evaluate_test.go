package evaluate

import (
	"context"
	"errors"
	"math"
	"reflect"
	"runtime"
	"slices"
	"testing"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/problems/cflp"
	"github.com/neur2sp/neur2sp/problems/invp"
)

// depot stocks x at 1 a unit and tops up by at most 2 at a random price, to meet a random demand.
// A negative price also pays for any amount of waste.
func depot() *problems.Problem {
	inf := math.Inf(1)
	return &problems.Problem{
		Name: "depot", Sense: problems.Minimize,
		First: problems.Stage{
			Variables:   []problems.Variable{{Name: "stock", Upper: 20, Cost: 1, Integer: true}},
			Constraints: []problems.Constraint{{Name: "shelf", Lower: -inf, Upper: 30, Terms: []problems.Term{{Col: 0, Coef: 2}}}},
		},
		Second: problems.Stage{
			Variables:   []problems.Variable{{Name: "top_up", Upper: 2}, {Name: "waste", Upper: inf}},
			Constraints: []problems.Constraint{{Name: "meet", Upper: inf, Terms: []problems.Term{{Col: 0, Coef: 1}, {Col: 1, Coef: 1}}}},
		},
		Random: []problems.Parameter{
			{Name: "demand", Entries: []problems.Entry{{Target: problems.RowLower, Scale: 1}}},
			{Name: "price", Entries: []problems.Entry{{Target: problems.Cost, Col: 1, Scale: 1}, {Target: problems.Cost, Col: 2, Scale: 1}}},
		},
	}
}

func scenarios(probabilities []float64, values ...[]float64) *problems.Scenarios {
	return &problems.Scenarios{Values: values, Probabilities: probabilities}
}

func mustEvaluate(t *testing.T, p *problems.Problem, x []float64, set *problems.Scenarios, o recourse.Options, m risk.Measure) Result {
	t.Helper()
	result, err := Decision(t.Context(), p, x, set, o, m)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestObjectiveMatchesHandCalculation(t *testing.T) {
	set := scenarios([]float64{0.5, 0.3, 0.2, 0}, []float64{4, 3}, []float64{6, 3}, []float64{7, 5}, []float64{99, 1})
	// The totals are 5, 8 and 15. The last scenario is infeasible, but cannot happen.
	for _, c := range []struct {
		measure risk.Measure
		want    float64
	}{{risk.Measure{}, 7.9}, {risk.Measure{Alpha: 0.6, Weight: 1}, 11.5}, {risk.Measure{Alpha: 0.6, Weight: 0.5}, 9.7}} {
		got := mustEvaluate(t, depot(), []float64{5}, set, Accuracy(), c.measure)
		if got.Status != Feasible || math.Abs(got.Objective-c.want) > 1e-9 || math.Abs(got.Bound-c.want) > 1e-6 ||
			got.FirstStage != 5 || math.Abs(got.ExpectedRecourse-2.9) > 1e-9 || got.Limited != 0 {
			t.Errorf("%+v: got %+v, want %v", c.measure, got, c.want)
		}
	}
}

func TestPublishedOptimumOnAJump(t *testing.T) {
	p := invp.New(invp.Variant{Coupled: true})
	set, err := p.TestSet(441, 0)
	if err != nil {
		t.Fatal(err)
	}
	if got := mustEvaluate(t, p, []float64{0, 4.5}, set, Accuracy(), risk.Measure{}); math.Abs(got.Objective+61.4444) > 1e-4 {
		t.Errorf("got %v, want -61.4444", got.Objective)
	}
}

func TestBrokenFirstStageIsNamed(t *testing.T) {
	set := scenarios([]float64{1}, []float64{0, 1})
	for x, want := range map[float64][]string{-1: {"stock >= 0"}, 2.5: {"stock must be an integer"}, 16: {"shelf"}, 21: {"stock <= 20", "shelf"}} {
		got := mustEvaluate(t, depot(), []float64{x}, set, Accuracy(), risk.Measure{})
		if got.Status != Infeasible || got.Failure.Scenario != FirstStage || !slices.Equal(got.Failure.Rows, want) {
			t.Errorf("stock %v: got %+v, want %v", x, got.Failure, want)
		}
	}
}

func TestMalformedDecisionIsBadInput(t *testing.T) {
	for _, x := range [][]float64{nil, {1, 2}, {math.NaN()}, {math.Inf(1)}} {
		if _, err := Decision(t.Context(), depot(), x, scenarios([]float64{1}, []float64{0, 1}), Accuracy(), risk.Measure{}); !fault.IsInput(err) {
			t.Errorf("%v: got %v", x, err)
		}
	}
}

func TestFailingScenarioIsNamedEvenAfterAnUnboundedOne(t *testing.T) {
	set := scenarios([]float64{0.25, 0.25, 0.25, 0.25}, []float64{4, 3}, []float64{4, -1}, []float64{9, 3}, []float64{8, 3})
	got := mustEvaluate(t, depot(), []float64{5}, set, Accuracy(), risk.Measure{})
	if got.Status != Infeasible || !math.IsInf(got.Objective, 1) || got.Failure.Scenario != 2 || !slices.Contains(got.Failure.Rows, "meet") {
		t.Fatalf("got %+v with %+v", got, got.Failure)
	}
	cut := &mip.Model{Rows: []mip.Row{*got.Failure.Cut}}
	if cut.Violation([]float64{5}) == 0 || cut.Violation([]float64{7}) > mip.Tolerance {
		t.Errorf("the cut %+v should refuse 5 and allow 7", cut.Rows[0])
	}
	if failing, err := Failing(t.Context(), depot(), []float64{5}, set); err != nil || !slices.Equal(failing, []int{2, 3}) {
		t.Errorf("failing scenarios: %v, %v", failing, err)
	}
	got = mustEvaluate(t, depot(), []float64{7}, set, Accuracy(), risk.Measure{})
	if got.Status != Unbounded || !math.IsInf(got.Objective, -1) || got.Failure.Scenario != 1 {
		t.Errorf("got %+v with %+v", got, got.Failure)
	}
}

func TestOutcomeWithNoSolutionIsSolvedAgain(t *testing.T) {
	open := recourse.Outcome{Status: mip.WorkLimit, Value: math.Inf(1), Bound: math.Inf(-1)}
	set := scenarios([]float64{0.5, 0.5}, []float64{6, 3}, []float64{7, 3})
	outcomes := []recourse.Outcome{open, {Status: mip.WorkLimit, Value: 8, Bound: 4}}
	got, err := Summarize(t.Context(), depot(), []float64{5}, set, outcomes, risk.Measure{})
	if err != nil || got.Status != Feasible || math.Abs(got.Objective-10.5) > 1e-9 || math.Abs(got.Bound-8.5) > 1e-6 || got.Limited != 1 {
		t.Errorf("got %+v, %v", got, err)
	}
	set.Values[0][0] = 50
	if got, err = Summarize(t.Context(), depot(), []float64{5}, set, outcomes, risk.Measure{}); err != nil || got.Status != Infeasible {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestAnswerDoesNotDependOnCores(t *testing.T) {
	p, err := cflp.New(10, 10)
	if err != nil {
		t.Fatal(err)
	}
	set, err := p.TestSet(40, 0)
	if err != nil {
		t.Fatal(err)
	}
	x, rough := []float64{0, 0, 0, 0, 1, 1, 1, 1, 0, 1}, recourse.Options{Gap: 0.02, Nodes: 5}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	one := mustEvaluate(t, p, x, set, rough, risk.Measure{})
	runtime.GOMAXPROCS(5)
	if five := mustEvaluate(t, p, x, set, rough, risk.Measure{}); !reflect.DeepEqual(one, five) {
		t.Errorf("one core gives %v and five give %v", one.Objective, five.Objective)
	}
	if exact := mustEvaluate(t, p, x, set, recourse.Options{}, risk.Measure{}); one.Bound > exact.Objective+1e-6 || one.Objective < exact.Objective-1e-6 {
		t.Errorf("the exact objective %v is outside [%v, %v]", exact.Objective, one.Bound, one.Objective)
	}
}

func TestCancellation(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Decision(ctx, depot(), []float64{5}, scenarios([]float64{1}, []float64{6, 3}), Accuracy(), risk.Measure{}); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
