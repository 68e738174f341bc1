package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/config"
	"github.com/neur2sp/neur2sp/internal/experiment"
)

// baselines lists the methods that need no learning, the quickest first.
func (r *run) baselines() []activities.Method {
	if !r.Recipe.Decide.Baselines {
		return nil
	}
	return []activities.Method{{Name: experiment.MeanValue}, {Name: experiment.SmallExtensive}}
}

// startBaselines solves and evaluates the baselines of a single scenario set
// beside learning. They use the cores that its serial steps leave idle, and give
// an interim decision. They take turns, so that learning always has a solve slot.
// A benchmark leaves them until later, since it compares their times with learning's.
func (r *run) startBaselines(ctx workflow.Context, workPerSolve float64) {
	if len(r.Sets) != 1 || r.Suite != "" || len(r.baselines()) == 0 {
		return
	}
	if workflow.GetVersion(ctx, "baselines beside learning", workflow.DefaultVersion, 1) == workflow.DefaultVersion {
		return
	}
	q := r.question(workPerSolve, r.Sets[0])
	var before workflow.Future
	for _, m := range r.baselines() {
		future, settable := workflow.NewFuture(ctx)
		earlier := before
		r.early[m.Name], before = future, future
		workflow.Go(ctx, func(ctx workflow.Context) {
			if earlier != nil {
				if err := earlier.Get(ctx, nil); err != nil {
					settable.SetError(err)
					return
				}
			}
			settable.Set(r.tryBaseline(ctx, q, m))
		})
	}
}

func (r *run) tryBaseline(ctx workflow.Context, q activities.Question, m activities.Method) (activities.Answer, error) {
	answer, err := r.solveBy(ctx, q, m)
	if err != nil || answer.Evaluation.Shards == 0 || r.evaluated[answer.Evaluation] {
		return answer, err
	}
	r.evaluated[answer.Evaluation] = true
	// The progress counts the steps of learning, and not these.
	if err := r.deal(ctx, "EvaluateShard", "Evaluate "+m.Name, answer.Evaluation, func(activities.Done) {}); err != nil {
		return answer, err
	}
	offer, err := call[*experiment.Interim](ctx, r.Routing, config.Solve, "Appraise "+m.Name, do.Appraise, q, answer)
	if held := r.progress.Interim; offer != nil && (held == nil || r.Sense.Sign()*float64(offer.Objective-held.Objective) < 0) {
		r.progress.Interim = offer
		r.describe(ctx)
	}
	return answer, err
}

// awaitBaselines returns once those that were started have ended, well or not.
func (r *run) awaitBaselines(ctx workflow.Context) {
	for _, m := range r.baselines() {
		if future := r.early[m.Name]; future != nil {
			_ = future.Get(ctx, nil) // solve reports the error
		}
	}
}
