package smps

import (
	"fmt"
	"math"

	"github.com/neur2sp/neur2sp/problems"
)

// core is a linear program as MPS states it, with each row's and column's stage.
type core struct {
	// sense is empty when the file does not say.
	sense     problems.Sense
	rows      []row
	columns   []column
	objective int
	rowIndex  index
	colIndex  index
	// terms gives the place of each matrix entry in its row's terms.
	terms map[cell]int
	// sets holds the name of the set in use for RHS, RANGES and BOUNDS.
	sets map[string]string
	// rowsFollow leaves the stage of each row but firstRows to placeRows.
	rowsFollow bool
	firstRows  map[int]bool
	// reordered says that the columns are not in the order in which the modeller declared them.
	reordered bool
	// template is set when the core stands for a Problem, and not for a file.
	template *template
}

type row struct {
	name string
	// kind is N, L, G or E.
	kind byte
	rhs  float64
	// below and above lead from rhs to the row's two sides.
	below, above float64
	terms        []problems.Term
	second       bool
}

type column struct {
	problems.Variable
	second bool
}

func newCore() *core {
	return &core{
		objective: -1,
		rowIndex:  newIndex(),
		colIndex:  newIndex(),
		terms:     map[cell]int{},
		sets:      map[string]string{},
	}
}

func (c *core) addRow(name string, kind byte) int {
	r := row{name: name, kind: kind}
	switch kind {
	case 'L':
		r.below = math.Inf(-1)
	case 'G':
		r.above = math.Inf(1)
	}
	c.rowIndex.add(name, len(c.rows))
	c.rows = append(c.rows, r)
	return len(c.rows) - 1
}

func (c *core) addColumn(v problems.Variable) int {
	c.colIndex.add(v.Name, len(c.columns))
	c.columns = append(c.columns, column{Variable: v})
	return len(c.columns) - 1
}

// widen applies an entry of RANGES.
func (r *row) widen(width float64) {
	if r.kind == 'L' || r.kind == 'E' && width < 0 {
		r.below = -math.Abs(width)
	} else {
		r.above = math.Abs(width)
	}
}

// sides returns the row's lower and upper side.
func (r row) sides() (lower, upper float64) {
	side := func(offset float64) float64 {
		if math.IsInf(offset, 0) {
			return offset
		}
		return r.rhs + offset
	}
	return side(r.below), side(r.above)
}

// cell is one number of the core that a stoch file can change.
type cell struct {
	kind     cellKind
	row, col int
}

type cellKind uint8

const (
	rhsCell    cellKind = iota // row; on the objective it is minus the constant
	matrixCell                 // row, col
	costCell                   // col
	lowerCell                  // col
	upperCell                  // col
	fixedCell                  // col; both bounds
)

// entry is the cell where a column meets a row, which may be the objective.
func (c *core) entry(col, row int) cell {
	if row == c.objective {
		if c.template != nil {
			col = c.costColumn(col)
		}
		return cell{kind: costCell, col: col}
	}
	return cell{kind: matrixCell, row: row, col: col}
}

// value is the number that the core holds in a cell.
func (c *core) value(at cell) float64 {
	switch at.kind {
	case rhsCell:
		return c.rows[at.row].rhs
	case costCell:
		return c.columns[at.col].Cost
	case upperCell:
		return c.columns[at.col].Upper
	case lowerCell, fixedCell:
		return c.columns[at.col].Lower
	}
	k, ok := c.terms[at]
	if ok {
		return c.rows[at.row].terms[k].Coef
	}
	return 0
}

// set changes a cell, and adds a matrix entry that the core lacks.
func (c *core) set(at cell, v float64) {
	switch at.kind {
	case rhsCell:
		c.rows[at.row].rhs = v
	case costCell:
		c.columns[at.col].Cost = v
	case lowerCell:
		c.columns[at.col].Lower = v
	case upperCell:
		c.columns[at.col].Upper = v
	case fixedCell:
		c.columns[at.col].Lower, c.columns[at.col].Upper = v, v
	default:
		r := &c.rows[at.row]
		k, ok := c.terms[at]
		if ok {
			r.terms[k].Coef = v
			return
		}
		c.terms[at] = len(r.terms)
		r.terms = append(r.terms, problems.Term{Col: at.col, Coef: v})
	}
}

// inFirstStage reports whether the cell is part of the first stage's rows or columns.
func (c *core) inFirstStage(at cell) bool {
	if at.kind == rhsCell || at.kind == matrixCell {
		return at.row != c.objective && !c.rows[at.row].second
	}
	return !c.columns[at.col].second
}

// cellWords names the kinds of cell that belong to a column alone.
var cellWords = map[cellKind]struct{ suffix, phrase, bound string }{
	costCell:  {"cost", "cost", ""},
	lowerCell: {"lower", "lower bound", "LO"},
	upperCell: {"upper", "upper bound", "UP"},
	fixedCell: {"fixed", "fixed value", "FX"},
}

func (c *core) describe(at cell) string {
	switch at.kind {
	case rhsCell:
		return fmt.Sprintf("the right-hand side of row %q", c.rows[at.row].name)
	case matrixCell:
		return fmt.Sprintf("the coefficient of column %q in row %q", c.columns[at.col].Name, c.rows[at.row].name)
	}
	return fmt.Sprintf("the %s of column %q", cellWords[at.kind].phrase, c.columns[at.col].Name)
}

func (c *core) findRow(name string) (int, error) {
	i, ok := c.rowIndex.find(name)
	if !ok {
		return 0, fmt.Errorf("the problem has no row %q", name)
	}
	return i, nil
}

func (c *core) findColumn(name string) (int, error) {
	j, ok := c.colIndex.find(name)
	if !ok {
		return 0, fmt.Errorf("the problem has no column %q", name)
	}
	return j, nil
}
