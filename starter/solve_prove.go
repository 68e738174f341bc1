package starter

import (
	"cmp"
	"context"
	"math"
	"time"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/stochastic/benders"
	"github.com/neur2sp/neur2sp/internal/stochastic/certify"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/improve"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
)

// The shares of --time-limit by which each stage of solve --verify ends.
const decidingShare, baselineShare, polishShare, provingShare = 0.15, 0.35, 0.55, 0.92

// at is when so much of the limit has passed, or zero.
func (q *question) at(share float64) time.Time {
	if q.limit == 0 {
		return time.Time{}
	}
	return q.began.Add(time.Duration(share * float64(q.limit)))
}

func (q *question) until(ctx context.Context, share float64) (context.Context, context.CancelFunc) {
	if q.limit == 0 {
		return context.WithCancel(ctx)
	}
	return context.WithDeadline(ctx, q.at(share))
}

// minimized is the answer's bound as a minimised cost, or -Inf.
func (q *question) minimized(bound experiment.Number) float64 {
	if !bound.Known() {
		return math.Inf(-1)
	}
	return q.Sense.Sign() * float64(bound)
}

// closeGap bounds the best decision's distance from the optimum, and returns a better one if it finds one.
func (a *app) closeGap(
	ctx context.Context, q *question, f *solveFlags, best improve.Result, answer *solveAnswer, v *verification,
) (improve.Result, error) {
	if best.Evaluation.Status != evaluate.Feasible {
		return best, nil
	}
	a.say("Bounding the winner's distance from the optimum")
	p := q.model.Problem().Minimized()
	proof := prove.Question{
		Problem: p, Set: q.set.Scenarios, Risk: q.measure, Gap: cmp.Or(float64(f.goal.gap), prove.UsualGap),
		Accuracy: evaluate.Accuracy(), Region: q.file.Region,
	}
	if q.file.Dual != nil {
		proof.Duals, proof.Scaled = q.file.Dual.Duals, q.file.Dual.Scaled(p)
	}
	limits := prove.Limits{
		Work:    prove.StructureOf(p, q.set.Len(), q.options.Effort).Last * max(1, q.options.Effort),
		Persist: f.goal.gap > 0 || q.limit > 0, Deadline: q.at(provingShare),
	}
	start := prove.Outcome{X: best.X, Evaluation: best.Evaluation, Bound: q.minimized(answer.Bound)}
	found, err := proof.Close(ctx, start, limits)
	if found.Source != "" {
		best.X, best.Evaluation, best.Source, best.Found = found.X, found.Evaluation, found.Source, improve.Own
	}
	answer.Bound, v.BoundBy = q.own(found.Bound), found.BoundBy
	answer.Solves += found.Solves
	return best, err
}

// settleBound sets the gap of a verified answer, and drops a bound that its objective contradicts.
// It returns the bound that stands.
func (q *question) settleBound(answer *solveAnswer, truth evaluate.Result) *certify.Bound {
	if truth.Status != evaluate.Feasible {
		return nil
	}
	bound := benders.Consistent(q.minimized(answer.Bound), truth.Objective)
	answer.Bound, answer.Gap = q.own(bound), experiment.Number(prove.Gap(truth.Objective, bound))
	if math.IsInf(bound, -1) {
		answer.BoundBy = ""
		return nil
	}
	answer.BoundBy = cmp.Or(answer.BoundBy, prove.Decomposition)
	return &certify.Bound{Method: certify.Kind(answer.BoundBy), Value: bound, Groups: 1}
}
