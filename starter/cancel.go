package starter

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/api/serviceerror"

	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/worker"
)

// handoverLimit is over the ten seconds after which Temporal takes a workflow
// from a worker that died while advancing it.
const handoverLimit = 15 * time.Second

type cancellation struct {
	runInfo
	already bool
}

func (c cancellation) page() *page {
	p := new(page)
	switch {
	case c.already:
		p.line(fmt.Sprintf("%s had already ended: %s.", c.ID, c.Status))
	case c.Status == stateRunning:
		p.line(c.ID + " has been asked to stop.")
	default:
		p.line(fmt.Sprintf("%s is %s. Finished work is kept, and the same command goes on from it.", c.ID, c.Status))
	}
	return p
}

func (a *app) cancelCommand() *cobra.Command {
	var force bool
	cmd := &cobra.Command{
		Use:     "cancel ID",
		Short:   "Stop a run, and keep its finished work",
		Example: "  neur2sp cancel run-cflp_10_10-100-5f0c2a9e    # `neur2sp list` shows the IDs",
		Args:    cobra.ExactArgs(1),
		RunE:    func(cmd *cobra.Command, args []string) error { return a.cancel(cmd.Context(), args[0], force) },
	}
	cmd.Flags().BoolVar(&force, "force", false, "terminate it, which needs no worker")
	return cmd
}

func (a *app) cancel(ctx context.Context, id string, force bool) error {
	s, err := a.connect(ctx, needClient)
	if err != nil {
		return err
	}
	defer s.Close()
	info, err := s.describe(ctx, id)
	if err != nil {
		return err
	}
	if info.Status != stateRunning {
		return a.answer(cancellation{info, true})
	}
	if force {
		err = s.Client.TerminateWorkflow(ctx, id, "", "neur2sp cancel --force")
	} else {
		err = s.Client.CancelWorkflow(ctx, id, "")
	}
	// A run that has just ended is not found.
	var ended *serviceerror.NotFound
	if err != nil && !errors.As(err, &ended) {
		return fmt.Errorf("cancelling %s: %w", id, err)
	}
	if !force && s.advanceWorkflows(ctx) {
		limited, cancel := context.WithTimeout(ctx, handoverLimit)
		defer cancel()
		// How it ended is read below.
		_ = s.Client.GetWorkflow(limited, id, "").Get(limited, nil)
	}
	if info, err = s.describe(ctx, id); err != nil {
		return err
	}
	if info.Status == stateRunning {
		warn(a.stderr, fmt.Sprintf("the run ends when a worker takes it up (%s), or at once with --force",
			s.workerLine([]string{config.Solve})))
	}
	return a.answer(cancellation{runInfo: info})
}

// advanceWorkflows reports whether a worker is there to carry out a cancellation, which
// needs no store. On the embedded server it starts one, which computes nothing.
func (s *session) advanceWorkflows(ctx context.Context) bool {
	c := s.takeCensus(ctx, []string{config.Solve})
	if len(c.idle) == 0 || len(c.strays) > 0 {
		return true
	}
	return s.Embedded && s.work(worker.Options{}) == nil
}
