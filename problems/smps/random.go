package smps

import (
	"cmp"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/names"
	"github.com/neur2sp/neur2sp/problems"
)

// ReadCore is [Read] for a core with no stoch file. The function random returns the
// names of the numbers that are random, such as a table's header holds, and may ask
// inCore whether a name is that of a number. The problem's only scenario has the
// core's values, until the caller gives it a Distribution.
func ReadCore(
	path string, o Options, random func(inCore func(name string) bool) ([]string, error),
) (p *problems.Problem, warnings []string, err error) {
	in, err := locate(path, o.roles())
	if err != nil {
		return nil, nil, err
	}
	if in.scenarios != nil {
		return nil, nil, fault.Inputf("%s holds several cores: name one", path)
	}
	files, err := in.open(o.roles())
	if err != nil {
		return nil, nil, err
	}
	c, err := parseModel(files, o)
	if err != nil {
		return nil, nil, err
	}
	numbers := numberIndex{c, names.NewIndex(c.constraintNames()), names.NewIndex(c.columnNames())}
	chosen, err := random(func(name string) bool {
		_, ok := numbers.find(name)
		return ok
	})
	if err != nil {
		return nil, nil, err
	}
	b, err := numbers.block(files[coreFile], chosen)
	if err != nil {
		return nil, nil, err
	}
	p, err = c.problem(in.name, &source{path: in.paths[coreFile]}, []*block{b})
	if err != nil {
		return nil, nil, err
	}
	return p, in.allWarnings(files), nil
}

// numberIndex finds a core's numbers by the names that parameters have.
type numberIndex struct {
	core          *core
	rows, columns *names.Index
}

// find is the inverse of parameterName.
func (x numberIndex) find(name string) (cell, bool) {
	// Either part of COLUMN:ROW may hold colons of its own.
	for k, r := range name {
		if r != ':' {
			continue
		}
		j, isColumn := x.columns.Find(name[:k])
		if !isColumn {
			continue
		}
		for kind, words := range cellWords {
			if strings.EqualFold(name[k+1:], words.suffix) {
				return cell{kind: kind, col: j}, true
			}
		}
		i, isRow := x.rows.Find(name[k+1:])
		if isRow {
			return x.core.entry(j, i), true
		}
	}
	i, isRow := x.rows.Find(name)
	return cell{kind: rhsCell, row: i}, isRow
}

// block makes the named numbers random.
func (x numberIndex) block(src *source, chosen []string) (*block, error) {
	b := &block{Block: problems.Block{Law: problems.Discrete}, draw: identity, open: true}
	seen := map[cell]bool{}
	for _, name := range chosen {
		at, ok := x.find(name)
		if !ok {
			return nil, src.errorAt(0, "the core has no number named %q", name)
		}
		if !seen[at] {
			seen[at] = true
			b.cells = append(b.cells, at)
		}
	}
	// In the core's order, the problem is the same however a table orders its columns.
	slices.SortFunc(b.cells, func(a, b cell) int {
		return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.row, b.row), cmp.Compare(a.col, b.col))
	})
	var values []float64
	for _, at := range b.cells {
		values = append(values, max(-noBound, min(noBound, x.core.value(at))))
	}
	b.lines = make([]int, len(b.cells))
	b.Values = [][]float64{values}
	return b, nil
}
