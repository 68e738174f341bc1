package bigm

import (
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/domain"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// unsafeRatio is how many times the flows a big-M may be before HiGHS loses the
// optimum, in a way that no check of its answer would show.
const unsafeRatio = 1 / mip.Tolerance

// relaxUnsafe returns a relaxation of the node m that HiGHS can be trusted with, and
// the rows that it weakened. They are enforced by branching, as indicator constraints are.
func (s *search) relaxUnsafe(m *mip.Model) (*mip.Model, []int) {
	candidates := bigRows(m, unsafeRatio*s.flow/ratio)
	if len(candidates) == 0 {
		return m, nil
	}
	b := domain.Of(m.Columns)
	for j := range s.box.Lower {
		b.Narrow(j, s.box.Lower[j], s.box.Upper[j])
	}
	safe := m.Clone()
	var relaxed []int
	for _, i := range candidates {
		limit := unsafeRatio * s.flow * threshold(m.Rows[i]) / ratio
		var sides []switched
		unsafe := false
		for _, r := range [...]mip.Row{m.Rows[i], negated(m.Rows[i])} {
			if !math.IsInf(r.Upper, 1) {
				r.Lower = math.Inf(-1)
				side := split(m, r)
				sides = append(sides, side)
				// A side as large as the big-M means flows as large.
				unsafe = unsafe || len(side.switches) > 0 && math.Abs(side.side) < limit
			}
		}
		if !unsafe {
			continue
		}
		relaxed = append(relaxed, i)
		safe.Rows[i] = mip.Row{Lower: math.Inf(-1), Upper: math.Inf(1)}
		for _, side := range sides {
			r, ok := side.project(b, limit)
			if ok {
				safe.Rows = append(safe.Rows, r)
			}
		}
	}
	return safe, relaxed
}

// project relaxes the row until no big-M of limit or more is needed: each term with
// so wide a range is held at its least. It reports false if nothing is left.
func (s switched) project(b domain.Box, limit float64) (mip.Row, bool) {
	terms := s.rest.Terms
	s.rest.Terms = nil
	for _, t := range terms {
		least, most := b.TermRange(t)
		if most < limit {
			s.rest.Terms = append(s.rest.Terms, t)
		} else {
			s.side -= least
		}
	}
	_, most := b.Activity(s.rest)
	needed := most.Value() - s.side
	return s.capped(max(1, math.Ceil(needed))), needed > 0 && needed < limit
}

// brokenSwitch picks a switch of the relaxed row that z breaks most, with the value
// at which that row binds. Without a z any relaxed row will do.
func brokenSwitch(m *mip.Model, relaxed []int, z []float64) (column int, at float64) {
	column, most := -1, math.Inf(-1)
	if z != nil {
		z = m.Rounded(z)
	}
	for _, i := range relaxed {
		miss := 0.0
		if z != nil {
			miss = m.Miss(m.Rows[i], z)
		}
		for _, r := range [...]mip.Row{m.Rows[i], negated(m.Rows[i])} {
			side := split(m, r)
			if miss > most && len(side.switches) > 0 && !math.IsInf(r.Upper, 1) {
				column, at, most = side.switches[0].Col, side.at[0], miss
			}
		}
	}
	return column, at
}
