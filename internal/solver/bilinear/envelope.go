package bilinear

import (
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/domain"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// plane is the tangent plane of a product at (a, b) = (p, q). Since
//
//	w − q·a − p·b + p·q = (a − p)(b − q),
//
// it lies under the product wherever the two differences agree in sign.
type plane struct {
	p, q  float64
	under bool
}

// planesPerProduct is the number of rows in a product's envelope.
const planesPerProduct = 4

// envelope is McCormick's: the planes at the corners of the box. Two of a square's
// are the same secant, so a tangent in the middle takes the place of one.
func envelope(b domain.Box, q product) [planesPerProduct]plane {
	al, au, bl, bu := b.Lower[q.a], b.Upper[q.a], b.Lower[q.b], b.Upper[q.b]
	planes := [...]plane{{al, bl, true}, {au, bu, true}, {al, bu, false}, {au, bl, false}}
	if q.a == q.b {
		planes[3] = plane{(al + au) / 2, (al + au) / 2, true}
	}
	for k, e := range planes {
		// With one factor fixed, a plane is exact wherever the other stands.
		if al == au && math.IsInf(e.q, 0) {
			planes[k].q = 0
		}
		if bl == bu && math.IsInf(e.p, 0) {
			planes[k].p = 0
		}
	}
	return planes
}

// row states the plane for a product. At an infinite corner it says nothing.
func (e plane) row(q product) mip.Row {
	r := mip.Row{Lower: math.Inf(-1), Upper: math.Inf(1)}
	side := -e.p * e.q
	switch {
	case math.IsInf(side, 0) || math.IsNaN(side):
		return r
	case e.under:
		r.Lower = side
	default:
		r.Upper = side
	}
	if q.a == q.b {
		r.Terms = []mip.Term{{Col: q.a, Coef: -e.p - e.q}, {Col: q.w, Coef: 1}}
	} else {
		r.Terms = []mip.Term{{Col: q.a, Coef: -e.q}, {Col: q.b, Coef: -e.p}, {Col: q.w, Coef: 1}}
	}
	return r
}

// relaxation is the lifted model on the box b, followed by the products' envelopes in order.
func (l *lifted) relaxation(b domain.Box) *mip.Model {
	m := l.Clone()
	for j := range m.Columns {
		m.Columns[j].Lower, m.Columns[j].Upper = b.Lower[j], b.Upper[j]
	}
	for _, q := range l.products {
		for _, e := range envelope(b, q) {
			m.Rows = append(m.Rows, e.row(q))
		}
	}
	return m
}
