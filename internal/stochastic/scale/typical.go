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
	second := p.Realize(typicalScenario(p))
	t := &typical{Model: mip.Model{
		Columns:  slices.Concat(p.First.Variables, second.Variables),
		Rows:     slices.Concat(p.First.Constraints, second.Constraints),
		Products: second.Products,
	}}
	t.randomSide, t.randomBound = make([]bool, len(t.Rows)), make([]bool, len(t.Columns))
	for _, parameter := range p.Random {
		for _, e := range parameter.Entries {
			switch e.Target {
			case problems.RowLower, problems.RowUpper:
				t.randomSide[len(p.First.Constraints)+e.Row] = true
			case problems.ColumnLower, problems.ColumnUpper:
				t.randomBound[e.Col] = true
			}
		}
	}
	return t
}

// allProducts lists the products of the objective and of the rows.
func (t *typical) allProducts() []mip.Product {
	products := slices.Clone(t.Products)
	for _, r := range t.Rows {
		products = append(products, r.Products...)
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
