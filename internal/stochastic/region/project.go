package region

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/bigm"
	"github.com/neur2sp/neur2sp/internal/solver/domain"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/scale"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// rowSlack is the violation that a drawn decision may have. It is half the
	// solvers' tolerance, so that they accept the decision in turn.
	rowSlack = mip.Tolerance / 2
	// searchEffort caps the branch-and-bound projections of one call, times the
	// model's size: each takes milliseconds, where the other ways take microseconds.
	searchEffort = 20_000
	minSearches  = 3
	searchNodes  = 200
	searchGap    = 0.2
	// movedWeight makes a projection undo a deliberate move last.
	movedWeight = 10
)

// projector turns points of the box into feasible decisions near them. It tries,
// in order of cost: rounding; fixing the integers one at a time with propagation;
// and, with those integers fixed and then free,
//
//	min Σ w_j |x_j − target_j| / width_j  over the first stage.
type projector struct {
	// model has the region's bounds, and only the rows that can bind within them.
	// Its columns are in the problem's own units, and its rows in scaled ones.
	model *mip.Model
	// units restates those columns too, for HiGHS.
	units *scale.Scaled
	diver *domain.Dive
	// handle is nil for a plain box, which needs no solver.
	handle   *highs.Handle
	loaded   bool
	searches int
}

// project lends f a projector for the region.
func (r Region) project(ctx context.Context, p *problems.Problem, f func(*projector) error) error {
	m := r.Model(p)
	for j, c := range m.Columns {
		m.Columns[j] = wholeBounds(c)
	}
	m.Rows = slices.DeleteFunc(m.Rows, domain.Of(m.Columns).Implies)
	units := scale.New(&problems.Problem{First: problems.Stage{Variables: m.Columns, Constraints: m.Rows}})
	for i, row := range units.Problem.First.Constraints {
		m.Rows[i] = units.FromScaledRow(row)
	}
	size := len(m.Columns)
	for _, row := range m.Rows {
		size += len(row.Terms)
	}
	pr := &projector{model: m, units: units, diver: domain.NewDive(m)}
	pr.searches = minSearches + searchEffort/(size+searchNodes)
	if len(m.Rows) == 0 {
		return f(pr)
	}
	return highs.With(ctx, func(h *highs.Handle) error {
		pr.handle = h
		return f(pr)
	})
}

// Nearest is a feasible decision close to target, or nil if none was found.
func (r Region) Nearest(ctx context.Context, p *problems.Problem, target []float64) (x []float64, err error) {
	err = r.project(ctx, p, func(pr *projector) error {
		x = pr.model.Rounded(target)
		if !pr.feasible(x) {
			x, err = pr.solve(ctx, x, nil, nil)
		}
		return err
	})
	return x, err
}

// repair returns a feasible decision near target, or nil. The moved columns keep
// their values if they can, and the rest give way in the given order.
func (pr *projector) repair(ctx context.Context, target []float64, moved, order []int) ([]float64, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	x := pr.model.Rounded(target)
	if pr.feasible(x) {
		return x, nil
	}
	dived := pr.dive(x, moved, order)
	if dived != nil {
		if pr.feasible(dived) {
			return dived, nil
		}
		fitted, err := pr.solve(ctx, x, moved, dived)
		if fitted != nil || err != nil {
			return fitted, err
		}
	}
	if pr.searches == 0 {
		return nil, nil
	}
	pr.searches--
	return pr.solve(ctx, x, moved, nil)
}

// feasible judges a point of the box whose integer columns are whole.
func (pr *projector) feasible(x []float64) bool {
	return !slices.ContainsFunc(pr.model.Rows, func(r mip.Row) bool { return !(pr.model.Miss(r, x) <= rowSlack) })
}

// dive fixes the moved columns, then the integer ones, each as near its target as
// the rows still allow. The continuous ones are only clamped, and may break rows.
func (pr *projector) dive(target []float64, moved, order []int) []float64 {
	d := pr.diver
	if !d.Reset() {
		return nil
	}
	clamped := func(j int) float64 { return d.Clamp(j, target[j]) }
	for _, j := range moved {
		d.Fix(j, clamped(j))
	}
	for _, j := range order {
		v := clamped(j)
		if pr.model.Columns[j].Integer && !d.Fix(j, v) && !d.Fix(j, v+1) && !d.Fix(j, v-1) {
			return nil
		}
	}
	x := make([]float64, len(target))
	for j := range x {
		x[j] = clamped(j)
	}
	return x
}

// solve projects target with the integer columns fixed as in integers, or free if that is nil.
func (pr *projector) solve(ctx context.Context, target []float64, moved []int, integers []float64) ([]float64, error) {
	n := len(target)
	lower, upper, weights := make([]float64, n), make([]float64, n), make([]float64, n)
	for j, c := range pr.model.Columns {
		lower[j], upper[j] = c.Lower, c.Upper
		if c.Integer && integers != nil {
			lower[j], upper[j] = integers[j], integers[j]
		}
		weights[j] = pr.weight(j)
	}
	for _, j := range moved {
		weights[j] *= movedWeight
	}
	z, err := pr.run(ctx, slices.Concat(make([]float64, n), weights, weights), lower, upper, target, integers == nil)
	if z == nil || !pr.feasible(pr.model.Rounded(z)) {
		return nil, err
	}
	return pr.model.Rounded(z), nil
}

// weight is the cost of a scaled unit of column j that makes a move across
// its whole range cost about one, within limits that keep it clear of the solver's tolerances.
func (pr *projector) weight(j int) float64 {
	const narrowest, widest = 1e-3, 1e4
	c := pr.model.Columns[j]
	return 1 / min(max((c.Upper-c.Lower)/pr.units.Columns[j], narrowest), widest)
}

// vertex minimises costs over the relaxed first stage, and rounds the answer.
func (pr *projector) vertex(ctx context.Context, costs []float64) ([]float64, error) {
	n := len(costs)
	lower, upper := make([]float64, n), make([]float64, n)
	for j, c := range pr.model.Columns {
		lower[j], upper[j] = c.Lower, c.Upper
	}
	z, err := pr.run(ctx, slices.Concat(costs, make([]float64, 2*n)), lower, upper, lower, false)
	if z == nil {
		return nil, err
	}
	return pr.model.Rounded(z), nil
}

// run solves over the columns (x, above, below), where x − above + below = target.
func (pr *projector) run(ctx context.Context, costs, lower, upper, target []float64, integral bool) ([]float64, error) {
	h, n, all := pr.handle, len(target), indices(len(costs))
	if h == nil {
		return nil, nil
	}
	if !pr.loaded {
		if err := h.Load(pr.distanceModel()); err != nil {
			return nil, err
		}
		pr.loaded = true
	}
	lower, upper, target = pr.units.ToScaled(lower), pr.units.ToScaled(upper), pr.units.ToScaled(target)
	links := indices(len(pr.model.Rows) + n)[len(pr.model.Rows):]
	err := errors.Join(h.SetCosts(all, costs), h.SetColumnBounds(all[:n], lower, upper),
		h.SetRowBounds(links, target, target))
	if err != nil {
		return nil, err
	}
	solve := h.Relax
	if integral {
		solve = h.Solve
	}
	result, err := solve(ctx, mip.Options{Gap: searchGap, Nodes: searchNodes})
	if err != nil || result.Z == nil {
		return nil, err
	}
	return pr.units.FromScaled(result.Z[:n]), nil
}

func (pr *projector) distanceModel() *mip.Model {
	m, n := mip.FirstStage(pr.units.Problem), len(pr.model.Columns)
	for range 2 * n {
		m.AddColumn(mip.Column{Upper: math.Inf(1)})
	}
	for j := range n {
		m.AddRow(0, 0, mip.Term{Col: j, Coef: 1}, mip.Term{Col: n + j, Coef: -1}, mip.Term{Col: 2*n + j, Coef: 1})
	}
	return bigm.TightenWithinBounds(m)
}

func indices(n int) []int {
	all := make([]int, n)
	for j := range all {
		all[j] = j
	}
	return all
}
