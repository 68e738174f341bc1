package main

import (
	"context"
	"math"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/neur2sp/neur2sp/bench/internal/cpu"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/baseline"
	"github.com/neur2sp/neur2sp/internal/stochastic/extensive"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// solverGap is HiGHS's default.
	solverGap = 1e-4
	// An LP has no answer until it ends, so on a test set it may take overrun times its budget.
	overrun = 3
	// A sample doubles while its solve takes under roomy of the budget, and then grows by fineGrowth.
	roomy, fineGrowth = 0.25, 1.3
	// patience is how many doublings in a row may fail to improve on the best size.
	patience = 2
)

// approximation is a sample average approximation (SAA): the extensive form over so many of a set's scenarios.
type approximation struct {
	size int
	// relaxed drops the recourse's integrality.
	relaxed bool
}

// attempt is one method's answer for one set.
type attempt struct {
	x    []float64
	took time.Duration
	// finished says that an approximation was solved to its gap. fellBack says that
	// it had no decision in time, so that x is the mean-value one.
	finished, fellBack bool
}

func (a approximation) linear(p *problems.Problem) bool {
	return mip.Integers(p.First.Variables) == 0 && (a.relaxed || mip.Integers(p.Second.Variables) == 0)
}

// solve runs HiGHS for at most the limit, which covers choosing the sample and building the model.
func (a approximation) solve(ctx context.Context, q *question, limit time.Duration) (attempt, error) {
	known, ok := q.finished[a]
	if ok && known.took <= limit {
		return known, nil
	}
	began := time.Now()
	sample := herd(q.set, a.size)
	o := extensive.Options{RelaxRecourse: a.relaxed}
	o.Gap, o.Time = solverGap, max(time.Millisecond, limit-time.Since(began))
	r, err := extensive.Solve(ctx, q.p, sample, o)
	if err != nil {
		return attempt{}, err
	}
	found := attempt{x: r.X, took: time.Since(began), finished: r.Status == mip.Optimal}
	if found.finished {
		q.finished[a] = found
	} else {
		awaitIdle(ctx)
	}
	if found.x == nil {
		mean, err := q.meanValue(ctx)
		return attempt{x: mean.x, took: found.took, fellBack: true}, err
	}
	return found, nil
}

// awaitIdle waits until this process has stopped working. HiGHS may run on after a
// solve has returned at its limit, and would slow the next one.
func awaitIdle(ctx context.Context) {
	const look, idleShare = 50 * time.Millisecond, 10
	for ctx.Err() == nil {
		before := cpu.Time()
		time.Sleep(look)
		if cpu.Time()-before < look/idleShare {
			return
		}
	}
}

func (q *question) meanValue(ctx context.Context) (attempt, error) {
	if q.fallback == nil {
		began := time.Now()
		x, err := baseline.MeanValue(ctx, q.p, q.set)
		if err != nil {
			return attempt{}, err
		}
		q.fallback = &attempt{x: x, took: time.Since(began)}
	}
	return *q.fallback, nil
}

// herd picks size equally likely scenarios whose means and variances are close to the set's,
// by kernel herding (Chen, Welling and Smola, 2010) without repeats.
func herd(set *problems.Scenarios, size int) *problems.Scenarios {
	if size >= set.Len() {
		return set
	}
	features := moments(set)
	sample := &problems.Scenarios{}
	excess, taken := make([]float64, len(features[0])), make([]bool, set.Len())
	for range size {
		next, least := -1, math.Inf(1)
		for k, f := range features {
			growth := 2*floats.Dot(excess, f) + floats.Dot(f, f)
			if !taken[k] && growth < least {
				next, least = k, growth
			}
		}
		taken[next] = true
		floats.Add(excess, features[next])
		sample.Values = append(sample.Values, set.Values[next])
		sample.Probabilities = append(sample.Probabilities, 1/float64(size))
	}
	return sample
}

// moments has, for each scenario, the first two Hermite polynomials of its standardised parameters.
// Each has the mean zero over the set.
func moments(set *problems.Scenarios) [][]float64 {
	features, column := make([][]float64, set.Len()), make([]float64, set.Len())
	for j := range set.Values[0] {
		for k, xi := range set.Values {
			column[k] = xi[j]
		}
		if floats.Min(column) == floats.Max(column) {
			continue
		}
		mean, deviation := stat.PopMeanStdDev(column, set.Probabilities)
		for k, v := range column {
			z := (v - mean) / deviation
			features[k] = append(features[k], z, (z*z-1)/math.Sqrt2)
		}
	}
	return features
}

// score ranks a sample size on the tuning sets.
type score struct {
	infeasible int
	total      float64
}

func (s score) beats(t score) bool {
	return s.infeasible < t.infeasible || s.infeasible == t.infeasible && s.total < t.total
}

// tuner chooses the sample size that suits a budget.
type tuner struct {
	sets    []*question
	budget  time.Duration
	relaxed bool
}

// tune takes the largest sample that HiGHS finishes on every tuning set. A MIP that is stopped
// early may do better still, so larger samples then compete with it by their true objectives.
func (t tuner) tune(ctx context.Context) (approximation, error) {
	best, err := t.largestFinished(ctx)
	if err != nil || best.linear(t.sets[0].p) {
		return best, err
	}
	whole := t.sets[0].set.Len()
	if best.size == whole {
		return best, nil
	}
	held, err := t.score(ctx, best)
	for a, misses := best, 0; err == nil && a.size < whole && misses < patience; {
		a.size = min(2*a.size, whole)
		var s score
		s, err = t.score(ctx, a)
		misses++
		if s.beats(held) {
			best, held, misses = a, s, 0
		}
	}
	return best, err
}

// largestFinished has the size 1 if none finishes.
func (t tuner) largestFinished(ctx context.Context) (approximation, error) {
	best, whole := approximation{size: 1, relaxed: t.relaxed}, t.sets[0].set.Len()
	for a := best; ; {
		var slowest time.Duration
		for _, q := range t.sets {
			found, err := a.solve(ctx, q, t.budget)
			if err != nil || !found.finished {
				return best, err
			}
			slowest = max(slowest, found.took)
		}
		best = a
		if a.size == whole {
			return best, nil
		}
		growth := fineGrowth
		if slowest.Seconds() < roomy*t.budget.Seconds() {
			growth = 2
		}
		a.size = min(whole, int(math.Ceil(growth*float64(a.size))))
	}
}

func (t tuner) score(ctx context.Context, a approximation) (score, error) {
	var s score
	for _, q := range t.sets {
		found, err := a.solve(ctx, q, t.budget)
		if err != nil {
			return s, err
		}
		objective, err := q.objective(ctx, found.x)
		if err != nil {
			return s, err
		}
		if math.IsInf(objective, 1) {
			s.infeasible++
		} else {
			s.total += objective
		}
	}
	return s, nil
}
