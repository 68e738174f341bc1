// Package baseline finds the decisions that a practitioner would get without a
// network: that for the mean scenario, and that of a sample average
// approximation (SAA). Every problem passed in is a minimisation.
//
// Models are sized by their nonzeros and solves are limited by their iterations,
// so an answer is the same on every machine. None is claimed to be optimal.
package baseline

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/extensive"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// stream sets this package's random numbers apart from others of the same seed.
	stream = 0x62617365
	// The work of one solve at effort 1.
	meanWork, sampleWork = 2 * work.Second, 6 * work.Second
	// A sample with integer recourse starts at firstIntegers integer columns, and grows by the factor growth.
	firstIntegers, growth = 100, 3
	// failuresPerRound failing scenarios join the sample in each of at most maxRounds rounds.
	failuresPerRound, maxRounds = 8, 40
	// comparisonNonzeros sizes the sample on which two decisions are compared, which
	// has at least leastCompared scenarios.
	comparisonNonzeros, leastCompared = 20_000, 8
)

// MeanValue solves the problem for the mean scenario alone. If that has no
// integer recourse, as when it asks for half a client, the recourse is relaxed.
// The decision is nil if there is none, and it may fail some scenarios of set.
func MeanValue(ctx context.Context, p *problems.Problem, set *problems.Scenarios) ([]float64, error) {
	mean := &problems.Scenarios{Values: [][]float64{set.Mean()}, Probabilities: []float64{1}}
	o := Limits(p, 1, meanWork)
	result, err := solve(ctx, p, mean, o)
	if result.X == nil && err == nil && mip.Integers(p.Second.Variables) > 0 {
		o.RelaxRecourse = true
		result, err = solve(ctx, p, mean, o)
	}
	return result.X, err
}

// SampleAverage solves a sample average approximation: the extensive form over a
// sample of set, or over all of it if it is small. Where integer recourse allows only
// few scenarios, it also solves the relaxed form over more, and keeps the decision
// that does better. Scenarios that the decision fails join the sample until it fails none.
//
// Effort 1 is standard and 0.1 quick. The decision is nil if none was found that
// passes every scenario.
func SampleAverage(
	ctx context.Context, p *problems.Problem, set *problems.Scenarios, m risk.Measure, seed uint64, effort float64,
) (x []float64, from Sample, err error) {
	if effort <= 0 {
		effort = 1
	}
	b := &sampler{problem: p, set: set, measure: m, effort: effort, rng: rand.New(rand.NewPCG(seed, stream))}
	exact, relaxed := sizes(p, effort)
	var answers []answer
	if mip.Integers(p.Second.Variables) == 0 || exact >= min(leastExact, possible(set)) {
		a, err := b.solve(ctx, exact, false)
		if err != nil || mip.Integers(p.Second.Variables) == 0 || a.settled || a.infeasible {
			return a.x, a.Sample, err
		}
		answers = append(answers, a)
	}
	a, err := b.solve(ctx, relaxed, true)
	if err == nil && a.x == nil && answers == nil {
		// The relaxation hides what the failing scenarios need.
		a, err = b.solve(ctx, exact, false)
	}
	// An unfinished solve may hold only a trivial incumbent, and a smaller sample may finish.
	for err == nil && a.Unfinished && relaxed >= growth {
		answers = append(answers, a)
		relaxed = (min(relaxed, a.Scenarios) + growth) / (growth + 1)
		a, err = b.solve(ctx, relaxed, true)
	}
	if err != nil {
		return nil, Sample{}, err
	}
	a, err = b.better(ctx, append(answers, a))
	return a.x, a.Sample, err
}

// AnyDecision seeks a decision that passes every scenario, whatever its cost. If
// it finds none, infeasible says whether it has proven that there is none.
func AnyDecision(
	ctx context.Context, p *problems.Problem, set *problems.Scenarios, seed uint64,
) (x []float64, infeasible bool, err error) {
	b := &sampler{problem: evaluate.Costless(p), set: set, effort: 1, rng: rand.New(rand.NewPCG(seed, stream))}
	a, err := b.solve(ctx, 1, false)
	return a.x, a.infeasible, err
}

// sampler solves extensive forms over samples of one set.
type sampler struct {
	problem *problems.Problem
	set     *problems.Scenarios
	measure risk.Measure
	effort  float64
	rng     *rand.Rand
}

// Sample describes the extensive form that a decision came from.
type Sample struct {
	Scenarios int
	// Relaxed says that its recourse was not held to integers, and Unfinished that
	// the solve ended at its limit.
	Relaxed, Unfinished bool
}

// Of words the sample for a set of total scenarios.
func (s Sample) Of(total int) string {
	text := fmt.Sprintf("%d of %d scenarios", s.Scenarios, total)
	if s.Relaxed {
		text += ", relaxed"
	}
	if s.Unfinished {
		text += ", stopped at its limit"
	}
	return text
}

type answer struct {
	x []float64
	Sample
	// settled says that the whole set was solved to optimality.
	settled bool
	// infeasible says that some of the scenarios are proven to allow no decision.
	infeasible bool
}

// solve takes a sample of at most so many scenarios, and adds those that its
// decision fails. Size says little of how hard integer recourse is, so there the
// sample starts small, and grows only while its solves finish with room to spare.
func (b *sampler) solve(ctx context.Context, most int, relax bool) (answer, error) {
	count, growing := most, !relax && mip.Integers(b.problem.Second.Variables) > 0
	if growing {
		count = min(most, max(1, firstIntegers/mip.Integers(b.problem.Second.Variables)))
	}
	chosen := represent(b.set, count, b.rng)
	for range maxRounds {
		sample := chosen.scenarios(b.set)
		o := Limits(b.problem, sample.Len(), sampleWork*b.effort)
		// The room is judged by iterations, which would miss most of the work of sub-MIPs.
		o.Risk, o.RelaxRecourse, o.NoSubMIPs = b.measure, relax, growing
		result, err := solve(ctx, b.problem, sample, o)
		if result.X == nil {
			return answer{infeasible: result.Status == mip.Infeasible}, err
		}
		x, optimal := result.X, result.Status == mip.Optimal
		if optimal && result.Iterations*growth*growth <= o.Iterations && count < min(most, possible(b.set)) {
			count = min(most, growth*count)
			chosen = represent(b.set, count, b.rng)
			continue
		}
		most = count
		failing, err := evaluate.Failing(ctx, b.problem, x, b.set)
		if err != nil {
			return answer{}, err
		}
		if len(failing) == 0 {
			settled := optimal && sample.Len() == possible(b.set)
			return answer{x: x, Sample: Sample{sample.Len(), relax, !optimal}, settled: settled}, nil
		}
		failing = slices.DeleteFunc(failing, func(k int) bool { return chosen[k] > 0 })
		if len(failing) == 0 {
			break
		}
		b.rng.Shuffle(len(failing), func(i, j int) { failing[i], failing[j] = failing[j], failing[i] })
		for _, k := range failing[:min(len(failing), failuresPerRound)] {
			chosen[k] = b.set.Probabilities[k]
		}
	}
	return answer{}, nil
}

// better compares the answers by rough solves on a common sample. Ties go to the first.
func (b *sampler) better(ctx context.Context, answers []answer) (answer, error) {
	answers = slices.DeleteFunc(answers, func(a answer) bool { return a.x == nil })
	if len(answers) == 0 {
		return answer{}, nil
	}
	if !slices.ContainsFunc(answers, func(a answer) bool { return !slices.Equal(a.x, answers[0].x) }) {
		return answers[0], nil
	}
	const roughGap, roughNodes = 0.01, 20
	count := max(leastCompared, int(comparisonNonzeros*b.effort)/perScenario(b.problem))
	sample := represent(b.set, count, b.rng).scenarios(b.set)
	var best answer
	var least float64
	for _, a := range answers {
		result, err := evaluate.Decision(ctx, b.problem, a.x, sample,
			recourse.Options{Gap: roughGap, Nodes: roughNodes}, b.measure)
		if err != nil {
			return answer{}, err
		}
		if best.x == nil || result.Objective < least {
			best, least = a, result.Objective
		}
	}
	return best, nil
}

// solve gives every heuristic and more room, twice, to a solve that finds no decision within its limits.
func solve(
	ctx context.Context, p *problems.Problem, set *problems.Scenarios, o extensive.Options,
) (extensive.Result, error) {
	const tries, factor = 3, 4
	for range tries {
		result, err := extensive.Solve(ctx, p, set, o)
		switch {
		case o.RelaxRecourse && errors.Is(err, mip.ErrPrecision):
			return extensive.Result{Status: mip.WorkLimit}, nil // the problem itself may be within precision
		case err != nil || result.Status == mip.Infeasible || result.Status == mip.Unbounded:
			return extensive.Result{Status: result.Status}, err
		case result.X != nil:
			return result, nil
		}
		// The first LP alone may have taken more than the next limit would allow.
		o.Iterations = max(o.Iterations*factor, 2*result.Iterations)
		o.Nodes, o.NoSubMIPs = o.Nodes*factor, false
	}
	return extensive.Result{Status: mip.WorkLimit}, nil
}
