package surrogate

import (
	"context"
	"time"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/decide"
	"github.com/neur2sp/neur2sp/internal/neural/infer"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

// Options shape [Model.Decide]. The zero value asks for the one decision with
// the best expected objective.
type Options struct {
	// Best is how many distinct decisions to return; 0 means 1. With continuous
	// variables they are local optima, of which there may be fewer.
	Best int
	// CVaR is a level from 0 to below 1, and CVaRWeight a weight from 0 to 1. The
	// objective is (1 − weight)·mean + weight·(mean of the worst 1 − level of the
	// outcomes). A weight above 0 needs a "dual", "nn-p" or "lr" model.
	CVaR, CVaRWeight float64
	// Textbook solves the big-M model that [Model.WriteMPS] writes, which is much slower.
	Textbook bool
	// Effort scales the work limit; 0 means 1. Work is counted, not timed, so the
	// same inputs give the same answer.
	Effort float64
	// TimeLimit, if set, also limits the wall clock.
	TimeLimit time.Duration
	// NoSolves keeps a dual model from solving the few second stages that fit in its time.
	NoSolves bool
}

func (o Options) risk() risk.Measure { return risk.Measure{Alpha: o.CVaR, Weight: o.CVaRWeight} }

// Result is the answer of [Model.Decide].
type Result struct {
	// Status is "optimal" if the first decision is proven best for the model,
	// "work_limit" or "time_limit" if it is the best found, or "infeasible".
	Status string
	// Method names the algorithm, for people.
	Method string
	// Bound is a limit on how good any decision's prediction can be. It says
	// nothing of the true objective, and may be infinite.
	Bound float64
	// Proven is a true objective that no decision can beat on these scenarios. It is infinite
	// unless the model is a dual one.
	Proven float64
	// Solves counts the second stages that a dual model solved.
	Solves int
	// Decisions has the best first. It is empty if no feasible decision was found.
	Decisions []Decision
	// Warnings give reasons to distrust the answer, for people.
	Warnings []string
}

// Decision satisfies the first stage's constraints, and its integers are exact.
type Decision struct {
	// X has a value for each first-stage variable, in order.
	X []float64
	// Predicted is the model's estimate of the objective.
	Predicted float64
}

// Decide optimises the model's prediction over the first stage. A network uses one core.
func (m *Model) Decide(ctx context.Context, set *problems.Scenarios, o Options) (*Result, error) {
	if err := m.Problem().ValidateScenarios(set); err != nil {
		return nil, fault.Input(err)
	}
	if o.Textbook && m.file.Dual != nil {
		return nil, errNoTextbook
	}
	search := decide.Options{Best: o.Best, Risk: o.risk(), Textbook: o.Textbook, Effort: o.Effort, Time: o.TimeLimit}
	found, err := infer.Decide(ctx, m.file, set, infer.Options{Options: search, NoSolves: o.NoSolves})
	if err != nil {
		return nil, err
	}
	r := &Result{Status: string(found.Status), Method: found.Method, Solves: found.Solves}
	r.Bound, r.Proven = m.own(found.Bound), m.own(found.Proven)
	r.Warnings = append(m.unseenScenarios(set), m.doubts(found)...)
	for _, d := range found.Decisions {
		r.Decisions = append(r.Decisions, Decision{X: d.X, Predicted: m.own(d.Predicted)})
	}
	if len(r.Decisions) > 0 && m.file.Dual == nil {
		r.Warnings = append(r.Warnings, m.guessedBounds(r.Decisions[0].X)...)
	}
	return r, nil
}
