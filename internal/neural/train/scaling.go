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

// columnScale standardises one input column as (v − centre) · gain. A constant column
// has no gain, and so no weight in the result.
type columnScale struct{ centre, gain float64 }

func (a columnScale) apply(v float64) float64 { return (v - a.centre) * a.gain }

// scaling standardises inputs and targets, by the training samples alone.
type scaling struct {
	decision, scenario []columnScale
	// The target is mean + deviation · (standardised target). A constant one has a deviation of 0.
	mean, deviation float64
}

func newScaling(d *Data, training []int32) scaling {
	decisionUses, scenarioUses := make([]float64, len(d.Decisions)), make([]float64, len(d.Scenarios))
	var s scaling
	total := d.weightOf(training)
	// Measuring from one of the targets makes a constant target's deviation exactly zero.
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
		s.deviation += d.Samples[i].weight() / total * off * off
	}
	s.deviation = math.Sqrt(s.deviation)
	s.decision, s.scenario = newColumnScales(d.Decisions, decisionUses), newColumnScales(d.Scenarios, scenarioUses)
	return s
}

// newColumnScales standardises the columns of a table whose row i occurs uses[i] times.
func newColumnScales(rows [][]float64, uses []float64) []columnScale {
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
	scales := make([]columnScale, len(columns))
	for j, c := range columns {
		scales[j].centre = c.mean
		span := c.high - c.low
		if span > constantRange*max(1, math.Abs(c.mean)) {
			scales[j].gain = 1 / max(math.Sqrt(c.squares/total), span/widestRange)
		}
	}
	return scales
}

// unit is the size of one standardised unit of the target.
func (s *scaling) unit() float64 {
	if s.deviation == 0 {
		return 1
	}
	return s.deviation
}

// foldInputs rewrites one unit's weights on standardised inputs as weights on
// raw ones, and returns the amount to add to its bias.
func foldInputs(weights []float64, scales []columnScale) (shift float64) {
	for i, a := range scales {
		weights[i] *= a.gain
		shift -= weights[i] * a.centre
	}
	return shift
}
