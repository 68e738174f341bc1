package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
)

// The small extensive form, and a rough one that answers in about a tenth of its time.
var (
	smallExtensive = activities.Method{Name: experiment.SmallExtensive}
	roughExtensive = activities.Method{Name: experiment.SmallExtensive, Rough: true}
)

// earlyMethods lists those that run beside learning, the quickest first. A benchmark
// has none, since it compares the baselines' times with learning's.
func (r *run) earlyMethods() []activities.Method {
	switch decide := r.Recipe.Decide; {
	case !decide.Baselines || len(r.Sets) != 1 || r.Suite != "":
		return nil
	case decide.Verify && decide.Effort > experiment.QuickEffort:
		return []activities.Method{roughExtensive, smallExtensive}
	}
	return []activities.Method{smallExtensive}
}

// startEarly solves and evaluates by the early methods. They use the cores that
// learning's serial steps leave idle, and give an interim decision. They take
// turns, so that they hold only one solve slot.
func (r *run) startEarly(ctx workflow.Context, workPerSolve float64) {
	methods := r.earlyMethods()
	if len(methods) == 0 || workflow.GetVersion(ctx, "early methods", workflow.DefaultVersion, 1) == workflow.DefaultVersion {
		return
	}
	answers := make([]workflow.Settable, len(methods))
	for i, m := range methods {
		r.early[m], answers[i] = workflow.NewFuture(ctx)
	}
	workflow.Go(ctx, func(ctx workflow.Context) {
		q := r.question(workPerSolve, r.Sets[0])
		for i, m := range methods {
			answers[i].Set(r.answerEarly(ctx, q, m))
		}
	})
}

func (r *run) answerEarly(ctx workflow.Context, q activities.Question, m activities.Method) (activities.Answer, error) {
	answer, err := r.solveBy(ctx, q, m)
	if err != nil || answer.Evaluation.Shards == 0 || r.evaluated[answer.Evaluation] {
		return answer, err
	}
	r.evaluated[answer.Evaluation] = true
	// The progress counts the steps of learning, and not these.
	if err := r.deal(ctx, "EvaluateShard", "Evaluate "+m.String(), answer.Evaluation, func(activities.Done) {}); err != nil {
		return answer, err
	}
	offer, err := call[*experiment.Interim](ctx, r.Routing, config.Solve, "Appraise "+m.String(), do.Appraise, q, answer)
	if offer != nil && offer.Beats(r.progress.Interim, r.Sense) {
		r.progress.Interim = offer
		r.found(ctx, offer.Objective*experiment.Number(r.Sense.Sign()), q.Set.Label)
	}
	return answer, err
}

// earlyAnswer waits for an early method. Unlike a future's Get, it ends with ctx.
func (r *run) earlyAnswer(ctx workflow.Context, m activities.Method) (answer activities.Answer, err error) {
	if err = workflow.Await(ctx, r.early[m].IsReady); err == nil {
		err = r.early[m].Get(ctx, &answer)
	}
	return answer, err
}

// awaitEarly waits for all of them.
func (r *run) awaitEarly(ctx workflow.Context) error {
	for _, m := range r.earlyMethods() {
		if r.early[m] == nil {
			continue
		}
		if _, err := r.earlyAnswer(ctx, m); err != nil {
			return err
		}
	}
	return nil
}
