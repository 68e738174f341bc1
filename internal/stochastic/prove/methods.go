package prove

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/baseline"
	"github.com/neur2sp/neur2sp/internal/stochastic/benders"
	"github.com/neur2sp/neur2sp/internal/stochastic/extensive"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// The work of a run's last search at standard effort. With linear recourse it is also what improves
	// the decision. With integer recourse local search has done that, and it grows with the first stage.
	linearWork                         = 30 * work.Second
	leastWork, workPerColumn, mostWork = 1.5 * work.Second, 0.05 * work.Second, 12 * work.Second
	// firstWork is that of the search that goes before learning.
	firstWork = 3 * work.Second
	// nonzeroWork is the least work for each nonzero that makes the extensive form worth starting,
	// since its first LP cannot be stopped. Past mostNonzeros its memory is too much.
	nonzeroWork, mostNonzeros = 60, 3_000_000
)

// Structure says which methods can bound a problem, and with how much work by default.
type Structure struct {
	// Decomposes says that the second stage has an LP relaxation, and Convex that it equals it.
	Decomposes, Convex bool
	// Continuous says that the first stage has no integers, and Binary that only integers of it reach the second.
	Continuous, Binary bool
	// Nonzeros is the size of the extensive form.
	Nonzeros int
	// Root is about the work of its first LP.
	Root float64 `json:",omitempty"`
	// First and Last are the work of the searches before and after learning, and Whole that of the extensive form.
	First, Last, Whole float64
}

// StructureOf looks at a problem over so many scenarios. Effort 1 is standard.
func StructureOf(p *problems.Problem, scenarios int, effort float64) Structure {
	effort = min(effort, 1)
	first := p.First.Variables
	s := Structure{Decomposes: !mip.BilinearRecourse(p), Nonzeros: extensive.Nonzeros(p, scenarios)}
	s.Root = extensive.Size(p, scenarios).Cold()
	s.Continuous = mip.Integers(first) == 0
	s.Convex = s.Decomposes && mip.Integers(p.Second.Variables) == 0
	s.Binary = !slices.ContainsFunc(p.Second.Constraints, func(c problems.Constraint) bool {
		continuous := func(t problems.Term) bool { return t.Col < len(first) && !first[t.Col].Integer }
		return slices.ContainsFunc(c.Terms, continuous)
	})
	sized := min(mostWork, leastWork+workPerColumn*float64(len(p.First.Variables)))
	s.First, s.Last, s.Whole = effort*firstWork, effort*sized, 2*effort*sized
	if s.Convex {
		s.Last = effort * math.Sqrt(effort) * linearWork
	}
	return s
}

// Fits reports whether the extensive form is worth so much work. As an LP it never is, since decomposition is faster.
func (s Structure) Fits(work float64) bool {
	linear := s.Convex && s.Continuous
	return !linear && s.Nonzeros <= mostNonzeros && max(nonzeroWork*float64(s.Nonzeros), s.Root) <= work
}

// Screen returns the decision whose relaxed objective is the least, or nil if all fail or there
// is no relaxation. It tries them in order, and no further once it has spent the work.
func (q Question) Screen(ctx context.Context, decisions [][]float64, work float64) ([]float64, error) {
	if len(decisions) == 0 || mip.BilinearRecourse(q.Problem) {
		return nil, nil
	}
	in, duals, err := q.instance()
	if err != nil {
		return nil, err
	}
	problem := in.Problem(q.Region)
	problem.Convex = true
	search, stages := benders.New(problem), in.NewStages(in.Stage.NewTable(in.Set, duals))
	defer stages.Close()
	for _, x := range decisions {
		search.Suggest(in.Scaled.ToScaled(x))
		if err := search.TryStarts(ctx, stages); err != nil {
			return nil, err
		}
		if search.Spent() >= work {
			break
		}
	}
	if len(search.Elite) == 0 {
		return nil, nil
	}
	return in.Scaled.FromScaled(search.Elite[0].X), nil
}

// Extensive solves the extensive form from a decision, which may be nil, within the work and the deadline.
func (q Question) Extensive(
	ctx context.Context, start []float64, work float64, deadline time.Time,
) (extensive.Result, error) {
	o := baseline.Limits(q.Problem, q.Set.Len(), work)
	o.Gap, o.Risk, o.Decision = margin*q.Gap, q.Risk, start
	if !deadline.IsZero() {
		o.Time = max(time.Millisecond, time.Until(deadline))
	}
	return extensive.Solve(ctx, q.Problem, q.Set, o)
}
