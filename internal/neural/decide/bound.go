package decide

import (
	"context"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// mipStepIterations limits the one MIP of a solve at effort 1.
const mipStepIterations = 1000

// bound returns a lower bound on a ridge over the first stage. It does not branch
// on concave units: on trained networks that took most of a solve's work, and
// gave no decision with a better true objective.
func (lp *relaxation) bound(ctx context.Context) (float64, error) {
	bound, err := lp.chordBound(ctx)
	if err != nil || lp.proven(bound) || !lp.worthAMIP() {
		return bound, err
	}
	mixed, err := lp.mipStep(ctx)
	return max(bound, mixed), err
}

// chordBound solves the LP in which each concave unit is replaced by its chord.
func (lp *relaxation) chordBound(ctx context.Context) (float64, error) {
	low, high := lp.objective.ranges(lp.stage.lower, lp.stage.upper)
	lp.ridge.relax(low, high, &lp.lines)
	if err := lp.setObjective(); err != nil {
		return 0, err
	}
	if err := lp.setBounds(lp.stage.lower, lp.stage.upper); err != nil {
		return 0, err
	}
	r, err := lp.solve(ctx)
	if err != nil || r.Status != mip.Optimal {
		return math.Inf(-1), err
	}
	x, feasible := lp.stage.clean(r.Z[:len(lp.decisions)])
	if feasible {
		lp.pool.improve(x, lp.objective.at(x))
	}
	return r.Objective, nil
}

// allConvex reports whether tangents hold every unit, so that the LP is a relaxation
// whatever its lines are.
func (lp *relaxation) allConvex() bool { return lp.ridge != nil && lp.convex == len(lp.ridge.rows) }

// worthAMIP reports whether one MIP may give a proof, or a decision that diving
// and local search would miss among many integers and rows.
func (lp *relaxation) worthAMIP() bool {
	st := lp.stage
	if st.bits == 0 || lp.meter.Late() {
		return false
	}
	if st.hard() {
		return lp.options.Effort >= 1
	}
	return lp.allConvex()
}

// mipStep lets the MIP solver, with its cuts and heuristics, take one descent
// step from the best decision. It returns a bound if no unit is concave.
func (lp *relaxation) mipStep(ctx context.Context) (float64, error) {
	st := lp.stage
	x := st.lower
	if len(lp.pool.entries) > 0 {
		x = lp.pool.entries[0].X
	}
	if err := lp.linearizeAt(x); err != nil {
		return 0, err
	}
	if err := lp.setBounds(st.lower, st.upper); err != nil {
		return 0, err
	}
	start := slices.Clone(x)
	for j, t := range lp.objective.project(x)[:lp.convex] {
		start = append(start, t, lp.ridge.hinges[j].tangent(t).at(t))
	}
	lp.lp.LimitIterations(scaled(mipStepIterations, lp.options.Effort))
	r, err := lp.lp.Solve(ctx, mip.Options{Start: start, Time: lp.meter.TimeLeft()})
	lp.lp.LimitIterations(0)
	lp.meter.Spend(lp.size().MIP(r.Iterations))
	bound := math.Inf(-1)
	if err != nil {
		return bound, ctx.Err()
	}
	if lp.allConvex() {
		bound = r.Bound + lp.constant
	}
	if r.Z == nil {
		return bound, nil
	}
	x, err = lp.descendWithIntegersFixed(ctx, r.Z[:len(x)])
	x, feasible := st.clean(x)
	if feasible {
		lp.pool.offer(x, lp.objective.at(x))
	}
	return bound, err
}
