// Package mps writes linear programs as free MPS, at full precision. Short names
// stand in the columns of fixed MPS, and nothing is left to a default on which
// solvers disagree.
package mps

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// Program is a linear program in the terms of MPS. Its names must come from [Names].
type Program struct {
	Name string
	// Remark is a line of comment for the top of the file.
	Remark   string
	Maximize bool
	// Objective, RHS and Bounds name the objective row and the two sets.
	Objective, RHS, Bounds string
	Columns                []mip.Column
	Rows                   []Row
	Constant               float64
}

// Row is a constraint of Kind L, G or E. A Range above zero gives it a second side.
type Row struct {
	Name       string
	Kind       byte
	RHS, Range float64
	Terms      []mip.Term
}

// Write writes the minimisation m. Names that are empty, repeated or not fit
// for MPS are replaced.
func Write(w io.Writer, name string, m *mip.Model) error {
	if m.Bilinear() {
		return errors.New("MPS cannot hold bilinear terms")
	}
	columns, rows := Names{}, Names{}
	p := Program{Name: Names{}.Add(name, "model"), Constant: m.Offset}
	for j, c := range m.Columns {
		c.Name = columns.Add(c.Name, "C"+strconv.Itoa(j))
		p.Columns = append(p.Columns, c)
	}
	for i, r := range m.Rows {
		for _, part := range RowsOf(r) {
			part.Name = rows.Add(r.Name, "R"+strconv.Itoa(i))
			p.Rows = append(p.Rows, part)
		}
	}
	p.Objective = rows.Add("OBJ", "")
	p.RHS = columns.Add("RHS", "")
	p.Bounds = columns.Add("BND", "")
	return p.Write(w)
}

// Names hands out names that are distinct and that MPS can hold. It maps each
// one given out to the last number that was tried after it.
type Names map[string]int

// Add returns name, or fallback if that is empty, changed as little as need be.
func (n Names) Add(name, fallback string) string {
	if name == "" {
		name = fallback
	}
	name = strings.Map(func(r rune) rune {
		if unicode.IsSpace(r) || !unicode.IsGraphic(r) {
			return '_'
		}
		return r
	}, name)
	// These would start a comment.
	if strings.IndexAny(name, "*$#") == 0 {
		name = "_" + name
	}
	unique := name
	for n[unique] > 0 {
		n[name]++
		unique = name + "_" + strconv.Itoa(n[name])
	}
	n[unique] = 1
	return unique
}

// RowsOf states a constraint as one unnamed row, or as two if its sides cross.
func RowsOf(c mip.Row) []Row {
	below := Row{Kind: 'G', RHS: c.Lower, Terms: c.Terms}
	above := Row{Kind: 'L', RHS: c.Upper, Terms: c.Terms}
	width := c.Upper - c.Lower
	switch {
	case math.IsInf(c.Upper, 1):
		return []Row{below}
	case math.IsInf(c.Lower, -1):
		return []Row{above}
	case width < 0:
		return []Row{below, above}
	case width == 0:
		below.Kind = 'E'
	case c.Lower+width != c.Upper:
		// From the upper side the range may read back without rounding.
		above.Range = width
		return []Row{above}
	}
	below.Range = width
	return []Row{below}
}

// Number formats v so that it reads back exactly, and infinity as 1e+30.
func Number(v float64) string {
	switch {
	case math.IsInf(v, 0):
		v = math.Copysign(1e30, v)
	case v == 0:
		return "0"
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// Line formats a line of data from a type, which may be empty, and up to five fields.
func Line(kind string, fields ...string) string {
	line := fmt.Appendf(nil, " %-2s ", kind)
	for i, field := range fields {
		line = fmt.Appendf(line, "%-*s ", [...]int{9, 9, 14, 9, 12}[i], field)
	}
	return strings.TrimRight(string(line), " ") + "\n"
}

// Write writes the program.
func (p *Program) Write(w io.Writer) error {
	out := bufio.NewWriter(w)
	// A bufio.Writer keeps its first error for Flush.
	put := func(text string) { _, _ = out.WriteString(text) }
	put("NAME          " + p.Name + "\n")
	if p.Remark != "" {
		put("* " + p.Remark + "\n")
	}
	if p.Maximize {
		put("OBJSENSE\n    MAX\n")
	}
	put("ROWS\n" + Line("N", p.Objective))
	for _, r := range p.Rows {
		put(Line(string(r.Kind), r.Name))
	}
	put("COLUMNS\n")
	p.putColumns(put)
	put("RHS\n")
	if p.Constant != 0 {
		put(Line("", p.RHS, p.Objective, Number(-p.Constant)))
	}
	var ranges, bounds strings.Builder
	for _, r := range p.Rows {
		if r.RHS != 0 {
			put(Line("", p.RHS, r.Name, Number(r.RHS)))
		}
		if r.Range > 0 {
			ranges.WriteString(Line("", "RNG", r.Name, Number(r.Range)))
		}
	}
	for _, c := range p.Columns {
		bounds.WriteString(p.boundLines(c))
	}
	if ranges.Len() > 0 {
		put("RANGES\n" + ranges.String())
	}
	if bounds.Len() > 0 {
		put("BOUNDS\n" + bounds.String())
	}
	put("ENDATA\n")
	return out.Flush()
}

func (p *Program) putColumns(put func(string)) {
	type entry struct {
		row  int
		coef float64
	}
	entries := make([][]entry, len(p.Columns))
	for i, r := range p.Rows {
		for _, t := range r.Terms {
			entries[t.Col] = append(entries[t.Col], entry{i, t.Coef})
		}
	}
	for j, c := range p.Columns {
		if c.Integer && (j == 0 || !p.Columns[j-1].Integer) {
			put(Line("", "MARKER", "'MARKER'", "", "'INTORG'"))
		}
		// A column exists only through an entry, so an empty one gets its zero cost.
		if c.Cost != 0 || len(entries[j]) == 0 {
			put(Line("", c.Name, p.Objective, Number(c.Cost)))
		}
		for _, e := range entries[j] {
			put(Line("", c.Name, p.Rows[e.row].Name, Number(e.coef)))
		}
		if c.Integer && (j == len(p.Columns)-1 || !p.Columns[j+1].Integer) {
			put(Line("", "MARKER", "'MARKER'", "", "'INTEND'"))
		}
	}
}

func (p *Program) boundLines(c mip.Column) (lines string) {
	noLower, noUpper := math.IsInf(c.Lower, -1), math.IsInf(c.Upper, 1)
	switch {
	case noLower && noUpper:
		return Line("FR", p.Bounds, c.Name)
	case c.Lower == c.Upper:
		return Line("FX", p.Bounds, c.Name, Number(c.Lower))
	case noLower:
		lines = Line("MI", p.Bounds, c.Name)
	case c.Lower != 0 || c.Upper < 0:
		lines = Line("LO", p.Bounds, c.Name, Number(c.Lower))
	}
	switch {
	case !noUpper:
		lines += Line("UP", p.Bounds, c.Name, Number(c.Upper))
	case c.Integer:
		lines += Line("PL", p.Bounds, c.Name)
	}
	return lines
}
