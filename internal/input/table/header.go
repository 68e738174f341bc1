package table

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/neur2sp/neur2sp/problems"
)

// A column's role is the index of its parameter, or one of these.
const (
	probabilityColumn = -1 - iota
	labelColumn
	unnamedColumn
	unknownColumn
)

const (
	// maxTitleLines is how far down the header is looked for, empty lines apart.
	maxTitleLines = 50
	// maxHeaderBytes is the longest line that is tried as the header.
	maxHeaderBytes = 16 << 20
)

var (
	probabilityNames = []string{"probability", "prob", "probabilities"}
	// delimiters are in order of preference. The semicolon leads so that a table
	// of one column, which shows no delimiter, may have decimal commas.
	delimiters = []rune{';', ',', '\t', '|', ' '}
)

type header struct {
	line      int
	delimiter rune
	names     []string
	roles     []int
	// matches counts the distinct columns that the problem knows.
	matches int
}

func (h header) commaHint() string {
	if h.delimiter == ',' {
		return ": if that is a decimal comma, save the table with semicolons"
	}
	return ""
}

// trim drops the spaces around a cell, the invisible ones too.
func trim(cell string) string {
	return strings.TrimFunc(cell, func(r rune) bool { return unicode.IsSpace(r) || r > unicode.MaxASCII && unicode.Is(unicode.Cf, r) })
}

// names finds parameters by exact name, then whatever the case, and then with
// blanks and hyphens for underscores. A key that two parameters share finds neither.
type names [3]map[string]int

func spellings(name string) [3]string {
	folded := strings.ToLower(norm.NFKC.String(trim(name)))
	words := strings.FieldsFunc(folded, func(r rune) bool { return unicode.IsSpace(r) || r == '_' || r == '-' })
	return [3]string{name, folded, strings.Join(words, "_")}
}

func newNames(p *problems.Problem) names {
	n := names{{}, {}, {}}
	for i, q := range p.Random {
		for level, key := range spellings(q.Name) {
			if _, shared := n[level][key]; shared {
				n[level][key] = unknownColumn
			} else {
				n[level][key] = i
			}
		}
	}
	return n
}

func (n names) role(cell string) int {
	keys := spellings(trim(cell))
	if keys[0] == "" {
		return unnamedColumn
	}
	for level, key := range keys {
		if i, ok := n[level][key]; ok {
			return i
		}
	}
	switch {
	case slices.Contains(probabilityNames, keys[1]):
		return probabilityColumn
	case keys[1] == "scenario":
		return labelColumn
	}
	return unknownColumn
}

// bestSplit cuts a line at the delimiter that gives the most known names.
func (n names) bestSplit(line string) (best header) {
	if len(line) > maxHeaderBytes {
		return best
	}
	for _, delimiter := range delimiters {
		cells, err := newCSV(line, delimiter).Read()
		if err != nil {
			continue
		}
		h, found := header{delimiter: delimiter}, map[int]bool{}
		for _, cell := range cells {
			role := n.role(cell)
			h.names, h.roles = append(h.names, trim(cell)), append(h.roles, role)
			if role >= probabilityColumn {
				found[role] = true
			}
		}
		// Words of a title are not columns, so blanks divide only a line of known names.
		if h.matches = len(found); delimiter == ' ' && slices.Contains(h.roles, unknownColumn) {
			continue
		}
		if h.matches > best.matches || best.matches == 0 && len(h.names) > len(best.names) {
			best = h
		}
	}
	return best
}

// readHeader takes the line with the most known names for the header, and returns
// the text below it.
func (r *reader) readHeader(text string, p *problems.Problem) (body string, err error) {
	known := newNames(p)
	var titles []int
	for line, rest := 1, text; rest != "" && len(titles) <= maxTitleLines; line++ {
		var current string
		current, rest, _ = strings.Cut(rest, "\n")
		// Excel's sep= line names a delimiter, which the header shows anyway.
		if bare := strings.Trim(trim(current), ",;|\t\" "); bare == "" || strings.EqualFold(bare, "sep=") {
			continue
		}
		if h := known.bestSplit(current); h.matches > r.header.matches || r.header.matches == 0 && len(h.names) > len(r.header.names) {
			r.header, body = h, rest
			r.header.line = line
		}
		if titles = append(titles, line); r.header.matches >= max(1, len(p.Random)) {
			break
		}
	}
	if r.header.line == 0 {
		return "", r.errorAt(1, "there is no header: a scenario table needs the columns %s", list(parameterNames(p, nil)))
	}
	if titles[0] < r.header.line {
		r.warnAt(titles[0], "the text above the header on line %d is not read", r.header.line)
	}
	return body, r.checkHeader(p)
}

func (r *reader) checkHeader(p *problems.Problem) error {
	h := r.header
	present := map[int]bool{}
	var unknown, faults []string
	for column, role := range h.roles {
		switch {
		case role == unknownColumn:
			unknown = append(unknown, h.names[column])
		case role >= probabilityColumn && present[role]:
			return r.errorAt(h.line, "column %q stands twice in the header", h.names[column])
		}
		present[role] = true
	}
	if len(unknown) > 0 {
		faults = append(faults, "has columns that "+p.Name+" does not know: "+list(unknown))
	}
	missing := parameterNames(p, present)
	if len(missing) > 0 {
		faults = append(faults, "lacks the columns "+list(missing))
	}
	if len(faults) > 0 {
		hint := `"probability" and "scenario" may be added`
		// The user may have only a model file, so the names are given here, unless the faults list them all.
		if len(missing) < len(p.Random) {
			hint = "the expected columns are " + list(parameterNames(p, nil)) + "; " + hint
		}
		return r.errorAt(h.line, "the header %s (%s)", strings.Join(faults, "; and "), hint)
	}
	// Data frames write their row labels under an empty first name.
	if h.roles[0] == unnamedColumn {
		h.roles[0] = labelColumn
		r.warnAt(h.line, "the first column has no name, and is not read")
	}
	return nil
}

func parameterNames(p *problems.Problem, except map[int]bool) (out []string) {
	for i, q := range p.Random {
		if !except[i] {
			out = append(out, q.Name)
		}
	}
	return out
}

// list quotes the first few names.
func list(names []string) string {
	const shown = 10
	var quoted []string
	for _, name := range names[:min(shown, len(names))] {
		quoted = append(quoted, fmt.Sprintf("%.100q", name))
	}
	text := strings.Join(quoted, ", ")
	if len(names) > shown {
		text += " and " + strconv.Itoa(len(names)-shown) + " more"
	}
	return text
}
