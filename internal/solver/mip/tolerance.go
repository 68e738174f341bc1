package mip

import (
	"errors"
	"math"
)

// The tolerances that all solvers share. The absolute ones suit rows and columns of
// a size from about 0.1 to 100,000, which is what scaling a problem brings them to.
const (
	// Tolerance is the absolute slack allowed on rows, bounds, integrality and the
	// gap. It is the usual default of MIP solvers, and optima on a jump of the recourse need it.
	Tolerance = 1e-6
	// Strict replaces Tolerance within a solver whose first answer failed its check.
	Strict = 1e-9
	// Precision is the least relative gap that a search which splits continuous
	// columns can prove. Its bounds close only in the limit.
	Precision = 1e-6
	// SolveError is the share of its own size by which a computed continuous value may be off.
	SolveError = 1e-11
	// SumError is the share of its terms' sizes that a sum of exact terms may lose.
	SumError = 1e-15
	// gapError is the share of an objective by which two solvers' tests of a gap may differ.
	gapError = 1e-9
)

// ErrPrecision says that no answer to a model passed its checks.
var ErrPrecision = errors.New("its numbers are too far apart for double precision")

// WholeBounds rounds an integer column's bounds inwards, to Tolerance. Neither is -0.
func WholeBounds(lower, upper float64) (float64, float64) {
	return 0 - math.Floor(Tolerance-lower), math.Floor(upper + Tolerance)
}

// Enough is the bound that proves objective to be within the relative gap.
func Enough(objective, gap float64) float64 {
	if math.IsInf(objective, 0) {
		return objective
	}
	return objective - max(gap*math.Abs(objective), Tolerance)
}

// Leeway is how far two solvers' values for the same objective may differ.
func Leeway(objective float64) float64 {
	if math.IsInf(objective, 0) {
		return 0
	}
	return Tolerance + gapError*math.Abs(objective)
}

// Closed reports whether bound proves objective optimal to within the relative
// gap, or Precision if that is larger.
func Closed(objective, bound, gap float64) bool {
	return bound >= Enough(objective, max(gap, Precision))
}

// Refutes reports whether a solution's objective lies below a bound by more than tolerances explain.
func Refutes(objective, bound float64) bool { return !Closed(bound, objective+Leeway(objective), 0) }

// Verdict is the status of a search that ended with the given objective and
// bound, perhaps because it was stopped by a limit.
func Verdict(objective, bound, gap float64, stopped Status) Status {
	closed := Closed(objective, bound, gap)
	switch {
	case closed && math.IsInf(objective, 1):
		return Infeasible
	case closed:
		return Optimal
	case stopped == TimeLimit:
		return TimeLimit
	default:
		return WorkLimit
	}
}

// Rounded is z within its bounds, with its integer columns whole.
func (m *Model) Rounded(z []float64) []float64 {
	rounded := make([]float64, len(m.Columns))
	for j, c := range m.Columns {
		v, lower, upper := z[j], c.Lower, c.Upper
		if c.Integer {
			v = math.Round(v)
			lower, upper = WholeBounds(lower, upper)
		}
		rounded[j] = min(max(v, lower), upper) + 0 // adding 0 turns -0 into 0
	}
	return rounded
}

// Miss is how far z, whose integers are whole, lies outside the row r, beyond the
// rounding error of its terms. It is negative inside.
func (m *Model) Miss(r Row, z []float64) float64 {
	slack := 0.0
	for _, t := range r.Terms {
		share := SolveError
		if m.Columns[t.Col].Integer {
			share = SumError
		}
		slack += share * math.Abs(t.Coef*z[t.Col])
	}
	for _, q := range r.Products {
		slack += SolveError * math.Abs(q.Coef*z[q.A]*z[q.B])
	}
	activity := Activity(r, z)
	return max(r.Lower-activity, activity-r.Upper) - slack
}

// Accept rounds z, and reports whether it is then feasible. A point is never judged
// as it stands: an integer that is 1e-7 from zero opens a big-M row for nothing.
func (m *Model) Accept(z []float64) (rounded []float64, ok bool) {
	rounded = m.Rounded(z)
	for j, c := range m.Columns {
		if !(rounded[j] >= c.Lower-Tolerance) {
			return rounded, false // the bounds cross
		}
	}
	for _, r := range m.Rows {
		if !(m.Miss(r, rounded) <= Tolerance) {
			return rounded, false
		}
	}
	return rounded, true
}
