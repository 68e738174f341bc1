package assignment

import (
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/sparse"
)

const (
	// maxNeed is the largest excess over all bins for which a covering table is worth its cost.
	maxNeed = 2000
	// cancellation is the share of the multipliers that rounding may add to a bound.
	cancellation = 1e-14
)

// relaxation is the Lagrangian relaxation of the assignment rows at one node,
//
//	L(u) = Σ u_item + Σ_bins min Σ (cost_o − u_item) y_o,
//
// in which the outside must take at least the weight that the bins cannot hold.
type relaxation struct {
	*model
	// fixed is the option of each item that has only one left, or else -1.
	fixed []int32
	// free lists the other items' options, those of bin b from start[b] on; pieces and owner match it.
	free, start, owner []int32
	pieces             []piece
	// constant is the cost of the fixed items, room what they leave of each bin,
	// and need the weight that must go outside.
	constant float64
	room     []float64
	need     int
	// shortfall is 1 less the count of an item's options that were taken: the subgradient.
	shortfall []float64

	count    []int32
	lightest []float64
	regret   []float64
	knapsack knapsack
}

// restrict makes this the relaxation of the node that allows only the options
// alive. It returns those that can still fit, or false if an item has none.
func (r *relaxation) restrict(alive []int32) ([]int32, bool) {
	r.fixed, r.count = sparse.Zeroed(r.fixed, r.items), sparse.Zeroed(r.count, r.items)
	r.room, r.constant = r.room[:0], r.p.Offset
	for _, b := range r.bins {
		r.room = append(r.room, b.capacity)
	}
	r.room = append(r.room, math.Inf(1))
	for j := range r.fixed {
		r.fixed[j] = -1
	}
	for _, o := range alive {
		r.count[r.options[o].item]++
	}
	for before := -1; before != len(alive); {
		before = len(alive)
		for _, id := range alive {
			o := &r.options[id]
			if r.count[o.item] == 1 && r.fixed[o.item] < 0 {
				r.fixed[o.item], r.constant = id, r.constant+o.cost
				r.room[o.bin] -= o.weight
			}
		}
		kept := alive[:0]
		for _, id := range alive {
			o := &r.options[id]
			if o.weight > r.room[o.bin]+fitSlack && r.fixed[o.item] < 0 && math.IsInf(r.bins[o.bin].penalty, 1) {
				r.count[o.item]--
			} else {
				kept = append(kept, id)
			}
		}
		alive = kept
		r.knapsack.work += int64(8 * before)
	}
	for _, count := range r.count {
		if count == 0 {
			return nil, false
		}
	}
	for b, bin := range r.bins {
		if math.IsInf(bin.penalty, 1) {
			r.room[b] += fitSlack
			if r.room[b] < 0 {
				return nil, false
			}
		}
	}
	r.gather(alive)
	return alive, true
}

// gather lays out the free options by bin, and finds need.
func (r *relaxation) gather(alive []int32) {
	r.free, r.owner, r.pieces = r.free[:0], r.owner[:0], r.pieces[:0]
	r.start, r.lightest = sparse.Zeroed(r.start, len(r.bins)+2), sparse.Zeroed(r.lightest, r.items)
	for _, id := range alive {
		o := &r.options[id]
		if r.fixed[o.item] >= 0 {
			continue
		}
		units := o.units
		if o.bin == r.outsideBin() {
			if r.coverable {
				units = int32(r.lightest[o.item])
			}
		} else if r.lightest[o.item] == 0 || o.weight < r.lightest[o.item] {
			r.lightest[o.item] = o.weight
		}
		r.free, r.owner, r.pieces = append(r.free, id), append(r.owner, o.item), append(r.pieces, piece{units: units})
		r.start[o.bin+1]++
	}
	excess := 0.0
	for b := range len(r.bins) + 1 {
		r.start[b+1] += r.start[b]
		if b < len(r.bins) && r.coverable {
			excess -= float64(fullest(r.pieces[r.start[b]:r.start[b+1]], int(r.room[b])))
		}
	}
	for _, weight := range r.lightest {
		excess += weight
	}
	r.need = 0
	if r.coverable && excess <= maxNeed {
		r.need = int(excess)
	}
	r.knapsack.work += int64(12 * len(alive))
}

// evaluate returns L(u), and sets shortfall and the pieces' answers.
func (r *relaxation) evaluate(u []float64, regrets bool) float64 {
	sum := r.constant
	r.shortfall = sparse.Zeroed(r.shortfall, r.items)
	for j, fixed := range r.fixed {
		if fixed < 0 {
			sum, r.shortfall[j] = sum+u[j]-cancellation*math.Abs(u[j]), 1
		}
	}
	for k, id := range r.free {
		r.pieces[k].cost = r.options[id].cost - u[r.owner[k]]
	}
	for b, bin := range r.bins {
		sum += r.knapsack.solve(r.pieces[r.start[b]:r.start[b+1]], r.room[b]*bin.scale, bin.penalty/bin.scale, regrets)
	}
	sum += r.knapsack.cover(r.pieces[r.start[len(r.bins)]:], r.need)
	for k := range r.pieces {
		if r.pieces[k].taken {
			r.shortfall[r.owner[k]]--
		}
	}
	r.knapsack.work += int64(4 * (len(r.free) + r.items))
	if sum >= r.ceiling {
		return math.Inf(1)
	}
	return sum
}

// rises sets rise, for each free option, to how far above L(u) every solution
// with that option lies. It needs an evaluation with regrets.
func (r *relaxation) rises(rise []float64) {
	// A bin may hold several options of one item, and their regrets do not add up.
	r.regret = sparse.Zeroed(r.regret, 2*r.items)
	all, here := r.regret[:r.items], r.regret[r.items:]
	for b := range len(r.bins) + 1 {
		from, to := r.start[b], r.start[b+1]
		for k := from; k < to; k++ {
			p, j := &r.pieces[k], r.owner[k]
			if p.taken && p.regret > here[j] {
				all[j], here[j] = all[j]+p.regret-here[j], p.regret
			}
		}
		for k := from; k < to; k++ {
			rise[r.free[k]] = -here[r.owner[k]]
			if !r.pieces[k].taken {
				rise[r.free[k]] += r.pieces[k].regret
			}
		}
		for _, j := range r.owner[from:to] {
			here[j] = 0
		}
	}
	for k, id := range r.free {
		rise[id] += all[r.owner[k]]
	}
	r.knapsack.work += int64(12 * len(r.free))
}
