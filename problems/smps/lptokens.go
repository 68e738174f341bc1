package smps

import (
	"regexp"
	"strings"
	"unicode"
)

// token is a word of an LP file.
type token struct {
	kind tokenKind
	text string
	line int
	// first marks the first token of a line, and indented those of a line that starts with a blank.
	first, indented bool
}

type tokenKind uint8

const (
	endToken tokenKind = iota
	nameToken
	numberToken
	signToken
	relationToken
	colonToken
	// otherToken has no place in a linear model, but for the star in 3 * x.
	otherToken
)

var (
	lpNumber   = regexp.MustCompile(`^(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?`)
	lpSymbols  = strings.NewReplacer("−", "-", "≤", "<=", "≥", ">=")
	lpRelation = map[string]string{
		"<": "<=", "<=": "<=", "=<": "<=", ">": ">=", ">=": ">=", "=>": ">=", "=": "=", "==": "=",
	}
)

// gurobiMark is in the comment that heads Gurobi's LP files. Their names may hold
// any sign, and only blanks divide them.
const gurobiMark = "LP format - for model browsing"

// lexer cuts an LP file into tokens, a line at a time.
type lexer struct {
	rest   string
	line   int
	spaced bool
	ahead  []token
}

func newLexer(text string) *lexer {
	return &lexer{rest: text, spaced: strings.Contains(text, gurobiMark)}
}

// peek returns the token that is n after the next.
func (l *lexer) peek(n int) token {
	for len(l.ahead) <= n {
		if l.rest == "" {
			return token{line: l.line, first: true}
		}
		l.readLine()
	}
	return l.ahead[n]
}

func (l *lexer) next() token {
	t := l.peek(0)
	if t.kind != endToken {
		l.ahead = l.ahead[1:]
	}
	return t
}

func (l *lexer) readLine() {
	var line string
	line, l.rest, _ = strings.Cut(l.rest, "\n")
	l.line++
	line, _, _ = strings.Cut(line, `\`)
	line = lpSymbols.Replace(line)
	text := strings.TrimLeftFunc(line, unicode.IsSpace)
	t := token{line: l.line, first: true, indented: len(text) < len(line)}
	for text != "" {
		kind, size := l.measure(text)
		t.kind, t.text = kind, text[:size]
		l.ahead = append(l.ahead, t)
		t.first = false
		text = strings.TrimLeftFunc(text[size:], unicode.IsSpace)
	}
}

// measure gives the kind and the length of the token that starts text.
func (l *lexer) measure(text string) (tokenKind, int) {
	pair := text[:min(2, len(text))]
	switch {
	case pair == "->":
		return otherToken, 2
	case lpRelation[pair] != "":
		return relationToken, len(pair)
	case lpRelation[text[:1]] != "":
		return relationToken, 1
	case text[0] == '+' || text[0] == '-':
		return signToken, 1
	case text[0] == ':':
		return colonToken, 1
	case strings.Contains("*^[],;", text[:1]):
		return otherToken, 1
	}
	size := l.nameLength(text)
	if text[0] > '9' {
		return nameToken, size
	}
	digits := len(lpNumber.FindString(text))
	labels := strings.HasPrefix(text[size:], ":")
	if digits > 0 && !labels && (!l.spaced || digits == size) {
		return numberToken, digits
	}
	return nameToken, size
}

// nameLength ends a name at a blank, or at an operator outside its brackets.
func (l *lexer) nameLength(text string) int {
	depth := 0
	for i, r := range text {
		switch {
		case unicode.IsSpace(r) && l.spaced:
			return len(strings.TrimSuffix(text[:i], ":"))
		case unicode.IsSpace(r):
			return i
		case r == '(' || r == '[':
			depth++
		case r == ')' || r == ']':
			depth--
		case depth <= 0 && !l.spaced && strings.ContainsRune("+-<>=:*^", r):
			return i
		}
	}
	if l.spaced {
		return len(strings.TrimSuffix(text, ":"))
	}
	return len(text)
}
