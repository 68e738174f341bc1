package starter

import (
	"context"
	"errors"
	"fmt"
	"time"

	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/fault"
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
// out. An interrupt cancels a workflow that only this process works on, and leaves
// any other running. If the workflow has interim decisions, offer is given each.
func (a *app) follow(ctx context.Context, s *session, run client.WorkflowRun, out any, offer func(experiment.Interim)) error {
	a.say("Run %s", run.GetID())
	if link := s.UI(run.GetID()); link != "" {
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
				if interim := progress.Interim; interim != nil && interim.Key != offered && offer != nil {
					view.clear()
					offered = interim.Key
					offer(*interim)
				}
				view.show(*progress, time.Now())
			}
			if view.stalled(stalledAfter) {
				view.clear()
				a.checkPollers(ctx, s)
			}
		case err := <-ended:
			if stop(); err == nil {
				if progress := s.progress(ctx, run.GetID(), lastAskFor); progress != nil {
					view.show(*progress, time.Now())
				}
			}
			view.clear()
			if ctx.Err() != nil {
				return interrupt(context.WithoutCancel(ctx), s, run)
			}
			return explain(err)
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
		if err == nil || ctx.Err() != nil || errors.As(err, &failed) || errors.As(err, &unknown) || time.Now().After(deadline) {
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
	if answer, err := s.Client.QueryWorkflow(ctx, id, "", workflows.ProgressQuery); err != nil || answer.Get(&progress) != nil {
		return nil
	}
	return &progress
}

func (a *app) checkPollers(ctx context.Context, s *session) {
	if err := s.CheckPollers(ctx, config.Roles()...); err != nil && ctx.Err() == nil {
		a.say("warning: %v", err)
	}
}

func interrupt(ctx context.Context, s *session, run client.WorkflowRun) error {
	if s.Lasting {
		return fmt.Errorf("interrupted, but the run goes on: the same command attaches to it again, and `neur2sp cancel %s` stops it", run.GetID())
	}
	ctx, cancel := context.WithTimeout(ctx, askFor)
	defer cancel()
	// Should this fail, the workflow stays open and the same command attaches to it.
	if s.Client.CancelWorkflow(ctx, run.GetID(), "") == nil {
		_ = run.Get(ctx, nil)
	}
	return errors.New("interrupted. Finished work is kept: run the same command again to go on")
}

// explain strips Temporal's wrapping from a workflow's failure.
func explain(err error) error {
	var failure *temporal.ApplicationError
	switch {
	case err == nil:
		return nil
	case temporal.IsCanceledError(err) || temporal.IsTerminatedError(err):
		return errors.New("the run was cancelled. Finished work is kept: run the same command again to go on")
	case !errors.As(err, &failure):
		return err
	case failure.Type() == activities.InputError:
		return fault.Input(errors.New(failure.Message()))
	}
	return fmt.Errorf("the run failed: %s", failure.Message())
}
