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
	// They outlast the stage that starts them, and so must not end with its context.
	workflow.Go(r.root, func(ctx workflow.Context) {
		q := r.question(workPerSolve, r.Sets[0])
		for i, m := range methods {
			var answer activities.Answer
			err := r.within(ctx, solvingShare, func(ctx workflow.Context) (err error) {
				answer, err = r.answerEarly(ctx, q, m)
				return err
			})
			answers[i].Set(answer, err)
		}
	})
}

func (r *run) answerEarly(ctx workflow.Context, q activities.Question, m activities.Method) (activities.Answer, error) {
	answer, err := r.solveBy(ctx, q, m)
	if err != nil || answer.Evaluation.Shards == 0 || r.evaluated[answer.Evaluation] {
		return answer, err
	}
	_, err = r.appraise(ctx, q, answer)
	return answer, err
}

// appraise evaluates an answer, and offers it as the interim decision. It returns nil for one that fails a scenario.
func (r *run) appraise(ctx workflow.Context, q activities.Question, answer activities.Answer) (*experiment.Interim, error) {
	r.evaluated[answer.Evaluation] = true
	// The progress counts the steps of the stage under way, and not these.
	if err := r.deal(ctx, "EvaluateShard", "Evaluate "+answer.String(), answer.Evaluation, func(activities.Done) {}); err != nil {
		return nil, err
	}
	interim, err := call[*experiment.Interim](ctx, r.Routing, config.Solve, "Appraise "+answer.String(), do.Appraise, q, answer)
	r.offer(ctx, interim, q.Set.Label)
	return interim, err
}

// startProof begins the proof before learning, so that a problem that an exact method closes in seconds has its answer in seconds.
func (r *run) startProof(ctx workflow.Context) error {
	if !r.proves || r.earlyMethods() == nil || !r.Recipe.Decide.Verify || !r.Recipe.Decide.Polish {
		return nil
	}
	var err error
	if r.proof, err = r.newProof(ctx, r.Sets[0]); err != nil {
		return err
	}
	r.proof.task.Deadline = r.at(solvingShare - 2*answeringShare)
	proved, end := workflow.NewFuture(ctx)
	r.proved = proved
	workflow.Go(ctx, func(ctx workflow.Context) { end.SetError(unlessLate(r.within(ctx, solvingShare, r.proof.first))) })
	return nil
}

// awaitProof returns the proof that was begun early, once its first try has ended, or else a new one.
func (r *run) awaitProof(ctx workflow.Context, set activities.Set) (*proof, error) {
	if r.proof == nil {
		return r.newProof(ctx, set)
	}
	if !r.proved.IsReady() {
		r.begin(ctx, experiment.Proving, "exact methods first", 0, "")
	}
	if err := workflow.Await(ctx, r.proved.IsReady); err != nil {
		return nil, err
	}
	return r.proof, r.proved.Get(ctx, nil)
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
