package dual

import (
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// maxOffsets bounds the memory of the matrix of separable planes by scenarios, and
	// maxTerms that of the cuts that are listed for single scenarios.
	maxOffsets, maxTerms = 50_000_000, 12_000_000
	// scans is how many estimates a table is expected to give, when its cost is reckoned.
	scans = 30
	// listingOperations is the cost of making a cut for one scenario, beside that of its terms.
	listingOperations = 60
	// termOperations is the cost of a term of a cut that is not in the processor's cache.
	termOperations = 2
	// A scenario keeps keptSolves cuts of its own solves, or fewer if all would keep over maxSolves.
	keptSolves, maxSolves = 40, 400_000
	// broken is the violation of a ray's cut, beside its largest coefficient, that counts as infeasible.
	broken = mip.Tolerance
)

// Table holds what some duals say of each scenario of a set. It estimates the
// second stage from below without solving it. It serves one goroutine.
type Table struct {
	// Work is the effort spent. The caller may reset it.
	Work float64

	stage *Stage
	set   *problems.Scenarios
	// shared has each block's separable planes, and listed the other cuts by scenario and then block.
	shared []separable
	listed []list
	clock  int
	// values and candidates are scratch space.
	values     []float64
	candidates []int
}

// separable holds planes that are a function of x plus one of ξ.
type separable struct {
	planes []*plane
	// offsets has a row for each scenario. Single precision only picks a plane; its cut is exact.
	offsets []float32
	// means has each plane's constant in the mean scenario.
	means []float64
}

// list holds one block's cuts in one scenario. The first learnt of them are never replaced.
type list struct {
	cuts   []Cut
	used   []int
	learnt int
	// index, if set, covers the learnt cuts.
	index *index
}

// NewTable applies the duals to each scenario of set. The most useful come first,
// since a very large set takes only as many as memory allows.
func (s *Stage) NewTable(set *problems.Scenarios, duals []Dual) *Table {
	blocks := len(s.blocks)
	t := &Table{stage: s, set: set, shared: make([]separable, blocks), listed: make([]list, set.Len()*blocks)}
	c := newCutter(s)
	// With no multipliers at all, a block costs at least what its columns' bounds allow.
	var all []*Dual
	for b := 0; b < len(s.blocks) && len(duals) > 0; b++ {
		all = append(all, &Dual{Block: int32(b)})
	}
	for i := range duals {
		all = append(all, &duals[i])
	}
	others, offsets := make([][]*plane, len(s.blocks)), 0
	for _, d := range all {
		p := c.plane(d)
		if p == nil {
			continue
		}
		b := d.Block
		t.Work += s.blocks[b].planeWork()
		if !p.shared() {
			others[b] = append(others[b], p)
		} else if offsets < maxOffsets {
			t.shared[b].planes = append(t.shared[b].planes, p)
			offsets += set.Len()
		}
	}
	for b := range s.blocks {
		t.share(&t.shared[b])
		t.list(c, b, others[b], maxTerms/len(t.listed))
	}
	return t
}

func (b *block) planeWork() float64 { return work.Operation * float64(500+b.nonzeros+6*len(b.columns)) }

// shared says that one copy of the plane's slope serves every scenario.
func (p *plane) shared() bool { return p.separable() && !p.dual.Ray }

// Affordable is how many of the first duals make a table for so many scenarios within the given work.
func (s *Stage) Affordable(duals []Dual, scenarios int, budget float64) int {
	c := newCutter(s)
	for i := range duals {
		p := c.plane(&duals[i])
		if p == nil {
			continue
		}
		each := listingOperations + 2*float64(p.size())
		if p.shared() {
			each = float64(len(s.problem.Random))/6 + scans/2
			budget -= work.Operation * scans * termOperations * float64(len(p.slope))
		}
		budget -= s.blocks[duals[i].Block].planeWork() + work.Operation*each*float64(scenarios)
		if budget < 0 {
			return i
		}
	}
	return len(duals)
}

// list makes the planes' cuts for each scenario, up to so many terms. It leaves out
// those that another beats throughout the first stage's bounds.
func (t *Table) list(c *cutter, index int, planes []*plane, terms int) {
	if len(planes) == 0 {
		return
	}
	b, first := t.stage.blocks[index], t.stage.problem.First.Variables
	bounds := newFreeBounds(t.stage, b)
	for k, xi := range t.set.Values {
		bounds.fill(xi)
		l, left, floor := &t.listed[k*len(t.shared)+index], terms, math.Inf(-1)
		for _, p := range planes {
			cut := c.cut(p, xi, bounds.lower, bounds.upper)
			t.Work += work.Operation * float64(listingOperations+2*p.size()+8*len(cut.Terms))
			least, most := cut.Range(first)
			if cut.Ray && most <= 0 || !cut.Ray && most <= floor {
				continue
			}
			if !cut.Ray {
				floor = max(floor, least)
			}
			l.cuts = append(l.cuts, cut)
			left -= 2 + len(cut.Terms)
			if left < 0 {
				break
			}
		}
		l.learnt, l.used = len(l.cuts), make([]int, len(l.cuts))
		if l.learnt >= leastIndexed {
			var operations int
			l.index, operations = newIndex(l.cuts, len(first))
			t.Work += work.Operation * float64(operations)
		}
	}
}

// Add keeps a cut that a solve gave for entry i of an estimate.
func (t *Table) Add(i int, cut Cut) {
	if !finite(cut.Constant) {
		return
	}
	l := &t.listed[i]
	if len(l.cuts) < l.learnt+min(keptSolves, 1+maxSolves/len(t.listed)) {
		l.cuts, l.used = append(l.cuts, cut), append(l.used, t.clock)
		return
	}
	own := l.used[l.learnt:]
	oldest := l.learnt + slices.Index(own, slices.Min(own))
	l.cuts[oldest], l.used[oldest] = cut, t.clock
}

// shortlist is the cuts of a list that may be the highest or the most broken at x.
func (t *Table) shortlist(l *list, x []float64) []int {
	t.candidates = t.candidates[:0]
	from := 0
	if l.index != nil {
		t.values = slices.Grow(t.values[:0], l.learnt)[:l.learnt]
		picked, operations := l.index.pick(l.cuts[:l.learnt], x, t.values)
		t.Work += work.Operation * float64(operations)
		t.candidates = slices.DeleteFunc(append(t.candidates, picked[:]...), func(k int) bool { return k < 0 })
		from = l.learnt
	}
	for k := from; k < len(l.cuts); k++ {
		t.candidates = append(t.candidates, k)
	}
	return t.candidates
}

// Estimate returns, by scenario and then block, the ray's cut that x breaks most, or
// else the cut that is highest at x, or else [None].
func (t *Table) Estimate(x []float64) []Cut {
	t.clock++
	blocks := len(t.shared)
	cuts := make([]Cut, len(t.listed))
	for i := range cuts {
		cuts[i] = None()
	}
	for b := range t.shared {
		t.estimateShared(b, x, cuts)
	}
	terms := 0
	for i := range t.listed {
		l := &t.listed[i]
		if len(l.cuts) == 0 {
			continue
		}
		best, highest, worst := -1, cuts[i].At(x), broken
		for _, k := range t.shortlist(l, x) {
			cut := &l.cuts[k]
			terms += 10 + termOperations*len(cut.Terms)
			if cut.Ray {
				violation := cut.Violation(x)
				if violation > worst {
					best, highest, worst = k, math.Inf(1), violation
				}
				continue
			}
			value := cut.At(x)
			if value > highest {
				best, highest = k, value
			}
		}
		if best >= 0 {
			cuts[i], l.used[best] = l.cuts[best], t.clock
		}
	}
	t.Work += work.Operation * float64(terms+30*blocks*t.set.Len())
	return cuts
}
