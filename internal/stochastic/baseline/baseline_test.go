package baseline

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/internal/testenv"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/problems/invp"
	"github.com/neur2sp/neur2sp/problems/smps"
	"github.com/neur2sp/neur2sp/problems/sslp"
)

// newsvendor stocks at 1 a unit, and makes up at most spare units of a shortfall at 4 each.
func newsvendor(spare float64) *problems.Problem {
	inf := math.Inf(1)
	return &problems.Problem{
		Name: "newsvendor", Sense: problems.Minimize,
		First: problems.Stage{Variables: []problems.Variable{{Name: "stock", Upper: inf, Cost: 1}}},
		Second: problems.Stage{
			Variables:   []problems.Variable{{Name: "short", Upper: spare, Cost: 4}},
			Constraints: []problems.Constraint{{Name: "meet", Upper: inf, Terms: []problems.Term{{Col: 0, Coef: 1}, {Col: 1, Coef: 1}}}},
		},
		Random: []problems.Parameter{{Name: "demand", Entries: []problems.Entry{{Target: problems.RowLower, Scale: 1}}}},
	}
}

// demands are 1 to n, equally likely.
func demands(n int) *problems.Scenarios {
	set := &problems.Scenarios{}
	for k := range n {
		set.Values, set.Probabilities = append(set.Values, []float64{float64(k + 1)}), append(set.Probabilities, 1/float64(n))
	}
	return set
}

func TestMeanValueStocksTheMeanDemand(t *testing.T) {
	set := &problems.Scenarios{Values: [][]float64{{10}, {50}}, Probabilities: []float64{0.75, 0.25}}
	if x, err := MeanValue(t.Context(), newsvendor(99), set); err != nil || !slices.Equal(x, []float64{20}) {
		t.Errorf("got %v, %v", x, err)
	}
}

func TestMeanValueRelaxesFractionalClients(t *testing.T) {
	p, err := sslp.New(3, 8)
	if err != nil {
		t.Fatal(err)
	}
	x, err := MeanValue(t.Context(), p, p.Sample(rand.New(rand.NewPCG(1, 1)), 21))
	if err != nil || x == nil || evaluate.Broken(p, x) != nil || slices.Max(x) != 1 {
		t.Errorf("got %v, %v", x, err)
	}
}

func TestSmallSetIsSolvedWhole(t *testing.T) {
	// The best stock is the 3/4 quantile; for the worst fifth alone it is the 19/20 quantile.
	for m, want := range map[risk.Measure]float64{{}: 38, {Alpha: 0.8, Weight: 1}: 48} {
		x, used, err := SampleAverage(t.Context(), newsvendor(99), demands(50), m, 1, 1)
		if err != nil || used.Of(50) != "50 of 50 scenarios" || math.Abs(x[0]-want) > 1e-6 {
			t.Errorf("%+v: got %v from %+v, %v", m, x, used, err)
		}
	}
}

func TestIntegerRecourseIsKeptWhenItIsEasy(t *testing.T) {
	p := invp.New(invp.Variant{})
	set, err := p.TestSet(9, 0)
	if err != nil {
		t.Fatal(err)
	}
	x, _, err := SampleAverage(t.Context(), p, set, risk.Measure{}, 1, 1)
	if err != nil {
		t.Fatal(err)
	}
	if got, err := evaluate.Decision(t.Context(), p, x, set, evaluate.Accuracy(), risk.Measure{}); err != nil || math.Abs(got.Objective+59.3333) > 1e-3 {
		t.Errorf("got %v, %v, want the published -59.3333", got.Objective, err)
	}
}

func TestARelaxedAnswerSaysSo(t *testing.T) {
	p := invp.New(invp.Variant{})
	set, err := p.TestSet(10_000, 0)
	if err != nil {
		t.Fatal(err)
	}
	// At this effort there is no room for integer recourse.
	_, used, err := SampleAverage(t.Context(), p, set, risk.Measure{}, 1, 1e-4)
	if err != nil || !strings.Contains(used.Of(set.Len()), "of 10000 scenarios, relaxed") {
		t.Errorf("got %+v, %v", used, err)
	}
}

func TestFailingScenariosJoinTheSample(t *testing.T) {
	x, used, err := SampleAverage(t.Context(), newsvendor(2), demands(3000), risk.Measure{}, 1, 0.01)
	if err != nil || math.Abs(x[0]-2998) > 1e-6 || used.Scenarios > 100 {
		t.Errorf("got %v from %+v, %v", x, used, err)
	}
}

func TestInfeasibleProblemHasNoDecision(t *testing.T) {
	p := newsvendor(2)
	p.First.Variables[0].Upper = 497
	if x, _, err := SampleAverage(t.Context(), p, demands(500), risk.Measure{}, 1, 0.01); x != nil || err != nil {
		t.Errorf("got %v, %v", x, err)
	}
	for n, want := range map[int]bool{499: false, 500: true} {
		if x, infeasible, err := AnyDecision(t.Context(), p, demands(n), 1); infeasible != want || (x == nil) != want || err != nil {
			t.Errorf("demands up to %d: got %v, %v, %v", n, x, infeasible, err)
		}
	}
}

func TestSampleFollowsTheProbabilities(t *testing.T) {
	set := demands(100)
	for k := range set.Probabilities {
		set.Probabilities[k] = 0.5 / 98
	}
	set.Probabilities[0], set.Probabilities[99] = 0.5, 0
	for seed := range uint64(10) {
		chosen := represent(set, 20, rand.New(rand.NewPCG(seed, 0)))
		mean := chosen.scenarios(set).Mean()[0]
		if math.Abs(chosen[0]-0.5) > 1e-9 || chosen[99] != 0 || len(chosen) != 11 || math.Abs(mean-set.Mean()[0]) > 2 {
			t.Errorf("seed %d: chose %v, with mean %v", seed, chosen, mean)
		}
	}
}

// A baseline that gives up early would flatter the networks.
func TestAnUnfinishedSolveIsNotTheAnswer(t *testing.T) {
	p, _, err := smps.Read(testenv.Shared(t, "smps", "sslp", "sslp_10_50_50"), smps.Options{})
	if err != nil {
		t.Fatal(err)
	}
	set, _, _ := p.DefaultScenarios()
	x, _, err := SampleAverage(t.Context(), p, set, risk.Measure{}, 0, 1)
	if err != nil {
		t.Fatal(err)
	}
	// SIPLIB's optimum is -364.64, and opening every site costs -131.88.
	if r, err := evaluate.Decision(t.Context(), p, x, set, evaluate.Accuracy(), risk.Measure{}); err != nil || r.Objective > -350 {
		t.Errorf("%v costs %v, %v", x, r.Objective, err)
	}
}
