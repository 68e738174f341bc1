package decide

import (
	"container/heap"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

const (
	// cutRounds bounds the rounds of tangents at one node.
	cutRounds = 30
	// cutShare is how small the convex units' error must be beside what
	// branching can remove, before branching is the better step.
	cutShare = 0.2
	// spreadShare is the share of the error below which no one unit is to blame,
	// so that splitting a variable, which narrows them all, does more.
	spreadShare = 0.3
	// rangeShare is the most of the proof's work that may go into narrowing the units' ranges.
	rangeShare = 0.3
	// rangeSlack widens a range from an LP by that solver's tolerance.
	rangeSlack = mip.Tolerance
	// mixedIterations is the work of the one MIP that a hard first stage gets at effort 1.
	mixedIterations = 1000
)

// branch is a node: its parent's ranges, with one narrowed. The ranges of the
// variables are numbered first, and then those of the units' t.
type branch struct {
	parent       *branch
	index        int
	lower, upper float64
	bound        float64
}

// frontier is a heap of branches, the least bound first.
type frontier []*branch

func (f frontier) Len() int           { return len(f) }
func (f frontier) Less(a, b int) bool { return f[a].bound < f[b].bound }
func (f frontier) Swap(a, b int)      { f[a], f[b] = f[b], f[a] }
func (f *frontier) Push(b any)        { *f = append(*f, b.(*branch)) }
func (f *frontier) Pop() any {
	last := (*f)[len(*f)-1]
	*f = (*f)[:len(*f)-1]
	return last
}

// breakpointTree is a best-first branch and bound on a ridge's relaxation. A
// concave unit is bounded by its chord, and gets a breakpoint only where a
// node's solution shows that chord to be too low.
type breakpointTree struct {
	*relaxation
	// concave lists the rows that hold each concave unit's t within its range.
	concave []int
	// lower and upper are the root's ranges.
	lower, upper []float64
	nodes        frontier
	// open is the least bound of the nodes that could be neither closed nor split.
	open float64
}

// branchOnBreakpoints returns a bound on the decisions that may beat the best.
func (lp *relaxation) branchOnBreakpoints(ctx context.Context) (float64, error) {
	floor, err := lp.solveMixed(ctx)
	if err != nil || lp.proven(floor) {
		return floor, err
	}
	low, high := lp.surface.ranges(lp.stage.lower, lp.stage.upper)
	b := &breakpointTree{relaxation: lp, lower: slices.Concat(lp.stage.lower, low), upper: slices.Concat(lp.stage.upper, high), open: math.Inf(1)}
	if err := b.addConcaveRows(ctx); err != nil {
		return 0, err
	}
	b.nodes = frontier{{index: -1, bound: floor}}
	for root := true; len(b.nodes) > 0 && !b.proven(b.nodes[0].bound) && (root || !b.meter.Exhausted()); root = false {
		if err := b.expand(ctx, heap.Pop(&b.nodes).(*branch)); err != nil {
			return 0, err
		}
	}
	if len(b.nodes) > 0 {
		b.open = min(b.open, b.nodes[0].bound)
	}
	return min(b.open, b.target()), nil
}

// solveMixed lets the MIP solver, with its cuts and heuristics, take one descent
// step on a first stage that has integers and rows. With no concave unit, its
// bound holds for the surrogate.
func (lp *relaxation) solveMixed(ctx context.Context) (float64, error) {
	st, bound := lp.stage, math.Inf(-1)
	if st.bits <= fewBits || len(st.Rows) == 0 || lp.options.Effort < 1 || lp.meter.Late() {
		return bound, nil
	}
	x := st.lower
	if len(lp.pool.entries) > 0 {
		x = lp.pool.entries[0].X
	}
	if err := lp.aimAt(x); err != nil {
		return 0, err
	}
	if err := lp.confine(st.lower, st.upper); err != nil {
		return 0, err
	}
	start := slices.Clone(x)
	for j, t := range lp.surface.project(x)[:lp.convex] {
		start = append(start, t, lp.ridge.hinges[j].tangent(t).at(t))
	}
	lp.lp.LimitIterations(scaled(mixedIterations, lp.options.Effort))
	r, err := lp.lp.Solve(ctx, mip.Options{Start: start, Time: lp.meter.TimeLeft()})
	lp.lp.LimitIterations(0)
	lp.meter.Spend(lp.size().MIP(r.Iterations))
	if err != nil {
		return bound, ctx.Err()
	}
	if lp.convex == len(lp.ridge.rows) {
		bound = r.Bound + lp.constant
	}
	if r.Z == nil {
		return bound, nil
	}
	x, err = lp.settle(ctx, r.Z[:len(x)])
	if x, ok := st.clean(x); ok {
		lp.pool.offer(x, lp.surface.at(x))
	}
	return bound, err
}

// addConcaveRows gives each concave unit a row, after narrowing its range by two
// LPs where the first stage has rows and there is work to spare.
func (b *breakpointTree) addConcaveRows(ctx context.Context) error {
	n, until := len(b.decisions), b.meter.Spent()+rangeShare*(b.meter.Left())
	var rows []mip.Row
	for j := b.convex; j < len(b.ridge.rows); j++ {
		b.concave = append(b.concave, b.rows+len(rows))
		rows = append(rows, mip.Row{Lower: math.Inf(-1), Upper: math.Inf(1), Terms: sparse(b.ridge.rows[j])})
	}
	if len(rows) == 0 {
		return nil
	}
	if len(b.stage.Rows) > 0 {
		if err := b.narrowRanges(ctx, b.lower[n+b.convex:], b.upper[n+b.convex:], until); err != nil {
			return err
		}
	}
	b.count(rows)
	return b.lp.AddRows(rows)
}

// narrowRanges shrinks the concave units' ranges to what the first stage's rows
// allow, until the meter reads until.
func (b *breakpointTree) narrowRanges(ctx context.Context, lower, upper []float64, until float64) error {
	return highs.With(ctx, func(h *highs.Handle) error {
		lp, err := b.newRelaxation(h, nil)
		for k := 0; err == nil && k < 2*len(lower) && b.meter.Spent() < until && !b.meter.Exhausted(); k++ {
			j, sign := k/2, float64(1-2*(k%2))
			costs := slices.Clone(b.ridge.rows[b.convex+j])
			floats.Scale(sign, costs)
			if err = h.SetCosts(lp.decisions, costs); err != nil {
				break
			}
			var r mip.Result
			if r, err = lp.solve(ctx); r.Status != mip.Optimal {
				continue
			}
			if least := r.Objective - rangeSlack*(1+math.Abs(r.Objective)); sign > 0 {
				lower[j] = max(lower[j], least)
			} else {
				upper[j] = min(upper[j], -least)
			}
		}
		return err
	})
}

// expand bounds a node, and closes or splits it.
func (b *breakpointTree) expand(ctx context.Context, node *branch) error {
	n := len(b.decisions)
	lower, upper, ok := b.ranges(node)
	if !ok {
		return nil
	}
	if err := b.load(lower, upper); err != nil {
		return err
	}
	for round := 0; ; round++ {
		r, err := b.solve(ctx)
		if err != nil || r.Status == mip.Infeasible {
			return err
		}
		if r.Status != mip.Optimal {
			b.open = min(b.open, node.bound)
			return nil
		}
		x := r.Z[:n]
		node.bound = max(node.bound, r.Objective)
		fractional, _ := b.stage.fractional(x)
		if x, ok := b.stage.clean(x); ok {
			b.pool.improve(x, b.surface.at(x))
		}
		if b.proven(node.bound) {
			return nil
		}
		shortfalls, total := b.shortfalls(x)
		slack := max(cutShare*total, gap/4*max(1, math.Abs(node.bound)))
		if fractional >= 0 && len(b.pool.entries) > 0 {
			slack = max(slack, cutShare*(b.target()-node.bound))
		}
		added := false
		if round < cutRounds {
			if added, err = b.cut(r.Z, slack); err != nil {
				return err
			}
		}
		if !added {
			b.split(node, x, lower, upper, shortfalls, total, fractional)
			return nil
		}
	}
}

// ranges returns a node's ranges, and false if one is empty.
func (b *breakpointTree) ranges(node *branch) (lower, upper []float64, ok bool) {
	n := len(b.decisions)
	lower, upper = slices.Clone(b.lower), slices.Clone(b.upper)
	for ; node.parent != nil; node = node.parent {
		lower[node.index], upper[node.index] = max(lower[node.index], node.lower), min(upper[node.index], node.upper)
	}
	low, high := b.surface.ranges(lower[:n], upper[:n])
	b.meter.Spend(entryWork * float64(n*len(low)))
	for j := range low {
		l, u := max(lower[n+j], low[j]), min(upper[n+j], high[j])
		if l > u+rangeSlack*(1+math.Abs(u)) {
			return nil, nil, false
		}
		lower[n+j], upper[n+j] = min(l, u), max(l, u)
	}
	return lower, upper, true
}

func (b *breakpointTree) load(lower, upper []float64) error {
	n := len(b.decisions)
	b.ridge.relax(lower[n:], upper[n:], &b.lines)
	if err := b.price(); err != nil {
		return err
	}
	if len(b.concave) > 0 {
		if err := b.lp.SetRowBounds(b.concave, lower[n+b.convex:], upper[n+b.convex:]); err != nil {
			return err
		}
	}
	return b.confine(lower[:n], upper[:n])
}

// shortfalls returns how far each unit's chord is below it at x, and their sum.
func (b *breakpointTree) shortfalls(x []float64) (each []float64, total float64) {
	t := b.surface.project(x)
	each = make([]float64, len(t))
	for j := b.convex; j < len(t); j++ {
		each[j] = max(0, b.ridge.unit(j, t[j])-b.lines.slope[j]*t[j]-b.lines.offset[j])
		total += each[j]
	}
	return each, total
}

// split branches on a fractional integer, a variable's range or a unit's breakpoint.
func (b *breakpointTree) split(node *branch, x, lower, upper, shortfalls []float64, total float64, fractional int) {
	n := len(x)
	divide := func(index int, at float64) {
		below, above := at, at
		if index < n && b.stage.Columns[index].Integer {
			below, above = math.Floor(at), math.Floor(at)+1
		}
		heap.Push(&b.nodes, &branch{node, index, lower[index], below, node.bound})
		heap.Push(&b.nodes, &branch{node, index, above, upper[index], node.bound})
	}
	if fractional >= 0 && total < (b.target()-node.bound)/2 {
		divide(fractional, x[fractional])
		return
	}
	if total > 0 {
		j := slices.Index(shortfalls, slices.Max(shortfalls))
		if i, share := b.widest(lower, upper, shortfalls); share > 1.0/fewDimensions && shortfalls[j] < spreadShare*total {
			divide(i, (lower[i]+upper[i])/2)
			return
		}
		if at := b.ridge.hinges[j].furthest(b.lines.slope[j] / b.ridge.weights[j]); at > lower[n+j] && at < upper[n+j] {
			divide(n+j, at)
			return
		}
	}
	if fractional >= 0 {
		divide(fractional, x[fractional])
		return
	}
	b.open = min(b.open, node.bound)
}

// widest returns the variable whose range causes most of the shortfalls, and its share of them.
func (b *breakpointTree) widest(lower, upper, shortfalls []float64) (column int, share float64) {
	n, most, all := len(b.decisions), 0.0, 0.0
	for i, weights := range b.surface.columns {
		blame := 0.0
		for j, short := range shortfalls {
			if width := upper[n+j] - lower[n+j]; short > 0 && width > 0 {
				blame += short * math.Abs(weights[j]) * (upper[i] - lower[i]) / width
			}
		}
		if all += blame; blame > most {
			column, most = i, blame
		}
	}
	return column, most / all
}
