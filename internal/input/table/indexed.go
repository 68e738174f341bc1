package table

import (
	"slices"
	"strings"
)

// A data frame of indexed parameters has a column for each index and one for each
// quantity. Under the header scenario,town,demand, the row wet,ash,10 gives the
// parameter demand[ash], or demand_ash. That is long form with the name in pieces.

const (
	// maxIndices is the most indices that a parameter may have.
	maxIndices = 3
	// maxIndexedColumns bounds the search for them.
	maxIndexedColumns = 16
)

// indexedLayout has the columns of the indices and of the quantities.
type indexedLayout struct{ indices, quantities []int }

func indexedName(quantity string, w row, indices []int) string {
	return quantity + "[" + strings.ReplaceAll(w.key(indices), ", ", ",") + "]"
}

// findIndices returns the choice of indices under which the most columns of a row name parameters.
func (v vocabulary) findIndices(h header, w row) (best indexedLayout) {
	var try func(indices []int, from int)
	try = func(indices []int, from int) {
		layout := indexedLayout{indices: indices}
		for column, name := range h.names {
			isCandidate := len(indices) > 0 && h.roles[column] == unknownColumn && !slices.Contains(indices, column)
			if isCandidate && v.role(indexedName(name, w, indices)) >= 0 {
				layout.quantities = append(layout.quantities, column)
			}
		}
		if len(layout.quantities) > len(best.quantities) {
			best = layout
		}
		for column := from; column < len(h.names) && len(indices) < maxIndices; column++ {
			if h.mayBeIndex(column) {
				try(append(slices.Clone(indices), column), column+1)
			}
		}
	}
	if len(h.names) <= maxIndexedColumns {
		try(nil, 0)
	}
	return best
}

// mayBeIndex leaves out the columns that number rows or scenarios, lest demand[1] be found in row 1.
func (h header) mayBeIndex(column int) bool {
	name := strings.ToLower(h.names[column])
	return h.roles[column] == unknownColumn || name == "day" || name == "time" || name == "date"
}

// gatherIndexed reads such a table in wide form. It reports false if the table is not one.
func (r *reader) gatherIndexed(h header, v vocabulary) (g grid, ok bool, err error) {
	width := len(h.names)
	t := &longTable{header: h, name: width, value: width + 1, places: map[string]int{}}
	t.names = append(slices.Clone(h.names), "name", "value")
	t.roles = append(slices.Clone(h.roles), unnamedColumn, unnamedColumn)
	var layout indexedLayout
	for w, err := range r.rows(h.textLine, h.delimiter) {
		if layout.quantities == nil {
			layout = v.findIndices(h, w)
		}
		if layout.quantities == nil {
			return grid{}, false, nil
		}
		if err == nil {
			err = r.checkWidth(h, w)
		}
		if err == nil {
			err = r.addIndexedRow(t, layout, w)
		}
		if err != nil {
			return grid{}, true, err
		}
	}
	if layout.quantities == nil {
		return grid{}, false, nil
	}
	g, err = r.widen(t, v, slices.Concat(layout.indices, layout.quantities))
	return g, true, err
}

func (r *reader) addIndexedRow(t *longTable, layout indexedLayout, w row) error {
	cells := make([]string, len(t.names))
	copy(cells, w.cells)
	for _, column := range layout.quantities {
		cells[t.name] = indexedName(t.names[column], w, layout.indices)
		cells[t.value] = w.cell(column)
		if err := r.addLongRow(t, row{line: w.line, cells: cells}); err != nil {
			return err
		}
	}
	return nil
}
