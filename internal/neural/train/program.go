package train

import (
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/neur2sp/neur2sp/internal/neural/kernel"
)

// window is the rows that operations see of values too tall for the cache. It
// shows them all, except while a stage moves it down a block at a time.
type window struct{ first, rows int }

// program is a list of stages, in which each value comes after its operands.
type program []stage

// stage is values that are computed together. If it has a window, then all of
// them are computed for one block of its rows before any is for the next.
type stage struct {
	window *window
	values []*value
}

// compile returns the program that computes the roots and nothing else, and
// gives its values their buffers.
func (g *graph) compile(roots ...*value) (program, error) {
	values, err := g.needed(roots)
	if err != nil {
		return nil, err
	}
	// Even stages see whole values, and odd ones have a window. A value goes to the
	// first stage of its sort in which its operands are ready.
	var p program
	stageOf := make(map[*value]int)
	for _, v := range values {
		at, w := 0, v.op.window
		for _, operand := range v.op.in {
			at = max(at, stageOf[operand])
		}
		if (at%2 == 1) != (w != nil) {
			at++
		}
		for len(p) <= at {
			p = append(p, stage{})
		}
		stageOf[v] = at
		p[at] = stage{w, append(p[at].values, v)}
		for _, operand := range v.op.in {
			operand.readLater = operand.readLater || stageOf[operand] != at
		}
	}
	for _, v := range values {
		rows := v.capacity
		if v.window != nil && !v.readLater {
			rows = min(rows, g.engine.BlockRows())
		}
		if len(v.data) < rows*v.stride {
			v.data = g.engine.Floats(rows * v.stride)
			v.op.views = make([]kernel.Matrix, len(v.op.in))
		}
	}
	return p, nil
}

// needed lists the results of operations on which the roots depend, each after
// its operands.
func (g *graph) needed(roots []*value) ([]*value, error) {
	sorted, err := gorgonia.Sort(g.nodes)
	if err != nil {
		return nil, err
	}
	var values []*value
	wanted := slices.Clone(roots)
	for _, n := range sorted {
		v := g.values[n]
		if v != nil && v.op != nil && slices.Contains(wanted, v) {
			values = append(values, v)
			wanted = append(wanted, v.op.in...)
		}
	}
	slices.Reverse(values)
	return values, nil
}

func (p program) run(e engine) {
	for _, s := range p {
		if s.window == nil {
			s.run(e)
			continue
		}
		whole, block := *s.window, e.BlockRows()
		for first := 0; first < whole.rows; first += block {
			*s.window = window{first, min(block, whole.rows-first)}
			s.run(e)
		}
		*s.window = whole
	}
}

func (s stage) run(e engine) {
	for _, v := range s.values {
		op := v.op
		for i, operand := range op.in {
			operand.show(&op.views[i])
		}
		var out kernel.Matrix
		v.show(&out)
		op.run(e, out, op.views)
	}
}

// show sets m to the part of v that is in its window, if it has one. Returning a
// matrix would cost a small network's step several hundredths of its time.
func (v *value) show(m *kernel.Matrix) {
	m.Data, m.Rows, m.Cols, m.Stride = v.data, *v.rows, v.cols, v.stride
	if v.window != nil && v.readLater {
		m.Data = v.data[v.window.first*v.stride:]
	}
}
