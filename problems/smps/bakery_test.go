package smps_test

import (
	"math"
	"testing"

	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/stochastic/extensive"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/problems/smps"
)

// bakeryProfit is the example's recourse worked out by hand: sell each loaf to
// its own customers, then white to rye customers, then fill the van.
func bakeryProfit(white, rye, spelt float64, set *problems.Scenarios) float64 {
	profit := -14*white - 16*rye - 19*spelt
	for k, demand := range set.Values {
		w, r, s := min(12*white, demand[0]), min(10*rye, demand[1]), min(8*spelt, demand[2])
		w += min(15, 12*white-w, demand[1]-r)
		profit += set.Probabilities[k] * (3*w + 4.2*r + 5.5*s + 0.4*min(40, 12*white+10*rye+8*spelt-w-r-s))
	}
	return profit
}

func TestBakeryExampleAgreesWithEnumeration(t *testing.T) {
	const dir = "../../examples/bakery/"
	p, warnings, err := smps.Read(dir, smps.Options{})
	if err != nil || len(warnings) > 0 {
		t.Fatal(warnings, err)
	}
	for _, name := range []string{"today.csv", "history.csv"} {
		read, err := catalog.Scenarios(p, dir+name, 0)
		if err != nil || len(read.Warnings) > 0 {
			t.Fatal(read.Warnings, err)
		}
		set := read.Scenarios
		want := 0.0
		for i := range 26 * 16 * 13 {
			if w, r, s := float64(i%26), float64(i/26%16), float64(i/26/16); 25*w+40*r+35*s <= 960 && 6*w+6*r+4*s <= 170 {
				want = max(want, bakeryProfit(w, r, s, set))
			}
		}
		if got, err := extensive.Solve(t.Context(), p.Minimized(), set, extensive.Options{}); err != nil || math.Abs(got.Objective+want) > 1e-6 {
			t.Errorf("%s: the best profit is %v (%v), want %v", name, -got.Objective, err, want)
		}
	}
}
