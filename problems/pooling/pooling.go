// Package pooling builds the Neur2SP paper's pooling problem, pp, a maximisation
// with a non-convex second stage.
//
// The first stage builds nodes and arcs between four sources, a pool P and two
// terminals. The second chooses the flows f into the terminals and each source's
// share q_i of the pool, so that arc iP carries q_i·(f_PX + f_PY):
//
//	max  −building costs + E[ max revenue − supply costs − penalties·(o, e) ]
//	     Σ q_i = node_P,   each arc's flow ≤ capacity·arc,
//	     inflow_t ≤ demand_t + o_t,   sulfur into t ≤ limit_t·inflow_t + e_t.
//
// Source D's sulfur and both demands are normal. Test sets are cubic grids whose
// scenarios are not equally likely.
package pooling

import (
	"math"

	"github.com/neur2sp/neur2sp/problems"
)

const (
	pool = "P"
	// linkCost is the fixed cost of the pool, of a terminal and of an arc.
	linkCost = 10
	// demandSpread is the standard deviation of each terminal's demand.
	demandSpread = 10
	// trainingCells is the side of the grid from which training scenarios come.
	trainingCells = 100
)

type source struct {
	name                        string
	fixedCost, unitCost, sulfur float64
	// sulfurSpread is a standard deviation, and 0 for a source whose sulfur is known.
	sulfurSpread float64
}

type terminal struct {
	name                                                     string
	price, demand, sulfurLimit, sulfurPenalty, excessPenalty float64
}

type arc struct {
	from, to string
	capacity float64
}

var (
	sources   = []source{{"A", 120, 6, 3, 0}, {"B", 300, 15, 1, 0}, {"C", 135, 9, 2, 0}, {"D", 110, 8, 2.5, 0.8}}
	terminals = []terminal{{"X", 9, 180, 2.5, 500, 20}, {"Y", 15, 200, 1.5, 700, 30}}
	arcs      = []arc{
		{"D", "X", 150}, {"C", "X", 150}, {pool, "X", 150}, {"C", "Y", 200}, {pool, "Y", 200},
		{"A", pool, 350}, {"B", pool, 350}, {"C", pool, 350}, {"D", pool, 350},
	}
)

// New builds pp.
func New() *problems.Problem {
	b := builder{
		Problem: &problems.Problem{
			Name:         "pp",
			Sense:        problems.Maximize,
			Distribution: problems.Distribution{Grid: true, DefaultCount: 125},
		},
		column: map[string]int{}, parameter: map[string]int{},
	}
	b.addDesign()
	b.addFlows()
	for _, t := range terminals {
		b.addTerminal(t)
	}
	return b.Problem
}

// builder finds the columns and parameters of a problem by name.
type builder struct {
	*problems.Problem
	column, parameter map[string]int
}

func (b builder) add(s *problems.Stage, v problems.Variable) int {
	b.column[v.Name] = len(b.column)
	s.Variables = append(s.Variables, v)
	return b.column[v.Name]
}

func (b builder) term(name string, coef float64) problems.Term {
	return problems.Term{Col: b.column[name], Coef: coef}
}

// blend is coef times the part of the pool's flow to a terminal that came from a source.
func (b builder) blend(from, to string, coef float64) problems.Product {
	return problems.Product{A: b.column["share_"+from], B: b.column["flow_"+pool+to], Coef: coef}
}

func (b builder) addNormal(name string, mean, deviation float64) {
	b.parameter[name] = len(b.Random)
	b.Distribution.Blocks = append(b.Distribution.Blocks,
		problems.Block{
			Parameters: []int{len(b.Random)},
			Law:        problems.Normal,
			A:          mean,
			B:          deviation,
			Cells:      trainingCells,
		})
	b.Random = append(b.Random, problems.Parameter{Name: name})
}

// vary lets the named parameter, if there is one, set a number of the row that will be added next.
func (b builder) vary(name string, target problems.Target, col int, shift float64) {
	i, ok := b.parameter[name]
	if ok {
		b.Random[i].Entries = append(b.Random[i].Entries, problems.Entry{
			Target: target, Row: len(b.Second.Constraints), Col: col, Scale: 1, Shift: shift,
		})
	}
}

func atMostZero(name string, terms ...problems.Term) problems.Constraint {
	return problems.Constraint{Name: name, Lower: math.Inf(-1), Terms: terms}
}

func (b builder) addDesign() {
	build := func(name string, cost float64) {
		b.add(&b.First, problems.Variable{Name: name, Upper: 1, Cost: -cost, Integer: true})
	}
	var senders []string
	for _, s := range sources {
		build("node_"+s.name, s.fixedCost)
		senders = append(senders, s.name)
	}
	build("node_"+pool, linkCost)
	for _, t := range terminals {
		build("node_"+t.name, linkCost)
	}
	for _, a := range arcs {
		name := "arc_" + a.from + a.to
		build(name, linkCost)
		for _, end := range []string{a.from, a.to} {
			needsNode := atMostZero(name+"_needs_"+end, b.term("node_"+end, -1), b.term(name, 1))
			b.First.Constraints = append(b.First.Constraints, needsNode)
		}
	}
	for _, node := range append(senders, pool) {
		outlet := atMostZero("outlet_"+node, b.term("node_"+node, 1))
		for _, a := range arcs {
			if a.from == node {
				outlet.Terms = append(outlet.Terms, b.term("arc_"+a.from+a.to, -1))
			}
		}
		b.First.Constraints = append(b.First.Constraints, outlet)
	}
}

// addFlows adds the flows and shares, their profit, and the arcs' capacities.
func (b builder) addFlows() {
	margin := map[string]float64{}
	shares := problems.Constraint{Name: "shares", Terms: []problems.Term{b.term("node_"+pool, -1)}}
	for _, s := range sources {
		margin[s.name] = -s.unitCost
		shares.Terms = append(shares.Terms, problems.Term{
			Col: b.add(&b.Second, problems.Variable{Name: "share_" + s.name, Upper: 1}), Coef: 1,
		})
		if s.sulfurSpread > 0 {
			b.addNormal("sulfur_"+s.name, s.sulfur, s.sulfurSpread)
		}
	}
	b.Second.Constraints = append(b.Second.Constraints, shares)
	for _, t := range terminals {
		margin[t.name] = t.price
	}
	for _, a := range arcs {
		row := atMostZero("capacity_"+a.from+a.to, b.term("arc_"+a.from+a.to, -a.capacity))
		if a.to == pool {
			for _, t := range terminals {
				row.Products = append(row.Products, b.blend(a.from, t.name, 1))
				b.Second.Products = append(b.Second.Products, b.blend(a.from, t.name, margin[a.from]))
			}
		} else {
			flow := b.add(&b.Second, problems.Variable{
				Name: "flow_" + a.from + a.to, Upper: a.capacity, Cost: margin[a.to] + margin[a.from],
			})
			row.Terms = append(row.Terms, problems.Term{Col: flow, Coef: 1})
		}
		b.Second.Constraints = append(b.Second.Constraints, row)
	}
}

// addTerminal adds a terminal's demand and its sulfur limit.
func (b builder) addTerminal(t terminal) {
	demand := atMostZero("demand_" + t.name)
	quality := atMostZero("quality_" + t.name)
	demand.Upper = t.demand
	for _, a := range arcs {
		if a.to == t.name {
			demand.Terms = append(demand.Terms, b.term("flow_"+a.from+a.to, 1))
		}
	}
	surplus := b.add(&b.Second, problems.Variable{
		Name: "excess_product_" + t.name, Upper: math.Inf(1), Cost: -t.excessPenalty,
	})
	demand.Terms = append(demand.Terms, problems.Term{Col: surplus, Coef: -1})
	b.addNormal(demand.Name, t.demand, demandSpread)
	b.vary(demand.Name, problems.RowUpper, 0, 0)
	b.Second.Constraints = append(b.Second.Constraints, demand)

	for _, s := range sources {
		direct, ok := b.column["flow_"+s.name+t.name]
		if ok {
			b.vary("sulfur_"+s.name, problems.Coefficient, direct, -t.sulfurLimit)
			quality.Terms = append(quality.Terms, problems.Term{Col: direct, Coef: s.sulfur - t.sulfurLimit})
		}
		b.vary("sulfur_"+s.name, problems.RowProduct, len(quality.Products), 0)
		quality.Products = append(quality.Products, b.blend(s.name, t.name, s.sulfur))
	}
	excess := b.add(&b.Second, problems.Variable{
		Name: "excess_sulfur_" + t.name, Upper: math.Inf(1), Cost: -t.sulfurPenalty,
	})
	quality.Terms = append(quality.Terms, b.term("flow_"+pool+t.name, -t.sulfurLimit))
	quality.Terms = append(quality.Terms, problems.Term{Col: excess, Coef: -1})
	b.Second.Constraints = append(b.Second.Constraints, quality)
}
