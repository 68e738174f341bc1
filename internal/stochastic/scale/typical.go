package scale

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/problems"
)

// draws is the size of the sample from which a parameter's typical value is taken.
const draws = 9

// typical is both stages as one model, with each random number at a typical value.
type typical struct {
	mip.Model
	// randomSide marks the rows, and randomBound the columns, that scenarios move.
	randomSide, randomBound []bool
}

func newTypical(p *problems.Problem) *typical {
	t := &typical{Model: mip.Model{
		Columns:  slices.Concat(p.First.Variables, p.Second.Variables),
		Rows:     slices.Concat(p.First.Constraints, p.Second.Constraints),
		Products: slices.Clone(p.Second.Products),
	}}
	t.randomSide, t.randomBound = make([]bool, len(t.Rows)), make([]bool, len(t.Columns))
	// Unlike Problem.Realize, this copies only the rows whose coefficients change.
	copied := make([]bool, len(t.Rows))
	for k, xi := range typicalScenario(p) {
		for _, e := range p.Random[k].Entries {
			i := len(p.First.Constraints) + e.Row
			if (e.Target == problems.Coefficient || e.Target == problems.RowProduct) && !copied[i] {
				r := &t.Rows[i]
				r.Terms, r.Products, copied[i] = slices.Clone(r.Terms), slices.Clone(r.Products), true
			}
			t.set(e, i, e.Value(xi))
		}
	}
	return t
}

// set gives the value v to the number of the entry e, whose row is i.
func (t *typical) set(e problems.Entry, i int, v float64) {
	switch e.Target {
	case problems.RowLower:
		t.Rows[i].Lower, t.randomSide[i] = v, true
	case problems.RowUpper:
		t.Rows[i].Upper, t.randomSide[i] = v, true
	case problems.ColumnLower:
		t.Columns[e.Col].Lower, t.randomBound[e.Col] = v, true
	case problems.ColumnUpper:
		t.Columns[e.Col].Upper, t.randomBound[e.Col] = v, true
	case problems.Cost:
		t.Columns[e.Col].Cost = v
	case problems.CostProduct:
		t.Products[e.Col].Coef = v
	case problems.RowProduct:
		t.Rows[i].Products[e.Col].Coef = v
	case problems.Coefficient:
		terms := t.Rows[i].Terms
		k := slices.IndexFunc(terms, func(term mip.Term) bool { return term.Col == e.Col })
		if k >= 0 {
			terms[k].Coef = v
		}
	}
}

// allProducts lists the products of the objective and of the rows.
func (t *typical) allProducts() []mip.Product {
	products := slices.Clone(t.Products)
	for i := range t.Rows {
		products = append(products, t.Rows[i].Products...)
	}
	return products
}

// typicalScenario gives each parameter its value of median size, zero aside, in a
// fixed sample. A mean would follow the one outcome in which 1e9 means "no limit".
func typicalScenario(p *problems.Problem) []float64 {
	sample := p.Sample(rand.New(rand.NewPCG(0, 0)), draws)
	xi := make([]float64, len(p.Random))
	values := make([]float64, 0, draws)
	for i := range xi {
		values = values[:0]
		for _, scenario := range sample.Values {
			if scenario[i] != 0 {
				values = append(values, scenario[i])
			}
		}
		if len(values) > 0 {
			slices.SortFunc(values, func(a, b float64) int { return cmp.Compare(math.Abs(a), math.Abs(b)) })
			xi[i] = values[(len(values)-1)/2]
		}
	}
	// A parameter that is seldom other than zero takes its first other value.
	for _, b := range p.Distribution.Blocks {
		for k, i := range b.Parameters {
			for outcome := 0; xi[i] == 0 && outcome < len(b.Values); outcome++ {
				xi[i] = b.Values[outcome][k]
			}
		}
	}
	return xi
}
