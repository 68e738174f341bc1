package dualmodel

import (
	"context"
	"math/rand/v2"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/benders"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

// Measure sets RelaxedWork and ExactWork from a few solves at one decision of the region.
func (m *Model) Measure(ctx context.Context, p *problems.Problem, r region.Region, set *problems.Scenarios) error {
	c, err := m.compile(p)
	if err != nil {
		return err
	}
	decisions := r.Anchors
	if len(decisions) == 0 {
		decisions, err = r.Sample(ctx, p, rand.New(rand.NewPCG(0, 0)), 1)
		if err != nil {
			return err
		}
	}
	in := benders.NewInstance(c.scaled, c.stage, set, risk.Measure{})
	m.RelaxedWork, m.ExactWork, err = in.Measure(ctx, c.scaled.ToScaled(decisions[0]))
	return err
}

// Near returns up to count feasible decisions that a few moves lead to from x. A
// continuous column moves by about reach of its range in the region.
func (m *Model) Near(
	p *problems.Problem, r region.Region, rng *rand.Rand, x []float64, count int, reach float64,
) ([][]float64, error) {
	c, err := m.compile(p)
	if err != nil {
		return nil, err
	}
	problem := (&benders.Instance{Scaled: c.scaled, Stage: c.stage, Set: &problems.Scenarios{}}).Problem(r)
	moves := 3
	if mip.Integers(p.First.Variables) == 0 {
		moves = min(len(x), 16)
	}
	decisions := problem.Near(rng, c.scaled.ToScaled(x), count, moves, reach/2)
	for i, near := range decisions {
		decisions[i] = c.scaled.FromScaled(near)
	}
	return decisions, nil
}
