package dualmodel

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/neural/train"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// estimateWork bounds the work of finding the duals' estimates for one round of labels.
	estimateWork = 1.5 * work.Second
	// maxValues bounds the network's inputs over one round's samples.
	maxValues = 1_000_000
	// tableScenarios is how many scenarios share a table, since making one costs more than using it.
	tableScenarios = 48
	// heldOut is how many decisions there are to one that is held out of training.
	heldOut = 10
)

// Labelled is some decisions' exact recourse costs on the same scenarios.
type Labelled struct {
	Set       *problems.Scenarios
	Decisions [][]float64
	// Costs has a row for each decision. An entry that is not finite is left out.
	Costs [][]float64
}

// Residuals are samples of what the duals miss. They are plain data.
type Residuals struct {
	train.Data
	// Missed and Size add up the residuals and the objectives.
	Missed float64 `json:"missed"`
	Size   float64 `json:"size"`
}

// Share is the mean residual beside the objective.
func (r *Residuals) Share() float64 {
	if r.Missed == 0 {
		return 0
	}
	return r.Missed / r.Size
}

// Range is the box of the decisions that the network reads.
func (r *Residuals) Range() (lower, upper []float64) {
	lower, upper = slices.Clone(r.Decisions[0]), slices.Clone(r.Decisions[0])
	for _, x := range r.Decisions {
		for j, v := range x {
			lower[j], upper[j] = min(lower[j], v), max(upper[j], v)
		}
	}
	return lower, upper
}

// AddResiduals returns r with samples for as many of the labels as its limits allow.
func (m *Model) AddResiduals(p *problems.Problem, r Residuals, labels []Labelled) (Residuals, error) {
	c, err := m.compile(p)
	if err != nil {
		return r, err
	}
	r.Decisions, r.Scenarios, r.Samples = slices.Clip(r.Decisions), slices.Clip(r.Scenarios), slices.Clip(r.Samples)
	f, spent := newFeatures(p), 0.0
	most := len(r.Samples) + maxValues/(f.count()+f.columns)
	for len(labels) > 0 && spent < estimateWork && len(r.Samples) <= most {
		all, count := &problems.Scenarios{}, 0
		for ; count < len(labels) && all.Len() < tableScenarios; count++ {
			all.Values = append(all.Values, labels[count].Set.Values...)
		}
		all.Probabilities = slices.Repeat([]float64{1 / float64(all.Len())}, all.Len())
		in, table := c.table(all, risk.Measure{})
		estimates, from := make([]float64, all.Len()), 0
		for _, l := range labels[:count] {
			for i, x := range l.Decisions {
				if i == 0 || !slices.Equal(x, l.Decisions[i-1]) {
					scaled := c.scaled.ToScaled(x)
					for place, cost := range in.Costs(scaled, table.Estimate(scaled)) {
						estimates[in.Order[place]] = cost * c.scaled.Cost
					}
				}
				r.add(c, f, x, l.Set, l.Costs[i], estimates[from:])
			}
			from += l.Set.Len()
		}
		labels, spent = labels[count:], spent+table.Work
	}
	return r, nil
}

func (r *Residuals) add(c *compiled, f *features, x []float64, set *problems.Scenarios, costs, estimates []float64) {
	first := c.problem.FirstStageCost(x)
	if mip.Integers(c.problem.Second.Variables) == 0 {
		// What duals miss of linear recourse depends on which were met, and a network that
		// read the decision would only learn noise. So it always reads the same.
		x = c.Anchors[0]
	}
	held := len(r.Decisions)%heldOut == heldOut-1
	for k, xi := range set.Values {
		if math.IsInf(estimates[k], 0) || math.IsInf(costs[k], 0) {
			continue
		}
		missed := max(0, costs[k]-estimates[k])
		r.Samples = append(r.Samples, train.Sample{
			Decision: len(r.Decisions), Scenarios: []int{len(r.Scenarios)}, Target: missed, Validation: held,
		})
		r.Scenarios = append(r.Scenarios, f.of(nil, x, xi, estimates[k]))
		r.Missed += missed
		r.Size += math.Abs(first + costs[k])
	}
	r.Decisions = append(r.Decisions, x)
}

// Calibrate returns the trained network with its output scaled and shifted. The scale, from 0 to 1, is
// that which fits the held-out samples best, so a network that has learnt noise becomes a constant.
// The shift makes its mean right, which is what an expected cost needs.
func (r *Residuals) Calibrate(n *network.Network) *network.Network {
	var predicted, targets, heldPredicted, heldTargets []float64
	for _, s := range r.Samples {
		output := n.Output(r.Decisions[s.Decision], r.Scenarios[s.Scenarios[0]])
		predicted, targets = append(predicted, output), append(targets, s.Target)
		if s.Validation {
			heldPredicted, heldTargets = append(heldPredicted, output), append(heldTargets, s.Target)
		}
	}
	const leastHeld = 8
	scale := 1.0
	if len(heldTargets) >= leastHeld {
		_, scale = stat.LinearRegression(heldPredicted, heldTargets, nil, false)
	}
	if !(scale > 0) {
		scale = 0
	}
	scale = min(scale, 1)
	output := n.Head[1]
	weights := slices.Clone(output.W[0])
	floats.Scale(scale, weights)
	bias := scale*output.B[0] + stat.Mean(targets, nil) - scale*stat.Mean(predicted, nil)
	calibrated := network.Layer{W: [][]float64{weights}, B: []float64{bias}}
	return &network.Network{Kind: n.Kind, Head: []network.Layer{n.Head[0], calibrated}}
}
