package activities

import (
	"context"
	"math"

	"github.com/neur2sp/neur2sp/internal/neural/dualmodel"
	"github.com/neur2sp/neur2sp/internal/neural/label"
	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

// DualStep names the state of a dual model's study, and what it needs next.
// With no job and no training to do, the study has ended.
type DualStep struct {
	// Key is empty before the first step.
	Key string
	// Trials are done by TrialShard, and Labels by LabelShard.
	Trials, Labels Job
	Train          bool
	// Network is the key of the latest network that TrainResidual gave.
	Network string
	// Model is set at the end, unless Refusal says why there is none.
	Model   *Model
	Refusal string
	Solves  int
	// WorkPerSolve is what an exact second stage costs.
	WorkPerSolve float64
}

// AdvanceDuals takes in the work that a step asked for, and returns the next step. The study has no batches.
func (a *Activities) AdvanceDuals(ctx context.Context, study Study, last DualStep) (DualStep, error) {
	return execute(ctx, a, func(at *attempt) (DualStep, error) {
		knobs, accuracy := study.Recipe.Duals, study.Recipe.Labels.Accuracy
		key := computedKey("duals", study.Training, study.Seed, study.Fresh, knobs, accuracy, last.Key, last.Network)
		s, _, err := memo(ctx, at, key, func() (*label.DualStudy, error) { return at.advanceDuals(ctx, study, last) })
		if err != nil {
			return DualStep{}, err
		}
		next := DualStep{Key: key, Train: s.Train, Network: last.Network, Refusal: s.Refusal, Solves: s.Solves}
		job := Job{Key: key, Problem: study.Training, Fresh: study.Fresh}
		switch {
		case s.Model == nil:
			return next, nil
		case s.Trials != nil:
			job.Shards, job.Size = len(s.Trials), len(s.Trials)
			next.Trials = job
		case s.Labels != nil:
			job.Shards, job.Size = len(s.Labels.Ends), s.Labels.Solves()
			job.Key, err = keep(ctx, at.store, "plan", s.Labels)
			next.Labels = job
		case !s.Train:
			next.Model = &Model{Kind: network.Dual, Key: computedKey("model", key, study.Problem)}
			build := func() (storedModel, error) { return at.dualModel(ctx, study, s, next) }
			_, _, err = memo(ctx, at, next.Model.Key, build)
		}
		next.WorkPerSolve = s.WorkPerSolve()
		return next, err
	})
}

func (at *attempt) advanceDuals(ctx context.Context, study Study, last DualStep) (*label.DualStudy, error) {
	p, err := at.minimized(ctx, study.Training)
	if err != nil {
		return nil, err
	}
	if last.Key == "" {
		return label.NewDualStudy(ctx, p, study.Recipe, study.Seed)
	}
	s, err := shared[label.DualStudy](ctx, at, last.Key)
	if err != nil {
		return nil, err
	}
	switch {
	case s.Trials != nil:
		findings, err := gather[dualmodel.Findings](ctx, at, last.Trials, "findings")
		if err != nil {
			return nil, err
		}
		return s.AfterTrials(ctx, p, findings)
	case s.Labels != nil:
		batch, err := at.batch(ctx, last.Labels)
		if err != nil {
			return nil, err
		}
		return s.AfterLabels(p, batch.Shard)
	}
	t, err := get[trained](ctx, at, last.Network)
	if err != nil {
		return nil, err
	}
	return s.AfterTraining(ctx, p, t.Network)
}

func (at *attempt) dualModel(ctx context.Context, study Study, s *label.DualStudy, step DualStep) (storedModel, error) {
	p, err := at.problem(ctx, study.Problem)
	if err != nil {
		return storedModel{}, err
	}
	t := trained{ValidationMAE: math.NaN()}
	if s.Model.Residual != nil {
		if t, err = get[trained](ctx, at, step.Network); err != nil {
			return storedModel{}, err
		}
	}
	file, err := modelfile.Encode(&modelfile.Model{
		Problem: p, Dual: s.Model, Region: s.Region, ScenarioLow: s.Low, ScenarioHigh: s.High,
		Labels: s.Solves, ValidationMAE: t.ValidationMAE, Device: t.Device,
	})
	return storedModel{file, experiment.Model{
		Kind: network.Dual, Key: step.Model.Key, ValidationMAE: experiment.Number(t.ValidationMAE),
		Device: t.Device, Seconds: t.Seconds, Curve: t.Curve,
	}}, err
}

// TrialShard runs one shard of trials: second-stage solves that keep their duals.
func (a *Activities) TrialShard(ctx context.Context, in Shard) (Done, error) {
	return execute(ctx, a, func(at *attempt) (Done, error) {
		_, reused, err := memo(ctx, at, in.key("findings"), func() (dualmodel.Findings, error) {
			p, err := at.minimized(ctx, in.Problem)
			if err != nil {
				return dualmodel.Findings{}, err
			}
			s, err := shared[label.DualStudy](ctx, at, in.Key)
			if err != nil {
				return dualmodel.Findings{}, err
			}
			return s.Try(ctx, p, in.Index)
		})
		return done(1, reused), err
	})
}

// TrainResidual fits the network of the dual model whose study is at a key, as Train does.
func (a *Activities) TrainResidual(ctx context.Context, study string) (Trained, error) {
	return execute(ctx, a, func(at *attempt) (Trained, error) {
		key := computedKey("network", study)
		_, reused, err := memo(ctx, at, key, func() (trained, error) {
			s, err := shared[label.DualStudy](ctx, at, study)
			if err != nil {
				return trained{}, err
			}
			config := s.Configuration()
			return at.fit(ctx, &s.Residuals.Data, "", key, config, config.Epochs)
		})
		return Trained{Key: key, Reused: reused}, err
	})
}
