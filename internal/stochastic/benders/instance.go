package benders

import (
	"context"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/dual"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/internal/stochastic/scale"
	"github.com/neur2sp/neur2sp/problems"
)

// Instance is a scaled problem over one scenario set, as searches and oracles take it.
type Instance struct {
	Scaled *scale.Scaled
	Stage  *dual.Stage
	// Set holds the scenarios that can happen, with like ones together. Order has their places in the caller's set.
	Set   *problems.Scenarios
	Order []int
	Risk  risk.Measure
}

// NewInstance prepares the scaled problem, whose second stage is compiled as stage, for a set.
func NewInstance(scaled *scale.Scaled, stage *dual.Stage, set *problems.Scenarios, measure risk.Measure) *Instance {
	in := &Instance{Scaled: scaled, Stage: stage, Set: &problems.Scenarios{}, Risk: measure}
	for k, p := range set.Probabilities {
		if p > 0 {
			in.Order = append(in.Order, k)
		}
	}
	// Scenarios that differ only in their costs share a feasible basis, so costs sort last.
	var keys, costs []int
	for i, parameter := range scaled.Problem.Random {
		if len(parameter.Entries) > 0 && parameter.Entries[0].Target == problems.Cost {
			costs = append(costs, i)
		} else {
			keys = append(keys, i)
		}
	}
	keys = append(keys, costs...)
	slices.SortStableFunc(in.Order, func(a, b int) int {
		for _, i := range keys {
			difference := set.Values[a][i] - set.Values[b][i]
			if difference != 0 {
				return int(math.Copysign(1, difference))
			}
		}
		return 0
	})
	for _, k := range in.Order {
		in.Set.Values = append(in.Set.Values, set.Values[k])
		in.Set.Probabilities = append(in.Set.Probabilities, set.Probabilities[k])
	}
	return in
}

// Problem describes the instance to a search. The region, in the problem's own units, gives only the scale.
func (in *Instance) Problem(r region.Region) Problem {
	p := in.Scaled.Problem
	widths := make([]float64, len(p.First.Variables))
	for j, v := range p.First.Variables {
		widths[j] = v.Upper - v.Lower
		if j < len(r.Lower) && r.Upper[j] > r.Lower[j] {
			widths[j] = (r.Upper[j] - r.Lower[j]) / in.Scaled.Columns[j]
		}
		if math.IsInf(widths[j], 1) {
			widths[j] = 1
		}
	}
	return Problem{
		First: mip.FirstStage(p), Linking: in.Stage.Linking(), Widths: widths, Probabilities: in.Set.Probabilities,
		Blocks: in.Stage.Blocks(), Risk: in.Risk, Convex: mip.Integers(p.Second.Variables) == 0,
	}
}

// Costs is each scenario's recourse cost at x by its cuts: +Inf where x breaks a ray.
func (in *Instance) Costs(x []float64, cuts []dual.Cut) []float64 {
	costs, blocks := make([]float64, in.Set.Len()), in.Stage.Blocks()
	for i := range cuts {
		k := i / blocks
		if cuts[i].Ray {
			costs[k] = math.Inf(1)
		} else if !math.IsInf(costs[k], 1) {
			costs[k] += cuts[i].At(x)
		}
	}
	return costs
}

// Objective adds the first stage's cost at x to the risk measure of the recourse costs.
func (in *Instance) Objective(x, costs []float64) float64 {
	for _, extreme := range [...]float64{math.Inf(1), math.Inf(-1)} {
		if slices.Contains(costs, extreme) {
			return extreme
		}
	}
	return in.Scaled.Problem.FirstStageCost(x) + in.Risk.Of(costs, in.Set.Probabilities)
}

// Measure is the work of one relaxed and of one exact second stage at x, from the first few
// scenarios. It stops early if they are expensive. With linear recourse the two are the same.
func (in *Instance) Measure(ctx context.Context, x []float64) (relaxed, exact float64, err error) {
	const most, mostExact, enough = 24, 4, 0.3 * work.Second
	solver := in.Stage.NewSolver()
	defer solver.Close()
	count, cold := 0, 0.0
	for ; count < min(most, in.Set.Len()) && solver.Work < enough; count++ {
		for block := range in.Stage.Blocks() {
			if _, err := solver.Solve(ctx, block, x, in.Set.Values[count]); err != nil {
				return 0, 0, err
			}
		}
		if count == 0 {
			cold = solver.Work
		}
	}
	relaxed = max(1, cold)
	if count > 1 {
		relaxed = max(1, (solver.Work-cold)/float64(count-1))
	}
	if mip.Integers(in.Scaled.Problem.Second.Variables) == 0 {
		return relaxed, relaxed, nil
	}
	if cold >= enough {
		// One exact solve of such a program could take minutes.
		const premium = 30
		return relaxed, premium * relaxed, nil
	}
	for count = 0; count < min(mostExact, in.Set.Len()) && exact < enough; count++ {
		outcomes, err := evaluate.Range(ctx, in.Scaled.Problem, x, in.Set.Values[count:count+1], evaluate.Accuracy())
		if err != nil {
			return 0, 0, err
		}
		exact += float64(outcomes[0].Work)
	}
	return relaxed, exact / float64(count), nil
}
