package activities

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"go.temporal.io/sdk/activity"

	"github.com/neur2sp/neur2sp/internal/neural/label"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/internal/stochastic/benders"
	"github.com/neur2sp/neur2sp/internal/stochastic/certify"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

// quantileSteps gives a quantile at every percent.
const quantileSteps = 100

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
		Problem: p.Name, Note: p.Note, Sense: p.Sense, Scenarios: set.Len(), ScenarioSet: in.Set.Label, Sample: !in.Set.Whole,
		TrainedOn: in.TrainedOn, Effort: in.Effort, Seed: in.Seed, Labels: in.Verdict.Solves, DualSolves: in.DualSolves,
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
		r.Warnings = []string{"no feasible decision was found within the time limit"}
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
		r.Models = append(r.Models, stored.Description)
		if record := stored.Description.Record; m.Best && record != nil {
			r.Warnings = append(r.Warnings, record.Warnings("best.model")...)
		}
		r.Models[len(r.Models)-1].Best = m.Best
	}
	if r.Certificate, err = at.certificate(ctx, in.Certificate, p.Sense); err != nil {
		return nil, err
	}
	own.prove(r, in)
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

func (at *attempt) warnings(ctx context.Context, in Summary, p *problems.Problem) ([]string, error) {
	warnings := slices.Clone(in.Remarks)
	if n := in.Verdict.TimedOut; n > 0 {
		warnings = append(warnings, fmt.Sprintf("%d labels hit the wall-clock limit, so another run of this seed may differ", n))
	}
	if n := in.Verdict.Refused; n > 0 {
		warnings = append(warnings, fmt.Sprintf("%d second stages could not be solved reliably and were left out of training; the problem may be badly scaled", n))
	}
	if len(in.Models) == 0 && in.Unlearnt {
		return warnings, nil
	}
	if len(in.Models) == 0 {
		cause := "no labelled decision had a finite cost in all its scenarios"
		if in.Verdict.Trainable {
			cause = "all training diverged"
		}
		return append(warnings, "there is no model, since "+cause), nil
	}
	model, err := at.modelFile(ctx, in.Models[0].Key)
	if err != nil {
		return nil, err
	}
	if guessed := model.Region.Guessed; len(guessed) > 0 && model.Dual == nil {
		j := guessed[0]
		warnings = append(warnings, fmt.Sprintf(
			"for %d of the first-stage variables the networks keep to bounds taken from small solutions, such as %.6g to %.6g for %s; polishing is not held to them",
			len(guessed), model.Region.Lower[j], model.Region.Upper[j], p.First.Variables[j].Name))
	}
	return warnings, nil
}

// sense converts minimised costs to a problem's own sense.
type sense problems.Sense

func (s sense) number(cost float64) experiment.Number {
	return experiment.Number(problems.Sense(s).Sign() * cost)
}

// prove gives the result its bound and gap, from the proof and the certificate.
func (s sense) prove(r *experiment.Result, in Summary) {
	bound, objective := math.Inf(-1), float64(s.number(float64(r.Objective)))
	if in.Bound != nil {
		bound, r.BoundBy = in.Bound.Value, string(in.Bound.Method)
	}
	if c := r.Certificate; c != nil && c.Proof != nil && float64(s.number(c.Proof.Bound)) > bound {
		bound, r.BoundBy = float64(s.number(c.Proof.Bound)), string(c.Proof.Method)
	}
	if r.Status == evaluate.Feasible && !math.IsInf(bound, -1) {
		bound = benders.Consistent(bound, objective)
		if math.IsInf(bound, -1) {
			r.Warnings = append(r.Warnings, "the bound is left out, since it contradicts the decision's objective; the problem may be badly scaled")
		}
	}
	if math.IsInf(bound, -1) || r.Status == evaluate.Infeasible || r.Status == evaluate.Unbounded {
		r.BoundBy = ""
		return
	}
	r.Bound, r.Gap = s.number(bound), experiment.Number(prove.Gap(objective, bound))
	for _, i := range in.Closing {
		at := min(float64(i.Bound), bound)
		r.Closing = append(r.Closing, experiment.Incumbent{Seconds: i.Seconds, Objective: s.number(float64(i.Objective)), Bound: s.number(at)})
	}
}

func (s sense) truth(e evaluate.Result) experiment.Truth {
	if e.Status == "" {
		return experiment.Truth{Status: "none", Objective: experiment.None(), ObjectiveAtBest: experiment.None()}
	}
	return experiment.Truth{Status: e.Status, Objective: s.number(e.Objective), ObjectiveAtBest: s.number(e.Bound), Limited: e.Limited}
}

func (s sense) method(p *problems.Problem, name string, found proposal, e evaluate.Result) experiment.Method {
	m := experiment.Method{
		Name: name, Truth: s.truth(e), Predicted: s.number(found.Predicted), Seconds: found.Seconds,
		SolveStatus: string(found.SolveStatus), Detail: found.Detail, Bound: s.number(found.Bound),
	}
	if len(found.Decisions) > 0 {
		m.Decision = experiment.Named(p, found.Decisions[0])
	}
	for _, i := range found.Trace {
		m.Trace = append(m.Trace, experiment.Incumbent{Seconds: i.Seconds, Objective: s.number(i.Objective), Bound: s.number(i.Bound)})
	}
	return m
}

func (s sense) quantiles(costs, probabilities []float64) []experiment.Quantile {
	if costs == nil {
		return nil
	}
	objectives := slices.Clone(costs)
	for k := range objectives {
		objectives[k] = float64(s.number(costs[k]))
	}
	levels := make([]float64, quantileSteps+1)
	for i := range levels {
		levels[i] = float64(i) / quantileSteps
	}
	quantiles := make([]experiment.Quantile, len(levels))
	for i, value := range risk.Quantiles(levels, objectives, probabilities) {
		quantiles[i] = experiment.Quantile{Level: levels[i], Value: experiment.Number(value)}
	}
	return quantiles
}

func (s sense) rounds(v label.Verdict) []experiment.Round {
	var rounds []experiment.Round
	for b, j := range v.Batches {
		if j.Networks > 0 {
			// Batch 0 is the pilot, and a batch judges the round before it.
			rounds = append(rounds, experiment.Round{Round: b - 1, Labels: j.Solves, Objective: s.number(float64(j.Score)), Kept: b == v.Batch})
		}
	}
	return rounds
}
