package workflows

import (
	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

// The sample average approximation, and a rough one that answers in about a tenth of its time.
var (
	sampleAverage = activities.Method{Name: experiment.SampleAverage}
	roughAverage  = activities.Method{Name: experiment.SampleAverage, Rough: true}
)

// earlyMethods lists those that run beside learning, the quickest first. A benchmark
// has none, since it compares the baselines' times with learning's.
func (r *run) earlyMethods() []activities.Method {
	decide := r.Recipe.Decide
	switch {
	case !decide.Baselines || len(r.Sets) != 1 || r.Suite != "" || r.Huge > 0:
		return nil
	case decide.Verify && decide.Effort > experiment.QuickEffort:
		return []activities.Method{roughAverage, sampleAverage}
	}
	return []activities.Method{sampleAverage}
}

// startEarly solves and evaluates by the early methods. They use the cores that
// learning's serial steps leave idle, and give an interim decision. They take
// turns, so that they hold only one solve slot.
func (r *run) startEarly(ctx workflow.Context, workPerSolve float64) {
	methods := r.earlyMethods()
	if len(methods) == 0 || !changed(ctx, "early methods") {
		return
	}
	answers := make([]workflow.Settable, len(methods))
	for i, m := range methods {
		r.early[m], answers[i] = workflow.NewFuture(ctx)
	}
	// They outlast the stage that starts them, and so must not end with its context.
	workflow.Go(r.root, func(ctx workflow.Context) {
		q := r.question(workPerSolve, r.Sets[0])
		for i, m := range methods {
			var answer activities.Answer
			err := r.within(ctx, solvingShare, func(ctx workflow.Context) (err error) {
				answer, err = r.solveEarly(ctx, q, m)
				return err
			})
			answers[i].Set(answer, err)
		}
	})
}

func (r *run) solveEarly(ctx workflow.Context, q activities.Question, m activities.Method) (activities.Answer, error) {
	answer, err := r.solveBy(ctx, q, m)
	if err != nil || answer.Evaluation.Shards == 0 || r.evaluated[answer.Evaluation] {
		return answer, err
	}
	_, err = r.appraise(ctx, q, answer)
	return answer, err
}

// earlyAnswer waits for an early method. Unlike a future's Get, it ends with ctx.
func (r *run) earlyAnswer(ctx workflow.Context, m activities.Method) (answer activities.Answer, err error) {
	if err := workflow.Await(ctx, r.early[m].IsReady); err != nil {
		return answer, err
	}
	err = r.early[m].Get(ctx, &answer)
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
