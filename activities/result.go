package activities

import (
	"cmp"
	"context"

	"go.temporal.io/sdk/activity"

	"github.com/neur2sp/neur2sp/internal/neural/label"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/internal/stochastic/certify"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/problems"
)

// Learnt is the outcome of learning.
type Learnt struct {
	Models  []Model
	Verdict label.Verdict
	// FirstWork is what a solve cost in the first batch. Older histories lack it.
	FirstWork float64
	Steps     []experiment.Step
	// DualSolves counts the dual model's second stages, and Remarks say why a model is missing.
	DualSolves int      `json:",omitempty"`
	Remarks    []string `json:",omitempty"`
}

// Work is the cost of a solve by which evaluations are cut into shards. It is the
// first batch's, so that one begun during learning is shared with later ones.
func (l Learnt) Work() float64 { return cmp.Or(l.FirstWork, l.Verdict.WorkPerSolve) }

// Summary names all that goes into a result.
type Summary struct {
	Question
	Effort, TrainedOn string
	Models            []Model
	Verdict           label.Verdict
	Answers           []Answer
	Choice            Choice
	// Certificate has no key when none was asked for.
	Certificate Job
	Steps       []experiment.Step
	// Training is as in the Request. Older histories lack it.
	Training string
	// DualSolves and Remarks are as in Learnt.
	DualSolves int      `json:",omitempty"`
	Remarks    []string `json:",omitempty"`
	// Bound is the best that was proven, and Closing the way there, both in minimised costs.
	Bound   *certify.Bound         `json:",omitempty"`
	Closing []experiment.Incumbent `json:",omitempty"`
	// Gap is the one that was asked for, or 0.
	Gap float64 `json:",omitempty"`
	// Unlearnt says that no network was asked for, or that there was no time for one.
	Unlearnt bool `json:",omitempty"`
}

// WriteResult stores the experiment.Result of one scenario set and returns its key.
// It is where minimised costs return to the problem's own sense.
func (a *Activities) WriteResult(ctx context.Context, in Summary) (string, error) {
	return execute(ctx, a, func(at *attempt) (string, error) {
		execution := activity.GetInfo(ctx).WorkflowExecution
		r, err := at.result(ctx, in)
		if err != nil {
			return "", err
		}
		r.ID = execution.ID
		key := store.Key("result", execution.ID, execution.RunID)
		return key, at.store.Put(ctx, key, r)
	})
}

func (at *attempt) result(ctx context.Context, in Summary) (*experiment.Result, error) {
	p, err := at.problem(ctx, in.Problem)
	if err != nil {
		return nil, err
	}
	set, err := shared[problems.Scenarios](ctx, at, in.Set.Key)
	if err != nil {
		return nil, err
	}
	v, err := get[verdict](ctx, at, in.Choice.Key)
	if err != nil {
		return nil, err
	}
	own := sense(p.Sense)
	r := &experiment.Result{
		Problem: p.Name, Note: p.Note, Sense: p.Sense,
		Scenarios: set.Len(), ScenarioSet: in.Set.Label, Sample: !in.Set.Whole,
		TrainedOn: in.TrainedOn, Effort: in.Effort, Seed: in.Seed,
		Labels: in.Verdict.Solves, DualSolves: in.DualSolves,
		Truth: own.truth(v.Evaluation), Bound: experiment.None(), Gap: experiment.None(),
		FirstStage: own.number(v.Evaluation.FirstStage), ExpectedRecourse: own.number(v.Evaluation.ExpectedRecourse),
		Quantiles: own.quantiles(v.Evaluation.Costs, set.Probabilities), Rounds: own.rounds(in.Verdict),
	}
	// An unbounded problem has a point that shows it, but no decision to recommend.
	if r.Status == evaluate.Feasible {
		r.Decision, r.Source, r.Found = experiment.Named(p, v.X), v.Source, v.Found
		if r.Warnings, err = at.warnings(ctx, in, p); err != nil {
			return nil, err
		}
	} else if v.Evaluation.Status == "" {
		r.Warnings = append(in.Remarks, "no feasible decision was found within the time limit")
	}
	if !in.Risk.Neutral() {
		r.Risk = &in.Risk
	}
	for i, answer := range in.Answers {
		if answer.Rough {
			continue
		}
		found, err := get[proposal](ctx, at, answer.Key)
		if err != nil {
			return nil, err
		}
		r.Methods = append(r.Methods, own.method(p, answer.Name, found, v.Answers[i]))
	}
	r.Tied = r.TiedMethods()
	if r.InSample, err = at.inSample(ctx, in, set); err != nil {
		return nil, err
	}
	for _, m := range in.Models {
		stored, err := get[storedModel](ctx, at, m.Key)
		if err != nil {
			return nil, err
		}
		model := stored.Description
		model.Best = m.Best
		r.Models = append(r.Models, model)
		if model.Best && model.Record != nil {
			r.Warnings = append(r.Warnings, model.Record.Warnings("best.model")...)
		}
	}
	if r.Certificate, err = at.certificate(ctx, in.Certificate, p.Sense); err != nil {
		return nil, err
	}
	own.prove(r, in)
	if r.Status == evaluate.Feasible {
		r.Warnings = append(r.Warnings, experiment.GapWarnings(r.Gap, in.Gap)...)
	}
	r.Account(in.Steps)
	return r, nil
}

// inSample reports whether the models learnt from the very scenarios of set.
func (at *attempt) inSample(ctx context.Context, in Summary, set *problems.Scenarios) (bool, error) {
	if len(in.Models) == 0 {
		return false, nil
	}
	if in.Set.Whole && in.TrainedOn == "" {
		return true, nil
	}
	if in.Training == "" {
		return false, nil
	}
	training, err := at.problem(ctx, in.Training)
	if err != nil {
		return false, err
	}
	return experiment.InSample(training.Distribution, set), nil
}
