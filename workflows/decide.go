package workflows

import (
	"errors"
	"fmt"
	"slices"

	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/stochastic/certify"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
)

// setsTogether keeps workers busy while one set's decision is in a serial step.
const setsTogether = 2

func (r *run) question(workPerSolve float64, set activities.Set) activities.Question {
	return activities.Question{
		Problem: r.Problem, Set: set, Risk: r.Risk, Decide: r.Recipe.Decide, Evaluation: r.Recipe.Evaluation,
		Seed: r.Seed, Fresh: r.Fresh, WorkPerSolve: workPerSolve,
	}
}

func (r *run) extensive() activities.Method {
	return activities.Method{Name: experiment.Extensive, TimeLimit: r.Extensive}
}

// decide solves by every method, evaluates each answer truly, verifies the best,
// bounds its distance from the optimum, and returns the key of the result.
func (r *run) decide(ctx workflow.Context, learnt activities.Learnt, set activities.Set) (string, error) {
	summary := activities.Summary{
		Question: r.question(learnt.Work(), set), Effort: r.Recipe.Effort, TrainedOn: r.TrainedOn, Models: learnt.Models, Verdict: learnt.Verdict,
		Training: r.Training, DualSolves: learnt.DualSolves, Remarks: learnt.Remarks,
		Unlearnt: len(r.Recipe.Architectures()) == 0 || r.TimeLimit > 0,
	}
	var err error
	if summary.Answers, err = r.answer(ctx, summary.Question, learnt.Models); err != nil {
		return "", err
	}
	if r.proves {
		err = r.verifyAndProve(ctx, &summary)
	} else {
		summary.Choice, err = r.verify(ctx, summary.Question, summary.Answers)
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

// answer returns each method's evaluated answer. Under a time limit it leaves out those that are late.
func (r *run) answer(ctx workflow.Context, q activities.Question, models []activities.Model) ([]activities.Answer, error) {
	methods := r.methods(models)
	if r.TimeLimit == 0 {
		answers, err := r.solve(ctx, q, methods)
		if err != nil {
			return nil, err
		}
		return answers, r.evaluate(ctx, answers)
	}
	r.begin(ctx, experiment.Solving, "and evaluate", len(methods), "methods")
	answers := make([]activities.Answer, len(methods))
	err := r.within(ctx, solvingShare, func(ctx workflow.Context) error {
		// They go a few at a time, from the best model on, so that some are evaluated in time even if not all can be.
		first := max(0, slices.IndexFunc(models, func(m activities.Model) bool { return m.Best }))
		return each(ctx, len(methods), setsTogether, func(ctx workflow.Context, turn int) error {
			i := (first + turn) % len(methods)
			answer, err := r.answerBy(ctx, q, methods[i])
			if err == nil && answer.Evaluation.Shards > 0 {
				_, err = r.appraise(ctx, q, answer)
			}
			if err == nil {
				answers[i] = answer
			}
			r.advance(ctx, activities.Done{Size: 1})
			return unlessLate(err)
		})
	})
	return slices.DeleteFunc(answers, func(a activities.Answer) bool { return a.Key == "" }), unlessLate(err)
}

// verifyAndProve picks the best answer, and then closes its gap as far as the run asks.
func (r *run) verifyAndProve(ctx workflow.Context, summary *activities.Summary) error {
	p, err := r.awaitProof(ctx, summary.Set)
	if err != nil {
		return err
	}
	for _, answer := range summary.Answers {
		p.raise(ctx, prove.Decomposition, answer.Proven)
		if answer.Name == string(network.Dual) {
			p.task.Model, p.starts = answer.Model, append(p.starts, answer.Key)
		}
	}
	if p.best != nil {
		summary.Answers, p.best = append(summary.Answers, *p.best), nil
	}
	q := summary.Question
	q.Deadline = r.at(verifyingShare)
	// A decision that is proven already needs no polish.
	q.Decide.Polish = q.Decide.Polish && !p.closed()
	if summary.Choice, err = r.verify(ctx, q, summary.Answers); err != nil {
		return err
	}
	p.task.Incumbent, p.task.WorkPerSolve = summary.Choice.Interim, summary.WorkPerSolve
	end := provingShare
	if r.Certify {
		end = (verifyingShare + provingShare) / 2
	}
	p.task.Deadline = r.at(end - answeringShare)
	// A problem that proved infeasible or unbounded has no gap. Only a time limit leaves that open.
	if !p.closed() && (summary.Choice.Interim != nil || r.TimeLimit > 0) {
		r.begin(ctx, experiment.Proving, "the gap", 0, "")
		err := r.within(ctx, end, func(ctx workflow.Context) error { return p.last(ctx, summary.Choice) })
		if unlessLate(err) != nil {
			return err
		}
	}
	summary.Bound = p.bound
	if p.best != nil {
		summary.Choice, err = call[activities.Choice](ctx, r.Routing, config.Solve, "Adopt the proof's decision", do.Adopt, q, summary.Choice, *p.best)
	}
	return err
}

func (r *run) certifyInTime(ctx workflow.Context, summary *activities.Summary) error {
	err := r.within(ctx, provingShare, func(ctx workflow.Context) error {
		job, err := r.certify(ctx, summary.Question, summary.Choice, summary.Bound)
		if err == nil {
			summary.Certificate = job
		}
		return err
	})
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

// solveExtensive solves each set's extensive form, which solve then finds in the store.
func (r *run) solveExtensive(ctx workflow.Context, learnt activities.Learnt) error {
	if r.Extensive == 0 || r.TimeLimit > 0 {
		return nil
	}
	r.begin(ctx, experiment.Solving, "the extensive form", len(r.Sets), "sets")
	if err := r.awaitEarly(ctx); err != nil {
		return err
	}
	return each(ctx, len(r.Sets), r.Routing.FanOut, func(ctx workflow.Context, i int) error {
		_, err := r.solveBy(ctx, r.question(learnt.Work(), r.Sets[i]), r.extensive())
		r.advance(ctx, activities.Done{Size: 1})
		return err
	})
}

func (r *run) solveBy(ctx workflow.Context, q activities.Question, m activities.Method) (activities.Answer, error) {
	routing := r.Routing
	routing.Retry.Solve.Timeout += m.TimeLimit
	return call[activities.Answer](ctx, routing, config.Solve, fmt.Sprintf("Solve by %s: %s", m, q.Set.Label), do.Solve, q, m)
}

func (r *run) methods(models []activities.Model) []activities.Method {
	var methods []activities.Method
	for _, m := range models {
		methods = append(methods, activities.Method{Name: string(m.Kind), Model: m.Key})
	}
	if r.Recipe.Decide.Baselines {
		methods = append(methods, activities.Method{Name: experiment.MeanValue}, smallExtensive)
	}
	if r.early[roughExtensive] != nil {
		methods = append(methods, roughExtensive)
	}
	if r.Extensive > 0 {
		methods = append(methods, r.extensive())
	}
	return methods
}

func (r *run) answerBy(ctx workflow.Context, q activities.Question, m activities.Method) (activities.Answer, error) {
	if r.early[m] != nil {
		return r.earlyAnswer(ctx, m)
	}
	return r.solveBy(ctx, q, m)
}

func (r *run) solve(ctx workflow.Context, q activities.Question, methods []activities.Method) ([]activities.Answer, error) {
	r.begin(ctx, experiment.Solving, "", len(methods), "methods")
	answers := make([]activities.Answer, len(methods))
	return answers, each(ctx, len(methods), r.Routing.FanOut, func(ctx workflow.Context, i int) (err error) {
		answers[i], err = r.answerBy(ctx, q, methods[i])
		r.advance(ctx, activities.Done{Size: 1})
		return err
	})
}

// evaluate solves every scenario for each decision that has not been evaluated yet.
func (r *run) evaluate(ctx workflow.Context, answers []activities.Answer) error {
	var distinct []activities.Answer
	total := 0
	for _, a := range answers {
		if a.Evaluation.Shards > 0 && !r.evaluated[a.Evaluation] {
			r.evaluated[a.Evaluation] = true
			distinct = append(distinct, a)
			total += a.Evaluation.Size
		}
	}
	if len(distinct) == 0 && len(r.early) > 0 {
		return nil
	}
	r.begin(ctx, experiment.Evaluating, "each method's decision", total, "solves")
	return each(ctx, len(distinct), setsTogether, func(ctx workflow.Context, i int) error {
		return r.shards(ctx, "EvaluateShard", "Evaluate "+distinct[i].Name, distinct[i].Evaluation)
	})
}

func (r *run) verify(ctx workflow.Context, q activities.Question, answers []activities.Answer) (activities.Choice, error) {
	r.begin(ctx, experiment.Verifying, "the best decisions", 0, "")
	choice, err := call[activities.Choice](ctx, r.Routing, config.Solve, "Verify the best decisions", do.Verify, q, answers)
	if err == nil {
		r.found(ctx, choice.Cost, q.Set.Label)
		r.offer(ctx, choice.Interim, q.Set.Label)
	}
	return choice, err
}

func (r *run) certify(ctx workflow.Context, q activities.Question, choice activities.Choice, known *certify.Bound) (activities.Job, error) {
	r.begin(ctx, experiment.Certifying, "the decision", 0, "jobs")
	job, err := call[activities.Job](ctx, r.Routing, config.Solve, "Plan the certificate", do.PlanCertificate, q, choice, known)
	if err != nil {
		return job, err
	}
	r.progress.Total = job.Size
	return job, r.shards(ctx, "CertifyShard", "Certify", job)
}
