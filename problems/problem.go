package problems

import "slices"

// Sense says whether the objective is minimised or maximised.
type Sense string

// The two senses.
const (
	Minimize Sense = "min"
	Maximize Sense = "max"
)

// Sign is 1 for a minimisation and -1 for a maximisation. It converts an
// objective between the problem's own sense and its minimised form.
func (s Sense) Sign() float64 {
	if s == Maximize {
		return -1
	}
	return 1
}

// Problem is a two-stage stochastic program.
type Problem struct {
	Name string `json:"name"`
	// Note is shown wherever the problem is named, for a caveat about its data.
	Note  string `json:"note,omitempty"`
	Sense Sense  `json:"sense"`
	// First is linear, and its constraints use its own columns only.
	First Stage `json:"first"`
	// Second is the template that a scenario fills in. Its constraints and
	// products may use the columns of both stages.
	Second       Stage        `json:"second"`
	Random       []Parameter  `json:"random"`
	Distribution Distribution `json:"distribution"`
	// LabelGap, if set, is the relative gap to which the paper's protocol solves
	// this problem's training labels, in place of 1%.
	LabelGap float64 `json:"label_gap,omitempty"`
	// Origin belongs to the program that wrote the problem, and is never interpreted.
	// Model files keep it, and `neur2sp inspect --json` gives it back.
	Origin string `json:"origin,omitempty"`
}

// Stage holds the columns and rows of one stage. Its objective is
// Constant + Σ Cost·column + Σ Products.
type Stage struct {
	Variables   []Variable   `json:"variables"`
	Constraints []Constraint `json:"constraints,omitempty"`
	Products    []Product    `json:"products,omitempty"`
	Constant    float64      `json:"constant,omitempty"`
}

// Variable is a column. A missing bound is math.Inf.
type Variable struct {
	Name    string  `json:"name"`
	Lower   float64 `json:"lower"`
	Upper   float64 `json:"upper"`
	Cost    float64 `json:"cost,omitempty"`
	Integer bool    `json:"integer,omitempty"`
}

// Type is "binary", "integer" or "continuous".
func (v Variable) Type() string {
	switch {
	case !v.Integer:
		return "continuous"
	case v.Lower >= 0 && v.Upper <= 1:
		return "binary"
	default:
		return "integer"
	}
}

// Constraint is the row Lower ≤ Σ Terms + Σ Products ≤ Upper. A missing side is
// math.Inf. A column stands at most once in Terms.
type Constraint struct {
	Name     string    `json:"name"`
	Lower    float64   `json:"lower"`
	Upper    float64   `json:"upper"`
	Terms    []Term    `json:"terms,omitempty"`
	Products []Product `json:"products,omitempty"`
}

// Term is Coef times the column Col.
type Term struct {
	Col  int     `json:"col"`
	Coef float64 `json:"coef"`
}

// Product is the bilinear term Coef times column A times column B.
type Product struct {
	A    int     `json:"a"`
	B    int     `json:"b"`
	Coef float64 `json:"coef"`
}

// Parameter is one random number of a scenario.
type Parameter struct {
	// Name heads the parameter's column in a scenario table.
	Name    string  `json:"name"`
	Entries []Entry `json:"entries"`
}

// Target is the kind of second-stage number that an [Entry] sets.
type Target string

// The targets, with the fields of [Entry] that each one reads.
const (
	RowLower    Target = "row_lower"    // Row
	RowUpper    Target = "row_upper"    // Row
	Coefficient Target = "coefficient"  // Row, Col; the term must be in the row, if only with 0
	Cost        Target = "cost"         // Col, of the second stage
	ColumnLower Target = "lower"        // Col, of the second stage
	ColumnUpper Target = "upper"        // Col, of the second stage
	RowProduct  Target = "row_product"  // Row; Col indexes that row's Products
	CostProduct Target = "cost_product" // Col indexes the second stage's Products
	Constant    Target = "constant"     // the second stage's Constant
)

// Entry sets one number of the second stage to Shift + Scale·ξ, in place of the
// template's. No two entries set the same number.
type Entry struct {
	Target Target `json:"target"`
	// Row indexes the second stage's Constraints.
	Row   int     `json:"row,omitempty"`
	Col   int     `json:"col,omitempty"`
	Scale float64 `json:"scale"`
	Shift float64 `json:"shift,omitempty"`
}

// Value is the number that the entry takes when its parameter is xi.
func (e Entry) Value(xi float64) float64 { return e.Shift + e.Scale*xi }

// FirstStageCost is the first stage's objective at the decision x.
func (p *Problem) FirstStageCost(x []float64) float64 {
	cost := p.First.Constant
	for j, v := range p.First.Variables {
		cost += v.Cost * x[j]
	}
	return cost
}

// Realize returns a copy of the second stage with the scenario xi filled in.
func (p *Problem) Realize(xi []float64) Stage {
	s := p.Second.clone()
	for i, parameter := range p.Random {
		for _, e := range parameter.Entries {
			*s.locate(e, len(p.First.Variables)) = e.Value(xi[i])
		}
	}
	return s
}

// Minimized returns p if it minimises, and otherwise a copy that minimises the
// negated objective.
func (p *Problem) Minimized() *Problem {
	if p.Sense != Maximize {
		return p
	}
	q := *p
	q.Sense = Minimize
	q.First, q.Second = p.First.negated(), p.Second.negated()
	q.Random = slices.Clone(p.Random)
	for i := range q.Random {
		entries := slices.Clone(q.Random[i].Entries)
		for k, e := range entries {
			if e.Target == Cost || e.Target == CostProduct || e.Target == Constant {
				entries[k].Scale, entries[k].Shift = -e.Scale, -e.Shift
			}
		}
		q.Random[i].Entries = entries
	}
	return &q
}

func (s Stage) clone() Stage {
	s.Variables = slices.Clone(s.Variables)
	s.Products = slices.Clone(s.Products)
	s.Constraints = slices.Clone(s.Constraints)
	for i := range s.Constraints {
		c := &s.Constraints[i]
		c.Terms, c.Products = slices.Clone(c.Terms), slices.Clone(c.Products)
	}
	return s
}

func (s Stage) negated() Stage {
	s = s.clone()
	s.Constant = -s.Constant
	for j := range s.Variables {
		s.Variables[j].Cost *= -1
	}
	for k := range s.Products {
		s.Products[k].Coef *= -1
	}
	return s
}

// locate finds the number that e sets in a second stage whose columns start at
// first. It returns nil when there is no such number.
func (s *Stage) locate(e Entry, first int) *float64 {
	row, col := at(s.Constraints, e.Row), at(s.Variables, e.Col-first)
	switch {
	case e.Target == Constant:
		return &s.Constant
	case e.Target == RowLower && row != nil:
		return &row.Lower
	case e.Target == RowUpper && row != nil:
		return &row.Upper
	case e.Target == Cost && col != nil:
		return &col.Cost
	case e.Target == ColumnLower && col != nil:
		return &col.Lower
	case e.Target == ColumnUpper && col != nil:
		return &col.Upper
	case e.Target == CostProduct && at(s.Products, e.Col) != nil:
		return &s.Products[e.Col].Coef
	case e.Target == RowProduct && row != nil && at(row.Products, e.Col) != nil:
		return &row.Products[e.Col].Coef
	case e.Target == Coefficient && row != nil:
		k := slices.IndexFunc(row.Terms, func(t Term) bool { return t.Col == e.Col })
		if k >= 0 {
			return &row.Terms[k].Coef
		}
	}
	return nil
}

func at[T any](items []T, i int) *T {
	if i < 0 || i >= len(items) {
		return nil
	}
	return &items[i]
}
