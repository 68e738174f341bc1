package bilinear

import (
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/domain"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// product says that column w stands for column a times column b, with a ≤ b.
type product struct{ a, b, w int }

// lifted is a model made linear by a column for each distinct product. Those
// columns follow the model's own.
type lifted struct {
	*mip.Model
	products []product
	column   map[[2]int]int
}

func lift(m *mip.Model) *lifted {
	l := &lifted{Model: m.Clone(), column: map[[2]int]int{}}
	l.Products = nil
	for _, q := range m.Products {
		w := l.productColumn(q.A, q.B)
		l.Columns[w].Cost += q.Coef
	}
	for i, r := range m.Rows {
		if len(r.Products) == 0 {
			continue
		}
		terms := append(make([]mip.Term, 0, len(r.Terms)+len(r.Products)), r.Terms...)
		for _, q := range r.Products {
			terms = append(terms, mip.Term{Col: l.productColumn(q.A, q.B), Coef: q.Coef})
		}
		l.Rows[i].Terms, l.Rows[i].Products = merged(terms), nil
	}
	return l
}

// merged adds up, in place, the terms that share a column.
func merged(terms []mip.Term) []mip.Term {
	slices.SortStableFunc(terms, func(s, t mip.Term) int { return s.Col - t.Col })
	out := terms[:0]
	for _, t := range terms {
		n := len(out) - 1
		if n >= 0 && out[n].Col == t.Col {
			out[n].Coef += t.Coef
		} else {
			out = append(out, t)
		}
	}
	return out
}

func pair(a, b int) [2]int { return [2]int{min(a, b), max(a, b)} }

func (l *lifted) productColumn(a, b int) int {
	key := pair(a, b)
	w, ok := l.column[key]
	if !ok {
		w = l.AddColumn(mip.Column{Lower: math.Inf(-1), Upper: math.Inf(1)})
		l.column[key] = w
		l.products = append(l.products, product{key[0], key[1], w})
	}
	return w
}

// own is the number of columns that are not products.
func (l *lifted) own() int { return len(l.Columns) - len(l.products) }

// productRange is the range of q's factors' product over b.
func productRange(b domain.Box, q product) (least, most float64) {
	return b.ProductRange(mip.Product{A: q.a, B: q.b, Coef: 1})
}
