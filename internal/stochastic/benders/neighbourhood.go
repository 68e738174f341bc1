package benders

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"
)

const (
	// subNodes is the most nodes of one neighbourhood's search.
	subNodes = 150
	// firstFree is how many integers the first neighbourhood frees.
	firstFree = 16
	// resize is how a neighbourhood grows after one that was searched to its end, and shrinks after one that was not.
	resize = 1.15
)

// neighbourhood is a large neighbourhood search: a branch and cut with most integers fixed.
type neighbourhood struct {
	Tree tree
	// Free is how many integers the next one frees.
	Free float64
	// Stale counts those since the last gain.
	Stale, Count int
}

func (s *Search) stepNeighbourhood(ctx context.Context) error {
	n := &s.Sub
	if !n.Tree.empty() && (n.Tree.Nodes < subNodes || len(s.Elite) == 0 || n.Count == 1 && n.Tree.Current != nil) {
		return s.stepTree(ctx, &n.Tree)
	}
	switch {
	case n.Count <= 1:
		n.Free = firstFree
	case n.Tree.empty():
		n.Free = min(n.Free*resize, float64(len(s.integers)))
	default:
		n.Free = max(n.Free/resize, firstFree/2)
	}
	n.Tree = tree{Floor: math.Inf(1), Current: &node{Bound: s.Bound()}}
	if n.Count == 0 && s.GoodStarts && len(s.Elite) > 0 {
		n.Count++
	}
	// The first is a dive with nothing fixed, unless the search began with good decisions.
	if n.Count > 0 && len(s.Elite) > 0 {
		n.Tree.Current.Changes = s.fixings(s.random())
	}
	n.Count++
	n.Stale++
	s.charge(1)
	return nil
}

// fixings fixes the integers that decide the second stage at the best decision's values, but for some that it uses, and
// others that could replace those: by the relaxation, by other good decisions, or by sharing cuts with them.
func (s *Search) fixings(rng *rand.Rand) []change {
	best := s.Elite[0].X
	rival := s.Elite[rng.IntN(len(s.Elite))].X
	if rng.IntN(2) == 0 && s.Root.Point != nil {
		rival = s.Root.Point
	}
	var used, others []int
	for _, j := range s.integers {
		switch {
		case !s.Linking[j] && s.integerLinks:
		case best[j] > s.First.Columns[j].Lower:
			used = append(used, j)
		default:
			others = append(others, j)
		}
	}
	weights := make([]float64, len(best))
	for j := range weights {
		weights[j] = 0.02 + math.Min(1, math.Abs(rival[j]-best[j]))
	}
	if len(used) > 0 {
		s.relate(weights, used[rng.IntN(len(used))])
	}
	free := make([]bool, len(best))
	pick := func(columns []int, count int) {
		keys := make([]float64, len(best))
		for _, j := range columns {
			keys[j] = rng.ExpFloat64() / weights[j]
		}
		slices.SortFunc(columns, func(a, b int) int { return int(math.Copysign(1, keys[a]-keys[b])) })
		for _, j := range columns[:min(count, len(columns))] {
			free[j] = true
		}
	}
	share := 0.15 + 0.35*rng.Float64()
	dropped := min(len(used), 1+int(share*s.Sub.Free))
	pick(used, dropped)
	pick(others, int(s.Sub.Free)-dropped)
	var changes []change
	for _, j := range slices.Concat(used, others) {
		if !free[j] {
			changes = append(changes, change{Col: int32(j), Lower: best[j], Upper: best[j]})
		}
	}
	return changes
}

// relate raises the weights of the columns that share short rows or feasibility cuts with column j.
func (s *Search) relate(weights []float64, j int) {
	related := make([]float64, len(weights))
	for _, c := range s.Cuts.All {
		if c.Owner != unowned || !slices.Contains(c.Cols, int32(j)) {
			continue
		}
		for _, k := range c.Cols {
			if int(k) < len(related) {
				related[k] += 1 / float64(len(c.Cols))
			}
		}
	}
	for _, e := range s.moves.columns[j] {
		terms := s.First.Rows[e.row].Terms
		for _, t := range terms {
			related[t.Col] += 1 / float64(len(terms))
		}
	}
	if related[j] == 0 {
		return
	}
	for k := range weights {
		weights[k] += related[k] / related[j] * related[k] / related[j]
	}
}
