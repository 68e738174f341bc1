package problems

import (
	"errors"
	"fmt"
	"math"
	"slices"
)

// Domain is the values that a variable may take. A missing bound is math.Inf.
type Domain struct {
	Lower, Upper float64
	Integer      bool
}

// Builder makes a [Problem] from expressions. It puts each constraint and each
// term of the objective in the first stage if it can, and otherwise in the
// second. Mistakes are reported by [Builder.Build].
type Builder struct {
	// p has the variables, the parameters' names and the distribution.
	p           Problem
	constraints []relation
	objective   Expr
}

// relation says that an expression is at least zero, at most zero, or both.
type relation struct {
	name            string
	expr            Expr
	atLeast, atMost bool
}

// NewBuilder starts an empty problem.
func NewBuilder(name string, sense Sense) *Builder {
	return &Builder{p: Problem{Name: name, Sense: sense}}
}

// Decision adds a first-stage variable, which is chosen before the scenario is known.
func (b *Builder) Decision(name string, d Domain) Expr { return b.variable(&b.p.First, name, d) }

// Recourse adds a second-stage variable, which is chosen for each scenario.
func (b *Builder) Recourse(name string, d Domain) Expr { return b.variable(&b.p.Second, name, d) }

func (b *Builder) variable(s *Stage, name string, d Domain) Expr {
	v := &symbol{owner: b, index: len(s.Variables), second: s == &b.p.Second}
	s.Variables = append(s.Variables, Variable{Name: name, Lower: d.Lower, Upper: d.Upper, Integer: d.Integer})
	return Expr{terms: []monomial{{coef: 1, a: v}}}
}

// Random adds a parameter that is independent of all others. The law's
// Parameters are filled in.
func (b *Builder) Random(name string, law Block) Expr { return b.Joint([]string{name}, law)[0] }

// Joint adds parameters that vary together: the law is Discrete, with a row of
// Values for each scenario and a column for each name.
func (b *Builder) Joint(names []string, law Block) []Expr {
	law.Parameters = nil
	var parameters []Expr
	for _, name := range names {
		parameters = append(parameters, Expr{
			terms: []monomial{{coef: 1, random: &symbol{owner: b, index: len(b.p.Random)}}},
		})
		law.Parameters = append(law.Parameters, len(b.p.Random))
		b.p.Random = append(b.p.Random, Parameter{Name: name})
	}
	b.p.Distribution.Blocks = append(b.p.Distribution.Blocks, law)
	return parameters
}

// AtMost adds the constraint left ≤ right.
func (b *Builder) AtMost(name string, left, right Expr) { b.relate(name, left, right, false, true) }

// AtLeast adds the constraint left ≥ right.
func (b *Builder) AtLeast(name string, left, right Expr) { b.relate(name, left, right, true, false) }

// Equal adds the constraint left = right.
func (b *Builder) Equal(name string, left, right Expr) { b.relate(name, left, right, true, true) }

func (b *Builder) relate(name string, left, right Expr, atLeast, atMost bool) {
	b.constraints = append(b.constraints, relation{name, Sum(left, right.Scale(-1)), atLeast, atMost})
}

// Objective adds terms to the objective, whose expected value is optimised.
func (b *Builder) Objective(terms ...Expr) {
	added := Sum(terms...)
	b.objective.terms = append(b.objective.terms, added.terms...)
	b.objective.err = errors.Join(b.objective.err, added.err)
}

// Build returns the problem, once it has passed [Problem.Validate]. The builder
// may be extended and built again.
func (b *Builder) Build() (*Problem, error) {
	p := b.p
	p.First = p.First.clone()
	p.Second = p.Second.clone()
	p.Random = slices.Clone(p.Random)
	p.Distribution.Blocks = slices.Clone(p.Distribution.Blocks)
	for _, r := range b.constraints {
		terms, err := b.collect(r.expr)
		if err != nil {
			return nil, fmt.Errorf("constraint %q: %w", r.name, err)
		}
		p.addConstraint(r, terms)
	}
	terms, err := b.collect(b.objective)
	if err != nil {
		return nil, fmt.Errorf("the objective: %w", err)
	}
	for _, t := range terms {
		p.addCost(t)
	}
	if err := p.Validate(); err != nil {
		return nil, err
	}
	return &p, nil
}

// collected is (shift + scale·ξ) × column a × column b, where ξ is the parameter
// numbered random, and -1 stands for no column or no parameter.
type collected struct {
	a, b, random int
	shift, scale float64
}

// collect merges the terms that have the same variables.
func (b *Builder) collect(e Expr) ([]collected, error) {
	number := func(s *symbol) int {
		switch {
		case s == nil:
			return -1
		case s.owner != b:
			e.err = errors.New("it uses a variable or a parameter of another builder")
		case s.second:
			return len(b.p.First.Variables) + s.index
		}
		return s.index
	}
	var terms []collected
	place := map[[2]int]int{}
	for _, m := range e.terms {
		first, second, random := number(m.a), number(m.b), number(m.random)
		if e.err != nil {
			break
		}
		key := [2]int{max(first, second), min(first, second)}
		_, ok := place[key]
		if !ok {
			place[key] = len(terms)
			terms = append(terms, collected{a: key[0], b: key[1], random: -1})
		}
		t := &terms[place[key]]
		switch {
		case random < 0:
			t.shift += m.coef
		case t.random >= 0 && t.random != random:
			return nil, fmt.Errorf("one number depends on both %q and %q: "+
				"put one of them in a recourse variable, through a constraint of its own",
				b.p.Random[t.random].Name, b.p.Random[random].Name)
		default:
			t.random, t.scale = random, t.scale+m.coef
		}
	}
	return terms, e.err
}

func (t collected) inSecondStage(p *Problem) bool {
	return t.random >= 0 || t.b >= 0 || t.a >= len(p.First.Variables)
}

// addEntry lets t's parameter, if it has one, set a number.
func (p *Problem) addEntry(t collected, target Target, row, col int) {
	if t.random >= 0 {
		entries := &p.Random[t.random].Entries
		*entries = append(*entries, Entry{Target: target, Row: row, Col: col, Scale: t.scale, Shift: t.shift})
	}
}

func (p *Problem) addConstraint(r relation, terms []collected) {
	stage := &p.First
	if slices.ContainsFunc(terms, func(t collected) bool { return t.inSecondStage(p) }) {
		stage = &p.Second
	}
	c := Constraint{Name: r.name, Lower: math.Inf(-1), Upper: math.Inf(1)}
	row := len(stage.Constraints)
	side := collected{random: -1}
	for _, t := range terms {
		switch {
		case t.a < 0:
			side = collected{random: t.random, shift: 0 - t.shift, scale: -t.scale}
		case t.b < 0:
			p.addEntry(t, Coefficient, row, t.a)
			c.Terms = append(c.Terms, Term{Col: t.a, Coef: t.shift})
		default:
			p.addEntry(t, RowProduct, row, len(c.Products))
			c.Products = append(c.Products, Product{A: t.b, B: t.a, Coef: t.shift})
		}
	}
	if r.atLeast {
		c.Lower = side.shift
		p.addEntry(side, RowLower, row, 0)
	}
	if r.atMost {
		c.Upper = side.shift
		p.addEntry(side, RowUpper, row, 0)
	}
	stage.Constraints = append(stage.Constraints, c)
}

func (p *Problem) addCost(t collected) {
	first := len(p.First.Variables)
	switch {
	case t.b >= 0:
		p.addEntry(t, CostProduct, 0, len(p.Second.Products))
		p.Second.Products = append(p.Second.Products, Product{A: t.b, B: t.a, Coef: t.shift})
	case t.a < 0 && t.random < 0:
		p.First.Constant = t.shift
	case t.a < 0:
		p.addEntry(t, Constant, 0, 0)
		p.Second.Constant = t.shift
	case t.a >= first:
		p.addEntry(t, Cost, 0, t.a)
		p.Second.Variables[t.a-first].Cost = t.shift
	case t.random < 0:
		p.First.Variables[t.a].Cost = t.shift
	default:
		// A random cost of a decision is paid in the second stage, on a copy of it.
		name := p.First.Variables[t.a].Name + ":copy"
		duplicate := first + len(p.Second.Variables)
		p.Second.Variables = append(p.Second.Variables, Variable{
			Name: name, Lower: math.Inf(-1), Upper: math.Inf(1), Cost: t.shift,
		})
		p.Second.Constraints = append(p.Second.Constraints, Constraint{Name: name, Terms: []Term{{t.a, -1}, {duplicate, 1}}})
		p.addEntry(t, Cost, 0, duplicate)
	}
}
