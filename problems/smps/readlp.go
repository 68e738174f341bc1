package smps

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"

	"github.com/neur2sp/neur2sp/problems"
)

// The LP format is CPLEX's, with what other writers add to it: constants, rows with
// two sides, and brackets in names. It is read here, and not by HiGHS, so that a
// fault has its line and reading needs no solver.

// lpSections maps a heading to its section. Those in capitals are refusedCoreSections.
var lpSections = map[string]string{
	"min": "min", "minimize": "min", "minimise": "min", "minimum": "min",
	"max": "max", "maximize": "max", "maximise": "max", "maximum": "max",
	"subject to": "rows", "such that": "rows", "st": "rows", "st.": "rows", "s.t.": "rows",
	"bounds": "bounds", "bound": "bounds",
	"general": "general", "generals": "general", "gen": "general", "integer": "general", "integers": "general",
	"binary": "binary", "binaries": "binary", "bin": "binary",
	"semi": "semi", "semis": "semi", "semi - continuous": "semi",
	"sos": "SOS", "lazy constraints": "LAZYCONS", "user cuts": "USERCUTS",
	"general constraints": "GENCONS", "pwlobj": "PWLOBJ",
	"end": "end",
}

// longestHeading is the most tokens that a heading has.
const longestHeading = 3

var lpStart = regexp.MustCompile(`(?i)^\s*(\\|(min|max)(imi[sz]e|imum)?\b)`)

// lpReader is the state of reading a core in LP format.
type lpReader struct {
	*core
	*lexer
	src *source
	// heading opened the section, and previous is the token that was read last.
	heading, previous token
	binary            map[int]bool
	lowerGiven        map[int]bool
}

func readLP(src *source) (*core, error) {
	r := &lpReader{
		core: newCore(), lexer: newLexer(src.text), src: src,
		binary: map[int]bool{}, lowerGiven: map[int]bool{},
	}
	r.reordered = true
	if err := r.readSections(); err != nil {
		return nil, src.errorAt(max(1, r.previous.line), "%w", err)
	}
	r.finish()
	return r.core, nil
}

func (r *lpReader) take() token {
	r.previous = r.next()
	return r.previous
}

func (r *lpReader) readSections() error {
	section, _ := r.peekHeading()
	if section != "min" && section != "max" {
		return fmt.Errorf("an LP file starts with Minimize or Maximize, not %q", r.take().text)
	}
	r.takeHeading()
	r.sense = problems.Sense(section)
	if err := r.readObjective(); err != nil {
		return err
	}
	for {
		section = cmp.Or(r.takeHeading(), section)
		if section == "end" {
			break
		}
		if r.peek(0).kind == endToken {
			return errors.New("the file ends without End, so it may have been cut short")
		}
		next, _ := r.peekHeading()
		if next != "" {
			continue
		}
		if err := r.readStatement(section); err != nil {
			return err
		}
	}
	if r.peek(0).kind != endToken {
		r.src.warnAt(r.peek(0).line, "the text after End is not read")
	}
	return nil
}

func (r *lpReader) readStatement(section string) error {
	switch section {
	case "rows":
		return r.readRow()
	case "bounds":
		return r.readBound()
	case "general", "binary":
		j, err := r.takeDeclared()
		if err == nil {
			r.columns[j].Integer = true
			r.binary[j] = r.binary[j] || section == "binary"
		}
		return err
	case "min", "max":
		return r.unexpected("a sign and the objective's next term, or Subject To")
	case "semi":
		return errors.New(semiContinuous)
	}
	return errors.New(refusedCoreSections[section])
}

// peekHeading returns the section that the next tokens open, if any, and their count.
func (r *lpReader) peekHeading() (section string, size int) {
	start := r.peek(0)
	if !start.first || start.kind != nameToken {
		return "", 0
	}
	var words []string
	for n := 0; n < longestHeading && (n == 0 || !r.peek(n).first); n++ {
		words = append(words, strings.ToLower(r.peek(n).text))
		found := lpSections[strings.Join(words, " ")]
		if found != "" {
			section, size = found, n+1
		}
	}
	if size == 1 && r.sense != "" && r.isName(start, r.peek(1)) {
		return "", 0
	}
	return section, size
}

// isName tells a row or a column named gen, bin or end from the heading.
func (r *lpReader) isName(word, after token) bool {
	_, isColumn := r.colIndex.exact[word.text]
	listed := lpSections[strings.ToLower(r.heading.text)]
	switch {
	case after.kind == endToken:
		return false
	case !after.first && (after.kind == colonToken || after.kind == relationToken):
		return true
	case !isColumn:
		return false
	case strings.EqualFold(word.text, "end"):
		return true
	case listed != "general" && listed != "binary":
		return !after.first
	case r.previous == r.heading:
		// HiGHS writes the short headings even over empty lists.
		return word.indented || len(r.heading.text) > len("gen")
	}
	return word.indented == r.previous.indented
}

func (r *lpReader) takeHeading() string {
	section, size := r.peekHeading()
	for range size {
		r.heading = r.take()
	}
	if size > 0 && r.peek(0).kind == colonToken {
		r.take()
	}
	return section
}

func (r *lpReader) unexpected(wanted string) error {
	t := r.take()
	switch t.text {
	case "":
		return fmt.Errorf("the file ends where it needs %s, so it may have been cut short", wanted)
	case "[", "^", "*":
		return errors.New(quadratic)
	case "->":
		return errors.New(refusedCoreSections["INDICATORS"])
	default:
		return fmt.Errorf("the LP format needs %s here, not %.80q", wanted, t.text)
	}
}

func (r *lpReader) atLabel() bool { return r.peek(0).kind == nameToken && r.peek(1).kind == colonToken }

// takeLabel returns the name before a colon, if there is one.
func (r *lpReader) takeLabel() string {
	heading, _ := r.peekHeading()
	if heading != "" || !r.atLabel() {
		return ""
	}
	name := r.take().text
	r.take()
	return strings.Clone(name)
}

func (r *lpReader) readObjective() error {
	r.objective = r.addRow(r.takeLabel(), 'N')
	constant, err := r.readSum(r.objective)
	r.rows[r.objective].rhs = 0 - constant
	return err
}

func (r *lpReader) atColumn() bool {
	heading, _ := r.peekHeading()
	return r.peek(0).kind == nameToken && heading == "" && !r.atLabel()
}

func (r *lpReader) takeSigns() (sign float64, signed bool) {
	sign = 1
	for r.peek(0).kind == signToken {
		signed = true
		if r.take().text == "-" {
			sign = -sign
		}
	}
	return sign, signed
}

// readSum adds terms to row i for as long as signs join them, and returns their constant.
func (r *lpReader) readSum(i int) (constant float64, err error) {
	for first := true; first || r.peek(0).kind == signToken; first = false {
		coef, signed := r.takeSigns()
		numbered := r.peek(0).kind == numberToken
		if numbered {
			v, err := parseFinite(r.take().text)
			if err != nil {
				return 0, err
			}
			coef *= v
			if r.peek(0).text == "*" && r.peek(1).kind == nameToken {
				r.take()
			}
		}
		switch {
		case r.atColumn():
			j, err := r.column(r.take().text)
			if err != nil {
				return 0, err
			}
			at := r.entry(j, i)
			r.set(at, r.value(at)+coef)
		case numbered:
			constant += coef
		case signed:
			return 0, r.unexpected("a number or a column")
		}
	}
	return constant, nil
}

// column finds a column, and adds it if it is new.
func (r *lpReader) column(name string) (int, error) {
	j, known := r.colIndex.exact[name]
	switch {
	case len(r.columns) > maxNames || len(r.terms) > maxNonzeros:
		return 0, errTooManyEntries
	case known:
		return j, nil
	case isNumber(name) || strings.EqualFold(name, "nan"):
		return 0, fmt.Errorf("%s is neither a finite number nor a column's name", name)
	case strings.HasSuffix(name, ";"):
		return 0, fmt.Errorf("%q ends in a semicolon, as in lp_solve's format: write CPLEX's LP format, or MPS", name)
	}
	return r.addColumn(problems.Variable{Name: strings.Clone(name), Upper: math.Inf(1)}), nil
}

// takeDeclared reads the name of a column below the rows, where a new one may be a slip.
func (r *lpReader) takeDeclared() (int, error) {
	if r.peek(0).kind != nameToken {
		return 0, r.unexpected("a column")
	}
	t := r.take()
	_, known := r.colIndex.exact[t.text]
	if !known {
		r.src.warnAt(t.line, "column %q is in no row and not in the objective: is it misspelt?", t.text)
	}
	return r.column(t.text)
}

// side is a relation and the number on its right.
type side struct {
	relation string
	limit    float64
}

// mirrored is the relation once its two operands have changed places.
var mirrored = map[string]string{"<=": ">=", ">=": "<=", "=": "="}

func isLimit(t token) bool { return t.kind == numberToken || t.kind == nameToken && isNumber(t.text) }

func (r *lpReader) takeLimit() (float64, error) {
	sign, _ := r.takeSigns()
	if !isLimit(r.peek(0)) {
		return 0, r.unexpected("a number")
	}
	v, err := parseLimit(r.take().text)
	return 0 + sign*v, err
}

// readSides reads "[number relation] middle [relation number]", which has at least one side.
func (r *lpReader) readSides(middle func() error) ([]side, error) {
	var sides []side
	n := 0
	for r.peek(n).kind == signToken {
		n++
	}
	if isLimit(r.peek(n)) && r.peek(n+1).kind == relationToken {
		limit, err := r.takeLimit()
		if err != nil {
			return nil, err
		}
		sides = append(sides, side{mirrored[lpRelation[r.take().text]], limit})
	}
	if err := middle(); err != nil {
		return nil, err
	}
	if r.peek(0).kind == relationToken {
		relation := lpRelation[r.take().text]
		limit, err := r.takeLimit()
		if err != nil {
			return nil, err
		}
		sides = append(sides, side{relation, limit})
	}
	switch {
	case len(sides) == 0:
		return nil, r.unexpected("a sign, <=, >= or =")
	case len(sides) == 2 && (sides[0].relation == "=" || sides[1].relation != mirrored[sides[0].relation]):
		return nil, errors.New("of two sides, one must be a lower limit and the other an upper")
	}
	return sides, nil
}

// narrow moves lower and upper to the sides that are given.
func narrow(lower, upper *float64, sides []side) error {
	for _, s := range sides {
		if s.relation != "<=" {
			*lower = s.limit
		}
		if s.relation != ">=" {
			*upper = s.limit
		}
	}
	if math.IsInf(*lower, 1) || math.IsInf(*upper, -1) {
		return errors.New("no number reaches this infinite limit")
	}
	return nil
}

func (r *lpReader) readRow() error {
	name := r.takeLabel()
	_, taken := r.rowIndex.exact[name]
	if taken && name != "" {
		return fmt.Errorf("row %q is declared twice", name)
	}
	if len(r.rows) == maxNames {
		return errTooManyRows
	}
	i := r.addRow(name, 'E')
	var constant float64
	sides, err := r.readSides(func() (err error) {
		constant, err = r.readSum(i)
		return err
	})
	if err != nil {
		return err
	}
	if !r.peek(0).first && !r.atLabel() {
		return r.unexpected("the row's end, with every column on the left and one number on the right,")
	}
	lower, upper := math.Inf(-1), math.Inf(1)
	if err := narrow(&lower, &upper, sides); err != nil {
		return err
	}
	row := &r.rows[i]
	switch {
	case lower > upper:
		return fmt.Errorf("the row's lower side, %v, is above its upper side, %v", lower, upper)
	case sides[0].relation == "=":
		row.rhs = lower - constant
	case sides[0].relation == "<=" && len(sides) == 1, math.IsInf(lower, -1) && len(sides) == 2:
		row.kind, row.rhs, row.below = 'L', upper-constant, math.Inf(-1)
	case math.IsInf(upper, 1):
		row.kind, row.rhs, row.above = 'G', lower-constant, math.Inf(1)
	default:
		row.kind, row.rhs, row.above = 'G', lower-constant, upper-lower
	}
	return nil
}

func (r *lpReader) readBound() error {
	var j int
	takeColumn := func() (err error) {
		j, err = r.takeDeclared()
		return err
	}
	var sides []side
	var err error
	if strings.EqualFold(r.peek(1).text, "free") && r.peek(0).kind == nameToken {
		sides = []side{{">=", math.Inf(-1)}, {"<=", math.Inf(1)}}
		err = takeColumn()
		r.take()
	} else {
		sides, err = r.readSides(takeColumn)
	}
	if err != nil {
		return err
	}
	r.lowerGiven[j] = r.lowerGiven[j] || len(sides) == 2 || sides[0].relation != "<="
	return narrow(&r.columns[j].Lower, &r.columns[j].Upper, sides)
}

// finish names the rows that have no label, and applies the bounds of binary columns.
func (r *lpReader) finish() {
	for i := range r.rows {
		if r.rows[i].name != "" {
			continue
		}
		name := "R" + strconv.Itoa(i)
		if i == r.objective {
			name = "obj"
		}
		r.rows[i].name = r.rowIndex.unused(name)
		r.rowIndex.add(r.rows[i].name, i)
	}
	for j := range r.columns {
		col := &r.columns[j]
		if r.binary[j] {
			col.Lower, col.Upper = max(col.Lower, 0), min(col.Upper, 1)
		}
		if col.Upper < 0 && !r.lowerGiven[j] {
			r.src.warnAt(0, "column %q has a negative upper bound, and in LP format its lower bound stays 0", col.Name)
		}
	}
}
