// Package simplex solves small linear programs,
//
//	minimise c·y  subject to  A y − s = 0,  with bounds on y and on the row activities s,
//
// by the dual simplex method with steepest-edge pricing, bound flips and an
// explicit inverse of the basis. It exists because a call to HiGHS costs more
// than the few pivots that such a program needs.
//
// It neither scales nor perturbs. Instead each answer is proven from the
// program's own numbers, and one that cannot be is Doubtful.
package simplex

import (
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/sparse"
)

const (
	// primalTolerance is well inside mip.Tolerance, so that rounding a solution keeps it feasible.
	primalTolerance = 1e-8
	// dualTolerance is the wrong sign that the ratio test allows, to get a larger pivot.
	dualTolerance = 1e-9
	// pivotTolerance is the least pivot that does not ruin the inverse.
	pivotTolerance = 1e-7
	// noise is the size of an entry that should have cancelled.
	noise = 1e-13
	// far stands in for a missing bound until the column enters the basis.
	far = 1e8
	// refreshAfter is the count of pivots after which the inverse is rebuilt.
	refreshAfter = 400
	// pivotsPerRow bounds a solve. More than this means stalling.
	pivotsPerRow = 30
)

// Status is how a solve ended.
type Status int

// The statuses.
const (
	Optimal Status = iota
	Infeasible
	// Reached means that Bound rose to the limit before the optimum was found.
	Reached
	// Doubtful means unbounded, stalled or numerically unsafe: ask another solver.
	Doubtful
)

// Where a variable sits. The first two are the direction in which it may move.
const (
	atLower int8 = 1
	atUpper int8 = -1
	// held is a basic or fixed variable, and loose a nonbasic one with no bounds.
	held  int8 = 0
	loose int8 = 2
)

// Solver holds a program and a basis. The zero value is ready for Load.
// Variables are the columns, then the rows' activities.
type Solver struct {
	// Bound is the lower bound that the last solve proved.
	Bound float64
	// Work counts elementary operations. The caller may reset it.
	Work int64

	p    *sparse.Program
	m, n int
	// start, index and value hold [A −I] by columns.
	start, index []int32
	value        []float64

	lower, upper, x, d []float64
	state              []int8
	// basic is each row's variable, and row each variable's row or -1.
	basic, row []int32
	// inverse is stored by rows, and weight has their squared norms.
	inverse, weight []float64
	pivots          int
	objective       float64
	// wentFar says that a variable began this attempt at a stand-in bound.
	wentFar bool

	// proven has the reduced costs behind Bound.
	proven []float64
	// alpha is the pivot row, which is 0 outside touched; support is that of the inverse's row.
	alpha, column, sum []float64
	touched, support   []int32
	marked             []bool
	candidates         []candidate
}

// Load starts on p from the basis of the row activities. The solver keeps p.
func (s *Solver) Load(p *sparse.Program) {
	m, n := p.Rows(), p.Columns()
	s.p, s.m, s.n = p, m, n
	s.start = sparse.Zeroed(s.start, n+m+2)
	s.index, s.value = sparse.Zeroed(s.index, len(p.Index)+m), sparse.Zeroed(s.value, len(p.Index)+m)
	for _, j := range p.Index {
		s.start[j+2]++
	}
	for j := range n + m {
		s.start[j+2] += s.start[j+1]
		if j >= n {
			s.start[j+2]++
		}
	}
	put := func(i int, j int32, v float64) {
		s.index[s.start[j+1]], s.value[s.start[j+1]] = int32(i), v
		s.start[j+1]++
	}
	for i := range m {
		cols, coefs := p.Row(i)
		for k, j := range cols {
			put(i, j, coefs[k])
		}
		put(i, int32(n+i), -1)
	}
	s.x, s.d, s.proven = sparse.Zeroed(s.x, n+m), sparse.Zeroed(s.d, n+m), sparse.Zeroed(s.proven, n+m)
	s.alpha, s.marked, s.touched = sparse.Zeroed(s.alpha, n+m), sparse.Zeroed(s.marked, n+m), s.touched[:0]
	s.state, s.row, s.basic = sparse.Zeroed(s.state, n+m), sparse.Zeroed(s.row, n+m), sparse.Zeroed(s.basic, m)
	s.column, s.sum, s.weight = sparse.Zeroed(s.column, m), sparse.Zeroed(s.sum, m), sparse.Zeroed(s.weight, m)
	s.slackBasis()
	s.Reread()
	s.Work += int64(6*(len(p.Index)+n) + m*m/4)
}

// Reread takes the program's costs, bounds and sides anew, and keeps the basis.
// Its matrix must be what it was at Load.
func (s *Solver) Reread() {
	s.lower = append(append(s.lower[:0], s.p.Lower...), s.p.RowLower...)
	s.upper = append(append(s.upper[:0], s.p.Upper...), s.p.RowUpper...)
	s.computeDuals()
}

// Bounds returns the bounds that column j now has.
func (s *Solver) Bounds(j int) (lower, upper float64) { return s.lower[j], s.upper[j] }

// SetBounds changes column j's bounds, which must not cross, but not the program's.
func (s *Solver) SetBounds(j int, lower, upper float64) { s.lower[j], s.upper[j] = lower, upper }

// Solution is the columns' values after an Optimal solve. The next solve overwrites it.
func (s *Solver) Solution() []float64 { return s.x[:s.n] }

// ReducedCosts prove Bound: moving a column off its cheaper bound adds at least this much a unit.
func (s *Solver) ReducedCosts() []float64 { return s.proven[:s.n] }

// Duals are the row multipliers that prove Bound.
func (s *Solver) Duals() []float64 { return s.proven[s.n:] }

// Solve optimises from the present basis, and may stop once Bound is at least limit.
func (s *Solver) Solve(limit float64) Status {
	if s.pivots > refreshAfter {
		s.refresh()
	}
	// A second attempt has a clean inverse, and no column far away unless it wants to be.
	for range 2 {
		if !s.place() {
			break
		}
		status := s.iterate(limit)
		// Values that came in from far away have lost digits, so they are computed again.
		if status == Optimal && s.wentFar && s.place() {
			status = s.iterate(limit)
		}
		if status != Doubtful {
			return status
		}
		s.refresh()
	}
	s.Bound = math.Inf(-1)
	return Doubtful
}

// place puts each nonbasic variable where its reduced cost wants it, and
// computes the basic ones. It returns false if bounds cross.
func (s *Solver) place() bool {
	clear(s.sum)
	s.wentFar = false
	for j, d := range s.d {
		lower, upper := s.lower[j], s.upper[j]
		if lower > upper {
			return false
		}
		if s.row[j] >= 0 {
			continue
		}
		state, x := atLower, lower
		switch {
		case lower == upper:
			state = held
		case d > signTolerance:
			if math.IsInf(x, 0) {
				x, s.wentFar = min(upper, 0)-far, true
			}
		case d < -signTolerance:
			state, x = atUpper, upper
			if math.IsInf(x, 0) {
				x, s.wentFar = max(lower, 0)+far, true
			}
		case !math.IsInf(upper, 0) && (s.state[j] == atUpper && d <= dualTolerance || d < -dualTolerance),
			!math.IsInf(upper, 0) && math.IsInf(lower, 0):
			state, x = atUpper, upper
		case math.IsInf(lower, 0):
			state, x = loose, 0
		}
		s.state[j], s.x[j] = state, x
		if x != 0 {
			s.addColumn(int32(j), x)
		}
	}
	for _, j := range s.basic {
		s.x[j] = 0
	}
	s.shiftBasics()
	s.objective = s.p.Objective(s.x)
	s.Work += int64(6 * len(s.d))
	return true
}

func (s *Solver) iterate(limit float64) Status {
	for range pivotsPerRow * (s.m + 2) {
		r, excess := s.leavingRow()
		if r < 0 {
			return s.proveOptimal()
		}
		if s.objective >= limit {
			s.proveBound()
			if s.Bound >= limit {
				return Reached
			}
		}
		s.computePivotRow(r)
		q := s.enteringColumn(excess)
		if q < 0 {
			return s.proveInfeasible()
		}
		if !s.pivot(r, q, excess > 0) {
			break
		}
	}
	return Doubtful
}
