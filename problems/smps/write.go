package smps

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/textfile"
	"github.com/neur2sp/neur2sp/internal/solver/mps"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// signature marks the files that Write may replace.
	signature                 = "Written by neur2sp."
	firstPeriod, secondPeriod = "STAGE1", "STAGE2"
)

// ErrInexpressible is wrapped by [Write]'s error for a valid problem that SMPS cannot hold.
var ErrInexpressible = errors.New("cannot be written as SMPS")

var fileSafe = strings.NewReplacer(
	"/", "_", `\`, "_", ":", "_", "*", "_", "?", "_", `"`, "_", "<", "_", ">", "_", "|", "_",
)

// Write writes p into dir as NAME.cor, NAME.tim and NAME.sto, which [Read] turns
// back into the same problem, and returns their paths. It replaces only files
// that it wrote itself.
//
// Names that MPS cannot hold are changed, and a row whose two sides do not move
// together becomes two rows. Bilinear terms, and a continuous parameter that
// sets several numbers, are beyond SMPS: use [problems.WriteFile] for those.
func Write(dir string, p *problems.Problem) (files []string, err error) {
	if err := p.Validate(); err != nil {
		return nil, fault.Input(err)
	}
	stem := mps.Names{}.Add(strings.TrimLeft(fileSafe.Replace(p.Name), "."), "problem")
	texts, err := format(stem, p)
	if err != nil {
		return nil, fault.Inputf("%s %w: %w; a problem file (JSON) can hold it", p.Name, ErrInexpressible, err)
	}
	for r := range texts {
		path := filepath.Join(dir, stem+endings[r][0])
		old, err := textfile.Read(path)
		if !errors.Is(err, fs.ErrNotExist) && !strings.Contains(old, "* "+signature) {
			if err != nil {
				return nil, err
			}
			return nil, fault.Inputf("%s exists and was not written by neur2sp: choose another folder, or move it away",
				path)
		}
		files = append(files, path)
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	for r, path := range files {
		if err := os.WriteFile(path, []byte(texts[r]), 0o644); err != nil {
			return nil, err
		}
	}
	return files, nil
}

// format returns the text of the three files.
func format(name string, p *problems.Problem) (texts [3]string, err error) {
	c := coreOf(p)
	if c.template.bilinear {
		return texts, errors.New("it has bilinear terms")
	}
	// The stoch file comes first, as ADD and MULTIPLY put their base in the core.
	texts[stochFile], err = c.formatStoch(name, p)
	if err != nil {
		return texts, err
	}
	var out strings.Builder
	if err := c.program(name).Write(&out); err != nil {
		return texts, err
	}
	texts[coreFile], texts[timeFile] = out.String(), c.formatTime(name)
	// Reading it back catches what is past a limit, before anything is written.
	var files [3]*source
	for r, text := range texts {
		files[r] = &source{path: name + endings[r][0], text: text}
	}
	_, err = parse(name, files, Options{})
	return texts, err
}

func (c *core) program(name string) *mps.Program {
	p := &mps.Program{
		Name: name, Remark: signature, Maximize: c.sense == problems.Maximize,
		Objective: c.rows[c.objective].name, RHS: c.sets["RHS"], Bounds: c.sets["BOUNDS"],
		Constant: -c.rows[c.objective].rhs,
	}
	for _, col := range c.columns {
		p.Columns = append(p.Columns, col.Variable)
	}
	for _, r := range c.rows[:c.objective] {
		width := r.above - r.below
		if math.IsInf(width, 0) {
			width = 0
		}
		p.Rows = append(p.Rows, mps.Row{Name: r.name, Kind: r.kind, RHS: r.rhs, Range: width, Terms: r.terms})
	}
	return p
}

func heading(word, name string) string { return fmt.Sprintf("%-14s%s\n* %s\n", word, name, signature) }

func (c *core) formatTime(name string) string {
	text := heading("TIME", name) + "PERIODS       IMPLICIT\n"
	for stage, period := range []string{firstPeriod, secondPeriod} {
		col := slices.IndexFunc(c.columns, func(col column) bool { return col.second == (stage == 1) })
		// A stage with no rows starts at the objective.
		first := slices.IndexFunc(c.rows, func(r row) bool { return r.second == (stage == 1) || r.kind == 'N' })
		text += mps.Line("", c.columns[col].Name, c.rows[first].name, "", period)
	}
	return text + "ENDATA\n"
}

// stochWriter is the state of writing a stoch file.
type stochWriter struct {
	*core
	out    strings.Builder
	header string
}

func (c *core) formatStoch(name string, p *problems.Problem) (string, error) {
	for _, q := range c.template.parameters {
		_, ok := q.invertibleLink()
		if !ok {
			return "", fmt.Errorf("parameter %q changes no number", q.name)
		}
	}
	w := &stochWriter{core: c}
	w.out.WriteString(heading("STOCH", name))
	if err := c.writeRemarks(&w.out, p); err != nil {
		return "", err
	}
	blocks := p.Distribution.Blocks
	if len(blocks) == 0 {
		blocks = []problems.Block{{Law: problems.Discrete, Values: make([][]float64, 1)}}
	}
	for i, b := range blocks {
		b, err := listed(b)
		if err != nil {
			return "", err
		}
		if b.Law == problems.Discrete {
			err = w.writeDiscrete(b, i, len(blocks) == 1)
		} else {
			err = w.writeContinuous(b)
		}
		if err != nil {
			return "", err
		}
	}
	return w.out.String() + "ENDATA\n", nil
}

func (w *stochWriter) section(word, law string) {
	header := fmt.Sprintf("%-14s%s\n", word, law)
	if header != w.header {
		w.header = header
		w.out.WriteString(header)
	}
}

func (w *stochWriter) writeEntry(at cell, v float64, more ...string) {
	first, second := w.sets["RHS"], w.rows[at.row].name
	switch at.kind {
	case rhsCell:
	case matrixCell:
		first = w.columns[at.col].Name
	case costCell:
		first, second = w.columns[at.col].Name, w.rows[w.objective].name
	default:
		first, second = w.sets["BOUNDS"], w.columns[at.col].Name
	}
	w.out.WriteString(mps.Line(cellWords[at.kind].bound, append([]string{first, second, mps.Number(v)}, more...)...))
}

// writeDiscrete lists every number in every outcome, which all readers take alike.
func (w *stochWriter) writeDiscrete(b problems.Block, index int, alone bool) error {
	single := len(b.Parameters) == 1 && len(w.template.parameters[b.Parameters[0]].links) == 1
	for k, q := range probabilities(b) {
		var more []string
		switch {
		case alone:
			w.section("SCENARIOS", "DISCRETE")
			name := w.rowIndex.unused("S" + strconv.Itoa(k+1))
			w.out.WriteString(mps.Line("SC", name, "ROOT", mps.Number(q), secondPeriod))
		case single:
			w.section("INDEP", "DISCRETE")
			more = []string{secondPeriod, mps.Number(q)}
		default:
			w.section("BLOCKS", "DISCRETE")
			w.out.WriteString(mps.Line("BL", w.rowIndex.unused("B"+strconv.Itoa(index+1)), secondPeriod, mps.Number(q)))
		}
		for i, parameter := range b.Parameters {
			for _, l := range w.template.parameters[parameter].links {
				w.writeEntry(l.cell, l.of(b.Values[k][i]), more...)
			}
		}
		if w.out.Len() > textfile.MaxBytes {
			return fmt.Errorf("its stoch file would pass the limit of %d MiB", textfile.MaxBytes>>20)
		}
	}
	return nil
}

func (w *stochWriter) writeContinuous(b problems.Block) error {
	q := w.template.parameters[b.Parameters[0]]
	if len(q.links) > 1 {
		return fmt.Errorf("the %s parameter %q sets %d numbers, and a continuous law in SMPS sets one",
			b.Law, q.name, len(q.links))
	}
	l, word := q.links[0], lawWord(b.Law)
	mapped, canMap := transform(b, l.affine)
	scaled, canScale := transform(b, affine{scale: l.scale})
	switch {
	case canMap:
		b = mapped
	case canScale:
		b = scaled
		word += "  ADD"
		w.set(l.cell, l.shift)
	case l.shift == 0:
		word += "  MULTIPLY"
		w.set(l.cell, l.scale)
	default:
		return fmt.Errorf("the %s parameter %q is both scaled and shifted", b.Law, q.name)
	}
	w.section("INDEP", word)
	first, second := fieldsFromLaw(b)
	w.writeEntry(l.cell, first, secondPeriod, mps.Number(second))
	return nil
}
