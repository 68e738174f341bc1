package table

import (
	"math"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/internal/input/names"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// maxCells keeps a table within about a gigabyte of memory.
	maxCells = 20_000_000
	// rowOverhead is what a row costs beside its cells, in cells.
	rowOverhead = 3
	// maxFaults is how many faulty rows are read past, in case they prove to be summaries.
	maxFaults = 20
)

// Scenarios reads a set of scenarios for p from the sheet that has p's parameters.
// With no column of probabilities they are equally likely.
func Scenarios(sheets []Sheet, p *problems.Problem) (set *problems.Scenarios, warnings []string, err error) {
	v := vocabulary{names.NewIndex(parameterNames(p, nil)).Find, len(p.Random)}
	r, g, err := openGrid(sheets, v)
	if err != nil {
		return nil, nil, err
	}
	if err := r.checkHeader(g.header, p); err != nil {
		return nil, nil, err
	}
	s := &scenarioReader{reader: r, header: g.header, width: len(p.Random)}
	if err := s.readRows(g); err != nil {
		return nil, nil, err
	}
	set, err = s.finish()
	if err != nil {
		return nil, nil, err
	}
	return set, r.warnings, nil
}

// Parameters returns the names in a scenario table for which known is true, for a
// problem whose random numbers the table is to choose.
func Parameters(sheets []Sheet, known func(name string) bool) ([]string, error) {
	numbers := map[string]int{}
	find := func(name string) (int, bool) {
		if probabilityName.MatchString(names.Words(name)) || !known(name) {
			return 0, false
		}
		if _, seen := numbers[name]; !seen {
			numbers[name] = len(numbers)
		}
		return numbers[name], true
	}
	r, g, err := openGrid(sheets, vocabulary{find, -1})
	if err != nil {
		return nil, err
	}
	var found []string
	for column, role := range g.roles {
		if role >= 0 {
			found = append(found, g.names[column])
		}
	}
	if found == nil {
		return nil, r.errorAt(max(1, g.number), "no column names a number of the core: "+
			"name a right-hand side ROW, a matrix entry COLUMN:ROW, a cost COLUMN:cost and a bound COLUMN:upper or COLUMN:lower")
	}
	return found, nil
}

func openGrid(sheets []Sheet, v vocabulary) (*reader, grid, error) {
	sheet, err := choose(sheets, func(s Sheet) int {
		g, err := newReader(s).findGrid(v)
		if err != nil {
			// Only a sheet that has a parameter's name can fail.
			return 1
		}
		return g.parameters
	})
	if err != nil {
		return nil, grid{}, err
	}
	r := newReader(sheet)
	g, err := r.findGrid(v)
	return r, g, err
}

func parameterNames(p *problems.Problem, except map[int]bool) (out []string) {
	for i, q := range p.Random {
		if !except[i] {
			out = append(out, q.Name)
		}
	}
	return out
}

func (r *reader) checkHeader(h header, p *problems.Problem) error {
	if h.number == 0 {
		return r.errorAt(1, "there is no header: a scenario table needs the columns %s", names.List(parameterNames(p, nil)))
	}
	present := map[int]bool{}
	var unknown []string
	for column, role := range h.roles {
		switch {
		case role == unknownColumn:
			unknown = append(unknown, h.names[column])
		case role >= probabilityColumn && present[role]:
			return r.errorAt(h.number, "column %q stands twice in the header", h.names[column])
		}
		present[role] = true
	}
	missing := parameterNames(p, present)
	misspeltProbability := !present[probabilityColumn] && slices.ContainsFunc(unknown, func(name string) bool {
		return strings.Contains(strings.ToLower(name), "probab")
	})
	if len(missing) > 0 || misspeltProbability || h.known == 0 {
		return r.wrongHeader(h, p, unknown, missing)
	}
	if len(unknown) == 0 {
		return nil
	}
	fixed := fixedNumbers(p, unknown)
	if len(fixed) > 0 {
		return r.errorAt(h.number, "%s names a number that is not random in %s, so scenarios cannot change it: "+
			"make it random in the problem, or delete or rename the column", names.List(fixed), p.Name)
	}
	r.warnAt(h.number, "these columns name no parameter of %s, and are not read: %s", p.Name, names.List(unknown))
	return nil
}

func (r *reader) wrongHeader(h header, p *problems.Problem, unknown, missing []string) error {
	var faults []string
	if len(unknown) > 0 {
		faults = append(faults, "has columns that "+p.Name+" does not know: "+names.List(unknown))
	}
	if len(missing) > 0 {
		faults = append(faults, "lacks the columns "+names.List(missing))
	}
	if faults == nil {
		return nil
	}
	hint := `"probability" and "scenario" may be added`
	// The user may have only a model file, so the names are given here, unless the faults list them all.
	if len(missing) < len(p.Random) {
		hint = "the expected columns are " + names.List(parameterNames(p, nil)) + "; " + hint
	}
	return r.errorAt(h.number, "the header %s (%s)", strings.Join(faults, "; and "), hint)
}

// fixedNumbers returns the names that are those of p's rows, or of the form COLUMN:something.
func fixedNumbers(p *problems.Problem, unknown []string) []string {
	var rowNames, columnNames []string
	for _, stage := range []problems.Stage{p.First, p.Second} {
		for _, c := range stage.Constraints {
			rowNames = append(rowNames, c.Name)
		}
		for _, v := range stage.Variables {
			columnNames = append(columnNames, v.Name)
		}
	}
	rows, columns := names.NewIndex(rowNames), names.NewIndex(columnNames)
	return slices.DeleteFunc(slices.Clone(unknown), func(name string) bool {
		_, isRow := rows.Find(name)
		column, _, hasColon := strings.Cut(name, ":")
		_, isColumn := columns.Find(column)
		return !isRow && (!hasColon || !isColumn)
	})
}

// scenarioReader is the state of reading a grid's rows.
type scenarioReader struct {
	*reader
	header
	width     int
	scenarios []scenario
	// labels are the columns that may name a row.
	labels []int
	// extras holds the unknown columns that have had only numbers, none negative. They may be weights.
	extras map[int][]float64
}

// scenario is a row, which may yet prove to be a summary of the others.
type scenario struct {
	// index counts the rows as they were read.
	line, index int
	label       string
	// values has the parameters and then the probability, with NaN for what could not be read.
	values []float64
	fault  error
}

func (s scenario) probability() float64 { return s.values[len(s.values)-1] }

func (s *scenarioReader) readRows(g grid) error {
	s.findLabels()
	faults, warned := 0, false
	for w, err := range g.rows {
		if err == nil {
			err = s.checkWidth(s.header, w)
		}
		if err != nil {
			return err
		}
		if (len(s.scenarios)+1)*(s.width+rowOverhead) > maxCells {
			return s.errorAt(w.line, "the table has more than the limit of %d scenarios for this problem", len(s.scenarios))
		}
		if !warned && s.names[0] == "" && w.cell(0) != "" {
			warned = true
			s.warnAt(s.number, "the first column has no name, and is not read")
		}
		next := s.readRow(w)
		s.scenarios = append(s.scenarios, next)
		if next.fault != nil {
			faults++
		}
		if faults > maxFaults {
			return s.firstFault()
		}
	}
	return nil
}

// findLabels takes the unnamed columns at the left for a data frame's index. With
// no other label, the first unknown column serves as one.
func (s *scenarioReader) findLabels() {
	s.extras = map[int][]float64{}
	leading := true
	for column, role := range s.roles {
		leading = leading && role == unnamedColumn
		if leading {
			s.roles[column] = labelColumn
		}
		if role == unknownColumn {
			s.extras[column] = nil
		}
		if s.roles[column] == labelColumn || role == unknownColumn && len(s.extras) == 1 {
			s.labels = append(s.labels, column)
		}
	}
}

// checkWidth refuses a row whose cells may not be under their names.
func (r *reader) checkWidth(h header, w row) error {
	if h.delimiter == ' ' && len(w.cells) != len(h.names) && w.lines == nil {
		return r.errorAt(w.line, "blanks divide this row into %d cells, and the header into %d: save the table with commas",
			len(w.cells), len(h.names))
	}
	for column := len(h.names); column < len(w.cells); column++ {
		if w.cells[column] != "" {
			return r.unnamedCell(h, w, column)
		}
	}
	return nil
}

func (r *reader) unnamedCell(h header, w row, column int) error {
	hint := ""
	if h.delimiter == ',' && !r.Typed {
		hint = ": if that is a decimal comma, save the table with semicolons"
	}
	return r.errorAt(w.line, "column %d holds %.40q and has no name in the header%s", column+1, w.cell(column), hint)
}

func (s *scenarioReader) readRow(w row) scenario {
	next := scenario{line: w.line, index: len(s.scenarios), values: make([]float64, s.width+1)}
	for _, column := range s.labels {
		if next.label == "" || kindOfLabel(w.cell(column)) != plainLabel {
			next.label = strings.Clone(w.cell(column))
		}
	}
	for column, role := range s.roles {
		var err error
		switch {
		case role >= 0:
			err = s.readCell(w, column, &next.values[role])
		case role == probabilityColumn:
			err = s.readCell(w, column, &next.values[s.width])
			if next.probability() < 0 {
				err = s.errorAt(w.lineOf(column), "the probability %s is negative", w.cell(column))
			}
		case role == unnamedColumn && w.cell(column) != "":
			err = s.unnamedCell(s.header, w, column)
		case role == unknownColumn:
			s.readExtra(w.cell(column), column)
		}
		if next.fault == nil {
			next.fault = err
		}
	}
	return next
}

func (s *scenarioReader) readCell(w row, column int, into *float64) error {
	if w.lineOf(column) == 0 {
		*into = math.NaN()
		return s.errorAt(w.line, "the scenario %q has no row for %q", w.key(s.labels), s.names[column])
	}
	return s.readNumber(w.cell(column), s.names[column], w.lineOf(column), into)
}

func (s *scenarioReader) firstFault() error {
	for _, row := range s.scenarios {
		if row.fault != nil {
			return row.fault
		}
	}
	return nil
}

func (s *scenarioReader) finish() (*problems.Scenarios, error) {
	if len(s.scenarios) == 0 {
		return nil, s.errorAt(s.number, "there are no scenarios below the header")
	}
	if err := s.resolveDoubts(s.delimiter == ';' && len(s.names) > 1); err != nil {
		return nil, err
	}
	if err := s.dropSummaries(); err != nil {
		return nil, err
	}
	if err := s.firstFault(); err != nil {
		return nil, err
	}
	probabilities, err := s.probabilities()
	if err != nil {
		return nil, err
	}
	set := &problems.Scenarios{Probabilities: probabilities}
	for _, row := range s.scenarios {
		set.Values = append(set.Values, row.values[:s.width:s.width])
	}
	return set, nil
}
