package label

import (
	"context"
	"math"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/problems"
)

// maxCutsPerShard bounds the time spent on explaining infeasible labels.
const maxCutsPerShard = 20

// Label is the recourse cost of one decision in one scenario.
type Label struct {
	// Value is +Inf when the recourse is infeasible, and -Inf when it is
	// unbounded or nothing is known.
	Value float64 `json:"v"`
	// AtLeast says that Value is only a lower bound.
	AtLeast bool `json:"b,omitempty"`
}

// Shard holds the labels of consecutive groups.
type Shard struct {
	Labels [][]Label `json:"labels"`
	// Cuts exclude decisions whose recourse was infeasible.
	Cuts []mip.Row `json:"cuts,omitempty"`
	Work int64     `json:"work"`
	// TimedOut counts solves that hit the wall-clock limit. They alone may differ
	// between two runs of a seed.
	TimedOut int `json:"timed_out,omitempty"`
	// Refused counts solves that failed on the problem's numbers, and so have no label.
	Refused int `json:"refused,omitempty"`
}

// Append adds the shard that follows s.
func (s *Shard) Append(next Shard) {
	s.Labels = append(s.Labels, next.Labels...)
	s.Cuts = append(s.Cuts, next.Cuts...)
	s.Work += next.Work
	s.TimedOut += next.TimedOut
	s.Refused += next.Refused
}

// Solve labels shard i of the plan for the minimised problem p.
func (plan *Plan) Solve(ctx context.Context, p *problems.Problem, i int) (Shard, error) {
	solver, err := recourse.New(p)
	if err != nil {
		return Shard{}, err
	}
	defer solver.Close()

	var shard Shard
	var set *problems.Scenarios
	var drawn Draw
	for _, g := range plan.Shard(i) {
		if set == nil || g.Draw != drawn {
			set = g.Draw.scenarios(p, plan.Seed)
			drawn = g.Draw
		}
		options := plan.Accuracy.Options()
		cutoff := plan.Cutoff - p.FirstStageCost(g.X)
		if g.Use != ForJudging && !math.IsInf(cutoff, 1) {
			options.Cutoff = &cutoff
		}
		if err := shard.solveGroup(ctx, solver, g, set, options); err != nil {
			return Shard{}, err
		}
	}
	return shard, nil
}

func (s *Shard) solveGroup(
	ctx context.Context, solver *recourse.Solver, g Group, set *problems.Scenarios, o recourse.Options,
) error {
	labels := make([]Label, set.Len())
	// The paper's protocol has no feasibility cuts; ours takes one from a group.
	explain := g.Use == ForAll || g.Use == ForJudging
	for k, xi := range set.Values {
		outcome, err := solver.Solve(ctx, g.X, xi, o)
		if fault.IsInput(err) {
			labels[k] = Label{Value: math.Inf(-1)}
			s.Refused++
			continue
		}
		if err != nil {
			return err
		}
		labels[k] = labelOf(outcome)
		s.Work += outcome.Work
		if outcome.Status == mip.TimeLimit {
			s.TimedOut++
		}
		if outcome.Status == mip.Infeasible && explain && set.Probabilities[k] > 0 && len(s.Cuts) < maxCutsPerShard {
			explain = false
			conflict, err := solver.Explain(ctx, g.X, xi)
			if err != nil && !fault.IsInput(err) {
				return err
			}
			if conflict.Cut != nil {
				s.Cuts = append(s.Cuts, *conflict.Cut)
			}
		}
	}
	s.Labels = append(s.Labels, labels)
	return nil
}

func labelOf(o recourse.Outcome) Label {
	switch {
	case o.Status == mip.Infeasible:
		return Label{Value: math.Inf(1), AtLeast: true}
	case o.Status == mip.Unbounded:
		return Label{Value: math.Inf(-1)}
	case o.Status == recourse.CutOff || math.IsInf(o.Value, 1):
		return Label{Value: o.Bound, AtLeast: true}
	default:
		return Label{Value: o.Value}
	}
}
