package decide

import (
	"fmt"
	"math"

	"github.com/neur2sp/neur2sp/internal/numeric"
	"github.com/neur2sp/neur2sp/internal/solver/domain"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// rowSlack is how far a search lets a row be broken. It leaves room, within the
// solvers' tolerance, for the rounding of running sums.
const rowSlack = 0.9 * mip.Tolerance

// stage is the first stage with whole bounds on its integers, less the rows
// that its bounds imply.
type stage struct {
	*mip.Model
	lower, upper []float64
	// entries lists each column's coefficients.
	entries  [][]entry
	nonzeros int
	// continuous counts the continuous columns that can move, and bits is the
	// base-2 logarithm of the number of values that the integer ones can take.
	continuous int
	bits       float64
	// empty says that bounds alone leave no feasible point.
	empty bool
}

type entry struct {
	row  int
	coef float64
}

func newStage(first *mip.Model) (*stage, error) {
	st := &stage{Model: first.Clone(), entries: make([][]entry, len(first.Columns))}
	for i := range st.Columns {
		c := &st.Columns[i]
		if !numeric.Finite(c.Upper - c.Lower) {
			return nil, fmt.Errorf("a surrogate needs finite bounds, and %q has %v and %v", c.Name, c.Lower, c.Upper)
		}
		if c.Integer {
			c.Lower, c.Upper = math.Ceil(c.Lower-rowSlack), math.Floor(c.Upper+rowSlack)
			st.bits += math.Log2(max(1, c.Upper-c.Lower+1))
		} else if c.Upper > c.Lower {
			st.continuous++
		}
		st.empty = st.empty || c.Lower > c.Upper
		st.lower = append(st.lower, c.Lower)
		st.upper = append(st.upper, c.Upper)
	}
	st.Rows = nil
	bounds := domain.Of(st.Columns)
	for _, row := range first.Rows {
		least, most := bounds.Activity(row)
		st.empty = st.empty || !meets(row, least.Value(), most.Value()) || row.Lower > row.Upper+rowSlack
		if bounds.Implies(row) {
			continue
		}
		for _, t := range row.Terms {
			st.entries[t.Col] = append(st.entries[t.Col], entry{len(st.Rows), t.Coef})
		}
		st.Rows = append(st.Rows, row)
		st.nonzeros += len(row.Terms)
	}
	return st, nil
}

// boxed reports whether bounds and the rows' activity describe the stage well
// enough to search it with no LP.
func (st *stage) boxed() bool {
	return len(st.Rows) == 0 && st.continuous <= maxBoxDimensions || st.continuous == 0 && st.bits <= maxBoxBits
}

// hard reports whether the stage has rows and so many integers that it is a
// difficult MIP by itself.
func (st *stage) hard() bool { return st.bits > maxBoxBits && len(st.Rows) > 0 }

// meets reports whether some activity from least to most satisfies the row.
func meets(row mip.Row, least, most float64) bool {
	return least <= row.Upper+rowSlack && most >= row.Lower-rowSlack
}

// clean returns a copy of x with exact integers and bounds, and whether that is feasible.
func (st *stage) clean(x []float64) ([]float64, bool) {
	if len(x) != len(st.Columns) {
		return nil, false
	}
	out := make([]float64, len(x))
	for i, c := range st.Columns {
		v := x[i]
		if c.Integer {
			v = math.Round(v)
		}
		out[i] = min(max(v, c.Lower), c.Upper)
	}
	return out, st.Violation(out) <= mip.Tolerance
}

// leastFractional returns the integer column that is nearest to a whole value
// without having one, or -1.
func (st *stage) leastFractional(x []float64) int {
	column, least := -1, 1.0
	for i, c := range st.Columns {
		distance := math.Abs(x[i] - math.Round(x[i]))
		if c.Integer && distance > mip.Tolerance && distance < least {
			column, least = i, distance
		}
	}
	return column
}
