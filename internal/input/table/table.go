// Package table reads and writes scenario tables: CSV files with a row for each
// scenario, a column for each of a problem's parameters, and perhaps a column of
// probabilities. It reads them as spreadsheets save them, and refuses what could
// be read in two ways.
package table

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/textfile"
	"github.com/neur2sp/neur2sp/internal/numeric"
	"github.com/neur2sp/neur2sp/problems"
)

// maxCells keeps a table within about a gigabyte of memory.
const maxCells = 20_000_000

// totalLabels mark the row that a spreadsheet adds below the data.
var totalLabels = []string{"total", "totals", "grand total", "sum"}

// Write writes a scenario set of p at full precision, with the probabilities last.
func Write(w io.Writer, p *problems.Problem, set *problems.Scenarios) error {
	if err := p.ValidateScenarios(set); err != nil {
		return err
	}
	var row []string
	for _, q := range p.Random {
		row = append(row, q.Name)
	}
	known := newNames(p)
	free := slices.IndexFunc(probabilityNames, func(name string) bool { return known.role(name) == probabilityColumn })
	if free < 0 {
		return fault.Inputf("the parameters of %s leave no name for a column of probabilities", p.Name)
	}
	row = append(row, probabilityNames[free])
	out := csv.NewWriter(w)
	if err := out.Write(row); err != nil {
		return err
	}
	for k, xi := range set.Values {
		for i, v := range append(slices.Clip(xi), set.Probabilities[k]) {
			row[i] = strconv.FormatFloat(v, 'g', -1, 64)
		}
		if err := out.Write(row); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// Read reads a table of scenarios for p. With no column of probabilities they
// are equally likely.
func Read(path string, p *problems.Problem) (set *problems.Scenarios, warnings []string, err error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, nil, err
	}
	return parse(path, text, p)
}

// reader is the state of reading one table.
type reader struct {
	path     string
	header   header
	set      problems.Scenarios
	warnings []string
	// seen holds the decimal marks that some cell has shown beyond doubt.
	seen     map[rune]bool
	doubtful []doubt
}

// doubt is a cell such as 1,250, whose value depends on the decimal mark.
type doubt struct {
	number
	text                   string
	line, scenario, column int
}

func (r *reader) errorAt(line int, format string, args ...any) error {
	return fault.Inputf("%s:%d: %w", r.path, line, fmt.Errorf(format, args...))
}

func (r *reader) warnAt(line int, format string, args ...any) {
	r.warnings = append(r.warnings, fmt.Sprintf("%s:%d: %s", r.path, line, fmt.Sprintf(format, args...)))
}

func parse(path, text string, p *problems.Problem) (*problems.Scenarios, []string, error) {
	r := &reader{path: path, seen: map[rune]bool{}}
	body, err := r.readHeader(text, p)
	if err != nil {
		return nil, nil, err
	}
	if err := r.readRows(body, len(p.Random)); err != nil {
		return nil, nil, err
	}
	if r.set.Len() == 0 {
		return nil, nil, r.errorAt(r.header.line, "there are no scenarios below the header")
	}
	if err := r.resolveDoubts(); err != nil {
		return nil, nil, err
	}
	if !slices.Contains(r.header.roles, probabilityColumn) {
		r.set.Probabilities = slices.Repeat([]float64{1 / float64(r.set.Len())}, r.set.Len())
		return &r.set, r.warnings, nil
	}
	warning, err := numeric.NormalizeProbabilities(r.set.Probabilities)
	if err != nil {
		return nil, nil, r.errorAt(r.header.line, "%w", err)
	}
	if warning != "" {
		r.warnAt(r.header.line, "%s", warning)
	}
	return &r.set, r.warnings, nil
}

func (r *reader) readRows(body string, width int) error {
	rows := newCSV(body, r.header.delimiter)
	for {
		cells, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err != nil {
			return r.errorAt(r.header.line, "below the header: %w", err)
		}
		line, _ := rows.FieldPos(0)
		line += r.header.line
		if isBlank(cells) {
			continue
		}
		// Each scenario also costs a slice header, which is three cells' worth.
		if (r.set.Len()+1)*(width+3) > maxCells {
			return r.errorAt(line, "the table has more than the limit of %d scenarios for this problem", r.set.Len())
		}
		r.set.Values, r.set.Probabilities = append(r.set.Values, make([]float64, width)), append(r.set.Probabilities, 0)
		if err := r.readRow(cells, line); err != nil {
			return err
		}
	}
}

func isBlank(cells []string) bool {
	return !slices.ContainsFunc(cells, func(cell string) bool { return trim(cell) != "" })
}

func (r *reader) readRow(cells []string, line int) error {
	h := r.header
	for column := range max(len(cells), len(h.roles)) {
		text, role := "", unnamedColumn
		if column < len(cells) {
			text = trim(cells[column])
		}
		if column < len(h.roles) {
			role = h.roles[column]
		}
		switch {
		case role == labelColumn && slices.Contains(totalLabels, strings.ToLower(text)):
			return r.errorAt(line, "the row labelled %q looks like a sum and not a scenario: delete it, or give it another label", text)
		case role == labelColumn, role == unnamedColumn && text == "":
			continue
		case role == unnamedColumn:
			return r.errorAt(line, "column %d holds %.40q and has no name in the header%s", column+1, text, h.commaHint())
		case text == "":
			return r.errorAt(line, "the cell in column %q is empty", h.names[column])
		}
		n, ok := parseNumber(text)
		switch {
		case !ok:
			return r.errorAt(line, "%.40q in column %q is not a finite number", text, h.names[column])
		case role == probabilityColumn && n.value < 0:
			return r.errorAt(line, "the probability %s is negative", text)
		case n.grouped != 0:
			r.doubtful = append(r.doubtful, doubt{n, text, line, r.set.Len() - 1, column})
		case n.mark != 0:
			r.seen[n.mark] = true
		}
		r.store(r.set.Len()-1, column, n.value)
	}
	return nil
}

func (r *reader) store(scenario, column int, v float64) {
	if role := r.header.roles[column]; role == probabilityColumn {
		r.set.Probabilities[scenario] = v
	} else {
		r.set.Values[scenario][role] = v
	}
}

// resolveDoubts takes the decimal mark from the other cells. If they show none,
// it accepts only the mark that goes with the delimiter.
func (r *reader) resolveDoubts() error {
	usual := '.'
	if r.header.delimiter == ';' && len(r.header.roles) > 1 {
		usual = ','
	}
	for _, d := range r.doubtful {
		switch shown, other := r.seen[d.mark], r.seen[otherMark(d.mark)]; {
		case other && !shown:
			r.store(d.scenario, d.column, d.grouped)
		case shown && !other, d.mark == usual && (!other || usual == '.'):
		default:
			return r.errorAt(d.line, "%q in column %q may mean %v or %v: save the numbers without thousands separators, or with another count of decimals than three",
				d.text, r.header.names[d.column], d.value, d.grouped)
		}
	}
	if len(r.doubtful) > 0 && len(r.seen) == 0 && usual == ',' {
		r.warnAt(r.doubtful[0].line, "%q is read as %v, with a decimal comma", r.doubtful[0].text, r.doubtful[0].value)
	}
	return nil
}

func newCSV(text string, delimiter rune) *csv.Reader {
	rows := csv.NewReader(strings.NewReader(text))
	rows.Comma, rows.FieldsPerRecord, rows.LazyQuotes, rows.ReuseRecord = delimiter, -1, true, true
	// With tabs, trimming would swallow an empty cell. With blanks it joins their runs.
	rows.TrimLeadingSpace = delimiter != '\t'
	return rows
}
