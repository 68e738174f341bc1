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
	maxLinearNonzeros, maxMixedNonzeros = 100_000, 40_000
	// maxRecourseIntegers is the most second-stage integers in it. With more, the
	// solver spends long in heuristics that no work limit reaches.
	maxRecourseIntegers = 1000
	// These are the most first-stage columns that local search covers well
	// without the extensive form: continuous ones, and binaries.
	fewContinuous, fewBinaries = 3, 20
	// extensiveShare is the most that a solve is charged, as a share of its work limit,
	// so that one which reaches the limit still leaves local search most of the budget.
	extensiveShare = 0.25
)

// tryExtensiveForm solves the extensive form over the whole set, if that is small.
// It reports whether the incumbent is then proven optimal.
func (s *search) tryExtensiveForm(ctx context.Context) (proven bool, err error) {
	if !s.extensiveFormPays() {
		return false, nil
	}
	result, err := s.solveExtensive(ctx, nil, s.budget.total)
	if err != nil || result.X == nil {
		return false, err
	}
	tie := gainTolerance * s.magnitude(result.Objective)
	return result.Status == mip.Optimal && s.best.evaluation.Objective <= result.Objective+tie, nil
}

// extensiveFormPays reports whether the form is small, and local search would not do as well.
func (s *search) extensiveFormPays() bool {
	first := s.problem.First.Variables
	binary := !slices.ContainsFunc(first, func(v problems.Variable) bool { return v.Type() != "binary" })
	recourseIntegers := s.size() * mip.Integers(s.problem.Second.Variables)
	switch {
	case mip.BilinearRecourse(s.problem) || float64(recourseIntegers) > maxRecourseIntegers*s.Effort:
		return false
	case s.integerRecourse() && (len(first) <= fewContinuous || binary && len(first) <= fewBinaries):
		return false
	case !s.integerRecourse() && mip.Integers(first) == 0:
		return s.extensiveFormWithin(maxLinearNonzeros)
	default:
		return s.extensiveFormWithin(maxMixedNonzeros)
	}
}

// extensiveFormWithin reports whether the form keeps to a limit that holds at effort 1.
func (s *search) extensiveFormWithin(nonzeros float64) bool {
	return float64(extensive.Nonzeros(s.problem, s.size())) <= nonzeros*s.Effort
}

// fixIntegersAndOptimize fixes the integers of the incumbent's recourse, and solves again for
// the decision and the continuous recourse together. Where the recourse has no continuous
// part, fixAndOptimize does the same far more cheaply.
func (s *search) fixIntegersAndOptimize(ctx context.Context) error {
	if s.budget.left() < 2*s.evaluationWork() {
		return nil
	}
	mixed := slices.ContainsFunc(s.problem.Second.Variables, func(v problems.Variable) bool { return !v.Integer })
	if !mixed || mip.BilinearRecourse(s.problem) || !s.extensiveFormWithin(maxLinearNonzeros) {
		improved, err := s.fixAndOptimize(ctx, s.best.x)
		if improved.x == nil {
			return err
		}
		return s.tryPoint(ctx, improved)
	}
	outcomes, err := s.recourseOf(ctx, s.best.x)
	if err != nil {
		return err
	}
	fixed := make([][]float64, s.set.Len())
	for i, k := range s.order {
		fixed[k] = outcomes[i].Y
		if fixed[k] == nil {
			return nil
		}
	}
	_, err = s.solveExtensive(ctx, fixed, s.budget.left())
	return err
}

// recourseOf solves every scenario after x, in the sample's order, and keeps the solutions.
func (s *search) recourseOf(ctx context.Context, x []float64) ([]recourse.Outcome, error) {
	batch := &Batch{}
	for _, k := range s.order {
		batch.add(x, k)
	}
	return s.run(ctx, batch, exact, true)
}

// solveExtensive solves over the possible scenarios, from the incumbent, and tries the answer as a candidate.
func (s *search) solveExtensive(ctx context.Context, fixed [][]float64, limit float64) (extensive.Result, error) {
	o := baseline.Limits(s.problem, s.size(), limit)
	o.Risk, o.Decision = s.Risk, s.best.x
	set := &problems.Scenarios{Probabilities: s.probabilities}
	for _, k := range s.order {
		set.Values = append(set.Values, s.set.Values[k])
		if fixed != nil {
			o.Fixed = append(o.Fixed, fixed[k])
		}
	}
	result, err := extensive.Solve(ctx, s.problem, set, o)
	if err != nil {
		return result, err
	}
	integer := mip.Integers(s.problem.First.Variables) > 0 || s.integerRecourse() && fixed == nil
	spent := highsWork(extensive.Size(s.problem, s.size()), integer, result.Iterations)
	s.budget.charge(min(spent, extensiveShare*limit))
	if result.Status == mip.Unbounded {
		return result, noOptimum(evaluate.Unbounded, s.best.x)
	}
	if result.X == nil {
		return result, nil
	}
	return result, s.tryPoint(ctx, point{result.X, result.Objective})
}
