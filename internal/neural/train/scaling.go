package train

import "math"

const (
	// constantRange is the range, relative to a column's size or to one, under
	// which it counts as constant. What is left is a solver's rounding, and
	// dividing by it would give enormous weights.
	constantRange = 1e-9
	// widestRange caps a standardised column's range, so that a value that is
	// seldom seen, such as a facility that is almost never open, is no outlier.
	widestRange = 10
)

// axis standardises one input column as (v − centre) · gain. A constant column
// has no gain, and so no weight in the result.
type axis struct{ centre, gain float64 }

func (a axis) apply(v float64) float64 { return (v - a.centre) * a.gain }

// scaling standardises inputs and targets, by the training samples alone.
type scaling struct {
	decision, scenario []axis
	// The target is mean + spread · (standardised target). A constant one has no spread.
	mean, spread float64
}

func newScaling(d *Data, training []int32) scaling {
	decisionUses, scenarioUses := make([]float64, len(d.Decisions)), make([]float64, len(d.Scenarios))
	var s scaling
	total := d.weightOf(training)
	// Measuring from one of the targets makes a constant target's spread exactly zero.
	origin, shift := d.Samples[training[0]].Target, 0.0
	for _, i := range training {
		sample := &d.Samples[i]
		decisionUses[sample.Decision]++
		for _, k := range sample.Scenarios {
			scenarioUses[k]++
		}
		shift += sample.weight() / total * (sample.Target - origin)
	}
	s.mean = origin + shift
	for _, i := range training {
		off := d.Samples[i].Target - s.mean
		s.spread += d.Samples[i].weight() / total * off * off
	}
	s.spread = math.Sqrt(s.spread)
	s.decision, s.scenario = newAxes(d.Decisions, decisionUses), newAxes(d.Scenarios, scenarioUses)
	return s
}

// newAxes standardises the columns of a table whose row i occurs uses[i] times.
func newAxes(rows [][]float64, uses []float64) []axis {
	type moments struct{ mean, squares, low, high float64 }
	columns, total := make([]moments, len(rows[0])), 0.0
	for j := range columns {
		columns[j].low, columns[j].high = math.Inf(1), math.Inf(-1)
	}
	for i, row := range rows {
		if uses[i] == 0 {
			continue
		}
		total += uses[i]
		share := uses[i] / total
		for j, v := range row {
			c := &columns[j]
			off := v - c.mean
			c.mean += share * off
			c.squares += uses[i] * off * (v - c.mean)
			c.low, c.high = min(c.low, v), max(c.high, v)
		}
	}
	axes := make([]axis, len(columns))
	for j, c := range columns {
		axes[j].centre = c.mean
		if span := c.high - c.low; span > constantRange*max(1, math.Abs(c.mean)) {
			axes[j].gain = 1 / max(math.Sqrt(c.squares/total), span/widestRange)
		}
	}
	return axes
}

// unit is the size of one standardised unit of the target.
func (s *scaling) unit() float64 {
	if s.spread == 0 {
		return 1
	}
	return s.spread
}

// foldInputs rewrites one unit's weights on standardised inputs as weights on
// raw ones, and returns the amount to add to its bias.
func foldInputs(weights []float64, axes []axis) (shift float64) {
	for i, a := range axes {
		weights[i] *= a.gain
		shift -= weights[i] * a.centre
	}
	return shift
}
