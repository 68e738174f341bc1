package table

import (
	"math"
	"strings"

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
			return s.errorAt(w.line, "the table has more than the limit of %d scenarios for this problem",
				len(s.scenarios))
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
		return r.errorAt(w.line, "blanks divide this row into %d cells, and the header into %d: "+
			"save the table with commas",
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
