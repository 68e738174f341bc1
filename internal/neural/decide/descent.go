package decide

import (
	"context"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

const (
	// descentSteps bounds one descent, which may outlast the work limit.
	descentSteps = 40
	// descentTolerance is the relative gain below which a descent has converged.
	descentTolerance = 1e-7
	// minTrustRadius is the share of the box at which a trust region has closed.
	minTrustRadius = 1e-4
)

// multistartDescent fills the pool with the ends of descents from the given starts
// and from random points. It reports false if the rows have no solution at all.
func (lp *relaxation) multistartDescent(ctx context.Context) (bool, error) {
	starts := lp.starts()
	starts = starts[:min(len(starts), minRescored)]
	count := len(starts) + baseRestarts + 2*lp.options.Best
	if lp.allConvex() {
		// Every descent of a convex function ends at the same place.
		count = 1
	}
	for i := 0; i < count && (i == 0 || !lp.meter.Exhausted()); i++ {
		x := lp.randomPoint()
		if i < len(starts) {
			x = starts[i]
		} else if len(lp.pool.entries) > 0 && i%2 == 1 {
			// With rows, most of the box is far from any feasible point.
			share := lp.rng.Float64()
			for j, v := range lp.pool.entries[0].X {
				x[j] = v + share*(x[j]-v)
			}
		}
		end, status, err := lp.descend(ctx, x, lp.stage.lower, lp.stage.upper)
		if err != nil || status == mip.Infeasible && i == 0 {
			return false, err
		}
		if end != nil && lp.stage.bits > 0 {
			if end, err = lp.dive(ctx, end); err != nil {
				return false, err
			}
		}
		end, feasible := lp.stage.clean(end)
		if feasible {
			lp.pool.offer(end, lp.objective.at(end))
		}
	}
	for _, x := range starts {
		lp.pool.improve(x, lp.objective.at(x))
	}
	return true, nil
}

// descend returns a local optimum of the LP relaxation within the bounds, or nil
// and the status of the LP that failed. Each step minimises a linearisation at the
// last point. For a ridge this is the convex-concave procedure, which never goes
// up; otherwise the step is held to a trust region.
func (lp *relaxation) descend(ctx context.Context, x, lower, upper []float64) ([]float64, mip.Status, error) {
	var best []float64
	value, radius := math.Inf(1), 1.0
	if lp.stage.Violation(x) <= mip.Tolerance && within(x, lower, upper) {
		best, value = x, lp.objective.at(x)
	}
	low, high := slices.Clone(lower), slices.Clone(upper)
	for step := 0; step < descentSteps && radius > minTrustRadius; step++ {
		// The work limit waits for a first step, and for a first decision.
		if step > 0 && len(lp.pool.entries) > 0 && lp.meter.Exhausted() {
			break
		}
		for i := 0; i < len(x) && radius < 1; i++ {
			reach := radius * (upper[i] - lower[i])
			low[i] = max(lower[i], min(x[i], upper[i])-reach)
			high[i] = min(upper[i], max(x[i], lower[i])+reach)
		}
		if err := lp.setBounds(low, high); err != nil {
			return nil, "", err
		}
		if err := lp.linearizeAt(x); err != nil {
			return nil, "", err
		}
		r, err := lp.solve(ctx)
		if err != nil || r.Status != mip.Optimal {
			return best, r.Status, err
		}
		next := r.Z[:len(x)]
		reached := lp.objective.at(next)
		enough := descentTolerance * max(1, math.Abs(reached))
		added, err := lp.cut(r.Z, enough)
		if err != nil {
			return nil, "", err
		}
		gain := value - reached
		if gain > 0 {
			best, x, value = next, next, reached
		}
		switch {
		case gain > enough || added:
		case lp.ridge != nil || gain >= 0:
			return best, mip.Optimal, nil
		default:
			radius /= 3
		}
	}
	return best, mip.Optimal, nil
}

func within(x, lower, upper []float64) bool {
	for i, v := range x {
		if v < lower[i] || v > upper[i] {
			return false
		}
	}
	return true
}

// dive rounds the integers of x one at a time, solving for the rest after each,
// and then descends in the continuous variables. It returns nil at a dead end.
func (lp *relaxation) dive(ctx context.Context, x []float64) ([]float64, error) {
	lower, upper := slices.Clone(lp.stage.lower), slices.Clone(lp.stage.upper)
	for i := lp.stage.leastFractional(x); i >= 0; i = lp.stage.leastFractional(x) {
		if len(lp.pool.entries) > 0 && lp.meter.Exhausted() {
			return nil, nil
		}
		var r mip.Result
		near := math.Round(x[i])
		for _, v := range [...]float64{near, near + math.Copysign(1, x[i]-near)} {
			lower[i], upper[i] = v, v
			err := lp.setBounds(lower, upper)
			if err == nil {
				r, err = lp.solve(ctx)
			}
			if err != nil {
				return nil, err
			}
			if r.Status == mip.Optimal {
				break
			}
		}
		if r.Status != mip.Optimal {
			return nil, nil
		}
		x = r.Z[:len(x)]
	}
	return lp.descendWithIntegersFixed(ctx, x)
}

// descendWithIntegersFixed fixes the integers of x at their nearest values, and descends in the other variables.
func (lp *relaxation) descendWithIntegersFixed(ctx context.Context, x []float64) ([]float64, error) {
	if lp.stage.continuous == 0 {
		return x, nil
	}
	x, _ = lp.stage.clean(x)
	lower, upper := slices.Clone(lp.stage.lower), slices.Clone(lp.stage.upper)
	for i, c := range lp.stage.Columns {
		if c.Integer {
			lower[i], upper[i] = x[i], x[i]
		}
	}
	x, _, err := lp.descend(ctx, x, lower, upper)
	return x, err
}
