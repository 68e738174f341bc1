package bilinear

import (
	"github.com/neur2sp/neur2sp/internal/solver/domain"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// reduce removes from m the columns that b fixes and the rows that b implies. It
// returns the smaller model, and the column of m that each of its columns is.
func reduce(m *mip.Model, b domain.Box) (*mip.Model, []int) {
	small := &mip.Model{}
	var kept []int
	index := make([]int, len(m.Columns))
	objective := mip.Row{Products: m.Products}
	for j, c := range m.Columns {
		objective.Terms = append(objective.Terms, mip.Term{Col: j, Coef: c.Cost})
		index[j] = -1
		if b.Width(j) > 0 {
			c.Lower, c.Upper, c.Cost = b.Lower[j], b.Upper[j], 0
			index[j] = small.AddColumn(c)
			kept = append(kept, j)
		}
	}
	objective, constant := substitute(objective, index, b)
	small.Offset, small.Products = m.Offset+constant, objective.Products
	for _, t := range objective.Terms {
		small.Columns[t.Col].Cost = t.Coef
	}
	for _, r := range m.Rows {
		if len(r.Products) == 0 && b.Implies(r) {
			continue
		}
		// Propagation has checked a row that has nothing left in it.
		s, constant := substitute(r, index, b)
		if len(s.Terms)+len(s.Products) > 0 {
			s.Lower, s.Upper = r.Lower-constant, r.Upper-constant
			small.Rows = append(small.Rows, s)
		}
	}
	return small, kept
}

// substitute renumbers r's columns by index, and puts in its value for a column numbered -1.
func substitute(r mip.Row, index []int, b domain.Box) (s mip.Row, constant float64) {
	s.Terms = make([]mip.Term, 0, len(r.Terms))
	add := func(j int, coef float64) {
		if index[j] < 0 {
			constant += coef * b.Lower[j]
		} else if coef != 0 {
			s.Terms = append(s.Terms, mip.Term{Col: index[j], Coef: coef})
		}
	}
	for _, t := range r.Terms {
		add(t.Col, t.Coef)
	}
	for _, q := range r.Products {
		switch {
		case index[q.A] < 0:
			add(q.B, q.Coef*b.Lower[q.A])
		case index[q.B] < 0:
			add(q.A, q.Coef*b.Lower[q.B])
		case q.Coef != 0:
			s.Products = append(s.Products, mip.Product{A: index[q.A], B: index[q.B], Coef: q.Coef})
		}
	}
	s.Terms = merged(s.Terms)
	return s, constant
}
