package recourse

import (
	"context"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/bilinear"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/sparse"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// negligible is the size below which a dual or a violation of the elastic LP is noise.
	negligible = 1e-9
	// explainNodes bounds the search for the rows that only integrality or products break.
	explainNodes = 2000
)

// Conflict says why a decision has no recourse in a scenario.
type Conflict struct {
	// Rows names second-stage rows that cannot all hold, the broken ones first.
	Rows []string
	// Cut is a row over the first stage that the decision breaks and that every
	// decision with a recourse in this scenario meets. It is nil if none was found.
	Cut *mip.Row
}

// Explain finds the conflict of an infeasible pair, from the elastic problem
//
//	min Σ (over_i + under_i)  subject to  lower ≤ T x + W y − over + under ≤ upper.
//
// The duals π of its LP relaxation give the cut π·T x ≥ π·side − max_y π·W y. If
// only integrality or products fail, a binary decision gets a cut that rules out
// itself alone. A pair that is not infeasible has the zero Conflict.
func (s *Solver) Explain(ctx context.Context, x, xi []float64) (Conflict, error) {
	// Any solution settles the question, so the gap is wide.
	out, err := s.Solve(ctx, x, xi, Options{Gap: 1})
	if err != nil || out.Status != mip.Infeasible {
		return Conflict{}, err
	}
	c, err := conflict(ctx, s.scaled.Problem, s.scaledX, xi)
	if c.Cut != nil {
		*c.Cut = s.scaled.FromScaledRow(*c.Cut)
	}
	return c, s.scaled.Explain(err)
}

func conflict(ctx context.Context, p *problems.Problem, x, xi []float64) (Conflict, error) {
	stage := p.Realize(xi)
	var c Conflict
	for j, v := range stage.Variables {
		if v.Integer {
			v.Lower, v.Upper = sparse.Ceil(v.Lower), sparse.Floor(v.Upper)
		}
		stage.Variables[j] = v
		if v.Lower > v.Upper {
			c.Rows = append(c.Rows, "the bounds of "+v.Name)
		}
	}
	for _, row := range stage.Constraints {
		if row.Lower > row.Upper {
			c.Rows = append(c.Rows, row.Name)
		}
	}
	if c.Rows != nil {
		return c, nil
	}
	r, err := highs.Solve(ctx, elastic(stage, x, true), mip.Options{})
	if err != nil {
		return Conflict{}, err
	}
	if r.Status == mip.Optimal && r.Objective > negligible {
		c = Conflict{conflictRows(stage, len(x), r), dualCut(stage, x, r.RowDuals)}
	} else {
		if r, err = bilinear.Solve(ctx, elastic(stage, x, false), mip.Options{Nodes: explainNodes}); err != nil {
			return Conflict{}, err
		}
		c.Rows = conflictRows(stage, len(x), r)
	}
	if c.Cut == nil {
		c.Cut = noGood(p.First.Variables, x)
	}
	return c, nil
}

// elastic builds the elastic problem. Its columns are x, fixed, then y, then two
// for each row. The relaxed one is continuous, and frees the rows with products.
func elastic(stage problems.Stage, x []float64, relaxed bool) *mip.Model {
	m := &mip.Model{}
	for _, v := range x {
		m.AddColumn(mip.Column{Lower: v, Upper: v})
	}
	for _, v := range stage.Variables {
		m.AddColumn(mip.Column{Lower: v.Lower, Upper: v.Upper, Integer: v.Integer && !relaxed})
	}
	for _, row := range stage.Constraints {
		slack := mip.Column{Cost: 1, Upper: math.Inf(1)}
		row.Terms = append(slices.Clip(row.Terms), mip.Term{Col: m.AddColumn(slack), Coef: -1},
			mip.Term{Col: m.AddColumn(slack), Coef: 1})
		if relaxed && len(row.Products) > 0 {
			row = mip.Row{Lower: math.Inf(-1), Upper: math.Inf(1)}
		}
		m.Rows = append(m.Rows, row)
	}
	return m
}

// conflictRows names the rows that the elastic solution r breaks, then those that bind it.
func conflictRows(stage problems.Stage, first int, r mip.Result) []string {
	if r.Z == nil {
		return nil
	}
	var broken, binding []string
	slacks := r.Z[first+len(stage.Variables):]
	for i, row := range stage.Constraints {
		if slacks[2*i]+slacks[2*i+1] > negligible {
			broken = append(broken, row.Name)
		} else if r.RowDuals != nil && math.Abs(r.RowDuals[i]) > negligible {
			binding = append(binding, row.Name)
		}
	}
	return append(broken, binding...)
}

// dualCut sums the rows with the weights duals and puts each y at its most
// helpful bound, which is valid for any weights. It returns nil unless x breaks the sum.
func dualCut(stage problems.Stage, x, duals []float64) *mip.Row {
	cut := &mip.Row{Name: "feasibility", Upper: math.Inf(1)}
	sum := make([]float64, len(x)+len(stage.Variables))
	size := make([]float64, len(sum))
	for i, row := range stage.Constraints {
		side := row.Lower
		if duals[i] < 0 {
			side = row.Upper
		}
		if duals[i] == 0 || math.IsInf(side, 0) || len(row.Products) > 0 {
			continue
		}
		cut.Lower += duals[i] * side
		for _, t := range row.Terms {
			sum[t.Col] += duals[i] * t.Coef
			size[t.Col] += math.Abs(t.Coef)
		}
	}
	for j, v := range stage.Variables {
		coef, bound := sum[len(x)+j], v.Upper
		if coef < 0 {
			bound = v.Lower
		}
		if !math.IsInf(bound, 0) {
			cut.Lower -= coef * bound
		} else if math.Abs(coef) > negligible*size[len(x)+j] {
			return nil
		}
	}
	for j, coef := range sum[:len(x)] {
		if math.Abs(coef) > negligible*negligible*size[j] {
			cut.Terms = append(cut.Terms, mip.Term{Col: j, Coef: coef})
		}
	}
	if mip.Activity(*cut, x) >= cut.Lower {
		return nil
	}
	return cut
}

// noGood is the row that of all binary decisions only x breaks, or nil if the
// first stage or x is not binary.
func noGood(first []problems.Variable, x []float64) *mip.Row {
	cut := &mip.Row{Name: "no_good", Lower: 1, Upper: math.Inf(1)}
	for j, v := range first {
		bit := math.Round(x[j])
		if v.Type() != "binary" || bit != 0 && bit != 1 || math.Abs(x[j]-bit) > mip.Tolerance {
			return nil
		}
		cut.Terms = append(cut.Terms, mip.Term{Col: j, Coef: 1 - 2*bit})
		cut.Lower -= bit
	}
	return cut
}
