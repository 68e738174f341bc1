package bigm

import (
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/domain"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

const (
	// ratio is how many times the smallest coefficient of its row an integer column's
	// must be to count as a big-M. From there an integer's tolerance moves the row by 1%.
	ratio = 1e4
	// rounds limits the alternation of primal and dual bounds.
	rounds = 3
)

// threshold is the size from which a coefficient of r's integers is a big-M.
func threshold(r mip.Row) float64 {
	smallest := math.Inf(1)
	for _, t := range r.Terms {
		if t.Coef != 0 {
			smallest = min(smallest, math.Abs(t.Coef))
		}
	}
	for _, q := range r.Products {
		if q.Coef != 0 {
			smallest = min(smallest, math.Abs(q.Coef))
		}
	}
	return ratio * smallest
}

// excess is how many times r's largest coefficient of an integer exceeds the threshold.
func excess(m *mip.Model, r mip.Row) float64 {
	largest := 0.0
	for _, t := range r.Terms {
		if m.Columns[t.Col].Integer {
			largest = max(largest, math.Abs(t.Coef))
		}
	}
	if largest == 0 {
		return 0
	}
	return largest / threshold(r)
}

// bigRows lists the rows with a coefficient of at least so many times a big-M's.
func bigRows(m *mip.Model, times float64) []int {
	var rows []int
	for i, r := range m.Rows {
		if excess(m, r) >= times {
			rows = append(rows, i)
		}
	}
	return rows
}

// Has reports whether m has a big-M.
func Has(m *mip.Model) bool { return len(bigRows(m, 1)) > 0 }

// Tighten returns m with each big-M as small as the bounds that m implies allow,
// or m itself if it has none. Columns and rows keep their places. Every solution
// of the result solves m, and the two have the same optimum.
func Tighten(m *mip.Model) *mip.Model {
	rows := bigRows(m, 1)
	if len(rows) == 0 {
		return m
	}
	return tightenOn(m, rows, impliedBox(m, domain.Of(m.Columns)))
}

// TightenWithinBounds is [Tighten] by the columns' own bounds alone. It keeps every
// solution, and so suits a model whose costs and sides will change.
func TightenWithinBounds(m *mip.Model) *mip.Model {
	return tightenOn(m, bigRows(m, 1), domain.Of(m.Columns))
}

// impliedBox narrows b, which holds an optimum of m, to a box that still does.
func impliedBox(m *mip.Model, b domain.Box) domain.Box {
	b.Propagate(m.Rows)
	for range rounds {
		if !narrowByCosts(m, b) {
			break
		}
		b.Propagate(m.Rows)
	}
	return b
}

// narrowByCosts is dual bound strengthening (Achterberg and others, "Presolve
// reductions in mixed integer programming", 2020). A column with a cost of at least 0
// need not rise beyond the value at which it alone meets every row that it helps,
// as a shipment need not exceed the demand. The same holds downwards.
func narrowByCosts(m *mip.Model, b domain.Box) (changed bool) {
	// enoughUp and enoughDown are those values, and start at the opposite bounds.
	enoughUp, enoughDown := slices.Clone(b.Lower), slices.Clone(b.Upper)
	exempt := func(products []mip.Product) {
		for _, q := range products {
			enoughUp[q.A], enoughUp[q.B] = math.Inf(1), math.Inf(1)
			enoughDown[q.A], enoughDown[q.B] = math.Inf(-1), math.Inf(-1)
		}
	}
	exempt(m.Products)
	for _, r := range m.Rows {
		exempt(r.Products)
		least, most := b.Activity(r)
		for _, t := range r.Terms {
			lower, upper := b.Sufficient(r, t, least, most)
			enoughUp[t.Col] = max(enoughUp[t.Col], lower)
			enoughDown[t.Col] = min(enoughDown[t.Col], upper)
		}
	}
	for j, c := range m.Columns {
		up, down := enoughUp[j], enoughDown[j]
		if c.Integer {
			up, down = math.Ceil(up), math.Floor(down)
		}
		if c.Cost >= 0 && !math.IsInf(up, 0) {
			changed = b.Narrow(j, math.Inf(-1), up) || changed
		}
		if c.Cost <= 0 && !math.IsInf(down, 0) {
			changed = b.Narrow(j, down, math.Inf(1)) || changed
		}
	}
	return changed
}

// tightenOn tightens the listed rows of m for the points of the box b.
func tightenOn(m *mip.Model, rows []int, b domain.Box) *mip.Model {
	tight := m.Clone()
	for _, i := range rows {
		tight.Rows[i] = oneSided(withoutFixed(m, m.Rows[i]), func(r mip.Row) mip.Row { return tightenRow(m, r, b) })
	}
	return tight
}

// withoutFixed moves r's fixed integer columns to its sides. An LP solver would let
// them stray by its tolerance.
func withoutFixed(m *mip.Model, r mip.Row) mip.Row {
	fixed := 0.0
	r.Terms = slices.DeleteFunc(slices.Clone(r.Terms), func(t mip.Term) bool {
		c := m.Columns[t.Col]
		lower, upper := mip.WholeBounds(c.Lower, c.Upper)
		if !c.Integer || lower != upper {
			return false
		}
		fixed += t.Coef * lower
		return true
	})
	r.Lower -= fixed
	r.Upper -= fixed
	return r
}

// oneSided applies f to r, written with an upper side alone. A row with two sides stays as it is.
func oneSided(r mip.Row, f func(mip.Row) mip.Row) mip.Row {
	switch {
	case math.IsInf(r.Lower, -1):
		return f(r)
	case math.IsInf(r.Upper, 1):
		return negated(f(negated(r)))
	default:
		return r
	}
}

func negated(r mip.Row) mip.Row {
	r.Lower, r.Upper = -r.Upper, -r.Lower
	r.Terms, r.Products = slices.Clone(r.Terms), slices.Clone(r.Products)
	for k := range r.Terms {
		r.Terms[k].Coef *= -1
	}
	for k := range r.Products {
		r.Products[k].Coef *= -1
	}
	return r
}

// switched is a row  rest + Σ a_k z_k ≤ upper  whose a_k are big-Ms, seen from the
// bounds of the z_k at which it is tightest:  rest + Σ a_k (z_k − at_k) ≤ side.
type switched struct {
	rest     mip.Row
	switches []mip.Term
	at       []float64
	side     float64
}

func split(m *mip.Model, r mip.Row) switched {
	s := switched{rest: mip.Row{Name: r.Name, Lower: r.Lower, Products: r.Products}}
	big, tightest := threshold(r), 0.0
	for _, t := range r.Terms {
		c := m.Columns[t.Col]
		at, upper := mip.WholeBounds(c.Lower, c.Upper)
		if t.Coef > 0 {
			at = upper
		}
		if !c.Integer || math.Abs(t.Coef) < big || math.IsInf(at, 0) {
			s.rest.Terms = append(s.rest.Terms, t)
			continue
		}
		s.switches, s.at = append(s.switches, t), append(s.at, at)
		tightest += t.Coef * at
	}
	s.side = r.Upper - tightest
	return s
}

// capped is the row with no a_k larger than most.
func (s switched) capped(most float64) mip.Row {
	r := s.rest
	r.Terms, r.Upper = slices.Clone(r.Terms), s.side
	for k, t := range s.switches {
		t.Coef = math.Copysign(min(math.Abs(t.Coef), most), t.Coef)
		r.Terms = append(r.Terms, t)
		r.Upper += t.Coef * s.at[k]
	}
	return r
}

// tightenRow tightens a row with an upper side alone. One step of a switch need
// free no more than the rest of the row can exceed the side by.
func tightenRow(m *mip.Model, r mip.Row, b domain.Box) mip.Row {
	s := split(m, r)
	_, most := b.Activity(s.rest)
	needed := most.Value() - s.side
	if math.IsInf(needed, 1) || math.IsNaN(needed) {
		return r
	}
	return s.capped(max(1, math.Ceil(needed)))
}

// Fix returns m as an LP, with its integer columns fixed as in the rounded point z.
func Fix(m *mip.Model, z []float64) *mip.Model {
	fixed := m.Clone()
	for j, c := range m.Columns {
		if c.Integer {
			fixed.Columns[j].Lower, fixed.Columns[j].Upper = z[j], z[j]
		}
	}
	for _, i := range bigRows(m, 1) {
		fixed.Rows[i] = withoutFixed(fixed, m.Rows[i])
	}
	for j := range fixed.Columns {
		fixed.Columns[j].Integer = false
	}
	return fixed
}
