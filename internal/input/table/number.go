package table

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"

	"github.com/neur2sp/neur2sp/internal/input/names"
)

// number is what a cell says.
type number struct {
	value float64
	// mark is the decimal mark under which the cell has that value, or 0 if any will do.
	mark rune
	// grouped, if not zero, is the value if mark separates thousands instead.
	grouped float64
}

func otherMark(mark rune) rune { return '.' + ',' - mark }

// notations match an unsigned number by its decimal mark. Thousands come in
// threes, or in twos before the last three as in India.
var notations = map[rune]*regexp.Regexp{
	'.': regexp.MustCompile(`^(\d*|[1-9]\d{0,2}([, ']\d{3})+|[1-9]\d?(,\d\d)+,\d{3})(\.\d*)?([eE][-+]?\d+)?$`),
	',': regexp.MustCompile(`^(\d*|[1-9]\d{0,2}([. ']\d{3})+)(,\d*)?([eE][-+]?\d+)?$`),
}

// thousandsWidth is the length of a separator and its three digits.
const thousandsWidth = 4

// parseNumber reads a cell as a spreadsheet shows it: with either decimal mark,
// thousands separators, a currency or percent sign, or brackets for a minus. True is 1
// and false is 0.
func parseNumber(text string) (number, bool) {
	// Nearly every cell is plain, and need not go through the patterns.
	v, plain := parsePlain(text)
	if plain {
		point := strings.IndexByte(text, '.')
		switch {
		case point < 0:
			return number{value: v}, true
		case len(text)-point != thousandsWidth:
			return number{value: v, mark: '.'}, true
		}
	}
	if strings.EqualFold(text, "true") {
		return number{value: 1}, true
	}
	if !strings.ContainsFunc(text, unicode.IsDigit) {
		return number{}, strings.EqualFold(text, "false")
	}
	digits, factor := stripSigns(text)
	point, pointOK := inNotation(digits, '.')
	comma, commaOK := inNotation(digits, ',')
	point, comma = point/factor, comma/factor
	switch {
	case !commaOK:
		return number{value: point, mark: '.'}, pointOK
	case !pointOK:
		return number{value: comma, mark: ','}, true
	case point == comma:
		return number{value: point}, true
	case strings.Contains(digits, "."):
		return number{value: point, mark: '.', grouped: comma}, true
	}
	return number{value: comma, mark: ',', grouped: point}, true
}

func parsePlain(text string) (float64, bool) {
	v, err := strconv.ParseFloat(text, 64)
	return v, err == nil && strings.Trim(text, "0123456789.+-eE") == ""
}

func isNumber(text string) bool {
	_, ok := parseNumber(text)
	return ok
}

// stripSigns returns the bare digits of a cell, and what its signs say to divide them by.
func stripSigns(text string) (digits string, divisor float64) {
	divisor = 1
	text = strings.Map(func(r rune) rune {
		switch {
		case r == '−' || r == '–':
			return '-'
		case r == '’':
			return '\''
		case unicode.IsSpace(r), unicode.Is(unicode.Sc, r):
			return ' '
		}
		return r
	}, width.Narrow.String(text))
	// An apostrophe or ="…" is how a spreadsheet keeps a cell as text.
	text = names.Trim(strings.Trim(strings.TrimPrefix(text, `="`), `'" `))
	if strings.HasSuffix(text, "%") {
		text = names.Trim(strings.TrimSuffix(text, "%"))
		divisor = 100
	}
	switch {
	case strings.HasPrefix(text, "(") && strings.HasSuffix(text, ")"):
		return names.Trim(text[1 : len(text)-1]), -divisor
	case strings.HasPrefix(text, "-"):
		return names.Trim(text[1:]), -divisor
	case strings.HasSuffix(text, "-"):
		return names.Trim(text[:len(text)-1]), -divisor
	}
	return names.Trim(strings.TrimPrefix(text, "+")), divisor
}

func inNotation(digits string, mark rune) (float64, bool) {
	if !notations[mark].MatchString(digits) {
		return 0, false
	}
	v, err := strconv.ParseFloat(strings.Map(func(r rune) rune {
		switch r {
		case mark:
			return '.'
		case otherMark(mark), ' ', '\'':
			return -1
		}
		return r
	}, digits), 64)
	return v, err == nil && !math.IsInf(v, 0)
}

// doubt is a cell such as 1,250, whose value depends on the decimal mark.
type doubt struct {
	number
	text, column string
	line         int
	into         *float64
}

// readNumber stores a cell's number, or NaN. resolveDoubts may yet change it.
func (r *reader) readNumber(text, column string, line int, into *float64) error {
	n, ok := parseNumber(text)
	if r.Typed && ok {
		v, plain := parsePlain(text)
		if plain {
			n = number{value: v}
		}
	}
	*into = math.NaN()
	switch {
	case text == "":
		return r.errorAt(line, "the cell in column %q is empty", column)
	case !ok && strings.HasPrefix(text, "="):
		return r.errorAt(line, "%.40q in column %q is a formula with no saved value: "+
			"open the file in a spreadsheet and save it",
			text, column)
	case !ok:
		return r.errorAt(line, "%.40q in column %q is not a finite number", text, column)
	case n.grouped != 0:
		r.doubtful = append(r.doubtful, doubt{n, text, column, line, into})
	case n.mark != 0:
		r.marks[n.mark] = true
	}
	*into = n.value
	return nil
}

// resolveDoubts takes the decimal mark from the other cells. If they show none, it
// accepts only the usual one: a comma where semicolons divide the cells, and else a point.
func (r *reader) resolveDoubts(semicolons bool) error {
	usual := '.'
	if semicolons {
		usual = ','
	}
	for _, d := range r.doubtful {
		shown, other := r.marks[d.mark], r.marks[otherMark(d.mark)]
		switch {
		case other && !shown:
			*d.into = d.grouped
		case shown && !other, d.mark == usual && (!other || usual == '.'):
		default:
			return r.errorAt(d.line, "%q in column %q may mean %v or %v: "+
				"save the numbers without thousands separators, or with another count of decimals than three",
				d.text, d.column, d.value, d.grouped)
		}
	}
	if len(r.doubtful) > 0 && len(r.marks) == 0 && usual == ',' {
		r.warnAt(r.doubtful[0].line, "%q is read as %v, with a decimal comma", r.doubtful[0].text, r.doubtful[0].value)
	}
	return nil
}
