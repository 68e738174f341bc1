package smps

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/textfile"
)

// The limits on size. With the limit on a file's bytes they keep reading within
// a few gigabytes.
const (
	maxLineBytes = 1 << 16
	maxNames     = 1_000_000  // rows, and columns
	maxNonzeros  = 10_000_000 // in the core
	maxValues    = 50_000_000 // outcomes times random numbers, over all blocks
)

var (
	errTooManyRows    = fmt.Errorf("the core has more than the limit of %d rows", maxNames)
	errTooManyEntries = fmt.Errorf("the core has more than the limit of %d columns or %d entries",
		maxNames, maxNonzeros)
	errTooManyValues = fmt.Errorf("the outcomes times the random numbers come to more than the limit of %d", maxValues)
)

const (
	// infinite is the size from which a bound means none, as it does to solvers.
	infinite = 1e20
	// noBound is how MPS files customarily spell such a bound.
	noBound = 1e30
)

// source is one of the three files, with the reader's place in it and the
// warnings so far.
type source struct {
	path, text string
	// fixed cuts lines at the columns of fixed MPS, where names may hold blanks.
	fixed bool
	line  int
	notes []note
}

// note is a warning, and how many more came from the same format.
type note struct {
	format, text string
	more         int
}

func open(path string) (*source, error) {
	text, err := textfile.Read(path)
	return &source{path: path, text: text}, err
}

func (s *source) place(line int) string {
	if line == 0 {
		return s.path
	}
	return s.path + ":" + strconv.Itoa(line)
}

func (s *source) errorAt(line int, format string, args ...any) error {
	return fault.Inputf("%s: %w", s.place(line), fmt.Errorf(format, args...))
}

func (s *source) warnAt(line int, format string, args ...any) {
	i := slices.IndexFunc(s.notes, func(n note) bool { return n.format == format })
	if i >= 0 {
		s.notes[i].more++
		return
	}
	s.notes = append(s.notes, note{format: format, text: s.place(line) + ": " + fmt.Sprintf(format, args...)})
}

func (s *source) warnf(format string, args ...any) { s.warnAt(s.line, format, args...) }

// warnings is empty for a file that was not needed, whose source is nil.
func (s *source) warnings() []string {
	if s == nil {
		return nil
	}
	var out []string
	for _, n := range s.notes {
		if n.more > 0 {
			n.text += fmt.Sprintf(" (and %d more like it)", n.more)
		}
		out = append(out, n.text)
	}
	return out
}

// inEitherLayout parses s in the layout that s.fixed names, and failing that in
// the other, since nothing in a file says which it has. If both fail, the one
// that got further has the error worth reading.
func inEitherLayout[T any](s *source, parse func() (T, error)) (T, error) {
	result, err := parse()
	if err == nil {
		return result, nil
	}
	reached := s.line
	s.fixed, s.notes = !s.fixed, nil
	result, other := parse()
	if other == nil || s.line > reached {
		return result, other
	}
	return result, err
}

// record is a line that is neither blank nor a comment. It has at least one field.
type record struct {
	fields []string
	// key is the first field in capitals.
	key      string
	indented bool
}

// scan calls visit for each record before ENDATA, and puts the place on its errors.
func (s *source) scan(visit func(record) error) error {
	s.line = 0
	ended := false
	var fields []string
	for text := range strings.Lines(s.text) {
		s.line++
		if text[0] == '*' || text[0] == '#' {
			continue
		}
		if len(text) > maxLineBytes {
			return s.errorAt(s.line, "the line is longer than the limit of %d bytes", maxLineBytes)
		}
		fields = s.split(fields[:0], text)
		if len(fields) == 0 || isComment(fields) {
			continue
		}
		r := record{fields: fields, key: strings.ToUpper(fields[0]), indented: !strings.HasPrefix(text, fields[0])}
		switch {
		case r.key == "ENDATA" && len(fields) < 3, r.key == "ENDDATA" && len(fields) < 3:
			ended = true
		case ended:
			s.warnf("the text after ENDATA is not read")
			return nil
		default:
			if err := visit(r); err != nil {
				return s.errorAt(s.line, "%w", err)
			}
		}
	}
	switch {
	case ended:
		return nil
	case strings.TrimSpace(s.text) == "":
		return s.errorAt(1, "the file is empty")
	}
	return s.errorAt(s.line, "the file ends without ENDATA, so it may have been cut short")
}

// isComment tells an indented comment from data whose first name starts with a star.
func isComment(fields []string) bool {
	return fields[0][0] == '*' && (strings.Trim(fields[0], "*") == "" || !isNumber(fields[len(fields)-1]))
}

// fixedFields are the byte ranges of the six fields of fixed MPS.
var fixedFields = [...][2]int{{1, 3}, {4, 12}, {14, 22}, {24, 36}, {39, 47}, {49, 61}}

// cardWidth is where a punched card's data ends and its sequence number starts.
const cardWidth = 72

func (s *source) split(fields []string, text string) []string {
	if s.fixed && !strings.Contains(text, "\t") {
		cut, ok := splitFixed(fields, []rune(text))
		if ok {
			return cut
		}
	}
	return slices.AppendSeq(fields, strings.FieldsSeq(text))
}

// splitFixed reports false for a line that has text between the fields.
func splitFixed(fields []string, line []rune) ([]string, bool) {
	part := func(from, to int) string {
		return strings.TrimSpace(string(line[min(from, len(line)):min(to, len(line))]))
	}
	end := 0
	for _, span := range fixedFields {
		if part(end, span[0]) != "" {
			return nil, false
		}
		field := part(span[0], span[1])
		if field != "" {
			fields = append(fields, field)
		}
		end = span[1]
	}
	return fields, part(end, cardWidth) == ""
}

var fortranExponent = strings.NewReplacer("D", "e", "d", "e")

// parseLimit reads a bound or a right-hand side, which may be infinite.
func parseLimit(field string) (float64, error) {
	v, err := strconv.ParseFloat(field, 64)
	if errors.Is(err, strconv.ErrSyntax) {
		v, err = strconv.ParseFloat(fortranExponent.Replace(field), 64)
	}
	switch {
	case errors.Is(err, strconv.ErrSyntax), math.IsNaN(v), strings.ContainsAny(field, "xX_"):
		return 0, fmt.Errorf("%q is not a number", field)
	case math.Abs(v) >= infinite:
		return math.Inf(int(math.Copysign(1, v))), nil
	}
	return v, nil
}

func parseFinite(field string) (float64, error) {
	v, err := parseLimit(field)
	if math.IsInf(v, 0) {
		return 0, fmt.Errorf("%s is too large: only a bound or a right-hand side may reach %g", field, infinite)
	}
	return v, err
}

func isNumber(field string) bool {
	_, err := parseLimit(field)
	return err == nil
}

// index finds rows or columns by name.
type index struct {
	exact map[string]int
	// folded is keyed by capitals, and holds -1 where names differ only in case.
	folded map[string]int
}

func newIndex() index { return index{map[string]int{}, map[string]int{}} }

func (x index) add(name string, i int) {
	x.exact[name] = i
	key := strings.ToUpper(name)
	other, ok := x.folded[key]
	if ok && other != i {
		i = -1
	}
	x.folded[key] = i
}

// alias lets another name find i, unless that name is in use.
func (x index) alias(name string, i int) {
	_, taken := x.exact[name]
	if !taken {
		x.add(name, i)
	}
}

// find ignores letter case where that leaves one match.
func (x index) find(name string) (int, bool) {
	i, ok := x.exact[name]
	if ok {
		return i, true
	}
	i, ok = x.folded[strings.ToUpper(name)]
	return i, ok && i >= 0
}

func (x index) has(name string) bool {
	_, ok := x.find(name)
	return ok
}

// unused returns name, with a number added if the index holds it in any case.
func (x index) unused(name string) string {
	candidate := name
	for n := 2; ; n++ {
		_, taken := x.folded[strings.ToUpper(candidate)]
		if !taken {
			return candidate
		}
		candidate = name + "_" + strconv.Itoa(n)
	}
}
