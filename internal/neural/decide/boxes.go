package decide

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/solver/work"
)

const (
	// tilts is how often a box's lines are tightened before it is split.
	tilts = 2
	// A tree is given up if, after trialShare of its work, it is on course to need
	// hopeless times that work. The factor is large since the hardest boxes come first.
	trialShare = 0.05
	hopeless   = 200
	// narrowest is the share of its range below which a variable is not split.
	narrowest = 1e-10
	// lineWork is the work of relaxing or tilting a collapsed unit, in valuations of it,
	// and lineBase what it costs besides.
	lineWork = 1.5
	lineBase = 2 * work.Operation
)

// boxTree is a depth-first branch and bound on the variables' ranges. On a box,
// lines below the surface give the bound
//
//	offset + Σ_j lines.offset[j] + Σ_i min(r_i·lower_i, r_i·upper_i),  r_i = cost_i + slope·columns[i],
//
// and rows narrow the box through their activity. It needs no LP.
type boxTree struct {
	*search
	// wanted is the bound at which a box is of no more interest.
	wanted func() float64
	// open is the least bound of the boxes that were left unsettled.
	open  float64
	boxes []*box
	// settled is the share of the tree that is done, and started the meter's reading at the root.
	settled, started float64
	// rises, falls and sizes split each column into its positive and negative
	// parts, and hold its absolute values.
	rises, falls, sizes [][]float64
	// corner minimises the last bound, t is its projection, and reduced holds r.
	corner, t, reduced []float64
	relaxWork          float64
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
	f, n := s.surface, len(s.stage.Columns)
	b := &boxTree{search: s, wanted: s.target, corner: make([]float64, n), reduced: make([]float64, n), t: make([]float64, f.units)}
	b.relaxWork = layeredNode * f.work
	if f.ridge != nil {
		b.relaxWork = lineWork*f.work + lineBase*float64(f.units)
	}
	for _, column := range f.columns {
		rise, fall, size := make([]float64, f.units), make([]float64, f.units), make([]float64, f.units)
		for j, w := range column {
			rise[j], fall[j], size[j] = max(w, 0), min(w, 0), math.Abs(w)
		}
		b.rises, b.falls, b.sizes = append(b.rises, rise), append(b.falls, fall), append(b.sizes, size)
	}
	bound := b.run()
	if s.proven(bound) && s.pool.discrete && s.options.Best > 1 {
		b.wanted = s.pool.cutoff
		b.run()
	}
	return bound
}

func (b *boxTree) run() float64 {
	f, st := b.surface, b.stage
	root := &box{lower: slices.Clone(st.lower), upper: slices.Clone(st.upper), t: f.project(st.lower), linear: f.linear(st.lower), lines: newLines(f.units)}
	root.low, root.high = f.ranges(st.lower, st.upper)
	f.outer.touch(root.t, &root.lines)
	b.boxes, b.open = []*box{root}, math.Inf(1)
	b.started, b.settled = b.meter.Spent(), 0
	b.explore(0, math.Inf(-1), 1)
	// What was pruned or narrowed away is only known not to beat the target.
	return min(b.open, b.target())
}

// explore settles the box at depth, or leaves its bound in open. The box
// counts as that share of the tree, and may be changed.
func (b *boxTree) explore(depth int, bound, share float64) {
	node := b.boxes[depth]
	defer func() { b.settled += share }()
	for b.propagate(node) {
		last := b.bound(node)
		if bound = max(bound, last); bound >= b.wanted() {
			return
		}
		b.offerCorner()
		if bound >= b.wanted() {
			return
		}
		b.narrowByCost(node, b.wanted()-last)
		i := b.choose(node)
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
			b.explore(depth+1, bound, share)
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
	spent, allowed := b.meter.Spent()-b.started, b.meter.Spent()+b.meter.Left()-b.started
	if b.pool.discrete && spent > trialShare*allowed && spent > hopeless*allowed*b.settled {
		b.meter.Allow(-1)
	}
	return b.meter.Exhausted()
}

// child copies the box at depth to the next depth.
func (b *boxTree) child(depth int) *box {
	if len(b.boxes) == depth+1 {
		b.boxes = append(b.boxes, &box{lines: newLines(b.surface.units)})
	}
	from, to := b.boxes[depth], b.boxes[depth+1]
	to.lower, to.upper = append(to.lower[:0], from.lower...), append(to.upper[:0], from.upper...)
	to.low, to.high, to.t = append(to.low[:0], from.low...), append(to.high[:0], from.high...), append(to.t[:0], from.t...)
	to.linear = from.linear
	copy(to.lines.slope, from.lines.slope)
	copy(to.lines.offset, from.lines.offset)
	return to
}

func (b *boxTree) narrow(node *box, i int, lower, upper float64) {
	if up := lower - node.lower[i]; up > 0 {
		floats.AddScaled(node.low, up, b.rises[i])
		floats.AddScaled(node.high, up, b.falls[i])
		floats.AddScaled(node.t, up, b.surface.columns[i])
		node.lower[i], node.linear = lower, node.linear+up*b.surface.cost[i]
	}
	if down := upper - node.upper[i]; down < 0 {
		floats.AddScaled(node.low, down, b.falls[i])
		floats.AddScaled(node.high, down, b.rises[i])
		node.upper[i] = upper
	}
	b.meter.Spend(3 * vectorWork(b.surface.units))
}

// limit narrows column i so that rate·x_i rises by at most room over its least value.
func (b *boxTree) limit(node *box, i int, rate, room float64) {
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
	for _, row := range b.stage.Rows {
		least, most := activityRange(row, node.lower, node.upper)
		if !meets(row, least, most) {
			return false
		}
		for _, t := range row.Terms {
			b.limit(node, t.Col, t.Coef, row.Upper+rowSlack-least)
		}
		_, most = activityRange(row, node.lower, node.upper)
		for _, t := range row.Terms {
			b.limit(node, t.Col, -t.Coef, most-row.Lower+rowSlack)
		}
	}
	return true
}

// bound relaxes the box, and leaves corner, t and reduced to match the bound that it returns.
func (b *boxTree) bound(node *box) float64 {
	f, l := b.surface, &node.lines
	f.outer.relax(node.low, node.high, l)
	for tilt := 0; ; tilt++ {
		bound, vectors := node.linear+floats.Sum(l.offset)+floats.Dot(l.slope, node.t), 3.0
		copy(b.t, node.t)
		copy(b.corner, node.lower)
		for i, lower := range node.lower {
			width := node.upper[i] - lower
			if b.reduced[i] = 0; width <= 0 {
				continue
			}
			vectors++
			if b.reduced[i] = f.cost[i] + floats.Dot(l.slope, f.columns[i]); b.reduced[i] < 0 {
				bound, b.corner[i] = bound+b.reduced[i]*width, node.upper[i]
				floats.AddScaled(b.t, width, f.columns[i])
				vectors++
			}
		}
		b.meter.Spend(b.relaxWork + vectors*vectorWork(f.units))
		if need := b.wanted() - bound; need <= 0 || tilt == tilts || !f.outer.tighten(b.t, node.low, node.high, need, l) {
			return bound
		}
	}
}

// offerCorner tries the point at which the bound is reached.
func (b *boxTree) offerCorner() {
	b.meter.Spend(b.surface.work)
	if value := b.surface.linear(b.corner) + b.surface.outer.value(b.t); value < b.pool.cutoff() {
		b.pool.improve(b.corner, value)
	}
}

// narrowByCost drops the values that alone would lift the bound by more than room.
func (b *boxTree) narrowByCost(node *box, room float64) {
	for i, rate := range b.reduced {
		b.limit(node, i, rate, room)
	}
}

// choose returns the column whose range loosens the bound most, or -1 if none can be split.
func (b *boxTree) choose(node *box) int {
	best, bestScore, bestShare := -1, -1.0, 0.0
	for i, size := range b.sizes {
		width, whole := node.upper[i]-node.lower[i], b.stage.upper[i]-b.stage.lower[i]
		middle := (node.lower[i] + node.upper[i]) / 2
		if width <= 0 || !b.stage.Columns[i].Integer && (width <= narrowest*whole || middle == node.lower[i] || middle == node.upper[i]) {
			continue
		}
		b.meter.Spend(vectorWork(len(size)))
		if score := width * floats.Dot(node.lines.loose, size); score > bestScore || score == bestScore && width/whole > bestShare {
			best, bestScore, bestShare = i, score, width/whole
		}
	}
	return best
}
