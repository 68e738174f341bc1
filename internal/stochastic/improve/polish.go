package improve

import (
	"context"
	"errors"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// maxNeighbours is the most neighbours in one race.
	maxNeighbours = 400
	// diversifyWork is the work that a search beyond a local optimum may take, at effort 1.
	diversifyWork = 1.5 * work.Second
	// diversifyRadius is the radius of that search, as a share of the box.
	diversifyRadius = 0.3
	// minDiversified is the fewest decisions that make it worth while.
	minDiversified = 16
)

// polish improves the incumbent in the ways that the problem's structure allows.
// The candidates that lost the race race once more, on a better sample.
func (s *search) polish(ctx context.Context, losers []*candidate) error {
	if !s.integerRecourse() && !mip.BilinearRecourse(s.problem) {
		// With linear recourse, the decomposition in package prove does better than local search.
		_, err := s.tryExtensiveForm(ctx)
		return err
	}
	if err := s.findRegion(ctx); err != nil {
		return err
	}
	if s.budget.count[exact] == 0 && s.budget.count[coarse] == 0 {
		// Every outcome came with the candidates, so the cost of a solve is still unknown.
		if err := s.measureSolves(ctx, s.newCandidate(s.best.x)); err != nil {
			return err
		}
	}
	proven, err := s.tryExtensiveForm(ctx)
	if proven || err != nil {
		return err
	}
	first := s.problem.First.Variables
	wide := func(v problems.Variable) bool { return !v.Integer || v.Upper-v.Lower > manyValues }
	if slices.ContainsFunc(first, wide) {
		if err := s.patternSearch(ctx); err != nil {
			return err
		}
	}
	if mip.Integers(first) == 0 {
		return nil
	}
	return s.localSearch(ctx, losers)
}

// localSearch moves to the best flip or swap until none is better. If solves are cheap it then diversifies.
func (s *search) localSearch(ctx context.Context, extra []*candidate) error {
	for s.budget.left() > 0 {
		from := s.best
		s.Region, _ = s.Region.Widen(s.problem, from.x)
		neighbours, err := s.Region.Steps(ctx, s.problem, s.rng, from.x, maxNeighbours)
		if err != nil {
			return err
		}
		candidates := append(s.unseenCandidates(neighbours...), extra...)
		if err := s.selectBest(ctx, candidates, s.budget.left()/2); err != nil {
			return err
		}
		extra = nil
		if s.best == from {
			if err := s.diversify(ctx); err != nil || s.best == from {
				return err
			}
		}
	}
	return nil
}

// diversify races decisions from around the incumbent and from all over the region.
func (s *search) diversify(ctx context.Context) error {
	allowed := min(diversifyWork*s.Effort, s.budget.left())
	count := min(int(allowed/(2*minScenarios*s.budget.perSolve(exact))), maxNeighbours)
	if count < minDiversified {
		return nil
	}
	near, err := s.Region.Near(ctx, s.problem, s.rng, s.best.x, count/2, diversifyRadius)
	if err != nil {
		return err
	}
	far, err := s.randomDecisions(ctx, count/2)
	if err != nil {
		return err
	}
	return s.selectBest(ctx, s.unseenCandidates(append(near, far...)...), allowed)
}

// randomDecisions draws decisions from all over the region.
func (s *search) randomDecisions(ctx context.Context, count int) ([][]float64, error) {
	// With the incumbent as an anchor there is always a decision to draw.
	r := s.Region
	r.Anchors = append(slices.Clone(r.Anchors), s.best.x)
	stage := s.units.ToScaledStage(r.Model(s.problem))
	if stage.Violation(s.units.ToScaled(s.best.x)) > mip.Tolerance {
		return nil, nil
	}
	return r.Sample(ctx, s.problem, s.rng, count)
}

func (s *search) findRegion(ctx context.Context) (err error) {
	if s.Region.Lower == nil {
		s.Region, err = region.Find(ctx, s.problem, s.rng)
	}
	if errors.Is(err, region.ErrEmpty) {
		return noOptimum(evaluate.Infeasible, nil)
	}
	return err
}

func (s *search) integerRecourse() bool { return mip.Integers(s.problem.Second.Variables) > 0 }
