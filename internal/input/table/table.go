// Package table reads and writes scenario tables and decisions as CSV. A scenario
// table has a row for each scenario and a column for each of a problem's parameters,
// or in long form a row for each number. The package reads tables as spreadsheets
// and data frames save them, and refuses what could be read in two ways.
package table

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/names"
)

// Sheet is one table of a file, as CSV.
type Sheet struct {
	// Name is what messages call the sheet, and a path that names it alone.
	Name string
	Text string
	// Typed says that a program wrote Text from typed cells: commas divide it, and
	// a plain number has a decimal point whatever the other cells show.
	Typed bool
}

// reader is the state of reading one sheet.
type reader struct {
	Sheet
	warnings []string
	// marks holds the decimal marks that some cell has shown beyond doubt.
	marks    map[rune]bool
	doubtful []doubt
}

func newReader(s Sheet) *reader { return &reader{Sheet: s, marks: map[rune]bool{}} }

func (r *reader) errorAt(line int, format string, args ...any) error {
	return fault.Inputf("%s:%d: %w", r.Name, line, fmt.Errorf(format, args...))
}

func (r *reader) warnAt(line int, format string, args ...any) {
	r.warnings = append(r.warnings, fmt.Sprintf("%s:%d: %s", r.Name, line, fmt.Sprintf(format, args...)))
}

// choose returns the sheet that has the most of the names sought. A tie is an error,
// unless no sheet has any, which the first one's reader will report.
func choose(sheets []Sheet, count func(Sheet) int) (Sheet, error) {
	if len(sheets) == 1 {
		return sheets[0], nil
	}
	var counts []int
	for _, s := range sheets {
		counts = append(counts, count(s))
	}
	most := slices.Max(counts)
	best := slices.Index(counts, most)
	tied := slices.Index(counts[best+1:], most)
	if most > 0 && tied >= 0 {
		return Sheet{}, fault.Inputf("more than one sheet fits: name one, as %q or %q",
			sheets[best].Name, sheets[best+1+tied].Name)
	}
	return sheets[best], nil
}

// delimiters are in order of preference. The semicolon leads so that a table
// of one column, which shows no delimiter, may have decimal commas.
func (r *reader) delimiters() []rune {
	if r.Typed {
		return []rune{','}
	}
	return []rune{';', ',', '\t', '|', ' '}
}

// textLine is a line of a sheet, and the text below it.
type textLine struct {
	number      int
	text, below string
}

// maxTitleLines is how far down a table's start is looked for, empty lines apart.
const maxTitleLines = 50

// topLines returns the first lines that are not empty.
func (r *reader) topLines() []textLine {
	var lines []textLine
	rest := r.Text
	for number := 1; rest != "" && len(lines) <= maxTitleLines; number++ {
		var text string
		text, rest, _ = strings.Cut(rest, "\n")
		// Excel's sep= line names a delimiter, which the header shows anyway.
		bare := strings.Trim(names.Trim(text), ",;|\t\" ")
		if bare != "" && !strings.EqualFold(bare, "sep=") {
			lines = append(lines, textLine{number, text, rest})
		}
	}
	return lines
}

// row is a line of cells, which are trimmed.
type row struct {
	line  int
	cells []string
	// lines has the line of each cell, in a row that was gathered from long form.
	lines []int
}

func (w row) cell(column int) string {
	if column < 0 || column >= len(w.cells) {
		return ""
	}
	return w.cells[column]
}

func (w row) lineOf(column int) int {
	if column < len(w.lines) {
		return w.lines[column]
	}
	return w.line
}

// rows yields the rows of the text below a line, but for the empty ones.
func (r *reader) rows(above textLine, delimiter rune) iter.Seq2[row, error] {
	return func(yield func(row, error) bool) {
		records := newCSV(above.below, delimiter)
		for {
			cells, err := records.Read()
			if errors.Is(err, io.EOF) {
				return
			}
			if err != nil {
				yield(row{}, r.errorAt(above.number, "below this line: %w", err))
				return
			}
			line, _ := records.FieldPos(0)
			line += above.number
			if swallowsRows(cells, delimiter) {
				yield(row{}, r.errorAt(line, "a quotation mark is not closed, so the rows below are part of one cell"))
				return
			}
			cells = tidy(cells, delimiter)
			if slices.ContainsFunc(cells, isFilled) && !yield(row{line: line, cells: cells}, nil) {
				return
			}
		}
	}
}

func isFilled(cell string) bool { return cell != "" }

// swallowsRows reports whether a cell goes on for a line that looks like a whole row.
func swallowsRows(cells []string, delimiter rune) bool {
	return slices.ContainsFunc(cells, func(cell string) bool {
		_, below, _ := strings.Cut(cell, "\n")
		for line := range strings.Lines(below) {
			if strings.Count(line, string(delimiter)) >= max(1, len(cells)-1) && strings.ContainsAny(line, "0123456789") {
				return true
			}
		}
		return false
	})
}

// tidy trims the cells, and drops the empty one that a blank at the line's end makes.
func tidy(cells []string, delimiter rune) []string {
	for i, cell := range cells {
		cells[i] = names.Trim(cell)
	}
	if delimiter == ' ' && cells[len(cells)-1] == "" {
		return cells[:len(cells)-1]
	}
	return cells
}

// split cuts a line that holds names. Those may have commas within brackets, and no quotes.
func split(line string, delimiter rune) []string {
	cells, err := newCSV(line, delimiter).Read()
	if err != nil {
		return nil
	}
	return rejoin(tidy(cells, delimiter), delimiter)
}

func rejoin(cells []string, delimiter rune) []string {
	if delimiter != ',' {
		return cells
	}
	return names.Rejoin(cells)
}

func newCSV(text string, delimiter rune) *csv.Reader {
	records := csv.NewReader(strings.NewReader(text))
	records.Comma = delimiter
	records.FieldsPerRecord = -1
	records.LazyQuotes = true
	records.ReuseRecord = true
	// With tabs, trimming would swallow an empty cell. With blanks it joins their runs.
	records.TrimLeadingSpace = delimiter != '\t'
	return records
}
