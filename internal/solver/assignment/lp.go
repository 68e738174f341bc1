package assignment

import (
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/simplex"
	"github.com/neur2sp/neur2sp/internal/solver/sparse"
)

// rootLP is the LP relaxation of the free items, with one cut: at least so many
// must go outside. Its duals start the multipliers off close to their best.
type rootLP struct {
	program sparse.Program
	simplex simplex.Solver
	byItem  optionLists
	weights []int32
}

// solve returns a bound. It sets the multipliers u, each free option's share of
// its item, and each bin's price for a unit of weight, unless the LP fails.
func (l *rootLP) solve(r *relaxation, u, share, price []float64) (bound float64, solved bool) {
	p := &l.program
	p.Reset()
	p.Offset = r.constant
	for _, id := range r.free {
		p.AddColumn(r.options[id].cost, 0, 1, false)
	}
	l.byItem.group(r.items, r.owner)
	for j, fixed := range r.fixed {
		if fixed < 0 {
			for _, k := range l.byItem.of(int32(j)) {
				p.AddTerm(k, 1)
			}
			p.EndRow(1, 1)
		}
	}
	firstBin := p.Rows()
	for b, bin := range r.bins {
		for k := r.start[b]; k < r.start[b+1]; k++ {
			p.AddTerm(k, r.options[r.free[k]].weight)
		}
		room := r.room[b]
		if !math.IsInf(bin.penalty, 1) {
			p.AddTerm(p.AddColumn(bin.penalty, 0, math.Inf(1), false), -1)
		} else if !r.scaled {
			room = math.Floor(room)
		}
		p.EndRow(math.Inf(-1), room)
	}
	l.addCountCut(r)
	l.simplex.Load(p)
	if l.simplex.Solve(math.Inf(1)) != simplex.Optimal {
		return l.simplex.Bound, false
	}
	duals, reduced := l.simplex.Duals(), l.simplex.ReducedCosts()
	for b := range r.bins {
		price[b] = -duals[firstBin+b]
	}
	row := 0
	for j, fixed := range r.fixed {
		if fixed < 0 {
			// The columns' upper bounds are redundant, so their duals belong to the item.
			least := 0.0
			for _, k := range l.byItem.of(int32(j)) {
				least, share[r.free[k]] = min(least, reduced[k]), l.simplex.Solution()[k]
			}
			u[j] = duals[row] + least
			row++
		}
	}
	return l.simplex.Bound, true
}

func (l *rootLP) addCountCut(r *relaxation) {
	if r.need <= 0 {
		return
	}
	l.weights = l.weights[:0]
	for k := r.start[len(r.bins)]; int(k) < len(r.free); k++ {
		l.weights = append(l.weights, r.pieces[k].units)
		l.program.AddTerm(k, 1)
	}
	slices.Sort(l.weights)
	count := 0
	for left := r.need; left > 0 && count < len(l.weights); count++ {
		left -= int(l.weights[len(l.weights)-1-count])
	}
	l.program.EndRow(float64(count), math.Inf(1))
}

// optionLists groups the positions of a list by their item.
type optionLists struct{ start, positions []int32 }

func (g *optionLists) group(items int, owner []int32) {
	g.start, g.positions = sparse.Zeroed(g.start, items+2), sparse.Zeroed(g.positions, len(owner))
	for _, j := range owner {
		g.start[j+2]++
	}
	for j := range items {
		g.start[j+2] += g.start[j+1]
	}
	for k, j := range owner {
		g.positions[g.start[j+1]] = int32(k)
		g.start[j+1]++
	}
}

func (g *optionLists) of(item int32) []int32 { return g.positions[g.start[item]:g.start[item+1]] }
