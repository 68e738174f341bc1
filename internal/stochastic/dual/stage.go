package dual

import (
	"errors"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/sparse"
	"github.com/neur2sp/neur2sp/problems"
)

// maxBlocks is the most blocks that are kept apart. Each costs a solve and a cut in every scenario.
const maxBlocks = 32

// ErrBilinear says that a second stage has products, and so no LP relaxation that is convex in x.
var ErrBilinear = errors.New("the second stage multiplies variables, so its duals give no bound")

// number is value + scale·ξ[parameter]. It is certain when scale is 0.
type number struct {
	value, scale float64
	parameter    int32
}

func (n number) at(xi []float64) float64 {
	if n.scale == 0 {
		return n.value
	}
	return n.value + n.scale*xi[n.parameter]
}

type term struct {
	col  int32
	coef number
}

// row is lower ≤ w·y + t·x ≤ upper. The columns of w count within the block.
type row struct {
	lower, upper number
	w, t         []term
}

// bounds reports whether the row is a bound on one column, for a given decision.
func (r *row) bounds() bool {
	return len(r.w) == 1 && r.w[0].coef.scale == 0 && r.w[0].coef.value != 0
}

// shift is t·x.
func (r *row) shift(x, xi []float64) float64 {
	sum := 0.0
	for _, t := range r.t {
		sum += t.coef.at(xi) * x[t.col]
	}
	return sum
}

type column struct {
	cost, lower, upper number
	// bounding lists the rows that bound the column.
	bounding []int32
	// randomRows says that one of its coefficients is random.
	randomRows bool
}

// block is a part of the second stage that shares no row or column with the others.
type block struct {
	columns []column
	// rows has the general rows first, and then those that bound a column.
	rows     []row
	general  int
	constant number
	nonzeros int
	// free lists the columns whose reduced cost is random: for a dual, and for a ray.
	free [2][]int32
}

// Stage is a second stage, cut into blocks. Goroutines may share it.
type Stage struct {
	problem *problems.Problem
	blocks  []*block
	// core is a point inside the first stage's bounds, which breaks ties between a column's bounds.
	core []float64
}

// New compiles the second stage of p, after [strengthen].
func New(p *problems.Problem) (*Stage, error) {
	if mip.BilinearRecourse(p) {
		return nil, ErrBilinear
	}
	whole := compile(p)
	whole.strengthen(p.First.Variables)
	s := &Stage{problem: p, blocks: whole.split()}
	for _, v := range p.First.Variables {
		s.core = append(s.core, inside(v))
	}
	return s, nil
}

// Blocks is the number of independent blocks. A scenario has a cut for each.
func (s *Stage) Blocks() int { return len(s.blocks) }

// Core is a point inside the first stage's bounds, whole where it must be.
func (s *Stage) Core() []float64 {
	x := slices.Clone(s.core)
	for j, v := range s.problem.First.Variables {
		if v.Integer {
			x[j] = math.Ceil(x[j])
		}
	}
	return x
}

// Linking says of each first-stage column whether the second stage depends on it.
func (s *Stage) Linking() []bool {
	linking := make([]bool, len(s.core))
	for _, b := range s.blocks {
		for _, r := range b.rows {
			for _, t := range r.t {
				linking[t.col] = true
			}
		}
	}
	return linking
}

// inside is the middle of a column's bounds, or a point one unit within its only bound.
func inside(v problems.Variable) float64 {
	switch {
	case finite(v.Lower) && finite(v.Upper):
		return (v.Lower + v.Upper) / 2
	case finite(v.Lower):
		return v.Lower + 1
	case finite(v.Upper):
		return v.Upper - 1
	}
	return 0
}

func finite(v float64) bool { return v-v == 0 }

// compile makes one block of the whole second stage, with its rows in the problem's order.
func compile(p *problems.Problem) *block {
	first := len(p.First.Variables)
	b := &block{constant: number{value: p.Second.Constant}}
	for _, v := range p.Second.Variables {
		c := column{cost: number{value: v.Cost}, lower: number{value: v.Lower}, upper: number{value: v.Upper}}
		b.columns = append(b.columns, c)
	}
	for _, c := range p.Second.Constraints {
		b.rows = append(b.rows, row{lower: number{value: c.Lower}, upper: number{value: c.Upper}})
	}
	coefficients := map[[2]int]number{}
	for i, parameter := range p.Random {
		for _, e := range parameter.Entries {
			n := number{e.Shift, e.Scale, int32(i)}
			switch e.Target {
			case problems.RowLower:
				b.rows[e.Row].lower = n
			case problems.RowUpper:
				b.rows[e.Row].upper = n
			case problems.ColumnLower:
				b.columns[e.Col-first].lower = n
			case problems.ColumnUpper:
				b.columns[e.Col-first].upper = n
			case problems.Cost:
				b.columns[e.Col-first].cost = n
			case problems.Constant:
				b.constant = n
			case problems.Coefficient:
				coefficients[[2]int{e.Row, e.Col}] = n
			}
		}
	}
	for i, c := range p.Second.Constraints {
		r := &b.rows[i]
		for _, t := range c.Terms {
			coef, random := coefficients[[2]int{i, t.Col}]
			if !random {
				coef = number{value: t.Coef}
			}
			switch {
			case coef.value == 0 && coef.scale == 0:
			case t.Col < first:
				r.t = append(r.t, term{int32(t.Col), coef})
			default:
				r.w = append(r.w, term{int32(t.Col - first), coef})
			}
		}
	}
	return b
}

// split returns the connected components of b, dealt to at most maxBlocks blocks.
func (b *block) split() []*block {
	var connected sparse.Forest
	connected.Reset(len(b.columns))
	inRow := make([]bool, len(b.columns))
	for _, r := range b.rows {
		for _, t := range r.w {
			connected.Join(t.col, r.w[0].col)
			inRow[t.col] = true
		}
	}
	// Columns in no row, rows with no column and the constant go to the first block.
	blocks := []*block{{constant: b.constant}}
	home, place := map[int32]int{}, make([]int32, len(b.columns))
	for j, c := range b.columns {
		root := connected.Root(int32(j))
		at, known := home[root]
		if !known && inRow[j] {
			at = len(home) % maxBlocks
			home[root] = at
		}
		if at == len(blocks) {
			blocks = append(blocks, &block{})
		}
		place[j] = int32(len(blocks[at].columns))
		blocks[at].columns = append(blocks[at].columns, c)
	}
	for _, r := range b.rows {
		part := blocks[0]
		if len(r.w) > 0 {
			part = blocks[home[connected.Root(r.w[0].col)]]
		}
		r.w = slices.Clone(r.w)
		for k := range r.w {
			r.w[k].col = place[r.w[k].col]
		}
		part.rows = append(part.rows, r)
	}
	for _, part := range blocks {
		part.index()
	}
	return blocks
}

// index orders the rows, and notes for each column what bounds it and what is random about it.
func (b *block) index() {
	var general, bounding []row
	for _, r := range b.rows {
		b.nonzeros += len(r.w) + len(r.t)
		if r.bounds() {
			bounding = append(bounding, r)
		} else {
			general = append(general, r)
		}
	}
	b.rows, b.general = append(general, bounding...), len(general)
	for i, r := range b.rows {
		for _, t := range r.w {
			c := &b.columns[t.col]
			c.randomRows = c.randomRows || t.coef.scale != 0
			if i >= b.general {
				c.bounding = append(c.bounding, int32(i))
			}
		}
	}
	for j, c := range b.columns {
		if c.randomRows || c.cost.scale != 0 {
			b.free[0] = append(b.free[0], int32(j))
		}
		if c.randomRows {
			b.free[1] = append(b.free[1], int32(j))
		}
	}
}
