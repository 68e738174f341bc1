package assignment

import (
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/sparse"
)

const (
	// momentum is the share of the last direction that stays in the next.
	momentum = 0.7
	// The stride multiplies Polyak's step. It lengthens with each gain, and shortens after patience steps without one.
	firstStride, maxStride, lengthen, shorten, patience = 2, 20, 1.2, 0.6, 4
	// The stretch widens while the bins stay too full or too empty, and narrows when that turns.
	firstStretch, maxStretch, widen, narrow = 5, 200, 1.3, 0.6
	// A step aims above the bound by the share reach of the bound or gapReach of the gap, whichever is more.
	reach, gapReach = 0.01, 0.15
	// memory is the weight of the latest relaxed solution in an option's share.
	memory = 0.15
)

// ascent is the state of the subgradient method.
//
// When capacity is tight, L(u) has a long ridge along the items' weights, which
// is the price of capacity. Plain steps crawl along it, so their part in that
// direction is stretched.
type ascent struct {
	u, direction    []float64
	stride, stretch float64
	// slope is the last subgradient's part along the weights.
	slope float64
}

// step moves u along the subgradient g, far enough to gain about rise. It
// returns false if g is 0.
func (a *ascent) step(g, weights []float64, rise float64) bool {
	var norm, broken, along, slope, size float64
	for j, w := range weights {
		d := g[j] + momentum*a.direction[j]
		a.direction[j] = d
		norm += d * d
		broken += g[j] * g[j]
		along += d * w
		slope += g[j] * w
		size += w * w
	}
	if broken == 0 {
		return false
	}
	if slope*a.slope > 0 {
		a.stretch = min(a.stretch*widen, maxStretch)
	} else if slope*a.slope < 0 {
		a.stretch = max(a.stretch*narrow, 1)
	}
	a.slope = slope
	pull := a.stretch * along / max(size, math.SmallestNonzeroFloat32)
	length := a.stride * rise / max(norm+pull*along, broken)
	for j, d := range a.direction {
		a.u[j] += length * (d + pull*weights[j])
	}
	return true
}

// ascend improves n's multipliers and bound, and averages the relaxed solutions into the shares.
func (s *Solver) ascend(n *node, steps int) {
	r, a := &s.relax, &s.ascent
	a.u, a.direction, a.slope = append(a.u[:0], n.u...), sparse.Zeroed(a.direction, r.items), 0
	best, stalled := math.Inf(-1), 0
	for step := range steps {
		value := r.evaluate(a.u, false)
		stalled++
		if value > best {
			best, stalled, n.bound = value, 0, max(n.bound, value)
			copy(n.u, a.u)
			if step > 0 {
				a.stride = min(a.stride*lengthen, maxStride)
			}
		} else if stalled%patience == 0 {
			a.stride *= shorten
		}
		if n.bound >= s.search.Threshold() {
			return
		}
		weight := max(memory, 1/float64(step+1))
		for k, id := range r.free {
			s.share[id] *= 1 - weight
			if r.pieces[k].taken {
				s.share[id] += weight
			}
		}
		gap := min(s.search.Value, r.ceiling) - best
		aim := min(gap, max(gapReach*gap, reach*math.Abs(best)+s.search.Step()))
		if !a.step(r.shortfall, r.lightest, best+aim-value) {
			s.offerRelaxed()
			return
		}
		r.knapsack.work += int64(3*len(r.free) + 6*r.items)
	}
}
