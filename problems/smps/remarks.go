package smps

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/problems"
)

// SMPS has no word for a parameter that sets several numbers, for its name, or
// for a law's grid. Write puts those in comments of the stoch file, which other
// programs skip. They never change a number: Read drops them if they no longer
// fit the data.
const (
	remarkPrefix  = "* neur2sp "
	remarkVersion = 1
)

// remark is one such comment. The first is about the problem, and each of the
// others ties a parameter to a cell.
type remark struct {
	Version      int     `json:"version,omitempty"`
	Note         string  `json:"note,omitempty"`
	LabelGap     float64 `json:"label_gap,omitempty"`
	Grid         bool    `json:"grid,omitempty"`
	DefaultCount int     `json:"default_count,omitempty"`

	Parameter string  `json:"parameter,omitempty"`
	Sets      string  `json:"sets,omitempty"`
	Scale     float64 `json:"scale,omitempty"`
	Shift     float64 `json:"shift,omitempty"`
	// Law is the continuous law whose grid the file lists.
	Law *problems.Block `json:"law,omitempty"`
}

// key names a cell in a remark.
func (c *core) key(at cell) string {
	switch at.kind {
	case rhsCell:
		return "rhs " + c.rows[at.row].name
	case matrixCell:
		return "entry " + c.columns[at.col].Name + " " + c.rows[at.row].name
	}
	return cellWords[at.kind].suffix + " " + c.columns[at.col].Name
}

func (c *core) writeRemarks(out *strings.Builder, p *problems.Problem) error {
	d := p.Distribution
	remarks := []remark{
		{Version: remarkVersion, Note: p.Note, LabelGap: p.LabelGap, Grid: d.Grid, DefaultCount: d.DefaultCount},
	}
	gridded := map[int]*problems.Block{}
	for _, b := range d.Blocks {
		if b.Cells > 0 {
			gridded[b.Parameters[0]] = &b
		}
	}
	for k, q := range c.template.parameters {
		for _, l := range q.links {
			remarks = append(remarks, remark{
				Parameter: q.name, Sets: c.key(l.cell), Scale: l.scale, Shift: l.shift, Law: gridded[k],
			})
			delete(gridded, k)
		}
	}
	for _, r := range remarks {
		line, err := json.Marshal(r)
		if err != nil {
			return err
		}
		out.WriteString(remarkPrefix + string(line) + "\n")
	}
	return nil
}

// applyRemarks returns the parameters that the stoch file's remarks describe,
// and gives p their distribution. It reports false if there are none that fit.
func (c *core) applyRemarks(src *source, blocks []*block, p *problems.Problem) ([]parameter, bool) {
	if !strings.Contains(src.text, remarkPrefix+"{") {
		return nil, false
	}
	described := *p
	parameters, err := c.describedBy(src, blocks, &described)
	if err == nil {
		c.fill(&described, parameters)
		err = described.Validate()
	}
	if err != nil {
		src.warnAt(0, "the neur2sp comments do not fit the data, so each random number is a parameter of its own (%v)",
			err)
		return nil, false
	}
	p.Note, p.LabelGap, p.Distribution = described.Note, described.LabelGap, described.Distribution
	return parameters, true
}

func (c *core) describedBy(src *source, blocks []*block, p *problems.Problem) ([]parameter, error) {
	cells := map[string]cell{}
	for _, b := range blocks {
		for _, at := range b.cells {
			cells[c.key(at)] = at
		}
	}
	var head remark
	var parameters []parameter
	gridded := map[int]*problems.Block{}
	for line := range strings.Lines(src.text) {
		text, ok := strings.CutPrefix(line, remarkPrefix+"{")
		if !ok {
			continue
		}
		var r remark
		if err := json.Unmarshal([]byte("{"+text), &r); err != nil {
			return nil, err
		}
		at, listed := cells[r.Sets]
		switch {
		case r.Version > remarkVersion:
			return nil, fmt.Errorf("they have version %d, which needs a newer neur2sp", r.Version)
		case r.Version > 0:
			head = r
			continue
		case !listed:
			return nil, fmt.Errorf("%q is not listed", r.Sets)
		case len(parameters) == 0 || parameters[len(parameters)-1].name != r.Parameter:
			gridded[len(parameters)] = r.Law
			parameters = append(parameters, parameter{name: r.Parameter})
		}
		delete(cells, r.Sets)
		q := &parameters[len(parameters)-1]
		q.links = append(q.links, link{at, affine{r.Scale, r.Shift}})
	}
	if len(cells) > 0 {
		return nil, errors.New("more numbers are listed than they name")
	}
	d, _, err := c.project(src, blocks, parameters)
	if err != nil {
		return nil, err
	}
	for i, b := range d.Blocks {
		if len(b.Parameters) == 1 && isGridOf(b, gridded[b.Parameters[0]]) {
			d.Blocks[i] = *gridded[b.Parameters[0]]
		}
	}
	d.Grid, d.DefaultCount = head.Grid, head.DefaultCount
	p.Note, p.LabelGap, p.Distribution = head.Note, head.LabelGap, d
	return parameters, nil
}

// listed returns a block with its Cells spelt out as outcomes.
func listed(b problems.Block) (problems.Block, error) {
	if b.Cells == 0 {
		return b, nil
	}
	alone := b
	alone.Parameters = []int{0}
	p := problems.Problem{
		Random:       make([]problems.Parameter, 1),
		Distribution: problems.Distribution{Blocks: []problems.Block{alone}},
	}
	set, _, err := p.DefaultScenarios()
	if err != nil {
		return b, err
	}
	return problems.Block{
		Parameters:    b.Parameters,
		Law:           problems.Discrete,
		Values:        set.Values,
		Probabilities: set.Probabilities,
	}, nil
}

func isGridOf(b problems.Block, law *problems.Block) bool {
	if law == nil || law.Cells == 0 || law.Cells != len(b.Values) || !slices.Equal(law.Parameters, b.Parameters) {
		return false
	}
	grid, err := listed(*law)
	return err == nil && slices.EqualFunc(grid.Probabilities, probabilities(b), agree) &&
		slices.EqualFunc(grid.Values, b.Values, func(a, b []float64) bool { return agree(a[0], b[0]) })
}

func probabilities(b problems.Block) []float64 {
	if b.Probabilities == nil {
		return slices.Repeat([]float64{1 / float64(len(b.Values))}, len(b.Values))
	}
	return b.Probabilities
}
