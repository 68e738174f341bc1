package certify

import (
	"fmt"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/problems"
)

// Confidence is the level of both statistical intervals.
const Confidence = 0.95

// Certificate is the evidence on one decision. Every number in it is finite: what
// cannot be given is nil, and Notes says why. Gaps and values are never negative,
// in either sense.
type Certificate struct {
	Sense problems.Sense `json:"sense"`
	// Objective is the decision's, on the listed set.
	Objective float64 `json:"objective"`
	// Proof is the best of Bounds, with the gap that it proves on the listed set.
	Proof  *Proof  `json:"proof,omitempty"`
	Bounds []Bound `json:"bounds,omitempty"`
	// StochasticSolution is how much better the optimum is than the mean-value
	// decision. It is nil when that decision is infeasible, and the value infinite.
	StochasticSolution  *Range `json:"value_of_stochastic_solution,omitempty"`
	MeanValueInfeasible bool   `json:"mean_value_infeasible,omitempty"`
	// PerfectInformation is how much better than the optimum foresight would do.
	PerfectInformation *Range `json:"value_of_perfect_information,omitempty"`
	// OutOfSample and Gap are about the problem's distribution.
	OutOfSample *Interval    `json:"out_of_sample,omitempty"`
	Gap         *GapInterval `json:"gap_interval,omitempty"`
	Notes       []string     `json:"notes,omitempty"`
}

// Bound is an objective that no decision can beat on the listed set.
type Bound struct {
	Method Kind    `json:"method"`
	Value  float64 `json:"value"`
	// Groups counts the solves, and Limited those that a limit ended, which weakens the bound.
	Groups  int `json:"groups"`
	Limited int `json:"limited,omitempty"`
}

// Proof says that the decision is within Gap of the optimum.
type Proof struct {
	Method Kind    `json:"method"`
	Bound  float64 `json:"bound"`
	Gap    float64 `json:"gap"`
	// RelativeGap is a share of the decision's objective, and nil when that is 0.
	RelativeGap *float64 `json:"relative_gap,omitempty"`
}

// Range holds a quantity for certain. It is as wide as the solves' gaps leave it.
type Range struct {
	Low  float64 `json:"low"`
	High float64 `json:"high"`
}

// Interval is a confidence interval on the decision's objective.
type Interval struct {
	Estimate   float64 `json:"estimate"`
	Low        float64 `json:"low"`
	High       float64 `json:"high"`
	Confidence float64 `json:"confidence"`
	Samples    int     `json:"samples"`
}

// GapInterval is the confidence interval from 0 to High on the decision's distance
// from the optimum (Mak, Morton and Wood, 1999). Estimate is biased upwards.
type GapInterval struct {
	Estimate float64 `json:"estimate"`
	High     float64 `json:"high"`
	// Relative is High as a share of the decision's estimated objective, and nil when that is 0.
	Relative   *float64 `json:"relative,omitempty"`
	Confidence float64  `json:"confidence"`
	Batches    int      `json:"batches"`
	BatchSize  int      `json:"batch_size"`
}

// In returns the certificate with its objectives in the given sense. A nil
// certificate stays nil.
func (c *Certificate) In(sense problems.Sense) *Certificate {
	if c == nil || c.Sense == sense {
		return c
	}
	d := *c
	d.Sense, d.Objective, d.Bounds = sense, 0-c.Objective, slices.Clone(c.Bounds)
	for i, b := range c.Bounds {
		d.Bounds[i].Value = 0 - b.Value
	}
	if c.Proof != nil {
		proof := *c.Proof
		proof.Bound = 0 - proof.Bound
		d.Proof = &proof
	}
	if c.OutOfSample != nil {
		i := *c.OutOfSample
		i.Estimate, i.Low, i.High = 0-i.Estimate, 0-i.High, 0-i.Low
		d.OutOfSample = &i
	}
	return &d
}

// Statements puts the certificate into sentences, for a terminal or a report.
func (c *Certificate) Statements() []string {
	var lines []string
	say := func(format string, args ...any) { lines = append(lines, fmt.Sprintf(format, args...)) }
	p := c.Proof
	if p != nil && Closed(p.Gap, c.Objective) {
		say("On these scenarios no decision beats %.7g (%s), so this one is optimal.", p.Bound, p.Method)
	} else if p != nil {
		say("On these scenarios no decision beats %.7g (%s), so this one is within %.4g%s of the optimum.", p.Bound,
			p.Method, p.Gap, percent(p.RelativeGap))
	}
	if c.StochasticSolution != nil {
		say("The value of the stochastic solution is %s.", c.StochasticSolution)
	}
	if c.PerfectInformation != nil {
		say("The value of perfect information is %s.", c.PerfectInformation)
	}
	i := c.OutOfSample
	if i != nil {
		say("On the problem's own distribution the objective is %.6g to %.6g, "+
			"with %g%% confidence (%d fresh scenarios).", i.Low, i.High, 100*i.Confidence, i.Samples)
	}
	g := c.Gap
	if g != nil {
		say("On the problem's own distribution the decision is within %.4g%s of the optimum, "+
			"with %g%% confidence (%d fresh batches of %d).",
			g.High, percent(g.Relative), 100*g.Confidence, g.Batches, g.BatchSize)
	}
	return append(lines, c.Notes...)
}

// String gives one number when both ends print alike.
func (r Range) String() string {
	low, high := fmt.Sprintf("%.6g", r.Low), fmt.Sprintf("%.6g", r.High)
	if low == high {
		return low
	}
	return "between " + low + " and " + high
}

func percent(share *float64) string {
	if share == nil {
		return ""
	}
	return fmt.Sprintf(" (%.2f%%)", PercentUp(*share))
}

// Closed reports whether a gap is no more than the rounding of the objective's sum.
func Closed(gap, objective float64) bool {
	const rounding = 1e-12
	return gap <= rounding*math.Abs(objective)
}

// PercentUp gives a bound on a gap as a percentage of two decimals, which is never rounded down.
func PercentUp(share float64) float64 {
	// slack keeps a product's rounding from lifting the figure by a whole digit.
	const slack = 1e-6
	return math.Ceil(1e4*share-slack)/100 + 0
}
