package dual

import (
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/domain"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// freeBounds holds, for one scenario at a time, bounds on a block's free columns that hold for every decision.
type freeBounds struct {
	stage        *Stage
	block        *block
	lower, upper []limit
	// futile says that the rows have been seen to imply no bound that was missing.
	futile bool
}

func newFreeBounds(s *Stage, b *block) *freeBounds {
	return &freeBounds{stage: s, block: b, lower: make([]limit, len(b.columns)), upper: make([]limit, len(b.columns))}
}

// fill takes the bounds that are tightest in the middle of the first stage. Where a
// column has none, a dual from another scenario needs one that the rows imply.
func (f *freeBounds) fill(xi []float64) {
	b, core := f.block, f.stage.core
	for _, j := range b.free[0] {
		f.lower[j], f.upper[j] = b.limit(j, true, core, xi, core), b.limit(j, false, core, xi, core)
	}
	missing := func(j int32) bool { return !finite(f.lower[j].value) || !finite(f.upper[j].value) }
	if f.futile || !slices.ContainsFunc(b.free[0], missing) {
		return
	}
	box := f.propagate(xi)
	f.futile = true
	supply := func(l *limit, implied float64) {
		if !finite(l.value) && finite(implied) {
			l.value, f.futile = implied, false
		}
	}
	for _, j := range b.free[0] {
		supply(&f.lower[j], box.Lower[j])
		supply(&f.upper[j], box.Upper[j])
	}
}

// propagate bounds the block's columns, which the first stage's follow in the box.
func (f *freeBounds) propagate(xi []float64) domain.Box {
	b := f.block
	var columns []mip.Column
	for _, c := range b.columns {
		columns = append(columns, mip.Column{Lower: c.lower.at(xi), Upper: c.upper.at(xi)})
	}
	rows := make([]mip.Row, len(b.rows))
	for i, r := range b.rows {
		rows[i] = mip.Row{Lower: r.lower.at(xi), Upper: r.upper.at(xi)}
		add := func(terms []term, from int) {
			for _, t := range terms {
				coef := t.coef.at(xi)
				if coef != 0 {
					rows[i].Terms = append(rows[i].Terms, mip.Term{Col: from + int(t.col), Coef: coef})
				}
			}
		}
		add(r.w, 0)
		add(r.t, len(b.columns))
	}
	box := domain.Of(append(columns, f.stage.problem.First.Variables...))
	box.Propagate(rows)
	return box
}
