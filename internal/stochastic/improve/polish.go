package improve

import (
	"context"
	"errors"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// maxSteps is the most neighbours in one race.
	maxSteps = 400
	// leapWork is the work that a look beyond a local optimum may take, at effort 1.
	leapWork = 1.5e6
	// leapRadius is the reach of that look, as a share of the box.
	leapRadius = 0.3
	// leastLeaps is the fewest decisions that make the look worth while.
	leastLeaps = 16
)

// polish improves the incumbent in the ways that the problem's structure allows.
// The candidates that lost the race get a second hearing, on a better sample.
func (s *search) polish(ctx context.Context, losers []*entry) error {
	if err := s.findRegion(ctx); err != nil {
		return err
	}
	if s.count[exact] == 0 && s.count[coarse] == 0 {
		// Every outcome came with the candidates, so the cost of a solve is still unknown.
		if _, err := s.dear(ctx, s.newEntry(s.best.x)); err != nil {
			return err
		}
	}
	if proven, err := s.solveWhole(ctx); proven || err != nil {
		return err
	}
	first := s.problem.First.Variables
	if !s.integerRecourse() && !mip.BilinearRecourse(s.problem) {
		// Package prove does better with cuts than a local search could.
		return nil
	}
	if slices.ContainsFunc(first, func(v problems.Variable) bool { return !v.Integer || v.Upper-v.Lower > manyValues }) {
		if err := s.explore(ctx); err != nil {
			return err
		}
	}
	if mip.Integers(first) == 0 {
		return nil
	}
	return s.descend(ctx, losers)
}

// descend moves to the best flip or swap until none is better. If solves are cheap it then looks further afield.
func (s *search) descend(ctx context.Context, extra []*entry) error {
	for s.left() > 0 {
		from := s.best
		s.Region, _ = s.Region.Widen(s.problem, from.x)
		steps, err := s.Region.Steps(ctx, s.problem, s.rng, from.x, maxSteps)
		if err != nil {
			return err
		}
		if err := s.contest(ctx, append(s.fresh(steps...), extra...), s.left()/2); err != nil {
			return err
		}
		if extra = nil; s.best == from {
			if err := s.leap(ctx); err != nil || s.best == from {
				return err
			}
		}
	}
	return nil
}

// leap races decisions from around the incumbent and from all over the region.
func (s *search) leap(ctx context.Context) error {
	work := min(leapWork*s.Effort, s.left())
	count := min(int(work/(2*firstHeat*s.cost(exact))), maxSteps)
	if count < leastLeaps {
		return nil
	}
	near, err := s.Region.Near(ctx, s.problem, s.rng, s.best.x, count/2, leapRadius)
	if err != nil {
		return err
	}
	far, err := s.scatter(ctx, count/2)
	if err != nil {
		return err
	}
	return s.contest(ctx, s.fresh(append(near, far...)...), work)
}

// scatter draws decisions from all over the region.
func (s *search) scatter(ctx context.Context, count int) ([][]float64, error) {
	// With the incumbent as an anchor there is always a decision to draw.
	r := s.Region
	r.Anchors = append(slices.Clone(r.Anchors), s.best.x)
	if r.Model(s.problem).Violation(s.best.x) > mip.Tolerance {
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
