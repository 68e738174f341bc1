package extensive

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/internal/testenv"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/problems/cflp"
	"github.com/neur2sp/neur2sp/problems/invp"
	"github.com/neur2sp/neur2sp/problems/pooling"
	"github.com/neur2sp/neur2sp/problems/smps"
)

var inf = math.Inf(1)

func near(a, b float64) bool { return a == b || math.Abs(a-b) <= 1e-4 }

func testSet(t *testing.T, p *problems.Problem, count int) *problems.Scenarios {
	t.Helper()
	set, err := p.TestSet(count, 0)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func truth(t *testing.T, p *problems.Problem, x []float64, set *problems.Scenarios, m risk.Measure) float64 {
	t.Helper()
	r, err := evaluate.Decision(t.Context(), p, x, set, recourse.Options{}, m)
	if err != nil {
		t.Fatal(err)
	}
	return r.Objective
}

// solve also checks what every answer promises.
func solve(t *testing.T, p *problems.Problem, set *problems.Scenarios, o Options) Result {
	t.Helper()
	r, err := Solve(t.Context(), p, set, o)
	if err != nil {
		t.Fatal(err)
	}
	if r.Bound > r.Objective {
		t.Errorf("the bound %v is above the objective %v", r.Bound, r.Objective)
	}
	if r.X == nil {
		return r
	}
	if !slices.IsSortedFunc(r.Trace, func(a, b Incumbent) int { return int(math.Round(b.Objective - a.Objective)) }) || r.Trace[len(r.Trace)-1].Objective != r.Objective {
		t.Errorf("the trace %v does not fall to %v", r.Trace, r.Objective)
	}
	if got := truth(t, p, r.X, set, o.Risk); !o.RelaxRecourse && got > r.Objective+1e-3 {
		t.Errorf("%v is said to cost %v, but costs %v", r.X, r.Objective, got)
	}
	return r
}

// shape says which of the solvers a random problem goes to.
type shape struct {
	columns                       int
	integer, bilinear, continuous bool
}

// randomProblem has binary decisions, or one of them continuous, and every kind of
// random entry. Some decisions have no recourse, and its scenarios are not equally
// likely: the last, which no decision survives, cannot happen.
func randomProblem(rng *rand.Rand, s shape) (*problems.Problem, *problems.Scenarios) {
	n := s.columns
	p := &problems.Problem{Name: "random", Sense: problems.Minimize, First: problems.Stage{Constant: 2}}
	budget := problems.Constraint{Lower: -inf, Upper: float64(n - 1)}
	supply := problems.Constraint{Upper: inf, Terms: []problems.Term{{Col: n, Coef: 1}, {Col: n + 1, Coef: 1.3}}}
	room := problems.Constraint{Lower: -inf, Upper: 2.5, Terms: []problems.Term{{Col: n, Coef: 1}, {Col: n + 1, Coef: 1}}}
	for j := range n {
		p.First.Variables = append(p.First.Variables, problems.Variable{Upper: 1, Cost: 3 * rng.Float64(), Integer: !s.continuous || j > 0})
		budget.Terms = append(budget.Terms, problems.Term{Col: j, Coef: 1})
		supply.Terms = append(supply.Terms, problems.Term{Col: j, Coef: 2 * rng.Float64()})
		room.Terms = append(room.Terms, problems.Term{Col: j, Coef: -2 * rng.Float64()})
	}
	p.First.Constraints = []problems.Constraint{budget}
	p.Second.Variables = []problems.Variable{{Upper: 4, Cost: 1, Integer: s.integer}, {Upper: 3, Cost: 2}}
	if s.bilinear {
		supply.Products = []problems.Product{{A: n, B: n + 1, Coef: 0.3}}
		p.Second.Products = []problems.Product{{A: n, B: n + 1, Coef: 0.5}, {A: 0, B: n + 1, Coef: -1}}
	}
	p.Second.Constraints = []problems.Constraint{supply, room}
	for _, e := range []problems.Entry{
		{Target: problems.RowLower, Scale: 5}, {Target: problems.Cost, Col: n, Scale: 4, Shift: -1},
		{Target: problems.Coefficient, Col: 0, Scale: 2}, {Target: problems.ColumnUpper, Col: n + 1, Scale: 1, Shift: 2},
		{Target: problems.Constant, Scale: 3},
	} {
		p.Random = append(p.Random, problems.Parameter{Entries: []problems.Entry{e}})
	}
	set := &problems.Scenarios{Probabilities: []float64{0.1, 0.5, 0.15, 0.25, 0}}
	for range 4 {
		set.Values = append(set.Values, []float64{rng.Float64(), rng.Float64(), rng.Float64(), rng.Float64(), rng.Float64()})
	}
	set.Values = append(set.Values, []float64{100, 0, 0, 0, 0})
	return p, set
}

// enumerate is the least true objective, with a continuous column on a grid.
func enumerate(t *testing.T, p *problems.Problem, set *problems.Scenarios, m risk.Measure, x []float64) float64 {
	if len(x) == len(p.First.Variables) {
		return truth(t, p, x, set, m)
	}
	best, step := inf, 1.0
	if !p.First.Variables[len(x)].Integer {
		step = 0.125
	}
	for v := 0.0; v <= 1; v += step {
		best = min(best, enumerate(t, p, set, m, append(x, v)))
	}
	return best
}

func TestEverySolverAgreesWithEnumeration(t *testing.T) {
	for _, s := range []shape{
		{columns: 4}, {columns: 4, integer: true}, {columns: 4, integer: true, continuous: true},
		{columns: 3, integer: true}, {columns: 2, integer: true, continuous: true},
		{columns: 3, bilinear: true}, {columns: 3, bilinear: true, integer: true}, {columns: 2, bilinear: true, continuous: true},
	} {
		rng := rand.New(rand.NewPCG(1, 1))
		for _, m := range []risk.Measure{{}, {}, {Alpha: 0.7, Weight: 0.6}, {Alpha: 0.5, Weight: 1}} {
			p, set := randomProblem(rng, s)
			r, want := solve(t, p, set, Options{Risk: m}), enumerate(t, p, set, m, nil)
			if r.Status != mip.Optimal && r.Status != mip.Infeasible || r.Objective > want+1e-4 || !near(r.Bound, r.Objective) {
				t.Errorf("%+v under %+v: got %+v, and enumeration %v", s, m, r, want)
			}
			if relaxed := solve(t, p, set, Options{Risk: m, RelaxRecourse: true}); relaxed.Bound > r.Objective+1e-4 {
				t.Errorf("%+v under %+v: the relaxation's %v is above the optimum %v", s, m, relaxed.Bound, r.Objective)
			}
		}
	}
}

func TestInfeasibleAndUnboundedAreAnswers(t *testing.T) {
	for _, s := range []shape{{columns: 4}, {columns: 3, integer: true}, {columns: 3, bilinear: true}} {
		p, set := randomProblem(rand.New(rand.NewPCG(1, 1)), s)
		p.Second.Variables = append(p.Second.Variables, problems.Variable{Upper: inf, Cost: -1})
		if r := solve(t, p, set, Options{}); r.Status != mip.Unbounded || r.Objective != -inf {
			t.Errorf("%+v with a ray: got %+v", s, r)
		}
		set.Probabilities = []float64{0.2, 0.2, 0.2, 0.2, 0.2}
		if r := solve(t, p, set, Options{}); r.Status != mip.Infeasible || r.X != nil {
			t.Errorf("%+v with a hopeless scenario: got %+v", s, r)
		}
	}
}

func TestPublishedOptima(t *testing.T) {
	text, err := os.ReadFile(testenv.Shared(t, "optima.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	checked := 0
	for line := range strings.Lines(string(text)) {
		f := strings.Split(line, "\t")
		count, _ := strconv.Atoi(f[1])
		if !strings.HasPrefix(f[0], "invp") || count > 441 {
			continue
		}
		checked++
		p := invp.New(invp.Variant{Integer: strings.Contains(f[0], "_i_"), Coupled: strings.HasSuffix(f[0], "_h")})
		want, _ := strconv.ParseFloat(f[3], 64)
		if r := solve(t, p, testSet(t, p, count), Options{}); r.Status != mip.Optimal || !near(r.Objective, want) {
			t.Errorf("%s over %d: got %s at %v, want %v", f[0], count, r.Status, r.Objective, want)
		}
	}
	if checked != 20 {
		t.Errorf("%d rows were checked", checked)
	}
}

func TestPublishedSMPSOptima(t *testing.T) {
	for stem, want := range map[string]float64{
		"lands/lands": 381.853333, "pgp2/pgp2": 447.3243, "farmer/farmer": -108390, "airlift/airl_first": 249101.672072,
		"4node/4node_16": 423.013, "fxm/fxm2_6": 18417.065572, "storm/stormG2_8": 15535231.897,
	} {
		p, _, err := smps.Read(testenv.Shared(t, "smps", stem), smps.Options{})
		if err != nil {
			t.Fatal(err)
		}
		set, _, err := p.DefaultScenarios()
		if err != nil {
			t.Fatal(err)
		}
		r, err := Solve(t.Context(), p, set, Options{})
		if stem == "fxm/fxm2_6" && r.X != nil {
			// The file's probabilities sum to 1.00002. The reader rescales them, and the published value does not.
			r.Objective += 0.00002 * (r.Objective - p.FirstStageCost(r.X))
		}
		// The published values are good to about six digits.
		if err != nil || r.Status != mip.Optimal || math.Abs(r.Objective/want-1) > 2e-6 {
			t.Errorf("%s: got %s at %v, %v, want %v", stem, r.Status, r.Objective, err, want)
		}
	}
}

func TestPoolingCloses(t *testing.T) {
	p := pooling.New().Minimized()
	if r := solve(t, p, testSet(t, p, 8), Options{}); r.Status != mip.Optimal || math.Abs(r.Objective-r.Bound) > 0.01 {
		t.Errorf("got %+v", r)
	}
}

func TestPoolingUnderALimit(t *testing.T) {
	const optimum = -278.6844 // by a scan of the pool's quality
	p := pooling.New().Minimized()
	r := solve(t, p, testSet(t, p, 125), Options{Options: mip.Options{Nodes: 10}})
	if r.Status != mip.WorkLimit || r.Bound > optimum || math.IsInf(r.Bound, 0) || r.Objective < optimum-0.01 || r.Objective > 0.5*optimum {
		t.Errorf("got %+v", r)
	}
}

func facilities(t *testing.T) (*problems.Problem, *problems.Scenarios) {
	p, err := cflp.New(10, 10)
	if err != nil {
		t.Fatal(err)
	}
	return p, testSet(t, p, 8)
}

func TestAStartSurvivesALimit(t *testing.T) {
	p, set := facilities(t)
	x := []float64{0, 0, 0, 0, 1, 1, 1, 1, 0, 1}
	for _, m := range []risk.Measure{{}, {Alpha: 0.75, Weight: 0.5}} {
		r := solve(t, p, set, Options{Iterations: 1, Decision: x, Risk: m})
		if want := truth(t, p, x, set, m); r.Status != mip.WorkLimit || r.Objective > 1.01*want {
			t.Errorf("got %+v from a start that costs %v", r, want)
		}
	}
}

func TestTimeLimitAndCancellation(t *testing.T) {
	p, set := facilities(t)
	if r := solve(t, p, set, Options{Options: mip.Options{Time: time.Nanosecond}}); r.Status != mip.TimeLimit || r.X != nil {
		t.Errorf("got %+v", r)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := Solve(ctx, p, set, Options{Options: mip.Options{Improved: func(float64, float64, []float64) { cancel() }}}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled solve gave %v", err)
	}
}

// With one item, of size 2 in the first row, x_0 may go up to 5 − 2, or to the cut.
func TestFixedRecourseAndAnotherFirstStage(t *testing.T) {
	p := invp.New(invp.Variant{})
	set := &problems.Scenarios{Values: [][]float64{{5, 10}, {15, 15}}, Probabilities: []float64{0.5, 0.5}}
	o := Options{Fixed: [][]float64{{1, 0, 0, 0}, {0, 0, 0, 0}}}
	if r := solve(t, p, set, o); !slices.Equal(r.X, []float64{3, 4}) || !near(r.Objective, -4.5-16-8) {
		t.Errorf("got %+v", r)
	}
	o.First = mip.FirstStage(p)
	o.First.AddRow(-inf, 6, mip.Term{Col: 0, Coef: 1}, mip.Term{Col: 1, Coef: 1})
	if r := solve(t, p, set, o); !slices.Equal(r.X, []float64{2, 4}) {
		t.Errorf("got %+v", r)
	}
}

func TestSizeIsKnownBeforeBuilding(t *testing.T) {
	p, set := facilities(t)
	f, err := newForm(p, set, Options{})
	if err != nil {
		t.Fatal(err)
	}
	m, err := newSolver(f).build(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	built := 0
	for _, r := range m.Rows {
		built += len(r.Terms)
	}
	if got := Nonzeros(p, set.Len()); got != built {
		t.Errorf("got %d nonzeros, and the model has %d", got, built)
	}

	if p, err = cflp.New(100, 100); err != nil {
		t.Fatal(err)
	}
	const count = 1 << 17 // several terabytes
	set = &problems.Scenarios{Values: slices.Repeat(testSet(t, p, 1).Values, count), Probabilities: slices.Repeat([]float64{1.0 / count}, count)}
	if _, err := Solve(t.Context(), p, set, Options{}); !fault.IsInput(err) || !strings.Contains(err.Error(), "use at most") {
		t.Errorf("got %v", err)
	}
}
