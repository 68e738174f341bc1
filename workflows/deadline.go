package workflows

import (
	"errors"
	"time"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"
)

// The shares of a run's time limit by which each stage must have ended.
// One that ends early leaves its time to the next.
const (
	learningShare  = 0.42
	assessingShare = 0.52
	solvingShare   = 0.62
	verifyingShare = 0.72
	provingShare   = 0.97
	// A step that can answer at any time is told to do so this much of the limit before it is cut off.
	answeringShare = 0.04
	// overrun is how long past a deadline a worker goes on with an activity that nobody waits for.
	overrun = 100 * time.Millisecond
)

var errLate = errors.New("the time limit was reached")

type deadlineKey struct{}

// deadline is when the activities of ctx are cut off, or zero.
func deadline(ctx workflow.Context) time.Time {
	at, _ := ctx.Value(deadlineKey{}).(time.Time)
	return at
}

// reached reports whether a deadline, which may be zero for none, has come.
func reached(ctx workflow.Context, deadline time.Time) bool {
	return !deadline.IsZero() && !workflow.Now(ctx).Before(deadline)
}

// timeLeft is what an activity of ctx gets from being scheduled to its end, or 0 for no limit.
// A worker hears of a cancellation only with its next heartbeat, but it knows this limit.
func timeLeft(ctx workflow.Context) time.Duration {
	if deadline(ctx).IsZero() {
		return 0
	}
	return max(0, deadline(ctx).Sub(workflow.Now(ctx))) + overrun
}

// at is the time by which so much has passed of what the limit left the workflow. It is zero if there is no limit.
func (r *run) at(share float64) time.Time {
	if r.TimeLimit == 0 {
		return time.Time{}
	}
	return r.started.Add(time.Duration(share * float64(r.TimeLimit-r.Spent)))
}

// within runs f, and returns errLate if it has not succeeded when so much of the time limit has passed.
func (r *run) within(ctx workflow.Context, share float64, f func(workflow.Context) error) error {
	if r.TimeLimit == 0 {
		return f(ctx)
	}
	end := r.at(share)
	if reached(ctx, end) {
		return errLate
	}
	inner, cancel := workflow.WithCancel(workflow.WithValue(ctx, deadlineKey{}, end))
	defer cancel()
	workflow.Go(inner, func(ctx workflow.Context) {
		if workflow.Sleep(ctx, end.Sub(workflow.Now(ctx))) == nil {
			cancel()
		}
	})
	err := f(inner)
	late := inner.Err() != nil || reached(ctx, end) || temporal.IsTimeoutError(err)
	if err != nil && ctx.Err() == nil && late {
		return errLate
	}
	return err
}

// unlessLate is err, but nil for errLate: the run goes on with what it has.
func unlessLate(err error) error {
	if errors.Is(err, errLate) {
		return nil
	}
	return err
}
