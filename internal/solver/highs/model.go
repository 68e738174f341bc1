package highs

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

var (
	errBilinear = errors.New("HiGHS solves linear models only, and this one has products")
	errNumbers  = fault.Inputf("HiGHS refuses a number in the model: coefficients must be below 1e15 in size, "+
		"and costs and the binding side of bounds below 1e20: %w", mip.ErrPrecision)
)

// sparseRows is a block of rows in compressed form.
type sparseRows struct {
	lower, upper, value []float64
	start, index        []int32
}

// compress packs rows, and adds up the terms that a row has for one column.
func compress(rows []mip.Row, columns int) (sparseRows, error) {
	n := countTerms(rows)
	if n > math.MaxInt32 {
		return sparseRows{}, fault.Inputf("the model has %d nonzeros, which is more than HiGHS can index", n)
	}
	s := sparseRows{
		lower: make([]float64, len(rows)), upper: make([]float64, len(rows)), start: make([]int32, len(rows)+1),
		value: make([]float64, 0, n), index: make([]int32, 0, n),
	}
	after := make([]int32, columns) // the position after each column's latest entry
	for i, r := range rows {
		if len(r.Products) > 0 {
			return s, errBilinear
		}
		s.lower[i], s.upper[i] = r.Lower, r.Upper
		for _, t := range r.Terms {
			switch {
			case t.Col < 0 || t.Col >= columns:
				return s, fmt.Errorf("a row uses column %d of a model with %d", t.Col, columns)
			case after[t.Col] > s.start[i]:
				s.value[after[t.Col]-1] += t.Coef
			default:
				s.index, s.value = append(s.index, int32(t.Col)), append(s.value, t.Coef)
				after[t.Col] = int32(len(s.index))
			}
		}
		s.start[i+1] = int32(len(s.index))
	}
	return s, numbers(s.lower, s.upper, s.value)
}

func countTerms(rows []mip.Row) int {
	n := 0
	for _, r := range rows {
		n += len(r.Terms)
	}
	return n
}

// numbers refuses NaN, which HiGHS would take and then answer wrongly.
func numbers(vectors ...[]float64) error {
	for _, v := range vectors {
		if slices.ContainsFunc(v, math.IsNaN) {
			return fault.Inputf("the model holds a value that is not a number")
		}
	}
	return nil
}

func accepted(status int32) error {
	if status == statusError {
		return errNumbers
	}
	return nil
}

// Load replaces the handle's model by the linear model m.
func (h *Handle) Load(m *mip.Model) error {
	if len(m.Products) > 0 {
		return errBilinear
	}
	rows, err := compress(m.Rows, len(m.Columns))
	if err != nil {
		return err
	}
	// HiGHS ignores the rows and offset of a model with no columns, so such a model gets one, fixed at 0.
	n := max(1, len(m.Columns))
	cost, lower, upper, integrality := make([]float64, n), make([]float64, n), make([]float64, n), make([]int32, n)
	for j, c := range m.Columns {
		cost[j], lower[j], upper[j], integrality[j] = c.Cost, c.Lower, c.Upper, flag(c.Integer)
		if c.Integer {
			// HiGHS can leave an integer column on a fractional bound, and call that optimal.
			lower[j], upper[j] = mip.WholeBounds(c.Lower, c.Upper)
		}
	}
	h.integrality = integrality
	if err := numbers(cost, lower, upper, []float64{m.Offset}); err != nil {
		return err
	}
	h.columns, h.rows, h.nonzeros, h.cost = len(m.Columns), len(m.Rows), len(rows.index), cost
	h.integer = slices.Contains(integrality, 1)
	if !h.integer {
		integrality = nil
	}
	err = accepted(h.c.passMIP(h.instance, int32(n), int32(h.rows), int32(h.nonzeros), rowwise, minimize, m.Offset,
		cost, lower, upper, rows.lower, rows.upper, rows.start, rows.index, rows.value, integrality))
	if err != nil {
		h.columns, h.rows, h.cost = 0, 0, nil
	}
	return err
}

// indexSet checks that each of indices is below size and has a number in each vector.
func indexSet(indices []int, size int, vectors ...[]float64) ([]int32, error) {
	for _, v := range vectors {
		if len(v) != len(indices) {
			return nil, fmt.Errorf("%d values were given for %d indices", len(v), len(indices))
		}
	}
	set := make([]int32, len(indices))
	for k, i := range indices {
		if i < 0 || i >= size {
			return nil, fmt.Errorf("index %d is outside a model with %d", i, size)
		}
		set[k] = int32(i)
	}
	return set, numbers(vectors...)
}

// SetColumnBounds changes the bounds of distinct columns.
func (h *Handle) SetColumnBounds(cols []int, lower, upper []float64) error {
	set, err := indexSet(cols, h.columns, lower, upper)
	if err != nil || len(set) == 0 {
		return err
	}
	lower, upper = slices.Clone(lower), slices.Clone(upper)
	for k, j := range cols {
		if h.integrality[j] == 1 {
			lower[k], upper[k] = mip.WholeBounds(lower[k], upper[k])
		}
	}
	return accepted(h.c.columnBounds(h.instance, int32(len(set)), set, lower, upper))
}

// SetRowBounds changes the sides of distinct rows.
func (h *Handle) SetRowBounds(rows []int, lower, upper []float64) error {
	set, err := indexSet(rows, h.rows, lower, upper)
	if err != nil || len(set) == 0 {
		return err
	}
	return accepted(h.c.rowBounds(h.instance, int32(len(set)), set, lower, upper))
}

// SetCosts changes the costs of distinct columns.
func (h *Handle) SetCosts(cols []int, costs []float64) error {
	set, err := indexSet(cols, h.columns, costs)
	if err != nil || len(set) == 0 {
		return err
	}
	for k, j := range cols {
		h.cost[j] = costs[k]
	}
	return accepted(h.c.costs(h.instance, int32(len(set)), set, costs))
}

// SetCoefficient changes one entry of the matrix.
func (h *Handle) SetCoefficient(row, col int, v float64) error {
	const largest = 1e15 // what HiGHS allows in a model, though it does not check here
	if row < 0 || row >= h.rows || col < 0 || col >= h.columns {
		return fmt.Errorf("a model of %d rows and %d columns has no entry (%d, %d)", h.rows, h.columns, row, col)
	}
	if !(math.Abs(v) < largest) {
		return errNumbers
	}
	return accepted(h.c.coefficient(h.instance, int32(row), int32(col), v))
}

// AddRows appends linear rows.
func (h *Handle) AddRows(rows []mip.Row) error {
	s, err := compress(rows, h.columns)
	if err != nil || len(rows) == 0 {
		return err
	}
	status := h.c.addRows(h.instance, int32(len(rows)), s.lower, s.upper, int32(len(s.index)), s.start, s.index, s.value)
	if err := accepted(status); err != nil {
		return err
	}
	h.rows += len(rows)
	h.nonzeros += len(s.index)
	return nil
}
