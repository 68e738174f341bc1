package bilinear

import (
	"context"
	"errors"

	"github.com/neur2sp/neur2sp/internal/solver/domain"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// relaxer solves the relaxation on one box after another, each from the basis of the last.
type relaxer struct {
	handle   *highs.Handle
	products []product
	// envelopes is the index of the first envelope row.
	envelopes int
	// loaded is the box that the handle holds.
	loaded domain.Box
}

func newRelaxer(h *highs.Handle, l *lifted, b domain.Box) (*relaxer, error) {
	return &relaxer{handle: h, products: l.products, envelopes: len(l.Rows), loaded: b.Clone()}, h.Load(l.relaxation(b))
}

// changes collects new bounds of columns or rows.
type changes struct {
	index        []int
	lower, upper []float64
}

func (c *changes) add(i int, lower, upper float64) {
	c.index, c.lower, c.upper = append(c.index, i), append(c.lower, lower), append(c.upper, upper)
}

func (x *relaxer) solve(ctx context.Context, b domain.Box, o mip.Options) (mip.Result, error) {
	var columns, rows changes
	for j := range b.Lower {
		if b.Lower[j] != x.loaded.Lower[j] || b.Upper[j] != x.loaded.Upper[j] {
			columns.add(j, b.Lower[j], b.Upper[j])
		}
	}
	for k, q := range x.products {
		old := envelope(x.loaded, q)
		for i, e := range envelope(b, q) {
			if e == old[i] {
				continue
			}
			at, r, was := x.envelopes+planesPerProduct*k+i, e.row(q), old[i].row(q)
			rows.add(at, r.Lower, r.Upper)
			for n, t := range r.Terms {
				if t == was.Terms[n] {
					continue
				}
				if err := x.handle.SetCoefficient(at, t.Col, t.Coef); err != nil {
					return mip.Result{}, err
				}
			}
		}
	}
	copy(x.loaded.Lower, b.Lower)
	copy(x.loaded.Upper, b.Upper)
	err := errors.Join(x.handle.SetColumnBounds(columns.index, columns.lower, columns.upper),
		x.handle.SetRowBounds(rows.index, rows.lower, rows.upper))
	if err != nil {
		return mip.Result{}, err
	}
	return x.handle.Solve(ctx, o)
}

// addTangents cuts off z where it puts a square too low, and reports whether it
// did. A tangent holds on every box, so convex terms need no branching.
func (x *relaxer) addTangents(z []float64) (bool, error) {
	var rows []mip.Row
	for _, q := range x.products {
		a := z[q.a]
		if q.a == q.b && a*a-z[q.w] > mip.Tolerance/2*max(1, a*a) {
			rows = append(rows, plane{a, a, true}.row(q))
		}
	}
	return len(rows) > 0, x.handle.AddRows(rows)
}
