package assignment

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/sparse"
)

const (
	// At a local optimum the fines of overfull bins grow by up to the share raise, or all shrink by up to ease.
	raise, ease = 0.6, 0.5
	// core is the count of an item's best bins that chains through a third bin may use.
	core = 4
	// maxPaired is the count of items in a bin up to which pairs of them are swapped.
	maxPaired = 10
	// leastGain is the gain, as a share of the costs involved, that rounding cannot explain.
	leastGain = 1e-10
	// maxSweeps ends a descent that only rounding keeps going.
	maxSweeps = 100
	// fineSteps is the ratio of a typical cost for a unit of weight to the least fine.
	fineSteps = 100
	// startMarkup puts the first fines above the LP's prices, where overfilling stops paying.
	startMarkup = 1.5
)

// move is an option as the local search sees it.
type move struct {
	cost, weight float64
	bin, option  int32
}

// localSearch is an ejection chain search with adaptive penalties, here called fines
// to tell them from the program's own. It may overfill a bin at a fine for each unit.
// It shifts an item, and may eject another from the bin that it enters. The fines
// rise until the assignment is feasible, then fall so that it can get cheaper.
type localSearch struct {
	*model
	search *sparse.Search
	// moves has the options that it may use, grouped by item as in byItem, and into has them by bin and item.
	moves, into []move
	byItem      optionLists
	// at is each item's move, and members each bin's items.
	at      []move
	members [][]int32
	// excess is each bin's load less its capacity.
	excess, fine []float64
	leastFine    float64
	tiny         float64
	// awake marks the items whose bin has changed since they last found no move.
	awake  []bool
	random rand.PCG

	owner, chosen []int32
	y             []float64
}

// begin sets the first fines from the bins' prices.
func (w *localSearch) begin(m *model, search *sparse.Search, price []float64) {
	w.model, w.search = m, search
	w.random.Seed(1, 1)
	least, most, weight := math.Inf(1), math.Inf(-1), 0.0
	for _, o := range m.options {
		if o.bin != m.outsideBin() {
			least, most, weight = min(least, o.cost), max(most, o.cost), max(weight, o.weight)
		}
	}
	w.tiny, w.leastFine = leastGain, 1
	if weight > 0 {
		w.tiny *= 1 + math.Abs(least) + math.Abs(most)
		w.leastFine = max(most-least, w.tiny) / weight / fineSteps
	}
	w.fine = sparse.Zeroed(w.fine, len(m.bins)+1)
	for b, bin := range m.bins {
		w.fine[b] = min(bin.penalty, startMarkup*price[b]+w.leastFine*fineSteps/10)
	}
}

// allow limits the moves to the options alive, and orders each item's by rank.
func (w *localSearch) allow(alive []int32, rank []float64) {
	w.owner, w.moves, w.into = w.owner[:0], w.moves[:0], w.into[:0]
	for range (len(w.bins) + 1) * w.items {
		w.into = append(w.into, move{cost: math.Inf(1)})
	}
	for _, id := range alive {
		w.owner = append(w.owner, w.options[id].item)
	}
	w.byItem.group(w.items, w.owner)
	for j := range w.items {
		from := len(w.moves)
		for _, k := range w.byItem.of(int32(j)) {
			m, at := w.moveOf(alive[k]), len(w.moves)
			w.moves = append(w.moves, m)
			for ; at > from && rank[w.moves[at-1].option] > rank[m.option]; at-- {
				w.moves[at] = w.moves[at-1]
			}
			w.moves[at], w.into[int(m.bin)*w.items+j] = m, m
		}
	}
	w.search.Work += int64(25*len(alive) + 2*len(w.into))
}

func (w *localSearch) moveOf(id int32) move {
	o := &w.options[id]
	return move{o.cost, o.weight, o.bin, id}
}

func (w *localSearch) movesOf(item int32) []move {
	return w.moves[w.byItem.start[item]:w.byItem.start[item+1]]
}

// restart puts each item at its option in chosen.
func (w *localSearch) restart(chosen []int32) {
	w.at = sparse.Zeroed(w.at, w.items)
	w.awake = sparse.Zeroed(w.awake, w.items)
	w.excess = sparse.Zeroed(w.excess, len(w.bins)+1)
	for len(w.members) <= len(w.bins) {
		w.members = append(w.members, nil)
	}
	for b := range w.excess {
		w.members[b] = w.members[b][:0]
		if b < len(w.bins) {
			w.excess[b] = -w.bins[b].capacity
		}
	}
	for j, id := range chosen {
		w.enter(int32(j), w.moveOf(id))
	}
}

// descend visits the given count of local optima, or fewer if bound then settles the search.
func (w *localSearch) descend(optima int, bound float64) {
	for ; optima > 0 && bound < w.search.Threshold(); optima-- {
		for moved, sweeps := true, 0; moved && sweeps < maxSweeps; sweeps++ {
			moved = false
			for j := range w.awake {
				if w.awake[j] {
					w.awake[j] = false
					moved = w.improve(int32(j)) || moved
				}
			}
		}
		w.adapt()
	}
}

func (w *localSearch) wake(b int32) {
	for _, j := range w.members[b] {
		w.awake[j] = true
	}
}

func (w *localSearch) enter(j int32, to move) {
	w.at[j], w.members[to.bin] = to, append(w.members[to.bin], j)
	w.excess[to.bin] += to.weight
	w.wake(to.bin)
}

func (w *localSearch) shift(j int32, to move) {
	from := w.at[j]
	members := w.members[from.bin]
	members[slices.Index(members, j)] = members[len(members)-1]
	w.members[from.bin] = members[:len(members)-1]
	w.excess[from.bin] -= from.weight
	w.wake(from.bin)
	w.enter(j, to)
}

// positive is max(v, 0), without a branch or the built-in's care for NaN.
func positive(v float64) float64 { return 0.5 * (v + math.Abs(v)) }

// charge is the change in bin b's fine when its load changes by weight.
func (w *localSearch) charge(b int32, weight float64) float64 {
	return w.fine[b] * (positive(w.excess[b]+weight) - positive(w.excess[b]))
}

// chain is an item's move, with those of up to two items that it ejects.
type chain struct {
	gain    float64
	moves   [3]*move
	ejected [2]int32
}

// improve makes the best chain that starts with item j, if any lowers cost plus fines.
func (w *localSearch) improve(j int32) bool {
	from := w.at[j]
	leave, before := w.charge(from.bin, -from.weight)-from.cost, w.excess[from.bin]
	w.excess[from.bin] -= from.weight
	best := chain{gain: w.tiny * (1 + w.fine[from.bin]/w.leastFine/fineSteps)}
	moves := w.movesOf(j)
	for i := range moves {
		to := &moves[i]
		gain := -leave - to.cost
		total := gain - w.charge(to.bin, to.weight)
		if total > best.gain && to.option != from.option {
			best = chain{gain: total, moves: [3]*move{to}}
		}
		// A chain that gains has a link that gains, and is found from that link.
		if gain > 0 && to.bin != from.bin && w.excess[to.bin]+to.weight > 0 && to.bin != w.outsideBin() {
			w.swap(&best, gain, from.bin, to)
			if i < core {
				w.eject(&best, gain, to)
			}
		}
	}
	w.excess[from.bin] = before
	w.search.Work += int64(20 + 6*len(moves))
	for link, item := range [...]int32{j, best.ejected[0], best.ejected[1]} {
		if best.moves[link] != nil {
			w.shift(item, *best.moves[link])
		}
	}
	return best.moves[0] != nil
}

// swap tries the chains in which one or two items make room for the move to by going to the bin that it left.
func (w *localSearch) swap(best *chain, gain float64, left int32, to *move) {
	back, members := w.into[int(left)*w.items:][:w.items], w.members[to.bin]
	fineHere, fineThere := w.fine[left], w.fine[to.bin]
	gain += fineHere*positive(w.excess[left]) + fineThere*positive(w.excess[to.bin])
	work := 10 + 4*len(members)
	for a, k := range members {
		one := gain + w.at[k].cost - back[k].cost
		here, there := w.excess[left]+back[k].weight, w.excess[to.bin]+to.weight-w.at[k].weight
		alone := one - fineHere*positive(here)
		single := alone - fineThere*positive(there)
		if single > best.gain {
			*best = chain{single, [3]*move{to, &back[k]}, [2]int32{k}}
		}
		if alone <= best.gain || there <= 0 || len(members) > maxPaired {
			continue
		}
		work += 4 * len(members)
		for b, l := range members {
			total := one + w.at[l].cost - back[l].cost
			total -= fineHere * positive(here+back[l].weight)
			total -= fineThere * positive(there-w.at[l].weight)
			if total > best.gain && a != b {
				*best = chain{total, [3]*move{to, &back[k], &back[l]}, [2]int32{k, l}}
			}
		}
	}
	w.search.Work += int64(work)
}

// eject tries the chains in which an item makes room for the move to by going to one of its best bins.
func (w *localSearch) eject(best *chain, gain float64, to *move) {
	for _, k := range w.members[to.bin] {
		made := gain - w.charge(to.bin, to.weight-w.at[k].weight) + w.at[k].cost
		others := w.movesOf(k)
		others = others[:min(core, len(others))]
		for l := range others {
			next := &others[l]
			total := made - next.cost
			if total > best.gain && next.bin != to.bin {
				total -= w.charge(next.bin, next.weight)
				if total > best.gain {
					*best = chain{total, [3]*move{to, next}, [2]int32{k}}
				}
			}
		}
		w.search.Work += int64(8 + 3*len(others))
	}
}

// adapt offers a local optimum, and changes the fines to leave it.
func (w *localSearch) adapt() {
	cost := w.p.Offset
	for _, m := range w.at {
		cost += m.cost
	}
	fined, underpaid := cost, false
	for b, bin := range w.bins {
		excess := w.excess[b]
		if excess > fitSlack || excess > 0 && !math.IsInf(bin.penalty, 1) {
			cost, fined = cost+bin.penalty*excess, fined+w.fine[b]*excess
			underpaid = underpaid || w.fine[b] < bin.penalty
		}
	}
	if cost < w.search.Value-w.tiny {
		w.chosen = w.chosen[:0]
		for _, m := range w.at {
			w.chosen = append(w.chosen, m.option)
		}
		w.offer(w.chosen)
	}
	for b, bin := range w.bins {
		chance := float64(w.random.Uint64()>>11) / (1 << 53)
		switch {
		case !underpaid || fined > w.search.Value:
			w.fine[b] = min(bin.penalty, max(w.leastFine, w.fine[b]*(1-ease*chance)))
		case w.excess[b] > fitSlack:
			w.fine[b] = min(bin.penalty, w.leastFine/leastGain, w.fine[b]*(1+raise*(1+chance)/2))
		default:
			continue
		}
		w.wake(int32(b))
	}
	w.search.Work += int64(6*w.items + 10*len(w.bins))
}

// offer gives the search the solution with each item's option in chosen.
func (w *localSearch) offer(chosen []int32) {
	w.y = sparse.Zeroed(w.y, w.p.Columns())
	w.write(w.y, chosen)
	w.search.Offer(w.y)
}
