package recourse

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/neur2sp/neur2sp/internal/solver/bigm"
	"github.com/neur2sp/neur2sp/internal/solver/bilinear"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/sparse"
	"github.com/neur2sp/neur2sp/internal/solver/work"
)

const (
	// iterationsPerNode turns a node limit into one on simplex iterations, which
	// also ends the cuts and heuristics on which HiGHS can spend seconds at the root.
	iterationsPerNode = 10
	// spatialNodeWork is the work of a node of spatial branch and bound: its LP, and those of its heuristics.
	spatialNodeWork = 320
)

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
	enough := goal.Enough(a.value)
	if r.Status == mip.Optimal && a.bound >= enough-mip.Leeway(a.value) {
		a.bound = max(a.bound, enough)
	}
	return a
}

// merge keeps the better bound and the better solution of a and b.
func (a answer) merge(b answer) answer {
	if b.value < a.value {
		a.value, a.y = b.value, b.y
	}
	a.bound = min(a.value, max(a.bound, b.bound))
	return a
}

// handOver has HiGHS improve on what is known of p, the LP relaxation first.
func (m *methods) handOver(ctx context.Context, p *sparse.Program, goal sparse.Goal, known answer) (answer, error) {
	model := p.Model()
	if math.IsInf(known.bound, -1) {
		known = known.merge(m.relax(ctx, model, goal))
		if known.status(goal) != mip.WorkLimit {
			return known, nil
		}
	}
	o := checkedOptions(p, goal)
	if known.solved() {
		o.Start = known.y
	}
	r, err := bigm.Solve(ctx, model, o)
	m.work += p.Size().MIP(r.Iterations)
	if err != nil {
		return answer{}, err
	}
	return known.merge(answerOf(r, goal)), nil
}

// relax gives the bound of the model's LP relaxation, and its solution if that
// survives rounding. After a failure it knows nothing, and the MIP solve has its turn.
func (m *methods) relax(ctx context.Context, model *mip.Model, goal sparse.Goal) answer {
	var r mip.Result
	err := highs.With(ctx, func(h *highs.Handle) (err error) {
		if err = h.Load(model); err == nil {
			r, err = h.Relax(ctx, options(goal))
		}
		return err
	})
	size := work.SizeOf(model)
	m.work += size.Load() + size.LP(r.Iterations)
	a := answer{value: math.Inf(1), bound: math.Inf(-1)}
	if err != nil || r.Status != mip.Optimal {
		return a
	}
	a.bound = r.Bound
	y, ok := model.Accept(r.Z)
	if ok {
		a.value, a.y = model.Objective(y), y
	}
	return a
}

// checkedOptions is the whole goal, for a solve of p by HiGHS.
func checkedOptions(p *sparse.Program, goal sparse.Goal) bigm.Options {
	o := bigm.Options{Options: options(goal), Cutoff: &goal.Cutoff}
	if goal.Nodes > 0 {
		nodes := min(goal.Nodes, math.MaxInt32/(2*iterationsPerNode))
		o.Iterations = iterationsPerNode*nodes + 2*p.Rows()
	}
	return o
}

// solveAfresh is the last resort after HiGHS or a solution's check has failed:
// HiGHS from nothing, and strictly.
func (m *methods) solveAfresh(ctx context.Context, p *sparse.Program, goal sparse.Goal) (answer, error) {
	o := checkedOptions(p, goal)
	o.Strict = true
	r, err := bigm.Solve(ctx, p.Model(), o)
	if slices.Contains(p.Integer, true) {
		m.work += p.Size().MIP(r.Iterations)
	} else {
		m.work += p.Size().Load() + p.Size().LP(r.Iterations)
	}
	return answerOf(r, goal), err
}

func (m *methods) solveBilinear(ctx context.Context, model *mip.Model, goal sparse.Goal) (answer, error) {
	r, err := bilinear.Solve(ctx, model, options(goal))
	m.work += spatialNodeWork * float64(1+r.Nodes)
	return answerOf(r, goal), err
}
