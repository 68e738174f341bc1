package report

import (
	"fmt"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

const (
	// leastMembers is the size from which a family reads better as a grid than by its names.
	leastMembers = 4
	// maxCells is the most cells of one grid, and maxSettings the most variables listed by name.
	maxCells, maxSettings = 2500, 400
	// maxGrids keeps the page of a very large decision within bounds.
	maxGrids = 24
	// A grid of more than fewCells keeps its zeros only if one cell in sparsity is not zero.
	fewCells, sparsity = 150, 10
	// bandWidth is the most characters of a grid that a phone shows across.
	bandWidth = 45
	// gridDigits is the significant digits of a cell.
	gridDigits = 6
	// noise is how far a solver's rounding leaves a value from a whole number, in a family of size 1 or more.
	noise = 1e-12
)

// grid shows a family as a matrix, or else as strips of cells that each carry their index.
type grid struct {
	Title, Caption string
	// Bands cut the matrix into a few columns each, so that it wraps on a narrow page.
	Bands  []band
	Strips []gridRow
	// Binary says that every value is 0 or 1, and Width is the characters across a cell.
	Binary bool
	Width  int
	// unshown counts the members that are not 0 and have no cell.
	unshown int
}

type band struct {
	Columns []string
	Rows    []gridRow
}

type gridRow struct {
	Label string
	Cells []gridCell
}

// gridCell has no Name where the family has no variable, and no Text where it is 0.
type gridCell struct{ Name, Index, Text string }

func cellOf(m member) gridCell {
	c := gridCell{Name: m.Name, Index: m.column}
	if m.Value.Value != 0 {
		c.Text = ungrouped(m.Value.Value, gridDigits)
	}
	return c
}

// show adds a decision to the section: its families as grids, and its other variables by name.
func (s *section) show(decision experiment.Decision) {
	gridded, unshown := map[string]bool{}, 0
	for _, f := range stack(families(decision)) {
		if len(f.members) < leastMembers || len(s.Grids) == maxGrids {
			continue
		}
		g := newGrid(f)
		s.Grids, unshown = append(s.Grids, g), unshown+g.unshown
		for _, m := range f.members {
			gridded[m.Name] = true
		}
	}
	zeros := 0
	for _, v := range decision {
		switch {
		case gridded[v.Name]:
		case v.Value == 0:
			zeros++
		case len(s.Settings) == maxSettings:
			unshown++
		default:
			s.Settings = append(s.Settings, setting{v.Name, ungrouped(v.Value, 9)})
		}
	}
	if slices.ContainsFunc(s.Grids, func(g grid) bool { return !g.Binary }) {
		s.Notes = append(s.Notes, fmt.Sprintf("Grids round to %d digits; decision.json has them all.", gridDigits))
	}
	if unshown > 0 {
		s.Notes = append(s.Notes, "For "+count(unshown, "more variable")+" that are not 0, see decision.json.")
	}
	if zeros > 0 {
		which := "Variables"
		if s.Grids != nil {
			which = "Other variables"
		}
		others := len(decision) - len(gridded)
		s.Notes = append(s.Notes, fmt.Sprintf("%s at 0 are not shown: %d of %d.", which, zeros, others))
	}
}

// dropNoise keeps a value such as 9e-15 among ones from counting as a choice.
func (f *family) dropNoise() {
	size := 0.0
	for _, m := range f.members {
		size = max(size, math.Abs(m.Value.Value))
	}
	for i, m := range f.members {
		whole := math.Round(m.Value.Value)
		if math.Abs(m.Value.Value-whole) <= noise*min(size, 1) {
			f.members[i].Value.Value = whole
		}
	}
}

func newGrid(f *family) grid {
	f.dropNoise()
	g := grid{Title: f.stem, Binary: true}
	nonzero := slices.DeleteFunc(slices.Clone(f.members), func(m member) bool { return m.Value.Value == 0 })
	if len(nonzero) == 0 {
		g.Caption = fmt.Sprintf("All %d are 0.", len(f.members))
		return g
	}
	g.Binary = !slices.ContainsFunc(nonzero, func(m member) bool { return m.Value.Value != 1 })
	state := "nonzero"
	if g.Binary {
		state = "at 1"
	}
	g.Caption = fmt.Sprintf("%d of %d %s", len(nonzero), len(f.members), state)
	shown := f.members
	rows, columns := labels(shown, rowOf), labels(shown, columnOf)
	cells := len(rows) * len(columns)
	whole := cells <= fewCells || cells <= min(maxCells, sparsity*len(nonzero))
	if !whole {
		shown = nonzero[:min(len(nonzero), maxCells)]
		rows, columns = labels(shown, rowOf), labels(shown, columnOf)
		g.Caption, g.unshown = g.Caption+", and the zeros are left out", len(nonzero)-len(shown)
	}
	first := nonzero[0]
	if first.row == "" {
		g.Caption += fmt.Sprintf(". Cell %s is %s.", first.column, first.Name)
	} else {
		g.Caption += fmt.Sprintf(". Row %s, cell %s is %s.", first.row, first.column, first.Name)
	}
	for _, m := range shown {
		g.Width = max(g.Width, longest(m.column, cellOf(m).Text))
	}
	if whole && first.row != "" {
		g.Bands = bands(shown, rows, columns, g.Width)
	} else {
		g.Strips = strips(shown, rows, columns)
	}
	return g
}

// bands cuts a matrix into the fewest equal bands that each fit a phone.
func bands(members []member, rows, columns []string, width int) []band {
	cells := map[[2]string]gridCell{}
	for _, m := range members {
		cells[[2]string{m.row, m.column}] = cellOf(m)
	}
	fitting := max(1, (bandWidth-longest(rows...)-1)/(max(width, 2)+1))
	parts := (len(columns) + fitting - 1) / fitting
	var all []band
	for part := range slices.Chunk(columns, (len(columns)+parts-1)/parts) {
		b := band{Columns: part}
		for _, label := range rows {
			row := gridRow{Label: label}
			for _, column := range part {
				row.Cells = append(row.Cells, cells[[2]string{label, column}])
			}
			b.Rows = append(b.Rows, row)
		}
		all = append(all, b)
	}
	return all
}

// strips gives each row just its own members.
func strips(members []member, rows, columns []string) []gridRow {
	byColumn, byRow := map[string][]member{}, map[string][]gridCell{}
	for _, m := range members {
		byColumn[m.column] = append(byColumn[m.column], m)
	}
	for _, column := range columns {
		for _, m := range byColumn[column] {
			byRow[m.row] = append(byRow[m.row], cellOf(m))
		}
	}
	all := make([]gridRow, len(rows))
	for i, label := range rows {
		all[i] = gridRow{label, byRow[label]}
	}
	return all
}
