// Package names matches the names that users type to those of a problem, which
// the tools in between may have respelt, and keeps names from running as formulas.
package names

import (
	"fmt"
	"regexp"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// spellings go from the strictest to the loosest.
var spellings = [...]func(string) string{
	func(name string) string { return name },
	fold,
	func(name string) string { return words(name, "_-") },
	Words,
	func(name string) string { return Words(Undecorated(name)) },
}

// ambiguous stands for a spelling that two names share.
const ambiguous = -1

// Index finds names in a list. It is not safe for concurrent use.
type Index struct {
	names []string
	// bySpelling is filled as needed, since most look-ups end at the first.
	bySpelling [len(spellings)]map[string]int
}

// NewIndex returns the index of a list.
func NewIndex(names []string) *Index { return &Index{names: names} }

// Find returns the place of a name in the list. It tries the exact name, then any
// letter case, then any punctuation, so that demand[ash,mon] finds demand(ash_mon),
// and last the name without a writer's decoration. A spelling that two names share
// finds neither. The apostrophe that [Inert] adds is ignored.
func (x *Index) Find(name string) (int, bool) {
	if strings.HasPrefix(name, "'") && formula.MatchString(name) {
		i, ok := x.find(name[1:])
		if ok {
			return i, true
		}
	}
	return x.find(name)
}

func (x *Index) find(name string) (int, bool) {
	for level, spell := range spellings {
		if x.bySpelling[level] == nil {
			x.bySpelling[level] = placesOf(x.names, spell)
		}
		key := spell(name)
		i, ok := x.bySpelling[level][key]
		if ok && key != "" {
			return i, i != ambiguous
		}
	}
	return 0, false
}

func placesOf(names []string, spell func(string) string) map[string]int {
	places := make(map[string]int, len(names))
	for i, name := range names {
		key := spell(name)
		_, shared := places[key]
		places[key] = i
		if shared {
			places[key] = ambiguous
		}
	}
	return places
}

// Trim drops the spaces around text, the invisible ones too.
func Trim(text string) string {
	return strings.TrimFunc(text, func(r rune) bool {
		return unicode.IsSpace(r) || r > unicode.MaxASCII && unicode.Is(unicode.Cf, r)
	})
}

func fold(name string) string { return strings.ToLower(norm.NFKC.String(Trim(name))) }

// Words is a name in lower case, with one underscore for each run of blanks and
// punctuation inside it.
func Words(name string) string { return words(name, `_-.,;:|'"()[]{}`) }

func words(name, separators string) string {
	separates := func(r rune) bool { return unicode.IsSpace(r) || strings.ContainsRune(separators, r) }
	return strings.Join(strings.FieldsFunc(fold(name), separates), "_")
}

// decoration is Pyomo's prefix of a row and linopy's serial number, in either part of COLUMN:ROW.
var decoration = regexp.MustCompile(`(^|:)c_[elu]_|#\d+(:|$)`)

// Undecorated drops what Pyomo and linopy add to a name when they write a model.
func Undecorated(name string) string { return decoration.ReplaceAllString(name, "$1$2") }

// Rejoin mends a list that was cut at its commas, by joining the pieces of each
// name that has commas within brackets, such as ship[north,ash].
func Rejoin(pieces []string) []string {
	var whole []string
	start, depth := 0, 0
	for i, piece := range pieces {
		depth += strings.Count(piece, "[") + strings.Count(piece, "(")
		depth -= strings.Count(piece, "]") + strings.Count(piece, ")")
		if depth <= 0 {
			whole = append(whole, strings.Join(pieces[start:i+1], ","))
			start, depth = i+1, 0
		}
	}
	return append(whole, pieces[start:]...)
}

// formula matches text that a spreadsheet would run, and such text behind
// apostrophes, which needs one more to read back as itself.
var formula = regexp.MustCompile(`^'*[\s\pZ]*[-=+@]`)

// Inert puts an apostrophe before text that a spreadsheet would run as a formula.
func Inert(text string) string {
	if formula.MatchString(text) {
		return "'" + text
	}
	return text
}

// List quotes the first few names, for a message.
func List(names []string) string {
	const shown = 10
	var quoted []string
	for _, name := range names[:min(shown, len(names))] {
		quoted = append(quoted, fmt.Sprintf("%.100q", name))
	}
	text := strings.Join(quoted, ", ")
	if len(names) > shown {
		text += fmt.Sprintf(" and %d more", len(names)-shown)
	}
	return text
}
