package starter

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/worker"
)

var errUnknownRun = errors.New("no run has the ID")

type runStatus struct {
	runInfo
	// Progress is null until a worker has begun the run.
	Progress *experiment.Progress `json:"progress"`
	Error    string               `json:"error,omitempty"`
	Warnings []string             `json:"warnings,omitempty"`
	UI       string               `json:"ui,omitempty"`
}

func (r runStatus) page() *page {
	p := new(page)
	fields := [][2]string{
		{"Run", r.ID}, {"Status", r.Status}, {"Problem", r.Problem}, {"Suite", r.Suite}, {"Stage", r.Stage},
		{"Started", r.Started.Local().Format(time.DateTime)}, {"Time", briefly(r.Seconds)}, {"Error", r.Error},
		{"UI", r.UI},
	}
	for _, field := range fields {
		if field[1] != "" {
			p.line(field[:]...)
		}
	}
	if r.Progress == nil || r.Progress.Stage == "" {
		return p
	}
	if r.Progress.Best.Known() {
		label := "Best so far"
		if r.Status == stateCompleted {
			label = "Objective"
		}
		p.field(label, "%s (true)", figure(r.Progress.Best))
	}
	if r.Progress.Bound != nil {
		p.field("Proven", "%s", r.Progress.Standing())
	}
	interim := r.Progress.Interim
	if interim != nil {
		p.field("Interim", "%s (true), by %s", figure(interim.Objective), interim.Source)
	}
	p.section("Steps")
	for _, step := range r.Progress.Ended {
		p.line("", describeStep(step, step.Seconds, true))
	}
	findings, step := r.Progress.Findings, r.Progress.Step
	switch {
	case len(findings) > 0:
		p.section("Findings")
		p.list(len(findings), func(i int) []string { return findings[i : i+1] })
	case step.Stage != experiment.Finished:
		seconds := r.Seconds - step.Started.Sub(r.Started).Seconds()
		p.line("", describeStep(step, seconds, r.Status != stateRunning))
	}
	return p
}

func (a *app) statusCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "status ID",
		Short:   "Show a run's state and progress",
		Example: "  neur2sp status run-cflp_10_10-100-5f0c2a9e    # `neur2sp list` shows the IDs",
		Args:    cobra.ExactArgs(1),
		RunE:    func(cmd *cobra.Command, args []string) error { return a.status(cmd.Context(), args[0]) },
	}
}

func (a *app) status(ctx context.Context, id string) error {
	s, err := a.connect(ctx, needClient)
	if err != nil {
		return err
	}
	defer s.Close()
	info, err := s.describe(ctx, id)
	if err != nil {
		return err
	}
	r := runStatus{runInfo: info}
	if s.Lasting {
		r.UI = s.UI(id)
	}
	switch info.Status {
	case stateRunning:
		if err := s.CheckPollers(ctx, config.Roles()...); err != nil && s.Lasting {
			r.Warnings = append(r.Warnings, err.Error())
		} else if err != nil {
			r.Warnings = append(r.Warnings,
				"nothing is working on this run: give its command again to go on, or start `neur2sp worker`")
		}
		r.Warnings = append(r.Warnings, s.setbacks(ctx, id)...)
	case "failed", "terminated":
		run := s.Client.GetWorkflow(ctx, id, "")
		if err := s.explain(ctx, run, run.Get(ctx, nil)); err != nil {
			r.Error = err.Error()
		}
	}
	if r.Progress, err = worker.Progress(ctx, s.Client, id); err != nil {
		r.Warnings = append(r.Warnings, fmt.Sprintf("this build cannot follow the run's history: %.200s", err))
	} else if r.Progress != nil {
		r.Stage = string(r.Progress.Stage)
	}
	warn(a.stderr, r.Warnings...)
	return a.answer(r)
}

// describe looks up the latest execution of a workflow.
func (s *session) describe(ctx context.Context, id string) (runInfo, error) {
	described, err := s.Client.DescribeWorkflowExecution(ctx, id, "")
	var missing *serviceerror.NotFound
	if errors.As(err, &missing) || id == "" {
		return runInfo{}, fault.Inputf("%w %q: `neur2sp list` shows the IDs", errUnknownRun, id)
	} else if err != nil {
		return runInfo{}, fmt.Errorf("looking up %s: %w", id, err)
	}
	return newRunInfo(described.GetWorkflowExecutionInfo()), nil
}

// setbacks says why the run's activities that are being tried again failed last.
func (s *session) setbacks(ctx context.Context, id string) []string {
	const most = 5
	// A server that will not say leaves nothing to warn of.
	described, _ := s.Client.DescribeWorkflowExecution(ctx, id, "")
	var reasons []string
	for _, pending := range described.GetPendingActivities() {
		waiting := pending.GetState() == enums.PENDING_ACTIVITY_STATE_SCHEDULED
		message := pending.GetLastFailure().GetMessage()
		if message != "" && waiting {
			reasons = append(reasons, "a step waits to be tried again: "+message)
		}
	}
	slices.Sort(reasons)
	reasons = slices.Compact(reasons)
	return reasons[:min(len(reasons), most)]
}
