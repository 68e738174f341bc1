package dualmodel

import (
	"context"
	"slices"

	"github.com/neur2sp/neur2sp/internal/stochastic/benders"
	"github.com/neur2sp/neur2sp/internal/stochastic/dual"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

// Predict estimates the objective of x. It is +Inf if a ray shows that x has no recourse,
// and -Inf if no dual fits some scenario.
func (m *Model) Predict(
	p *problems.Problem, x []float64, set *problems.Scenarios, measure risk.Measure,
) (float64, error) {
	c, err := m.compile(p)
	if err != nil {
		return 0, err
	}
	return c.newOracle(set, measure).predict(c.scaled.ToScaled(x)) * c.scaled.Cost, nil
}

// oracle answers a search from the model alone, in scaled units.
type oracle struct {
	*compiled
	in       *benders.Instance
	table    *dual.Table
	features *features
}

func (c *compiled) newOracle(set *problems.Scenarios, measure risk.Measure) *oracle {
	o := &oracle{compiled: c, features: newFeatures(c.problem)}
	o.in, o.table = c.table(set, measure)
	return o
}

// Answer implements [benders.Oracle]. The network adds to a decision's value, and never to its bound.
func (o *oracle) Answer(_ context.Context, q benders.Query) (benders.Answer, error) {
	o.table.Work = 0
	a := benders.Answer{Cuts: o.table.Estimate(q.X), Tight: true}
	a.Work = o.table.Work
	if !q.Exact {
		return a, nil
	}
	costs := o.in.Costs(q.X, a.Cuts)
	a.Bound = o.in.Objective(q.X, costs)
	a.Work += o.correct(q.X, costs)
	a.Value = max(a.Bound, o.in.Objective(q.X, costs))
	return a, nil
}

func (o *oracle) predict(x []float64) float64 {
	costs := o.in.Costs(x, o.table.Estimate(x))
	bound := o.in.Objective(x, costs)
	o.correct(x, costs)
	return max(bound, o.in.Objective(x, costs))
}

// correct adds the residual to each scenario's cost, and returns its work.
func (o *oracle) correct(x, costs []float64) float64 {
	if o.Residual == nil {
		return 0
	}
	own := slices.Clone(costs)
	for k := range own {
		own[k] *= o.scaled.Cost
	}
	work := o.features.add(o.Model, o.scaled.FromScaled(x), o.in.Set, own)
	for k := range own {
		costs[k] = own[k] / o.scaled.Cost
	}
	return work
}
