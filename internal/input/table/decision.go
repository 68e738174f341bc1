package table

import (
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/internal/input/names"
)

// Value is a number that a table gives under a name.
type Value struct {
	Name  string
	Value float64
}

// Decision reads names and their values: a row for each, with or without a header,
// or the names in one row and the values in the next. The variables' names show
// where the table is. The caller checks that each has one value.
func Decision(sheets []Sheet, variables []string) (values []*Value, warnings []string, err error) {
	v := vocabulary{names.NewIndex(variables).Find, len(variables)}
	sheet, err := choose(sheets, func(s Sheet) int {
		_, first := newReader(s).firstNamed(v)
		return min(1, first.parameters)
	})
	if err != nil {
		return nil, nil, err
	}
	r := newReader(sheet)
	top, first := r.firstNamed(v)
	switch {
	case first.parameters == 0:
		return nil, nil, r.errorAt(1, "no first-stage variable is named here: "+
			"a decision is a JSON object, or a table with a row of name and value for each of %s",
			names.List(variables))
	case first.parameters == 1 && (first.numbers > 0 || len(variables) > 1):
		values, err = r.valuesDown(top, first, v)
	default:
		r.warnOfTitle(top, first.number)
		values, err = r.valuesAcross(r.wideGrid(first))
	}
	if err == nil {
		err = r.resolveDoubts(first.delimiter == ';' && len(first.names) > 1)
	}
	return values, r.warnings, err
}

// firstNamed returns the top lines, and the first of them that names a variable and is no sentence.
func (r *reader) firstNamed(v vocabulary) ([]textLine, header) {
	top := r.topLines()
	for _, line := range top {
		h := r.bestSplit(line, v)
		isSentence := h.delimiter == ' ' && h.unknown > h.numbers+1
		if h.parameters > 0 && !isSentence {
			return top, h
		}
	}
	return top, header{}
}

func (r *reader) valuesDown(top []textLine, first header, v vocabulary) ([]*Value, error) {
	// Solvers head their solution files with comments.
	top = slices.DeleteFunc(top, func(line textLine) bool {
		return line.number < first.number && strings.HasPrefix(line.text, "#")
	})
	t := &longTable{header: r.longHeader(top, first, v)}
	if t.number == 0 {
		r.warnOfTitle(top, first.number)
		t.textLine = textLine{number: first.number - 1, below: first.text + "\n" + first.below}
	}
	t.name = slices.IndexFunc(first.roles, func(role int) bool { return role >= 0 })
	t.value = t.valueColumn(first)
	switch {
	case first.numbers == 0:
		return nil, r.errorAt(first.number, "%q has no finite number beside it", first.names[t.name])
	case t.value < 0:
		return nil, r.errorAt(first.number, `several numbers stand beside %q: head the right column "value", `+
			"and if a comma is decimal, save the table with semicolons", first.names[t.name])
	}
	var values []*Value
	for w, err := range r.rows(t.textLine, t.delimiter) {
		if err != nil {
			return nil, err
		}
		w.cells = rejoin(w.cells, t.delimiter)
		if err := r.checkWidth(t.header, w); err != nil {
			return nil, err
		}
		value := &Value{Name: w.cell(t.name)}
		if err := r.readNumber(w.cell(t.value), "value", w.line, &value.Value); err != nil {
			return nil, err
		}
		values = append(values, value)
	}
	return values, nil
}

func (r *reader) valuesAcross(g grid) ([]*Value, error) {
	var values []*Value
	for w, err := range g.rows {
		if err == nil {
			err = r.checkWidth(g.header, w)
		}
		if err != nil {
			return nil, err
		}
		if values != nil {
			return nil, r.errorAt(w.line, "this is a second row of values, and a decision has one")
		}
		for column, role := range g.roles {
			if role == unknownColumn {
				r.warnAt(g.number, "column %q names no first-stage variable, and is not read", g.names[column])
			}
			if role < 0 {
				continue
			}
			value := &Value{Name: g.names[column]}
			if err := r.readNumber(w.cell(column), value.Name, w.line, &value.Value); err != nil {
				return nil, err
			}
			values = append(values, value)
		}
	}
	return values, nil
}
