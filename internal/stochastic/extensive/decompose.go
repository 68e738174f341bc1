package extensive

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/bigm"
	"github.com/neur2sp/neur2sp/internal/solver/bilinear"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/queue"
)

const (
	// recourseNodes limits each scenario's solve when the search itself has a work limit.
	recourseNodes = 2000
	// iterationsPerScenario is about what a spatial node of the whole model costs.
	iterationsPerScenario = 5
)

// tree solves a bilinear form by branch and bound on the first stage's integers.
// Spatial branching on the whole model would multiply the scenarios' trees
// together, whereas at a fixed decision they only add up. Bounds come from the
// LP relaxation of the whole model.
type tree struct {
	*solver
	model *mip.Model
	// open holds the first stage's columns, with each node's bounds.
	open queue.Queue[[]mip.Column]
	// proven and unproven are the least bounds of the nodes that were put aside,
	// by whether their solves reached the gap.
	proven, unproven float64
	nodes, plunges   int
	// loaded says that HiGHS holds the relaxation.
	loaded bool
	tried  []completion
}

func newTree(s *solver) *tree { return &tree{solver: s, proven: math.Inf(1), unproven: math.Inf(1)} }

// decompose solves a bilinear form.
func (s *solver) decompose(ctx context.Context) error {
	t := newTree(s)
	if err := t.prepare(ctx); err != nil {
		return err
	}
	return t.search(ctx)
}

func (t *tree) search(ctx context.Context) (err error) {
	if t.model, err = t.build(ctx); err != nil {
		return err
	}
	relaxed, err := bilinear.Relax(ctx, bigm.Tighten(t.model))
	if err != nil {
		return err
	}
	return highs.With(ctx, func(h *highs.Handle) error {
		// Envelopes on bounds that mean "no limit" can be beyond HiGHS. The root then
		// goes to the spatial search, which narrows them first.
		err := h.Load(relaxed)
		if err != nil && !errors.Is(err, mip.ErrPrecision) {
			return err
		}
		t.loaded = err == nil
		t.open.Add(t.result.Bound, t.first.Columns)
		for t.open.Least() < math.Inf(1) && !t.closes(t.open.Least()) && !t.spent() {
			t.result.Bound = min(t.open.Least(), t.proven, t.unproven)
			bound, box := t.open.Take()
			if err := t.visit(ctx, h, bound, box); err != nil || t.result.Status == mip.Unbounded {
				return err
			}
		}
		t.result.Bound = min(t.open.Least(), t.proven, t.unproven)
		t.result.Status = mip.Verdict(t.result.Objective, min(t.open.Least(), t.unproven), t.Gap, mip.WorkLimit)
		if t.result.Status == mip.WorkLimit {
			return t.interrupted(ctx)
		}
		return nil
	})
}

func (t *tree) spent() bool {
	return t.Nodes > 0 && t.nodes >= t.Nodes || t.Iterations > 0 && t.result.Iterations >= t.Iterations
}

func (t *tree) putAside(bound float64, proven bool) {
	if proven {
		t.proven = min(t.proven, bound)
	} else {
		t.unproven = min(t.unproven, bound)
	}
}

// visit bounds a box of decisions, and splits it or puts it aside.
func (t *tree) visit(ctx context.Context, h *highs.Handle, bound float64, box []mip.Column) error {
	if err := t.interrupted(ctx); err != nil {
		return err
	}
	t.nodes++
	if !t.loaded {
		return t.solveWhole(ctx, bound, box)
	}
	index, lower, upper := make([]int, len(box)), make([]float64, len(box)), make([]float64, len(box))
	for j, c := range box {
		index[j], lower[j], upper[j] = j, c.Lower, c.Upper
	}
	if err := h.SetColumnBounds(index, lower, upper); err != nil {
		return err
	}
	r, err := h.Relax(ctx, mip.Options{Time: t.timeLeft()})
	if errors.Is(err, mip.ErrPrecision) {
		return t.solveWhole(ctx, bound, box)
	}
	if err != nil {
		return err
	}
	t.result.Iterations += r.Iterations
	bound = max(bound, r.Bound)
	switch {
	case r.Status == mip.TimeLimit:
		return errOutOfTime
	case r.Status == mip.Unbounded:
		return t.solveWhole(ctx, bound, box)
	case r.Status != mip.Optimal || t.closes(bound):
		t.putAside(bound, t.closes(bound))
		return nil
	}
	t.result.Bound = min(bound, t.open.Least(), t.proven, t.unproven)
	j := mostFractional(box, r.Z)
	if j >= 0 {
		t.addNode(bound, box, j, box[j].Lower, math.Floor(r.Z[j]))
		up := math.Ceil(r.Z[j])
		if t.z == nil && up <= box[j].Upper && t.plunges < len(box) {
			// A limit may come at any time, so the first goal is a decision.
			t.plunges++
			box = slices.Clone(box)
			box[j].Lower = up
			return t.visit(ctx, h, bound, box)
		}
		t.addNode(bound, box, j, math.Ceil(r.Z[j]), box[j].Upper)
		return nil
	}
	return t.exclude(ctx, bound, box, r)
}

// exclude tries the decision of the box's integral relaxation r, and opens the rest of the box.
func (t *tree) exclude(ctx context.Context, bound float64, box []mip.Column, r mip.Result) error {
	x := t.decision(r.Z)
	c, err := t.try(ctx, x)
	if err != nil {
		return err
	}
	// What is left of the box is, for each integer in turn, the decisions that first differ from x there.
	box, free := slices.Clone(box), false
	for j, column := range box {
		if !column.Integer {
			free = free || column.Lower < column.Upper
			continue
		}
		t.addNode(max(bound, r.Bound-r.ColumnDuals[j]), box, j, column.Lower, x[j]-1)
		t.addNode(max(bound, r.Bound+r.ColumnDuals[j]), box, j, x[j]+1, column.Upper)
		box[j].Lower, box[j].Upper = x[j], x[j]
	}
	if free && !t.closes(bound) {
		return t.solveWhole(ctx, bound, box)
	}
	if free {
		t.putAside(bound, true)
	} else {
		t.putAside(max(bound, c.bound), c.proven)
	}
	return nil
}

func mostFractional(box []mip.Column, z []float64) int {
	column, most := -1, mip.Tolerance
	for j, c := range box {
		off := math.Abs(z[j] - math.Round(z[j]))
		if c.Integer && off > most {
			column, most = j, off
		}
	}
	return column
}

// addNode opens the box with other bounds on column j, unless that leaves it empty.
func (t *tree) addNode(bound float64, box []mip.Column, j int, lower, upper float64) {
	if lower <= upper {
		box = slices.Clone(box)
		box[j].Lower, box[j].Upper = lower, upper
		t.open.Add(bound, box)
	}
}

// try completes x, once.
func (t *tree) try(ctx context.Context, x []float64) (completion, error) {
	i := slices.IndexFunc(t.tried, func(c completion) bool { return slices.Equal(c.x, x) })
	if i >= 0 {
		return t.tried[i], nil
	}
	var o mip.Options
	if t.workLimited() {
		o.Nodes = recourseNodes
	}
	c, err := t.complete(ctx, x, o)
	if err == nil {
		t.tried = append(t.tried, c)
	}
	return c, err
}

// solveWhole branches spatially on the whole model, for a box in which continuous
// columns still tie the scenarios together.
func (t *tree) solveWhole(ctx context.Context, bound float64, box []mip.Column) error {
	m := t.model.Clone()
	copy(m.Columns, box)
	o := mip.Options{Gap: t.Gap, Time: t.timeLeft(), Start: t.z}
	o.Improved = func(objective, _ float64, z []float64) { t.improve(objective, t.result.Bound, z) }
	if t.Nodes > 0 {
		o.Nodes = max(1, t.Nodes-t.nodes)
	}
	if t.Iterations > 0 {
		nodes := max(1, (t.Iterations-t.result.Iterations)/(iterationsPerScenario*len(t.scenarios)))
		o.Nodes = min(nodes, cmp.Or(o.Nodes, nodes))
	}
	r, err := bilinear.Solve(ctx, m, o)
	if r.Status == mip.Unbounded {
		t.adopt(r)
	}
	t.nodes += r.Nodes
	t.result.Iterations += r.Iterations
	t.putAside(max(bound, r.Bound), r.Status == mip.Optimal || r.Status == mip.Infeasible)
	return err
}
