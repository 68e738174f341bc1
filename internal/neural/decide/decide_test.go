package decide

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/formulate"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/internal/testenv/networktest"
	"github.com/neur2sp/neur2sp/problems"
)

const parameters = 3

// instance is a surrogate problem, with answers that do not use this package.
type instance struct {
	first *mip.Model
	net   *network.Network
	set   *problems.Scenarios
	risk  risk.Measure
}

// shape describes random instances.
type shape struct {
	name                            string
	binaries, integers, continuous  int
	inequalities, equalities, count int
	kind                            network.Kind
	hidden                          []int
	risk                            risk.Measure
}

// draw makes an instance whose rows a hidden point satisfies.
func (s shape) draw(seed uint64) instance {
	rng := rand.New(rand.NewPCG(seed, 7))
	first, inside := &mip.Model{Offset: 3}, []float64{}
	add := func(count int, c mip.Column, point func() float64) {
		for range count {
			c.Cost = rng.NormFloat64() / 8
			first.AddColumn(c)
			inside = append(inside, point())
		}
	}
	add(s.binaries, mip.Column{Upper: 1, Integer: true}, func() float64 { return float64(rng.IntN(2)) })
	add(s.integers, mip.Column{Lower: -1.5, Upper: 2, Integer: true}, func() float64 { return float64(rng.IntN(4) - 1) })
	add(s.continuous, mip.Column{Lower: -1, Upper: 2}, rng.Float64)
	for r := range s.inequalities + s.equalities {
		row := mip.Row{Lower: math.Inf(-1)}
		for i := range inside {
			if rng.IntN(3) > 0 {
				row.Terms = append(row.Terms, mip.Term{Col: i, Coef: float64(rng.IntN(5) - 1)})
			}
		}
		row.Upper = mip.Activity(row, inside)
		if r < s.equalities {
			row.Lower = row.Upper
		}
		first.Rows = append(first.Rows, row)
	}
	net := networktest.Random(rng, s.kind, len(inside), parameters, seed%2 == 0, s.hidden...)
	return instance{first, net, networktest.Scenarios(rng, s.count, parameters), s.risk}
}

func (in instance) objective(x []float64) float64 {
	contexts := in.net.Contexts(in.set)
	var outputs []float64
	for _, c := range contexts.Values {
		outputs = append(outputs, in.net.Output(x, c))
	}
	return in.first.Objective(x) + in.risk.Of(outputs, contexts.Probabilities)
}

// ranking lists the objective of every feasible point of a discrete first stage, in order.
func (in instance) ranking() []float64 {
	var values []float64
	var fill func(x []float64)
	fill = func(x []float64) {
		if len(x) == len(in.first.Columns) {
			if in.first.Violation(x) == 0 {
				values = append(values, in.objective(x))
			}
			return
		}
		for c, v := in.first.Columns[len(x)], 0.0; math.Ceil(c.Lower)+v <= c.Upper; v++ {
			fill(append(x, math.Ceil(c.Lower)+v))
		}
	}
	fill(nil)
	slices.Sort(values)
	return values
}

// optimum solves the textbook model, with no start.
func (in instance) optimum(t *testing.T) float64 {
	t.Helper()
	head, err := formulate.Condition(in.net, len(in.first.Columns), in.set, in.risk)
	if err != nil {
		t.Fatal(err)
	}
	m, err := head.Embed(in.first)
	if err != nil {
		t.Fatal(err)
	}
	r, err := highs.Solve(t.Context(), m.Model, mip.Options{})
	if err != nil || r.Status != mip.Optimal {
		t.Fatalf("the textbook model ended %s: %v", r.Status, err)
	}
	return r.Objective
}

// solve checks all that any result promises.
func (in instance) solve(t *testing.T, o Options) Result {
	t.Helper()
	o.Risk = in.risk
	r, err := Solve(t.Context(), in.first, in.net, in.set, o)
	if err != nil || len(r.Decisions) == 0 || len(r.Decisions) > max(1, o.Best) {
		t.Fatalf("got %d decisions, status %s and the error %v", len(r.Decisions), r.Status, err)
	}
	for rank, d := range r.Decisions {
		v := in.first.Violation(d.X)
		if v > mip.Tolerance {
			t.Errorf("decision %d is infeasible by %v", rank, v)
		}
		for i, c := range in.first.Columns {
			if c.Integer && d.X[i] != math.Round(d.X[i]) {
				t.Errorf("decision %d has the integer %v", rank, d.X[i])
			}
		}
		want := in.objective(d.X)
		if math.Abs(d.Predicted-want) > 1e-9*(1+math.Abs(want)) {
			t.Errorf("decision %d is predicted at %v, and the network gives %v", rank, d.Predicted, want)
		}
		for _, earlier := range r.Decisions[:rank] {
			if slices.Equal(earlier.X, d.X) || earlier.Predicted > d.Predicted {
				t.Errorf("decision %d repeats or beats an earlier one", rank)
			}
		}
	}
	return r
}

func near(a, b float64) bool { return math.Abs(a-b) <= 2e-5*(1+math.Abs(b)) }

func eachSeed(t *testing.T, s shape, seeds uint64, test func(*testing.T, instance)) {
	for seed := range seeds {
		t.Run(fmt.Sprintf("%s/%d", s.name, seed), func(t *testing.T) { test(t, s.draw(seed)) })
	}
}

var cvar = risk.Measure{Alpha: 0.7, Weight: 0.6}

var discreteShapes = []shape{
	{name: "binaries", binaries: 10, count: 12, kind: network.NNP, hidden: []int{14}},
	{name: "one context", binaries: 10, count: 5, kind: network.NNE, hidden: []int{24}},
	{name: "rows", binaries: 7, integers: 2, inequalities: 2, equalities: 1, count: 4, kind: network.NNP, hidden: []int{12}},
	{name: "deep", binaries: 5, integers: 2, inequalities: 1, count: 3, kind: network.NNP, hidden: []int{7, 6, 4}},
	{name: "cvar", binaries: 9, count: 9, kind: network.NNP, hidden: []int{10}, risk: cvar},
	{name: "convex", binaries: 9, inequalities: 1, count: 4, kind: network.ICNN, hidden: []int{16}},
	{name: "linear", binaries: 6, integers: 1, inequalities: 2, count: 6, kind: network.Linear},
}

func TestDiscreteFirstStagesGiveTheirBestInOrder(t *testing.T) {
	for _, s := range discreteShapes {
		eachSeed(t, s, 4, func(t *testing.T, in instance) {
			ranking := in.ranking()
			ranking = ranking[:min(len(ranking), 7)]
			check := func(method string, decisions []Decision) {
				if !slices.EqualFunc(decisions, ranking, func(d Decision, want float64) bool { return near(d.Predicted, want) }) {
					t.Errorf("%s gave %v, want the values %v", method, decisions, ranking)
				}
			}
			r := in.solve(t, Options{Best: 7})
			check(r.Method, r.Decisions)
			if r.Status != mip.Optimal || !near(r.Bound, ranking[0]) {
				t.Errorf("got %s with the bound %v, want a proof of %v", r.Status, r.Bound, ranking[0])
			}

			// Each exact method alone, with no local search to hide its faults.
			alone := in.bare(t, 7)
			alone.enumerate(alone.stage.lower, alone.stage.upper)
			check(Enumeration, alone.pool.entries)
			alone = in.bare(t, 7)
			bound := alone.branchOnBoxes()
			if !alone.proven(bound) {
				t.Errorf("the boxes left the bound %v", bound)
			}
			check(Boxes, alone.pool.entries)
			in.checkLPsAlone(t, ranking[0])
		})
	}
}

// bare is a search with an empty pool and no limit.
func (in instance) bare(t *testing.T, best int) *search {
	t.Helper()
	s, err := newSearch(t.Context(), in.first, in.net, in.set, Options{Best: best, Risk: in.risk})
	if err != nil {
		t.Fatal(err)
	}
	s.meter.Allow(math.Inf(1))
	return s
}

// checkLPsAlone checks that the LP methods' bound and decision enclose the optimum.
func (in instance) checkLPsAlone(t *testing.T, want float64) {
	t.Helper()
	s := in.bare(t, 1)
	if s.objective.ridge == nil {
		return
	}
	if err := highs.With(t.Context(), func(h *highs.Handle) error {
		bound, err := s.descendAndBound(t.Context(), h)
		best := s.pool.best()
		if math.IsInf(bound, 0) || bound > want && !near(bound, want) || best < want && !near(best, want) {
			t.Errorf("the LPs gave %v with the bound %v, want %v", best, bound, want)
		}
		return err
	}); err != nil {
		t.Fatal(err)
	}
}

func TestContinuousAndMixedFirstStagesMatchTheTextbookModel(t *testing.T) {
	for _, s := range []shape{
		{name: "plane", continuous: 2, count: 3, kind: network.NNP, hidden: []int{8}},
		{name: "box", continuous: 4, count: 3, kind: network.NNE, hidden: []int{20}},
		{name: "mixed box", binaries: 3, integers: 1, continuous: 2, count: 2, kind: network.NNP, hidden: []int{8}},
		{name: "deep plane", continuous: 2, count: 4, kind: network.NNE, hidden: []int{8, 6}},
		{name: "cvar plane", continuous: 2, count: 4, kind: network.NNP, hidden: []int{5}, risk: cvar},
		{name: "polytope", continuous: 12, inequalities: 3, equalities: 2, count: 2, kind: network.NNP, hidden: []int{8}},
		{name: "everything", binaries: 6, integers: 3, continuous: 8, inequalities: 4, equalities: 2, count: 3, kind: network.NNE, hidden: []int{12}},
		{name: "many integers", binaries: 30, continuous: 3, inequalities: 4, count: 3, kind: network.Linear},
		{name: "convex", continuous: 30, inequalities: 5, equalities: 3, count: 3, kind: network.ICNN, hidden: []int{32}},
		{name: "deep convex", continuous: 10, equalities: 2, count: 3, kind: network.ICNN, hidden: []int{12, 8}},
		{name: "deep polytope", integers: 2, continuous: 8, equalities: 2, count: 3, kind: network.NNE, hidden: []int{6, 5}},
	} {
		eachSeed(t, s, 4, func(t *testing.T, in instance) {
			want := in.optimum(t)
			r := in.solve(t, Options{Best: 3})
			if r.Status != mip.Optimal || !near(r.Decisions[0].Predicted, want) || !near(r.Bound, want) {
				t.Errorf("%s ended %s at %v with the bound %v, want %v", r.Method, r.Status, r.Decisions[0].Predicted, r.Bound, want)
			}
			in.checkLPsAlone(t, want)
			alone := in.bare(t, 1)
			if len(in.first.Rows) == 0 {
				bound := alone.branchOnBoxes()
				if !alone.proven(bound) || !near(alone.pool.best(), want) {
					t.Errorf("the boxes alone gave %v with the bound %v, want %v", alone.pool.best(), bound, want)
				}
			}
		})
	}
}

func TestTheOptimumDoesNotDependOnUnits(t *testing.T) {
	for _, s := range []shape{
		{name: "box", binaries: 2, continuous: 3, count: 3, kind: network.NNP, hidden: []int{8}},
		{name: "polytope", binaries: 2, continuous: 8, inequalities: 2, equalities: 1, count: 2, kind: network.NNP, hidden: []int{8}},
	} {
		eachSeed(t, s, 2, func(t *testing.T, in instance) {
			const wider, dearer = 1e6, 1e7
			in.first.Columns[0].Lower = in.solve(t, Options{}).Decisions[0].X[0]
			want := dearer * in.optimum(t)
			last, out := len(in.first.Columns)-1, &in.net.Head[1]
			c := &in.first.Columns[last]
			c.Lower, c.Upper, c.Cost = wider*c.Lower, wider*c.Upper, c.Cost/wider
			for _, w := range slices.Concat(in.net.Head[0].W, out.Skip) {
				w[last] /= wider
			}
			for _, row := range in.first.Rows {
				term := &row.Terms[len(row.Terms)-1]
				if term.Col == last {
					term.Coef /= wider
				}
			}
			for _, w := range slices.Concat(out.W, out.Skip, [][]float64{out.B}) {
				floats.Scale(dearer, w)
			}
			in.first.Offset *= dearer
			for i := range in.first.Columns {
				in.first.Columns[i].Cost *= dearer
			}
			r := in.solve(t, Options{})
			if r.Status != mip.Optimal || !near(r.Decisions[0].Predicted, want) {
				t.Errorf("%s ended %s at %v, want %v", r.Method, r.Status, r.Decisions[0].Predicted, want)
			}
		})
	}
}

func TestTheTextbookOptionAgreesWithEnumeration(t *testing.T) {
	for _, s := range discreteShapes {
		s.count, s.hidden = min(s.count, 3), slices.Repeat([]int{5}, len(s.hidden))
		eachSeed(t, s, 1, func(t *testing.T, in instance) {
			r := in.solve(t, Options{Textbook: true})
			want := in.ranking()[0]
			if r.Method != Textbook || r.Status != mip.Optimal || !near(r.Decisions[0].Predicted, want) {
				t.Errorf("%s ended %s at %v, want %v", r.Method, r.Status, r.Decisions[0].Predicted, want)
			}
		})
	}
}

func TestALimitedSolveIsHonest(t *testing.T) {
	limited := 0
	for _, s := range []shape{
		{name: "binaries", binaries: 18, count: 1, kind: network.NNE, hidden: []int{16}},
		{name: "polytope", binaries: 4, continuous: 10, inequalities: 3, equalities: 1, count: 1, kind: network.NNE, hidden: []int{14}},
		{name: "cvar polytope", integers: 2, continuous: 7, equalities: 2, count: 3, kind: network.NNP, hidden: []int{5}, risk: cvar},
		{name: "deep polytope", continuous: 7, inequalities: 2, count: 2, kind: network.NNP, hidden: []int{5, 4}},
	} {
		eachSeed(t, s, 3, func(t *testing.T, in instance) {
			want, r := in.optimum(t), in.solve(t, Options{Effort: 0.001})
			if r.Bound > want && !near(r.Bound, want) || math.IsInf(r.Bound, 0) {
				t.Errorf("the bound is %v, and the optimum %v", r.Bound, want)
			}
			if r.Status == mip.WorkLimit {
				limited++
			} else if r.Status != mip.Optimal || !near(r.Decisions[0].Predicted, want) {
				t.Errorf("got %s at %v, and the optimum is %v", r.Status, r.Decisions[0].Predicted, want)
			}
		})
	}
	if limited < 6 {
		t.Errorf("only %d solves reached the limit", limited)
	}
}

func TestLocalSearchOnASampleFindsTheOptimumOfAllScenarios(t *testing.T) {
	eachSeed(t, shape{name: "deep", continuous: 2, count: 600, kind: network.NNP, hidden: []int{16, 16}}, 2, func(t *testing.T, in instance) {
		r := in.solve(t, Options{})
		alone := in.bare(t, 1)
		alone.branchOnBoxes()
		want := alone.pool.best()
		if r.Method != LocalSearch || r.Decisions[0].Predicted > want+1e-3 || r.Bound > want {
			t.Errorf("%s gave %v with the bound %v, and the optimum is %v", r.Method, r.Decisions[0].Predicted, r.Bound, want)
		}
	})
}

func TestBinnedKnotsStillGiveTheExactBest(t *testing.T) {
	eachSeed(t, shape{name: "many scenarios", binaries: 6, count: 5 * bins, kind: network.NNP, hidden: []int{6}}, 4, func(t *testing.T, in instance) {
		// An outlier widens the bins, so that the binned objective misorders decisions.
		in.set.Values[0] = []float64{150, -150, 150}
		ranking, s := in.ranking()[:5], in.bare(t, 64)
		s.enumerate(s.stage.lower, s.stage.upper)
		for _, d := range s.pool.entries {
			above := in.objective(d.X) - d.Predicted
			if above <= 0 || above > s.objective.margin {
				t.Errorf("the binned objective is %v below the network, and its margin is %v", above, s.objective.margin)
			}
		}
		s = in.bare(t, 5)
		boxes, err := s.conclude(t.Context(), in.first, Boxes, s.branchOnBoxes())
		if err != nil {
			t.Fatal(err)
		}
		for _, r := range []Result{boxes, in.solve(t, Options{Best: 5})} {
			if r.Status != mip.Optimal || !slices.EqualFunc(r.Decisions, ranking, func(d Decision, want float64) bool { return near(d.Predicted, want) }) {
				t.Errorf("%s ended %s with %v, want %v", r.Method, r.Status, r.Decisions, ranking)
			}
		}
	})
}

func TestSinglePrecisionStaysCloseFarFromTheOrigin(t *testing.T) {
	eachSeed(t, shape{name: "deep", continuous: 3, count: 2*float32Block + 5, kind: network.NNP, hidden: []int{37, 20, 5}, risk: cvar}, 2, func(t *testing.T, in instance) {
		const far = 1e6
		in.first.Columns[0] = mip.Column{Lower: far, Upper: far + 1}
		for l, layer := range in.net.Head {
			inputs := layer.Skip
			if l == 0 {
				inputs = layer.W
			}
			for j, w := range inputs {
				layer.B[j] -= far * w[0]
			}
		}
		s := in.bare(t, 1)
		f, err := s.objective.inFloat32(s.stage)
		if err != nil || f == s.objective {
			t.Fatalf("there is no single-precision form: %v", err)
		}
		for range 5 {
			x := s.randomPoint()
			if !near(f.at(x), in.objective(x)) {
				t.Errorf("got %v at %v, want %v", f.at(x), x, in.objective(x))
			}
		}
	})
}

func TestEachLocalOptimumGivesOneDecision(t *testing.T) {
	// -|x - 0.4| on [0, 1] has its local optima at the two ends.
	in := instance{
		first: &mip.Model{Columns: []mip.Column{{Upper: 1}}},
		net: &network.Network{Kind: network.NNP, Head: []network.Layer{
			{W: [][]float64{{1, -1}, {-1, 1}}, B: []float64{0, 0}}, {W: [][]float64{{-1, -1}}, B: []float64{0}},
		}},
		set: &problems.Scenarios{Values: [][]float64{{0.4}, {100}}, Probabilities: []float64{1, 0}},
	}
	r := in.solve(t, Options{Best: 5})
	if len(r.Decisions) != 2 || r.Decisions[0].X[0] != 1 || r.Decisions[1].X[0] != 0 {
		t.Errorf("got %v, want 1 and then 0", r.Decisions)
	}
}

var large = []shape{
	{name: "binaries", binaries: 60, count: 20, kind: network.NNP, hidden: []int{64}},
	{name: "mixed", binaries: 30, integers: 5, continuous: 40, inequalities: 10, equalities: 4, count: 20, kind: network.NNP, hidden: []int{48}},
}

func TestTheSameInputsGiveTheSameBits(t *testing.T) {
	for _, s := range large {
		eachSeed(t, s, 1, func(t *testing.T, in instance) {
			o := Options{Best: 5, Effort: 0.2, Seed: 3}
			a, b := in.solve(t, o), in.solve(t, o)
			if !reflect.DeepEqual(a, b) {
				t.Errorf("two solves differ:\n%v\n%v", a, b)
			}
		})
	}
}

func TestAStartIsNeverLostAndABadOneIsIgnored(t *testing.T) {
	for _, s := range large {
		eachSeed(t, s, 1, func(t *testing.T, in instance) {
			good := in.solve(t, Options{Effort: 0.3}).Decisions[0]
			bad := slices.Repeat([]float64{math.NaN()}, len(good.X))
			r := in.solve(t, Options{Effort: 1e-6, Starts: [][]float64{{1}, bad, good.X}})
			if r.Decisions[0].Predicted > good.Predicted+1e-9 {
				t.Errorf("got %v from a start at %v", r.Decisions[0].Predicted, good.Predicted)
			}
		})
	}
}

func TestTimeLimitAndCancellationEndAnEndlessSolve(t *testing.T) {
	for _, s := range large {
		eachSeed(t, s, 1, func(t *testing.T, in instance) {
			r := in.solve(t, Options{Effort: 1e9, Time: time.Nanosecond})
			if r.Status != mip.TimeLimit {
				t.Errorf("got %s, want %s", r.Status, mip.TimeLimit)
			}
			ctx, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
			defer cancel()
			if _, err := Solve(ctx, in.first, in.net, in.set, Options{Effort: 1e9}); !errors.Is(err, context.DeadlineExceeded) {
				t.Errorf("got %v, want the context's error", err)
			}
		})
	}
}

func TestAnInfeasibleFirstStageIsAnAnswer(t *testing.T) {
	for _, s := range slices.Concat(discreteShapes, large, []shape{{name: "deep", binaries: 2, continuous: 9, count: 2, kind: network.NNP, hidden: []int{4, 4}}}) {
		eachSeed(t, s, 1, func(t *testing.T, in instance) {
			// Only integrality rules this out.
			in.first.AddRow(0.25, 0.75, mip.Term{Col: 0, Coef: 1}, mip.Term{Col: 1, Coef: 1})
			r, err := Solve(t.Context(), in.first, in.net, in.set, Options{Effort: 0.1})
			if err != nil || r.Status != mip.Infeasible || len(r.Decisions) > 0 {
				t.Errorf("got %v and the error %v", r, err)
			}
		})
	}
}

func TestBadInputIsRefused(t *testing.T) {
	for want, spoil := range map[string]func(*instance, *Options){
		"cannot optimise CVaR": func(_ *instance, o *Options) { o.Risk = cvar },
		"CVaR level":           func(_ *instance, o *Options) { o.Risk.Alpha = 1 },
		"negative":             func(_ *instance, o *Options) { o.Best = -1 },
		"no scenarios":         func(in *instance, _ *Options) { in.set = &problems.Scenarios{} },
		"finite weights":       func(in *instance, _ *Options) { in.first.AddColumn(mip.Column{}) },
	} {
		in, o := discreteShapes[1].draw(0), Options{}
		spoil(&in, &o)
		if _, err := Solve(t.Context(), in.first, in.net, in.set, o); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an input error with %q", err, want)
		}
	}
}
