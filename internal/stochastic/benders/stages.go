package benders

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/dual"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
)

const (
	// lanes is how many solvers share the scenarios. It is fixed, so that each gets the same calls on any machine.
	lanes = 8
	// raysPerLane ends a lane's solves at an infeasible point, since more rays add little.
	raysPerLane = 5
	// installments is how many times a query's solves pause to see whether its target is reached.
	installments = 4
	// parallelWork is the least that is worth waking other cores for.
	parallelWork = 2 * work.Millisecond
	// news is the relative gain from which a solve has found a cut that the table lacks.
	news = 1e-12
)

// ErrExpensive says that an exact answer would have taken more work than was allowed.
var ErrExpensive = errors.New("exact second stages are too expensive here")

// entryState says whether an entry was solved, and whether the table knew its cut already.
type entryState uint8

const (
	unsolved entryState = iota
	known
	fresh
)

// Stages is the oracle that solves second stages. It starts from a table of what is
// known, and solves only until the target is out of reach. It must be closed.
type Stages struct {
	// Relaxed and Exact count the second stages solved.
	Relaxed, Exact Tally
	// Found, if set, is given each solve's cut.
	Found func(dual.Cut)
	// Accuracy is that of exact solves.
	Accuracy recourse.Options
	// MostExact, if set, is the work beyond which an exact answer is given up, with [ErrExpensive].
	MostExact float64
	// OneCore keeps the solves on the caller's goroutine.
	OneCore bool

	instance *Instance
	table    *dual.Table
	relaxed  [lanes]*dual.Solver
	exact    [lanes]*recourse.Solver
}

// Tally counts solves and their work.
type Tally struct {
	Solves int
	Work   float64
}

// Solves counts all second stages solved.
func (o *Stages) Solves() int { return o.Relaxed.Solves + o.Exact.Solves }

// NewStages returns the oracle of an instance, which goes on filling the table.
func (in *Instance) NewStages(table *dual.Table) *Stages {
	return &Stages{instance: in, table: table, Accuracy: evaluate.Accuracy()}
}

// Close frees the solvers.
func (o *Stages) Close() {
	for i := range lanes {
		if o.relaxed[i] != nil {
			o.relaxed[i].Close()
		}
		if o.exact[i] != nil {
			o.exact[i].Close()
		}
	}
}

// Answer implements [Oracle].
func (o *Stages) Answer(ctx context.Context, q Query) (Answer, error) {
	o.table.Work = 0
	a := Answer{Cuts: o.table.Estimate(q.X)}
	a.Work = o.table.Work
	if q.Exact {
		return o.solveExactly(ctx, q, a)
	}
	if q.Target == math.Inf(-1) {
		return a, nil
	}
	blocks := o.instance.Stage.Blocks()
	solved := make([]entryState, len(a.Cuts))
	mostRays := raysPerLane
	if o.OneCore {
		mostRays *= lanes
	}
	for part := range installments {
		value := o.instance.Objective(q.X, o.instance.Costs(q.X, a.Cuts))
		// An infeasible point goes on only if solves found that, for the rays of the other scenarios.
		if value >= q.Target && (part == 0 || !math.IsInf(value, 1) || o.instance.Set.Len() > lanes*raysPerLane) {
			return a, nil
		}
		work, err := o.spread(ctx, part, o.Relaxed, func(ctx context.Context, lane, from, to int) (float64, error) {
			if o.relaxed[lane] == nil {
				o.relaxed[lane] = o.instance.Stage.NewSolver()
			}
			solver, rays := o.relaxed[lane], 0
			solver.Work = 0
			for i := from * blocks; i < to*blocks && rays < mostRays; i++ {
				cut, err := solver.Solve(ctx, i%blocks, q.X, o.instance.Set.Values[i/blocks])
				if err != nil {
					return 0, err
				}
				solved[i] = known
				if cut.Ray || cut.At(q.X) > a.Cuts[i].At(q.X)+news*math.Abs(cut.Constant) || a.Cuts[i].Ray {
					solved[i] = fresh
				}
				a.Cuts[i] = cut
				if cut.Ray {
					rays++
				}
			}
			return solver.Work, nil
		})
		if err != nil {
			return a, err
		}
		a.Work += work
		o.Relaxed.Work += work
		o.record(a.Cuts, solved)
	}
	a.Tight = true
	return a, nil
}

// record counts the solved entries, keeps their cuts, and clears the marks.
func (o *Stages) record(cuts []dual.Cut, solved []entryState) {
	blocks := o.instance.Stage.Blocks()
	for i := range cuts {
		state := solved[i]
		if state == unsolved {
			continue
		}
		solved[i] = unsolved
		if i%blocks == 0 {
			o.Relaxed.Solves++
		}
		if state == known {
			continue
		}
		if o.Found != nil {
			o.Found(cuts[i])
		} else {
			cuts[i].Dual = nil
		}
		o.table.Add(i, cuts[i])
	}
}

func (o *Stages) solveExactly(ctx context.Context, q Query, a Answer) (Answer, error) {
	in := o.instance
	bounds := in.Costs(q.X, a.Cuts)
	values := slices.Repeat([]float64{math.Inf(1)}, len(bounds))
	a = Answer{Value: math.Inf(1), Work: a.Work}
	for part := range installments {
		a.Bound = in.Objective(q.X, bounds)
		if a.Bound >= q.Target {
			return a, nil
		}
		var counts [lanes]int
		var expensive [lanes]bool
		solve := func(ctx context.Context, lane, from, to int) (work float64, err error) {
			if o.exact[lane] == nil {
				o.exact[lane], err = recourse.New(in.Scaled.Problem)
				if err != nil {
					return 0, err
				}
			}
			for k := from; k < to; k++ {
				outcome, err := o.exact[lane].Solve(ctx, q.X, in.Set.Values[k], o.Accuracy)
				if err != nil {
					return 0, err
				}
				values[k], bounds[k] = outcome.Value, max(bounds[k], min(outcome.Bound, outcome.Value))
				work += float64(outcome.Work)
				counts[lane]++
				// One solve may be many times the mean, so a lane gets its installment's share of the limit.
				allowed := o.MostExact * float64(max(to-from, 2)) / float64(len(bounds))
				if outcome.Status == mip.Infeasible || o.MostExact > 0 && work > allowed {
					expensive[lane] = outcome.Status != mip.Infeasible && k+1 < to
					break
				}
			}
			return work, nil
		}
		work, err := o.spread(ctx, part, o.Exact, solve)
		if err != nil {
			return a, err
		}
		a.Work += work
		o.Exact.Work += work
		for _, n := range counts {
			o.Exact.Solves += n
		}
		if slices.Contains(expensive[:], true) {
			return a, ErrExpensive
		}
	}
	a.Value, a.Bound = in.Objective(q.X, values), in.Objective(q.X, bounds)
	return a, nil
}

// laneSolves solves some scenarios with a lane's solver, and returns the work.
type laneSolves func(ctx context.Context, lane, from, to int) (float64, error)

// spread does one installment of each lane's scenarios, and adds up their work.
func (o *Stages) spread(ctx context.Context, part int, past Tally, solve laneSolves) (float64, error) {
	n := o.instance.Set.Len()
	// The installments are an eighth, an eighth, a quarter and a half.
	share := func(from, to, part int) int { return from + (to-from)*(1<<part/2*2)>>installments }
	if o.OneCore {
		return solve(ctx, 0, share(0, n, part), share(0, n, part+1))
	}
	var works [lanes]float64
	count := min(lanes, n)
	do := func(ctx context.Context, lane, _, _ int) (err error) {
		from, to := lane*n/count, (lane+1)*n/count
		works[lane], err = solve(ctx, lane, share(from, to, part), share(from, to, part+1))
		return err
	}
	var err error
	if past.Solves > 0 && past.Work/float64(past.Solves)*float64(share(0, n, part+1)-share(0, n, part)) < parallelWork {
		for lane := 0; lane < count && err == nil; lane++ {
			err = do(ctx, lane, 0, 0)
		}
	} else {
		err = evaluate.Spread(ctx, count, do)
	}
	total := 0.0
	for _, w := range works {
		total += w
	}
	return total, err
}
