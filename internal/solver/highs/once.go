package highs

import (
	"context"
	"errors"
	"math"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// grace is how long past its time limit a solve may take to hand in its own answer.
const grace = 250 * time.Millisecond

// Solve solves the linear model m on a handle of the pool.
func Solve(ctx context.Context, m *mip.Model, o mip.Options) (mip.Result, error) {
	return SolveWithin(ctx, m, o, 0)
}

// SolveWithin is Solve under [Handle.LimitIterations].
func SolveWithin(ctx context.Context, m *mip.Model, o mip.Options, iterations int) (mip.Result, error) {
	return SolveTuned(ctx, m, o, func(h *Handle) error {
		h.LimitIterations(iterations)
		return nil
	})
}

// SolveTuned is Solve on a handle that tune has given its limits and options.
//
// HiGHS does not ask whether to stop during presolve, a MIP's first LP or a
// heuristic's sub-MIP, which in a large model take minutes. So such a model is
// solved on another goroutine, and on cancellation or past the time limit the
// call returns what is known, while HiGHS winds down by itself. See [Track].
func SolveTuned(ctx context.Context, m *mip.Model, o mip.Options, tune func(*Handle) error) (mip.Result, error) {
	if o.Time > 0 || countTerms(m.Rows) >= largeModel {
		return supervise(ctx, m, o, tune)
	}
	var r mip.Result
	err := With(ctx, func(h *Handle) (err error) {
		if err = errors.Join(tune(h), h.Load(m)); err == nil {
			r, err = h.Solve(ctx, o)
		}
		return err
	})
	return r, err
}

type runningKey struct{}

// Track returns a context, and a function that waits until HiGHS has left every
// solve that was begun under it. A solve may outlive the call that began it, and
// holds its memory until then.
func Track(ctx context.Context) (tracked context.Context, wait func()) {
	running := new(sync.WaitGroup)
	return context.WithValue(ctx, runningKey{}, running), running.Wait
}

// background runs f on another goroutine, in the sight of ctx's [Track] if it has one.
func background(ctx context.Context, f func()) {
	running, ok := ctx.Value(runningKey{}).(*sync.WaitGroup)
	if !ok {
		running = new(sync.WaitGroup)
	}
	running.Go(f)
}

// progress is what is known of a solve that may have to be left behind.
type progress struct {
	sync.Mutex
	known mip.Result
	// improved is the caller's, and nil once the caller has left.
	improved func(objective, bound float64, z []float64)
}

func (p *progress) improve(objective, bound float64, z []float64) {
	p.Lock()
	defer p.Unlock()
	p.known.Objective, p.known.Bound, p.known.Z = objective, max(bound, p.known.Bound), slices.Clone(z)
	if p.improved != nil {
		p.improved(objective, bound, z)
	}
}

func (p *progress) bound(bound float64) {
	p.Lock()
	defer p.Unlock()
	p.known.Bound = max(bound, p.known.Bound)
}

func (p *progress) leave() mip.Result {
	p.Lock()
	defer p.Unlock()
	p.improved = nil
	r := p.known
	r.Bound = min(r.Bound, r.Objective)
	return r
}

func supervise(ctx context.Context, m *mip.Model, o mip.Options, tune func(*Handle) error) (mip.Result, error) {
	// Installing HiGHS is no part of the solve's time.
	if _, err := load(ctx, os.Stderr); err != nil {
		return mip.Result{}, err
	}
	began := time.Now()
	p := &progress{
		known: mip.Result{Status: mip.TimeLimit, Objective: math.Inf(1), Bound: math.Inf(-1)}, improved: o.Improved,
	}
	var overdue <-chan time.Time
	if o.Time > 0 {
		overdue = time.After(min(o.Time, math.MaxInt64-grace) + grace)
	}
	o.Improved, o.Start = p.improve, slices.Clone(o.Start)
	var r mip.Result
	read, done := make(chan struct{}), make(chan error, 1)
	background(ctx, func() {
		haveRead := sync.OnceFunc(func() { close(read) })
		defer haveRead()
		done <- With(ctx, func(h *Handle) (err error) {
			if err = errors.Join(tune(h), h.Load(m)); err != nil {
				return err
			}
			haveRead()
			if o.Time > 0 {
				o.Time = max(1, o.Time-time.Since(began))
			}
			r, err = h.solve(ctx, o, h.integer, p.bound)
			return err
		})
	})
	<-read // from here on the caller may change m
	select {
	case err := <-done:
		return r, err
	case <-overdue:
		return p.leave(), nil
	case <-ctx.Done():
		p.leave()
		return mip.Result{}, ctx.Err()
	}
}
