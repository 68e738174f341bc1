package assignment

import (
	"context"
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/sparse"
)

const (
	// A repack takes over half of the bins, up to mostRepacked, and repackNodes nodes.
	// With fewer than leastBins bins the search itself is about as quick.
	leastBins, mostRepacked, repackNodes = 10, 9, 10
	// One comes every earlyRepack nodes for the first earlyNodes, when most is to be gained, then every lateRepack.
	earlyRepack, earlyNodes, lateRepack = 4, 64, 16
	// triesPerBin ends the choice of bins when the items' options reach no more.
	triesPerBin = 20
)

// repack now and then tries to improve the best solution of a program with many hard bins.
func (s *Solver) repack(ctx context.Context) {
	due := s.visited%lateRepack == 0 || s.visited <= earlyNodes && s.visited%earlyRepack == 0
	if !due || len(s.model.bins) < leastBins || !s.model.coverable || len(s.walker.best) == 0 {
		return
	}
	if s.repacker == nil {
		s.repacker = &repacker{}
	}
	s.repacker.repack(ctx, &s.walker)
}

// repacker improves the best solution by solving a few related bins afresh, with
// the items in them and those outside. In a tight packing that finds the long
// exchanges that the local search cannot.
type repacker struct {
	solver  Solver
	program sparse.Program
	search  sparse.Search
	// picked marks the bins, and options has the option behind each column.
	picked          []bool
	options, chosen []int32
	items           []int32
}

// repack tries one set of bins. It needs a best solution and hard bins.
func (r *repacker) repack(ctx context.Context, w *walker) {
	r.pickBins(w)
	p := &r.program
	p.Reset()
	p.Offset, r.options = w.p.Offset, r.options[:0]
	for j, id := range w.best {
		now := &w.options[id]
		if !r.picked[now.bin] {
			p.Offset += now.cost
			continue
		}
		for _, m := range w.movesOf(int32(j)) {
			if r.picked[m.bin] && m.option != id {
				r.options = append(r.options, m.option)
				p.AddTerm(p.AddColumn(m.cost, 0, 1, true), 1)
			}
		}
		r.options = append(r.options, id)
		p.AddTerm(p.AddColumn(now.cost, 0, 1, true), 1)
		p.EndRow(1, 1)
	}
	for b, bin := range w.bins {
		if r.picked[b] {
			for k, id := range r.options {
				if o := &w.options[id]; int(o.bin) == b {
					p.AddTerm(int32(k), o.weight)
				}
			}
			p.EndRow(math.Inf(-1), bin.capacity)
		}
	}
	r.search.Begin(p, sparse.Goal{Cutoff: sparse.Goal{}.Enough(w.search.Value)})
	r.solver.Solve(ctx, p, &r.search, repackNodes)
	w.search.Work += r.search.Work
	if r.search.Value < w.search.Value {
		r.chosen = append(r.chosen[:0], w.best...)
		for k, id := range r.options {
			if r.search.Y[k] == 1 {
				r.chosen[w.options[id].item] = id
			}
		}
		w.offer(r.chosen)
	}
}

// pickBins starts from a random item's bin, and adds bins that the picked ones' items would like to be in.
func (r *repacker) pickBins(w *walker) {
	r.picked, r.items = sparse.Zeroed(r.picked, len(w.bins)+1), r.items[:0]
	r.picked[w.outsideBin()] = true
	random := func(n int) int { return int(w.random.Uint64() % uint64(n)) }
	b := w.options[w.best[random(w.items)]].bin
	wanted := min(mostRepacked, len(w.bins)/2+1)
	for count, tries := 0, 0; count < wanted && tries < triesPerBin*wanted; tries++ {
		if !r.picked[b] {
			r.picked[b], count = true, count+1
			for j, id := range w.best {
				if w.options[id].bin == b {
					r.items = append(r.items, int32(j))
				}
			}
		}
		j := int32(random(w.items))
		if len(r.items) > 0 {
			j = r.items[random(len(r.items))]
		}
		moves := w.movesOf(j)
		b = moves[random(min(len(moves), 2+tries/wanted))].bin
	}
}
