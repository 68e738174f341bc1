package decide

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/solver/domain"
	"github.com/neur2sp/neur2sp/internal/solver/work"
)

const (
	// tighteningSteps is how many supergradient steps tighten a box's bound before it is split.
	tighteningSteps = 2
	// A tree is given up if, after estimateAfter of its work, its estimated size is
	// abandonFactor times that work. The factor is large since the hardest boxes come first.
	estimateAfter = 0.05
	abandonFactor = 200
	// minWidthShare is the share of its range below which a variable is not split.
	minWidthShare = 1e-10
	// lineWork is the work of relaxing or tightening a ridge's unit, in evaluations of it,
	// and lineBase what it costs besides.
	lineWork = 1.5
	lineBase = 2 * work.Operation
)

// boxTree is a depth-first branch and bound on the variables' ranges. On a box,
// linear underestimators of the units give the bound
//
//	offset + Σ_j lines.offset[j] + Σ_i min(r_i·lower_i, r_i·upper_i),  r_i = cost_i + slope·columns[i],
//
// and rows narrow the box through their activity. It needs no LP.
type boxTree struct {
	*search
	// pruneAt is the bound at which a box is of no more interest.
	pruneAt func() float64
	// open is the least bound of the boxes that were left open.
	open  float64
	boxes []*box
	// closedShare is the share of the tree that is done, and started the meter's reading at the root.
	closedShare, started float64
	// positive and negative split each column by sign, and absolute holds its absolute values.
	positive, negative, absolute [][]float64
	// corner minimises the last bound, t is its projection, and reduced holds r.
	corner, t, reduced []float64
	relaxWork          float64
	// implied is where the rows narrow a copy of a box's bounds.
	implied domain.Box
}

// box is a node. Besides its bounds it has t's range, and t and the linear cost
// at its lower corner.
type box struct {
	lower, upper, low, high, t []float64
	linear                     float64
	lines                      lines
}

// branchOnBoxes returns a bound on the decisions that may beat the best. If it
// proves the best of a discrete set, it goes on to the next best.
func (s *search) branchOnBoxes() float64 {
	f, n := s.objective, len(s.stage.Columns)
	b := &boxTree{
		search: s, pruneAt: s.target, implied: domain.Of(s.stage.Columns),
		corner: make([]float64, n), reduced: make([]float64, n), t: make([]float64, f.units),
	}
	b.relaxWork = layeredNode * f.work
	if f.ridge != nil {
		b.relaxWork = lineWork*f.work + lineBase*float64(f.units)
	}
	for _, column := range f.columns {
		positive := make([]float64, f.units)
		negative := make([]float64, f.units)
		absolute := make([]float64, f.units)
		for j, w := range column {
			positive[j] = max(w, 0)
			negative[j] = min(w, 0)
			absolute[j] = math.Abs(w)
		}
		b.positive = append(b.positive, positive)
		b.negative = append(b.negative, negative)
		b.absolute = append(b.absolute, absolute)
	}
	bound := b.run()
	if s.proven(bound) && s.pool.discrete && s.options.Best > 1 {
		b.pruneAt = s.pool.cutoff
		b.run()
	}
	return bound
}

func (b *boxTree) run() float64 {
	f, st := b.objective, b.stage
	root := &box{
		lower: slices.Clone(st.lower), upper: slices.Clone(st.upper),
		t: f.project(st.lower), linear: f.linear(st.lower), lines: newLines(f.units),
	}
	root.low, root.high = f.ranges(st.lower, st.upper)
	f.nonlinear.linearize(root.t, &root.lines)
	b.boxes, b.open = []*box{root}, math.Inf(1)
	b.started, b.closedShare = b.meter.Spent(), 0
	b.visit(0, math.Inf(-1), 1)
	// What was pruned or narrowed away is only known not to beat the target.
	return min(b.open, b.target())
}

// visit closes the box at depth, or leaves its bound in open. The box
// counts as that share of the tree, and may be changed.
func (b *boxTree) visit(depth int, bound, share float64) {
	node := b.boxes[depth]
	defer func() { b.closedShare += share }()
	for b.propagate(node) {
		last := b.bound(node)
		bound = max(bound, last)
		if bound >= b.pruneAt() {
			return
		}
		b.offerCorner()
		if bound >= b.pruneAt() {
			return
		}
		b.fixByReducedCost(node, b.pruneAt()-last)
		i := b.branchingColumn(node)
		if i < 0 {
			// What is left is the corner, or too near it to tell apart.
			if !slices.Equal(node.lower, node.upper) {
				b.open = min(b.open, bound)
			}
			return
		}
		// The half that holds the corner goes first, and the other replaces this box.
		near, far := b.child(depth), node
		if b.reduced[i] < 0 {
			near, far = far, near
		}
		middle := (node.lower[i] + node.upper[i]) / 2
		below, above := middle, middle
		if b.stage.Columns[i].Integer {
			below, above = math.Floor(middle), math.Floor(middle)+1
		}
		b.narrow(near, i, near.lower[i], below)
		b.narrow(far, i, above, far.upper[i])
		share /= 2
		if !b.stopped() {
			b.visit(depth+1, bound, share)
		}
		if b.stopped() {
			b.open = min(b.open, bound)
			return
		}
	}
}

// stopped reports whether the work has run out, or a discrete tree closes so
// slowly that it surely will.
func (b *boxTree) stopped() bool {
	spent := b.meter.Spent() - b.started
	allowed := spent + b.meter.Left()
	if b.pool.discrete && spent > estimateAfter*allowed && spent > abandonFactor*allowed*b.closedShare {
		b.meter.Allow(-1)
	}
	return b.meter.Exhausted()
}

// child copies the box at depth to the next depth.
func (b *boxTree) child(depth int) *box {
	if len(b.boxes) == depth+1 {
		b.boxes = append(b.boxes, &box{lines: newLines(b.objective.units)})
	}
	from, to := b.boxes[depth], b.boxes[depth+1]
	to.lower = append(to.lower[:0], from.lower...)
	to.upper = append(to.upper[:0], from.upper...)
	to.low = append(to.low[:0], from.low...)
	to.high = append(to.high[:0], from.high...)
	to.t = append(to.t[:0], from.t...)
	to.linear = from.linear
	copy(to.lines.slope, from.lines.slope)
	copy(to.lines.offset, from.lines.offset)
	return to
}

func (b *boxTree) narrow(node *box, i int, lower, upper float64) {
	up := lower - node.lower[i]
	if up > 0 {
		floats.AddScaled(node.low, up, b.positive[i])
		floats.AddScaled(node.high, up, b.negative[i])
		floats.AddScaled(node.t, up, b.objective.columns[i])
		node.lower[i] = lower
		node.linear += up * b.objective.cost[i]
	}
	down := upper - node.upper[i]
	if down < 0 {
		floats.AddScaled(node.low, down, b.negative[i])
		floats.AddScaled(node.high, down, b.positive[i])
		node.upper[i] = upper
	}
	b.meter.Spend(3 * vectorWork(b.objective.units))
}

// narrowByRate narrows column i so that rate·x_i rises by at most room over its least value.
func (b *boxTree) narrowByRate(node *box, i int, rate, room float64) {
	width := node.upper[i] - node.lower[i]
	if !(math.Abs(rate)*width > room) {
		return
	}
	reach := max(0, room/math.Abs(rate))
	if b.stage.Columns[i].Integer {
		reach = math.Floor(reach)
	}
	if rate > 0 {
		b.narrow(node, i, node.lower[i], node.lower[i]+reach)
	} else {
		b.narrow(node, i, node.upper[i]-reach, node.upper[i])
	}
}

// propagate narrows the box by each row once, and reports whether anything is left.
func (b *boxTree) propagate(node *box) bool {
	b.meter.Spend(2 * entryWork * float64(b.stage.nonzeros))
	if len(b.stage.Rows) == 0 {
		return true
	}
	copy(b.implied.Lower, node.lower)
	copy(b.implied.Upper, node.upper)
	changed := false
	for _, row := range b.stage.Rows {
		least, most := b.implied.Activity(row)
		if !meets(row, least.Value(), most.Value()) {
			return false
		}
		row.Lower -= rowSlack
		row.Upper += rowSlack
		changed = b.implied.NarrowRow(row, least, most) || changed
	}
	for i := 0; changed && i < len(node.lower); i++ {
		if b.implied.Width(i) < node.upper[i]-node.lower[i] {
			b.narrow(node, i, b.implied.Lower[i], b.implied.Upper[i])
		}
	}
	return true
}

// bound relaxes the box, and leaves corner, t and reduced to match the bound that it returns.
func (b *boxTree) bound(node *box) float64 {
	f, l := b.objective, &node.lines
	f.nonlinear.relax(node.low, node.high, l)
	for step := 0; ; step++ {
		bound := node.linear + floats.Sum(l.offset) + floats.Dot(l.slope, node.t)
		vectors := 3.0
		copy(b.t, node.t)
		copy(b.corner, node.lower)
		for i, lower := range node.lower {
			width := node.upper[i] - lower
			b.reduced[i] = 0
			if width <= 0 {
				continue
			}
			vectors++
			b.reduced[i] = f.cost[i] + floats.Dot(l.slope, f.columns[i])
			if b.reduced[i] < 0 {
				bound += b.reduced[i] * width
				b.corner[i] = node.upper[i]
				floats.AddScaled(b.t, width, f.columns[i])
				vectors++
			}
		}
		b.meter.Spend(b.relaxWork + vectors*vectorWork(f.units))
		need := b.pruneAt() - bound
		if need <= 0 || step == tighteningSteps || !f.nonlinear.tighten(b.t, node.low, node.high, need, l) {
			return bound
		}
	}
}

// offerCorner tries the point at which the bound is reached.
func (b *boxTree) offerCorner() {
	b.meter.Spend(b.objective.work)
	value := b.objective.linear(b.corner) + b.objective.nonlinear.value(b.t)
	if value < b.pool.cutoff() {
		b.pool.improve(b.corner, value)
	}
}

// fixByReducedCost is reduced-cost fixing: it drops the values that alone would lift the bound by more than room.
func (b *boxTree) fixByReducedCost(node *box, room float64) {
	for i, rate := range b.reduced {
		b.narrowByRate(node, i, rate, room)
	}
}

// branchingColumn returns the column whose range loosens the bound most, or -1 if none can be split.
func (b *boxTree) branchingColumn(node *box) int {
	best, bestScore, bestShare := -1, -1.0, 0.0
	for i, size := range b.absolute {
		width := node.upper[i] - node.lower[i]
		whole := b.stage.upper[i] - b.stage.lower[i]
		middle := (node.lower[i] + node.upper[i]) / 2
		tooNarrow := width <= minWidthShare*whole || middle == node.lower[i] || middle == node.upper[i]
		if width <= 0 || tooNarrow && !b.stage.Columns[i].Integer {
			continue
		}
		b.meter.Spend(vectorWork(len(size)))
		score := width * floats.Dot(node.lines.gapRate, size)
		if score > bestScore || score == bestScore && width/whole > bestShare {
			best, bestScore, bestShare = i, score, width/whole
		}
	}
	return best
}
