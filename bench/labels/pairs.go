package main

import (
	"context"
	"errors"
	"math/rand/v2"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/baseline"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// maxPairs is the most solves in one row of the table.
	maxPairs = 2000
	// A near-optimal decision is chosen on searchScenarios scenarios, by a small
	// extensive form at searchEffort and at most searchFlips changes of one bit.
	searchScenarios, searchEffort, searchFlips = 24, 0.1, 2
)

// pair is a decision and a scenario.
type pair struct{ x, xi []float64 }

// kinds lists the two workloads: the first round of labels, and the later ones with evaluation.
var kinds = []struct {
	name string
	draw func(context.Context, *problems.Problem) ([]pair, error)
}{{"random", randomPairs}, {"near-optimal", goodPairs}}

// randomPairs gives each scenario a decision of its own.
func randomPairs(ctx context.Context, p *problems.Problem) ([]pair, error) {
	rng := rand.New(rand.NewPCG(1, 1))
	r, err := region.Find(ctx, p, rng)
	if err != nil {
		return nil, err
	}
	decisions, err := r.Sample(ctx, p, rng, maxPairs)
	if err != nil {
		return nil, err
	}
	pairs := make([]pair, len(decisions))
	for k, xi := range p.Sample(rng, len(pairs)).Values {
		pairs[k] = pair{decisions[k], xi}
	}
	return pairs, nil
}

// goodPairs has one good decision in every scenario.
func goodPairs(ctx context.Context, p *problems.Problem) ([]pair, error) {
	rng := rand.New(rand.NewPCG(1, 2))
	set := p.Sample(rng, searchScenarios)
	x, _, err := baseline.SampleAverage(ctx, p, set, risk.Measure{}, 1, searchEffort)
	if err != nil {
		return nil, err
	}
	if x == nil {
		return nil, errors.New("the small extensive form gave no decision")
	}
	for range searchFlips {
		j, err := bestFlip(ctx, p, x, set)
		if err != nil {
			return nil, err
		}
		if j < 0 {
			break
		}
		x[j] = 1 - x[j]
	}
	pairs := make([]pair, maxPairs)
	for k, xi := range p.Sample(rng, maxPairs).Values {
		pairs[k] = pair{x, xi}
	}
	return pairs, nil
}

// bestFlip returns the binary variable whose change lowers the cost of x most, or -1.
func bestFlip(ctx context.Context, p *problems.Problem, x []float64, set *problems.Scenarios) (int, error) {
	cost := func() (float64, error) {
		outcomes, err := evaluate.Range(ctx, p, x, set.Values, recourse.Options{Gap: 5 * defaultGap, Nodes: 1})
		sum := p.FirstStageCost(x)
		for k, o := range outcomes {
			sum += set.Probabilities[k] * o.Value
		}
		return sum, err
	}
	best, first := -1, mip.FirstStage(p)
	least, err := cost()
	for j, v := range p.First.Variables {
		if err != nil || v.Type() != "binary" {
			continue
		}
		x[j] = 1 - x[j]
		if first.Violation(x) <= mip.Tolerance {
			var c float64
			if c, err = cost(); c < least {
				best, least = j, c
			}
		}
		x[j] = 1 - x[j]
	}
	return best, err
}
