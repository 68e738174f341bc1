package highs

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

var inf = math.Inf(1)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func solve(t testing.TB, m *mip.Model, o mip.Options) mip.Result {
	t.Helper()
	r, err := Solve(t.Context(), m, o)
	must(t, err)
	return r
}

func near(a, b float64) bool { return a == b || math.Abs(a-b) < 1e-6 }

// knapsack packs n items under several capacities. Values follow weights, which makes it hard.
func knapsack(seed uint64, n, capacities int) *mip.Model {
	rng := rand.New(rand.NewPCG(seed, 1))
	m := &mip.Model{Offset: 7}
	for range n {
		m.AddColumn(mip.Column{Upper: 1, Integer: true, Cost: -float64(rng.IntN(50))})
	}
	for range capacities {
		var terms []mip.Term
		for j := range n {
			w := float64(1 + rng.IntN(100))
			terms = append(terms, mip.Term{Col: j, Coef: w})
			m.Columns[j].Cost -= w
		}
		m.AddRow(-inf, float64(20*n), terms...)
	}
	return m
}

func enumerate(m *mip.Model) float64 {
	best, z := inf, make([]float64, len(m.Columns))
	for bits := range 1 << len(z) {
		for j := range z {
			z[j] = float64(bits >> j & 1)
		}
		if m.Violation(z) == 0 {
			best = min(best, m.Objective(z))
		}
	}
	return best
}

func TestSolveAgreesWithEnumeration(t *testing.T) {
	for seed := range uint64(10) {
		m := knapsack(seed, 10, 3)
		last := inf
		r := solve(t, m, mip.Options{Improved: func(objective, bound float64, z []float64) {
			if objective >= last || bound > objective || !near(m.Objective(z), objective) || m.Violation(z) > mip.Tolerance {
				t.Errorf("seed %d: bad incumbent %v with bound %v after %v", seed, objective, bound, last)
			}
			last = objective
		}})
		if want := enumerate(m); r.Status != mip.Optimal || !near(r.Objective, want) || !near(r.Bound, want) || !near(last, want) || !near(m.Objective(r.Z), want) {
			t.Errorf("seed %d: got %+v, last incumbent %v, want %v", seed, r, last, want)
		}
	}
}

func TestEdgeCases(t *testing.T) {
	row := func(lower, upper float64, coefs ...float64) mip.Row {
		r := mip.Row{Lower: lower, Upper: upper}
		for j, c := range coefs {
			r.Terms = append(r.Terms, mip.Term{Col: j, Coef: c})
		}
		return r
	}
	whole, falling := mip.Column{Upper: 9, Integer: true}, mip.Column{Upper: inf, Cost: -1}
	for name, c := range map[string]struct {
		m         mip.Model
		status    mip.Status
		objective float64
	}{
		"empty":                 {mip.Model{Offset: 3}, mip.Optimal, 3},
		"no columns, true row":  {mip.Model{Offset: 3, Rows: []mip.Row{row(-1, 1)}}, mip.Optimal, 3},
		"no columns, false row": {mip.Model{Rows: []mip.Row{row(1, 2)}}, mip.Infeasible, inf},
		"no rows":               {mip.Model{Columns: []mip.Column{{Upper: 2.5, Cost: -1, Integer: true}}}, mip.Optimal, -2},
		"crossed bounds":        {mip.Model{Columns: []mip.Column{{Lower: 2, Upper: 1}}}, mip.Infeasible, inf},
		"crossed sides":         {mip.Model{Columns: []mip.Column{whole}, Rows: []mip.Row{row(2, 1, 1)}}, mip.Infeasible, inf},
		"unbounded LP":          {mip.Model{Columns: []mip.Column{falling}, Rows: []mip.Row{row(1, inf, 1)}}, mip.Unbounded, -inf},
		"unbounded MIP":         {mip.Model{Columns: []mip.Column{whole, whole, falling}, Rows: []mip.Row{row(8, 8, 3, 5)}}, mip.Unbounded, -inf},
		"infeasible with a ray": {mip.Model{Columns: []mip.Column{whole, whole, whole, falling}, Rows: []mip.Row{row(23, 23, 7, 11, 13)}}, mip.Infeasible, inf},
		"a column twice": {mip.Model{Columns: []mip.Column{falling},
			Rows: []mip.Row{{Upper: 6, Terms: []mip.Term{{Coef: 1}, {Coef: 2}}}}}, mip.Optimal, -2},
	} {
		r := solve(t, &c.m, mip.Options{})
		if r.Status != c.status || !near(r.Objective, c.objective) || !near(r.Bound, c.objective) || (r.Z != nil) != (c.status == mip.Optimal) {
			t.Errorf("%s: got %+v, want %s at %v", name, r, c.status, c.objective)
		}
	}
}

func TestBadNumbersAreTheInputsFault(t *testing.T) {
	for _, coef := range []float64{math.NaN(), inf, 1e18} {
		m := knapsack(1, 3, 1)
		m.Rows[0].Terms[1].Coef = coef
		if _, err := Solve(t.Context(), m, mip.Options{}); !fault.IsInput(err) {
			t.Errorf("coefficient %v: got %v", coef, err)
		}
	}
}

func TestEditsMatchAFreshModel(t *testing.T) {
	ctx, rng, m := t.Context(), rand.New(rand.NewPCG(2, 2)), knapsack(2, 8, 2)
	must(t, With(ctx, func(h *Handle) error {
		must(t, h.Load(m))
		for step := range 12 {
			j, i := 1+rng.IntN(7), rng.IntN(2)
			m.Columns[j].Cost, m.Columns[0].Upper, m.Columns[j].Upper = -200*rng.Float64(), float64(step%2), 1
			m.Rows[i].Upper, m.Rows[i].Terms[j].Coef = 100+100*rng.Float64(), 50*rng.Float64()
			m.AddRow(-inf, 1.5, mip.Term{Col: 0, Coef: 1}, mip.Term{Col: j, Coef: 1})
			must(t, errors.Join(
				h.SetCosts([]int{j}, []float64{m.Columns[j].Cost}),
				h.SetColumnBounds([]int{j, 0}, []float64{0, 0}, []float64{1, m.Columns[0].Upper}),
				h.SetRowBounds([]int{i}, []float64{-inf}, []float64{m.Rows[i].Upper}),
				h.SetCoefficient(i, j, m.Rows[i].Terms[j].Coef),
				h.AddRows(m.Rows[len(m.Rows)-1:])))

			lp, err := h.Relax(ctx, mip.Options{})
			must(t, err)
			dual := m.Offset
			for i, y := range lp.RowDuals {
				dual += y * m.Rows[i].Upper
			}
			for j, d := range lp.ColumnDuals {
				dual += min(d, 0) * m.Columns[j].Upper
			}
			relaxed := m.Clone()
			for j := range relaxed.Columns {
				relaxed.Columns[j].Integer = false
			}
			if want := solve(t, relaxed, mip.Options{}).Objective; !near(lp.Objective, want) || !near(dual, want) {
				t.Errorf("step %d: the relaxation gives %v and its dual %v, want %v", step, lp.Objective, dual, want)
			}
			r, err := h.Solve(ctx, mip.Options{})
			must(t, err)
			if want := enumerate(m); !near(r.Objective, want) {
				t.Errorf("step %d: got %v, want %v", step, r.Objective, want)
			}
		}
		return nil
	}))
}

func TestLimitsAreNotOptimal(t *testing.T) {
	m := knapsack(3, 120, 12)
	for name, c := range map[string]struct {
		o          mip.Options
		iterations int
		status     mip.Status
	}{
		"nodes":      {mip.Options{Nodes: 1}, 0, mip.WorkLimit},
		"iterations": {mip.Options{}, 60, mip.WorkLimit},
		"time":       {mip.Options{Time: 50 * time.Millisecond}, 0, mip.TimeLimit},
	} {
		r, err := SolveWithin(t.Context(), m, c.o, c.iterations)
		must(t, err)
		if r.Status != c.status || r.Bound >= r.Objective || r.Z != nil && !near(m.Objective(r.Z), r.Objective) {
			t.Errorf("%s: got %s at %v with bound %v", name, r.Status, r.Objective, r.Bound)
		}
		if c.iterations > 0 && (r.Nodes > 1 || math.IsInf(r.Bound, 0)) {
			t.Errorf("the iteration limit left %d nodes and the bound %v", r.Nodes, r.Bound)
		}
	}
}

func TestStartIsKept(t *testing.T) {
	m := knapsack(4, 25, 3)
	best := solve(t, m, mip.Options{})
	r, err := SolveWithin(t.Context(), m, mip.Options{Start: best.Z}, 1)
	if err != nil || !near(r.Objective, best.Objective) {
		t.Errorf("got %v, %v from a start worth %v", r.Objective, err, best.Objective)
	}
	if r := solve(t, m, mip.Options{Start: slices.Repeat([]float64{1}, 25)}); !near(r.Objective, best.Objective) {
		t.Errorf("an infeasible start led to %v, want %v", r.Objective, best.Objective)
	}
}

func TestCancellationStopsASearch(t *testing.T) {
	for _, n := range []int{300, 600} { // on the caller's goroutine, and supervised
		ctx, cancel := context.WithCancel(t.Context())
		_, err := Solve(ctx, knapsack(5, n, 20), mip.Options{Improved: func(float64, float64, []float64) { cancel() }})
		cancel()
		if !errors.Is(err, context.Canceled) {
			t.Errorf("%d items: got %v", n, err)
		}
	}
}

func TestBorrowersLeaveNoTrace(t *testing.T) {
	ctx, m := t.Context(), knapsack(6, 40, 4)
	lp := m.Clone()
	for j := range lp.Columns {
		lp.Columns[j].Integer, lp.Columns[j].Cost = false, -1
	}
	answers := func() [2]mip.Result {
		a, errA := SolveWithin(ctx, m, mip.Options{}, 100)
		b, errB := Solve(ctx, lp, mip.Options{})
		if err := errors.Join(errA, errB); err != nil {
			t.Error(err)
		}
		return [2]mip.Result{a, b}
	}
	want := answers()
	var group sync.WaitGroup
	for seed := range uint64(6) {
		group.Go(func() {
			err := With(ctx, func(h *Handle) error {
				h.StopAtBound(-1e9)
				if err := errors.Join(h.SetOption("random_seed", 9), h.SetOption("presolve", "off"), h.Load(knapsack(seed, 50, 5))); err != nil {
					return err
				}
				r, err := h.Solve(ctx, mip.Options{Gap: 1e-3})
				if r.Status != mip.WorkLimit {
					t.Errorf("StopAtBound gave %s", r.Status)
				}
				return err
			})
			if got := answers(); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("got %+v, %v, want %+v", got, err, want)
			}
		})
	}
	group.Wait()
}

func BenchmarkHotStart(b *testing.B) {
	must(b, With(b.Context(), func(h *Handle) error {
		must(b, h.Load(knapsack(1, 20, 10)))
		for i := 0; b.Loop(); i++ {
			must(b, h.SetRowBounds([]int{0}, []float64{-inf}, []float64{float64(300 + 10*(i%9))}))
			_, err := h.Relax(b.Context(), mip.Options{})
			must(b, err)
		}
		return nil
	}))
}

func TestAnIntegerColumnNeverRestsOnAFractionalBound(t *testing.T) {
	m := &mip.Model{Columns: []mip.Column{{Lower: -2, Upper: 6.5, Cost: 1, Integer: true}}}
	m.AddRow(6.5, inf, mip.Term{Col: 0, Coef: 1})
	if r, err := Solve(t.Context(), m, mip.Options{}); err != nil || r.Status != mip.Infeasible {
		t.Errorf("got %+v, %v", r, err)
	}
}

// A refused option is passed over, for older releases, so only this shows a wrong name.
func TestSubMIPsCanBeTurnedOffForOneSolve(t *testing.T) {
	m := knapsack(1, 12, 2)
	must(t, With(t.Context(), func(h *Handle) error {
		must(t, h.Load(m))
		for _, off := range []bool{true, false} {
			if r, err := h.Solve(t.Context(), mip.Options{NoSubMIPs: off}); err != nil || !near(r.Objective, enumerate(m)) {
				t.Errorf("got %v, %v, want %v", r.Objective, err, enumerate(m))
			}
			for _, name := range subMIPHeuristics {
				if h.options[name] != !off {
					t.Errorf("%s is %v when NoSubMIPs is %v", name, h.options[name], off)
				}
			}
		}
		return nil
	}))
}
