package evaluate

import (
	"context"
	"errors"
	"math"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// laneCount is fixed, so that each solver gets the same calls on any machine.
	laneCount = 16
	// A solve that found nothing is tried again with retryFactor times the
	// limits, retries times, and then with no node limit.
	retryFactor, retries = 10, 2
)

// Job is one second stage to solve.
type Job struct{ X, Scenario []float64 }

// Lanes solves second stages on all cores. Its solvers last from call to call,
// and what they have learned speeds up later ones. One goroutine may use it.
type Lanes struct {
	problem *problems.Problem
	solvers [laneCount]*recourse.Solver
}

// NewLanes returns lanes for p, which must be closed.
func NewLanes(p *problems.Problem) *Lanes { return &Lanes{problem: p} }

// Close frees the solvers.
func (l *Lanes) Close() {
	for _, s := range l.solvers {
		if s != nil {
			s.Close()
		}
	}
}

// Solve returns an outcome for each job, as Range does. It is fastest when jobs
// with the same decision are adjacent.
func (l *Lanes) Solve(ctx context.Context, jobs []Job, o recourse.Options) ([]recourse.Outcome, error) {
	outcomes := make([]recourse.Outcome, len(jobs))
	if l.solvers[0] == nil {
		first, err := recourse.New(l.problem)
		if err != nil {
			return nil, err
		}
		l.solvers[0] = first
	}
	err := Spread(ctx, len(jobs), func(ctx context.Context, lane, from, to int) (err error) {
		if l.solvers[lane] == nil {
			l.solvers[lane] = l.solvers[0].Fork()
		}
		for i := from; i < to && err == nil; i++ {
			outcomes[i], err = decide(ctx, l.solvers[lane], jobs[i], o)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	return outcomes, nil
}

// Spread cuts 0 to n into runs that do not depend on the number of cores, and
// calls f on each, several at a time.
func Spread(ctx context.Context, n int, f func(ctx context.Context, lane, from, to int) error) error {
	group, inner := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	lanes := min(n, laneCount)
	for lane := range lanes {
		group.Go(func() (err error) {
			// The caller cannot recover from a panic on this goroutine.
			defer fault.Recover(&err)
			return f(inner, lane, lane*n/lanes, (lane+1)*n/lanes)
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return ctx.Err()
}

// solveSet leaves the outcome of a scenario of probability zero empty.
func solveSet(
	ctx context.Context, p *problems.Problem, x []float64, set *problems.Scenarios, o recourse.Options,
) ([]recourse.Outcome, error) {
	var jobs []Job
	for k, xi := range set.Values {
		if set.Probabilities[k] > 0 {
			jobs = append(jobs, Job{X: x, Scenario: xi})
		}
	}
	lanes := NewLanes(p)
	defer lanes.Close()
	solved, err := lanes.Solve(ctx, jobs, o)
	if err != nil {
		return nil, err
	}
	outcomes := make([]recourse.Outcome, set.Len())
	for k, probability := range set.Probabilities {
		if probability > 0 {
			outcomes[k], solved = solved[0], solved[1:]
		}
	}
	return outcomes, nil
}

// Range solves the second stage after x for each scenario, on one core. Each
// outcome has a solution, or is proven infeasible, unbounded or past o's cutoff.
func Range(
	ctx context.Context, p *problems.Problem, x []float64, scenarios [][]float64, o recourse.Options,
) ([]recourse.Outcome, error) {
	jobs := make([]Job, len(scenarios))
	for k, xi := range scenarios {
		jobs[k] = Job{X: x, Scenario: xi}
	}
	return Jobs(ctx, p, jobs, o)
}

// Jobs is [Range] for jobs that may have different decisions.
func Jobs(ctx context.Context, p *problems.Problem, jobs []Job, o recourse.Options) ([]recourse.Outcome, error) {
	solver, err := recourse.New(p)
	if err != nil {
		return nil, err
	}
	defer solver.Close()
	outcomes := make([]recourse.Outcome, len(jobs))
	for k, job := range jobs {
		outcomes[k], err = decide(ctx, solver, job, o)
		if err != nil {
			return nil, err
		}
	}
	return outcomes, nil
}

// unknown reports whether an outcome leaves open if there is any recourse.
func unknown(o recourse.Outcome) bool {
	return o.Status != mip.Infeasible && o.Status != mip.Unbounded && (o.Status == "" || math.IsInf(o.Value, 1))
}

// decide solves a job, and raises the limits until its feasibility is known.
func decide(ctx context.Context, s *recourse.Solver, job Job, o recourse.Options) (recourse.Outcome, error) {
	var work int64
	for try := 0; try <= retries+1; try++ {
		outcome, err := s.Solve(ctx, job.X, job.Scenario, o)
		work += outcome.Work
		if try > retries && outcome.Status == mip.Optimal {
			outcome.Status = mip.WorkLimit
		}
		outcome.Work = work
		if err != nil || !unknown(outcome) || outcome.Status == recourse.CutOff {
			return outcome, err
		}
		o.Nodes, o.Time = o.Nodes*retryFactor, o.Time*retryFactor
		if try == retries {
			// Any solution will do now, so the search stops at its first.
			o.Nodes, o.Gap = 0, math.MaxFloat32
		}
	}
	return recourse.Outcome{}, errors.New("a second stage reached its limits with neither a solution " +
		"nor a proof that it has none: raise the time limit")
}
