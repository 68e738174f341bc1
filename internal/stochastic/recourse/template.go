package recourse

import (
	"fmt"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/bigm"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/problems"
)

// number is value + scale·ξ[parameter]. It is certain when scale is 0.
type number struct {
	value, scale float64
	parameter    int32
}

func (n number) times(factor float64) number {
	return number{n.value * factor, n.scale * factor, n.parameter}
}

// monomial is a coefficient times column a and, unless b is -1, column b.
// Columns are numbered across both stages.
type monomial struct {
	coef number
	a, b int32
}

// templateRow is a second-stage row, or the objective.
type templateRow struct {
	lower, upper number
	monomials    []monomial
	// single is the row's one second-stage term if it has no other, no product
	// and nothing random, so that a decision turns it into a bound. Otherwise it is -1.
	single int
}

// template is a second stage in which each number says how a scenario sets it.
type template struct {
	first        int
	lower, upper []number
	integer      []bool
	constant     number
	// rows ends with the objective.
	rows []templateRow
	// monomials counts those of all rows.
	monomials int
	// continuous says that no column is integer and no product has two second-stage columns.
	continuous bool
	// bigM says that some second-stage integer has a big-M.
	bigM bool
}

func newTemplate(p *problems.Problem) (*template, error) {
	second := p.Second
	n := len(second.Variables)
	t := &template{
		first: len(p.First.Variables), constant: number{value: second.Constant}, continuous: true,
		lower: make([]number, n), upper: make([]number, n), integer: make([]bool, n),
		rows: make([]templateRow, 0, len(second.Constraints)+1), monomials: n + len(second.Products),
	}
	objective := problems.Constraint{Terms: make([]problems.Term, n), Products: second.Products}
	for j, v := range second.Variables {
		t.lower[j].value, t.upper[j].value, t.integer[j] = v.Lower, v.Upper, v.Integer
		t.continuous = t.continuous && !v.Integer
		objective.Terms[j] = problems.Term{Col: t.first + j, Coef: v.Cost}
	}
	for _, c := range second.Constraints {
		t.monomials += len(c.Terms) + len(c.Products)
	}
	all := make([]monomial, 0, t.monomials)
	for _, c := range second.Constraints {
		all = t.addRow(all, c)
	}
	t.addRow(all, objective)
	if err := t.setRandom(p); err != nil {
		return nil, err
	}
	columns := slices.Concat(make([]mip.Column, t.first), second.Variables)
	t.bigM = bigm.Has(&mip.Model{Columns: columns, Rows: second.Constraints})
	for i := range second.Constraints {
		t.rows[i].single = t.singleTerm(t.rows[i])
	}
	return t, nil
}

// addRow appends a row whose monomials, terms first, go at the end of all.
func (t *template) addRow(all []monomial, c problems.Constraint) []monomial {
	from := len(all)
	for _, term := range c.Terms {
		all = append(all, monomial{number{value: term.Coef}, int32(term.Col), -1})
	}
	for _, q := range c.Products {
		all = append(all, monomial{number{value: q.Coef}, int32(q.A), int32(q.B)})
		t.continuous = t.continuous && min(q.A, q.B) < t.first
	}
	r := templateRow{lower: number{value: c.Lower}, upper: number{value: c.Upper}, monomials: all[from:], single: -1}
	t.rows = append(t.rows, r)
	return all
}

func (t *template) setRandom(p *problems.Problem) error {
	// Entries usually come in the order of a row's terms, so each search starts where the last ended.
	next := make([]int, len(t.rows))
	objective := t.rows[len(t.rows)-1].monomials
	for i, parameter := range p.Random {
		for _, e := range parameter.Entries {
			var at *number
			switch e.Target {
			case problems.RowLower:
				at = &t.rows[e.Row].lower
			case problems.RowUpper:
				at = &t.rows[e.Row].upper
			case problems.ColumnLower:
				at = &t.lower[e.Col-t.first]
			case problems.ColumnUpper:
				at = &t.upper[e.Col-t.first]
			case problems.Constant:
				at = &t.constant
			case problems.Cost:
				at = &objective[e.Col-t.first].coef
			case problems.CostProduct:
				at = &objective[len(t.lower)+e.Col].coef
			case problems.RowProduct:
				at = &t.rows[e.Row].monomials[len(p.Second.Constraints[e.Row].Terms)+e.Col].coef
			case problems.Coefficient:
				terms := p.Second.Constraints[e.Row].Terms
				for k := range terms {
					k = (k + next[e.Row]) % len(terms)
					if terms[k].Col == e.Col {
						at, next[e.Row] = &t.rows[e.Row].monomials[k].coef, k+1
						break
					}
				}
			}
			if at == nil {
				return fmt.Errorf("parameter %q sets a number that the second stage lacks", parameter.Name)
			}
			*at = number{e.Shift, e.Scale, int32(i)}
		}
	}
	return nil
}

func (t *template) singleTerm(r templateRow) int {
	single := -1
	for k, m := range r.monomials {
		if int(m.a) >= t.first {
			if single >= 0 {
				return -1
			}
			single = k
		}
	}
	if single < 0 || slices.ContainsFunc(r.monomials, func(m monomial) bool { return m.b >= 0 || m.coef.scale != 0 }) {
		return -1
	}
	m := r.monomials[single]
	j := int(m.a) - t.first
	random := r.lower.scale != 0 || r.upper.scale != 0 || t.lower[j].scale != 0 || t.upper[j].scale != 0
	if m.coef.value == 0 || random {
		return -1
	}
	return single
}
