// Package problemtest makes small random two-stage problems in which every kind of number can be random.
package problemtest

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/neur2sp/neur2sp/problems"
)

// Shape says what a problem has.
type Shape struct {
	// WholeFirst makes every first-stage column an integer with few values, so that decisions can be enumerated.
	WholeFirst bool
	// IntegerRecourse gives the second stage integers, and Incomplete leaves some rows without a slack.
	IntegerRecourse, Incomplete bool
}

// RandomShape draws a shape.
func RandomShape(rng *rand.Rand) Shape {
	return Shape{WholeFirst: rng.IntN(2) == 0, IntegerRecourse: rng.IntN(2) == 0, Incomplete: rng.IntN(3) == 0}
}

type generator struct {
	*rand.Rand
	Shape
	p *problems.Problem
}

// New returns a minimisation whose second stage has one to three independent blocks.
func New(rng *rand.Rand, shape Shape) *problems.Problem {
	g := &generator{rng, shape, &problems.Problem{Name: "random", Sense: problems.Minimize}}
	budget := problems.Constraint{Name: "budget", Lower: math.Inf(-1), Upper: g.between(3, 9)}
	for j := range 2 + g.IntN(3) {
		v := problems.Variable{Name: fmt.Sprint("x", j), Upper: 1, Cost: g.between(-2, 8), Integer: true}
		if j > 0 && g.IntN(2) == 0 {
			v.Upper, v.Integer = float64(2+g.IntN(2)), shape.WholeFirst || g.IntN(3) == 0
		}
		g.p.First.Variables = append(g.p.First.Variables, v)
		budget.Terms = append(budget.Terms, problems.Term{Col: j, Coef: g.between(0, 2)})
	}
	g.p.First.Constraints = []problems.Constraint{budget}
	for range 1 + g.IntN(3) {
		g.block()
	}
	g.p.Second.Constant = g.number(problems.Entry{Target: problems.Constant}, -5, 5, 1)
	return g.p
}

func (g *generator) between(low, high float64) float64 {
	return math.Round(100*(low+(high-low)*g.Float64())) / 100
}

// number draws a number, and once in so many times makes it random over that range.
func (g *generator) number(e problems.Entry, low, high float64, once int) float64 {
	if g.IntN(once) == 0 {
		e.Scale, e.Shift = high-low, low
		i := len(g.p.Random)
		g.p.Random = append(g.p.Random, problems.Parameter{Name: fmt.Sprint("p", i), Entries: []problems.Entry{e}})
		g.p.Distribution.Blocks = append(g.p.Distribution.Blocks, problems.Block{Parameters: []int{i}, Law: problems.Uniform, B: 1})
	}
	return g.between(low, high)
}

// column adds a second-stage column. A bounded one may have a gain for its cost.
func (g *generator) column(bounded bool) int {
	j := len(g.p.First.Variables) + len(g.p.Second.Variables)
	v := problems.Variable{Name: fmt.Sprint("y", j), Upper: math.Inf(1)}
	least := 8.0
	if bounded {
		least, v.Integer = -4, g.IntegerRecourse && g.IntN(2) == 0
		v.Upper = g.number(problems.Entry{Target: problems.ColumnUpper, Col: j}, 1, 5, 6)
		if g.IntN(8) == 0 {
			v.Lower = g.number(problems.Entry{Target: problems.ColumnLower, Col: j}, -2, 0, 2)
		}
	}
	v.Cost = g.number(problems.Entry{Target: problems.Cost, Col: j}, least, least+10, 5)
	g.p.Second.Variables = append(g.p.Second.Variables, v)
	return j
}

func (g *generator) block() {
	columns := make([]int, 1+g.IntN(3))
	for k := range columns {
		columns[k] = g.column(true)
	}
	for range 1 + g.IntN(3) {
		i := len(g.p.Second.Constraints)
		r := problems.Constraint{Name: fmt.Sprint("r", i), Lower: math.Inf(-1), Upper: math.Inf(1)}
		term := func(j int, low, high float64) {
			coef := g.number(problems.Entry{Target: problems.Coefficient, Row: i, Col: j}, low, high, 8)
			r.Terms = append(r.Terms, problems.Term{Col: j, Coef: coef})
		}
		for k, j := range columns {
			if k == 0 || g.IntN(3) > 0 {
				term(j, 0.5, 3)
			}
		}
		slack := -1.0
		switch g.IntN(3) {
		case 0: // a capacity that the first binary switches
			r.Upper = float64(g.IntN(2))
			term(0, -12, -4)
		case 1: // a capacity that is bought
			r.Upper = g.number(problems.Entry{Target: problems.RowUpper, Row: i}, 0, 3, 2)
			term(g.IntN(len(g.p.First.Variables)), -3, -1)
		default: // a demand
			r.Lower, slack = g.number(problems.Entry{Target: problems.RowLower, Row: i}, 0, 6, 1), 1
			term(g.IntN(len(g.p.First.Variables)), -1, 3)
		}
		if !g.Incomplete || g.IntN(2) == 0 {
			r.Terms = append(r.Terms, problems.Term{Col: g.column(false), Coef: slack})
		}
		g.p.Second.Constraints = append(g.p.Second.Constraints, r)
	}
}

// Decision draws a point within the first stage's bounds, whole where it must be. It may break the rows.
func Decision(rng *rand.Rand, p *problems.Problem) []float64 {
	x := make([]float64, len(p.First.Variables))
	for j, v := range p.First.Variables {
		x[j] = v.Lower + rng.Float64()*(v.Upper-v.Lower)
		if v.Integer {
			x[j] = math.Round(x[j])
		}
	}
	return x
}

// Decisions lists every point within the bounds of a first stage of integers.
func Decisions(p *problems.Problem) [][]float64 {
	all := [][]float64{nil}
	for _, v := range p.First.Variables {
		var longer [][]float64
		for _, x := range all {
			for value := v.Lower; value <= v.Upper; value++ {
				longer = append(longer, append(x[:len(x):len(x)], value))
			}
		}
		all = longer
	}
	return all
}
