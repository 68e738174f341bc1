// Package infer decides from a model file of any kind. Costs are those of the minimised problem.
package infer

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/decide"
	"github.com/neur2sp/neur2sp/internal/neural/dualmodel"
	"github.com/neur2sp/neur2sp/internal/neural/formulate"
	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/problems"
)

// The methods that a [Result] names, beside those of package decide.
const (
	Decomposition = "decomposition"
	Labelled      = "the best labelled decisions"
)

// Options shape a decision. Starts are the model's own.
type Options struct {
	decide.Options
	// NoSolves keeps a dual model from solving second stages.
	NoSolves bool
}

// Result is what a model decided.
type Result struct {
	decide.Result
	// Proven is a lower bound on the true optimum over the scenarios, or -Inf.
	Proven float64
	// Solves counts the second stages solved, and Solved says that the predictions come from them.
	Solves int
	Solved bool
}

// Decide finds the decisions that the model thinks best for a set.
func Decide(ctx context.Context, m *modelfile.Model, set *problems.Scenarios, o Options) (Result, error) {
	p := m.Problem.Minimized()
	if m.Dual != nil {
		return decideByDuals(ctx, m, p, set, o)
	}
	r := Result{Proven: math.Inf(-1)}
	var err error
	if m.Trust != nil && m.Trust.Decisions != nil {
		r.Result, err = rank(m, p, set, o)
		return r, err
	}
	o.Starts = m.Region.Anchors
	r.Result, err = decide.Solve(ctx, FirstStage(m), m.Network, set, o.Options)
	return r, err
}

// FirstStage is the minimised first stage, within the box that a network is trusted in.
func FirstStage(m *modelfile.Model) *mip.Model {
	r := m.Region
	if m.Trust != nil && m.Trust.Lower != nil {
		r.Lower, r.Upper = m.Trust.Lower, m.Trust.Upper
	}
	return r.Model(m.Problem.Minimized())
}

func check(o Options) error {
	if err := o.CheckLimits(); err != nil {
		return err
	}
	return fault.Input(o.Risk.Validate())
}

// rank orders the trusted decisions by the network.
func rank(m *modelfile.Model, p *problems.Problem, set *problems.Scenarios, o Options) (decide.Result, error) {
	if err := check(o); err != nil {
		return decide.Result{}, err
	}
	head, err := formulate.Condition(m.Network, len(p.First.Variables), set, o.Risk)
	if err != nil {
		return decide.Result{}, err
	}
	r := decide.Result{Status: mip.Optimal, Method: Labelled}
	for _, x := range m.Trust.Decisions {
		predicted := p.FirstStageCost(x) + head.Predict(x)
		r.Decisions = append(r.Decisions, decide.Decision{X: slices.Clone(x), Predicted: predicted})
	}
	slices.SortStableFunc(r.Decisions, func(a, b decide.Decision) int { return cmp.Compare(a.Predicted, b.Predicted) })
	r.Decisions = r.Decisions[:min(len(r.Decisions), max(1, o.Best))]
	r.Bound = r.Decisions[0].Predicted
	return r, nil
}

func decideByDuals(
	ctx context.Context, m *modelfile.Model, p *problems.Problem, set *problems.Scenarios, o Options,
) (Result, error) {
	if err := check(o); err != nil {
		return Result{}, err
	}
	options := dualmodel.Options{
		Best: o.Best, Risk: o.Risk, Effort: o.Effort, NoSolves: o.NoSolves, Time: o.Time, Seed: o.Seed,
	}
	if m.Trust != nil {
		options.Only = m.Trust.Decisions
	}
	found, err := m.Dual.Decide(ctx, p, m.Region, set, options)
	if err != nil {
		return Result{}, err
	}
	r := Result{Proven: found.Bound, Solves: found.Solves}
	r.Result = decide.Result{Status: found.Status, Bound: found.Bound, Method: Decomposition}
	for _, d := range found.Decisions {
		r.Decisions = append(r.Decisions, decide.Decision{X: d.X, Predicted: d.Predicted})
		r.Solved = d.Solved
	}
	return r, nil
}
