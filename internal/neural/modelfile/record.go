package modelfile

import (
	"fmt"
	"math"
)

// A model is poor if its decisions are more than poorGap from the best found, and its
// predictions are if they are more than poorPrediction from the truth.
const poorGap, poorPrediction = 0.02, 0.05

// Record is how a model did on scenario sets that were held back from its training.
type Record struct {
	// Sets counts them, and Scenarios is the size of each.
	Sets      int `json:"sets"`
	Scenarios int `json:"scenarios"`
	// InSample says that they were drawn from the listed scenarios that the model learnt from.
	InSample bool `json:"in_sample"`
	// Failed counts the sets that had a feasible decision, and for which the model gave none.
	Failed int `json:"failed"`
	// Measured counts the others that had one. On those, Gap and WorstGap are the mean and the
	// largest distance of its true objective from the best that any method found, as fractions.
	Measured int     `json:"measured"`
	Gap      float64 `json:"gap"`
	WorstGap float64 `json:"worst_gap"`
	// OpenGap is the mean distance from that best down to a proven bound. A set with no bound counts as 0.
	OpenGap float64 `json:"open_gap,omitempty"`
	// PredictionError is the mean distance of its prediction from its decision's true objective, as a fraction.
	PredictionError float64 `json:"prediction_error"`
	// Problem is "infeasible" or "unbounded" if the problem proved so on one of the sets.
	Problem string `json:"problem,omitempty"`
}

// sets words what the record was measured on.
func (r *Record) sets() string {
	kind := "held-back"
	if r.InSample {
		kind = "in-sample"
	}
	if r.Sets == 1 {
		return fmt.Sprintf("1 %s set of %d scenarios", kind, r.Scenarios)
	}
	return fmt.Sprintf("%d %s sets of %d scenarios", r.Sets, kind, r.Scenarios)
}

// String gives the record in a line.
func (r *Record) String() string {
	if r.Measured == 0 {
		return "no feasible decision on " + r.sets()
	}
	text := fmt.Sprintf("%.2f%% from the best decision found (at worst %.2f%%), predictions %.1f%% off, on %s",
		100*r.Gap, 100*r.WorstGap, 100*r.PredictionError, r.sets())
	return text + r.Caveat()
}

// Caveat is a clause to follow the record's gap, if the best that it is measured from may be far from optimal.
func (r *Record) Caveat() string {
	if r.OpenGap <= poorGap {
		return ""
	}
	return fmt.Sprintf("; that best is proven only within %.0f%% of the optimum", math.Ceil(100*r.OpenGap))
}

// Warnings gives the record's reasons to distrust the model of that name.
func (r *Record) Warnings(name string) []string {
	const cure = "; check its decisions with solve --verify"
	var warnings []string
	warn := func(format string, values ...any) { warnings = append(warnings, fmt.Sprintf(format, values...)) }
	if r.Problem != "" {
		warn("the problem proved %s on training scenarios, so %s may mean nothing", r.Problem, name)
	}
	if r.Failed > 0 {
		warn("%s gave no feasible decision on %d of %s%s", name, r.Failed, r.sets(), cure)
	}
	if r.Measured == 0 && warnings == nil {
		warn("%s could not be tested, since no method found a feasible decision on %s", name, r.sets())
	}
	if r.Gap > poorGap {
		warn("%s has a poor record: its decisions were %.1f%% from the best found on %s%s",
			name, 100*r.Gap, r.sets(), cure)
	} else if r.PredictionError > poorPrediction {
		warn("the predictions of %s were %.1f%% off on %s", name, 100*r.PredictionError, r.sets())
	}
	return warnings
}
