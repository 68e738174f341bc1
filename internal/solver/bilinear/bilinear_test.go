package bilinear_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/bilinear"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/problems/pooling"
)

var inf = math.Inf(1)

func row(lower, upper float64, coefs []float64, products ...mip.Product) mip.Row {
	r := mip.Row{Lower: lower, Upper: upper, Products: products}
	for j, c := range coefs {
		if c != 0 {
			r.Terms = append(r.Terms, mip.Term{Col: j, Coef: c})
		}
	}
	return r
}

func product(coef float64, a, b int) mip.Product { return mip.Product{A: a, B: b, Coef: coef} }

// solve also checks what every answer promises.
func solve(t testing.TB, m *mip.Model, o mip.Options) mip.Result {
	t.Helper()
	r, err := bilinear.Solve(t.Context(), m, o)
	if err != nil {
		t.Fatal(err)
	}
	if r.Bound > r.Objective || r.Z != nil && (m.Violation(r.Z) > mip.Tolerance || math.Abs(m.Objective(r.Z)-r.Objective) > 1e-9) {
		t.Fatalf("inconsistent answer %+v", r)
	}
	return r
}

// haverly has the columns A, B, pool to X, pool to Y, C to X, C to Y and the pool's sulfur.
func haverly(demandX, costB float64) *mip.Model {
	m := &mip.Model{Rows: []mip.Row{
		row(0, 0, []float64{1, 1, -1, -1}),
		row(0, 0, []float64{3, 1}, product(-1, 6, 2), product(-1, 6, 3)),
		row(-inf, 0, []float64{2: -2.5, 4: -0.5}, product(1, 6, 2)),
		row(-inf, 0, []float64{3: -1.5, 5: 0.5}, product(1, 6, 3)),
		row(-inf, demandX, []float64{2: 1, 4: 1}),
		row(-inf, 200, []float64{3: 1, 5: 1}),
	}}
	for _, cost := range []float64{6, costB, -9, -15, 1, -5} {
		m.AddColumn(mip.Column{Upper: inf, Cost: cost})
	}
	m.AddColumn(mip.Column{Lower: 1, Upper: 3})
	return m
}

func TestHaverly(t *testing.T) {
	for profit, m := range map[float64]*mip.Model{400: haverly(100, 16), 600: haverly(600, 16), 750: haverly(100, 13)} {
		if r := solve(t, m, mip.Options{}); r.Status != mip.Optimal || math.Abs(r.Objective+profit) > 1e-3 || math.Abs(r.Bound+profit) > 1e-3 {
			t.Errorf("got %+v, want a profit of %v", r, profit)
		}
	}
}

func TestALimitLeavesAValidBound(t *testing.T) {
	if r := solve(t, haverly(100, 16), mip.Options{Nodes: 1}); r.Status != mip.WorkLimit || r.Bound > -400 || math.IsInf(r.Bound, 0) {
		t.Errorf("got %+v", r)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := bilinear.Solve(ctx, haverly(100, 16), mip.Options{Improved: func(float64, float64, []float64) { cancel() }}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled solve gave %v", err)
	}
}

// poolingStage is the second stage of pp with every node and the given arcs open.
func poolingStage(arcs string, xi ...float64) *mip.Model {
	p := pooling.New().Minimized()
	s := p.Realize(xi)
	m := &mip.Model{Rows: s.Constraints, Products: s.Products}
	for _, v := range p.First.Variables {
		open := 1.0
		if arc, ok := strings.CutPrefix(v.Name, "arc_"); ok && !strings.Contains(arcs, arc) {
			open = 0
		}
		m.AddColumn(mip.Column{Lower: open, Upper: open})
	}
	m.Columns = append(m.Columns, s.Variables...)
	return m
}

func TestPoolingCheckValues(t *testing.T) {
	for profit, m := range map[float64]*mip.Model{
		750:      poolingStage("DX CX CY PY DP BP", 2.5, 180, 200),
		450:      poolingStage("PX PY AP BP", 2.5, 180, 200),
		1586.966: poolingStage("CX CY PX PY DP AP BP", 1.22, 170, 190),
		624.643:  poolingStage("DX CX PX CY PY AP BP CP DP", 3.4, 195, 185),
	} {
		// A scan gave the reference profits, so each may be off by 0.01.
		if r := solve(t, m, mip.Options{}); r.Status != mip.Optimal || math.Abs(r.Objective+profit) > 0.02 {
			t.Errorf("got %s at %v, want a profit of %v", r.Status, r.Objective, profit)
		}
	}
}

// randomModel has three columns, which may be integer, and products of every kind.
func randomModel(rng *rand.Rand) *mip.Model {
	m := &mip.Model{Offset: 1}
	products := func() (out []mip.Product) {
		for range 3 {
			out = append(out, product(rng.NormFloat64(), rng.IntN(3), rng.IntN(3)))
		}
		return out
	}
	for range 3 {
		lower := float64(rng.IntN(5) - 3)
		m.AddColumn(mip.Column{Lower: lower, Upper: lower + float64(rng.IntN(5)), Cost: rng.NormFloat64(), Integer: rng.IntN(4) == 0})
	}
	m.Products = products()
	for range 2 {
		m.Rows = append(m.Rows, row(-2-3*rng.Float64(), 3*rng.Float64(), []float64{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}, products()...))
	}
	return m
}

// scan is the least objective over the feasible points of a grid.
func scan(m *mip.Model, z []float64) float64 {
	if len(z) == len(m.Columns) {
		if m.Violation(z) > 0 {
			return inf
		}
		return m.Objective(z)
	}
	c, step, best := m.Columns[len(z)], 1.0/16, inf
	if c.Integer {
		step = 1
	}
	for v := c.Lower; v <= c.Upper; v += step {
		best = min(best, scan(m, append(z, v)))
	}
	return best
}

func TestRandomModelsAgainstAScan(t *testing.T) {
	rng, feasible := rand.New(rand.NewPCG(1, 2)), 0
	const trials = 150
	for trial := range trials {
		m := randomModel(rng)
		// The answer is feasible, so it cannot be too low; the scan shows that it is not too high.
		r, want := solve(t, m, mip.Options{Nodes: 5000}), scan(m, make([]float64, 0, 3))
		if r.Status == mip.WorkLimit || r.Objective > want+1e-4 || r.Bound > want+1e-6 {
			t.Errorf("trial %d: got %+v, and a scan finds %v", trial, r, want)
		}
		if r.Z == nil {
			continue
		}
		feasible++
		relaxed, err := bilinear.Relax(t.Context(), m)
		if err != nil {
			t.Fatal(err)
		}
		if low, err := highs.Solve(t.Context(), relaxed, mip.Options{}); err != nil || low.Objective > r.Objective+1e-4 {
			t.Errorf("trial %d: the relaxation gives %v, %v, above the optimum %v", trial, low.Objective, err, r.Objective)
		}
	}
	if feasible < trials/3 || feasible == trials {
		t.Errorf("%d of %d models were feasible, which tests too little", feasible, trials)
	}
}

func TestSmallCases(t *testing.T) {
	free, unit := mip.Column{Lower: -inf, Upper: inf}, mip.Column{Upper: 1}
	bowl := mip.Model{Columns: slices.Repeat([]mip.Column{{Lower: -5, Upper: 9}}, 12), Rows: []mip.Row{row(6, 6, slices.Repeat([]float64{1}, 12))}}
	for j := range bowl.Columns {
		bowl.Products = append(bowl.Products, product(1, j, j))
	}
	for name, c := range map[string]struct {
		m         mip.Model
		status    mip.Status
		objective float64
	}{
		"bounded only by an LP": {mip.Model{Columns: []mip.Column{free, free}, Products: []mip.Product{product(-1, 0, 1)},
			Rows: []mip.Row{row(-2, 2, []float64{1, 1}), row(-2, 2, []float64{1, -1})}}, mip.Optimal, -1},
		"bounded by a circle": {mip.Model{Columns: []mip.Column{free, free}, Products: []mip.Product{product(-1, 0, 1)},
			Rows: []mip.Row{row(-inf, 2, nil, product(1, 0, 0), product(1, 1, 1))}}, mip.Optimal, -1},
		"a free factor times a fixed one": {mip.Model{Columns: []mip.Column{free, {Lower: 2, Upper: 2}, {Upper: inf, Cost: 3}}, Products: []mip.Product{product(1, 0, 1)},
			Rows: []mip.Row{row(4, inf, []float64{1, 0, 1})}}, mip.Optimal, 8},
		"an equality of products": {mip.Model{Columns: []mip.Column{{Upper: 9, Cost: 1}, {Upper: 9, Cost: 4}},
			Rows: []mip.Row{row(4, 4, nil, product(1, 0, 1))}}, mip.Optimal, 8},
		"many convex squares": {bowl, mip.Optimal, 3},
		"unbounded": {mip.Model{Columns: []mip.Column{unit, unit, {Upper: inf, Cost: -1}},
			Rows: []mip.Row{row(0.2, inf, nil, product(1, 0, 1)), row(1, 1, []float64{1, 1})}}, mip.Unbounded, -inf},
		"infeasible with a ray": {mip.Model{Columns: []mip.Column{unit, unit, {Upper: inf, Cost: -1}},
			Rows: []mip.Row{row(0.2501, inf, nil, product(1, 0, 1)), row(1, 1, []float64{1, 1})}}, mip.Infeasible, inf},
	} {
		r := solve(t, &c.m, mip.Options{Nodes: 2000})
		if r.Status != c.status || r.Objective != c.objective && math.Abs(r.Objective-c.objective) > 1e-4 {
			t.Errorf("%s: got %+v, want %s at %v", name, r, c.status, c.objective)
		}
	}
}

// A flow y is open only if s is, and then pays 3 for each unit that earns 1. The
// envelope alone would let half an s carry flow for nothing.
func TestRelaxKnowsThatASwitchStopsItsFlow(t *testing.T) {
	m, err := bilinear.Relax(t.Context(), &mip.Model{
		Columns:  []mip.Column{{Upper: 1, Integer: true}, {Upper: 10, Cost: -1}},
		Rows:     []mip.Row{row(-inf, 0, []float64{-10, 1})},
		Products: []mip.Product{product(3, 0, 1)},
	})
	if err != nil {
		t.Fatal(err)
	}
	m.Columns[0].Integer = false
	if r := solve(t, m, mip.Options{}); math.Abs(r.Objective) > 1e-9 {
		t.Errorf("got %v, want 0", r.Objective)
	}
}

func TestAnUnboundedFactorIsNamed(t *testing.T) {
	m := &mip.Model{Columns: []mip.Column{{Upper: 1}, {Name: "flow", Upper: inf}}, Products: []mip.Product{product(1, 0, 1)}}
	if _, err := bilinear.Solve(t.Context(), m, mip.Options{}); !fault.IsInput(err) || !strings.Contains(err.Error(), "flow") {
		t.Errorf("got %v", err)
	}
}

func BenchmarkPooling(b *testing.B) {
	m := poolingStage("DX CX PX CY PY AP BP CP DP", 3.4, 195, 185)
	for b.Loop() {
		solve(b, m, mip.Options{})
	}
}
