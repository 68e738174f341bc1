package simplex

import (
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/sparse"
)

// leastWeight keeps the drift of a running norm from making it vanish.
const leastWeight = 1e-12

func (s *Solver) inverseRow(i int) []float64 { return s.inverse[i*s.m : (i+1)*s.m] }

func (s *Solver) slackBasis() {
	s.inverse, s.pivots = sparse.Zeroed(s.inverse, s.m*s.m), 0
	for j := range s.n {
		s.row[j] = -1
	}
	for i := range s.m {
		s.basic[i], s.row[s.n+i], s.state[s.n+i] = int32(s.n+i), int32(i), held
		s.inverse[i*s.m+i], s.weight[i] = -1, 1
	}
}

// refresh rebuilds the inverse by bringing the basic columns in one at a time.
// A column that has become dependent stays out.
func (s *Solver) refresh() {
	wanted := slices.Clone(s.basic)
	stays := make([]bool, s.m)
	for i := range stays {
		stays[i] = s.row[s.n+i] >= 0
	}
	s.slackBasis()
	for _, j := range wanted {
		if int(j) >= s.n {
			continue
		}
		s.computeColumn(j)
		r, largest := -1, pivotTolerance
		for i, w := range s.column {
			if !stays[i] && math.Abs(w) > largest {
				r, largest = i, math.Abs(w)
			}
		}
		if r >= 0 {
			stays[r] = true
			s.findSupport(r)
			s.exchange(r, j)
		}
	}
	s.pivots = 0
	s.computeDuals()
}

// computeDuals sets the reduced costs from the inverse.
func (s *Solver) computeDuals() {
	duals := s.d[s.n:]
	clear(duals)
	for i, j := range s.basic {
		if int(j) < s.n && s.p.Cost[j] != 0 {
			for k, v := range s.inverseRow(i) {
				duals[k] += s.p.Cost[j] * v
			}
			s.Work += int64(s.m)
		}
	}
	s.price(s.d)
	for _, j := range s.basic {
		s.d[j] = 0
	}
}

// price sets the columns' part of d to the reduced costs under its rows' part.
func (s *Solver) price(d []float64) {
	copy(d, s.p.Cost)
	for i, dual := range d[s.n:] {
		if dual != 0 {
			cols, coefs := s.p.Row(i)
			for k, j := range cols {
				d[j] -= dual * coefs[k]
			}
			s.Work += int64(len(cols))
		}
	}
}

// computeColumn sets column to variable j's column in terms of the basis.
func (s *Solver) computeColumn(j int32) {
	clear(s.column)
	for k := s.start[j]; k < s.start[j+1]; k++ {
		at, v := int(s.index[k]), s.value[k]
		for i := range s.column {
			s.column[i] += v * s.inverse[at]
			at += s.m
		}
	}
	s.Work += int64(s.m) * int64(2+s.start[j+1]-s.start[j])
}

// addColumn adds step times variable j's column to sum.
func (s *Solver) addColumn(j int32, step float64) {
	for k := s.start[j]; k < s.start[j+1]; k++ {
		s.sum[s.index[k]] += step * s.value[k]
	}
}

// shiftBasics moves the basic variables so that they make up for sum.
func (s *Solver) shiftBasics() {
	clear(s.column)
	for at, v := range s.sum {
		if v != 0 {
			for i := range s.column {
				s.column[i] += v * s.inverse[i*s.m+at]
			}
			s.Work += int64(s.m)
		}
	}
	for i, j := range s.basic {
		s.x[j] -= s.column[i]
	}
}

func (s *Solver) findSupport(r int) {
	s.support = s.support[:0]
	row := s.inverseRow(r)
	for k, v := range row {
		if v == 0 {
			continue
		}
		if math.Abs(v) > noise {
			s.support = append(s.support, int32(k))
		} else {
			row[k] = 0
		}
	}
}

// exchange makes q the basic variable of row r. It needs q's column and r's support.
func (s *Solver) exchange(r int, q int32) {
	pivotRow, scale, norm := s.inverseRow(r), 1/s.column[r], 0.0
	for _, k := range s.support {
		pivotRow[k] *= scale
		norm += pivotRow[k] * pivotRow[k]
	}
	s.weight[r] = max(norm, leastWeight)
	for i, w := range s.column {
		if i == r || math.Abs(w) <= noise {
			continue
		}
		row, dot := s.inverseRow(i), 0.0
		for _, k := range s.support {
			dot += row[k] * pivotRow[k]
			row[k] -= w * pivotRow[k]
		}
		s.weight[i] = max(s.weight[i]-2*w*dot+w*w*norm, leastWeight)
		s.Work += int64(4 + 3*len(s.support)/2)
	}
	s.row[s.basic[r]], s.row[q], s.basic[r], s.state[q] = -1, int32(r), q, held
	s.pivots++
}
