package simplex

import (
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

const (
	// signTolerance is the reduced cost that counts as 0 where a bound is missing. HiGHS allows the same.
	signTolerance = 1e-7
	// absoluteGap and relativeGap are how far an optimum may lie above its proof.
	absoluteGap, relativeGap = mip.Tolerance / 2, 1e-12
	// cancelled is the size, beside the largest multiplier, of a coefficient in a sum of rows that counts as 0.
	cancelled = 1e-11
)

// proveBound sets Bound by weak duality, which holds for any multipliers and so
// does not depend on the inverse being accurate.
func (s *Solver) proveBound() {
	for j := s.n; j < s.n+s.m; j++ {
		s.proven[j] = s.d[j]
		if s.d[j] > 0 && math.IsInf(s.lower[j], 0) || s.d[j] < 0 && math.IsInf(s.upper[j], 0) {
			s.proven[j] = 0
		}
	}
	s.price(s.proven)
	bound := s.p.Offset
	for j, d := range s.proven {
		at := s.lower[j]
		if d < 0 {
			at = s.upper[j]
		}
		if math.IsInf(at, 0) && math.Abs(d) <= signTolerance {
			at, s.proven[j] = s.x[j], 0
		}
		bound += d * at
	}
	s.Bound = bound
	s.Work += int64(4 * len(s.proven))
}

func (s *Solver) proveOptimal() Status {
	for j, state := range s.state {
		if state == atLower && math.IsInf(s.lower[j], 0) || state == atUpper && math.IsInf(s.upper[j], 0) {
			return Doubtful
		}
	}
	s.proveBound()
	objective := s.p.Objective(s.x)
	if math.Abs(objective-s.Bound) <= absoluteGap+relativeGap*math.Abs(objective) {
		return Optimal
	}
	return Doubtful
}

// proveInfeasible checks that the pivot row, a sum of rows that must come to 0,
// cannot, even if each row is allowed mip.Tolerance.
func (s *Solver) proveInfeasible() Status {
	var least, most, margin, largest float64
	for _, i := range s.support {
		size := math.Abs(s.alpha[s.n+int(i)])
		margin, largest = margin+mip.Tolerance*size, max(largest, size)
	}
	for _, j := range s.touched {
		a, lower, upper := s.alpha[j], s.lower[j], s.upper[j]
		if math.Abs(a) <= cancelled*largest && math.IsInf(upper-lower, 0) {
			continue
		}
		if a < 0 {
			lower, upper = upper, lower
		}
		least, most = least+a*lower, most+a*upper
	}
	if least > margin || most < -margin {
		s.Bound = math.Inf(1)
		return Infeasible
	}
	return Doubtful
}
