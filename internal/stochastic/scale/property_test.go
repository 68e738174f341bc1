package scale_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/certify"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/extensive"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

var count = flag.Uint64("problems", 32, "how many random problems to solve in other units")

// randomUnits changes each kind of unit more often than not: all rows or columns alike, or each its own way.
func randomUnits(rng *rand.Rand) (u units, text string) {
	u = ordinaryUnits()
	power := func(low, high int) float64 { return math.Pow(10, float64(low+rng.IntN(high-low+1))) }
	factors := func(what string) func() float64 {
		common := 1.0
		switch rng.IntN(3) {
		case 0:
			text += what + " mixed, "
			return func() float64 { return power(-6, 7) }
		case 1:
			common = power(-6, 7)
		}
		text += fmt.Sprintf("%s ×%g, ", what, common)
		return func() float64 { return common }
	}
	u.column, u.row = factors("columns"), factors("rows")
	if rng.IntN(3) > 0 {
		u.cost = power(-9, 9)
	}
	if rng.IntN(3) > 0 {
		u.bigM = power(5, 9)
	}
	if rng.IntN(4) == 0 {
		u.noLimit = 1e9
	}
	return u, text + fmt.Sprintf("costs ×%g, M %g, no limit %g", u.cost, u.bigM, u.noLimit)
}

// written is a problem in some units, which answers in ordinary ones.
type written struct {
	*testing.T
	p       *problems.Problem
	set     *problems.Scenarios
	factors []float64
	cost    float64
	risk    risk.Measure
}

func write(t *testing.T, seed uint64, u units, m risk.Measure) written {
	p, set, factors := generate(seed, u)
	if err := p.Validate(); err != nil {
		t.Fatal(err)
	}
	return written{t, p, set, factors, u.cost, m}
}

func (w written) own(x []float64) []float64 {
	x = slices.Clone(x)
	for j := range x {
		x[j] *= w.factors[j]
	}
	return x
}

func (w written) solve() extensive.Result {
	r, err := extensive.Solve(w.Context(), w.p, w.set, extensive.Options{Options: mip.Options{Gap: 1e-5}, Risk: w.risk})
	if err != nil {
		w.Fatal("extensive: ", err)
	}
	r.Objective /= w.cost
	r.Bound /= w.cost
	return r
}

func (w written) evaluate(x []float64) evaluate.Result {
	r, err := evaluate.Decision(w.Context(), w.p, x, w.set, recourse.Options{}, w.risk)
	if err != nil {
		w.Fatal("evaluate: ", err)
	}
	return r
}

func (w written) certify(x []float64) *certify.Certificate {
	c, err := certify.Decision(w.Context(), w.p, w.set, certify.Request{X: x, Evaluation: w.evaluate(x), Risk: w.risk})
	if err != nil {
		w.Fatal("certify: ", err)
	}
	return c
}

// wantSame allows the given share of an ordinary objective, which is seldom below 10.
func wantSame(t *testing.T, what string, got, want, share float64) {
	t.Helper()
	if got != want && !(math.Abs(got-want) <= share*max(10, math.Abs(want)) && !math.IsInf(want, 0)) {
		t.Errorf("%s is %.9g, and %.9g in ordinary units", what, got, want)
	}
}

func TestUnitsDoNotChangeAnswers(t *testing.T) {
	for seed := range *count {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { compareUnits(t, seed) })
	}
}

func TestPastFailures(t *testing.T) {
	for name, seed := range map[string]uint64{
		"sales without bounds under CVaR": 86, "the same, with a false optimum of 0": 270,
		"factors bounded by 1e9": 543, "a penalty of 1e11 under CVaR": 1848, "the same, with bounds of 1e9": 1896,
		"bounds of 1e13, at which HiGHS stalled": 1693, "a large square, which took endless tangents": 1491,
	} {
		t.Run(name, func(t *testing.T) { compareUnits(t, seed) })
	}
}

func compareUnits(t *testing.T, seed uint64) {
	rng := rand.New(rand.NewPCG(seed, 2))
	u, text := randomUnits(rng)
	var measure risk.Measure
	if rng.IntN(3) == 0 {
		measure = risk.Measure{Alpha: 0.7, Weight: []float64{0.6, 1}[rng.IntN(2)]}
	}
	plain, other := write(t, seed, ordinaryUnits(), measure), write(t, seed, u, measure)
	t.Logf("%s: %s, %+v", plain.p.Name, text, measure)

	want, got := plain.solve(), other.solve()
	if got.Status != want.Status {
		t.Fatalf("the extensive form is %s at %v to %v, and %s at %v in ordinary units", got.Status, got.Bound,
			got.Objective, want.Status, want.Objective)
	}
	wantSame(t, "the optimum", got.Objective, want.Objective, 2e-5)
	wantSame(t, "the bound", got.Bound, want.Objective, 2e-5)
	if want.X == nil || got.X == nil {
		return
	}
	wantSame(t, "the true objective of the optimum found", other.evaluate(got.X).Objective/u.cost, want.Objective, 2e-5)

	// A poor decision tries the evaluation and the certificate harder than the optimum does.
	x := slices.Clone(want.X)
	j := rng.IntN(len(x))
	v := plain.p.First.Variables[j]
	x[j] = min(v.Upper, v.Lower+float64(rng.IntN(3)))
	reference, verdict := plain.evaluate(x), other.evaluate(other.own(x))
	wantSame(t, "the objective of a decision", verdict.Objective/u.cost, reference.Objective, 1e-5)
	wantSame(t, "the bound on that objective", verdict.Bound/u.cost, reference.Objective, 1e-5)
	if reference.Status != evaluate.Feasible || verdict.Status != evaluate.Feasible {
		return
	}
	// Three scenarios are one group, so the certificate proves the optimum to its gap of 1e-4.
	c := other.certify(other.own(x))
	if c.Proof == nil || c.PerfectInformation == nil {
		t.Fatalf("the certificate is incomplete: %q", c.Notes)
	}
	wantSame(t, "the certificate's bound", c.Proof.Bound/u.cost, want.Objective, 1.2e-4)
	if c.Proof.Bound/u.cost > want.Objective {
		wantSame(t, "the certificate's bound, above the optimum,", c.Proof.Bound/u.cost, want.Objective, 1e-5)
	}
}
