package benders

import (
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/work"
)

const (
	// leastFraction keeps a rounded side away from whole numbers, where rounding is unsafe.
	leastFraction = 0.02
	// leastDepth is the distance by which a rounded cut must cut the point off.
	leastDepth = 0.01
	// maxDivisors and maxRoundings bound the divisors tried on a cut, and the cuts tried at a point.
	maxDivisors, maxRoundings = 4, 60
)

// addRoundings derives mixed-integer rounding cuts (Marchand and Wolsey) from the
// feasibility cuts that bind at z. For a cut set's capacity they count the arcs that it needs.
func (s *Search) addRoundings(z []float64) {
	tried := 0
	for _, c := range s.master.active {
		if c.Owner != unowned || c.Rounded || c.Used != s.Cuts.Clock || tried == maxRoundings {
			continue
		}
		tried++
		s.charge(work.Operation * float64(60*maxDivisors*len(c.Cols)))
		best := s.bestRounding(c, z)
		if best != nil {
			s.keep(best, unowned)
		}
	}
}

func (s *Search) bestRounding(c *cut, z []float64) *cut {
	largest := 0.0
	var divisors []float64
	for k, j := range c.Cols {
		if int(j) >= len(s.First.Columns) {
			return nil
		}
		if s.First.Columns[j].Integer {
			largest = max(largest, math.Abs(c.Coefs[k]))
			if !whole(z[j]) && len(divisors) < maxDivisors {
				divisors = append(divisors, math.Abs(c.Coefs[k]))
			}
		}
	}
	if divisors == nil {
		return nil
	}
	var best *cut
	deepest := leastDepth
	for _, divisor := range append(divisors, largest) {
		for _, nearest := range [...]bool{false, true} {
			rounded := s.round(c, z, divisor, nearest)
			if rounded == nil {
				continue
			}
			norm := 0.0
			for _, a := range rounded.Coefs {
				norm += a * a
			}
			depth := -rounded.slack(z) / math.Sqrt(norm)
			if depth > deepest {
				best, deepest = rounded, depth
			}
		}
	}
	return best
}

// round divides a·x ≥ b, measures each column from its lower bound or the bound nearest to z, and rounds:
//
//	Σ (⌊a⌋ + min(1, frac(a)/f))·x + Σ max(a, 0)/f·(continuous x) ≥ ⌈b⌉,   f = frac(b).
func (s *Search) round(c *cut, z []float64, divisor float64, nearest bool) *cut {
	from, signs, side := make([]float64, len(c.Cols)), make([]float64, len(c.Cols)), c.Lower/divisor
	for k, j := range c.Cols {
		column := s.First.Columns[j]
		from[k], signs[k] = column.Lower, 1
		if math.IsInf(column.Lower, 0) || nearest && z[j] > (column.Lower+column.Upper)/2 {
			from[k], signs[k] = column.Upper, -1
		}
		if math.IsInf(from[k], 0) || column.Integer && from[k] != math.Floor(from[k]) {
			return nil
		}
		side -= c.Coefs[k] / divisor * from[k]
	}
	f := side - math.Floor(side)
	if f < leastFraction || f > 1-leastFraction {
		return nil
	}
	rounded := &cut{Lower: math.Ceil(side), Rounded: true}
	for k, j := range c.Cols {
		a := signs[k] * c.Coefs[k] / divisor
		coef := max(a, 0) / f
		if s.First.Columns[j].Integer {
			coef = math.Floor(a) + min(1, (a-math.Floor(a))/f)
		}
		if coef != 0 {
			rounded.Cols, rounded.Coefs = append(rounded.Cols, j), append(rounded.Coefs, signs[k]*coef)
			rounded.Lower += signs[k] * coef * from[k]
		}
	}
	return rounded
}
