package improve

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/extensive"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/problems/cflp"
	"github.com/neur2sp/neur2sp/problems/invp"
)

var inf = math.Inf(1)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// stockist stocks two goods at 1 and 2 a unit, with no upper bound. Either meets
// the first demand, and only the second good the second, at a random yield. Up to
// spare units of each demand can be bought in, at a random price.
func stockist(spare float64) *problems.Problem {
	return &problems.Problem{
		Name: "stockist", Sense: problems.Minimize,
		First: problems.Stage{Variables: []problems.Variable{
			{Name: "plain", Upper: inf, Cost: 1}, {Name: "fine", Upper: inf, Cost: 2},
		}},
		Second: problems.Stage{
			Variables: []problems.Variable{
				{Name: "buy_any", Upper: spare, Cost: 4}, {Name: "buy_fine", Upper: spare},
				{Name: "downgrade", Upper: inf},
			},
			Constraints: []problems.Constraint{
				{Name: "any", Upper: inf, Terms: []problems.Term{
					{Col: 0, Coef: 1}, {Col: 2, Coef: 1}, {Col: 4, Coef: 1},
				}},
				{Name: "fine_only", Upper: inf, Terms: []problems.Term{
					{Col: 1, Coef: 1}, {Col: 3, Coef: 1}, {Col: 4, Coef: -1},
				}},
			},
		},
		Random: []problems.Parameter{
			{Name: "demand", Entries: []problems.Entry{{Target: problems.RowLower, Scale: 1}}},
			{Name: "fine_demand", Entries: []problems.Entry{{Target: problems.RowLower, Row: 1, Scale: 1}}},
			{Name: "yield", Entries: []problems.Entry{{Target: problems.Coefficient, Row: 1, Col: 1, Scale: 1}}},
			{Name: "price", Entries: []problems.Entry{{Target: problems.Cost, Col: 3, Scale: 1}}},
		},
		Distribution: problems.Distribution{Blocks: []problems.Block{
			{Parameters: []int{0}, Law: problems.Uniform, A: 20, B: 80},
			{Parameters: []int{1}, Law: problems.Uniform, A: 10, B: 40},
			{Parameters: []int{2}, Law: problems.Uniform, A: 0.8, B: 1},
			{Parameters: []int{3}, Law: problems.Uniform, A: 5, B: 9},
		}},
	}
}

func from(decisions ...[]float64) []Candidate {
	var candidates []Candidate
	for i, x := range decisions {
		candidates = append(candidates, Candidate{Source: string(rune('a' + i)), X: x})
	}
	return candidates
}

// best runs Best, and checks its report against a separate evaluation.
func best(t *testing.T, p *problems.Problem, set *problems.Scenarios, candidates []Candidate, o Options) Result {
	t.Helper()
	got, err := Best(t.Context(), p, set, candidates, o)
	if err != nil {
		t.Fatal(err)
	}
	check := must(evaluate.Decision(t.Context(), p, got.X, set, o.Accuracy, o.Risk))
	confirmed := near(got.Evaluation.Objective, check.Objective, o.Accuracy.Gap+1e-7)
	worsened := got.Evaluation.Objective > got.Raced+1e-9*math.Abs(got.Raced)
	if check.Status != evaluate.Feasible || !confirmed || worsened {
		t.Fatalf("%v is reported at %v (raced %v), but is %s at %v",
			got.X, got.Evaluation.Objective, got.Raced, check.Status, check.Objective)
	}
	return got
}

func near(got, want, share float64) bool { return math.Abs(got-want) <= share*math.Abs(want) }

func optimum(t *testing.T, p *problems.Problem, set *problems.Scenarios, m risk.Measure) float64 {
	t.Helper()
	return must(extensive.Solve(t.Context(), p, set, extensive.Options{Risk: m})).Objective
}

func TestRaceFindsTheBestWithFewSolves(t *testing.T) {
	p := must(cflp.New(6, 6))
	set := must(p.TestSet(150, 0))
	var decisions [][]float64
	least := inf
	for bits := range 64 {
		x := make([]float64, 6)
		for j := range x {
			x[j] = float64(bits >> j & 1)
		}
		decisions = append(decisions, x)
		truth := must(evaluate.Decision(t.Context(), p, x, set, recourse.Options{}, risk.Measure{}))
		least = min(least, truth.Objective)
	}
	got := best(t, p, set, from(decisions...), Options{NoPolish: true, Effort: 0.3})
	if !near(got.Evaluation.Objective, least, 1e-9) || got.Found == Polished || got.Solves > 64*150/3 {
		t.Errorf("got %v after %d solves, want %v", got.Evaluation.Objective, got.Solves, least)
	}
	got = best(t, p, set, from(decisions[0]), Options{})
	if !near(got.Evaluation.Objective, least, 1e-9) || got.Found != Polished {
		t.Errorf("polish reached %v, want %v", got.Evaluation.Objective, least)
	}
}

func TestTiesGoToTheEarlierCandidate(t *testing.T) {
	p := stockist(inf)
	p.First.Variables[0].Cost, p.First.Variables[1].Cost = 0, 0
	set := must(p.TestSet(30, 0))
	candidates := from([]float64{0, 0}, []float64{200, 100}, []float64{100, 200}, []float64{200, 100})
	for range 2 {
		got := best(t, p, set, candidates, Options{})
		if got.Source != "b" || got.Found != Alternative {
			t.Errorf("%s won, as %s", got.Source, got.Found)
		}
		candidates[2].Outcomes = must(evaluate.Range(t.Context(), p, candidates[2].X, set.Values, recourse.Options{}))
	}
}

func TestEvaluatedCandidateIsNeverBeatenByAWorseOne(t *testing.T) {
	p := stockist(inf)
	set := must(p.TestSet(200, 0))
	rng := rand.New(rand.NewPCG(1, 1))
	for seed := range uint64(10) {
		var decisions [][]float64
		for range 12 {
			decisions = append(decisions, []float64{55 + 10*rng.Float64(), 30 + 10*rng.Float64()})
		}
		candidates := from(decisions...)
		candidates[5].Outcomes = must(evaluate.Range(t.Context(), p, decisions[5], set.Values, recourse.Options{}))
		known := must(evaluate.Summarize(t.Context(), p, decisions[5], set, candidates[5].Outcomes, risk.Measure{}))
		got := best(t, p, set, candidates, Options{NoPolish: true, Effort: 0.003, Seed: seed})
		if got.Evaluation.Objective > known.Objective {
			t.Errorf("seed %d: got %v, but %v was known", seed, got.Evaluation.Objective, known.Objective)
		}
	}
}

func TestRiskChangesTheDecision(t *testing.T) {
	p, averse := stockist(inf), risk.Measure{Alpha: 0.9, Weight: 1}
	set := must(p.TestSet(200, 0))
	candidates := from([]float64{60, 35}, []float64{76, 44})
	neutral := best(t, p, set, candidates, Options{NoPolish: true})
	careful := best(t, p, set, candidates, Options{NoPolish: true, Risk: averse})
	if neutral.Source != "a" || careful.Source != "b" {
		t.Errorf("the mean chose %s and CVaR chose %s", neutral.Source, careful.Source)
	}
	got, want := best(t, p, set, candidates, Options{Risk: averse}), optimum(t, p, set, averse)
	if !near(got.Evaluation.Objective, want, 1e-6) {
		t.Errorf("got %v, want %v", got.Evaluation.Objective, want)
	}
}

func TestFailingCandidatesAreRepaired(t *testing.T) {
	p := stockist(3)
	set := must(p.TestSet(300, 0))
	// A scenario that no decision of sensible size could meet, but that cannot happen.
	set.Values = append(set.Values, []float64{0, 50, 0, 1})
	set.Probabilities = append(set.Probabilities, 0)
	want := optimum(t, p, set, risk.Measure{})
	got := best(t, p, set, from([]float64{50, 25}, []float64{-1, 0}), Options{NoPolish: true})
	if got.Found != Polished || got.Source == repairSource || !near(got.Evaluation.Objective, want, 0.3) {
		t.Errorf("got %v from %s, want near %v", got.Evaluation.Objective, got.Source, want)
	}
	got = best(t, p, set, nil, Options{})
	if got.Source != repairSource || !near(got.Evaluation.Objective, want, 1e-6) {
		t.Errorf("with no candidates: got %v from %s, want %v", got.Evaluation.Objective, got.Source, want)
	}
}

func TestProblemsWithNoOptimumAreReported(t *testing.T) {
	for name, c := range map[string]struct {
		change func(p *problems.Problem)
		want   string
	}{
		"scenario": {func(p *problems.Problem) { p.First.Variables[1].Upper = 20 }, evaluate.Infeasible},
		"first stage": {func(p *problems.Problem) {
			p.First.Variables[0].Lower, p.First.Variables[0].Upper = 2, 1
		}, evaluate.Infeasible},
		"recourse": {func(p *problems.Problem) {
			p.Second.Variables[0].Upper, p.Second.Variables[0].Cost = inf, -1
		}, evaluate.Unbounded},
		"decision": {func(p *problems.Problem) { p.First.Variables[0].Cost = -1 }, evaluate.Unbounded},
	} {
		p := stockist(3)
		c.change(p)
		for _, candidates := range [][]Candidate{nil, from([]float64{100, 100})} {
			got, err := Best(t.Context(), p, must(p.TestSet(40, 0)), candidates, Options{})
			if err != nil || got.Evaluation.Status != c.want || (got.X == nil) != (c.want == evaluate.Infeasible) {
				t.Errorf("%s, %d candidates: got %q at %v, %v",
					name, len(candidates), got.Evaluation.Status, got.X, err)
			}
		}
	}
}

func TestFruitlessSearchNamesTheFailure(t *testing.T) {
	p := stockist(0)
	set := &problems.Scenarios{Values: [][]float64{{1, 1, 1, 1}, {1, 50, 1, 1}}, Probabilities: []float64{0.5, 0.5}}
	s := newSearch(p, set, Options{})
	defer s.close()
	for want, x := range map[string][]float64{"fails scenario 2, at fine_only": {9, 9}, "breaks plain >= 0": {-1, 99}} {
		err := s.noDecision(t.Context(), s.unseenCandidates(x))
		if !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%v: got %v", x, err)
		}
	}
}

func TestMalformedCandidateIsBadInput(t *testing.T) {
	p := stockist(inf)
	for _, x := range [][]float64{{1}, {1, math.NaN()}} {
		if _, err := Best(t.Context(), p, must(p.TestSet(3, 0)), from(x), Options{}); !fault.IsInput(err) {
			t.Errorf("%v: got %v", x, err)
		}
	}
}

// When nothing can be bought in or downgraded, the least stock is known by hand.
func TestFixAndOptimizeFollowsRandomCoefficients(t *testing.T) {
	p := stockist(0)
	p.Second.Variables[2].Upper = 0
	set := &problems.Scenarios{
		Values: [][]float64{{30, 16, 0.8, 1}, {50, 19, 1, 1}}, Probabilities: []float64{0.5, 0.5},
	}
	s := newSearch(p, set, Options{})
	defer s.close()
	got := must(s.fixAndOptimize(t.Context(), []float64{70, 70}))
	if !slices.Equal(got.x, []float64{50, 20}) || got.value != 90 {
		t.Errorf("got %+v, want 90 at (50, 20)", got)
	}
}

// Whole units are bought in, so the least stock for them is a jump of the recourse.
func TestFixingIntegersLandsOnAJumpOfMixedRecourse(t *testing.T) {
	p := stockist(inf)
	p.Second.Variables[0].Integer, p.Second.Variables[1].Integer = true, true
	set := &problems.Scenarios{Values: [][]float64{{30.5, 16.25, 1, 9}}, Probabilities: []float64{1}}
	s := newSearch(p, set, Options{})
	defer s.close()
	if err := s.tryCandidate(t.Context(), s.newCandidate([]float64{28, 17})); err != nil {
		t.Fatal(err)
	}
	if err := s.fixIntegersAndOptimize(t.Context()); err != nil {
		t.Fatal(err)
	}
	// Two units are bought in at the start, and the downgrade gives way to plain stock.
	got := s.best.x
	if !near(got[0], 28.5, 1e-9) || !near(got[1], 16.25, 1e-9) {
		t.Errorf("got %v, want (28.5, 16.25)", got)
	}
}

func TestSearchOnASmallBudgetStillReachesAJump(t *testing.T) {
	p := invp.New(invp.Variant{})
	o := Options{Accuracy: evaluate.Accuracy(), Effort: 0.15}
	got := best(t, p, must(p.TestSet(1681, 0)), from([]float64{2.2, 1.1}), o)
	if !near(got.Evaluation.Objective, -60.7983, 0.01) || near(got.Raced, -60.7983, 0.05) {
		t.Errorf("went from %v to %v, want -60.7983", got.Raced, got.Evaluation.Objective)
	}
}

// Solves of this size are expensive enough for relaxations and coarse solves to go first.
func TestRaceOfExpensiveSolvesAgreesWithFullEvaluation(t *testing.T) {
	p := must(cflp.New(10, 10))
	set := must(p.TestSet(100, 0))
	s := newSearch(p, set, Options{Accuracy: evaluate.Accuracy()})
	defer s.close()
	s.budget.record(coarse, 1000, 1000*2*expensiveSolve)
	s.budget.spent = 0
	optimal := []float64{0, 0, 0, 0, 1, 1, 1, 1, 0, 1}
	candidates := s.unseenCandidates(
		slices.Repeat([]float64{1}, 10), make([]float64, 10),
		[]float64{0, 0, 0, 0, 1, 1, 0, 1, 0, 1}, optimal, []float64{0, 1, 0, 0, 1, 1, 1, 1, 0, 0},
	)
	if err := s.tryCandidate(t.Context(), candidates[4]); err != nil {
		t.Fatal(err)
	}
	if err := s.selectBest(t.Context(), candidates, s.budget.total); err != nil {
		t.Fatal(err)
	}
	objective := s.best.evaluation.Objective
	wasted := len(candidates[0].costs[exact])
	if !slices.Equal(s.best.x, optimal) || !near(objective, 7066.329, 1e-4) || wasted > 0 {
		t.Errorf("got %v at %v, with %d true solves of a hopeless decision", s.best.x, objective, wasted)
	}
}

func TestASearchGoesOnFromItsJournal(t *testing.T) {
	p := must(cflp.New(10, 10))
	set := must(p.TestSet(100, 0))
	start := from([]float64{0, 1, 0, 0, 1, 1, 1, 1, 0, 0}, slices.Repeat([]float64{1}, 10))
	o := Options{Accuracy: evaluate.Accuracy(), Effort: 0.2, Journal: &Journal{}}
	shared := 0
	for {
		s := newSearch(p, set, o)
		s.remoteWork = 10 * work.Millisecond
		_, err := s.decide(t.Context(), start)
		s.close()
		if s.needs == nil {
			must(0, err)
			break
		}
		o.Journal.Add(s.needs, must(s.needs.Solve(t.Context(), p, set, 0, len(s.needs.Pairs))))
		shared++
	}
	entries := len(o.Journal.Entries)
	got := best(t, p, set, start, o)
	if shared < 2 || len(o.Journal.Entries) != entries || !near(got.Evaluation.Objective, 7066.329, 1e-4) {
		t.Errorf("got %v after %d shared batches and %d new ones",
			got.Evaluation.Objective, shared, len(o.Journal.Entries)-entries)
	}
	// Another search must not take these outcomes for its own.
	best(t, p, set, from([]float64{1, 1, 0, 0, 0, 1, 1, 1, 0, 0}, make([]float64, 10)), o)
}

func TestPrefixesStandForTheSet(t *testing.T) {
	set, costs, want := &problems.Scenarios{}, make([]float64, 200), 0.0
	for k := range costs {
		costs[k] = float64(k * k)
		set.Values = append(set.Values, nil)
		set.Probabilities = append(set.Probabilities, float64(199-k)/19900)
		want += set.Probabilities[k] * costs[k]
	}
	for seed := range uint64(20) {
		s := newSample(set, rand.New(rand.NewPCG(seed, 0)), costs)
		for n, share := range map[int]float64{40: 0.2, 199: 1e-12} {
			got := 0.0
			for i, w := range s.weights(n) {
				got += w * costs[s.order[i]]
			}
			if !near(got, want, share) {
				t.Errorf("seed %d: %d scenarios give the mean %v, want %v", seed, n, got, want)
			}
		}
	}
}

func TestAnswerDoesNotDependOnCores(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	for p, x := range map[*problems.Problem][]float64{
		must(cflp.New(8, 8)):                  make([]float64, 8),
		invp.New(invp.Variant{Coupled: true}): {1, 1},
		stockist(6):                           {1, 1},
	} {
		o := Options{Accuracy: evaluate.Accuracy(), Effort: 0.1}
		var results []Result
		for _, cores := range []int{1, 5} {
			runtime.GOMAXPROCS(cores)
			results = append(results, must(Best(t.Context(), p, must(p.TestSet(400, 0)), from(x), o)))
		}
		if !reflect.DeepEqual(results[0], results[1]) {
			t.Errorf("%s: one core gives %v and five give %v", p.Name, results[0].X, results[1].X)
		}
	}
}

func TestProgressAndCancellation(t *testing.T) {
	p := invp.New(invp.Variant{})
	set := must(p.TestSet(121, 0))
	var reports []int
	record := func(done, total int) { reports = append(reports, 100*done/total) }
	best(t, p, set, from([]float64{1, 1}), Options{Effort: 0.1, Progress: record})
	if !slices.IsSorted(reports) || reports[0] > 10 || reports[len(reports)-1] != 100 {
		t.Errorf("progress went %v", slices.Compact(reports))
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	interrupt := func(done, _ int) {
		if done > 0 {
			cancel()
		}
	}
	// On this budget the first step of progress comes well before the search ends.
	_, err := Best(ctx, p, set, from([]float64{1, 1}), Options{Effort: 0.1, Progress: interrupt})
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
