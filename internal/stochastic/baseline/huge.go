package baseline

import (
	"context"
	"math"
	"time"

	"github.com/neur2sp/neur2sp/internal/solver/bigm"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/extensive"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/problems"
)

// A trial solve is as rough as a label's. One that lasts trialTime has long passed the work of a huge one.
const trialGap, trialNodes, trialTime = 0.005, 50, 10 * time.Second

// ConfirmHuge tries a second stage, since presolve or its structure may make a large one easy. It tries
// the least decision, and the greatest if that has no recourse. If neither has, the size's verdict stands.
func ConfirmHuge(ctx context.Context, p *problems.Problem, set *problems.Scenarios) (bool, error) {
	solver, err := recourse.New(p)
	if err != nil {
		return true, err
	}
	defer solver.Close()
	rough := recourse.Options{Gap: trialGap, Nodes: trialNodes, Time: trialTime}
	for _, direction := range [...]float64{1, -1} {
		x := extreme(ctx, p, direction)
		if x == nil {
			continue
		}
		outcome, err := solver.Solve(ctx, x, set.Values[0], rough)
		if err != nil || outcome.Status == mip.TimeLimit || outcome.Work >= extensive.HugeWork {
			break
		}
		if !math.IsInf(outcome.Value, 1) {
			return false, nil
		}
	}
	return true, ctx.Err()
}

// extreme is a decision that minimises the sum of the bounded columns, times direction, or nil.
func extreme(ctx context.Context, p *problems.Problem, direction float64) []float64 {
	first := mip.FirstStage(p)
	for j, c := range first.Columns {
		first.Columns[j].Cost = direction
		if math.IsInf(c.Upper-c.Lower, 1) {
			first.Columns[j].Cost = 0
		}
	}
	found, err := bigm.Solve(ctx, first, bigm.Options{Options: mip.Options{Gap: trialGap, Nodes: trialNodes}})
	if err != nil {
		return nil
	}
	return found.Z
}
