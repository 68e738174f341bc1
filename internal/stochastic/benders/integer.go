package benders

import "math"

// mostDrop is the largest coefficient of an integer L-shaped cut, beside the cost, that is safe in an LP.
const mostDrop = 1e3

// addIntegerCut adds the integer L-shaped cut for a decision whose objective is at least bound,
//
//	recourse ≥ Q − (Q − L)·(the number of linking binaries that differ from x),
//
// and reports whether it is new. It needs every linking column to be binary, and a floor L.
func (s *Search) addIntegerCut(x []float64, bound float64) bool {
	c, floor := &cut{}, 0.0
	add := func(j int, coef float64) { c.Cols, c.Coefs = append(c.Cols, int32(j)), append(c.Coefs, coef) }
	for g := range s.Cuts.Groups {
		for block := range s.Blocks {
			floor += s.mass(g) * s.Cuts.Floors[g*s.Blocks+block]
		}
	}
	cost := bound - s.First.Objective(x)
	drop := cost - floor
	if math.IsInf(bound, 1) {
		// The decision is infeasible, so the cut only excludes it.
		cost, drop = 1, 1
	} else if !(drop > 0 && drop < mostDrop*(1+math.Abs(cost))) {
		return false
	}
	c.Lower = cost
	for j, column := range s.First.Columns {
		switch {
		case !s.Linking[j]:
		case !column.Integer || column.Lower < 0 || column.Upper > 1:
			return false
		case x[j] == 1:
			add(j, -drop)
			c.Lower -= drop
		default:
			add(j, drop)
		}
	}
	for j := len(x); j < len(s.master.columns) && !math.IsInf(bound, 1); j++ {
		add(j, s.master.columns[j].Cost)
	}
	before := len(s.Cuts.All)
	s.keep(c, unowned)
	return len(s.Cuts.All) > before
}
