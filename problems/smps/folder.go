package smps

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/problems"
)

// A folder may hold the whole model once for each scenario. The first file is the
// core, and each number that differs in another is random. Rows and columns are
// matched by name, and an entry that a file leaves out is zero.

// scenarioFile is one such model, with mpi-sppy's description of it if there is one.
type scenarioFile struct{ model, nonants string }

func readScenarioFiles(in instance, o Options) (*problems.Problem, []string, error) {
	first, err := open(in.scenarios[0].model)
	if err != nil {
		return nil, nil, err
	}
	c, err := readCore(first)
	if err != nil {
		return nil, nil, err
	}
	whole := &source{path: in.folder}
	tree, err := readNonants(in.scenarios)
	if err != nil {
		return nil, nil, err
	}
	var time *source
	switch {
	case o.FirstStage == "" && tree != nil:
		err = tree.split(c)
	case o.FirstStage == "" && in.paths[timeFile] == "":
		err = whole.errorAt(0, "to read these %d models as scenarios, name their first stage with --first-stage",
			len(in.scenarios))
	case o.FirstStage == "":
		time, err = open(in.paths[timeFile])
		if err == nil {
			err = c.split(first, time, o)
		}
	default:
		err = c.split(first, nil, o)
	}
	if err != nil {
		return nil, nil, err
	}
	b, err := c.compareAll(whole, first, in.scenarios)
	if err != nil {
		return nil, nil, err
	}
	if tree != nil {
		b.name = "the " + nonantsEnding + " files"
		b.Probabilities = tree.probabilities
		if err := b.normalize(whole); err != nil {
			return nil, nil, err
		}
	}
	c.applySense(first, o)
	p, err := c.problem(in.name, whole, []*block{b})
	return p, slices.Concat(first.warnings(), time.warnings(), whole.warnings()), err
}

// compareAll returns the block of the numbers that differ between the files.
func (c *core) compareAll(whole, first *source, files []scenarioFile) (*block, error) {
	b := &block{Block: problems.Block{Law: problems.Discrete}, draw: identity, outcomes: []outcome{{parent: -1}}}
	places := map[cell]int{}
	for _, file := range files[1:] {
		src, err := open(file.model)
		if err != nil {
			return nil, err
		}
		other, err := readCore(src)
		if err != nil {
			return nil, err
		}
		// What the first file was warned of is not said again for each of the others.
		for _, n := range src.notes {
			known := func(m note) bool { return m.format == n.format }
			if !slices.ContainsFunc(first.notes, known) {
				first.notes = append(first.notes, n)
			}
		}
		o := outcome{parent: -1}
		err = c.compare(other, func(at cell, v float64) {
			i, ok := places[at]
			if !ok {
				i = len(b.cells)
				places[at] = i
				b.cells = append(b.cells, at)
				b.lines = append(b.lines, 0)
			}
			o.changes = append(o.changes, change{i, v})
		})
		if err == nil && c.mayBeRenumbered(first, other) {
			err = errors.New("its zeros are elsewhere, so Pyomo may have numbered its columns differently: " +
				"write the files with io_options={'symbolic_solver_labels': True}")
		}
		if err != nil {
			return nil, src.errorAt(0, "this scenario has another shape than %s: %w", first.path, err)
		}
		b.outcomes = append(b.outcomes, o)
		if len(files)*len(b.cells) > maxValues {
			return nil, whole.errorAt(0, "%w", errTooManyValues)
		}
	}
	if len(b.cells) == 0 {
		whole.warnAt(0, "no number differs between the files, so nothing is random")
	}
	c.expand(whole, b)
	b.mergeBounds(places)
	return b, nil
}

// compare calls differs with each number that another model has in place of c's,
// and fails if the two differ in anything else.
func (c *core) compare(other *core, differs func(at cell, v float64)) error {
	if cmp.Or(c.sense, problems.Minimize) != cmp.Or(other.sense, problems.Minimize) {
		return errors.New("one is maximised and the other minimised")
	}
	theirCol, ourCol, err := pair("column", c.columnNames(), other.columnNames())
	if err != nil {
		return err
	}
	theirRow, _, err := pair("row", c.constraintNames(), other.constraintNames())
	if err != nil {
		return err
	}
	check := func(ours, theirs cell) {
		v := other.value(theirs)
		if v != c.value(ours) {
			differs(ours, v)
		}
	}
	theirRow[c.objective] = other.objective
	for i, r := range c.rows {
		if r.kind == 'N' && i != c.objective {
			continue
		}
		k := theirRow[i]
		theirs := other.rows[k]
		switch {
		case theirs.kind != r.kind:
			return fmt.Errorf("row %q is of type %c here, and %c there", r.name, theirs.kind, r.kind)
		case !sameWidth(theirs.below, r.below) || !sameWidth(theirs.above, r.above):
			return fmt.Errorf("row %q has another range: write it as two rows", r.name)
		}
		check(cell{kind: rhsCell, row: i}, cell{kind: rhsCell, row: k})
		for _, t := range r.terms {
			check(cell{matrixCell, i, t.Col}, cell{matrixCell, k, theirCol[t.Col]})
		}
		for _, t := range other.rows[k].terms {
			ours := cell{matrixCell, i, ourCol[t.Col]}
			_, listed := c.terms[ours]
			if !listed {
				check(ours, cell{matrixCell, k, t.Col})
			}
		}
	}
	for j, col := range c.columns {
		if other.columns[theirCol[j]].Integer != col.Integer {
			return fmt.Errorf("column %q is integer in only one of them", col.Name)
		}
		for _, kind := range []cellKind{costCell, lowerCell, upperCell} {
			check(cell{kind: kind, col: j}, cell{kind: kind, col: theirCol[j]})
		}
	}
	return nil
}

// widthRounding allows for a range that is the difference of two rounded sides.
const widthRounding = 1e-9

func sameWidth(a, b float64) bool {
	return a == b || math.Abs(a-b) <= widthRounding*min(math.Abs(a), math.Abs(b))
}

// constraintNames has a name for each row, which is empty for a free row.
func (c *core) constraintNames() []string {
	list := make([]string, len(c.rows))
	for i, r := range c.rows {
		if r.kind != 'N' {
			list[i] = r.name
		}
	}
	return list
}

// pair gives the place of each of our names among theirs, and the reverse. Empty names are skipped.
func pair(what string, ours, theirs []string) (there, here []int, err error) {
	const hint = "a writer may leave out one whose numbers are all zero"
	there, missing := placesIn(theirs, ours)
	if missing != "" {
		return nil, nil, fmt.Errorf("it lacks %s %q (%s)", what, missing, hint)
	}
	here, missing = placesIn(ours, theirs)
	if missing != "" {
		return nil, nil, fmt.Errorf("only it has %s %q (%s)", what, missing, hint)
	}
	return there, here, nil
}

func placesIn(list, wanted []string) (places []int, missing string) {
	byName := make(map[string]int, len(list))
	for i, name := range list {
		byName[name] = i
	}
	for _, name := range wanted {
		i, ok := byName[name]
		if !ok && name != "" {
			return nil, name
		}
		places = append(places, i)
	}
	return places, ""
}

var serialName = regexp.MustCompile(`^x\d+$`)

// mayBeRenumbered reports whether a name may stand for different variables in c and
// other. Pyomo's LP writer numbers them in the order of their first nonzero.
func (c *core) mayBeRenumbered(src *source, other *core) bool {
	named := func(col column) bool { return !serialName.MatchString(col.Name) }
	if !strings.HasPrefix(src.text, `\* Source Pyomo`) || slices.ContainsFunc(c.columns, named) {
		return false
	}
	sameColumn := func(a, b problems.Term) bool { return a.Col == b.Col }
	sameSparsity := func(a, b row) bool { return slices.EqualFunc(a.terms, b.terms, sameColumn) }
	costedAlike := func(a, b column) bool { return (a.Cost == 0) == (b.Cost == 0) }
	return !slices.EqualFunc(c.rows, other.rows, sameSparsity) || !slices.EqualFunc(c.columns, other.columns, costedAlike)
}

// mergeBounds makes one number of a column's two bounds if they are equal in every outcome.
func (b *block) mergeBounds(places map[cell]int) {
	wanted := slices.Repeat([]bool{true}, len(b.cells))
	for i, at := range b.cells {
		k, both := places[cell{kind: upperCell, col: at.col}]
		apart := func(values []float64) bool { return values[i] != values[k] }
		if at.kind == lowerCell && both && !slices.ContainsFunc(b.Values, apart) {
			b.cells[i].kind = fixedCell
			wanted[k] = false
		}
	}
	b.keep(wanted)
}
