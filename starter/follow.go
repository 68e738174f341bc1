package starter

import (
	"context"
	"errors"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/workflows"
)

const (
	// A query costs the server milliseconds, so the wait between two grows with the
	// time so far, of which it is one of pollParts, from firstPoll to lastPoll.
	pollParts, firstPoll, lastPoll = 5, 100 * time.Millisecond, time.Second
	// askFor bounds one call to the server, and lastAskFor the one that a finished run waits for.
	askFor, lastAskFor = 5 * time.Second, 2 * time.Second
	// stalledAfter is when to look whether some queue has no worker.
	stalledAfter = 30 * time.Second
	// outageFor is how long to wait for a server that went away.
	outageFor = 5 * time.Minute
)

// follow shows a workflow's progress until it ends, and decodes its result into
// out. An interrupt cancels a workflow that only this command waits for, and leaves
// any other running. Offer, if set, is given the progress whenever the interim decision or the bound moves.
func (a *app) follow(
	ctx context.Context, s *session, run client.WorkflowRun, out any, offer func(experiment.Progress),
) error {
	attending := s.attend(run.GetID())
	a.say("Run %s", run.GetID())
	link := s.UI(run.GetID())
	if link != "" {
		a.say("Watch it at %s", link)
	}
	a.checkPollers(ctx, s)
	ended := make(chan error, 1)
	go func() { ended <- await(ctx, run, out) }()
	view := newProgressView(a.stderr)
	// A query that meets the workflow's end can hang, so none holds up the result.
	watching, stop := context.WithCancel(ctx)
	defer stop()
	updates := s.watch(watching, run.GetID())
	offered := ""
	for {
		select {
		case progress := <-updates:
			if progress != nil {
				standing := standingOf(*progress)
				if standing != offered && offer != nil {
					view.clear()
					offered = standing
					offer(*progress)
				}
				view.show(*progress, time.Now())
			}
			if view.stalled(stalledAfter) {
				view.clear()
				a.checkPollers(ctx, s)
				warn(a.stderr, s.setbacks(ctx, run.GetID())...)
			}
		case err := <-ended:
			stop()
			othersWait := attending.leave()
			if err == nil {
				progress := s.progress(ctx, run.GetID(), lastAskFor)
				if progress != nil {
					view.show(*progress, time.Now())
				}
			}
			view.clear()
			if ctx.Err() != nil {
				return s.interrupt(context.WithoutCancel(ctx), run, othersWait)
			}
			return s.explain(ctx, run, err)
		}
	}
}

// await waits for the result, and through a restart of the server.
func await(ctx context.Context, run client.WorkflowRun, out any) error {
	for deadline := time.Now().Add(outageFor); ; time.Sleep(time.Second) {
		began := time.Now()
		err := run.Get(ctx, out)
		var failed *temporal.WorkflowExecutionError
		var unknown *serviceerror.NotFound
		if time.Since(began) > outageFor {
			deadline = time.Now().Add(outageFor)
		}
		ended := err == nil || errors.As(err, &failed) || errors.As(err, &unknown)
		if ended || ctx.Err() != nil || time.Now().After(deadline) {
			return err
		}
	}
}

// watch sends a workflow's progress, or nil when it gave none, until ctx ends.
func (s *session) watch(ctx context.Context, id string) <-chan *experiment.Progress {
	updates := make(chan *experiment.Progress)
	go func() {
		for began := time.Now(); ctx.Err() == nil; {
			time.Sleep(min(max(time.Since(began)/pollParts, firstPoll), lastPoll))
			select {
			case updates <- s.progress(ctx, id, askFor):
			case <-ctx.Done():
			}
		}
	}()
	return updates
}

// progress is nil when the query fails, as it does while no worker is up.
func (s *session) progress(ctx context.Context, id string, limit time.Duration) *experiment.Progress {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	var progress experiment.Progress
	answer, err := s.Client.QueryWorkflow(ctx, id, "", workflows.ProgressQuery)
	if err != nil || answer.Get(&progress) != nil {
		return nil
	}
	return &progress
}

func (a *app) checkPollers(ctx context.Context, s *session) {
	if err := s.CheckPollers(ctx, config.Roles()...); err != nil && ctx.Err() == nil {
		a.say("warning: %v", err)
	}
}
