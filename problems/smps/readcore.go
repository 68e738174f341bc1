package smps

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/problems"
)

const (
	quadratic      = "quadratic terms are not read from SMPS: give bilinear terms in a problem file"
	semiContinuous = "semi-continuous columns are not supported: model them with a binary column"
)

// refusedCoreSections are the extensions of MPS that a Problem cannot hold.
var refusedCoreSections = map[string]string{
	"SOS":        "special ordered sets are not supported: model them with binary columns",
	"SETS":       "special ordered sets are not supported: model them with binary columns",
	"QUADOBJ":    quadratic,
	"QUADS":      quadratic,
	"QMATRIX":    quadratic,
	"QSECTION":   quadratic,
	"QCMATRIX":   quadratic,
	"CSECTION":   "cone constraints are not supported",
	"INDICATORS": "indicator constraints are not supported: model them with big-M rows",
	"GENCONS":    "general constraints are not supported",
	"PWLOBJ":     "piecewise-linear objectives are not supported: model them with more columns",
	"LAZYCONS":   "lazy constraints are not supported: make them ordinary rows",
	"USERCUTS":   "user cuts are not supported: make them ordinary rows",
	"ARCS":       "network cores are not supported",
	"NODES":      "network cores are not supported",
}

var coreSections = []string{"OBJSENSE", "OBJSENS", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS"}

// coreReader is the state of reading a core file.
type coreReader struct {
	*core
	src           *source
	section       string
	objectiveName string
	// intorgLine is the line of the INTORG that is open, or 0.
	intorgLine int
	// given holds the costs, right-hand sides and bounds that the file has set.
	given  map[cell]bool
	ranged map[int]bool
	// columnLines has the line on which each column first stands.
	columnLines []int
	spelling    spelling
}

// readCore reads MPS or the LP format, whichever the text starts as.
func readCore(src *source) (*core, error) {
	if lpStart.MatchString(src.text) {
		return readLP(src)
	}
	return inEitherLayout(src, func() (*core, error) {
		r := &coreReader{
			core:     newCore(),
			src:      src,
			given:    map[cell]bool{},
			ranged:   map[int]bool{},
			spelling: newSpelling(),
		}
		if err := src.scan(r.visit); err != nil {
			return nil, err
		}
		return r.core, r.finish()
	})
}

func (r *coreReader) visit(rec record) error {
	f := rec.fields
	// Headers may be indented and data may not be, so the shape of the line decides.
	header := len(f) == 1 || len(f) == 2 && !isNumber(f[1])
	why, ok := refusedCoreSections[rec.key]
	if ok && (header || !rec.indented) {
		return fmt.Errorf("section %s: %s", rec.key, why)
	}
	switch {
	case rec.key == "NAME" && len(r.rows) == 0:
		return nil
	case header && slices.Contains(coreSections, rec.key):
		r.section = rec.key
		if len(f) == 1 || !strings.HasPrefix(rec.key, "OBJ") {
			return nil
		}
		f = f[1:]
	case r.section == "":
		return fmt.Errorf("a core starts with NAME or ROWS in MPS, or Minimize or Maximize in LP format, not %q", f[0])
	case len(f) == 1 && !strings.HasPrefix(r.section, "OBJ"):
		return fmt.Errorf("%q is neither a section of MPS nor a whole line of %s", f[0], r.section)
	}
	f = r.withoutRemark(f)
	switch r.section {
	case "OBJNAME":
		r.objectiveName = f[0]
		return nil
	case "ROWS":
		return r.readRow(f)
	case "COLUMNS":
		return r.readColumn(f)
	case "RHS":
		return r.readVector(f, r.setRHS)
	case "RANGES":
		return r.readVector(f, r.setRange)
	case "BOUNDS":
		return r.readBound(f)
	}
	return r.readSense(f)
}

// withoutRemark drops a remark that starts with a dollar sign after the data.
func (r *coreReader) withoutRemark(f []string) []string {
	for i := 2; i < len(f); i++ {
		if f[i][0] == '$' && !r.rowIndex.has(f[i]) && !r.colIndex.has(f[i]) {
			return f[:i]
		}
	}
	return f
}

func (r *coreReader) readSense(f []string) error {
	word := strings.ToUpper(strings.Join(f, " "))
	switch word {
	case "MAX", "MAXIMIZE", "MAXIMISE":
		r.sense = problems.Maximize
	case "MIN", "MINIMIZE", "MINIMISE":
		r.sense = problems.Minimize
	default:
		return fmt.Errorf("OBJSENSE is MIN or MAX, not %q", word)
	}
	return nil
}

// senseComment is all that PuLP writes of the sense by default.
var senseComment = regexp.MustCompile(`(?i)^\s*\*\s*SENSE\s*:\s*(MIN|MAX)`)

// readSenseComment takes the sense from a comment above ROWS, unless OBJSENSE gives it.
func (r *coreReader) readSenseComment() {
	number := 0
	for line := range strings.Lines(r.src.text) {
		number++
		if strings.EqualFold(strings.TrimSpace(line), "ROWS") {
			return
		}
		match := senseComment.FindStringSubmatch(line)
		if match == nil {
			continue
		}
		sense := problems.Sense(strings.ToLower(match[1]))
		if r.sense == "" {
			r.sense = sense
		} else if r.sense != sense {
			r.src.warnAt(number, "this comment and OBJSENSE disagree, and OBJSENSE is followed")
		}
		// PuLP sorts the columns by name.
		r.reordered = true
		return
	}
}

func (r *coreReader) readRow(f []string) error {
	kind := strings.ToUpper(f[0])
	if len(f) != 2 || len(kind) != 1 || !strings.Contains("NLGE", kind) {
		return fmt.Errorf("a line of ROWS is a type (N, L, G or E) and a name, not %q", strings.Join(f, " "))
	}
	_, ok := r.rowIndex.exact[f[1]]
	if ok {
		return fmt.Errorf("row %q is declared twice", f[1])
	}
	if len(r.rows) == maxNames {
		return errTooManyRows
	}
	i := r.addRow(strings.Clone(f[1]), kind[0])
	switch {
	case kind != "N":
	case r.objective < 0 && (r.objectiveName == "" || r.objectiveName == f[1]):
		r.objective = i
	default:
		r.src.warnf("row %q is a free row and not the objective, so it is left out with all its entries", f[1])
	}
	return nil
}

func unquoted(field string) string { return strings.ToUpper(strings.Trim(field, `'"`)) }

func (r *coreReader) readColumn(f []string) error {
	last := len(f) - 1
	if last >= 1 && unquoted(f[last-1]) == "MARKER" && !isNumber(f[last]) {
		return r.readMarker(unquoted(f[last]))
	}
	if len(f)%2 == 0 {
		return fmt.Errorf("a line of COLUMNS is a column and then pairs of a row and a number, not %q",
			strings.Join(f, " "))
	}
	j, ok := r.colIndex.exact[f[0]]
	if !ok {
		j = r.addColumn(problems.Variable{Name: strings.Clone(f[0]), Upper: math.Inf(1)})
		r.columnLines = append(r.columnLines, r.src.line)
	}
	if len(r.columns) > maxNames || len(r.terms) > maxNonzeros {
		return errTooManyEntries
	}
	r.columns[j].Integer = r.columns[j].Integer || r.intorgLine > 0
	var rows []int
	err := r.eachPair(f[1:], func(i int, field string) error {
		rows = append(rows, i)
		v, err := parseFinite(field)
		if err != nil {
			return err
		}
		return r.setOnce(r.entry(j, i), v)
	})
	r.spelling.see(j, rows)
	return err
}

func (r *coreReader) readMarker(marker string) error {
	switch marker {
	case "INTORG":
		if r.intorgLine > 0 {
			r.src.warnf("the INTORG on line %d has no INTEND before this INTORG, "+
				"so every column between them is integer", r.intorgLine)
		}
		r.intorgLine = r.src.line
		return nil
	case "INTEND":
		if r.intorgLine == 0 {
			r.src.warnf("this INTEND has no INTORG, so it makes no column integer")
		}
		r.intorgLine = 0
		return nil
	case "SOSORG", "SOSEND":
		return fmt.Errorf("marker %s: %s", marker, refusedCoreSections["SOS"])
	}
	return fmt.Errorf("a marker is INTORG or INTEND, not %q", marker)
}

// eachPair visits the pairs of a row's name and a number.
func (c *core) eachPair(f []string, visit func(row int, field string) error) error {
	for ; len(f) >= 2; f = f[2:] {
		i, err := c.findRow(f[0])
		if err != nil {
			return err
		}
		if err := visit(i, f[1]); err != nil {
			return err
		}
	}
	return nil
}

func (r *coreReader) isGiven(at cell) bool {
	_, ok := r.terms[at]
	return ok || r.given[at]
}

func (r *coreReader) setOnce(at cell, v float64) error {
	if r.isGiven(at) {
		if v != r.value(at) {
			return fmt.Errorf("%s is given twice, as %v and as %v", r.describe(at), r.value(at), v)
		}
		// Some solvers add up repeated entries, though none does so with right-hand sides.
		if at.kind != rhsCell {
			r.src.warnf("%s is given twice, and counts once", r.describe(at))
		}
	}
	if at.kind != matrixCell {
		r.given[at] = true
	}
	r.set(at, v)
	return nil
}

// inUse reports whether a line belongs to its section's first set, which is the
// one that counts.
func (r *coreReader) inUse(set string) bool {
	first, ok := r.sets[r.section]
	if !ok {
		r.sets[r.section] = set
	} else if !strings.EqualFold(set, first) {
		r.src.warnf("only the first %s set, %q, is used, so this line of set %q is left out", r.section, first, set)
		return false
	}
	return true
}

// readVector reads a line of RHS or RANGES, whose set name may be missing.
func (r *coreReader) readVector(f []string, set func(row int, v float64) error) error {
	if len(f)%2 == 1 {
		if !r.inUse(f[0]) {
			return nil
		}
		f = f[1:]
	} else if r.rowIndex.has(f[1]) && !r.rowIndex.has(f[0]) {
		return fmt.Errorf("a line of %s is a set's name and then pairs of a row and a number, and a number is missing",
			r.section)
	}
	return r.eachPair(f, func(i int, field string) error {
		v, err := parseLimit(field)
		if err != nil {
			return err
		}
		return set(i, v)
	})
}

func (r *coreReader) setRHS(i int, v float64) error {
	kind := r.rows[i].kind
	if math.IsInf(v, 1) && kind != 'L' || math.IsInf(v, -1) && kind != 'G' {
		return fmt.Errorf("row %q of type %c cannot have the right-hand side %v", r.rows[i].name, kind, v)
	}
	return r.setOnce(cell{kind: rhsCell, row: i}, v)
}

func (r *coreReader) setRange(i int, v float64) error {
	target := &r.rows[i]
	switch {
	case r.ranged[i]:
		return fmt.Errorf("the range of row %q is given twice", target.name)
	case target.kind == 'N':
		r.src.warnf("row %q is a free row, so its range is left out", target.name)
	default:
		target.widen(v)
	}
	r.ranged[i] = true
	return nil
}

func (r *coreReader) readBound(f []string) error {
	kind, rest := strings.ToUpper(f[0]), f[1:]
	valued := slices.Contains([]string{"UP", "LO", "FX", "UI", "LI"}, kind)
	switch {
	case kind == "SC" || kind == "SI":
		return fmt.Errorf("bound type %s: %s", kind, semiContinuous)
	case !valued && !slices.Contains([]string{"FR", "MI", "PL", "BV"}, kind):
		return fmt.Errorf("a bound's type is UP, LO, FX, FR, MI, PL, BV, UI or LI, not %q", f[0])
	case len(rest) == 3, len(rest) == 2 && !valued && (r.colIndex.has(rest[1]) || !isNumber(rest[1])):
		if !r.inUse(rest[0]) {
			return nil
		}
		rest = rest[1:]
	}
	if len(rest) > 2 || valued && (len(rest) < 2 || r.colIndex.has(rest[1]) && !isNumber(rest[1])) {
		return fmt.Errorf("a line of BOUNDS is a type, a set's name, a column and a number, not %q",
			strings.Join(f, " "))
	}
	j, err := r.findColumn(rest[0])
	if err != nil {
		return err
	}
	v := 0.0
	if len(rest) == 2 {
		v, err = parseLimit(rest[1])
		if err != nil {
			return err
		}
	}
	return r.setBound(j, kind, v)
}

func (r *coreReader) setBound(j int, kind string, v float64) error {
	lower, upper := v, v
	switch kind {
	case "FR", "MI", "PL":
		lower, upper = math.Inf(-1), math.Inf(1)
	case "BV":
		lower, upper = 0, 1
	}
	col := &r.columns[j]
	if kind != "UP" && kind != "UI" && kind != "PL" {
		col.Lower, r.given[cell{kind: lowerCell, col: j}] = lower, true
	}
	if kind != "LO" && kind != "LI" && kind != "MI" {
		col.Upper, r.given[cell{kind: upperCell, col: j}] = upper, true
	}
	col.Integer = col.Integer || kind == "BV" || kind == "UI" || kind == "LI"
	if math.IsInf(col.Lower, 1) || math.IsInf(col.Upper, -1) {
		return fmt.Errorf("column %q cannot have the %s bound %v", col.Name, kind, v)
	}
	return nil
}

// finish applies the defaults on which solvers disagree, and says so.
func (r *coreReader) finish() error {
	switch {
	case r.objective < 0 && r.objectiveName != "":
		return r.src.errorAt(r.src.line, "OBJNAME names %q, and no N row after it has that name", r.objectiveName)
	case r.objective < 0:
		return r.src.errorAt(r.src.line, "the core has no objective: ROWS needs a row of type N")
	case r.objectiveName != "" && r.objectiveName != r.rows[r.objective].name:
		return r.src.errorAt(r.src.line, "OBJNAME must come before ROWS")
	}
	r.readSenseComment()
	if r.intorgLine > 0 {
		r.src.warnAt(r.intorgLine, "this INTORG has no INTEND, so every column after it is integer")
	}
	for j := range r.columns {
		col := &r.columns[j]
		k, ok := r.intendedColumn(j)
		if ok {
			r.src.warnAt(r.columnLines[j], "%q stands only on this line and is read as a column of its own, "+
				"but may be a misspelling of %q", col.Name, r.columns[k].Name)
		}
		switch {
		case r.given[cell{kind: lowerCell, col: j}]:
		case col.Upper < 0:
			col.Lower = math.Inf(-1)
			r.src.warnAt(r.columnLines[j], "column %q has a negative upper bound and no lower one, "+
				"so it is unbounded below", col.Name)
		case col.Integer && !r.given[cell{kind: upperCell, col: j}]:
			r.src.warnAt(r.columnLines[j], "integer column %q has no bounds, so it runs from 0 to infinity: "+
				"give it a BV bound if it is binary", col.Name)
		}
	}
	return nil
}
