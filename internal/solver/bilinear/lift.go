package bilinear

import (
	"math"
	"slices"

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

// box holds bounds on the columns of a lifted model.
type box struct{ lower, upper []float64 }

func (b box) clone() box { return box{slices.Clone(b.lower), slices.Clone(b.upper)} }

func (b box) width(j int) float64 { return b.upper[j] - b.lower[j] }

func (b box) bounded(j int) bool { return !math.IsInf(b.width(j), 0) }

func (b box) clamp(j int, v float64) float64 { return min(max(v, b.lower[j]), b.upper[j]) }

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
		if n := len(out) - 1; n >= 0 && out[n].Col == t.Col {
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

// box is the columns' own bounds, rounded inwards for an integer column.
func (l *lifted) box() box {
	b := box{make([]float64, len(l.Columns)), make([]float64, len(l.Columns))}
	for j, c := range l.Columns {
		b.lower[j], b.upper[j] = l.rounded(j, c.Lower, c.Upper)
	}
	return b
}

func (l *lifted) rounded(j int, lower, upper float64) (float64, float64) {
	if l.Columns[j].Integer {
		return mip.WholeBounds(lower, upper)
	}
	return lower, upper
}
