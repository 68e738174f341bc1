package bigm

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

var inf = math.Inf(1)

func term(coef float64, column int) mip.Term { return mip.Term{Col: column, Coef: coef} }

// lotSizing makes each period's demand in it or before. Its first columns are the setups.
// With slack, each big-M stands in an equality, where it cannot be tightened.
func lotSizing(rng *rand.Rand, periods int, bigM float64, slack bool) *mip.Model {
	m := &mip.Model{}
	for range periods {
		m.AddColumn(mip.Column{Upper: 1, Integer: true, Cost: float64(10 + rng.IntN(50))})
	}
	stock := m.AddColumn(mip.Column{})
	for setup := range periods {
		made := m.AddColumn(mip.Column{Upper: inf, Cost: 1 + rng.Float64()})
		next := m.AddColumn(mip.Column{Upper: inf, Cost: 1 + rng.Float64()})
		demand := float64(1 + rng.IntN(20))
		m.AddRow(demand, demand, term(1, stock), term(1, made), term(-1, next))
		if slack {
			m.AddRow(0, 0, term(1, made), term(1, m.AddColumn(mip.Column{Upper: inf})), term(-bigM, setup))
		} else {
			m.AddRow(-inf, 0, term(1, made), term(-bigM, setup))
		}
		stock = next
	}
	return m
}

// enumerate solves an LP for each choice of the first few columns, which are binary.
func enumerate(t *testing.T, m *mip.Model, binaries int) float64 {
	best := inf
	for choice := range 1 << binaries {
		lp := m.Clone()
		for j := range binaries {
			bit := float64(choice >> j & 1)
			lp.Columns[j] = mip.Column{Lower: bit, Upper: bit, Cost: m.Columns[j].Cost}
		}
		r, err := highs.Solve(t.Context(), lp, mip.Options{})
		if err != nil {
			t.Fatal(err)
		}
		best = min(best, r.Objective)
	}
	return best
}

func TestAnswersAgreeWithEnumeration(t *testing.T) {
	// Each row may give way by mip.Tolerance, which is worth a few times that in cost.
	const periods, leeway = 4, 5e-5
	for seed := range uint64(24) {
		bigM, slack := math.Pow(10, float64(6+seed%4)), seed%3 == 0
		want := enumerate(t, lotSizing(rand.New(rand.NewPCG(seed, 0)), periods, 100, false), periods)
		m := lotSizing(rand.New(rand.NewPCG(seed, 0)), periods, bigM, slack)
		o := Options{}
		o.Improved = func(objective, bound float64, z []float64) {
			if m.Violation(z) > 2*mip.Tolerance || objective < want-leeway || bound > want+leeway {
				t.Errorf("seed %d: a solution of %v with the bound %v was reported, and the optimum is %v", seed, objective, bound, want)
			}
		}
		got, err := Solve(t.Context(), m, o)
		if err != nil || got.Status != mip.Optimal || math.Abs(got.Objective-want) > leeway || math.Abs(got.Bound-want) > leeway {
			t.Errorf("seed %d: got %s, %v to %v, %v; want %v", seed, got.Status, got.Bound, got.Objective, err, want)
		}
	}
}

func TestABigMShrinksToWhatIsNeeded(t *testing.T) {
	m := &mip.Model{Columns: []mip.Column{{Upper: 1, Integer: true, Cost: 40}, {Upper: inf, Cost: 1}, {Upper: inf, Cost: 20}}}
	m.AddRow(-inf, 0, term(1, 1), term(-1e9, 0))    // shipping needs the switch
	m.AddRow(5-1e9, inf, term(1, 1), term(-1e9, 0)) // which brings a least lot of 5
	m.AddRow(30, inf, term(1, 1), term(1, 2))       // the demand
	tight := Tighten(m)
	for i, want := range []struct{ coef, lower, upper float64 }{{-30, -inf, 0}, {-5, 0, inf}} {
		r := tight.Rows[i]
		// The bounds allow for rounding beside 1e9, and a coefficient is rounded up.
		if coef := r.Terms[1].Coef; coef > want.coef || coef < want.coef-1 || r.Lower > want.lower || r.Upper != want.upper {
			t.Errorf("row %d is %+v, want %+v", i, r, want)
		}
	}
	if m.Rows[0].Terms[1].Coef != -1e9 {
		t.Error("the caller's model was changed")
	}
}

func TestACheckedSolutionSurvivesAFailure(t *testing.T) {
	// To HiGHS 1e25 is infinite, and nothing else bounds the shipment.
	m := &mip.Model{Columns: []mip.Column{{Upper: 1, Integer: true, Cost: 40}, {Lower: 1, Upper: inf, Cost: -1}}}
	m.AddRow(-inf, 0, term(1, 1), term(-1e25, 0))
	if _, err := Solve(t.Context(), m, Options{}); !errors.Is(err, mip.ErrPrecision) {
		t.Errorf("without a solution the error is %v", err)
	}
	r, err := Solve(t.Context(), m, Options{Options: mip.Options{Start: []float64{1, 100}}})
	if err != nil || r.Status != mip.WorkLimit || r.Objective != -60 || r.Bound > -1e24 {
		t.Errorf("got %+v, %v; want the start, unproven", r, err)
	}
}

func TestABoundedModelIsNeverCalledUnbounded(t *testing.T) {
	m := &mip.Model{Columns: []mip.Column{{Upper: 1e25, Cost: -1}}}
	if r, err := Solve(t.Context(), m, Options{}); !errors.Is(err, mip.ErrPrecision) {
		t.Errorf("got %+v, %v", r, err)
	}
}
