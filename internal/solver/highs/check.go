package highs

import (
	"context"
	"fmt"
	"math"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

const (
	// The check's knapsack is too hard for presolve, so HiGHS calls back, and small enough to enumerate.
	checkItems, checkRows = 12, 3
	// checkIterations is never reached, but makes the callback count.
	checkIterations = 1_000_000
)

// Check solves a small MIP through the calls and callbacks that a run uses, and
// compares the answer with enumeration.
func Check(ctx context.Context) (err error) {
	defer fault.Recover(&err)
	m := checkKnapsack()
	reported := math.Inf(1)
	options := mip.Options{Improved: func(objective, _ float64, _ []float64) { reported = objective }}
	r, err := SolveWithin(ctx, m, options, checkIterations)
	if err != nil {
		return fmt.Errorf("HiGHS cannot solve a small MIP: %w", err)
	}
	want := enumerateKnapsack(m)
	// The costs are whole, so any wrong answer is off by at least one.
	if r.Status != mip.Optimal || math.Round(m.Objective(r.Z)) != want || math.Round(reported) != want {
		return fmt.Errorf("HiGHS answers %v (%s) to a small MIP whose optimum is %v", r.Objective, r.Status, want)
	}
	return nil
}

func checkKnapsack() *mip.Model {
	m := &mip.Model{}
	for j := range checkItems {
		m.AddColumn(mip.Column{Upper: 1, Cost: -float64(20 + j*7%13), Integer: true})
	}
	for i := range checkRows {
		var terms []mip.Term
		total := 0.0
		for j := range checkItems {
			weight := float64(10 + (j+1)*(5+3*i)%17)
			terms = append(terms, mip.Term{Col: j, Coef: weight})
			total += weight
		}
		m.AddRow(math.Inf(-1), math.Floor(total/2), terms...)
	}
	return m
}

func enumerateKnapsack(m *mip.Model) float64 {
	best := math.Inf(1)
	z := make([]float64, checkItems)
	for subset := range 1 << checkItems {
		for j := range z {
			z[j] = float64(subset >> j & 1)
		}
		fits := true
		for _, row := range m.Rows {
			fits = fits && mip.Activity(row, z) <= row.Upper
		}
		if fits {
			best = min(best, m.Objective(z))
		}
	}
	return best
}
