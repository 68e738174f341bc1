package activities

import (
	"context"
	"math"
	"time"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/decide"
	"github.com/neur2sp/neur2sp/internal/neural/infer"
	"github.com/neur2sp/neur2sp/internal/numeric"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/baseline"
	"github.com/neur2sp/neur2sp/internal/stochastic/extensive"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

// Question is a problem with one scenario set to decide for.
type Question struct {
	Problem    string
	Set        Set
	Risk       risk.Measure
	Decide     experiment.Decide
	Evaluation experiment.Accuracy
	Seed       uint64
	Fresh      string
	// WorkPerSolve is what a second stage cost while labelling.
	WorkPerSolve float64
	// Deadline, if set, is when a step that can answer at any time must do so.
	Deadline time.Time `json:",omitzero"`
}

// limit ends ctx at the question's deadline.
func (q Question) limit(ctx context.Context) (context.Context, context.CancelFunc) {
	if q.Deadline.IsZero() {
		return context.WithCancel(ctx)
	}
	return context.WithDeadline(ctx, q.Deadline)
}

func (at *attempt) question(ctx context.Context, q Question) (*problems.Problem, *problems.Scenarios, error) {
	p, err := at.minimized(ctx, q.Problem)
	if err != nil {
		return nil, nil, err
	}
	set, err := shared[problems.Scenarios](ctx, at, q.Set.Key)
	return p, set, err
}

// Method is one way to answer a question.
type Method struct {
	Name string
	// Model is the key of a network's model.
	Model string
	// TimeLimit is the full extensive form's.
	TimeLimit time.Duration
	// Rough marks a decision that is a candidate for verification, but has no row of its
	// own in the result. It holds the sample average approximation to the quick effort.
	Rough bool
}

// String names the method for people.
func (m Method) String() string {
	if m.Rough && m.Name == experiment.SampleAverage {
		return "a rough " + m.Name
	}
	return m.Name
}

// Answer names a method's stored proposal, and the job that evaluates its decision.
// The job has no shards when the method found none.
type Answer struct {
	Method
	Key        string
	Evaluation Job
	// Proven, if set, is a bound on the optimum that came with the decision.
	Proven *float64 `json:",omitempty"`
}

// proposal is a method's own answer, in minimised costs.
type proposal struct {
	// Decisions holds the method's best first.
	Decisions   [][]float64           `json:"decisions"`
	Predicted   float64               `json:"predicted"`
	Seconds     float64               `json:"seconds"`
	SolveStatus mip.Status            `json:"solve_status,omitempty"`
	Detail      string                `json:"detail,omitempty"`
	Refused     bool                  `json:"refused,omitempty"`
	Bound       float64               `json:"bound"`
	Trace       []extensive.Incumbent `json:"trace,omitempty"`
}

// Solve decides by one method: a surrogate, a baseline or the extensive form.
func (a *Activities) Solve(ctx context.Context, q Question, m Method) (Answer, error) {
	return execute(ctx, a, func(at *attempt) (Answer, error) {
		knobs := []any{q.Decide, q.Seed}
		if m.Name == experiment.Extensive {
			knobs = []any{q.Evaluation.Gap}
		}
		answer := Answer{Method: m, Key: computedKey("proposal", q.Problem, q.Set.Key, q.Risk, q.Fresh, m, knobs)}
		found, reused, err := memo(ctx, at, answer.Key, func() (proposal, error) { return at.propose(ctx, q, m) })
		if reused && found.Refused {
			// A model that was too large for one worker may fit on this one.
			if found, err = at.propose(ctx, q, m); err == nil {
				err = at.store.Put(ctx, answer.Key, found)
			}
		}
		if m.Model != "" && numeric.Finite(found.Bound) {
			answer.Proven = &found.Bound
		}
		if err != nil || len(found.Decisions) == 0 {
			return answer, err
		}
		answer.Evaluation, err = at.planEvaluation(ctx, q, found.Decisions[0])
		return answer, err
	})
}

func (at *attempt) propose(ctx context.Context, q Question, m Method) (proposal, error) {
	p, set, err := at.question(ctx, q)
	if err != nil {
		return proposal{}, err
	}
	if m.Model != "" {
		return at.askSurrogate(ctx, q, m, set)
	}
	out := proposal{Predicted: math.NaN(), Bound: math.NaN()}
	var x []float64
	started := time.Now()
	switch m.Name {
	case experiment.MeanValue:
		x, err = baseline.MeanValue(ctx, p, set)
	case experiment.SampleAverage:
		used, effort := baseline.Sample{}, q.Decide.Effort
		if m.Rough {
			effort = experiment.QuickEffort
		}
		x, used, err = baseline.SampleAverage(ctx, p, set, q.Risk, q.Seed, effort)
		if x != nil {
			out.Detail = used.Of(set.Len())
		}
	default:
		var r extensive.Result
		limits := mip.Options{Gap: q.Evaluation.Gap, Time: m.TimeLimit}
		r, err = extensive.Solve(ctx, p, set, extensive.Options{Options: limits, Risk: q.Risk})
		if err == nil {
			x, out.SolveStatus, out.Bound, out.Trace = r.X, r.Status, r.Bound, r.Trace
		}
	}
	out.Seconds = time.Since(started).Seconds()
	if x != nil {
		out.Decisions = [][]float64{x}
	}
	return out.excusing(err)
}

func (at *attempt) askSurrogate(ctx context.Context, q Question, m Method, set *problems.Scenarios) (proposal, error) {
	model, err := at.modelFile(ctx, m.Model)
	if err != nil {
		return proposal{}, err
	}
	out := proposal{Predicted: math.NaN(), Bound: math.NaN()}
	options := decide.Options{
		Best: q.Decide.Best, Risk: q.Risk, Textbook: q.Decide.Textbook, Effort: q.Decide.Effort, Seed: q.Seed,
	}
	if model.Dual != nil {
		// A recipe that lifts the networks' work limit means them to finish, which this search may never do.
		options.Effort = min(options.Effort, maxCertifyEffort)
	}
	if model.Kind().ReadsSets() && !q.Risk.Neutral() {
		options.Risk, out.Detail = risk.Measure{}, "decides for the mean, which is all that it predicts"
	}
	started := time.Now()
	r, err := infer.Decide(ctx, model, set, infer.Options{Options: options})
	out.Seconds, out.SolveStatus = time.Since(started).Seconds(), r.Status
	if err == nil && numeric.Finite(r.Proven) {
		out.Bound = r.Proven
	}
	for _, d := range r.Decisions {
		out.Decisions = append(out.Decisions, d.X)
	}
	if len(r.Decisions) > 0 && options.Risk == q.Risk {
		out.Predicted = r.Decisions[0].Predicted
	}
	return out.excusing(err)
}

// excusing turns one method's refusal, of a model too large for instance, into a
// remark, so that the other methods still answer.
func (p proposal) excusing(err error) (proposal, error) {
	if fault.IsInput(err) {
		p.Detail, p.Refused = err.Error(), true
		return p, nil
	}
	return p, err
}
