package improve

import (
	"context"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/problems"
)

// fixNodes limits the small solve in fixAndOptimize.
const fixNodes = 50

// fixAndOptimize solves every scenario after x, fixes the recourse y_k, and moves
// x to the cheapest decision that still allows it:
//
//	min c·x  over the first stage,  with  lower_k ≤ T_k x + W_k y_k ≤ upper_k  for every k.
//
// The recourse cost cannot rise, and the answer lies on a discontinuity of an integer
// recourse, where such problems have their optima. Rows with the same T merge,
// so the model is as small as the first stage. The point is empty if x fails.
func (s *search) fixAndOptimize(ctx context.Context, x []float64) (point, error) {
	outcomes, err := s.recourseOf(ctx, x)
	if err != nil {
		return point{}, err
	}
	links := newLinks(s.problem)
	costs := make([]float64, len(outcomes))
	for i, outcome := range outcomes {
		if outcome.Y == nil {
			return point{}, nil
		}
		costs[i] = outcome.Value
		links.add(s.set.Values[s.order[i]], outcome.Y)
	}
	if links.movable {
		x, err = s.cheapestWithin(ctx, links.rows, x)
		if err != nil {
			return point{}, err
		}
	}
	return point{x, s.problem.FirstStageCost(x) + s.Risk.Of(costs, s.probabilities)}, nil
}

// cheapestWithin minimises the first stage's cost subject to further rows. It returns x if it finds nothing cheaper.
func (s *search) cheapestWithin(ctx context.Context, rows []mip.Row, x []float64) ([]float64, error) {
	m := s.Region.Model(s.problem)
	m.Rows = append(m.Rows, rows...)
	result, err := highs.Solve(ctx, s.units.ToScaledStage(m), mip.Options{Nodes: fixNodes})
	if err != nil {
		return nil, err
	}
	s.budget.charge(highsWork(work.SizeOf(m), mip.Integers(m.Columns) > 0, result.Iterations))
	if result.Z != nil && s.units.Cost*result.Objective < s.problem.FirstStageCost(x) {
		return s.units.FromScaled(result.Z), nil
	}
	return x, nil
}

// links gathers what fixed recourse asks of the first stage.
type links struct {
	problem *problems.Problem
	// movable is false if a product holds a first-stage column, for then the
	// recourse's own cost and rows move with x.
	movable bool
	// linking lists the second-stage rows that hold first-stage columns.
	linking []link
	rows    []mip.Row
	// z is the scratch for both stages' columns. The first stage's stay zero.
	z []float64
}

// link is a second-stage row, with the scenario filled in last.
type link struct {
	row mip.Row
	// random points to the numbers of row that scenarios set.
	random []setting
	// randomT says that a first-stage coefficient is among them.
	randomT bool
	// merged finds the index in rows by the first-stage coefficients.
	merged map[string]int
}

type setting struct {
	number    *float64
	parameter int
	entry     problems.Entry
}

func newLinks(p *problems.Problem) *links {
	n := len(p.First.Variables)
	inFirst := func(q mip.Product) bool { return min(q.A, q.B) < n }
	l := &links{problem: p, z: make([]float64, n+len(p.Second.Variables))}
	l.movable = !slices.ContainsFunc(p.Second.Products, inFirst)
	place := map[int]int{}
	for i, row := range p.Second.Constraints {
		l.movable = l.movable && !slices.ContainsFunc(row.Products, inFirst)
		if slices.ContainsFunc(row.Terms, func(t mip.Term) bool { return t.Col < n }) {
			row.Terms, row.Products = slices.Clone(row.Terms), slices.Clone(row.Products)
			place[i] = len(l.linking)
			l.linking = append(l.linking, link{row: row, merged: map[string]int{}})
		}
	}
	for parameter, random := range p.Random {
		for _, e := range random.Entries {
			i, ok := place[e.Row]
			if !ok {
				continue
			}
			k := &l.linking[i]
			if k.number(e) != nil {
				k.random = append(k.random, setting{k.number(e), parameter, e})
				k.randomT = k.randomT || e.Target == problems.Coefficient && e.Col < n
			}
		}
	}
	return l
}

// number is the number of the row that e sets, or nil if e is not about a row.
func (k *link) number(e problems.Entry) *float64 {
	switch e.Target {
	case problems.RowLower:
		return &k.row.Lower
	case problems.RowUpper:
		return &k.row.Upper
	case problems.RowProduct:
		return &k.row.Products[e.Col].Coef
	case problems.Coefficient:
		return &k.row.Terms[slices.IndexFunc(k.row.Terms, func(t mip.Term) bool { return t.Col == e.Col })].Coef
	default:
		return nil
	}
}

// add asks that the recourse y stay feasible in the scenario xi.
func (l *links) add(xi, y []float64) {
	n := len(l.problem.First.Variables)
	copy(l.z[n:], y)
	for i := range l.linking {
		k := &l.linking[i]
		for _, r := range k.random {
			*r.number = r.entry.Value(xi[r.parameter])
		}
		key := ""
		if k.randomT {
			var coefficients []float64
			for _, t := range k.row.Terms {
				if t.Col < n {
					coefficients = append(coefficients, t.Coef)
				}
			}
			key = region.Key(coefficients)
		}
		at, ok := k.merged[key]
		if !ok {
			at = len(l.rows)
			k.merged[key] = at
			terms := slices.DeleteFunc(slices.Clone(k.row.Terms), func(t mip.Term) bool { return t.Col >= n })
			l.rows = append(l.rows, mip.Row{Lower: math.Inf(-1), Upper: math.Inf(1), Terms: terms})
		}
		used := mip.Activity(k.row, l.z)
		row := &l.rows[at]
		row.Lower = max(row.Lower, k.row.Lower-used)
		row.Upper = min(row.Upper, k.row.Upper-used)
	}
}
