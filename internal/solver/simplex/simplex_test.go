package simplex_test

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/simplex"
	"github.com/neur2sp/neur2sp/internal/solver/sparse"
)

// redraw gives p new costs, bounds and sides. Small whole numbers make it degenerate.
func redraw(rng *rand.Rand, p *sparse.Program) {
	limits := func(odds int) (lower, upper float64) {
		lower, upper = float64(1-rng.IntN(6)), float64(1+rng.IntN(6))
		if rng.IntN(odds) == 0 {
			lower = math.Inf(-1)
		}
		if rng.IntN(odds) == 0 {
			upper = math.Inf(1)
		}
		return lower, upper
	}
	for j := range p.Cost {
		p.Cost[j] = float64(rng.IntN(9) - 4)
		p.Lower[j], p.Upper[j] = limits(8)
	}
	for i := range p.RowLower {
		p.RowLower[i], p.RowUpper[i] = limits(3)
	}
}

func TestHotSolvesAgreeWithHiGHS(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var s simplex.Solver
	seen, missed := map[mip.Status]int{}, 0
	for range 60 {
		p := &sparse.Program{}
		p.Reset()
		for range 1 + rng.IntN(30) {
			p.AddColumn(0, 0, 0, false)
		}
		for range rng.IntN(25) {
			for _, j := range rng.Perm(p.Columns())[:1+rng.IntN(min(6, p.Columns()))] {
				p.AddTerm(int32(j), float64(rng.IntN(9)-4)*[]float64{1, 1, 0.1, 30}[rng.IntN(4)])
			}
			p.EndRow(0, 0)
		}
		s.Load(p)
		for range 40 {
			redraw(rng, p)
			s.Reread()
			want, err := highs.Solve(t.Context(), p.Model(), mip.Options{})
			if err != nil {
				t.Fatal(err)
			}
			seen[want.Status]++
			switch status := s.Solve(math.Inf(1)); {
			case status == simplex.Doubtful:
				if want.Status != mip.Unbounded {
					missed++
				}
			case status == simplex.Infeasible && want.Status == mip.Infeasible:
			case status != simplex.Optimal || math.Abs(s.Bound-want.Objective) > 1e-6*(1+math.Abs(s.Bound)) || !p.Feasible(s.Solution()):
				t.Fatalf("got status %d and %v, want %s and %v", status, s.Bound, want.Status, want.Objective)
			}
		}
	}
	if missed > 16 || seen[mip.Optimal] < 400 || seen[mip.Infeasible] < 50 || seen[mip.Unbounded] < 50 {
		t.Errorf("%d answers were left in doubt, of %v", missed, seen)
	}
}
