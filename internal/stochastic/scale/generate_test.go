package scale_test

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/neur2sp/neur2sp/problems"
)

var inf = math.Inf(1)

// units says how to write a problem down. Each function gives the factor for the next column or row.
type units struct {
	cost, bigM  float64
	column, row func() float64
	// noLimit stands for a missing bound.
	noLimit float64
}

// ordinaryM is above any flow that an optimum of these problems has.
const ordinaryM = 500

func ordinaryUnits() units {
	one := func() float64 { return 1 }
	return units{cost: 1, bigM: ordinaryM, column: one, row: one, noLimit: inf}
}

// generator writes a small random problem in the given units. The same seed gives
// the same problem in any units. It shares no code with the scaling under test.
type generator struct {
	*rand.Rand
	units
	p *problems.Problem
	// factors has each column's value in these units over its ordinary value.
	factors []float64
	// values has each parameter's value in each scenario.
	values [][]float64
	second bool
}

const scenarios = 3

// amount is a number in ordinary units: its value in each scenario, or one for all.
type amount []float64

func (g *generator) between(low, high int) float64 { return float64(low + g.IntN(high-low+1)) }

// fraction is a number of two decimals.
func (g *generator) fraction(low, high int) float64 { return g.between(100*low, 100*high) / 100 }

// uncertain is a number that is random or, unless random is set, certain.
func (g *generator) uncertain(random bool, low, high int) amount {
	a := amount{g.fraction(low, high)}
	for random && len(a) < scenarios {
		a = append(a, g.fraction(low, high))
	}
	return a
}

// set returns factor·(a + shift), and makes e a random entry if a is uncertain.
func (g *generator) set(e problems.Entry, a amount, shift, factor float64) float64 {
	if len(a) > 1 {
		e.Scale, e.Shift = factor, factor*shift
		g.p.Random = append(g.p.Random, problems.Parameter{Name: fmt.Sprint("p", len(g.p.Random)),
			Entries: []problems.Entry{e}})
		g.values = append(g.values, a)
	}
	return factor * (a[0] + shift)
}

func (g *generator) stage() *problems.Stage {
	if g.second {
		return &g.p.Second
	}
	return &g.p.First
}

func (g *generator) variable(integer bool, lower, upper float64, cost amount) int {
	j, factor := len(g.factors), 1.0
	if !integer {
		factor = g.column()
	}
	g.factors = append(g.factors, factor)
	g.stage().Variables = append(g.stage().Variables, problems.Variable{
		Name: fmt.Sprint("z", j), Lower: max(lower, -g.noLimit) * factor, Upper: min(upper, g.noLimit) * factor,
		Integer: integer,
		Cost:    g.set(problems.Entry{Target: problems.Cost, Col: j}, cost, 0, g.cost/factor),
	})
	return j
}

func (g *generator) binary(low, high int) int {
	return g.variable(true, 0, 1, amount{g.between(low, high)})
}

func (g *generator) flow(low, high int) int {
	return g.variable(false, 0, inf, amount{g.fraction(low, high)})
}

// term is coef times column a and, unless b is -1, column b.
type term struct {
	coef amount
	a, b int
}

func times(coef float64, column int) term { return term{amount{coef}, column, -1} }

// constraint adds the row Σ terms (sense) side + shift.
func (g *generator) constraint(terms []term, sense string, side amount, shift float64) {
	i, factor := len(g.stage().Constraints), g.row()
	r := problems.Constraint{
		Name: fmt.Sprint("r", len(g.p.First.Constraints)+len(g.p.Second.Constraints)), Lower: -inf, Upper: inf,
	}
	for _, t := range terms {
		if t.b >= 0 {
			r.Products = append(r.Products,
				problems.Product{A: t.a, B: t.b, Coef: t.coef[0] * factor / g.factors[t.a] / g.factors[t.b]})
			continue
		}
		coef := g.set(problems.Entry{Target: problems.Coefficient, Row: i, Col: t.a}, t.coef, 0, factor/g.factors[t.a])
		r.Terms = append(r.Terms, problems.Term{Col: t.a, Coef: coef})
	}
	if sense != "<=" {
		r.Lower = g.set(problems.Entry{Target: problems.RowLower, Row: i}, side, shift, factor)
	}
	if sense != ">=" {
		r.Upper = g.set(problems.Entry{Target: problems.RowUpper, Row: i}, side, shift, factor)
	}
	g.stage().Constraints = append(g.stage().Constraints, r)
}

// facilities has flows that only big-M rows and their costs limit.
func (g *generator) facilities() {
	sites, clients := 2+g.IntN(2), 1+g.IntN(3)
	var open, capacity []int
	for range sites {
		open, capacity = append(open, g.binary(10, 120)), append(capacity, g.flow(1, 3))
	}
	if g.IntN(2) == 0 {
		g.constraint([]term{times(1, capacity[0]), times(-g.bigM, open[0])}, "<=", amount{0}, 0)
	}
	g.second = true
	served := make([][]term, clients)
	for i := range sites {
		setup := g.binary(5, 60)
		var out []term
		for c := range clients {
			y := g.flow(1, 8)
			out, served[c] = append(out, times(1, y)), append(served[c], times(1, y))
		}
		g.constraint(append([]term{times(-1, capacity[i]), times(-1, g.flow(4, 9))}, out...), "<=", amount{0}, 0)
		g.constraint(append([]term{times(-g.bigM, open[i])}, out...), "<=", amount{0}, 0)
		g.constraint(append([]term{times(-g.bigM, setup)}, out...), "<=", amount{0}, 0)
		if g.IntN(3) == 0 { // a least lot
			g.constraint(append([]term{times(-g.bigM, setup)}, out...), ">=", amount{g.between(2, 9)}, -g.bigM)
		}
	}
	for c := range clients {
		if g.IntN(2) == 0 { // a penalty that is never paid
			served[c] = append(served[c], times(1, g.variable(false, 0, inf, amount{100 * g.bigM})))
		}
		g.constraint(append(served[c], times(1, g.flow(20, 40))), []string{">=", "="}[g.IntN(2)],
			g.uncertain(true, 1, 30), 0)
	}
}

// lotSizing may carry stock for ever, so that no row bounds what is made.
func (g *generator) lotSizing() {
	stock, licence := g.flow(3, 6), g.binary(10, 60)
	g.second = true
	for range 2 + g.IntN(3) {
		made, setup, next := g.flow(1, 3), g.binary(10, 60), g.flow(1, 2)
		g.constraint([]term{times(1, stock), times(1, made), times(1, g.flow(10, 20)), times(-1, next)}, "=",
			g.uncertain(true, 1, 20), 0)
		g.constraint([]term{times(1, made), times(-g.bigM, setup)}, "<=", amount{0}, 0)
		g.constraint([]term{times(1, made), times(-g.bigM, licence)}, "<=", amount{0}, 0)
		stock = next
	}
}

// sequencing orders jobs by disjunctions, after a choice of overtime.
func (g *generator) sequencing() {
	early := g.variable(false, 0, 5, amount{g.fraction(2, 9)})
	g.second = true
	starts := []int{g.flow(1, 4), g.flow(1, 4), g.flow(1, 4)}
	for a, s := range starts {
		g.constraint([]term{times(1, s), times(1, early)}, ">=", g.uncertain(true, 0, 9), 0)
		for _, t := range starts[:a] {
			before := g.binary(0, 0)
			g.constraint([]term{times(1, s), times(-1, t), times(g.bigM, before)}, ">=", amount{g.between(1, 9)}, 0)
			g.constraint([]term{times(1, t), times(-1, s), times(-g.bigM, before)}, ">=", amount{g.between(1, 9)},
				-g.bigM)
		}
	}
}

// market has random prices and yields but no random side, a free column, and
// big-Ms on a general integer and in an equality.
func (g *generator) market() {
	planted, trucks := g.flow(1, 3), g.variable(true, 0, inf, amount{g.between(5, 30)})
	g.constraint([]term{times(1, planted)}, "<=", amount{g.between(5, 40)}, 0)
	g.second = true
	sold := g.variable(false, 0, inf, g.uncertain(true, -6, -1))
	exported := g.variable(false, 0, inf, g.uncertain(true, -9, -1))
	swapped, licence, broker := g.variable(false, -inf, inf, amount{0}), g.binary(5, 60), g.binary(1, 20)
	g.constraint([]term{{g.uncertain(true, -3, -1), planted, -1}, times(1, sold), times(1, exported),
		times(1, swapped)}, "<=", amount{0}, 0)
	g.constraint([]term{times(1, sold), times(-g.bigM, trucks)}, "<=", amount{0}, 0)
	g.constraint([]term{times(1, exported), times(1, g.flow(0, 0)), times(-g.bigM, licence)}, "=", amount{0}, 0)
	g.constraint([]term{times(1, swapped), times(g.bigM, broker)}, ">=", amount{0}, 0)
	g.constraint([]term{times(1, swapped), times(-g.bigM, broker)}, "<=", amount{0}, 0)
	g.constraint([]term{times(1, swapped), times(1, g.flow(10, 12))}, ">=", amount{-g.between(1, 9)}, 0)
}

// plant makes rate × hours, behind big-Ms. Only a row bounds the hours.
func (g *generator) plant() {
	built := g.binary(10, 80)
	g.second = true
	rate, hours, started := g.variable(false, 0, g.between(2, 9), amount{g.fraction(1, 5)}), g.flow(1, 5), g.binary(5,
		40)
	g.constraint([]term{times(1, hours), times(2, rate)}, "<=", amount{g.between(12, 24)}, 0)
	g.constraint([]term{times(1, rate), times(-g.bigM, built)}, "<=", amount{0}, 0)
	g.constraint([]term{{amount{1}, rate, hours}, times(-g.bigM, started)}, "<=", amount{0}, 0)
	g.constraint([]term{{amount{1}, rate, hours}, times(1, g.flow(5, 15))}, ">=", g.uncertain(true, 1, 40), 0)
}

// area needs width × length, and only a big-M bounds those factors.
func (g *generator) area() {
	owned := g.variable(true, 0, 3, amount{g.between(2, 9)})
	g.second = true
	width := g.variable(false, 0, g.bigM, amount{g.fraction(1, 5)})
	length := g.variable(false, 0, g.bigM, g.uncertain(true, 1, 5))
	terms := []term{{amount{1}, width, length}, times(4, owned)}
	g.constraint(terms, []string{">=", "="}[g.IntN(2)], g.uncertain(g.IntN(3) > 0, 12, 90), 0)
}

// general has no structure. Some have no random side, and some no recourse for some decisions.
func (g *generator) general(products int) {
	var columns []int
	add := func(random bool) {
		integer := g.IntN(3) == 0
		columns = append(columns, g.variable(integer, -g.between(0, 4)*float64(g.IntN(4)/3), g.between(1, 12),
			g.uncertain(random, -6, 9)))
	}
	someTerms := func(random bool) (terms []term) {
		for _, j := range columns {
			if g.IntN(2) == 0 {
				terms = append(terms, term{g.uncertain(random && g.IntN(6) == 0, -3, 6), j, -1})
			}
		}
		return terms
	}
	for range 1 + g.IntN(4) {
		add(false)
	}
	g.constraint(someTerms(false), "<=", amount{g.between(2, 30)}, 0)
	first := len(columns)
	g.second = true
	for k := range 2 + g.IntN(4) {
		add(k == 0 || g.IntN(4) == 0)
	}
	pair := func(coef float64) term {
		return term{amount{coef}, columns[first+g.IntN(len(columns)-first)], columns[first+g.IntN(len(columns)-first)]}
	}
	randomSides := g.IntN(4) > 0
	for i := range 1 + g.IntN(4) {
		terms, sense := someTerms(true), []string{"<=", ">=", "="}[g.IntN(3)]
		if i < products {
			terms = append(terms, pair(g.fraction(-1, 2)))
		}
		if sense == "=" || g.IntN(4) > 0 {
			terms = append(terms, times(1, g.flow(10, 30)), times(-1, g.flow(10, 30)))
		}
		g.constraint(terms, sense, g.uncertain(randomSides, 0, 20), 0)
	}
	if products > 1 {
		t := pair(g.fraction(-2, 2))
		g.p.Second.Products = []problems.Product{
			{A: t.a, B: t.b, Coef: t.coef[0] * g.cost / g.factors[t.a] / g.factors[t.b]},
		}
	}
}

var kinds = []string{"facilities", "general", "lot sizing", "bilinear", "sequencing", "general", "market", "plant"}

func generate(seed uint64, u units) (p *problems.Problem, set *problems.Scenarios, factors []float64) {
	kind := kinds[seed%uint64(len(kinds))]
	g := &generator{
		Rand: rand.New(rand.NewPCG(seed, 1)), units: u, p: &problems.Problem{Name: kind, Sense: problems.Minimize},
	}
	switch kind {
	case "facilities":
		g.facilities()
	case "lot sizing":
		g.lotSizing()
	case "sequencing":
		g.sequencing()
	case "market":
		g.market()
	case "plant":
		[]func(){g.plant, g.area}[seed/uint64(len(kinds))%2]()
	case "bilinear":
		g.general(1 + g.IntN(2))
	default:
		g.general(0)
	}
	set = &problems.Scenarios{Values: make([][]float64, scenarios), Probabilities: []float64{0.5, 0.3, 0.2}}
	for k := range set.Values {
		for _, values := range g.values {
			set.Values[k] = append(set.Values[k], values[k])
		}
	}
	g.p.Distribution = set.Joint()
	return g.p, set, g.factors
}
