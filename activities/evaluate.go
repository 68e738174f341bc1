package activities

import (
	"context"
	"slices"

	"github.com/neur2sp/neur2sp/internal/neural/label"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/problems"
)

// exactCostsMore is roughly how much more a true evaluation costs than a label.
const exactCostsMore = 3

// evaluation is the stored job of evaluating one decision. Methods that agree share it.
type evaluation struct {
	Set       string              `json:"set"`
	X         []float64           `json:"x"`
	Accuracy  experiment.Accuracy `json:"accuracy"`
	ShardSize int                 `json:"shard_size"`
}

func (at *attempt) planEvaluation(ctx context.Context, q Question, x []float64) (Job, error) {
	size := label.ShardSize(q.Set.Count, exactCostsMore*max(1, q.WorkPerSolve))
	key, err := keep(ctx, at.store, "evaluation", evaluation{q.Set.Key, x, q.Evaluation, size})
	return q.job(key, q.Set.Count, size), err
}

// job cuts the stored work at key into shards of so many of its solves.
func (q Question) job(key string, solves, shardSize int) Job {
	shards := (solves + shardSize - 1) / shardSize
	return Job{Key: key, Problem: q.Problem, Fresh: q.Fresh, Shards: shards, Size: solves}
}

// EvaluateShard solves a decision's second stage in a run of scenarios.
func (a *Activities) EvaluateShard(ctx context.Context, in Shard) (Done, error) {
	return execute(ctx, a, func(at *attempt) (Done, error) {
		outcomes, reused, err := memo(ctx, at, in.key("outcomes"), func() ([]recourse.Outcome, error) {
			p, err := at.minimized(ctx, in.Problem)
			if err != nil {
				return nil, err
			}
			job, err := get[evaluation](ctx, at, in.Key)
			if err != nil {
				return nil, err
			}
			set, err := shared[problems.Scenarios](ctx, at, job.Set)
			if err != nil {
				return nil, err
			}
			from := in.Index * job.ShardSize
			to := min(from+job.ShardSize, set.Len())
			return evaluate.Range(ctx, p, job.X, set.Values[from:to], job.Accuracy.Options())
		})
		return done(len(outcomes), reused), err
	})
}

// outcomes reads what an evaluation's shards found, by scenario.
func (at *attempt) outcomes(ctx context.Context, job Job) ([]recourse.Outcome, error) {
	shards, err := gather[[]recourse.Outcome](ctx, at, job, "outcomes")
	return slices.Concat(shards...), err
}

// truth is an evaluated answer's decision, with the verdict on it.
func (at *attempt) truth(ctx context.Context, q Question, answer Answer) ([]float64, evaluate.Result, error) {
	p, set, err := at.question(ctx, q)
	if err != nil {
		return nil, evaluate.Result{}, err
	}
	job, err := get[evaluation](ctx, at, answer.Evaluation.Key)
	if err != nil {
		return nil, evaluate.Result{}, err
	}
	outcomes, err := at.outcomes(ctx, answer.Evaluation)
	if err != nil {
		return nil, evaluate.Result{}, err
	}
	truth, err := evaluate.Summarize(ctx, p, job.X, set, outcomes, q.Risk)
	return job.X, truth, err
}

// Appraise offers an evaluated answer as the interim decision. It returns nil for
// one that fails some scenario.
func (a *Activities) Appraise(ctx context.Context, q Question, answer Answer) (*experiment.Interim, error) {
	return execute(ctx, a, func(at *attempt) (*experiment.Interim, error) {
		p, err := at.problem(ctx, q.Problem)
		if err != nil {
			return nil, err
		}
		x, truth, err := at.truth(ctx, q, answer)
		if err != nil || truth.Status != evaluate.Feasible {
			return nil, err
		}
		key, err := keep(ctx, at.store, "decision", experiment.Named(p, x))
		objective := sense(p.Sense).number(truth.Objective)
		return &experiment.Interim{Source: answer.Name, Objective: objective, Key: key}, err
	})
}
