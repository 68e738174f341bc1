package activities

import (
	"context"

	"github.com/neur2sp/neur2sp/internal/neural/label"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

// Study names a study's labelled batches.
type Study struct {
	Problem, Training string
	Recipe            experiment.Recipe
	Seed              uint64
	Fresh             string
	Batches           []Job
}

// identity holds all that determines the study's labels and training data. The
// knobs of later stages are left out, so that changing one reuses the labels.
func (s Study) identity() []any {
	id := []any{s.Training, s.Seed, s.Fresh, s.Recipe.Labels, s.Batches}
	if s.Recipe.Labels.Protocol == experiment.Paper {
		pairs, sets := s.Recipe.Samples()
		return append(id, s.Recipe.Paper, pairs, sets)
	}
	return append(id, s.Recipe.Rounds)
}

func (at *attempt) study(ctx context.Context, ref Study) (*label.Study, error) {
	p, err := at.minimized(ctx, ref.Training)
	if err != nil {
		return nil, err
	}
	s := &label.Study{Problem: p, Recipe: ref.Recipe, Seed: ref.Seed}
	for _, job := range ref.Batches {
		batch, err := at.batch(ctx, job)
		if err != nil {
			return nil, err
		}
		s.Batches = append(s.Batches, batch)
	}
	return s, nil
}

func (at *attempt) batch(ctx context.Context, job Job) (label.Batch, error) {
	cached, ok := at.batches.Get(job)
	if ok {
		return cached, nil
	}
	plan, err := shared[label.Plan](ctx, at, job.Key)
	if err != nil {
		return label.Batch{}, err
	}
	shards, err := gather[label.Shard](ctx, at, job, "labels")
	if err != nil {
		return label.Batch{}, err
	}
	batch := label.Batch{Plan: plan}
	for _, shard := range shards {
		batch.Append(shard)
	}
	at.batches.Add(job, batch)
	return batch, nil
}

// Planning asks for a study's next batch.
type Planning struct {
	Study
	// Networks are the keys of those to judge and to follow.
	Networks  []string
	JudgeOnly bool
}

// PlanLabels chooses the second stages that the next batch solves.
func (a *Activities) PlanLabels(ctx context.Context, in Planning) (Job, error) {
	return execute(ctx, a, func(at *attempt) (Job, error) {
		key := computedKey("batch", in.identity(), in.Networks, in.JudgeOnly)
		plan, _, err := memo(ctx, at, key, func() (*label.Plan, error) { return at.plan(ctx, in) })
		if err != nil {
			return Job{}, err
		}
		// Shards go by the plan's content: one rebuilt from networks that another
		// device trained may differ, and must not meet the old plan's labels.
		job := Job{Problem: in.Training, Fresh: in.Fresh, Shards: len(plan.Ends), Size: plan.Solves()}
		job.Key, err = keep(ctx, at.store, "plan", plan)
		return job, err
	})
}

func (at *attempt) plan(ctx context.Context, in Planning) (*label.Plan, error) {
	study, err := at.study(ctx, in.Study)
	if err != nil {
		return nil, err
	}
	networks := make([]*network.Network, len(in.Networks))
	for i, key := range in.Networks {
		t, err := get[trained](ctx, at, key)
		if err != nil {
			return nil, err
		}
		networks[i] = t.Network
	}
	return study.Plan(ctx, networks, in.JudgeOnly)
}

// LabelShard solves one shard of a plan.
func (a *Activities) LabelShard(ctx context.Context, in Shard) (Done, error) {
	return execute(ctx, a, func(at *attempt) (Done, error) {
		shard, reused, err := memo(ctx, at, in.key("labels"), func() (label.Shard, error) {
			p, err := at.minimized(ctx, in.Problem)
			if err != nil {
				return label.Shard{}, err
			}
			plan, err := shared[label.Plan](ctx, at, in.Key)
			if err != nil {
				return label.Shard{}, err
			}
			return plan.Solve(ctx, p, in.Index)
		})
		solves := 0
		for _, labels := range shard.Labels {
			solves += len(labels)
		}
		return done(solves, reused), err
	})
}

// ReviewLabels scores the networks judged so far, and says whether to go on.
func (a *Activities) ReviewLabels(ctx context.Context, in Study) (label.Verdict, error) {
	return execute(ctx, a, func(at *attempt) (label.Verdict, error) {
		verdict, _, err := memo(ctx, at, computedKey("verdict", in.identity()), func() (label.Verdict, error) {
			study, err := at.study(ctx, in)
			if err != nil {
				return label.Verdict{}, err
			}
			return study.Review(), nil
		})
		return verdict, err
	})
}

// FitsBudget keeps the first answer to whether another round fits in the time
// budget. Without it a later run, which finds the first rounds in the store at no
// cost, would go on labelling instead of reusing the models.
func (a *Activities) FitsBudget(ctx context.Context, in Study, fits bool) (bool, error) {
	return execute(ctx, a, func(at *attempt) (bool, error) {
		key := computedKey("budget", in.identity(), in.Recipe.Budget)
		fits, _, err := memo(ctx, at, key, func() (bool, error) { return fits, nil })
		return fits, err
	})
}
