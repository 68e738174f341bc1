// Package work measures effort without a clock. Work is estimated from sizes and
// counts alone, so a limit on it gives the same answer on every machine. Its unit
// is about a microsecond of one core.
package work

import (
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// Amounts of work.
const (
	// Operation is one elementary step of an inner loop, about a nanosecond.
	Operation   = 1e-3
	Millisecond = 1e3
	Second      = 1e6
)

// The prices of HiGHS, fitted to the processor time of models with 40 to 50,000
// nonzeros. They are good to a factor of about three. A line is a row or a column.
const (
	loadCall, loadNonzero = 50, 0.1
	lpCall, lpLine        = 40, 0.2
	// An iteration of the simplex method.
	lpIteration, lpIterationLine, lpIterationNonzero = 5, 0.015, 0.001
	// A MIP's iteration also pays for the cuts, heuristics and nodes that come with it.
	mipCall, mipIteration, mipIterationNonzero = 3 * Millisecond, 160, 0.016
)

// Size is what the price of a HiGHS solve depends on.
type Size struct{ Rows, Columns, Nonzeros int }

// SizeOf measures a linear model.
func SizeOf(m *mip.Model) Size {
	s := Size{Rows: len(m.Rows), Columns: len(m.Columns)}
	for _, r := range m.Rows {
		s.Nonzeros += len(r.Terms)
	}
	return s
}

// Load is the work of passing the model to HiGHS.
func (s Size) Load() float64 { return loadCall + loadNonzero*float64(s.Nonzeros) }

// LP is the work of solving the loaded model as an LP, in so many simplex iterations.
func (s Size) LP(iterations int) float64 {
	lines := float64(s.Rows + s.Columns)
	each := lpIteration + lpIterationLine*lines + lpIterationNonzero*float64(s.Nonzeros)
	return lpCall + lpLine*lines + each*float64(iterations)
}

// Cold is the work of an LP from nothing, which usually takes an iteration for every second row.
func (s Size) Cold() float64 { return s.LP(s.Rows / 2) }

// MIP is the work of a branch and cut on the loaded model, of so many simplex iterations.
func (s Size) MIP(iterations int) float64 { return mipCall + s.MIPIteration()*float64(iterations) }

// MIPIteration is the work that each simplex iteration adds to a branch and cut.
func (s Size) MIPIteration() float64 { return mipIteration + mipIterationNonzero*float64(s.Nonzeros) }

// MIPIterations is how many iterations of a branch and cut the work pays for, and at least 1.
func (s Size) MIPIterations(work float64) int {
	return 1 + int(min(max(0, work)/s.MIPIteration(), math.MaxInt32))
}
