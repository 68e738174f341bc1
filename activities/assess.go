package activities

import (
	"context"

	"github.com/neur2sp/neur2sp/internal/neural/label"
	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
)

// assessment is the stored job of testing some models.
type assessment struct {
	Plan   *label.Assessment `json:"plan"`
	Models []Model           `json:"models"`
}

// PlanAssessment chooses the held-back sets on which the models get their records. A shard is a set.
func (a *Activities) PlanAssessment(ctx context.Context, in Study, models []Model, workPerSolve float64) (Job, error) {
	return execute(ctx, a, func(at *attempt) (Job, error) {
		study, err := at.study(ctx, in)
		if err != nil {
			return Job{}, err
		}
		var trusts []*modelfile.Trust
		if len(study.Batches) > 0 {
			trusts = study.Trusts()
		}
		plan := label.NewAssessment(study.Problem, in.Recipe, in.Seed, workPerSolve, trusts)
		key, err := keep(ctx, at.store, "assessment", assessment{plan, models})
		return Job{Key: key, Problem: in.Training, Fresh: in.Fresh, Shards: len(plan.Draws), Size: len(plan.Draws)}, err
	})
}

func (at *attempt) assessment(ctx context.Context, key string) (assessment, []*modelfile.Model, error) {
	job, err := get[assessment](ctx, at, key)
	files := make([]*modelfile.Model, len(job.Models))
	for i := 0; i < len(files) && err == nil; i++ {
		files[i], err = at.modelFile(ctx, job.Models[i].Key)
	}
	return job, files, err
}

// AssessShard has each model decide for one held-back set, and evaluates the decisions.
func (a *Activities) AssessShard(ctx context.Context, in Shard) (Done, error) {
	return execute(ctx, a, func(at *attempt) (Done, error) {
		_, reused, err := memo(ctx, at, in.key("scores"), func() (label.Scores, error) {
			p, err := at.minimized(ctx, in.Problem)
			if err != nil {
				return label.Scores{}, err
			}
			job, files, err := at.assessment(ctx, in.Key)
			if err != nil {
				return label.Scores{}, err
			}
			return job.Plan.Score(ctx, p, files, in.Index)
		})
		return done(1, reused), err
	})
}

// RecordModels writes each model again with its record, and marks the best.
func (a *Activities) RecordModels(ctx context.Context, in Job) ([]Model, error) {
	return execute(ctx, a, func(at *attempt) ([]Model, error) {
		job, files, err := at.assessment(ctx, in.Key)
		if err != nil {
			return nil, err
		}
		scores, err := gather[label.Scores](ctx, at, in, "scores")
		if err != nil {
			return nil, err
		}
		best := job.Plan.Conclude(files, scores)
		models := make([]Model, len(files))
		for i, plain := range job.Models {
			models[i] = Model{Kind: plain.Kind, Key: computedKey("model", in, plain.Key), Best: i == best}
			_, _, err := memo(ctx, at, models[i].Key, func() (storedModel, error) {
				stored, err := get[storedModel](ctx, at, plain.Key)
				if err == nil {
					stored.Description.Key, stored.Description.Record = models[i].Key, files[i].Record
					stored.File, err = modelfile.Encode(files[i])
				}
				return stored, err
			})
			if err != nil {
				return nil, err
			}
		}
		return models, nil
	})
}
