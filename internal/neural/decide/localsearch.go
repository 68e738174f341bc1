package decide

import (
	"cmp"
	"math"
	"slices"
)

const (
	// firstRadius and lastRadius bound the steps, as shares of each variable's range.
	firstRadius = 0.25
	lastRadius  = 1e-5
	// minImprovement is the relative gain below which a move may be mere rounding.
	minImprovement = 1e-11
	// baseRestarts is the number of starts beyond two for each variable and each wanted decision.
	baseRestarts = 6
	// draws is how many random points are tried for each start.
	draws = 12
	// abandonRadius is where a descent ends if it is no better than the best so far.
	abandonRadius = 0.004
)

// localSearch is a pattern search that moves one variable, or else two, while that helps.
type localSearch struct {
	*search
	// movable lists the columns that it moves, in the order of its last sweep.
	movable []int
	// finest is the radius below which steps get no shorter.
	finest  float64
	here    *point
	current float64
}

// newLocalSearch searches over the integer variables, and if asked the continuous ones too.
func (s *search) newLocalSearch(continuous bool) *localSearch {
	w := &localSearch{search: s, finest: 1}
	for i, c := range s.stage.Columns {
		switch {
		case c.Upper == c.Lower:
		case c.Integer:
			w.movable = append(w.movable, i)
			w.finest = min(w.finest, 1/(c.Upper-c.Lower))
		case continuous:
			w.movable = append(w.movable, i)
			w.finest = min(w.finest, lastRadius)
		}
	}
	return w
}

// multistartLocalSearch descends from the best decision so far and the given starts, and
// then in turn from random points and from perturbed good ones.
func (s *search) multistartLocalSearch(continuous bool) {
	w := s.newLocalSearch(continuous)
	starts := s.starts()
	if len(s.pool.entries) > 0 {
		starts = slices.Insert(starts, 0, s.pool.entries[0].X)
	}
	// Given starts must leave work for the others.
	starts = starts[:min(len(starts), baseRestarts)]
	if len(w.movable) == 0 && len(s.pool.entries) > 0 {
		return
	}
	for i := range len(starts) + baseRestarts + 2*(len(w.movable)+s.options.Best) {
		var x []float64
		switch {
		case i > 0 && s.meter.Exhausted():
			return
		case i < len(starts):
			x = starts[i]
		case i%2 == 0 || len(s.pool.entries) == 0 || s.stage.bits == 0:
			x = w.draw()
		}
		if x == nil && len(s.pool.entries) > 0 {
			x = w.perturb(s.pool.entries[s.rng.IntN(min(len(s.pool.entries), minRescored))].X)
		}
		if x != nil {
			w.descend(x, firstRadius)
		}
	}
}

// starts returns the feasible ones of the given starts, best first.
func (s *search) starts() [][]float64 {
	var valued []Decision
	for _, x := range s.options.Starts {
		x, feasible := s.stage.clean(x)
		if feasible {
			valued = append(valued, Decision{x, s.objective.at(x)})
		}
	}
	slices.SortStableFunc(valued, func(a, b Decision) int { return cmp.Compare(a.Predicted, b.Predicted) })
	starts := make([][]float64, len(valued))
	for i, d := range valued {
		starts[i] = d.X
	}
	return starts
}

// randomPoint ignores the rows. Its binaries share a density, so that sparse and
// dense decisions both turn up.
func (s *search) randomPoint() []float64 {
	x, density := make([]float64, len(s.stage.Columns)), s.rng.Float64()
	for i, c := range s.stage.Columns {
		u, width := s.rng.Float64(), c.Upper-c.Lower
		switch {
		case !c.Integer:
			x[i] = c.Lower + u*width
		case width == 1:
			x[i] = c.Lower + math.Floor(u+density)
		default:
			x[i] = c.Lower + math.Floor(u*(width+1))
		}
	}
	return x
}

// draw returns a random decision, or nil if it finds none that is feasible. Half
// of the time it takes the best of several; always doing so would miss shallow local optima.
func (w *localSearch) draw() (best []float64) {
	least := math.Inf(1)
	bestOfSeveral := w.rng.IntN(2) == 0
	for i := 0; i < draws && (bestOfSeveral || best == nil); i++ {
		w.meter.Spend(entryWork * float64(len(w.stage.Columns)+w.stage.nonzeros))
		x, feasible := w.stage.clean(w.randomPoint())
		if !feasible {
			continue
		}
		value := w.newPoint(x).value()
		if value < least {
			best, least = x, value
		}
	}
	return best
}

// perturb makes a few random feasible moves from x.
func (w *localSearch) perturb(x []float64) []float64 {
	p, n := w.newPoint(x), len(w.movable)
	moves := 2 + w.rng.IntN(2+n/8)
	for tries := 0; moves > 0 && tries < draws*n; tries++ {
		i, j := w.movable[w.rng.IntN(n)], w.movable[w.rng.IntN(n)]
		wasI, wasJ := p.x[i], p.x[j]
		p.set(i, w.step(i, wasI, w.rng.Float64()-0.5))
		p.set(j, w.step(j, wasJ, w.rng.Float64()-0.5))
		if p.violated > 0 {
			p.set(j, wasJ)
			p.set(i, wasI)
		} else if p.x[i] != wasI || p.x[j] != wasJ {
			moves--
		}
	}
	return p.x
}

// step moves column i from v by a signed share of its range, and an integer by at least one.
func (w *localSearch) step(i int, v, share float64) float64 {
	c := &w.stage.Columns[i]
	by := share * (c.Upper - c.Lower)
	if c.Integer && math.Abs(by) < 1 {
		by = math.Copysign(1, by)
	} else if c.Integer {
		by = math.Round(by)
	}
	return min(max(v+by, c.Lower), c.Upper)
}

// descend goes from the feasible x to a local optimum, and offers that.
func (w *localSearch) descend(x []float64, radius float64) {
	w.here = w.newPoint(x)
	w.current = w.here.value()
	for !w.meter.Exhausted() {
		w.rng.Shuffle(len(w.movable), func(a, b int) { w.movable[a], w.movable[b] = w.movable[b], w.movable[a] })
		if w.moveSingles(radius) || w.movePairs(radius) {
			continue
		}
		if radius <= w.finest || radius <= abandonRadius && w.stage.bits == 0 && w.current > w.pool.best() {
			break
		}
		radius /= 4
	}
	w.pool.offer(w.here.x, w.current)
}

func (w *localSearch) moveSingles(radius float64) (moved bool) {
	for _, i := range w.movable {
		for _, share := range [...]float64{radius, -radius} {
			to := w.step(i, w.here.x[i], share)
			if to != w.here.x[i] && !w.meter.Exhausted() && w.try(i, to, i, to) {
				moved = true
				break
			}
		}
	}
	return moved
}

// movePairs swaps one variable up and another down. It also moves two the same
// way where a row or a valley may bind them together.
func (w *localSearch) movePairs(radius float64) (moved bool) {
	together := len(w.stage.Rows) > 0 || w.finest < 1
	for a, i := range w.movable {
		for _, share := range [...]float64{radius, -radius} {
			for _, j := range w.movable[a+1:] {
				toI := w.step(i, w.here.x[i], share)
				if toI == w.here.x[i] || w.meter.Exhausted() {
					break
				}
				other := share
				if w.finest < 1 {
					// A valley can run at any angle.
					other *= 2 * w.rng.Float64()
				}
				if w.tryPair(i, toI, j, -other) || together && w.tryPair(i, toI, j, other) {
					moved = true
				}
			}
		}
	}
	return moved
}

// tryPair tries column i at toI, with a step of column j by a signed share of its range.
func (w *localSearch) tryPair(i int, toI float64, j int, share float64) bool {
	toJ := w.step(j, w.here.x[j], share)
	return toJ != w.here.x[j] && w.try(i, toI, j, toJ)
}

// try sets two columns, which may be the same, and keeps the move if it helps.
func (w *localSearch) try(i int, toI float64, j int, toJ float64) bool {
	p := w.here
	wasI, wasJ := p.x[i], p.x[j]
	p.set(i, toI)
	p.set(j, toJ)
	if p.violated == 0 {
		value := p.value()
		if w.pool.discrete {
			w.pool.offer(p.x, value)
		}
		if value < w.current-minImprovement*(1+math.Abs(w.current)) {
			w.current = value
			return true
		}
	}
	p.set(j, wasJ)
	p.set(i, wasI)
	return false
}
