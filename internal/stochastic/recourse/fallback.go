package recourse

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/bilinear"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/sparse"
)

const (
	// iterationsPerNode turns a node limit into one on simplex iterations, which
	// also ends the cuts and heuristics on which HiGHS can spend seconds at the root.
	iterationsPerNode = 10
	// spatialNodeWork is the work of a node of spatial branch and bound: its LP, and those of its heuristics.
	spatialNodeWork = 320
	// gapSlack is the share of an objective by which another solver's test of the gap may differ from ours.
	gapSlack = 1e-9
)

var errUnreliable = fault.Input(errors.New("the solver's answer to the second stage breaks its constraints by more than 1e-6; " +
	"rescale the problem so that its coefficients are closer in size"))

func options(goal sparse.Goal) mip.Options {
	o := mip.Options{Gap: goal.Gap, Nodes: goal.Nodes}
	if !goal.Deadline.IsZero() {
		o.Time = max(1, time.Until(goal.Deadline))
	}
	return o
}

// solved reports whether a has a solution.
func (a answer) solved() bool { return !math.IsInf(a.value, 0) }

// answerOf converts another solver's result, whose proof of the gap stands.
func answerOf(r mip.Result, goal sparse.Goal) answer {
	switch r.Status {
	case mip.Infeasible:
		return infeasible()
	case mip.Unbounded:
		return answer{value: math.Inf(-1), bound: math.Inf(-1)}
	}
	a := answer{r.Objective, min(r.Bound, r.Objective), r.Z}
	if enough := goal.Enough(a.value); r.Status == mip.Optimal && a.bound >= enough-mip.Tolerance-gapSlack*math.Abs(enough) {
		a.bound = max(a.bound, enough)
	}
	return a
}

// handOver has HiGHS improve on what is known of p, the LP relaxation first.
func (m *methods) handOver(ctx context.Context, p *sparse.Program, goal sparse.Goal, known answer) (answer, error) {
	err := highs.With(ctx, func(h *highs.Handle) error {
		if err := h.Load(p.Model()); err != nil {
			return err
		}
		if math.IsInf(known.bound, -1) {
			r, err := h.Relax(ctx, options(goal))
			if err != nil {
				return err
			}
			m.work += p.Size().LP(r.Iterations)
			if r.Status == mip.Optimal {
				known = known.merge(p, answerOf(r, goal))
			}
			if known.status(goal) != mip.WorkLimit {
				return nil
			}
		}
		o := options(goal)
		if known.solved() {
			o.Start = known.y
		}
		limit(h, p, goal)
		r, err := h.Solve(ctx, o)
		m.work += p.Size().MIP(r.Iterations)
		if err == nil && r.Z != nil && !p.Feasible(r.Z) {
			err = errUnreliable
		}
		known = known.merge(p, answerOf(r, goal))
		return err
	})
	if err != nil {
		return m.solveAfresh(ctx, p, goal)
	}
	return known, nil
}

// limit gives h the parts of the goal that mip.Options cannot hold. They apply to a MIP only.
func limit(h *highs.Handle, p *sparse.Program, goal sparse.Goal) {
	if goal.Nodes > 0 && slices.Contains(p.Integer, true) {
		h.LimitIterations(iterationsPerNode*min(goal.Nodes, math.MaxInt32/(2*iterationsPerNode)) + 2*p.Rows())
	}
	h.StopAtBound(goal.Cutoff)
}

// merge keeps the better bound and the better feasible solution of a and b.
func (a answer) merge(p *sparse.Program, b answer) answer {
	if math.IsInf(b.value, -1) {
		return b
	}
	if b.value < a.value && p.Feasible(b.y) {
		a.value, a.y = b.value, b.y
		whole := slices.Clone(b.y)
		for j, integer := range p.Integer {
			if integer {
				whole[j] = math.Floor(whole[j] + 0.5)
			}
		}
		if value := p.Objective(whole); p.Feasible(whole) && value <= b.value+gapSlack*math.Abs(b.value) {
			a.value, a.y, b.bound = value, whole, b.bound+max(0, value-b.value)
		}
	}
	a.bound = min(a.value, max(a.bound, b.bound))
	return a
}

// solveAfresh is the last resort after HiGHS or a solution's check has failed:
// HiGHS from nothing, with tighter tolerances and the primal simplex, which is
// surer of an unbounded LP. Errors that this cannot cure come up again.
func (m *methods) solveAfresh(ctx context.Context, p *sparse.Program, goal sparse.Goal) (answer, error) {
	const strict, primal = mip.Tolerance / 1000, 4
	var r mip.Result
	err := highs.With(ctx, func(h *highs.Handle) error {
		err := errors.Join(h.SetOption("primal_feasibility_tolerance", strict), h.SetOption("mip_feasibility_tolerance", strict),
			h.SetOption("simplex_strategy", primal), h.Load(p.Model()))
		if err == nil {
			limit(h, p, goal)
			r, err = h.Solve(ctx, options(goal))
		}
		return err
	})
	if slices.Contains(p.Integer, true) {
		m.work += p.Size().MIP(r.Iterations)
	} else {
		m.work += p.Size().Load() + p.Size().LP(r.Iterations)
	}
	if err == nil && r.Z != nil && !p.Feasible(r.Z) {
		err = errUnreliable
	}
	return answerOf(r, goal), err
}

func (m *methods) solveBilinear(ctx context.Context, model *mip.Model, goal sparse.Goal) (answer, error) {
	r, err := bilinear.Solve(ctx, model, options(goal))
	m.work += spatialNodeWork * float64(1+r.Nodes)
	if err == nil && r.Z != nil && model.Violation(r.Z) > mip.Tolerance {
		err = errUnreliable
	}
	return answerOf(r, goal), err
}
