package benders

import (
	"cmp"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
)

const (
	// maxMixed is the most cuts of one θ that a mixing inequality is chosen from.
	maxMixed = 40
	// leastMixingGain is the share of θ's height above its floor by which such an inequality must raise it.
	leastMixingGain = 1e-3
	// A round of them is worth it if it demands mixingShare of the node's distance to the cutoff.
	mixingShare = 0.1
	// longestPause is the most rounds that are left out after one that was not.
	longestPause = 100
)

// step is a cut θ ≥ height − Σ a·d, where each a is positive and d is a column's distance from one of its bounds.
type step struct {
	cut    *cut
	height float64
	// moved has the terms whose distance is not 0 at the point.
	moved []movedTerm
}

type movedTerm struct {
	coef, distance float64
	integer        bool
}

// above is how far the step holds θ above a level, once no integer's coefficient exceeds the distance to that level.
func (p *step) above(level float64) float64 {
	rise := p.height - level
	left := rise
	for _, t := range p.moved {
		left -= capped(t.coef, rise, t.integer) * t.distance
	}
	return left
}

func capped(coef, rise float64, integer bool) float64 {
	if integer {
		return min(coef, rise)
	}
	return coef
}

// mixing holds back the search for mixing inequalities for ever longer while they are of little use.
type mixing struct{ Wait, Pause int }

// tryMixing looks for those that z breaks, unless it is held back, and reports whether they were worth it.
func (s *Search) tryMixing(z []float64, room float64) bool {
	m := &s.Mixing
	if m.Wait > 0 {
		m.Wait--
		return false
	}
	worth := s.addMixings(z) > mixingShare*room
	if worth {
		m.Pause = 0
	} else {
		m.Wait, m.Pause = m.Pause, min(2*m.Pause+1, longestPause)
	}
	return worth
}

// addMixings adds mixing inequalities (Günlük and Pochet) that z breaks. Cuts of one θ with the heights
// h_0 < h_1 < … < h_n, where h_0 is its floor, each answer for the layer below their own height:
//
//	θ ≥ h_n − Σ_k Σ_j min(a_kj, h_k − h_k−1)·d_j.
//
// Where each scenario depends on a few binaries, as in interdiction, these come near to the convex hull.
// They are the step inequalities of Pan and Morton there.
//
// It returns the weighted sum of what they demand of the θ beyond z.
func (s *Search) addMixings(z []float64) (gain float64) {
	first := len(s.First.Columns)
	steps := make([][]step, len(s.Cuts.Floors))
	terms := 0
	for _, c := range s.Cuts.All {
		i := int(c.Owner) - first
		if c.Rounded || i < 0 || i >= len(steps) {
			continue
		}
		terms += 10 + len(c.Cols)
		p, ok := s.stepOf(c, z)
		if ok && p.height > s.Cuts.Floors[i] && p.above(s.Cuts.Floors[i]) > 0 {
			steps[i] = append(steps[i], p)
		}
	}
	for i, candidates := range steps {
		floor := s.Cuts.Floors[i]
		if len(candidates) == 0 || math.IsInf(floor, -1) {
			continue
		}
		if len(candidates) > maxMixed {
			slices.SortStableFunc(candidates, func(a, b step) int { return cmp.Compare(b.above(floor), a.above(floor)) })
			candidates = candidates[:maxMixed]
		}
		for _, p := range candidates {
			terms += len(candidates) * (1 + len(p.moved)) / 2
		}
		chain, rise := bestChain(candidates, floor)
		if rise*(1-leastMixingGain) > z[first+i]-floor+violated {
			s.keep(s.mix(chain, floor, z), first+i)
			gain += s.mass(i/s.Blocks) * (floor + rise - z[first+i])
		}
	}
	s.charge(work.Operation * float64(6*terms))
	return gain
}

// origin is the bound from which a term of a cut is measured, which is the one where θ is highest.
// A term that is at its other bound in z is spent: the cut counts it as there for good.
func (s *Search) origin(c *cut, k int, z []float64) (bound float64, spent bool) {
	column := s.First.Columns[c.Cols[k]]
	near, far := column.Lower, column.Upper
	if c.Coefs[k] < 0 {
		near, far = far, near
	}
	if math.Abs(z[c.Cols[k]]-far) <= mip.Tolerance {
		return far, true
	}
	return near, false
}

func (s *Search) stepOf(c *cut, z []float64) (step, bool) {
	p := step{cut: c, height: c.Lower}
	for k, j := range c.Cols[:len(c.Cols)-1] {
		bound, spent := s.origin(c, k, z)
		if math.IsInf(bound, 0) {
			return p, false
		}
		p.height -= c.Coefs[k] * bound
		if !spent && z[j] != bound {
			p.moved = append(p.moved, movedTerm{math.Abs(c.Coefs[k]), math.Abs(z[j] - bound), s.steps(j, bound)})
		}
	}
	return p, true
}

// steps reports whether column j is either at the bound or at least 1 away from it.
func (s *Search) steps(j int32, bound float64) bool {
	return s.First.Columns[j].Integer && bound == math.Floor(bound)
}

// bestChain finds by dynamic programming the steps that hold θ highest above its floor, from the top one down.
func bestChain(steps []step, floor float64) (chain []step, rise float64) {
	slices.SortStableFunc(steps, func(a, b step) int { return cmp.Compare(a.height, b.height) })
	rises, below := make([]float64, len(steps)), make([]int, len(steps))
	top := 0
	for k := range steps {
		rises[k], below[k] = steps[k].above(floor), -1
		for i := range k {
			stacked := rises[i] + steps[k].above(steps[i].height)
			if stacked > rises[k] {
				rises[k], below[k] = stacked, i
			}
		}
		if rises[k] > rises[top] {
			top = k
		}
	}
	for k := top; k >= 0; k = below[k] {
		chain = append(chain, steps[k])
	}
	return chain, rises[top]
}

// mix adds up a chain's layers.
func (s *Search) mix(chain []step, floor float64, z []float64) *cut {
	sum := newSum(len(s.First.Columns))
	sum.constant = chain[0].height
	for i, p := range chain {
		level := floor
		if i+1 < len(chain) {
			level = chain[i+1].height
		}
		p.cut.Used = s.Cuts.Clock
		for k, j := range p.cut.Cols[:len(p.cut.Cols)-1] {
			bound, spent := s.origin(p.cut, k, z)
			if spent {
				continue
			}
			coef := p.cut.Coefs[k]
			coef = math.Copysign(capped(math.Abs(coef), p.height-level, s.steps(j, bound)), coef)
			sum.constant += coef * bound
			sum.addTerm(int(j), -coef)
		}
	}
	c := sum.take()
	c.Rounded = true
	return s.tighten(c, floor)
}
