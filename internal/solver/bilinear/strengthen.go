package bilinear

import (
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/domain"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// probes limits the binaries that are tried at 0, since each costs a propagation.
const probes = 32

// strengthen adds rows that the true model implies on b but its envelopes do not.
// It may add products, and then extends b.
func (l *lifted) strengthen(b *domain.Box) {
	l.multiplyEqualities(b)
	l.probeSwitches(*b)
}

// probeSwitches tightens each product w = s·y with a binary s. If s = 0 confines
// y to [low, high], as closing a node stops its flows, then
//
//	(1−s)·low ≤ y − w ≤ (1−s)·high.
func (l *lifted) probeSwitches(b domain.Box) {
	off := map[int]domain.Box{}
	for _, q := range l.products {
		for _, f := range [][2]int{{q.a, q.b}, {q.b, q.a}} {
			s, y := f[0], f[1]
			if s == y || !l.Columns[s].Integer || b.Lower[s] != 0 || b.Upper[s] != 1 {
				continue
			}
			c, ok := off[s]
			if !ok {
				if len(off) == probes {
					continue
				}
				c = b.Clone()
				c.Upper[s] = 0
				// If s cannot be 0, the rows hold whatever c has become.
				l.propagate(c)
				off[s] = c
			}
			add := func(lower, upper, end float64) {
				l.AddRow(lower, upper, mip.Term{Col: y, Coef: 1}, mip.Term{Col: q.w, Coef: -1},
					mip.Term{Col: s, Coef: end})
			}
			if c.Lower[y] > b.Lower[y] {
				add(c.Lower[y], math.Inf(1), c.Lower[y])
			}
			if c.Upper[y] < b.Upper[y] {
				add(math.Inf(-1), c.Upper[y], c.Upper[y])
			}
		}
	}
}

// multiplyEqualities adds the rows Σ a_j·(z_j·y) = c·y, for each equality
// Σ a_j·z_j = c and each column y that already multiplies its columns. The true
// model implies them but the envelopes do not, and they close most of the gap of
// a blending model. One product may be missing, and is then added, to b too.
func (l *lifted) multiplyEqualities(b *domain.Box) {
	own := l.own()
	partners := make([][]int, own)
	for _, q := range l.products {
		partners[q.a] = append(partners[q.a], q.b)
		if q.a != q.b {
			partners[q.b] = append(partners[q.b], q.a)
		}
	}
	shared := make([]int, own)
	unfit := func(t mip.Term) bool { return t.Col >= own || !b.Bounded(t.Col) }
	for _, r := range l.Rows {
		if r.Lower != r.Upper || slices.ContainsFunc(r.Terms, unfit) {
			continue
		}
		var multipliers []int
		for _, t := range r.Terms {
			for _, y := range partners[t.Col] {
				shared[y]++
				if shared[y] == 1 {
					multipliers = append(multipliers, y)
				}
			}
		}
		for _, y := range multipliers {
			if shared[y] >= max(2, len(r.Terms)-1) {
				terms := []mip.Term{{Col: y, Coef: -r.Upper}}
				for _, t := range r.Terms {
					terms = append(terms, mip.Term{Col: l.productColumn(t.Col, y), Coef: t.Coef})
				}
				l.AddRow(0, 0, merged(terms)...)
			}
			shared[y] = 0
		}
	}
	for _, q := range l.products[len(b.Lower)-own:] {
		lower, upper := productRange(*b, q)
		b.Lower, b.Upper = append(b.Lower, lower), append(b.Upper, upper)
		b.Integer = append(b.Integer, false)
	}
}
