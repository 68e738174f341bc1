package assignment

import (
	"math"
	"math/bits"
	"slices"
)

// unitSlack keeps rounding from taking a unit off a capacity.
const unitSlack = 1e-9

// piece is an option as a knapsack sees it.
type piece struct {
	// cost is the option's, less its item's multiplier.
	cost  float64
	units int32
	// taken is the knapsack's answer, and regret what the other answer would cost at least.
	taken  bool
	regret float64
}

// knapsack solves one bin by dynamic programming:
//
//	min Σ cost·taken + penalty·max(0, Σ units·taken − room).
type knapsack struct {
	// open lists the pieces that the table decides. Row k of table has the least
	// cost of the first k of them, by the units that are still free.
	open        []int32
	table, back []float64
	work        int64
}

// solve sets taken, and with regrets also regret, and returns the optimum.
func (t *knapsack) solve(pieces []piece, room, penalty float64, regrets bool) float64 {
	sure, total, heaviest, dearest := 0.0, 0, int32(0), 0.0
	t.open = t.open[:0]
	for k := range pieces {
		p := &pieces[k]
		p.taken = false
		switch {
		case p.cost >= 0:
		case p.units == 0 || -p.cost >= penalty*float64(p.units):
			p.taken, sure, room = true, sure+p.cost, room-float64(p.units)
		default:
			t.open, total = append(t.open, int32(k)), total+int(p.units)
			heaviest, dearest = max(heaviest, p.units), min(dearest, p.cost)
		}
	}
	t.work += int64(20 + 3*len(pieces))
	if room < 0 {
		sure, room = sure-penalty*room, 0
	}
	if float64(total) <= room && !regrets {
		for _, k := range t.open {
			pieces[k].taken, sure = true, sure+pieces[k].cost
		}
		return sure
	}
	// Beyond top it pays to drop any one piece.
	top := int(room + min(float64(heaviest), -dearest/penalty) + unitSlack)
	width := top + 1
	t.table = slices.Grow(t.table[:0], (len(t.open)+1)*width)[:(len(t.open)+1)*width]
	clear(t.table[:width])
	for free := 0; float64(top-free) > room+unitSlack; free++ {
		t.table[free] = penalty * (float64(top-free) - room)
	}
	for row, k := range t.open {
		total -= int(pieces[k].units)
		// The later pieces cannot use up more than their total.
		from := max(0, top-total)
		if regrets {
			from = 0
		}
		t.extend(t.table[(row+1)*width:][:width], t.table[row*width:][:width], &pieces[k], from)
	}
	free := top
	for row := len(t.open); row > 0; row-- {
		if t.table[row*width+free] < t.table[(row-1)*width+free] {
			p := &pieces[t.open[row-1]]
			p.taken, free = true, free-int(p.units)
		}
	}
	if regrets {
		t.setRegrets(pieces, width, room, penalty)
	}
	return sure + t.table[len(t.open)*width+top]
}

// extend fills next, from the entry from on, with the costs of last once p may be taken too.
func (t *knapsack) extend(next, last []float64, p *piece, from int) {
	t.work += int64(15 + len(next) - from)
	fits := min(len(next), max(from, int(p.units)))
	copy(next[from:fits], last[from:fits])
	if fits == len(next) {
		return
	}
	next = next[fits:]
	without, with, cost := last[fits:][:len(next)], last[fits-int(p.units):][:len(next)], p.cost
	for c := range next {
		next[c] = min(without[c], with[c]+cost)
	}
}

// setRegrets joins the table of the pieces before each open one with a table of those after it.
func (t *knapsack) setRegrets(pieces []piece, width int, room, penalty float64) {
	top, last := width-1, t.table[len(t.open)*width:]
	best := last[top]
	for k := range pieces {
		p := &pieces[k]
		switch {
		case p.taken:
			p.regret = 0
		case int(p.units) > top:
			p.regret = p.cost + penalty*(float64(p.units)-room) - best
		default:
			p.regret = max(0, p.cost+last[top-int(p.units)]-best)
		}
	}
	t.back = slices.Grow(t.back[:0], 2*width)[:2*width]
	after, next := t.back[:width], t.back[width:]
	clear(after)
	for row := len(t.open) - 1; row >= 0; row-- {
		p := &pieces[t.open[row]]
		left, other := top, 0.0
		if !p.taken {
			left, other = top-int(p.units), p.cost
		}
		if left >= 0 {
			least := math.Inf(1)
			for c, before := range t.table[row*width:][:left+1] {
				v := before + after[left-c]
				if v < least {
					least = v
				}
			}
			p.regret = max(0, other+least-best)
			t.work += int64(left)
		}
		t.extend(next, after, p, 0)
		after, next = next, after
	}
}

// cover solves min Σ cost·taken subject to Σ units·taken ≥ need. It sets taken
// and regret, and returns the optimum, which is +Inf if there is none.
func (t *knapsack) cover(pieces []piece, need int) float64 {
	sure := 0.0
	t.open = t.open[:0]
	for k := range pieces {
		p := &pieces[k]
		p.taken, p.regret = p.cost < 0, math.Abs(p.cost)
		if p.taken {
			sure, need = sure+p.cost, need-int(p.units)
		} else {
			t.open = append(t.open, int32(k))
		}
	}
	t.work += int64(3 * len(pieces))
	if need <= 0 {
		return sure
	}
	width := need + 1
	t.table = slices.Grow(t.table[:0], (len(t.open)+1)*width)[:(len(t.open)+1)*width]
	for c := range width {
		t.table[c] = math.Inf(1)
	}
	t.table[0] = 0
	for row, k := range t.open {
		next, last, p := t.table[(row+1)*width:][:width], t.table[row*width:][:width], &pieces[k]
		t.extend(next, last, p, 0)
		for c := range min(width, int(p.units)) {
			next[c] = min(next[c], p.cost)
		}
	}
	last := t.table[len(t.open)*width:]
	if math.IsInf(last[need], 1) {
		return last[need]
	}
	for row, left := len(t.open), need; row > 0; row-- {
		p := &pieces[t.open[row-1]]
		p.regret = max(0, p.cost+last[max(0, need-int(p.units))]-last[need])
		if t.table[row*width+left] < t.table[(row-1)*width+left] {
			p.taken, p.regret, left = true, 0, max(0, left-int(p.units))
		}
	}
	return sure + last[need]
}

// fullest is the most units of pieces that fit in room together. It is exact
// while the sums fit in two words of bits, and otherwise an upper bound.
func fullest(pieces []piece, room int) int {
	const word = 64
	low, high, total := uint64(1), uint64(0), 0
	for _, p := range pieces {
		total += int(p.units)
		by := uint(p.units)
		if by < word {
			low, high = low|low<<by, high|high<<by|low>>(word-by)
		} else {
			high |= low << (by - word)
		}
	}
	if total <= room || room >= 2*word {
		return min(total, room)
	}
	if room >= word {
		high <<= 2*word - 1 - room
		if high != 0 {
			return room - bits.LeadingZeros64(high)
		}
		room = word - 1
	}
	return room - bits.LeadingZeros64(low<<(word-1-room))
}
