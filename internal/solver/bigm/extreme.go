package bigm

import (
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// A continuous column's coefficient of penaltyRatio times the smallest in its row is
// a penalty, and is first tried at cappedRatio times.
const penaltyRatio, cappedRatio = 1e7, 1e6

// noLimit is the size from which a bound is taken to mean that there is none.
const noLimit = 1e9

// dropLimits removes each huge bound that its column's cost does not push towards.
// Beside one of 1e13 HiGHS's MIP search can stall. It returns m itself if there is none.
func dropLimits(m *mip.Model) *mip.Model {
	dropped := m
	for j, c := range m.Columns {
		if c.Upper >= noLimit && c.Cost >= 0 && c.Lower < noLimit {
			c.Upper = math.Inf(1)
		}
		if c.Lower <= -noLimit && c.Cost <= 0 && c.Upper > -noLimit {
			c.Lower = math.Inf(-1)
		}
		if c == m.Columns[j] {
			continue
		}
		if dropped == m {
			dropped = m.Clone()
		}
		dropped.Columns[j] = c
	}
	return dropped
}

// capPenalties relaxes the rows that hold a huge penalty, as CVaR's rows of costs do,
// since HiGHS loses the small terms beside it. A solution that pays no penalty solves
// m too. It returns m itself if there is none.
func capPenalties(m *mip.Model) *mip.Model {
	capped := m
	for i, r := range m.Rows {
		smallest := threshold(r) / ratio
		isPenalty := func(t mip.Term) bool {
			c := m.Columns[t.Col]
			tightens := t.Coef > 0 && math.IsInf(r.Lower, -1) || t.Coef < 0 && math.IsInf(r.Upper, 1)
			return math.Abs(t.Coef) >= penaltyRatio*smallest && tightens && !c.Integer && c.Lower == 0
		}
		if !slices.ContainsFunc(r.Terms, isPenalty) {
			continue
		}
		if capped == m {
			capped = m.Clone()
		}
		terms := slices.Clone(r.Terms)
		for k, t := range terms {
			if isPenalty(t) {
				terms[k].Coef = math.Copysign(cappedRatio*smallest, t.Coef)
			}
		}
		capped.Rows[i].Terms = terms
	}
	return capped
}
