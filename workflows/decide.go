package workflows

import (
	"errors"
	"fmt"

	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/stochastic/improve"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
)

// setsTogether keeps workers busy while one set's decision is in a serial step.
const setsTogether = 2

func (r *run) question(workPerSolve float64, set activities.Set) activities.Question {
	return activities.Question{
		Problem: r.Problem, Set: set, Risk: r.Risk, Decide: r.Recipe.Decide, Evaluation: r.Recipe.Evaluation,
		Seed: r.Seed, Fresh: r.Fresh, WorkPerSolve: max(workPerSolve, r.Huge),
	}
}

// decide solves by every method, evaluates each answer truly, verifies the best,
// bounds its distance from the optimum, and returns the key of the result.
func (r *run) decide(ctx workflow.Context, learnt activities.Learnt, set activities.Set) (string, error) {
	summary := activities.Summary{
		Question: r.question(learnt.Work(), set), Effort: r.Recipe.Effort, TrainedOn: r.TrainedOn,
		Training: r.Training, Gap: r.Gap,
		Models: learnt.Models, Verdict: learnt.Verdict, DualSolves: learnt.DualSolves, Remarks: learnt.Remarks,
		Unlearnt: len(r.Recipe.Architectures()) == 0 || r.TimeLimit > 0,
	}
	err := r.answer(ctx, &summary)
	if err != nil {
		return "", err
	}
	if r.proves {
		err = r.verifyAndProve(ctx, &summary)
	} else {
		err = r.verify(ctx, summary.Question, &summary)
	}
	if err != nil {
		return "", err
	}
	if r.Certify && summary.Choice.Cost.Known() {
		if err := r.certifyInTime(ctx, &summary); err != nil {
			return "", err
		}
	}
	summary.Steps, summary.Closing = r.steps(ctx), r.closing
	return call[string](ctx, r.Routing, config.Solve, "Write the result", do.WriteResult, summary)
}

func (r *run) certifyInTime(ctx workflow.Context, summary *activities.Summary) error {
	err := r.within(ctx, provingShare, func(ctx workflow.Context) error { return r.certify(ctx, summary) })
	if errors.Is(err, errLate) {
		summary.Remarks = append(summary.Remarks, "the time limit left no time for the certificate")
	}
	return unlessLate(err)
}

// decideEach decides for every set in a child workflow of its own.
func (r *run) decideEach(ctx workflow.Context, learnt activities.Learnt, results []string) error {
	r.begin(ctx, experiment.Solving, "each scenario set", len(r.Sets), "sets")
	return each(ctx, len(r.Sets), setsTogether, func(ctx workflow.Context, i int) error {
		request := r.Request
		request.Sets = r.Sets[i : i+1]
		ctx = child(ctx, fmt.Sprintf("set-%d", i+1), fmt.Sprintf("Decide %s: %s", r.Name, r.Sets[i].Label))
		err := workflow.ExecuteChildWorkflow(ctx, Decision, request, learnt).Get(ctx, &results[i])
		r.advance(ctx, activities.Done{Size: 1})
		return err
	})
}

// verify gives the summary its choice among its answers, as q asks.
func (r *run) verify(ctx workflow.Context, q activities.Question, summary *activities.Summary) error {
	const title = "Verify the best decisions"
	r.begin(ctx, experiment.Verifying, "the best decisions", 0, "")
	var choice activities.Choice
	var err error
	if r.proves && improve.WorthSharing(q.WorkPerSolve, q.Set.Count) && changed(ctx, "shared verification") {
		choice, err = r.verifyInSteps(ctx, title, activities.VerifyStep{Question: q, Answers: summary.Answers})
	} else {
		choice, err = call[activities.Choice](ctx, r.Routing, config.Solve, title, do.Verify, q, summary.Answers)
	}
	if err != nil {
		return err
	}
	summary.Choice = choice
	r.found(ctx, choice.Cost, q.Set.Label)
	r.offer(ctx, choice.Interim, q.Set.Label)
	return nil
}

// verifyInSteps shares the large batches of solves among the workers. At the deadline it has the best so far.
func (r *run) verifyInSteps(ctx workflow.Context, title string, step activities.VerifyStep) (activities.Choice, error) {
	var best activities.Choice
	for {
		found, err := call[activities.Verified](ctx, r.Routing, config.Solve, title, do.VerifyStep, step)
		// A step that the deadline ends may not have come as far as the last.
		if best.Interim == nil || !prove.Gains(float64(best.Cost), float64(found.Choice.Cost)) {
			best = found.Choice
		}
		if err != nil || found.Needs == nil {
			return best, err
		}
		err = r.within(ctx, verifyingShare, func(ctx workflow.Context) error {
			return r.deal(ctx, "RaceShard", "Solve for the race", *found.Needs, uncounted)
		})
		if err != nil {
			return best, unlessLate(err)
		}
		step.Reply = found.Needs
	}
}

// certify gives the summary a certificate of its choice.
func (r *run) certify(ctx workflow.Context, summary *activities.Summary) error {
	const title = "Plan the certificate"
	r.begin(ctx, experiment.Certifying, "the decision", 0, "jobs")
	q, choice, known := summary.Question, summary.Choice, summary.Bound
	job, err := call[activities.Job](ctx, r.Routing, config.Solve, title, do.PlanCertificate, q, choice, known)
	if err != nil {
		return err
	}
	r.progress.Total = job.Size
	if err := r.shards(ctx, "CertifyShard", "Certify", job); err != nil {
		return err
	}
	summary.Certificate = job
	return nil
}
