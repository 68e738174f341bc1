package assignment

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/neur2sp/neur2sp/internal/solver/branch"
	"github.com/neur2sp/neur2sp/internal/solver/sparse"
)

// tight draws a program whose bins hold about as much as its items weigh.
func tight(rng *rand.Rand, bins, items int) *sparse.Program {
	outside, soft, ownWeights := rng.IntN(2) == 0, rng.IntN(4) == 0, rng.IntN(2) == 0
	costUnit := []float64{1, math.Pi}[rng.IntN(2)]
	p := &sparse.Program{}
	p.Reset()
	p.Offset = rng.Float64()
	weights, total := make([]float64, items), 0.0
	for j := range items {
		weights[j] = float64(5 + rng.IntN(30))
		total += weights[j]
		for range bins {
			p.AddTerm(p.AddColumn(costUnit*float64(rng.IntN(40)-10), 0, 1, true), 1)
		}
		p.AddColumn(300, 0, 1, true)
		if outside {
			p.AddTerm(int32(p.Columns()-1), 1)
		}
		p.EndRow(1, 1)
	}
	for b := range bins {
		for j, weight := range weights {
			if ownWeights {
				weight += float64(rng.IntN(5) - 2)
			}
			p.AddTerm(int32(j*(bins+1)+b), weight)
		}
		if soft {
			p.AddTerm(p.AddColumn(float64(2+rng.IntN(30)), 0, math.Inf(1), false), -1)
		}
		p.EndRow(math.Inf(-1), math.Round(total/float64(bins)*(0.85+0.3*rng.Float64())))
	}
	return p
}

// The two searches share no bound but the root's, so each checks the other on
// programs that need branching.
func TestSearchAgreesWithPlainBranching(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 3))
	var lagrangian Solver
	var plain branch.Solver
	var got, want sparse.Search
	branched, infeasible := 0, 0
	for round := range 1000 {
		p, goal := tight(rng, 3+rng.IntN(2), 7+rng.IntN(3)), sparse.Goal{Cutoff: math.Inf(1)}
		want.Begin(p, goal)
		if plain.Solve(t.Context(), p, &want, math.MaxInt64/2); !want.Settled() {
			t.Fatalf("round %d: plain branching left %v to %v", round, want.Bound, want.Value)
		}
		for _, nodes := range []int{3, math.MaxInt} {
			got.Begin(p, goal)
			exhausted := lagrangian.Solve(t.Context(), p, &got, nodes)
			if got.Bound > want.Value+1e-9 || got.Value < want.Bound-1e-9 || !exhausted && !got.Settled() {
				t.Fatalf("round %d, %d nodes: got %v to %v, want %v", round, nodes, got.Bound, got.Value, want.Value)
			}
		}
		if lagrangian.visited > 1 {
			branched++
		}
		if math.IsInf(want.Value, 1) {
			infeasible++
		}
	}
	if branched < 50 || infeasible < 20 {
		t.Errorf("only %d programs needed branching and %d were infeasible", branched, infeasible)
	}
}
