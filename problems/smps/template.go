package smps

import (
	"math"
	"slices"
	"strconv"

	"github.com/neur2sp/neur2sp/internal/solver/mps"
	"github.com/neur2sp/neur2sp/problems"
)

// template is what a core knows of the Problem that it was made from. Writing a
// problem and reading more scenarios for it share this view, so they agree on names.
type template struct {
	parameters []parameter
	// random holds the cells that a parameter sets.
	random map[cell]bool
	// bilinear is set if the problem has terms that the core leaves out.
	bilinear bool
}

// setter is the parameter behind an entry.
type setter struct {
	parameter int
	affine
}

// slot is an entry without its numbers.
type slot struct {
	target   problems.Target
	row, col int
}

func slotOf(e problems.Entry) slot {
	switch e.Target {
	case problems.RowLower, problems.RowUpper:
		return slot{e.Target, e.Row, 0}
	case problems.Cost, problems.ColumnLower, problems.ColumnUpper:
		return slot{e.Target, 0, e.Col}
	case problems.Constant:
		return slot{target: e.Target}
	}
	return slot{e.Target, e.Row, e.Col}
}

// converter is the state of making a core from a Problem.
type converter struct {
	*core
	setters map[slot]setter
	// links has the cells of each slot: two for a coefficient in a row that is
	// split, and none for the second of two slots that share a cell.
	links    map[slot][]link
	rowNames mps.Names
}

// coreOf states a valid problem as a core.
func coreOf(p *problems.Problem) *core {
	v := converter{core: newCore(), setters: map[slot]setter{}, links: map[slot][]link{}, rowNames: mps.Names{}}
	v.sense = p.Sense
	v.template = &template{random: map[cell]bool{}, bilinear: len(p.Second.Products) > 0}
	for k, q := range p.Random {
		for _, e := range q.Entries {
			v.setters[slotOf(e)] = setter{k, affine{e.Scale, e.Shift}}
		}
	}
	colNames := mps.Names{}
	for j, variable := range slices.Concat(p.First.Variables, p.Second.Variables) {
		original := variable.Name
		variable.Name = colNames.Add(original, "")
		v.columns[v.addColumn(variable)].second = j >= len(p.First.Variables)
		v.colIndex.alias(original, j)
		v.linkColumn(j)
	}
	for _, constraint := range p.First.Constraints {
		v.addRows(constraint, mps.RowsOf(constraint), false)
	}
	for i, constraint := range p.Second.Constraints {
		v.addSecondStageRow(i, constraint)
	}
	v.objective = v.addRow(v.rowIndex.unused("OBJ"), 'N')
	v.rows[v.objective].rhs = -p.First.Constant - p.Second.Constant
	s, ok := v.setters[slot{target: problems.Constant}]
	if ok {
		v.links[slot{target: problems.Constant}] = []link{
			{cell{kind: rhsCell, row: v.objective}, affine{-s.scale, 0 - s.shift - p.First.Constant}},
		}
	}
	v.sets["RHS"] = v.colIndex.unused("RHS")
	v.sets["BOUNDS"] = v.rowIndex.unused(v.colIndex.unused("BND"))
	for _, q := range p.Random {
		converted := parameter{name: q.Name}
		for _, e := range q.Entries {
			for _, l := range v.links[slotOf(e)] {
				converted.links = append(converted.links, l)
				v.template.random[l.cell] = true
			}
		}
		v.template.parameters = append(v.template.parameters, converted)
	}
	return v.core
}

func (v *converter) link(from slot, at cell) {
	s, ok := v.setters[from]
	if ok {
		v.links[from] = append(v.links[from], link{at, s.affine})
	}
}

func (v *converter) linkColumn(j int) {
	lower := slot{problems.ColumnLower, 0, j}
	upper := slot{problems.ColumnUpper, 0, j}
	v.link(slot{problems.Cost, 0, j}, cell{kind: costCell, col: j})
	s, ok := v.setters[upper]
	if ok && s == v.setters[lower] {
		v.link(lower, cell{kind: fixedCell, col: j})
		return
	}
	v.link(lower, cell{kind: lowerCell, col: j})
	v.link(upper, cell{kind: upperCell, col: j})
}

// addRows adds the rows that state one constraint, and returns the first's index.
func (v *converter) addRows(constraint problems.Constraint, rows []mps.Row, second bool) int {
	first := len(v.rows)
	for _, r := range rows {
		i := v.addRow(v.rowNames.Add(constraint.Name, "R"+strconv.Itoa(len(v.rows)+1)), r.Kind)
		v.rows[i].rhs, v.rows[i].second = r.RHS, second
		if r.Range > 0 {
			v.rows[i].widen(r.Range)
		}
		for _, t := range constraint.Terms {
			v.set(cell{matrixCell, i, t.Col}, t.Coef)
		}
	}
	v.rowIndex.alias(constraint.Name, first)
	return first
}

// addSecondStageRow keeps a constraint as one row if one right-hand side can move
// all of its random sides, and otherwise makes a row of each side.
func (v *converter) addSecondStageRow(index int, c problems.Constraint) {
	lowerSlot := slot{problems.RowLower, index, 0}
	upperSlot := slot{problems.RowUpper, index, 0}
	lower, lowerRandom := v.setters[lowerSlot]
	upper, upperRandom := v.setters[upperSlot]
	var rows []mps.Row
	var sides []slot
	side := func(from slot, kind byte, rhs, width float64) {
		if math.IsInf(rhs, 0) && (kind == 'E' || width > 0) {
			rhs = 0
		}
		rows = append(rows, mps.Row{Kind: kind, RHS: rhs, Range: width})
		sides = append(sides, from)
	}
	width := upper.shift - lower.shift
	sameParameter := lowerRandom && upperRandom && lower.parameter == upper.parameter
	together := sameParameter && lower.scale == upper.scale && width >= 0
	switch {
	case !lowerRandom && !upperRandom:
		rows = mps.RowsOf(c)
	case together && width == 0:
		side(lowerSlot, 'E', c.Lower, 0)
	case together && upper.shift == 0:
		side(upperSlot, 'L', c.Upper, width)
	case together:
		side(lowerSlot, 'G', c.Lower, width)
	case lowerRandom:
		side(lowerSlot, 'G', c.Lower, 0)
		if upperRandom || !math.IsInf(c.Upper, 1) {
			side(upperSlot, 'L', c.Upper, 0)
		}
	default:
		side(upperSlot, 'L', c.Upper, 0)
		if !math.IsInf(c.Lower, -1) {
			side(lowerSlot, 'G', c.Lower, 0)
		}
	}
	first := v.addRows(c, rows, true)
	for k, from := range sides {
		v.link(from, cell{kind: rhsCell, row: first + k})
	}
	for _, t := range c.Terms {
		from := slot{problems.Coefficient, index, t.Col}
		for k := range rows {
			v.link(from, cell{matrixCell, first + k, t.Col})
		}
	}
	v.template.bilinear = v.template.bilinear || len(c.Products) > 0
}

// costColumn is the column that bears a column's cost: its copy, if the cost is random.
func (c *core) costColumn(j int) int {
	duplicate, ok := c.colIndex.exact[c.columns[j].Name+copySuffix]
	if ok && !c.columns[j].second && c.template.random[cell{kind: costCell, col: duplicate}] {
		return duplicate
	}
	return j
}
