package workflows

import (
	"fmt"
	"slices"
	"strings"

	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
)

func (r *run) extensive() activities.Method {
	return activities.Method{Name: experiment.Extensive, TimeLimit: r.Extensive}
}

func (r *run) methods(models []activities.Model) []activities.Method {
	var methods []activities.Method
	for _, m := range models {
		methods = append(methods, activities.Method{Name: string(m.Kind), Model: m.Key})
	}
	if r.Recipe.Decide.Baselines {
		methods = append(methods, activities.Method{Name: experiment.MeanValue})
	}
	// A sample of huge second stages would be a single scenario.
	if r.Recipe.Decide.Baselines && r.Huge == 0 {
		methods = append(methods, sampleAverage)
	}
	if r.early[roughAverage] != nil {
		methods = append(methods, roughAverage)
	}
	if r.Extensive > 0 {
		methods = append(methods, r.extensive())
	}
	return methods
}

// answer gives the summary each method's evaluated answer.
func (r *run) answer(ctx workflow.Context, summary *activities.Summary) error {
	methods := r.methods(summary.Models)
	if r.TimeLimit > 0 {
		return r.answerInTime(ctx, summary, methods)
	}
	var err error
	if summary.Answers, err = r.solve(ctx, summary.Question, methods); err != nil {
		return err
	}
	return r.evaluate(ctx, summary.Answers)
}

// answerInTime leaves out the methods that are late, and remarks on them.
func (r *run) answerInTime(ctx workflow.Context, summary *activities.Summary, methods []activities.Method) error {
	r.begin(ctx, experiment.Solving, "and evaluate", len(methods), "methods")
	// They go a few at a time, from the best model on, so that some are evaluated in time even if not all can be.
	first := max(0, slices.IndexFunc(summary.Models, func(m activities.Model) bool { return m.Best }))
	share := solvingShare
	if r.Huge > 0 {
		// No later stage could find and evaluate a decision in what would be left.
		share = provingShare
	}
	err := r.within(ctx, share, func(ctx workflow.Context) error {
		return each(ctx, len(methods), setsTogether, func(ctx workflow.Context, turn int) error {
			err := r.answerAndAppraise(ctx, summary.Question, methods[(first+turn)%len(methods)])
			// With huge second stages the progress has gone on to count those.
			if err == nil && r.Huge == 0 {
				r.advance(ctx, activities.Done{Size: 1})
			}
			return unlessLate(err)
		})
	})
	// An early method's answer counts even if this stage had no time at all.
	var late []string
	for _, m := range methods {
		answer, answered := r.answered[m]
		if answered {
			summary.Answers = append(summary.Answers, answer)
		} else if !m.Rough {
			late = append(late, m.Name)
		}
	}
	if late != nil {
		remark := "the time limit left no time for these methods: " + strings.Join(late, ", ")
		summary.Remarks = append(summary.Remarks, remark)
	}
	return unlessLate(err)
}

// answerAndAppraise puts a method's answer into r.answered.
func (r *run) answerAndAppraise(ctx workflow.Context, q activities.Question, m activities.Method) error {
	answer, err := r.answerBy(ctx, q, m)
	if err != nil {
		return err
	}
	_, appraised := r.answered[m]
	if answer.Evaluation.Shards > 0 && !appraised {
		_, err = r.appraise(ctx, q, answer)
		return err
	}
	r.answered[m] = answer
	return nil
}

// appraise evaluates an answer, and offers it as the interim decision. It returns nil for one that fails a scenario.
func (r *run) appraise(ctx workflow.Context, q activities.Question, a activities.Answer) (*experiment.Interim, error) {
	r.evaluated[a.Evaluation] = true
	count := r.countHuge(ctx, a.Evaluation, "solves")
	if err := r.deal(ctx, "EvaluateShard", "Evaluate "+a.String(), a.Evaluation, count); err != nil {
		return nil, err
	}
	interim, err := call[*experiment.Interim](ctx, r.Routing, config.Solve, "Appraise "+a.String(), do.Appraise, q, a)
	if err != nil {
		return nil, err
	}
	r.answered[a.Method] = a
	// The full extensive form is there to compare with, and is never recommended.
	if a.Name != experiment.Extensive {
		r.offer(ctx, interim, q.Set.Label)
	}
	return interim, nil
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
	title := fmt.Sprintf("Solve by %s: %s", m, q.Set.Label)
	return call[activities.Answer](ctx, routing, config.Solve, title, do.Solve, q, m)
}

func (r *run) answerBy(ctx workflow.Context, q activities.Question, m activities.Method) (activities.Answer, error) {
	if r.early[m] != nil {
		return r.earlyAnswer(ctx, m)
	}
	return r.solveBy(ctx, q, m)
}

func (r *run) solve(ctx workflow.Context, q activities.Question, by []activities.Method) ([]activities.Answer, error) {
	r.begin(ctx, experiment.Solving, "", len(by), "methods")
	answers := make([]activities.Answer, len(by))
	return answers, each(ctx, len(by), r.Routing.FanOut, func(ctx workflow.Context, i int) (err error) {
		answers[i], err = r.answerBy(ctx, q, by[i])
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
