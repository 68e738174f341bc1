package recourse_test

import (
	"context"
	"errors"
	"flag"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/internal/testenv"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/problems/cflp"
	"github.com/neur2sp/neur2sp/problems/invp"
	"github.com/neur2sp/neur2sp/problems/pooling"
	"github.com/neur2sp/neur2sp/problems/smps"
)

var rounds int

func TestMain(m *testing.M) {
	flag.IntVar(&rounds, "rounds", 1, "multiplies the count of random cases")
	flag.Parse()
	os.Exit(m.Run())
}

func mean(t *testing.T, p *problems.Problem, x []float64, set *problems.Scenarios) float64 {
	t.Helper()
	s, sum := newSolver(t, p), p.FirstStageCost(x)
	for k, xi := range set.Values {
		sum += set.Probabilities[k] * solve(t, s, x, xi, recourse.Options{}).Value
	}
	return sum
}

func TestPublishedOptima(t *testing.T) {
	for _, c := range []struct {
		stem string
		x    []float64
		want float64
	}{
		{"sslp/sslp_10_50_50", []float64{1, 0, 0, 0, 1, 0, 1, 0, 0, 0}, -364.64},
		{"sslp/sslp_15_45_5", []float64{1, 0, 0, 1, 0, 0, 0, 1, 0, 0, 1, 0, 0, 0, 0}, -262.4},
		{"lands/lands", []float64{8.0 / 3, 4, 10.0 / 3, 2}, 381.853333},
	} {
		p, _, err := smps.Read(testenv.Shared(t, "smps", c.stem), smps.Options{})
		if err != nil {
			t.Fatal(err)
		}
		set, _, err := p.DefaultScenarios()
		if err != nil {
			t.Fatal(err)
		}
		if got := mean(t, p, c.x, set); math.Abs(got-c.want) > 1e-5 {
			t.Errorf("%s: got %v, want %v", c.stem, got, c.want)
		}
	}
}

func TestLargeLPStartsHotAndStaysRight(t *testing.T) {
	p, _, err := smps.Read(testenv.Shared(t, "smps", "storm", "storm"), smps.Options{})
	if err != nil {
		t.Fatal(err)
	}
	x := feasibleDecision(t, p)
	s, set := newSolver(t, p), p.Sample(rand.New(rand.NewPCG(1, 1)), 4)
	cold := solve(t, s, x, set.Values[0], recourse.Options{})
	if hot := solve(t, s, x, set.Values[1], recourse.Options{}); hot.Work >= cold.Work {
		t.Errorf("the second solve took %d work, and the first %d", hot.Work, cold.Work)
	}
	for _, xi := range set.Values[2:] {
		if status := compare(t, s, p, x, xi); status != mip.Optimal {
			t.Errorf("status %s", status)
		}
	}
}

func TestJumpsAllowTheUsualTolerance(t *testing.T) {
	s := newSolver(t, invp.New(invp.Variant{}))
	for _, c := range []struct{ x0, want float64 }{{0, -28}, {5e-7, -28}, {2e-6, -23}, {0, -28}} {
		if got := solve(t, s, []float64{c.x0, 0}, []float64{5, 5}, recourse.Options{}); got.Value != c.want {
			t.Errorf("x_0 = %v: got %v, want %v", c.x0, got.Value, c.want)
		}
	}
}

func TestRepeatedProgramsCostNoAllocation(t *testing.T) {
	s := newSolver(t, invp.New(invp.Variant{Integer: true}))
	x, xi := []float64{0.25, 1}, []float64{9.5, 12.5}
	want := solve(t, s, x, xi, recourse.Options{})
	allocations := testing.AllocsPerRun(100, func() {
		x[0], xi[1] = x[0]+1e-3, xi[1]+1e-3
		if got, err := s.Solve(t.Context(), x, xi, recourse.Options{}); err != nil || got.Value != want.Value || got.Work != 1 {
			t.Fatalf("got %+v, %v", got, err)
		}
	})
	if allocations > 0 {
		t.Errorf("%v allocations for each hit", allocations)
	}
}

func TestPoolingCheckValues(t *testing.T) {
	p := pooling.New().Minimized()
	s := newSolver(t, p)
	for _, c := range []struct {
		arcs   []string
		xi     []float64
		profit float64
	}{
		{[]string{"DX", "CX", "CY", "PY", "DP", "BP"}, []float64{2.5, 180, 200}, 750},
		{[]string{"PX", "PY", "AP", "BP"}, []float64{2.5, 180, 200}, 450},
		{[]string{"CX", "CY", "PX", "PY", "DP", "AP", "BP"}, []float64{1.22, 170, 190}, 1586.966},
		{[]string{"DX", "CX", "PX", "CY", "PY", "AP", "BP", "CP", "DP"}, []float64{3.4, 195, 185}, 624.643},
	} {
		x := make([]float64, len(p.First.Variables))
		for j, v := range p.First.Variables {
			if v.Name[:4] == "node" || slices.Contains(c.arcs, v.Name[4:]) {
				x[j] = 1
			}
		}
		if got := solve(t, s, x, c.xi, recourse.Options{}); got.Status != mip.Optimal || math.Abs(got.Value+c.profit) > 0.02 {
			t.Errorf("%v: got %+v, want a profit of %v", c.arcs, got, c.profit)
		}
	}
}

func TestProductsWithTheDecisionAreLinear(t *testing.T) {
	// min (ξ·x0 − 1)·y + x0·x1 subject to (1 + x1)·y ≤ 6 + x0².
	p := &problems.Problem{
		First: problems.Stage{Variables: make([]problems.Variable, 2)},
		Second: problems.Stage{
			Variables: []problems.Variable{{Upper: inf, Cost: -1}},
			Products:  []problems.Product{{A: 2, B: 0}, {A: 0, B: 1, Coef: 1}},
			Constraints: []problems.Constraint{{
				Lower: -inf, Upper: 6, Terms: []problems.Term{{Col: 2, Coef: 1}},
				Products: []problems.Product{{A: 1, B: 2, Coef: 1}, {A: 0, B: 0, Coef: -1}},
			}},
		},
		Random: []problems.Parameter{{Entries: []problems.Entry{{Target: problems.CostProduct, Scale: 1}}}},
	}
	s := newSolver(t, p)
	for _, c := range []struct{ x0, x1, xi, want float64 }{{2, 1, -1, -13}, {2, 1, 3, 2}, {2, 4, -1, 2}, {0, -1, 0, -inf}} {
		if got := solve(t, s, []float64{c.x0, c.x1}, []float64{c.xi}, recourse.Options{}); got.Value != c.want {
			t.Errorf("%+v: got %+v", c, got)
		}
	}
}

// tight is a facility problem whose open capacity barely covers the demand.
func tight(t *testing.T) (p *problems.Problem, x []float64, scenarios [][]float64) {
	t.Helper()
	p, err := cflp.New(25, 25)
	if err != nil {
		t.Fatal(err)
	}
	x = make([]float64, 25)
	for _, j := range []int{4, 5, 9, 11, 12, 14, 19} {
		x[j] = 1
	}
	return p, x, p.Sample(rand.New(rand.NewPCG(1, 1)), 12).Values
}

func TestLimitsAreReportedAndRepeatable(t *testing.T) {
	p, x, scenarios := tight(t)
	for want, o := range map[mip.Status]recourse.Options{mip.WorkLimit: {Nodes: 2}, mip.TimeLimit: {Time: time.Nanosecond}} {
		a, b, limited := newSolver(t, p), newSolver(t, p), 0
		for _, xi := range scenarios {
			first, second := solve(t, a, x, xi, o), solve(t, b, x, xi, o)
			if !reflect.DeepEqual(first, second) {
				t.Errorf("two solvers gave %+v and %+v", first, second)
			}
			if first.Value-first.Bound > 2*mip.Tolerance {
				limited++
				if first.Status != want {
					t.Errorf("got %+v, want %s", first, want)
				}
			}
		}
		if limited == 0 {
			t.Errorf("no solve reached its %s", want)
		}
	}
}

// HiGHS takes a quarter of a second over the root of one of these.
func TestAFewDenseRowsAreNotHandedOverForALabel(t *testing.T) {
	const items, rows, mostWork = 120, 5, 30_000
	rng := rand.New(rand.NewPCG(1, 1))
	for range 10 {
		p := &problems.Problem{Name: "cover", Sense: problems.Minimize, First: problems.Stage{Variables: []problems.Variable{{Name: "x"}}}}
		for range items {
			p.Second.Variables = append(p.Second.Variables, problems.Variable{Upper: 1, Integer: true, Cost: float64(1 + rng.IntN(100))})
		}
		for range rows {
			row := problems.Constraint{Upper: inf}
			for j := range items {
				weight := float64(1 + rng.IntN(100))
				row.Terms, row.Lower = append(row.Terms, problems.Term{Col: 1 + j, Coef: weight}), row.Lower+weight/2
			}
			p.Second.Constraints = append(p.Second.Constraints, row)
		}
		got := solve(t, newSolver(t, p), []float64{0}, nil, recourse.Options{Gap: 0.005, Nodes: 50})
		if got.Work > mostWork || got.Bound < 0.98*got.Value {
			t.Errorf("got %+v", got)
		}
	}
}

func TestCutoffSavesWork(t *testing.T) {
	p, x, scenarios := tight(t)
	cutoff := 100.0
	cut := solve(t, newSolver(t, p), x, scenarios[0], recourse.Options{Cutoff: &cutoff})
	full := solve(t, newSolver(t, p), x, scenarios[0], recourse.Options{Nodes: 50})
	if cut.Status != recourse.CutOff || cut.Bound < cutoff || cut.Bound > full.Value || cut.Work >= full.Work {
		t.Errorf("with the cutoff %+v, without %+v", cut, full)
	}
}

func TestBadCallsAreRefused(t *testing.T) {
	s, pair := newSolver(t, invp.New(invp.Variant{})), []float64{5, 5}
	for name, c := range map[string]struct {
		x, xi []float64
		o     recourse.Options
	}{
		"short decision": {x: pair[:1], xi: pair}, "no scenario": {x: pair},
		"NaN decision": {x: []float64{0, math.NaN()}, xi: pair}, "infinite scenario": {x: pair, xi: []float64{inf, 0}},
		"negative gap": {pair, pair, recourse.Options{Gap: -1}},
	} {
		if _, err := s.Solve(t.Context(), c.x, c.xi, c.o); !fault.IsInput(err) {
			t.Errorf("%s: got %v", name, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := s.Solve(ctx, pair, pair, recourse.Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("after cancellation: got %v", err)
	}
	if _, err := recourse.New(pooling.New()); err == nil {
		t.Error("a maximisation was accepted")
	}
}
