// Package evaluate computes the true objective of a decision,
//
//	c·x + ρ[Q(x, ξ)]  over a finite scenario set,
//
// where ρ is the mean or a mix of the mean and CVaR, and says why a decision
// fails. Every problem passed in is a minimisation. Scenarios of probability zero
// count for nothing, even if they are infeasible.
package evaluate

import (
	"context"
	"fmt"
	"math"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/numeric"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

// The statuses of a decision. One that fails a scenario is infeasible even if
// another scenario is unbounded.
const (
	Feasible   = "feasible"
	Infeasible = "infeasible"
	Unbounded  = "unbounded"
)

// FirstStage is the Scenario of a failure of the first stage itself.
const FirstStage = -1

// Result is the verdict on a decision.
type Result struct {
	Status string `json:"status"`
	// Objective is that of the best recourse found, under the risk measure: +Inf
	// when infeasible and -Inf when unbounded.
	Objective float64 `json:"objective"`
	// Bound is the least that the objective can be, by the solves' bounds.
	Bound            float64 `json:"bound"`
	FirstStage       float64 `json:"first_stage"`
	ExpectedRecourse float64 `json:"expected_recourse"`
	// Limited counts the solves that a limit ended before they proved their gap.
	Limited int `json:"limited,omitempty"`
	// Costs is the total cost by scenario, for a feasible decision. A scenario of
	// probability zero has the first stage's alone.
	Costs []float64 `json:"costs,omitempty"`
	// Failure is set for a decision that is infeasible or unbounded.
	Failure *Failure `json:"failure,omitempty"`
}

// Failure is the first place where a decision is infeasible or unbounded.
type Failure struct {
	// Scenario counts from 0, or is FirstStage.
	Scenario int `json:"scenario"`
	// Rows names the rows and bounds that cannot all hold.
	Rows []string `json:"rows,omitempty"`
	// Cut, if set, holds for every decision that passes the scenario, and not for this one.
	Cut *mip.Row `json:"cut,omitempty"`
}

const (
	// usualGap is that of the Neur2SP paper's evaluations.
	usualGap = 1e-4
	// usualNodes keeps one hard scenario from holding up the rest.
	usualNodes = 500
)

// Accuracy is the default for true evaluation.
func Accuracy() recourse.Options { return recourse.Options{Gap: usualGap, Nodes: usualNodes} }

// Decision evaluates x on every scenario of set, on all cores.
func Decision(
	ctx context.Context, p *problems.Problem, x []float64, set *problems.Scenarios, o recourse.Options, m risk.Measure,
) (Result, error) {
	refused, done, err := firstStage(p, x)
	if done {
		return refused, err
	}
	outcomes, err := solveSet(ctx, p, x, set, o)
	if err != nil {
		return Result{}, err
	}
	return Summarize(ctx, p, x, set, outcomes, m)
}

// Summarize turns an outcome for each scenario of set into the verdict on x. An
// outcome that hit a limit before it found a solution is solved again, harder.
func Summarize(
	ctx context.Context, p *problems.Problem, x []float64, set *problems.Scenarios, outcomes []recourse.Outcome,
	m risk.Measure,
) (Result, error) {
	result, done, err := firstStage(p, x)
	if done {
		return result, err
	}
	if len(outcomes) != set.Len() {
		return Result{}, fmt.Errorf("there are %d second-stage outcomes for %d scenarios", len(outcomes), set.Len())
	}
	costs, bounds := make([]float64, set.Len()), make([]float64, set.Len())
	for k, outcome := range outcomes {
		costs[k], bounds[k] = result.FirstStage, result.FirstStage
		if set.Probabilities[k] == 0 {
			continue
		}
		if unknown(outcome) {
			again, err := Range(ctx, p, x, set.Values[k:k+1], Accuracy())
			if err != nil {
				return Result{}, fmt.Errorf("scenario %d: %w", k+1, err)
			}
			outcome = again[0]
		}
		switch outcome.Status {
		case mip.Infeasible:
			failure, err := Explain(ctx, p, x, set, k)
			return result.failed(Infeasible, failure), err
		case mip.Unbounded:
			if result.Failure == nil {
				result.Failure = &Failure{Scenario: k}
			}
			continue
		case mip.Optimal:
		default:
			result.Limited++
		}
		costs[k] += outcome.Value
		bounds[k] += min(outcome.Bound, outcome.Value)
		result.ExpectedRecourse += set.Probabilities[k] * outcome.Value
	}
	if result.Failure != nil {
		return result.failed(Unbounded, result.Failure), nil
	}
	result.Status, result.Costs = Feasible, costs
	result.Objective, result.Bound = m.Of(costs, set.Probabilities), m.Of(bounds, set.Probabilities)
	return result, nil
}

func (r Result) failed(status string, f *Failure) Result {
	value := math.Inf(1)
	if status == Unbounded {
		value = math.Inf(-1)
	}
	return Result{
		Status: status, Objective: value, Bound: value, FirstStage: r.FirstStage, ExpectedRecourse: value, Failure: f,
	}
}

// firstStage starts a result, and says whether x is already refused.
func firstStage(p *problems.Problem, x []float64) (result Result, done bool, err error) {
	if len(x) != len(p.First.Variables) {
		return Result{}, true, fault.Inputf("the decision has %d values, but %s has %d first-stage variables", len(x),
			p.Name, len(p.First.Variables))
	}
	for j, v := range x {
		if !numeric.Finite(v) {
			return Result{}, true, fault.Inputf("the decision gives %s the value %v: it needs a finite number",
				p.First.Variables[j].Name, v)
		}
	}
	result.FirstStage = p.FirstStageCost(x)
	broken := Broken(p, x)
	if broken != nil {
		return result.failed(Infeasible, &Failure{Scenario: FirstStage, Rows: broken}), true, nil
	}
	return result, false, nil
}
