package certify

import (
	"encoding/json"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/extensive"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/problems/cflp"
	"github.com/neur2sp/neur2sp/problems/pooling"
)

var inf = math.Inf(1)

// newsvendor buys x at 1 and sells min(x, demand) at 4. Demand is uniform from 0 to 100.
func newsvendor() *problems.Problem {
	return &problems.Problem{
		Name: "newsvendor", Sense: problems.Minimize,
		First: problems.Stage{Variables: []problems.Variable{{Name: "order", Upper: 100, Cost: 1}}},
		Second: problems.Stage{
			Variables:   []problems.Variable{{Name: "sold", Cost: -4}},
			Constraints: []problems.Constraint{{Name: "stock", Lower: -inf, Terms: []problems.Term{{Col: 0, Coef: -1}, {Col: 1, Coef: 1}}}},
		},
		Random:       []problems.Parameter{{Name: "demand", Entries: []problems.Entry{{Target: problems.ColumnUpper, Col: 1, Scale: 1}}}},
		Distribution: problems.Distribution{Blocks: []problems.Block{{Parameters: []int{0}, Law: problems.Uniform, B: 100}}},
	}
}

// newsvendorCost is exact. The worst 1−α of the outcomes are the demands up to 100(1−α).
func newsvendorCost(x float64, m risk.Measure) float64 {
	upTo := func(top float64) float64 {
		y := min(x, top)
		return x - 4*(y-y*y/(2*top))
	}
	return (1-m.Weight)*upTo(100) + m.Weight*upTo(100*(1-m.Alpha))
}

func demands() *problems.Scenarios {
	return &problems.Scenarios{Values: [][]float64{{20}, {100}, {60}, {-5}}, Probabilities: []float64{0.5, 0.3, 0.2, 0}}
}

func request(t *testing.T, p *problems.Problem, set *problems.Scenarios, r Request) Request {
	t.Helper()
	var err error
	if r.Evaluation, err = evaluate.Decision(t.Context(), p, r.X, set, evaluate.Accuracy(), r.Risk); err != nil {
		t.Fatal(err)
	}
	return r
}

func certify(t *testing.T, p *problems.Problem, set *problems.Scenarios, r Request) *Certificate {
	t.Helper()
	c, err := Decision(t.Context(), p, set, request(t, p, set, r))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := json.Marshal(c); err != nil { // as it does on Inf and NaN
		t.Fatal(err)
	}
	return c
}

func (r *Range) is(v float64) bool {
	return r != nil && math.Abs(r.Low-v) < 1e-6 && math.Abs(r.High-v) < 1e-6
}

func noted(c *Certificate, words string) bool {
	return strings.Contains(strings.Join(c.Statements(), "\n"), words)
}

// By hand: ordering 100 is optimal at −108; 60 costs −100; the mean, 52, costs −92; foresight −156.
func TestAListedSetByHand(t *testing.T) {
	c := certify(t, newsvendor(), demands(), Request{X: []float64{60}})
	if p := c.Proof; math.Abs(p.Bound+108) > 1e-6 || math.Abs(p.Gap-8) > 1e-6 || math.Abs(*p.RelativeGap-0.08) > 1e-6 ||
		!c.StochasticSolution.is(16) || !c.PerfectInformation.is(48) || c.OutOfSample != nil || c.Notes != nil {
		t.Errorf("got %q", c.Statements())
	}
}

func TestIntervalsCover(t *testing.T) {
	const trials = 60
	for _, m := range []risk.Measure{{}, {Alpha: 0.8, Weight: 0.5}} {
		optimum := inf
		for x := 0.0; x <= 100; x += 0.01 {
			optimum = min(optimum, newsvendorCost(x, m))
		}
		x := 40.0
		if !m.Neutral() {
			x = 15
		}
		p, cost := newsvendor(), newsvendorCost(x, m)
		costMisses, gapMisses, gapSum := 0, 0, 0.0
		for seed := range trials {
			set, err := p.TestSet(30, seed)
			if err != nil {
				t.Fatal(err)
			}
			c := certify(t, p, set, Request{X: []float64{x}, Risk: m, Distribution: true, Seed: uint64(seed), Effort: 0.1})
			if cost < c.OutOfSample.Low || cost > c.OutOfSample.High {
				costMisses++
			}
			if cost-optimum > c.Gap.High {
				gapMisses++
			}
			gapSum += c.Gap.High
		}
		t.Logf("%+v: %d and %d misses in %d; the gap of %.2f is put at %.2f", m, costMisses, gapMisses, trials, cost-optimum, gapSum/trials)
		// Three misses are expected, and more than seven have a chance of 1%. None would suggest too wide an interval.
		if costMisses == 0 || costMisses > 7 || gapMisses > 7 || gapSum/trials > 2*(cost-optimum) {
			t.Errorf("%+v: the intervals do not have their level", m)
		}
	}
}

func TestBoundsHoldOnHardProblems(t *testing.T) {
	facilities, err := cflp.New(4, 4)
	if err != nil {
		t.Fatal(err)
	}
	for p, count := range map[*problems.Problem]int{facilities: 6, pooling.New().Minimized(): 8} {
		set, err := p.TestSet(count, 0)
		if err != nil {
			t.Fatal(err)
		}
		for _, m := range []risk.Measure{{}, {Alpha: 0.6, Weight: 0.7}} {
			best, err := extensive.Solve(t.Context(), p, set, extensive.Options{Risk: m})
			if err != nil {
				t.Fatal(err)
			}
			// The decision is poor, so that no bound is capped by its cost.
			plan, err := NewPlan(t.Context(), p, set, request(t, p, set, Request{X: slices.Repeat([]float64{1}, len(best.X)), Risk: m, Effort: 0.01}))
			if err != nil {
				t.Fatal(err)
			}
			plan.Parts, plan.Jobs = nil, nil
			for _, part := range []Part{{Kind: WaitAndSee, Count: count}, {Kind: Groups, Count: 3}, {Kind: Relaxation, Count: 2, Relaxed: true}} {
				part.Work = 1e5
				plan.add(part, jobWork/2)
			}
			c := runBackwards(t, p, set, plan)
			if len(c.Bounds) != 3 || c.Proof.Bound > best.Objective+1e-3 || c.Bounds[0].Value >= best.Objective {
				t.Errorf("%s under %+v: got %+v for an optimum of %v", p.Name, m, c.Bounds, best.Objective)
			}
		}
	}
}

func runBackwards(t *testing.T, p *problems.Problem, set *problems.Scenarios, plan *Plan) *Certificate {
	t.Helper()
	answers := make([]Answer, len(plan.Jobs))
	for i := range slices.Backward(plan.Jobs) {
		var err error
		if answers[i], err = Run(t.Context(), p, set, plan, i); err != nil {
			t.Fatal(err)
		}
	}
	c, err := Combine(set, plan, answers)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestAStoredPlanGivesTheSameCertificate(t *testing.T) {
	p, set, r := newsvendor(), demands(), Request{X: []float64{60}, Distribution: true, Seed: 3, Effort: 0.05}
	plan, err := NewPlan(t.Context(), p, set, request(t, p, set, r))
	if err != nil {
		t.Fatal(err)
	}
	var stored Plan
	if text, err := json.Marshal(plan); err != nil || json.Unmarshal(text, &stored) != nil {
		t.Fatal("the plan is not plain data", err)
	}
	if got, want := runBackwards(t, p, set, &stored), certify(t, p, set, r); !reflect.DeepEqual(got, want) {
		t.Errorf("got %q, want %q", got.Statements(), want.Statements())
	}
}

func TestGroupsPartitionTheSet(t *testing.T) {
	plan := &Plan{Order: []int{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10}}
	for count := 1; count <= len(plan.Order); count++ {
		var all []int
		for g := range count {
			all = append(all, plan.group(g, count)...)
		}
		if slices.Sort(all); !slices.Equal(all, plan.Order) {
			t.Errorf("%d groups hold %v", count, all)
		}
	}
}

func TestWhatCannotBeGivenIsWithheld(t *testing.T) {
	// All demand must be met, and 70 is enough for the set but not for the distribution.
	p := newsvendor()
	p.Random[0].Entries = append(p.Random[0].Entries, problems.Entry{Target: problems.ColumnLower, Col: 1, Scale: 1})
	set := &problems.Scenarios{Values: [][]float64{{20}, {70}}, Probabilities: []float64{0.5, 0.5}}
	c := certify(t, p, set, Request{X: []float64{70}, Distribution: true, Effort: 0.01})
	if !c.MeanValueInfeasible || c.StochasticSolution != nil || c.OutOfSample != nil || c.Gap != nil || c.Proof.Gap > 1e-6 || !noted(c, "fresh scenarios") {
		t.Errorf("got %q", c.Statements())
	}
	if _, err := NewPlan(t.Context(), p, set, request(t, p, set, Request{X: []float64{10}})); !fault.IsInput(err) {
		t.Errorf("an infeasible decision gave %v", err)
	}

	// With a random price and no limit on orders, foresight earns without bound.
	p = newsvendor()
	p.First.Variables[0].Upper, p.Second.Variables[0].Upper = inf, inf
	p.Random[0].Entries[0] = problems.Entry{Target: problems.Cost, Col: 1, Scale: -0.02}
	c = certify(t, p, set, Request{X: []float64{0}})
	if c.PerfectInformation != nil || c.Proof.Gap != 0 || c.Proof.RelativeGap != nil || !noted(c, "no value of perfect information") {
		t.Errorf("got %q", c.Statements())
	}

	c = certify(t, newsvendor(), set, Request{X: []float64{20}, Distribution: true, Effort: 0.01, Risk: risk.Measure{Alpha: 0.99, Weight: 1}})
	if c.OutOfSample != nil || !noted(c, "tail") {
		t.Errorf("got %q", c.Statements())
	}
}

func TestInTheProblemsOwnSense(t *testing.T) {
	c := certify(t, newsvendor(), demands(), Request{X: []float64{60}, Distribution: true, Effort: 0.01})
	d := c.In(problems.Maximize)
	if d.Objective != -c.Objective || d.Proof.Bound <= d.Objective || d.Proof.Gap != c.Proof.Gap || d.Bounds[0].Value <= d.Objective ||
		d.OutOfSample.Low != -c.OutOfSample.High || !reflect.DeepEqual(d.In(problems.Minimize), c) {
		t.Errorf("got %q from %q", d.Statements(), c.Statements())
	}
}

func TestAGapIsNeverRoundedDown(t *testing.T) {
	c := Certificate{Objective: 100, Proof: &Proof{Gap: 8.651, RelativeGap: new(0.086501)}}
	if got := c.Statements()[0]; !strings.Contains(got, "(8.66%)") || PercentUp(0.07) != 7 {
		t.Errorf("got %q, and %v for 7%%", got, PercentUp(0.07))
	}
}

func TestOnlyAGapOfRoundingIsCalledOptimal(t *testing.T) {
	for gap, want := range map[float64]bool{0: true, 1.4e-14: true, 1e-7: false} {
		if c := (&Certificate{Objective: -124, Proof: &Proof{Gap: gap}}); strings.Contains(c.Statements()[0], "is optimal") != want {
			t.Errorf("a gap of %g gives %q", gap, c.Statements())
		}
	}
}

func TestAContradictionIsNoProofInAnyUnits(t *testing.T) {
	for _, unit := range []float64{1e-9, 1, 1e9} {
		p, set := newsvendor(), demands()
		p.First.Variables[0].Cost *= unit
		p.Second.Variables[0].Cost *= unit
		plan, err := NewPlan(t.Context(), p, set, request(t, p, set, Request{X: []float64{50}}))
		if err != nil {
			t.Fatal(err)
		}
		// Every solve claims a bound a little above the decision's own objective.
		wrong := plan.Request.Evaluation.Objective + 0.005*unit
		answers := make([]Answer, len(plan.Jobs))
		for i, job := range plan.Jobs {
			answers[i].Values = slices.Repeat([]float64{wrong}, job.To-job.From)
			answers[i].Bounds = answers[i].Values
		}
		c, err := Combine(set, plan, answers)
		if err != nil || c.Proof != nil || c.PerfectInformation != nil || !noted(c, "contradict") {
			t.Errorf("in units of %g: %q, %v", unit, c.Statements(), err)
		}
	}
}
