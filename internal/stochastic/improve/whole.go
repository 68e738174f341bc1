package improve

import (
	"context"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/baseline"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/extensive"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// The most nonzeros, at effort 1, of an extensive form over the whole set that
	// is worth solving: as an LP, and with integers.
	wholeLinear, wholeMixed = 100_000, 40_000
	// wholeIntegers is the most second-stage integers in it. With more, the
	// solver spends long in heuristics that no work limit reaches.
	wholeIntegers = 1000
	// These are the most first-stage columns that local search covers well
	// without the extensive form: continuous ones, and binaries.
	fewContinuous, fewBinaries = 3, 20
	// wholeShare is the part of the budget that branching on the whole set may use.
	wholeShare = 0.25
	// overdraft is how many times its charge a branch and cut may really spend.
	overdraft = 4
	// nonzeroWork is the work of building and presolving one nonzero.
	nonzeroWork = 5
)

// solveWhole challenges the incumbent with the extensive form over the whole set,
// if that is small. It reports whether the incumbent is then proven optimal.
func (s *search) solveWhole(ctx context.Context) (proven bool, err error) {
	first, limit := s.problem.First.Variables, float64(wholeMixed)
	switch binaries := !slices.ContainsFunc(first, func(v problems.Variable) bool { return v.Type() != "binary" }); {
	case mip.BilinearRecourse(s.problem) || float64(s.size()*mip.Integers(s.problem.Second.Variables)) > wholeIntegers*s.Effort:
		return false, nil
	case s.integerRecourse() && (len(first) <= fewContinuous || binaries && len(first) <= fewBinaries):
		return false, nil
	case !s.integerRecourse() && mip.Integers(first) == 0:
		limit = wholeLinear
	}
	if float64(extensive.Nonzeros(s.problem, s.size())) > limit*s.Effort {
		return false, nil
	}
	result, err := s.solveExtensive(ctx, nil, wholeShare*s.budget)
	if err != nil || result.X == nil {
		return false, err
	}
	return result.Status == mip.Optimal && s.best.verdict.Objective <= result.Objective+gainTolerance*max(1, result.Objective, -result.Objective), nil
}

// refit fixes the integers of the incumbent's recourse, and solves again for the
// decision and the continuous recourse together. A slide does the same far more
// cheaply where the recourse has no continuous part.
func (s *search) refit(ctx context.Context) error {
	if s.left() < 2*s.evaluationCost() {
		return nil
	}
	mixed := slices.ContainsFunc(s.problem.Second.Variables, func(v problems.Variable) bool { return !v.Integer })
	if !mixed || mip.BilinearRecourse(s.problem) || float64(extensive.Nonzeros(s.problem, s.size())) > wholeLinear*s.Effort {
		slid, err := s.slide(ctx, s.best.x)
		if slid.x == nil {
			return err
		}
		return s.take(ctx, slid)
	}
	outcomes, err := s.recourseOf(ctx, s.best.x)
	if err != nil {
		return err
	}
	fixed := make([][]float64, s.set.Len())
	for i, k := range s.order {
		if fixed[k] = outcomes[i].Y; fixed[k] == nil {
			return nil
		}
	}
	_, err = s.solveExtensive(ctx, fixed, s.left()*wholeShare)
	return err
}

// recourseOf solves every scenario after x, in the sample's order, and keeps the solutions.
func (s *search) recourseOf(ctx context.Context, x []float64) ([]recourse.Outcome, error) {
	jobs := make([]evaluate.Job, s.size())
	for i, k := range s.order {
		jobs[i] = evaluate.Job{X: x, Scenario: s.set.Values[k]}
	}
	return s.run(ctx, jobs, exact, true)
}

// solveExtensive solves over the possible scenarios, from the incumbent, and challenges it with the answer.
func (s *search) solveExtensive(ctx context.Context, fixed [][]float64, work float64) (extensive.Result, error) {
	o, set := baseline.Limits(s.problem, s.size(), overdraft*work), &problems.Scenarios{Probabilities: s.probabilities}
	o.Risk, o.Decision = s.Risk, s.best.x
	for _, k := range s.order {
		if set.Values = append(set.Values, s.set.Values[k]); fixed != nil {
			o.Fixed = append(o.Fixed, fixed[k])
		}
	}
	result, err := extensive.Solve(ctx, s.problem, set, o)
	if err != nil {
		return result, err
	}
	s.charge(nonzeroWork * float64(extensive.Nonzeros(s.problem, s.size())))
	if o.Iterations > 0 {
		s.charge(work * min(1, float64(result.Iterations)/float64(o.Iterations)))
	}
	if result.Status == mip.Unbounded {
		return result, noOptimum(evaluate.Unbounded, s.best.x)
	}
	if result.X == nil {
		return result, nil
	}
	return result, s.take(ctx, point{result.X, result.Objective})
}
