package decide

import (
	"context"
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
)

// Limits on the MIP solver's simplex iterations at effort 1.
const (
	// askedIterations give the textbook model about a minute when it is asked for.
	askedIterations = 1_000_000
	// feasibleIterations is for a first stage on which every heuristic failed.
	feasibleIterations = 200_000
)

// scaled multiplies an iteration limit by an effort.
func scaled(iterations, effort float64) int {
	return int(min(max(1, iterations*effort), math.MaxInt32))
}

// solveTextbook solves the big-M model from the best decision so far, and returns its bound.
func (s *search) solveTextbook(ctx context.Context) (float64, error) {
	m, err := s.head.Embed(s.stage.Model)
	if err != nil {
		return 0, err
	}
	o := mip.Options{Gap: proofGap / 2, Time: s.meter.TimeLeft()}
	if len(s.pool.entries) > 0 {
		o.Start = m.Complete(s.pool.entries[0].X)
	}
	iterations := float64(work.SizeOf(m.Model).MIPIterations(proofWork))
	if s.options.Textbook {
		iterations = askedIterations
	}
	r, err := highs.SolveWithin(ctx, m.Model, o, scaled(iterations, s.options.Effort))
	if err != nil || r.Z == nil {
		return r.Bound, err
	}
	x, ok := s.stage.clean(r.Z[:len(s.stage.Columns)])
	if !ok {
		return r.Bound, nil
	}
	// The solver's tolerances let its objective stray a little from the forward
	// pass, and its bound with it. Any more than that, and nothing is proven.
	value := s.objective.at(x)
	s.pool.offer(x, value)
	if r.Status == mip.Optimal && math.Abs(value-r.Objective) <= bigMTolerance*max(1, math.Abs(value)) {
		return max(r.Bound, s.target()), nil
	}
	return r.Bound, nil
}

// bigMTolerance is the relative error that big-M rows make of an integrality tolerance.
const bigMTolerance = 1e-5

// findAny is the last resort: it asks the MIP solver for any feasible decision,
// and returns the bound, which is +Inf if there is none.
func (s *search) findAny(ctx context.Context, bound float64) (float64, error) {
	m := s.stage.Clone()
	for i := range m.Columns {
		m.Columns[i].Cost = 0
	}
	r, err := highs.SolveWithin(ctx, m, mip.Options{}, scaled(feasibleIterations, max(1, s.options.Effort)))
	if r.Status == mip.Infeasible {
		return math.Inf(1), err
	}
	x, ok := s.stage.clean(r.Z)
	if ok {
		s.meter.Allow(localSearchWork * s.options.Effort)
		s.newLocalSearch(false).descend(x, firstRadius)
	}
	return bound, err
}
