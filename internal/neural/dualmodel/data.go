package dualmodel

import (
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/neural/train"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// negligible is the mean residual, beside the objective, that no network is trained for.
	negligible = 5e-4
	// dataWork bounds the work of finding the duals' estimates for the labels.
	dataWork = 3 * work.Second
	// maxValues bounds the features of all samples.
	maxValues = 4_000_000
	// batchScenarios is how many scenarios share a table.
	batchScenarios = 16
)

// Labelled is some decisions' exact recourse costs on the same scenarios.
type Labelled struct {
	Set       *problems.Scenarios
	Decisions [][]float64
	// Costs has a row for each decision. An entry that is not finite is left out.
	Costs [][]float64
}

// Data turns labels, the most relevant first, into samples of what the duals miss.
// It is nil if they miss next to nothing. One in ten decisions is held out.
func (m *Model) Data(p *problems.Problem, labels []Labelled) (*train.Data, error) {
	c, err := m.compile(p)
	if err != nil {
		return nil, err
	}
	const heldOut = 10
	f, d := newFeatures(p), &train.Data{}
	missed, size, spent := 0.0, 0.0, 0.0
	for len(labels) > 0 && spent < dataWork && len(d.Samples)*(f.count()+f.columns) < maxValues {
		// Several draws share a table, since making one costs more than using it.
		all, count := &problems.Scenarios{}, 0
		for ; count < len(labels) && all.Len() < 4*batchScenarios; count++ {
			all.Values = append(all.Values, labels[count].Set.Values...)
		}
		all.Probabilities = slices.Repeat([]float64{1 / float64(all.Len())}, all.Len())
		in, table := c.table(all, risk.Measure{})
		from := 0
		for _, l := range labels[:count] {
			for i, x := range l.Decisions {
				scaled := c.scaled.ToScaled(x)
				for place, estimate := range in.Costs(scaled, table.Estimate(scaled)) {
					k, estimate := in.Order[place]-from, estimate*c.scaled.Cost
					if k < 0 || k >= l.Set.Len() || l.Set.Probabilities[k] == 0 || math.IsInf(estimate, 0) || math.IsInf(l.Costs[i][k], 0) {
						continue
					}
					sample := train.Sample{
						Decision: len(d.Decisions), Scenarios: []int{len(d.Scenarios)}, Target: max(0, l.Costs[i][k]-estimate),
						Weight: l.Set.Probabilities[k] * float64(l.Set.Len()), Validation: len(d.Decisions)%heldOut == heldOut-1,
					}
					d.Samples, d.Scenarios = append(d.Samples, sample), append(d.Scenarios, f.of(nil, x, l.Set.Values[k], estimate))
					missed += sample.Target
					size += math.Abs(p.FirstStageCost(x) + l.Costs[i][k])
				}
				d.Decisions = append(d.Decisions, x)
			}
			from += l.Set.Len()
		}
		labels, spent = labels[count:], spent+table.Work
	}
	if missed <= negligible*size {
		return nil, nil
	}
	return d, nil
}
