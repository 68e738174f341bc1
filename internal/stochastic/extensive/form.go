package extensive

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/bilinear"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/internal/stochastic/scale"
	"github.com/neur2sp/neur2sp/problems"
)

// form describes an extensive form. Its columns are x, then each scenario's y,
// then under a risk measure η and each scenario's u.
type form struct {
	Options
	p     *problems.Problem
	first *mip.Model
	// scenarios and their probabilities leave out those that cannot happen.
	scenarios     []scenario
	probabilities []float64
}

type scenario struct{ xi, fixed []float64 }

func newForm(p *problems.Problem, set *problems.Scenarios, o Options) (*form, error) {
	if err := p.ValidateScenarios(set); err != nil {
		return nil, fault.Input(err)
	}
	if err := o.Risk.Validate(); err != nil {
		return nil, fault.Input(err)
	}
	if o.Risk.Alpha == 0 { // CVaR is then the mean
		o.Risk = risk.Measure{}
	}
	f := &form{Options: o, p: p, first: o.First}
	if f.first == nil {
		f.first = mip.FirstStage(p)
	}
	if len(f.first.Columns) != len(p.First.Variables) {
		return nil, fmt.Errorf("the first stage has %d columns, and its replacement %d", len(p.First.Variables),
			len(f.first.Columns))
	}
	for k, xi := range set.Values {
		if set.Probabilities[k] == 0 {
			continue
		}
		s := scenario{xi: xi}
		if o.Fixed != nil {
			if k >= len(o.Fixed) || len(o.Fixed[k]) != len(p.Second.Variables) {
				return nil, fmt.Errorf("scenario %d has no second-stage values to fix", k+1)
			}
			s.fixed = o.Fixed[k]
		}
		f.scenarios, f.probabilities = append(f.scenarios, s), append(f.probabilities, set.Probabilities[k])
	}
	return f, nil
}

// rescale restates the form in units that suit the solvers, and returns those.
func (f *form) rescale() *scale.Scaled {
	units := scale.ForExtensive(f.p, len(f.scenarios), !f.Risk.Neutral())
	f.p, f.first, f.Decision = units.Problem, units.ToScaledStage(f.first), units.ToScaled(f.Decision)
	report := f.Improved
	if report != nil {
		f.Improved = func(objective, bound float64, x []float64) {
			report(units.Cost*objective, units.Cost*bound, units.FromScaled(x))
		}
	}
	return units
}

// continuous reports whether the decision has a continuous part.
func (f *form) continuous() bool {
	return slices.ContainsFunc(f.first.Columns, func(c mip.Column) bool { return !c.Integer && c.Lower < c.Upper })
}

// decision is the first stage of z, cleared of rounding errors.
func (f *form) decision(z []float64) []float64 { return f.first.Rounded(z) }

// addScenario appends to m, whose first columns are x, a copy of the second stage
// whose cost has the given weight. It returns that cost, unweighted, and its constant.
func (f *form) addScenario(m *mip.Model, s scenario, weight float64) (cost mip.Row, constant float64) {
	stage, first := f.p.Realize(s.xi), len(f.first.Columns)
	shift := len(m.Columns) - first
	move := func(j *int) {
		if *j >= first {
			*j += shift
		}
	}
	moveProducts := func(products []mip.Product) {
		for k := range products {
			move(&products[k].A)
			move(&products[k].B)
		}
	}
	for j, c := range stage.Variables {
		if c.Integer && s.fixed != nil {
			c.Lower, c.Upper = max(c.Lower, math.Round(s.fixed[j])), min(c.Upper, math.Round(s.fixed[j]))
		}
		if c.Cost != 0 {
			cost.Terms = append(cost.Terms, mip.Term{Col: len(m.Columns), Coef: c.Cost})
		}
		c.Integer = c.Integer && !f.RelaxRecourse && s.fixed == nil
		c.Cost *= weight
		m.AddColumn(c)
	}
	for _, r := range stage.Constraints {
		for k := range r.Terms {
			move(&r.Terms[k].Col)
		}
		moveProducts(r.Products)
	}
	m.Rows = append(m.Rows, stage.Constraints...)
	moveProducts(stage.Products)
	for _, q := range stage.Products {
		q.Coef *= weight
		m.Products = append(m.Products, q)
	}
	m.Offset += weight * stage.Constant
	cost.Products = stage.Products
	return cost, stage.Constant
}

// build writes out the whole model.
func (s *solver) build(ctx context.Context) (*mip.Model, error) {
	m, count := s.first.Clone(), len(s.scenarios)
	eta := len(m.Columns) + count*len(s.p.Second.Variables)
	m.Columns = slices.Grow(m.Columns, eta+count+1)
	m.Rows = slices.Grow(m.Rows, count*(len(s.p.Second.Constraints)+1))
	total := 0.0
	for k, scenario := range s.scenarios {
		if err := s.interrupted(ctx); err != nil {
			return nil, err
		}
		total += s.probabilities[k]
		cost, constant := s.addScenario(m, scenario, (1-s.Risk.Weight)*s.probabilities[k])
		if !s.Risk.Neutral() {
			cost.Terms = append(cost.Terms, mip.Term{Col: eta, Coef: -1}, mip.Term{Col: eta + 1 + k, Coef: -1})
			cost.Lower, cost.Upper = math.Inf(-1), -constant
			m.Rows = append(m.Rows, cost)
		}
	}
	if !s.Risk.Neutral() {
		m.AddColumn(mip.Column{Lower: math.Inf(-1), Upper: math.Inf(1), Cost: s.Risk.Weight})
		for _, p := range s.probabilities {
			// Were the probabilities to sum to a shade under one, a small α would leave η unbounded.
			m.AddColumn(mip.Column{Upper: math.Inf(1), Cost: s.Risk.Weight * p / total / (1 - s.Risk.Alpha)})
		}
	}
	return m, nil
}

// completion is the verdict on one decision.
type completion struct {
	x []float64
	// objective is +Inf when some scenario has no known recourse.
	objective, bound float64
	// proven says that no solve met a limit.
	proven bool
}

// complete finds the recourse to x. With x fixed the model falls apart, so each
// scenario is solved alone, under o. A better solution is recorded.
func (s *solver) complete(ctx context.Context, x []float64, o mip.Options) (completion, error) {
	c := completion{x: x, objective: math.Inf(1), bound: math.Inf(1), proven: true}
	given := x
	x, ok := s.first.Accept(given)
	if !ok || !floats.EqualApprox(x, given, mip.Tolerance) {
		return c, nil
	}
	z := slices.Clone(x)
	costs, bounds := make([]float64, len(s.scenarios)), make([]float64, len(s.scenarios))
	for k, scenario := range s.scenarios {
		if err := s.interrupted(ctx); err != nil {
			return c, err
		}
		m := &mip.Model{}
		for _, v := range x {
			m.AddColumn(mip.Column{Lower: v, Upper: v})
		}
		s.addScenario(m, scenario, 1)
		o.Time = s.timeLeft()
		r, err := bilinear.Solve(ctx, m, o)
		s.result.Iterations += r.Iterations
		switch {
		case err != nil || r.Status == mip.Infeasible:
			return c, err
		case r.Z == nil:
			c.bound, c.proven = math.Inf(-1), false
			return c, nil
		}
		costs[k], bounds[k] = r.Objective, r.Bound
		c.proven = c.proven && r.Status == mip.Optimal
		z = append(z, r.Z[len(x):]...)
	}
	if !s.Risk.Neutral() {
		eta := risk.Quantile(s.Risk.Alpha, costs, s.probabilities)
		z = append(z, eta)
		for _, q := range costs {
			z = append(z, max(0, q-eta))
		}
	}
	c.objective = s.first.Objective(x) + s.Risk.Of(costs, s.probabilities)
	c.bound = s.first.Objective(x) + s.Risk.Of(bounds, s.probabilities)
	s.improve(c.objective, s.result.Bound, z)
	return c, nil
}
