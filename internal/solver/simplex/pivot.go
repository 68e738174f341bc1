package simplex

import "math"

// pivotAgreement is how far a pivot computed by row and by column may differ, relatively.
const pivotAgreement = 1e-6

// candidate is a variable that could enter the basis.
type candidate struct {
	// size is that of its pivot, and room that of its reduced cost.
	size, room float64
	j          int32
}

// leavingRow finds the steepest edge: the row whose variable is furthest out of
// bounds, by excess, for its norm. It returns -1 if none is out.
func (s *Solver) leavingRow() (r int, excess float64) {
	r = -1
	best := 0.0
	for i, j := range s.basic {
		out := s.x[j] - s.upper[j]
		if out <= primalTolerance {
			out = s.x[j] - s.lower[j]
			if out >= -primalTolerance {
				continue
			}
		}
		if out*out > best*s.weight[i] {
			r, excess, best = i, out, out*out/s.weight[i]
		}
	}
	s.Work += int64(5 * s.m)
	return r, excess
}

func (s *Solver) computePivotRow(r int) {
	alpha, marked, touched := s.alpha, s.marked, s.touched
	for _, j := range touched {
		alpha[j], marked[j] = 0, false
	}
	touched = touched[:0]
	s.findSupport(r)
	row := s.inverseRow(r)
	for _, i := range s.support {
		v := row[i]
		cols, coefs := s.p.Row(int(i))
		for k, j := range cols {
			if !marked[j] {
				marked[j], touched = true, append(touched, j)
			}
			alpha[j] += v * coefs[k]
		}
		alpha[s.n+int(i)], touched = -v, append(touched, int32(s.n)+i)
	}
	s.touched = touched
	s.Work += int64(14 * len(touched))
}

// enteringColumn is Harris's ratio test with long steps: it flips to their other
// bound the variables that cannot take up the excess. It returns -1 if all
// together cannot.
func (s *Solver) enteringColumn(excess float64) int32 {
	candidates, sign := s.candidates[:0], math.Copysign(1, excess)
	for _, j := range s.touched {
		direction := float64(s.state[j])
		if s.state[j] == loose {
			direction = math.Copysign(1, sign*s.alpha[j])
		}
		size := sign * direction * s.alpha[j]
		if size > pivotTolerance {
			candidates = append(candidates, candidate{size, direction * s.d[j], j})
		}
	}
	s.candidates = candidates
	left := math.Abs(excess)
	for passed := 0; passed < len(candidates); {
		step := math.Inf(1)
		for _, c := range candidates[passed:] {
			room := max(c.room, 0) + dualTolerance
			if room < step*c.size {
				step = room / c.size
			}
		}
		best, tied := candidate{j: -1}, passed
		for k := passed; k < len(candidates); k++ {
			c := candidates[k]
			if c.room <= step*c.size+noise*math.Abs(c.room) {
				left -= c.size * (s.upper[c.j] - s.lower[c.j])
				if c.size > best.size {
					best = c
				}
				candidates[k], candidates[tied] = candidates[tied], c
				tied++
			}
		}
		s.Work += int64(4 * (len(candidates) - passed))
		if left <= primalTolerance || best.j < 0 {
			s.flip(candidates[:passed])
			return best.j
		}
		passed = tied
	}
	return -1
}

func (s *Solver) flip(passed []candidate) {
	if len(passed) == 0 {
		return
	}
	clear(s.sum)
	for _, c := range passed {
		to := s.upper[c.j]
		if s.state[c.j] == atUpper {
			to = s.lower[c.j]
		}
		s.addColumn(c.j, to-s.x[c.j])
		s.objective += s.d[c.j] * (to - s.x[c.j])
		s.x[c.j], s.state[c.j] = to, -s.state[c.j]
	}
	s.shiftBasics()
}

// pivot exchanges row r's variable, which goes to its upper or lower bound, for
// q. It returns false if the inverse can no longer be trusted.
func (s *Solver) pivot(r int, q int32, toUpper bool) bool {
	s.computeColumn(q)
	if !(math.Abs(s.column[r]-s.alpha[q]) <= pivotAgreement*math.Abs(s.alpha[q])) {
		return false
	}
	out := s.basic[r]
	state, bound := atLower, s.lower[out]
	if toUpper {
		state, bound = atUpper, s.upper[out]
	}
	if s.lower[out] == s.upper[out] {
		state = held
	}
	step := (s.x[out] - bound) / s.column[r]
	for i, j := range s.basic {
		s.x[j] -= step * s.column[i]
	}
	s.x[q] += step
	s.objective += step * s.d[q]
	dualStep := s.d[q] / s.alpha[q]
	if dualStep != 0 {
		for _, j := range s.touched {
			s.d[j] -= dualStep * s.alpha[j]
		}
	}
	s.x[out], s.state[out], s.d[out], s.d[q] = bound, state, -dualStep, 0
	s.exchange(r, q)
	return true
}
