package table

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/neur2sp/neur2sp/internal/input/names"
)

// In long form a row holds one number: a column has the parameter's name, another
// its value, and some of the rest say which scenario it belongs to.

var valueName = regexp.MustCompile(`^(values?|val)$`)

// longTable is such a table, with the columns of its names and values.
type longTable struct {
	header
	name, value int
	rows        []row
	// variables are the distinct names, and places gives the index of each.
	variables []string
	places    map[string]int
}

// gather reads a table in long form, of which sample is a row, as one in wide form.
func (r *reader) gather(top []textLine, sample header, v vocabulary) (grid, error) {
	t := &longTable{header: r.longHeader(top, sample, v), places: map[string]int{}}
	t.name = slices.IndexFunc(sample.roles, func(role int) bool { return role >= 0 })
	t.value = t.valueColumn(sample)
	if t.value < 0 {
		return grid{}, r.errorAt(sample.number, "the parameters' names run down column %d, "+
			"with several columns of numbers: "+
			`if those are scenarios, transpose the table, and if one holds the values, name it "value"`, t.name+1)
	}
	for w, err := range r.rows(t.textLine, t.delimiter) {
		if err == nil {
			w.cells = rejoin(w.cells, t.delimiter)
			err = r.addLongRow(t, w)
		}
		if err != nil {
			return grid{}, err
		}
	}
	return r.widen(t, v, nil)
}

// widen makes a row of each scenario. The names and values were made from the columns that are spent.
func (r *reader) widen(t *longTable, v vocabulary, spent []int) (grid, error) {
	spent = append(spent, t.name, t.value)
	keys := t.keyColumns(spent)
	var others []int
	for column, role := range t.roles {
		kept := slices.Contains(keys, column) || role == probabilityColumn || role == unknownColumn
		if kept && !slices.Contains(spent, column) {
			others = append(others, column)
		}
	}
	rows, err := r.pivot(t, keys, others)
	if err != nil {
		return grid{}, err
	}
	h := v.header(t.textLine, t.delimiter, slices.Clone(t.variables))
	h.number = max(h.number, 1)
	for _, column := range others {
		role := t.roles[column]
		if slices.Contains(keys, column) {
			role = labelColumn
		}
		h.names = append(h.names, t.names[column])
		h.roles = append(h.roles, role)
	}
	return grid{h, func(yield func(row, error) bool) {
		for _, w := range rows {
			if !yield(w, nil) {
				return
			}
		}
	}}, nil
}

// longHeader is the first line that is as wide as the sample, or has no names if that is a row itself.
func (r *reader) longHeader(top []textLine, sample header, v vocabulary) header {
	width := func(cells []string) int {
		for len(cells) > 0 && cells[len(cells)-1] == "" {
			cells = cells[:len(cells)-1]
		}
		return len(cells)
	}
	for _, line := range top {
		h := v.header(line, sample.delimiter, split(line.text, sample.delimiter))
		if line.number == sample.number {
			break
		}
		if width(h.names) >= width(sample.names) {
			r.warnOfTitle(top, line.number)
			for column, role := range h.roles {
				if role >= 0 {
					h.roles[column] = unknownColumn
				}
			}
			return h
		}
	}
	return v.header(textLine{below: r.Text}, sample.delimiter, make([]string, len(sample.names)))
}

// valueColumn is the one named value, or else the only one that could be, or -1.
func (t *longTable) valueColumn(sample header) int {
	var numeric, onTheRight []int
	for column, cell := range sample.names {
		role := t.role(column)
		switch {
		case column == t.name || role == probabilityColumn || role == labelColumn || !isNumber(cell):
		case valueName.MatchString(names.Words(row{cells: t.names}.cell(column))):
			return column
		case column > t.name:
			onTheRight = append(onTheRight, column)
			fallthrough
		default:
			numeric = append(numeric, column)
		}
	}
	switch {
	case len(onTheRight) == 1:
		return onTheRight[0]
	case len(numeric) == 1:
		return numeric[0]
	}
	return -1
}

func (h header) role(column int) int {
	if column < len(h.roles) {
		return h.roles[column]
	}
	return unnamedColumn
}

func (r *reader) addLongRow(t *longTable, w row) error {
	w.cells = slices.Clone(w.cells)
	name := w.cell(t.name)
	if err := r.checkWidth(t.header, w); err != nil {
		return err
	}
	if name == "" {
		if !slices.ContainsFunc(w.cells, func(cell string) bool { return kindOfLabel(cell) != plainLabel }) {
			return r.errorAt(w.line, "the parameter's name is missing from column %d", t.name+1)
		}
		r.warnAt(w.line, "this row is a summary, and is not read")
		return nil
	}
	if (len(t.rows)+1)*(len(t.names)+rowOverhead) > maxCells {
		return r.errorAt(w.line, "the table has more than the limit of %d rows", len(t.rows))
	}
	// Merged cells and pivot tables give a label only on the first of its rows.
	for column := 0; column < t.name && w.cells[column] == "" && len(t.rows) > 0; column++ {
		w.cells[column] = t.rows[len(t.rows)-1].cells[column]
	}
	_, seen := t.places[name]
	if !seen {
		t.places[name] = len(t.variables)
		t.variables = append(t.variables, name)
	}
	t.rows = append(t.rows, w)
	return nil
}

func (w row) key(columns []int) string {
	var cells []string
	for _, column := range columns {
		cells = append(cells, w.cell(column))
	}
	return norm.NFC.String(strings.Join(cells, ", "))
}

// keyColumns returns the columns that tell scenarios apart: the first choice under
// which each has a row for each name. Labels come first, and serve if nothing fits.
func (t *longTable) keyColumns(spent []int) []int {
	distinct := func(columns ...int) int {
		keys := map[string]bool{}
		for _, w := range t.rows {
			keys[w.key(columns)] = true
		}
		return len(keys)
	}
	var labels, all []int
	var singles [][]int
	for column, role := range t.roles {
		if slices.Contains(spent, column) || role == probabilityColumn || t.mayBeWeights(column) {
			continue
		}
		// A data frame's index numbers the rows, not the scenarios.
		if len(t.variables) > 1 && distinct(column) == len(t.rows) {
			continue
		}
		all = append(all, column)
		singles = append(singles, []int{column})
		if role == labelColumn {
			labels = append(labels, column)
		}
	}
	for _, keys := range slices.Concat([][]int{labels}, singles, [][]int{all}) {
		cells := map[[2]string]bool{}
		for _, w := range t.rows {
			cells[[2]string{w.key(keys), w.cell(t.name)}] = true
		}
		if len(cells) == len(t.rows) && distinct(keys...)*len(t.variables) == len(t.rows) {
			return keys
		}
	}
	if labels != nil {
		return labels
	}
	return all
}

// mayBeWeights keeps a column from serving as a label, which would hide it from checkExtras.
func (t *longTable) mayBeWeights(column int) bool {
	if t.roles[column] != unknownColumn || len(t.rows) == 0 {
		return false
	}
	first, _ := parseNumber(t.rows[0].cell(column))
	return weightName.MatchString(names.Words(t.names[column])) || first.value > 0 && first.value < 1
}

// pivot returns a row for each scenario, with a cell for each variable and then for each of the others.
func (r *reader) pivot(t *longTable, keys, others []int) ([]row, error) {
	var rows []row
	places := map[string]int{}
	width := len(t.variables) + len(others)
	for _, w := range t.rows {
		key := w.key(keys)
		k, seen := places[key]
		if !seen {
			if (len(rows)+1)*(width+rowOverhead) > maxCells {
				return nil, r.errorAt(w.line, "the table has more than the limit of %d scenarios for this problem",
					len(rows))
			}
			k = len(rows)
			places[key] = k
			rows = append(rows, row{line: w.line, cells: make([]string, width), lines: make([]int, width)})
		}
		scenario, i := rows[k], t.places[w.cell(t.name)]
		if scenario.lines[i] != 0 {
			return nil, r.errorAt(w.line, "%q is given on line %d too, for the same scenario%s",
				t.variables[i], scenario.lines[i], describeKey(key))
		}
		scenario.cells[i], scenario.lines[i] = w.cell(t.value), w.line
		for n, column := range others {
			i, cell := len(t.variables)+n, w.cell(column)
			if scenario.cells[i] == "" {
				scenario.cells[i], scenario.lines[i] = cell, w.line
			} else if t.roles[column] == probabilityColumn && cell != "" && !sameNumber(cell, scenario.cells[i]) {
				return nil, r.errorAt(w.line, "the probability is %s here and %s on line %d, for the same scenario%s",
					cell, scenario.cells[i], scenario.lines[i], describeKey(key))
			}
		}
	}
	return rows, nil
}

func describeKey(key string) string {
	if key == "" {
		return `: a column "scenario" tells scenarios apart`
	}
	return " " + strconv.Quote(key)
}

func sameNumber(a, b string) bool {
	x, okA := parseNumber(a)
	y, okB := parseNumber(b)
	return a == b || okA && okB && x.value == y.value
}
