package smps

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"strings"

	"github.com/neur2sp/neur2sp/problems"
)

// refusedStochSections are the parts of SMPS beyond two-stage recourse.
var refusedStochSections = map[string]string{
	"CHANCE":  "chance constraints are not supported",
	"ICC":     "integrated chance constraints are not supported",
	"SIMPLE":  "simple recourse is not supported in this short form: write its penalty columns in the core",
	"ROBUST":  "robust optimisation penalties are not supported",
	"PLINQ":   "piecewise linear-quadratic penalties are not supported",
	"NODES":   "scenario trees given by node are not supported: use SCENARIOS",
	"DISTRIB": "named distributions are not supported: use INDEP or BLOCKS",
}

// owner says where a random cell is kept, and what last set it.
type owner struct {
	block         *block
	cell, outcome int
	value         float64
}

// stochReader is the state of reading a stoch file.
type stochReader struct {
	*core
	src *source
	// section is INDEP, BLOCKS or SCENARIOS, and mode REPLACE, ADD or MULTIPLY.
	section, mode string
	law           problems.Law

	blocks []*block
	// current takes the entries that follow a BL or SC line.
	current   *block
	named     map[string]*block
	scenarios map[string]int
	owners    map[cell]*owner
	// rhsName has stood for the right-hand side since rhsLine.
	rhsName string
	rhsLine int
	// rhsColumnLine is the first line that names a column called RHS.
	rhsColumnLine int
	// objectiveName is what the file calls the objective of a template.
	objectiveName string
}

func readStoch(src *source, c *core) ([]*block, error) {
	return inEitherLayout(src, func() ([]*block, error) {
		r := &stochReader{
			core:      c,
			src:       src,
			named:     map[string]*block{},
			scenarios: map[string]int{},
			owners:    map[cell]*owner{},
		}
		if err := src.scan(r.visit); err != nil {
			return nil, err
		}
		return r.blocks, r.finish()
	})
}

func (r *stochReader) visit(rec record) error {
	f := rec.fields
	// A column may have a keyword for its name. Its lines go on with a row.
	data := len(f) >= 3 && r.colIndex.has(f[0]) && r.rowIndex.has(f[1])
	why, ok := refusedStochSections[rec.key]
	if ok && !data {
		return fmt.Errorf("section %s: %s", rec.key, why)
	}
	switch {
	case !data && (rec.key == "INDEP" || rec.key == "BLOCKS" || rec.key == "SCENARIOS"):
		return r.readHeader(rec.key, f[1:])
	case r.section == "" && (rec.key == "STOCH" || rec.key == "NAME"):
		return nil
	case r.section == "":
		return fmt.Errorf("a stoch file starts with STOCH and then SCENARIOS, INDEP or BLOCKS, not %q", f[0])
	case len(f) < 3 && !rec.indented:
		return fmt.Errorf("there is no section %q: a stoch file has SCENARIOS, INDEP and BLOCKS", f[0])
	case r.section == "INDEP":
		return r.readIndependent(r.withSetName(f))
	case !data && rec.key == "BL" && r.section == "BLOCKS":
		return r.readRealisation(f)
	case !data && rec.key == "SC" && r.section == "SCENARIOS":
		return r.readScenario(f)
	case r.current == nil:
		return fmt.Errorf("the entries of %s must follow a line that starts with %.2s", r.section, r.section)
	}
	return r.readEntries(r.withSetName(f))
}

func (r *stochReader) readHeader(section string, words []string) error {
	r.section, r.law, r.mode, r.current = section, problems.Discrete, "REPLACE", nil
	for _, word := range words {
		word = strings.ToUpper(word)
		law, known := laws[word]
		switch {
		case word == "REPLACE" || word == "ADD" || word == "MULTIPLY":
			r.mode = word
		case known && (section == "INDEP" || law == problems.Discrete):
			r.law = law
		case section == "SCENARIOS" && isNumber(word):
			// Some writers put the count of scenarios here. The probabilities' sum checks as much.
		default:
			return fmt.Errorf("%s %s is not supported: "+
				"INDEP may be DISCRETE, UNIFORM, NORMAL, LOGNORM, GAMMA or BETA, "+
				"and BLOCKS and SCENARIOS only DISCRETE", section, word)
		}
	}
	return nil
}

// blockNamed returns the discrete block of that name, and starts it if need be.
func (r *stochReader) blockNamed(name string) *block {
	b := r.named[name]
	if b == nil {
		b = &block{Block: problems.Block{Law: problems.Discrete}, draw: identity, name: name, line: r.src.line}
		r.named[name] = b
		r.blocks = append(r.blocks, b)
	}
	return b
}

func (r *stochReader) startOutcome(b *block, parent int, field string) error {
	q, err := parseFinite(field)
	if err != nil || q < 0 {
		return fmt.Errorf("%q is not a probability", field)
	}
	b.outcomes = append(b.outcomes, outcome{parent: parent})
	b.Probabilities = append(b.Probabilities, q)
	r.current = b
	return nil
}

// readRealisation reads "BL block period probability". A block's later
// realisations list only what differs from its first.
func (r *stochReader) readRealisation(f []string) error {
	if len(f) < 3 {
		return errors.New("a BL line gives the block's name, its period and a probability")
	}
	b := r.blockNamed(fmt.Sprintf("block %q", f[1]))
	return r.startOutcome(b, min(0, len(b.outcomes)-1), f[len(f)-1])
}

// readScenario reads "SC name parent probability period". With two stages the
// period of branching says nothing that the entries do not.
func (r *stochReader) readScenario(f []string) error {
	if len(f) < 4 {
		return errors.New("an SC line gives the scenario's name, its parent or ROOT, a probability and a period")
	}
	name := strings.Trim(f[1], `'"`)
	_, ok := r.scenarios[name]
	if ok {
		return fmt.Errorf("there are two scenarios named %q", name)
	}
	parent, ok := r.scenarios[strings.Trim(f[2], `'"`)]
	if !ok {
		if unquoted(f[2]) != "ROOT" {
			return fmt.Errorf("the parent %q of scenario %q is neither ROOT nor an earlier scenario", f[2], name)
		}
		parent = -1
	}
	b := r.blockNamed("the scenarios")
	r.scenarios[name] = len(b.outcomes)
	return r.startOutcome(b, parent, f[3])
}

// readEntries reads a line under BL or SC.
func (r *stochReader) readEntries(f []string) error {
	at, rest, err := r.readCell(f)
	for err == nil {
		if err = r.change(r.current, at, rest[0]); err != nil || len(rest) == 1 {
			break
		}
		if len(rest) == 2 || at.kind >= lowerCell {
			return fmt.Errorf("an entry is a column or RHS and then pairs of a row and a number, not %q",
				strings.Join(f, " "))
		}
		at, rest, err = r.readCell(append([]string{f[0]}, rest[1:]...))
	}
	return err
}

// readIndependent reads "column row number period number", where the period
// may be missing or hold blanks.
func (r *stochReader) readIndependent(f []string) error {
	at, rest, err := r.readCell(f)
	if err != nil {
		return err
	}
	if len(rest) < 2 || len(rest) > 3 && isNumber(rest[1]) {
		return fmt.Errorf("a line of INDEP is a column or RHS, a row, a number, a period and a second number, not %q",
			strings.Join(f, " "))
	}
	b, last := r.blockNamed(r.describe(at)), rest[len(rest)-1]
	if b.Law != problems.Discrete || r.law != problems.Discrete && len(b.outcomes) > 0 {
		return fmt.Errorf("%s already has a distribution, on line %d", b.name, b.line)
	}
	if r.law == problems.Discrete {
		if err := r.startOutcome(b, -1, last); err != nil {
			return err
		}
		return r.change(b, at, rest[0])
	}
	first, err1 := parseFinite(rest[0])
	second, err2 := parseFinite(last)
	if err := cmp.Or(err1, err2); err != nil {
		return err
	}
	b.Block, err = lawFromFields(r.law, first, second)
	if err != nil {
		return err
	}
	b.draw, err = r.modifier(at)
	if err != nil {
		return err
	}
	law, ok := transform(b.Block, b.draw)
	if ok {
		b.Block, b.draw = law, identity
	}
	_, err = r.claim(b, at)
	return err
}

// modifier maps a number in the file to the cell's value. ADD and MULTIPLY
// always work on the core's number, not on a parent scenario's.
func (r *stochReader) modifier(at cell) (affine, error) {
	if r.mode == "REPLACE" {
		return identity, nil
	}
	base := r.value(at)
	if math.IsInf(base, 0) {
		return identity, fmt.Errorf("%s needs a finite number to work on, and %s is infinite", r.mode, r.describe(at))
	}
	if r.mode == "ADD" {
		return affine{scale: 1, shift: base}, nil
	}
	return affine{scale: base}, nil
}

// claim makes a cell part of b.
func (r *stochReader) claim(b *block, at cell) (*owner, error) {
	o := r.owners[at]
	if o == nil {
		o = &owner{block: b, cell: len(b.cells), outcome: -1}
		r.owners[at] = o
		b.cells = append(b.cells, at)
		b.lines = append(b.lines, r.src.line)
	}
	if o.block != b {
		return nil, fmt.Errorf("%s already has a distribution, on line %d", r.describe(at), o.block.lines[o.cell])
	}
	return o, nil
}

// change sets a cell in b's latest outcome.
func (r *stochReader) change(b *block, at cell, field string) error {
	parse := parseFinite
	if r.mode == "REPLACE" && r.mayBeInfinite(at) {
		parse = parseLimit
	}
	v, err1 := parse(field)
	modifier, err2 := r.modifier(at)
	if err := cmp.Or(err1, err2); err != nil {
		return err
	}
	o, err := r.claim(b, at)
	if err != nil {
		return err
	}
	k, v := len(b.outcomes)-1, modifier.of(v)
	if o.outcome == k && o.value != v {
		return fmt.Errorf("%s is given twice in one outcome", r.describe(at))
	}
	o.outcome, o.value = k, v
	b.outcomes[k].changes = append(b.outcomes[k].changes, change{o.cell, v})
	return nil
}

func (c *core) mayBeInfinite(at cell) bool {
	if at.kind == rhsCell {
		return c.rows[at.row].kind == 'L' || c.rows[at.row].kind == 'G'
	}
	return at.kind == lowerCell || at.kind == upperCell
}

// finish checks the probabilities and fills in what each outcome inherits.
func (r *stochReader) finish() error {
	r.warnOfColumnNamedRHS()
	values := 0
	for _, b := range r.blocks {
		values += len(b.outcomes) * len(b.cells)
		if values > maxValues {
			return r.src.errorAt(b.line, "%w", errTooManyValues)
		}
	}
	for _, b := range r.blocks {
		if b.Law != problems.Discrete {
			continue
		}
		if err := b.normalize(r.src); err != nil {
			return err
		}
		r.expand(r.src, b)
	}
	return nil
}
