package table

import (
	"iter"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/neur2sp/neur2sp/internal/input/names"
)

// A column's role is the index of its parameter, or one of these.
const (
	probabilityColumn = -1 - iota
	labelColumn
	unnamedColumn
	unknownColumn
)

// maxHeaderBytes is the longest line that is tried as the header.
const maxHeaderBytes = 16 << 20

// These match a name in the form of [names.Words].
var (
	probabilityName = regexp.MustCompile(`^(scen(ario)?_?)?(probability|probabilities|probs?|proba)` +
		`_?(in_)?(%|pct|percent)?$`)
	// labelName has what data frames call their index, too.
	labelName = regexp.MustCompile(`^((scenarios?|scen|sample|row)(_?(id|name|no|number))?|` +
		`id|name|label|index|date|day|time|datetime|timestamp|#|unnamed_\d+|(index_)?level_\d+)$`)
)

// vocabulary is what a table's names may refer to.
type vocabulary struct {
	// find returns the number of the parameter that a name stands for.
	find func(name string) (int, bool)
	// size is the count of parameters, or -1 if the table decides it.
	size int
}

func (v vocabulary) role(name string) int {
	if name == "" {
		return unnamedColumn
	}
	i, ok := v.find(name)
	if ok {
		return i
	}
	words := names.Words(name)
	switch {
	case probabilityName.MatchString(words):
		return probabilityColumn
	case labelName.MatchString(words):
		return labelColumn
	}
	return unknownColumn
}

// header is a line, read as the names of columns.
type header struct {
	textLine
	delimiter rune
	names     []string
	roles     []int
	// commented says that the line starts with #, as NumPy writes it.
	commented bool
	// parameters counts the distinct ones among the names, and known the probability too.
	// Of the unknown names, some may be numbers, which makes the line look like data.
	parameters, known, unknown, numbers int
}

func (v vocabulary) header(line textLine, delimiter rune, cells []string) header {
	h := header{textLine: line, delimiter: delimiter, names: cells}
	seen := map[int]bool{}
	for _, cell := range cells {
		role := v.role(cell)
		h.roles = append(h.roles, role)
		switch {
		case role == unknownColumn:
			h.unknown++
			if isNumber(cell) {
				h.numbers++
			}
		case role >= probabilityColumn && !seen[role]:
			seen[role] = true
			h.known++
			if role != probabilityColumn {
				h.parameters++
			}
		}
	}
	return h
}

// beats prefers more known names, and then fewer unknown ones. Between lines with
// no known name it prefers more words, which a header has over a title or a row.
func (h header) beats(other header) bool {
	switch {
	case h.known != other.known:
		return h.known > other.known
	case h.known > 0:
		return h.unknown < other.unknown
	}
	return other.number == 0 || h.words() > other.words()
}

func (h header) words() int {
	filled := 0
	for _, name := range h.names {
		if name != "" {
			filled++
		}
	}
	return filled - h.numbers
}

// bestSplit cuts a line at the delimiter that gives the most known names.
func (r *reader) bestSplit(line textLine, v vocabulary) (best header) {
	if len(line.text) > maxHeaderBytes {
		return best
	}
	texts := []string{line.text}
	uncommented, commented := strings.CutPrefix(line.text, "#")
	if commented {
		texts = []string{strings.TrimLeft(uncommented, " "), line.text}
	}
	for i, text := range texts {
		for _, delimiter := range r.delimiters() {
			h := v.header(line, delimiter, split(text, delimiter))
			h.commented = commented && i == 0
			// A whole line may pass for a name, as ",d" does for "d", so more cells break a tie.
			finer := i == 0 && h.known == best.known && len(h.names) > len(best.names)
			// Blanks divide a sentence too, so with unknown names they are the last resort.
			lastResort := delimiter == ' ' && h.unknown > 0 && (h.known == 0 || best.known > 0 && len(best.names) > 1)
			if (h.known > best.known || finer) && !lastResort {
				best = h
			}
		}
	}
	return best
}

// grid is a table with a row for each scenario, whichever form it was saved in.
type grid struct {
	header
	rows iter.Seq2[row, error]
}

// findGrid takes the line with the most known names for the header, unless the
// names run down a column.
func (r *reader) findGrid(v vocabulary) (grid, error) {
	lines := r.topLines()
	var best, long header
	for _, line := range lines {
		h := r.bestSplit(line, v)
		switch {
		case h.parameters == 1 && h.numbers > 0:
			if long.number == 0 {
				long = h
			}
		case h.beats(best):
			best = h
		}
		complete := best.parameters == v.size && best.known > 0 && best.unknown == 0
		inData := best.parameters > 1 && h.known == 0 && h.numbers >= best.parameters
		if complete || inData {
			break
		}
	}
	isWide := best.parameters > 1 || best.parameters == 1 && (v.size == 1 || best.number < long.number)
	switch {
	case long.number > 0 && !isWide:
		return r.gather(lines, long, v)
	case best.number == 0:
		return grid{}, nil
	}
	r.warnOfTitle(lines, best.number)
	if best.parameters == 0 {
		g, ok, err := r.gatherIndexed(best, v)
		if ok {
			return g, err
		}
	}
	return r.wideGrid(best), nil
}

func (r *reader) warnOfTitle(lines []textLine, header int) {
	if lines[0].number < header {
		r.warnAt(lines[0].number, "the text above the header on line %d is not read", header)
	}
}

func (r *reader) wideGrid(h header) grid {
	if h.commented {
		h.delimiter = r.bodyDelimiter(h)
	}
	if r.hasRowNames(h) {
		h.names = slices.Insert(h.names, 0, "")
		h.roles = slices.Insert(h.roles, 0, unnamedColumn)
	}
	return grid{h, r.dataRows(h)}
}

// dataRows leaves out NumPy's comments, and the line on which pandas names an index.
func (r *reader) dataRows(h header) iter.Seq2[row, error] {
	return func(yield func(row, error) bool) {
		first := true
		for w, err := range r.rows(h.textLine, h.delimiter) {
			isComment := h.commented && (w.cell(0) == "#" || strings.HasPrefix(w.cell(0), "# "))
			namesIndex := first && err == nil && labelName.MatchString(names.Words(strings.Join(w.cells, " ")))
			first = false
			if !isComment && !namesIndex && !yield(w, err) {
				return
			}
		}
	}
}

// bodyDelimiter allows for NumPy, which writes its header as given and divides
// the numbers by a delimiter of its own.
func (r *reader) bodyDelimiter(h header) rune {
	first, _, _ := strings.Cut(h.below, "\n")
	for _, delimiter := range append([]rune{h.delimiter}, r.delimiters()...) {
		if len(split(first, delimiter)) == len(h.names) {
			return delimiter
		}
	}
	return h.delimiter
}

// hasRowNames recognises R's write.table, whose rows start with a name that the header
// lacks. A decimal comma makes one cell too many as well, so the first must be plainly a name.
func (r *reader) hasRowNames(h header) bool {
	first, _, _ := strings.Cut(strings.TrimLeft(h.below, "\n"), "\n")
	quoted := strings.HasPrefix(first, `"`) && strings.Count(first, `"`) < 2*(len(h.names)+1)
	worded := h.roles[0] >= probabilityColumn
	counted := h.delimiter != ','
	count, start := 0, 0
	for w, err := range r.dataRows(h) {
		if err != nil || len(w.cells) != len(h.names)+1 || w.cell(len(h.names)) == "" {
			return false
		}
		if count == 0 && w.cells[0] == "1" {
			start = 1
		}
		worded = worded && !isNumber(w.cells[0])
		counted = counted && w.cells[0] == strconv.Itoa(start+count)
		count++
	}
	return count > 0 && (quoted || worded || counted)
}
