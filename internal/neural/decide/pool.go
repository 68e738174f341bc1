package decide

import (
	"math"
	"slices"
	"sort"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// distinctShare is the share of its range by which a continuous variable must differ
// for two decisions to be distinct.
const distinctShare = 0.01

// nearTieRoom is the room for near ties.
const nearTieRoom = 32

// pool keeps the best distinct decisions, best first.
type pool struct {
	stage   *stage
	size    int
	entries []Decision
	// margin is how far a value may be too low. Entries within it of the last
	// wanted one are kept too, while there is room, since they may prove better.
	margin float64
	// radius is, for each column, the largest difference that counts as none.
	radius   []float64
	discrete bool
	// provisional says that the best entry came from improve.
	provisional bool
}

func newPool(st *stage, size int, margin float64) *pool {
	p := &pool{stage: st, size: size, margin: margin, discrete: st.continuous == 0}
	p.radius = make([]float64, len(st.Columns))
	for i, c := range st.Columns {
		if !c.Integer {
			p.radius[i] = distinctShare * (c.Upper - c.Lower)
		}
	}
	return p
}

func (p *pool) best() float64 {
	if len(p.entries) == 0 {
		return math.Inf(1)
	}
	return p.entries[0].Predicted
}

// cutoff is the value that a decision must beat to enter.
func (p *pool) cutoff() float64 {
	if len(p.entries) < p.size {
		return math.Inf(1)
	}
	return min(p.entries[p.size-1].Predicted+p.margin, p.overflow())
}

// overflow is a bound on the values that were turned away for lack of room.
func (p *pool) overflow() float64 {
	if len(p.entries) < p.room() {
		return math.Inf(1)
	}
	return p.entries[len(p.entries)-1].Predicted
}

func (p *pool) room() int {
	if p.margin > 0 {
		return p.size + nearTieRoom
	}
	return p.size
}

// offer enters a copy of x, unless it is infeasible or a better one is much the same.
func (p *pool) offer(x []float64, value float64) {
	if !(value < p.cutoff()) {
		return
	}
	same := func(d Decision) bool {
		for i, v := range x {
			if math.Abs(v-d.X[i]) > p.radius[i] {
				return false
			}
		}
		return true
	}
	rank := sort.Search(len(p.entries), func(i int) bool { return p.entries[i].Predicted > value })
	// A search's running sums can drift in a row with large coefficients.
	if slices.ContainsFunc(p.entries[:rank], same) || p.stage.Violation(x) > mip.Tolerance {
		return
	}
	d := Decision{X: make([]float64, len(x)), Predicted: value}
	for i, v := range x {
		// Adding zero turns a negated zero into a plain one.
		d.X[i] = v + 0
	}
	p.entries = slices.Insert(slices.DeleteFunc(p.entries, same), rank, d)
	p.entries = p.entries[:min(len(p.entries), p.room())]
	p.provisional = p.provisional && rank > 0
}

// improve offers a point that a search passes on its way. With continuous
// variables that is no local optimum, so it stays only while it is the best.
func (p *pool) improve(x []float64, value float64) {
	if p.discrete {
		p.offer(x, value)
	} else if value < p.best() && p.stage.Violation(x) <= mip.Tolerance {
		if p.provisional {
			p.entries = slices.Delete(p.entries, 0, 1)
		}
		p.offer(x, value)
		p.provisional = true
	}
}
