package benders

import (
	"context"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

const (
	// The trust region's radius is a share of each column's width. Past the largest, the problem seems unbounded.
	firstRadius, leastRadius, mostRadius = 0.05, 1e-7, 1e9
	// A step is taken if it gains acceptShare of what the cuts promised, and the radius grows if it gains growShare.
	acceptShare, growShare = 0.05, 0.5
	// inOut is how far from the centre towards the master's optimum a point of an integer first stage lies.
	inOut = 0.4
	// rootGap is how closely the relaxation is solved before branching, which separates further.
	rootGap = 1e-3
	// boundEvery is how many steps pass between solves without the trust region.
	boundEvery = 10
	// stallSteps is how many steps in a row may fail to bring the relaxation's gap to narrowing of what it was.
	stallSteps, narrowing = 300, 0.99
)

// root is the stabilised L-shaped method on the relaxation.
type root struct {
	// Centre is the best point so far. Its Value is +Inf until one is feasible.
	Centre []float64
	Value  float64
	Radius float64
	// Promise is the gain that the cuts promised at the point being visited.
	Promise float64
	// Edge says that the radius held that point back.
	Edge bool
	// Misses counts the steps since the radius last changed that were worse than the centre.
	Misses int
	Bound  float64
	Visits int
	// Gap is the relaxation's when it last narrowed, which was at the visit Narrowed.
	Gap      float64
	Narrowed int
	Done     bool
	// Point is the master's latest optimum, which guides the neighbourhoods.
	Point []float64
}

func newRoot() root {
	return root{Value: math.Inf(1), Radius: firstRadius, Bound: math.Inf(-1), Gap: math.Inf(1)}
}

// tolerance is the gap at which the relaxation counts as solved.
func (s *Search) tolerance() float64 {
	gap := s.Gap
	if len(s.integers) > 0 || !s.Convex {
		gap = rootGap
	}
	return max(gap*math.Abs(s.Root.Value), absoluteGap)
}

// trustRegion is the box around the centre. Integers, for which a box means little, keep their own bounds.
func (s *Search) trustRegion() (lower, upper []float64) {
	lower, upper = slices.Clone(s.Lower), slices.Clone(s.Upper)
	for j, c := range s.First.Columns {
		centre := min(max(0, lower[j]), upper[j])
		if s.Root.Centre != nil {
			centre = s.Root.Centre[j]
		}
		reach := s.Root.Radius * s.Widths[j]
		if c.Integer || len(s.integers) > 0 {
			reach = max(reach, s.Widths[j])
		}
		lower[j], upper[j] = max(lower[j], centre-reach), min(upper[j], centre+reach)
	}
	return lower, upper
}

func (s *Search) stepRoot(ctx context.Context) error {
	r := &s.Root
	feasible := !math.IsInf(r.Value, 1)
	lower, upper := s.trustRegion()
	step, err := s.master.solve(ctx, lower, upper, math.Inf(1), maxLoops)
	if err != nil {
		return err
	}
	confined := !slices.Equal(lower, s.Lower) || !slices.Equal(upper, s.Upper)
	if step.Status != mip.Optimal {
		return s.widen(ctx)
	}
	r.Point, r.Edge = s.snap(step.Z), false
	r.Promise = r.Value - step.Objective
	for j, v := range r.Point {
		// Rounding may have taken an integer off the edge that held it.
		heldBelow := min(v, step.Z[j]) <= lower[j] && lower[j] > s.Lower[j]
		heldAbove := max(v, step.Z[j]) >= upper[j] && upper[j] < s.Upper[j]
		r.Edge = r.Edge || heldBelow || heldAbove
	}
	if s.Cuts.covered() && (!confined || !r.Edge) {
		r.Bound = max(r.Bound, step.Objective)
	}
	if feasible && r.Promise <= s.tolerance()*settled {
		return s.widen(ctx)
	}
	if r.Edge && r.Visits%boundEvery == boundEvery-1 {
		if err := s.boundRelaxation(ctx); err != nil {
			return err
		}
	}
	if s.endRoot() {
		return nil
	}
	x := r.Point
	if feasible && len(s.integers) > 0 {
		x = make([]float64, len(r.Point))
		for j, v := range r.Point {
			x[j] = r.Centre[j] + inOut*(v-r.Centre[j])
		}
		r.Promise *= inOut
	}
	target := math.Inf(1)
	if feasible {
		target = r.Value - acceptShare*r.Promise
	}
	s.separate(x, target)
	return nil
}

// settled is the share of the tolerance below which a trust region has no more to give.
const settled = 0.05

// widen goes on when the trust region holds no feasible or no better point.
func (s *Search) widen(ctx context.Context) error {
	if err := s.boundRelaxation(ctx); err != nil {
		return err
	}
	s.Root.Radius *= 4
	s.endRoot()
	return nil
}

// boundRelaxation solves the master without the trust region.
func (s *Search) boundRelaxation(ctx context.Context) error {
	all, err := s.master.solve(ctx, s.Lower, s.Upper, math.Inf(1), maxLoops)
	if err == nil && (all.Status == mip.Infeasible || all.Status == mip.Optimal && s.Cuts.covered()) {
		s.Root.Bound = max(s.Root.Bound, all.Bound)
	}
	return err
}

// endRoot begins the tree if the relaxation is solved, or cannot be.
func (s *Search) endRoot() bool {
	r := &s.Root
	gap := r.Value - r.Bound
	if gap < narrowing*r.Gap {
		r.Gap, r.Narrowed = gap, r.Visits
	}
	solved := gap <= s.tolerance() && !math.IsInf(r.Value, 1) || math.IsInf(r.Bound, 1)
	stuck := r.Radius > mostRadius || r.Visits-r.Narrowed > stallSteps*(1+len(r.Point)/50)
	if !solved && !stuck {
		return false
	}
	r.Done = true
	if len(s.integers) == 0 && !s.Convex && r.Centre != nil {
		s.Suggest(r.Centre)
	}
	if len(s.integers) > 0 && s.Cuts.covered() && !math.IsInf(r.Bound, 0) {
		s.Tree.Current = &node{Bound: r.Bound}
	} else {
		s.Tree.Floor = r.Bound
	}
	return true
}

// visit moves the centre and the radius by the relaxation's value at x.
func (s *Search) visit(x []float64, value float64, tight bool) {
	r := &s.Root
	r.Visits++
	gain := r.Value - value
	switch {
	case math.IsInf(value, -1) && tight:
		// The relaxation is unbounded, so it proves nothing.
		r.Done, s.Tree.Floor = true, math.Inf(-1)
	case tight && value < r.Value:
		if r.Edge && gain >= growShare*r.Promise {
			r.Radius *= 2
		}
		r.Centre, r.Value, r.Misses = x, value, 0
	case math.IsInf(r.Value, 1):
		r.Centre = x
	case r.Promise > 0 && !math.IsInf(value, 1) && gain < 0:
		r.Misses++
		if gain < -3*r.Promise || r.Misses >= 3 && gain < -r.Promise {
			shrink := min(4, max(1.5, -gain/r.Promise))
			r.Radius = max(leastRadius, r.Radius/shrink)
			r.Misses = 0
		}
	}
	r.Promise = 0
}
