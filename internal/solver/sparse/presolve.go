package sparse

import (
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

const (
	// maxPasses ends the slow creep of bounds that two rows can keep up between them.
	maxPasses = 6
	// maxImplied is the largest bound worth giving to an integer column.
	maxImplied = 1e9
)

// The directions in which rows keep a column from moving.
const (
	lockDown uint8 = 1 << iota
	lockUp
)

// Presolver removes what is already decided from a program: singleton and
// redundant rows, fixed columns, and columns that no row keeps from their
// cheaper bound. The zero value is ready to use.
//
// It runs for every second stage, so it propagates on the flat arrays in the same pass
// as its other rules. BenchmarkPresolve shows what package domain would cost instead.
type Presolver struct {
	// Reduced has the same optimum as the program last given to Reduce.
	Reduced Program

	lower, upper []float64
	locks        []uint8
	dropped      []bool
	// place is a column's index in Reduced, or -1.
	place []int32
}

// Reduce fills in Reduced. It returns false if it proves p infeasible.
func (s *Presolver) Reduce(p *Program) bool {
	s.lower, s.upper = append(s.lower[:0], p.Lower...), append(s.upper[:0], p.Upper...)
	s.dropped = Zeroed(s.dropped, p.Rows())
	for j, lower := range s.lower {
		if lower > s.upper[j]+mip.Tolerance {
			return false
		}
		s.upper[j] = max(lower, s.upper[j])
	}
	for pass, changed := 0, true; changed && pass < maxPasses; pass++ {
		changed = false
		s.locks = Zeroed(s.locks, p.Columns())
		for i, dropped := range s.dropped {
			if dropped {
				continue
			}
			tightened, feasible := s.propagate(p, i)
			if !feasible {
				return false
			}
			changed = changed || tightened
		}
		changed = s.fixUnlocked(p) || changed
	}
	return s.build(p)
}

// propagate drops row i or tightens its columns' bounds, and notes its locks.
func (s *Presolver) propagate(p *Program, i int) (tightened, feasible bool) {
	cols, coefs := p.Row(i)
	var fixed, least, most, widest float64
	free, last := 0, 0
	for k, j := range cols {
		a, lower, upper := coefs[k], s.lower[j], s.upper[j]
		if lower == upper {
			fixed += a * lower
			continue
		} else if a == 0 {
			continue
		} else if a < 0 {
			lower, upper = upper, lower
		}
		free, last = free+1, k
		least += a * lower
		most += a * upper
		width := a * (upper - lower)
		if width > widest && p.Integer[j] {
			widest = width
		}
	}
	low, high := p.RowLower[i]-fixed, p.RowUpper[i]-fixed
	slack := mip.Tolerance + mip.SumError*math.Abs(fixed)
	switch {
	case least > high+slack || most < low-slack || low > high+slack:
		return false, false
	case free == 0 || least >= low && most <= high:
		s.dropped[i] = true
		return false, true
	case free == 1:
		j := cols[last]
		s.dropped[i] = true
		s.lower[j], s.upper[j], feasible = Tighten(s.lower[j], s.upper[j], p.Integer[j], coefs[last], low, high)
		return true, feasible
	}
	above, below := high-least+slack, most-low+slack
	if widest > above || widest > below {
		for k, j := range cols {
			a := coefs[k]
			if p.Integer[j] && a != 0 && s.lower[j] < s.upper[j] {
				rise, fall := above/a, below/a
				if a < 0 {
					rise, fall = -fall, -rise
				}
				lower, upper := s.upper[j]-math.Floor(fall), s.lower[j]+math.Floor(rise)
				if lower > s.lower[j] && lower > -maxImplied {
					s.lower[j], tightened = lower, true
				}
				if upper < s.upper[j] && upper < maxImplied {
					s.upper[j], tightened = upper, true
				}
				if s.lower[j] > s.upper[j] {
					return false, false
				}
			}
		}
	}
	var positive, negative uint8
	if least < low {
		positive, negative = lockDown, lockUp
	}
	if most > high {
		positive, negative = positive|lockUp, negative|lockDown
	}
	for k, j := range cols {
		if coefs[k] > 0 {
			s.locks[j] |= positive
		} else if coefs[k] < 0 {
			s.locks[j] |= negative
		}
	}
	return tightened, true
}

// Tighten narrows the bounds of a column y by the row low ≤ a·y ≤ high, where a
// is not 0. It reports whether any y is left, to mip.Tolerance.
func Tighten(lower, upper float64, integer bool, a, low, high float64) (newLower, newUpper float64, feasible bool) {
	if a < 0 {
		a, low, high = -a, -high, -low
	}
	if integer {
		low, high = 0-math.Floor((mip.Tolerance-low)/a), math.Floor((high+mip.Tolerance)/a)
		lower, upper = max(lower, low), min(upper, high)
		return lower, upper, lower <= upper
	}
	newLower, newUpper = max(lower, low/a), min(upper, high/a)
	if newLower <= newUpper {
		return newLower, newUpper, true
	}
	y := min(newLower, upper)
	return y, y, y >= lower && a*y >= low-mip.Tolerance && a*y <= high+mip.Tolerance
}

func (s *Presolver) fixUnlocked(p *Program) (changed bool) {
	for j, locks := range s.locks {
		switch {
		case locks == lockDown|lockUp || s.lower[j] == s.upper[j]:
		case locks&lockDown == 0 && p.Cost[j] >= 0 && !math.IsInf(s.lower[j], 0):
			s.upper[j], changed = s.lower[j], changed || locks != 0
		case locks&lockUp == 0 && p.Cost[j] <= 0 && !math.IsInf(s.upper[j], 0):
			s.lower[j], changed = s.upper[j], changed || locks != 0
		}
	}
	return changed
}

// build writes Reduced, and rounds the sides of rows that take only whole values.
func (s *Presolver) build(p *Program) (feasible bool) {
	r := &s.Reduced
	r.Reset()
	r.Offset = p.Offset
	s.place = Zeroed(s.place, p.Columns())
	for j, cost := range p.Cost {
		if s.lower[j] == s.upper[j] {
			s.place[j] = -1
			r.Offset += cost * s.lower[j]
		} else {
			s.place[j] = r.AddColumn(cost, s.lower[j], s.upper[j], p.Integer[j])
		}
	}
	for i, dropped := range s.dropped {
		if dropped {
			continue
		}
		cols, coefs := p.Row(i)
		fixed, whole, before := 0.0, true, len(r.Index)
		for k, j := range cols {
			a := coefs[k]
			if s.place[j] < 0 {
				fixed += a * s.lower[j]
			} else if a != 0 {
				r.AddTerm(s.place[j], a)
				whole = whole && p.Integer[j] && Whole(a)
			}
		}
		low, high := p.RowLower[i]-fixed, p.RowUpper[i]-fixed
		if whole {
			low, high = Ceil(low), Floor(high)
		}
		empty := len(r.Index) == before
		if low > high+mip.Tolerance || empty && (low > 0 || high < 0) {
			return false
		}
		if !empty {
			r.EndRow(min(low, high), high)
		}
	}
	return true
}

// Restore writes to y the solution of the whole program that matches the
// solution reduced of Reduced.
func (s *Presolver) Restore(y, reduced []float64) {
	for j, place := range s.place {
		if place < 0 {
			y[j] = s.lower[j]
		} else {
			y[j] = reduced[place]
		}
	}
}
