package table

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/width"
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
// thousands separators, a currency or percent sign, or brackets for a minus.
func parseNumber(text string) (number, bool) {
	// Nearly every cell is plain, and need not go through the patterns.
	if v, err := strconv.ParseFloat(text, 64); err == nil && strings.Trim(text, "0123456789.+-eE") == "" {
		switch point := strings.IndexByte(text, '.'); {
		case point < 0:
			return number{value: v}, true
		case len(text)-point != thousandsWidth:
			return number{value: v, mark: '.'}, true
		}
	}
	digits, factor := undress(text)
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

// undress returns the bare digits of a cell, and what its signs say to divide them by.
func undress(text string) (digits string, divisor float64) {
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
	text = trim(strings.Trim(strings.TrimPrefix(text, `="`), `'" `))
	if rest, ok := strings.CutSuffix(text, "%"); ok {
		text, divisor = trim(rest), 100
	}
	switch {
	case strings.HasPrefix(text, "(") && strings.HasSuffix(text, ")"):
		return trim(text[1 : len(text)-1]), -divisor
	case strings.HasPrefix(text, "-"):
		return trim(text[1:]), -divisor
	case strings.HasSuffix(text, "-"):
		return trim(text[:len(text)-1]), -divisor
	}
	return trim(strings.TrimPrefix(text, "+")), divisor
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
