package prove_test

import (
	"context"
	"flag"
	"math"
	"math/rand/v2"
	"reflect"
	"runtime"
	"testing"
	"time"

	"github.com/fxamacker/cbor/v2"

	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/extensive"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/internal/testenv/problemtest"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/problems/cflp"
)

var count = flag.Uint64("problems", 80, "how many random problems to prove")

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// optimum enumerates the decisions where it can, and otherwise solves the extensive form.
func optimum(t *testing.T, q prove.Question, enumerate bool) float64 {
	if !enumerate {
		return must(extensive.Solve(t.Context(), q.Problem, q.Set, extensive.Options{Risk: q.Risk})).Objective
	}
	least := math.Inf(1)
	for _, x := range problemtest.Decisions(q.Problem) {
		truth := must(evaluate.Decision(t.Context(), q.Problem, x, q.Set, recourse.Options{}, q.Risk))
		least = min(least, truth.Objective)
	}
	return least
}

// stored passes a checkpoint through its encoding, as a store does.
func stored(c *prove.Checkpoint) *prove.Checkpoint {
	var back *prove.Checkpoint
	if err := cbor.Unmarshal(must(cbor.Marshal(c)), &back); err != nil {
		panic(err)
	}
	return back
}

func TestNoBoundIsAboveTheOptimum(t *testing.T) {
	var infeasible, open int
	for seed := range *count {
		rng := rand.New(rand.NewPCG(seed, 0))
		shape := problemtest.RandomShape(rng)
		p := problemtest.New(rng, shape)
		q := prove.Question{Problem: p, Set: p.Sample(rng, 1+rng.IntN(6)), Gap: 1e-6, Seed: seed}
		if rng.IntN(3) == 0 {
			q.Risk = risk.Measure{Alpha: 0.6, Weight: []float64{0.5, 1}[rng.IntN(2)]}
		}
		want := optimum(t, q, shape.WholeFirst)
		slack := 1e-5 * (1 + math.Abs(want))
		var at prove.Progress
		// Short steps try the bound, and the checkpoint, in every state of the search.
		for steps := 0; !at.Done; steps++ {
			step := prove.Step{From: stored(at.Checkpoint), Work: float64(1+steps) * work.Millisecond}
			at = must(q.Run(t.Context(), step))
			if at.Bound > want+slack || at.Objective < want-slack || steps > 500 {
				t.Fatalf("seed %d, %+v, step %d: from %v to %v, but the optimum is %v",
					seed, shape, steps, at.Bound, at.Objective, want)
			}
		}
		switch {
		case math.IsInf(want, 1) && (shape.WholeFirst || !shape.IntegerRecourse):
			infeasible++
			if !math.IsInf(at.Bound, 1) {
				t.Errorf("seed %d: an infeasible problem has the bound %v", seed, at.Bound)
			}
		case shape.WholeFirst || !shape.IntegerRecourse:
			if at.Objective > want+slack || at.Bound < want-slack {
				t.Errorf("seed %d, %+v: ended from %v to %v, and not at %v", seed, shape, at.Bound, at.Objective, want)
			}
		case at.Bound < want-slack:
			// Continuous decisions before integer recourse are the extensive form's to close.
			open++
			limits := prove.Limits{Work: 0.1 * work.Second, Persist: true}
			closed := must(q.Close(t.Context(), prove.Outcome{Bound: math.Inf(-1)}, limits))
			reached := closed.Evaluation.Objective
			if closed.Bound != want && !(math.Abs(closed.Bound-want) <= slack && math.Abs(reached-want) <= slack) {
				t.Errorf("seed %d: closed from %v to %v, and not at %v", seed, closed.Bound, reached, want)
			}
		}
	}
	if infeasible == 0 || open == 0 {
		t.Errorf("a kind went untried: %d were infeasible and %d needed the extensive form", infeasible, open)
	}
}

// stockist buys two goods with no upper bound. Up to spare units of each demand can be bought in later.
func stockist(spare float64) *problems.Problem {
	inf := math.Inf(1)
	plain := []problems.Term{{Col: 0, Coef: 1}, {Col: 2, Coef: 1}, {Col: 4, Coef: 1}}
	fine := []problems.Term{{Col: 1, Coef: 1}, {Col: 3, Coef: 1}, {Col: 4, Coef: -1}}
	return &problems.Problem{
		Name: "stockist", Sense: problems.Minimize,
		First: problems.Stage{Variables: []problems.Variable{
			{Name: "plain", Upper: inf, Cost: 1}, {Name: "fine", Upper: inf, Cost: 2},
		}},
		Second: problems.Stage{
			Variables: []problems.Variable{
				{Name: "any", Upper: spare, Cost: 4}, {Name: "best", Upper: spare, Cost: 7}, {Name: "down", Upper: inf},
			},
			Constraints: []problems.Constraint{
				{Name: "a", Upper: inf, Terms: plain},
				{Name: "b", Upper: inf, Terms: fine},
			},
		},
		Random: []problems.Parameter{
			{Name: "demand", Entries: []problems.Entry{{Target: problems.RowLower, Scale: 1}}},
			{Name: "fine_demand", Entries: []problems.Entry{{Target: problems.RowLower, Row: 1, Scale: 1}}},
		},
		Distribution: problems.Distribution{Blocks: []problems.Block{
			{Parameters: []int{0}, Law: problems.Uniform, A: 20, B: 80},
			{Parameters: []int{1}, Law: problems.Uniform, A: 10, B: 40},
		}},
	}
}

func TestTheOptimumIsReachedBeyondGuessedBoundsAndWithGroupedScenarios(t *testing.T) {
	for _, c := range []struct {
		spare     float64
		scenarios int
		measure   risk.Measure
	}{
		{math.Inf(1), 100, risk.Measure{}},
		{math.Inf(1), 4000, risk.Measure{Alpha: 0.9, Weight: 0.7}},
		{6, 100, risk.Measure{}},
	} {
		p := stockist(c.spare)
		narrow := region.Region{Lower: []float64{90, 60}, Upper: []float64{100, 70}, Guessed: []int{0, 1}}
		set := must(p.TestSet(c.scenarios, 0))
		q := prove.Question{Problem: p, Set: set, Risk: c.measure, Region: narrow, Gap: 1e-6}
		got := must(q.Run(t.Context(), prove.Step{Starts: [][]float64{{95, 65}}, Work: 10 * work.Second}))
		want := optimum(t, q, false)
		if math.Abs(got.Objective-want) > 1e-5*want || math.Abs(got.Bound-want) > 1e-5*want {
			t.Errorf("%+v: from %v to %v, want %v", c, got.Bound, got.Objective, want)
		}
	}
}

func TestScreeningPicksTheBestDecisionThatHasARecourse(t *testing.T) {
	p := stockist(6)
	q := prove.Question{Problem: p, Set: must(p.TestSet(20, 0))}
	// The first fails the larger demands, and the second buys more than any needs.
	decisions := [][]float64{{0, 0}, {200, 100}, {80, 40}, {120, 40}}
	got := must(q.Screen(t.Context(), decisions, work.Second))
	if !reflect.DeepEqual(got, decisions[2]) {
		t.Errorf("got %v", got)
	}
	if got = must(q.Screen(t.Context(), decisions[:1], work.Second)); got != nil {
		t.Errorf("got %v, which fails", got)
	}
}

func TestAnUnboundedProblemGetsNoBound(t *testing.T) {
	p := stockist(3)
	p.First.Variables[0].Cost = -1
	box := region.Region{Lower: []float64{0, 0}, Upper: []float64{90, 90}}
	q := prove.Question{Problem: p, Set: must(p.TestSet(10, 0)), Gap: 1e-4, Region: box}
	got := must(q.Run(t.Context(), prove.Step{Work: 10 * work.Second}))
	if !got.Done || !math.IsInf(got.Bound, -1) {
		t.Errorf("done %v, with the bound %v", got.Done, got.Bound)
	}
}

func location(scenarios int) prove.Question {
	p := must(cflp.New(6, 6))
	return prove.Question{Problem: p, Set: must(p.TestSet(scenarios, 0)), Gap: 1e-4, Accuracy: evaluate.Accuracy()}
}

func TestTheResultDoesNotDependOnTheCores(t *testing.T) {
	q := location(40)
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(0))
	var results []prove.Progress
	for _, cores := range []int{1, 4} {
		runtime.GOMAXPROCS(cores)
		results = append(results, must(q.Run(t.Context(), prove.Step{Work: 30 * work.Millisecond})))
	}
	a, b := results[0], results[1]
	if a.Bound != b.Bound || a.Work != b.Work || !reflect.DeepEqual(a.X, b.X) || a.Solves == 0 {
		t.Errorf("got %v after %v, and %v after %v", a.Bound, a.Work, b.Bound, b.Work)
	}
}

func TestSharedSolvesCloseTheSameGap(t *testing.T) {
	q := location(200)
	want := optimum(t, q, true)
	at := must(q.Run(t.Context(), prove.Step{Work: 20 * work.Millisecond}))
	// The solves seem expensive from here on.
	at.Checkpoint.Relaxed, at.Checkpoint.Exact = work.Second, work.Second
	asked := map[bool]int{}
	for !at.Done {
		step := prove.Step{From: stored(at.Checkpoint), Work: 1000 * work.Second, Remote: true}
		r := at.Request
		if r != nil && r.Exact {
			outcomes := must(evaluate.Range(t.Context(), q.Problem, r.X, q.Set.Values, recourse.Options{}))
			step.Reply = &prove.Reply{Outcomes: outcomes}
		} else if r != nil {
			head, tail := must(q.Cuts(t.Context(), r.X, 0, 70)), must(q.Cuts(t.Context(), r.X, 70, 200))
			step.Reply = &prove.Reply{Cuts: append(head, tail...)}
		}
		if at.Request != nil {
			asked[at.Request.Exact]++
		}
		at = must(q.Run(t.Context(), step))
	}
	open := prove.Gap(want, at.Bound) > q.Gap || prove.Gap(at.Objective, want) > q.Gap
	if asked[true] == 0 || asked[false] == 0 || at.Bound > want+1e-6 || open {
		t.Errorf("after the requests %v: from %v to %v, want %v", asked, at.Bound, at.Objective, want)
	}
}

func TestADeadlineEndsAStepAndCancellationIsAnError(t *testing.T) {
	q := location(50)
	first := must(q.Run(t.Context(), prove.Step{Work: 20 * work.Millisecond}))
	past := time.Now().Add(-time.Second)
	late := must(q.Run(t.Context(), prove.Step{From: first.Checkpoint, Work: 1000 * work.Second, Deadline: past}))
	if late.Done || late.Solves != 0 || late.Bound != first.Bound {
		t.Errorf("done %v after %d solves, with the bound %v for %v", late.Done, late.Solves, late.Bound, first.Bound)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := q.Run(ctx, prove.Step{Work: work.Second}); err == nil {
		t.Error("a cancelled step gave no error")
	}
}
