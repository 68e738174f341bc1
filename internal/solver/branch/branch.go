// Package branch solves small mixed-integer programs by depth-first branch and
// bound, with hot-started LPs, pseudo-costs and reduced-cost fixing. It has no
// cuts: a program that needs them runs out of work, and the caller hands it on.
package branch

import (
	"context"
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/simplex"
	"github.com/neur2sp/neur2sp/internal/solver/sparse"
)

const (
	// integrality is the distance from a whole number that is put down to rounding.
	integrality = 1e-9
	// leastGain keeps a side that costs nothing from hiding the other in a product.
	leastGain = 1e-6
	// maxDepth ends a dive along an integer column with no bound.
	maxDepth = 2000
	// pollEvery is the count of nodes between looks at the context and the clock.
	pollEvery = 64
)

// change records a column's bounds, to restore them.
type change struct {
	column       int
	lower, upper float64
}

// pseudoCost averages the rise of the bound for each unit that a column was pushed.
type pseudoCost struct{ sum, count float64 }

func (c pseudoCost) or(prior pseudoCost) float64 {
	if c.count == 0 {
		c = prior
	}
	return c.sum / c.count
}

// Solver holds the memory of a search. The zero value is ready to use.
type Solver struct {
	lp     simplex.Solver
	p      *sparse.Program
	search *sparse.Search
	// budget is the work at which the search stops, and 0 once it has.
	budget       int64
	nodes, depth int
	trail        []change
	// costs has the downward and the upward pseudo-cost of each column, and overall their mean.
	costs   [][2]pseudoCost
	overall pseudoCost
	rounded []float64
}

// Solve advances search, which was begun on p, by the root and about the
// given count of elementary operations. It reports whether those ran out.
func (s *Solver) Solve(ctx context.Context, p *sparse.Program, search *sparse.Search, work int64) (exhausted bool) {
	s.p, s.search, s.budget, s.nodes, s.trail = p, search, search.Work+work, 0, s.trail[:0]
	s.costs, s.overall = sparse.Zeroed(s.costs, p.Columns()), pseudoCost{1, 1}
	s.lp.Work = 0
	s.lp.Load(p)
	s.visit(ctx, math.Inf(-1), nil, 0)
	search.Work += s.lp.Work
	search.Finish()
	return s.budget == 0
}

// visit searches below a node whose parent had the given bound, and which pushed
// a column by distance. It credits the rise of the bound to cost.
func (s *Solver) visit(ctx context.Context, bound float64, cost *pseudoCost, distance float64) {
	if s.search.Prune(bound) {
		return
	}
	s.nodes++
	if s.depth > 0 && s.search.Work+s.lp.Work > s.budget || s.nodes%pollEvery == 0 && s.search.Interrupted(ctx) {
		s.budget = 0
	}
	if s.depth > 0 && s.budget == 0 || s.depth == maxDepth {
		s.search.Discard(bound)
		return
	}
	status := s.lp.Solve(s.search.Threshold())
	if cost != nil && (status == simplex.Optimal || status == simplex.Reached) {
		gain := max(0, s.lp.Bound-bound) / distance
		*cost = pseudoCost{cost.sum + gain, cost.count + 1}
		s.overall = pseudoCost{s.overall.sum + gain, s.overall.count + 1}
	}
	bound = max(bound, s.lp.Bound)
	if status != simplex.Optimal {
		s.search.Discard(bound)
		return
	}
	j := s.choose()
	if j < 0 || cost == nil {
		s.offerRounded()
	}
	if j < 0 || bound >= s.search.Threshold() {
		s.search.Discard(bound)
		return
	}
	mark := len(s.trail)
	defer s.undo(mark)
	value := s.lp.Solution()[j]
	s.fixByReducedCost()
	lower, upper := s.lp.Bounds(j)
	below := math.Floor(value)
	sides := [2]change{{j, lower, min(upper, below)}, {j, max(lower, below+1), upper}}
	distances := [2]float64{value - below, below + 1 - value}
	first := int(math.Round(distances[0]))
	for _, side := range [2]int{first, 1 - first} {
		c := sides[side]
		if c.lower <= c.upper {
			mark := len(s.trail)
			s.restrict(c)
			s.depth++
			s.visit(ctx, bound, &s.costs[j][side], distances[side])
			s.depth--
			s.undo(mark)
		}
	}
}

// choose returns the fractional column whose two sides promise most, or -1.
func (s *Solver) choose() int {
	best, bestScore := -1, 0.0
	for j, v := range s.lp.Solution() {
		down := v - math.Floor(v)
		if down <= integrality || down >= 1-integrality || !s.p.Integer[j] {
			continue
		}
		lower, upper := s.lp.Bounds(j)
		if v < lower || v > upper {
			continue
		}
		score := max(leastGain, down*s.costs[j][0].or(s.overall)) * max(leastGain, (1-down)*s.costs[j][1].or(s.overall))
		if score > bestScore {
			best, bestScore = j, score
		}
	}
	s.search.Work += int64(8 * s.p.Columns())
	return best
}

// offerRounded offers the LP's solution with its integer columns rounded.
func (s *Solver) offerRounded() {
	s.rounded = append(s.rounded[:0], s.lp.Solution()...)
	for j, integer := range s.p.Integer {
		if integer {
			s.rounded[j] = math.Floor(s.rounded[j] + 0.5)
		}
	}
	s.search.Offer(s.rounded)
}

// fixByReducedCost cuts off the values at which an integer column alone lifts the bound too far.
func (s *Solver) fixByReducedCost() {
	room := s.search.Threshold() - s.lp.Bound
	for j, d := range s.lp.ReducedCosts() {
		lower, upper := s.lp.Bounds(j)
		size := math.Abs(d)
		if !(size*(upper-lower) > room) || !s.p.Integer[j] {
			continue
		}
		steps := math.Floor(room / size)
		s.search.Discard(s.lp.Bound + (steps+1)*size)
		if d > 0 {
			s.restrict(change{j, lower, lower + steps})
		} else {
			s.restrict(change{j, upper - steps, upper})
		}
	}
}

func (s *Solver) restrict(c change) {
	lower, upper := s.lp.Bounds(c.column)
	s.trail = append(s.trail, change{c.column, lower, upper})
	s.lp.SetBounds(c.column, c.lower, c.upper)
}

func (s *Solver) undo(mark int) {
	for k := len(s.trail) - 1; k >= mark; k-- {
		s.lp.SetBounds(s.trail[k].column, s.trail[k].lower, s.trail[k].upper)
	}
	s.trail = s.trail[:mark]
}
