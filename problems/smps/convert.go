package smps

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/problems"
)

// copySuffix ends the name of the second-stage copy of a first-stage column,
// and of the row that ties the two.
const copySuffix = ":copy"

// confineToSecondStage leaves b with cells of the second stage only. A first-stage number that
// is the same in every outcome goes into the core. A random first-stage cost is
// paid in the second stage, on a copy of its column.
func (c *core) confineToSecondStage(src *source, b *block) error {
	wanted := make([]bool, len(b.cells))
	for i, at := range b.cells {
		v, constant := b.constant(i)
		switch {
		case c.inFreeRow(at):
			// The row was left out with a warning.
		case !c.inFirstStage(at):
			wanted[i] = true
			if at.kind == matrixCell {
				c.set(at, c.value(at))
			}
		case constant && (at.kind != matrixCell || v == 0 || !c.columns[at.col].second):
			if math.Abs(v) >= infinite {
				v = math.Inf(int(math.Copysign(1, v)))
			}
			c.set(at, v)
		case at.kind == costCell:
			wanted[i], b.cells[i].col = true, c.copyColumn(at.col)
		default:
			cure := "if the row must hold in every scenario, it belongs in the second, where --first-stage puts it"
			if at.kind > costCell {
				cure = "state the bound as a row of the second stage"
			}
			return src.errorAt(b.lines[i], "%s is in the first stage, which is decided before anything random is known: %s",
				c.describe(at), cure)
		}
	}
	b.keep(wanted)
	return nil
}

func (c *core) inFreeRow(at cell) bool {
	return at.kind <= matrixCell && at.row != c.objective && c.rows[at.row].kind == 'N'
}

func (c *core) copyColumn(j int) int {
	v := c.columns[j].Variable
	name := v.Name + copySuffix
	duplicate := c.addColumn(problems.Variable{
		Name: c.colIndex.unused(name), Lower: math.Inf(-1), Upper: math.Inf(1), Cost: v.Cost,
	})
	tie := c.addRow(c.rowIndex.unused(name), 'E')
	c.columns[j].Cost, c.columns[duplicate].second, c.rows[tie].second = 0, true, true
	c.set(c.entry(j, tie), -1)
	c.set(c.entry(duplicate, tie), 1)
	return duplicate
}

// parameter is a random number and the cells of the core that it sets.
type parameter struct {
	name  string
	links []link
}

type link struct {
	cell
	affine
}

// tableSafe replaces what would need quotes in the header of a scenario table.
var tableSafe = strings.NewReplacer(",", "_", ";", "_", `"`, "_", "|", "_")

// parametersOf makes a parameter of each cell, in the order of the stoch file.
func (c *core) parametersOf(blocks []*block) ([]parameter, problems.Distribution) {
	var parameters []parameter
	var d problems.Distribution
	names := newIndex()
	names.add("probability", 0)
	for _, b := range blocks {
		law := b.Block
		for _, at := range b.cells {
			name := names.unused(tableSafe.Replace(c.parameterName(at)))
			names.add(name, 0)
			law.Parameters = append(law.Parameters, len(parameters))
			parameters = append(parameters, parameter{name, []link{{at, b.draw}}})
		}
		// Outcomes that change nothing are still scenarios to count.
		if len(b.cells) > 0 || len(b.Values) > 1 {
			d.Blocks = append(d.Blocks, law)
		}
	}
	return parameters, d
}

func (c *core) parameterName(at cell) string {
	switch at.kind {
	case rhsCell:
		return c.rows[at.row].name
	case matrixCell:
		return c.columns[at.col].Name + ":" + c.rows[at.row].name
	}
	return strings.TrimSuffix(c.columns[at.col].Name, copySuffix) + ":" + cellWords[at.kind].suffix
}

// fill gives p its stages and its parameters.
func (c *core) fill(p *problems.Problem, parameters []parameter) {
	stages := map[bool]*problems.Stage{false: &p.First, true: &p.Second}
	colAt, rowAt := make([]int, len(c.columns)), make([]int, len(c.rows))
	for _, second := range []bool{false, true} {
		for j, col := range c.columns {
			if col.second == second {
				colAt[j] = len(p.First.Variables) + len(p.Second.Variables)
				stages[second].Variables = append(stages[second].Variables, col.Variable)
			}
		}
	}
	for i, r := range c.rows {
		if r.kind == 'N' {
			continue
		}
		constraint := problems.Constraint{Name: r.name}
		constraint.Lower, constraint.Upper = r.sides()
		for _, t := range r.terms {
			// A first-stage row may list a second-stage column, but only with a zero.
			if r.second || !c.columns[t.Col].second {
				constraint.Terms = append(constraint.Terms, problems.Term{Col: colAt[t.Col], Coef: t.Coef})
			}
		}
		slices.SortFunc(constraint.Terms, func(a, b problems.Term) int { return cmp.Compare(a.Col, b.Col) })
		stage := stages[r.second]
		rowAt[i] = len(stage.Constraints)
		stage.Constraints = append(stage.Constraints, constraint)
	}
	constantIsRandom := false
	for _, q := range parameters {
		random := problems.Parameter{Name: q.name}
		for _, l := range q.links {
			random.Entries = append(random.Entries, c.entries(l, rowAt[l.row], colAt[l.col])...)
			constantIsRandom = constantIsRandom || l.cell == cell{kind: rhsCell, row: c.objective}
		}
		p.Random = append(p.Random, random)
	}
	stages[constantIsRandom].Constant = 0 - c.rows[c.objective].rhs
}

// entries says in a Problem's terms what a link sets, given the cell's row and column there.
func (c *core) entries(l link, row, col int) []problems.Entry {
	entry := func(target problems.Target, row, col int, offset float64) problems.Entry {
		return problems.Entry{Target: target, Row: row, Col: col, Scale: l.scale, Shift: l.shift + offset}
	}
	var out []problems.Entry
	switch {
	case l.kind == rhsCell && l.row == c.objective:
		out = append(out, problems.Entry{Target: problems.Constant, Scale: -l.scale, Shift: 0 - l.shift})
	case l.kind == rhsCell:
		// A range moves with its right-hand side.
		below := c.rows[l.row].below
		if !math.IsInf(below, 0) {
			out = append(out, entry(problems.RowLower, row, 0, below))
		}
		above := c.rows[l.row].above
		if !math.IsInf(above, 0) {
			out = append(out, entry(problems.RowUpper, row, 0, above))
		}
	case l.kind == matrixCell:
		out = append(out, entry(problems.Coefficient, row, col, 0))
	case l.kind == costCell:
		out = append(out, entry(problems.Cost, 0, col, 0))
	default:
		if l.kind != upperCell {
			out = append(out, entry(problems.ColumnLower, 0, col, 0))
		}
		if l.kind != lowerCell {
			out = append(out, entry(problems.ColumnUpper, 0, col, 0))
		}
	}
	return out
}
