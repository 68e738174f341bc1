package smps

import (
	"errors"
	"fmt"
	"strings"
)

// A stoch file names a number by a column and a row, but is loose about what it
// calls the right-hand side and the objective. This file finds the cell that is meant.

var boundCells = map[string]cellKind{
	"LO": lowerCell, "LI": lowerCell, "UP": upperCell, "UI": upperCell, "FX": fixedCell,
}

// readCell reads the names that start a line, and returns the fields from its number on.
func (r *stochReader) readCell(f []string) (cell, []string, error) {
	if len(f) < 3 {
		return cell{}, nil, fmt.Errorf("an entry is a column or RHS, a row and a number, not %q", strings.Join(f, " "))
	}
	j, isColumn := r.colIndex.find(f[0])
	_, exact := r.colIndex.exact[f[0]]
	if !exact && r.isRHS(f[0]) {
		isColumn = false
	}
	i, noRow := r.findRow(f[1])
	kind, isBound := boundCells[strings.ToUpper(f[0])]
	if noRow != nil && r.template != nil && !isBound && r.namesObjective(f) {
		i, noRow = r.objective, nil
	}
	switch {
	case isColumn && noRow == nil:
		return r.entry(j, i), f[2:], r.checkColumnName(f[0])
	case isBound:
		// The bound set's name may be missing.
		if len(f) > 3 && (r.colIndex.has(f[2]) || !isNumber(f[2])) {
			f = f[1:]
		}
		j, err := r.findColumn(f[1])
		return cell{kind: kind, col: j}, f[2:], err
	case noRow != nil && (r.colIndex.has(f[1]) || r.colIndex.has(f[2]) && !isNumber(f[2])):
		return cell{}, nil, fmt.Errorf("%w: a random bound is UP, LO or FX, a set's name, a column and a number", noRow)
	case noRow != nil:
		return cell{}, nil, noRow
	}
	return cell{kind: rhsCell, row: i}, f[2:], r.checkRHSName(f[0])
}

// checkColumnName refuses a column's name that is also that of the right-hand side.
func (r *stochReader) checkColumnName(name string) error {
	if name == r.sets["RHS"] {
		return fmt.Errorf("%q names both a column and the core's right-hand side, so this entry may mean either: "+
			"rename the column, or the set in the core's RHS section and here", name)
	}
	if r.rhsColumnLine == 0 && strings.EqualFold(name, "RHS") {
		r.rhsColumnLine = r.src.line
	}
	return nil
}

// warnOfColumnNamedRHS is silent if the file plainly has another name for the right-hand side.
func (r *stochReader) warnOfColumnNamedRHS() {
	if r.rhsColumnLine > 0 && r.rhsName == "" && !strings.Contains(r.src.text, signature) {
		r.src.warnAt(r.rhsColumnLine, "RHS is read as the column of that name: for a right-hand side, write %s",
			r.colIndex.unused("RHS"))
	}
}

// withSetName fills in the right-hand side's name, which fixed MPS may leave blank.
func (r *stochReader) withSetName(f []string) []string {
	isName := func(field string) bool { return r.rowIndex.has(field) || r.colIndex.has(field) }
	if len(f) < 2 || isName(f[1]) || !isNumber(f[1]) || !r.rowIndex.has(f[0]) || r.colIndex.has(f[0]) {
		return f
	}
	return append([]string{r.colIndex.unused("RHS")}, f...)
}

// isRHS reports whether a name plainly means the right-hand side.
func (c *core) isRHS(name string) bool {
	name = strings.ToUpper(name)
	return strings.EqualFold(name, c.sets["RHS"]) || strings.HasPrefix(name, "RHS") || strings.HasPrefix(name, "RIGHT")
}

// checkRHSName takes a name that is no column for the right-hand side, unless it
// is more likely a misspelt column or a range.
func (r *stochReader) checkRHSName(name string) error {
	if name == r.rhsName {
		return nil
	}
	key := strings.ToUpper(name)
	switch {
	case r.isRHS(name) && (r.rhsName == "" || r.isRHS(r.rhsName)):
	case strings.EqualFold(name, r.sets["RANGES"]), key == "RANGES", key == "RANGE", key == "RNG":
		return errors.New("random ranges are not supported: " +
			"write the row as two rows, each with its own right-hand side")
	case r.rhsName != "" && r.isRHS(r.rhsName):
		return fmt.Errorf("the core has no column %q", name)
	case r.isRHS(name):
		return fmt.Errorf("the core has no column %q, which line %d names", r.rhsName, r.rhsLine)
	case r.rhsName != "" && !strings.EqualFold(name, r.rhsName):
		return fmt.Errorf("neither %q nor %q is a column, and only one can name the right-hand side", name, r.rhsName)
	default:
		r.src.warnf("%q is not a column, so it is taken to name the right-hand side", name)
	}
	r.rhsName, r.rhsLine = name, r.src.line
	return nil
}

// namesObjective reports whether an entry's unknown row is the objective, whose
// name a Problem does not keep. One name can be, if it reads like one, or if its
// first entry is a random cost or repeats a fixed one.
func (r *stochReader) namesObjective(f []string) bool {
	if r.objectiveName != "" {
		return strings.EqualFold(f[1], r.objectiveName)
	}
	key := strings.ToUpper(f[1])
	if strings.Contains(key, "OBJ") || key == "COST" {
		r.objectiveName = f[1]
		return true
	}
	at := cell{kind: rhsCell, row: r.objective}
	j, ok := r.colIndex.find(f[0])
	if ok {
		at = r.entry(j, r.objective)
	}
	v, err := parseFinite(f[2])
	if err != nil || !r.template.random[at] && !agree(v, r.value(at)) {
		return false
	}
	r.objectiveName = f[1]
	r.src.warnf("%q is not a constraint, so it is taken to name the objective", f[1])
	return true
}
