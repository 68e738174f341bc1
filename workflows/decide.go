package workflows

import (
	"fmt"

	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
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
// and returns the key of the result.
func (r *run) decide(ctx workflow.Context, learnt activities.Learnt, set activities.Set) (string, error) {
	summary := activities.Summary{
		Question: r.question(learnt.Work(), set), Effort: r.Recipe.Effort, TrainedOn: r.TrainedOn, Models: learnt.Models, Verdict: learnt.Verdict,
		Training: r.Training,
	}
	var err error
	if summary.Answers, err = r.solve(ctx, summary.Question, learnt.Models); err != nil {
		return "", err
	}
	if err = r.evaluate(ctx, summary.Answers); err != nil {
		return "", err
	}
	if summary.Choice, err = r.verify(ctx, summary.Question, summary.Answers); err != nil {
		return "", err
	}
	if r.Certify && summary.Choice.Cost.Known() {
		if summary.Certificate, err = r.certify(ctx, summary.Question, summary.Choice); err != nil {
			return "", err
		}
	}
	summary.Steps = r.steps(ctx)
	return call[string](ctx, r.Routing, config.Solve, "Write the result", do.WriteResult, summary)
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
	if r.Extensive == 0 {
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

func (r *run) solve(ctx workflow.Context, q activities.Question, models []activities.Model) ([]activities.Answer, error) {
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
	r.begin(ctx, experiment.Solving, "", len(methods), "methods")
	answers := make([]activities.Answer, len(methods))
	return answers, each(ctx, len(methods), r.Routing.FanOut, func(ctx workflow.Context, i int) (err error) {
		if r.early[methods[i]] != nil {
			answers[i], err = r.earlyAnswer(ctx, methods[i])
		} else {
			answers[i], err = r.solveBy(ctx, q, methods[i])
		}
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
	}
	return choice, err
}

func (r *run) certify(ctx workflow.Context, q activities.Question, choice activities.Choice) (activities.Job, error) {
	r.begin(ctx, experiment.Certifying, "the decision", 0, "jobs")
	job, err := call[activities.Job](ctx, r.Routing, config.Solve, "Plan the certificate", do.PlanCertificate, q, choice)
	if err != nil {
		return job, err
	}
	r.progress.Total = job.Size
	return job, r.shards(ctx, "CertifyShard", "Certify", job)
}
