package dual

import (
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/problems"
)

// strengthen replaces each capacity row a·y ≤ b + m·x that one binary x switches by
// the convex hull of its two cases (Balas's disjunctive formulation):
//
//	y = y¹ + y⁰,   a·y¹ ≤ (b + m)·x,   a·y⁰ ≤ b·(1 − x),   y¹ ≤ u·x,   y⁰ ≤ u·(1 − x).
//
// At a whole x nothing changes. But a cut no longer promises m units of capacity
// for a fraction of x, which is what makes plain Benders cuts weak in location problems.
//
// Model files store multipliers for the rows that result. They stay valid if this
// changes, but would be of no use, so a change needs a new version of that format.
func (b *block) strengthen(first []problems.Variable) {
	taken := make([]bool, len(b.columns))
	for _, r := range b.rows {
		if r.bounds() {
			taken[r.w[0].col] = true
		}
	}
	// copies maps a column to its y⁰.
	copies, original := map[int32]int32{}, len(b.rows)
	switched := make([]bool, original)
	for i := range original {
		if !b.switchable(&b.rows[i], first, taken) {
			continue
		}
		switched[i] = true
		for _, t := range b.rows[i].w {
			taken[t.col] = true
		}
		b.disjoin(i, copies)
	}
	for i := range original {
		r := &b.rows[i]
		if switched[i] {
			continue
		}
		for _, t := range r.w {
			twin, ok := copies[t.col]
			if ok {
				r.w = append(r.w, term{twin, t.coef})
			}
		}
	}
}

// switchable reports whether r has one certain side, one binary and no other first-stage column,
// and columns of its own from 0 to a certain bound, of which at least two are finite.
func (b *block) switchable(r *row, first []problems.Variable, taken []bool) bool {
	if len(r.t) != 1 || r.lower.scale != 0 || r.upper.scale != 0 || finite(r.lower.value) == finite(r.upper.value) {
		return false
	}
	x := first[r.t[0].col]
	if !x.Integer || x.Lower != 0 || x.Upper != 1 {
		return false
	}
	bounded := 0
	for _, t := range r.w {
		c := b.columns[t.col]
		if taken[t.col] || c.lower != (number{}) || c.upper.scale != 0 {
			return false
		}
		if finite(c.upper.value) {
			bounded++
		}
	}
	return bounded >= 2
}

// disjoin turns row i into the case x = 1, and appends the case x = 0 unless that allows only y = 0.
func (b *block) disjoin(i int, copies map[int32]int32) {
	on := b.rows[i]
	x, side, sign := on.t[0].col, on.upper.value, 1.0
	if finite(on.lower.value) {
		side, sign = on.lower.value, -1
	}
	mayRelieve := func(t term) bool { return t.coef.scale != 0 || sign*t.coef.value <= 0 }
	closed := side == 0 && !slices.ContainsFunc(on.w, mayRelieve)
	none, one := number{value: math.Inf(-1)}, number{value: 1}
	off := row{lower: on.lower, upper: on.upper, t: []term{{x, number{value: side}}}}
	for _, t := range on.w {
		upper, twin := b.columns[t.col].upper, int32(len(b.columns))
		if finite(upper.value) {
			whenOn := row{lower: none, w: []term{{t.col, one}}, t: []term{{x, number{value: -upper.value}}}}
			b.rows = append(b.rows, whenOn)
		}
		if closed {
			continue
		}
		b.columns = append(b.columns, b.columns[t.col])
		copies[t.col] = twin
		off.w = append(off.w, term{twin, t.coef})
		if finite(upper.value) {
			whenOff := row{lower: none, upper: upper, w: []term{{twin, one}}, t: []term{{x, upper}}}
			b.rows = append(b.rows, whenOff)
		}
	}
	if !closed {
		b.rows = append(b.rows, off)
	}
	on.t = slices.Clone(on.t)
	on.t[0].coef.value -= side
	on.lower.value -= side
	on.upper.value -= side
	b.rows[i] = on
}
