package starter

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/converter"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/fault"
)

const (
	// schedulePrefix starts the ID of each of our schedules. Others in the namespace are left alone.
	schedulePrefix = "neur2sp-"
	// declarationMemo is where a schedule's workflow keeps its declaration.
	declarationMemo = "schedule"
)

// scheduleAction is a subcommand's work in a session.
type scheduleAction func(ctx context.Context, s *session, args []string) (scheduleAnswer, error)

func (a *app) scheduleCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "schedule",
		Short: "Run benchmarks every night",
		Long: `Manage the Temporal Schedules that temporal.yaml declares. Each runs a benchmark
suite afresh and compares it with the earlier nights. A night is skipped while the
one before is still running.

With the embedded Temporal, "neur2sp server --worker" must stay up for a schedule to fire.`,
		Example: `  neur2sp schedule apply
  neur2sp schedule trigger nightly
  neur2sp schedule list`,
	}
	// add makes a subcommand. fires says that it has no effect until a server is up.
	add := func(use, short string, fires bool, action scheduleAction) {
		cmd.AddCommand(&cobra.Command{
			Use: use, Short: short, Example: "  neur2sp schedule " + strings.Replace(use, "NAME", "nightly", 1),
			Args: cobra.ExactArgs(strings.Count(use, " ")), ValidArgsFunction: cobra.NoFileCompletions,
			RunE: func(cmd *cobra.Command, args []string) error {
				return a.schedule(cmd.Context(), action, args, fires)
			},
		})
	}
	add("apply", "Make the server's schedules match temporal.yaml", true, applySchedules)
	add("list", "Show each schedule, its next run and its last", true, listSchedules)
	add("trigger NAME", "Run a schedule now", true, named(triggerSchedule))
	add("pause NAME", "Keep a schedule from firing", false, named(pauseSchedule))
	add("resume NAME", "Let a paused schedule fire again", true, named(resumeSchedule))
	add("delete NAME", "Remove a schedule from the server; its history stays", false, named(deleteSchedule))
	return cmd
}

func (a *app) schedule(ctx context.Context, action scheduleAction, args []string, fires bool) error {
	s, err := a.connect(ctx, needClient)
	if err != nil {
		return err
	}
	defer s.Close()
	answer, err := action(ctx, s, args)
	if err != nil {
		return err
	}
	warn(a.stderr, answer.Warnings...)
	created := slices.ContainsFunc(answer.Schedules, func(e scheduleEntry) bool { return e.Change == "created" })
	switch {
	case !fires || len(answer.Schedules) == 0:
	case !s.Lasting:
		remark(a.stderr, "note", "no lasting Temporal is running. Schedules are kept, "+
			"but `neur2sp server --worker` must stay up for one to fire")
	case s.server != nil && created:
		remark(a.stderr, "note", "`neur2sp server --worker` must stay up for a schedule to fire")
		fallthrough
	default:
		a.checkPollers(ctx, s)
	}
	return a.answer(answer)
}

type scheduleAnswer struct {
	Schedules []scheduleEntry `json:"schedules"`
	Warnings  []string        `json:"warnings,omitempty"`
}

// declaration is what temporal.yaml said. The server keeps a cron only as calendars.
type declaration struct {
	Cron     string `json:"cron"`
	TimeZone string `json:"time_zone"`
	Suite    string `json:"suite"`
	// Digest covers these and the workflow's whole request.
	Digest string `json:"digest"`
}

type scheduleEntry struct {
	Name string `json:"name"`
	declaration
	// Change is what the command did to the schedule.
	Change  string     `json:"change,omitempty"`
	Paused  bool       `json:"paused"`
	Running bool       `json:"running"`
	Next    *time.Time `json:"next"`
	// Runs and Skipped count the nights that started and those that overlapped another.
	Runs    int `json:"runs"`
	Skipped int `json:"skipped"`
	// Last is the workflow ID of the latest night. Only list gives its Verdict.
	Last    string `json:"last,omitempty"`
	Verdict string `json:"verdict,omitempty"`
}

func scheduleHandle(ctx context.Context, s *session, name string) client.ScheduleHandle {
	return s.Client.ScheduleClient().GetHandle(ctx, schedulePrefix+name)
}

// describeSchedule returns nil for a schedule that the server does not have.
func describeSchedule(ctx context.Context, s *session, name string) (*scheduleEntry, error) {
	d, err := scheduleHandle(ctx, s, name).Describe(ctx)
	if errors.As(err, new(*serviceerror.NotFound)) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("reading the schedule %s: %w", name, err)
	}
	action, _ := d.Schedule.Action.(*client.ScheduleWorkflowAction)
	if action == nil {
		return nil, nil
	}
	e := &scheduleEntry{
		Name: name, Paused: d.Schedule.State.Paused, Running: len(d.Info.RunningWorkflows) > 0,
		Runs: d.Info.NumActions, Skipped: d.Info.NumActionsSkippedOverlap,
	}
	// Without a declaration that can be read, apply counts the schedule as changed.
	memo, ok := action.Memo[declarationMemo].(*common.Payload)
	if ok {
		_ = converter.GetDefaultDataConverter().FromPayload(memo, &e.declaration)
	}
	next := d.Info.NextActionTimes
	if len(next) > 0 {
		e.Next = &next[0]
	}
	for _, recent := range d.Info.RecentActions {
		if recent.StartWorkflowResult != nil {
			e.Last = recent.StartWorkflowResult.WorkflowID
		}
	}
	return e, nil
}

// serverSchedules returns our schedules by name. The server's list lags behind
// changes, so the declared names are looked up too, and each is checked.
func serverSchedules(ctx context.Context, s *session) ([]scheduleEntry, error) {
	var names []string
	for _, declared := range s.Config.Schedules {
		names = append(names, declared.Name)
	}
	list, err := s.Client.ScheduleClient().List(ctx, client.ScheduleListOptions{})
	for err == nil && list.HasNext() {
		var listed *client.ScheduleListEntry
		listed, err = list.Next()
		if err == nil && strings.HasPrefix(listed.ID, schedulePrefix) {
			names = append(names, strings.TrimPrefix(listed.ID, schedulePrefix))
		}
	}
	if err != nil {
		return nil, fmt.Errorf("listing the schedules: %w", err)
	}
	slices.Sort(names)
	entries := []scheduleEntry{}
	for _, name := range slices.Compact(names) {
		e, err := describeSchedule(ctx, s, name)
		if err != nil {
			return nil, err
		}
		if e != nil {
			entries = append(entries, *e)
		}
	}
	return entries, nil
}

func listSchedules(ctx context.Context, s *session, _ []string) (scheduleAnswer, error) {
	entries, err := serverSchedules(ctx, s)
	for i, e := range entries {
		if e.Last != "" {
			entries[i].Verdict = nightVerdict(ctx, s, e.Last)
			entries[i].Running = entries[i].Verdict == stillRunning
		}
	}
	return scheduleAnswer{Schedules: entries}, err
}

const stillRunning = "running"

func nightVerdict(ctx context.Context, s *session, id string) string {
	d, err := s.Client.DescribeWorkflowExecution(ctx, id, "")
	if err != nil {
		return "unknown"
	}
	var outcome activities.BenchOutcome
	status := d.GetWorkflowExecutionInfo().GetStatus()
	switch {
	case status == enums.WORKFLOW_EXECUTION_STATUS_RUNNING:
		return stillRunning
	case s.Client.GetWorkflow(ctx, id, "").Get(ctx, &outcome) != nil:
		return strings.ToLower(status.String())
	case len(outcome.Regressions) > 0:
		return "regressed"
	}
	return "passed"
}

// scheduleChange changes a schedule on the server, and says so in its entry.
type scheduleChange func(ctx context.Context, h client.ScheduleHandle, e *scheduleEntry) error

// named applies a change to the schedule that the argument names.
func named(change scheduleChange) scheduleAction {
	return func(ctx context.Context, s *session, args []string) (scheduleAnswer, error) {
		e, err := describeSchedule(ctx, s, args[0])
		if err != nil {
			return scheduleAnswer{}, err
		}
		if e == nil {
			return scheduleAnswer{}, fault.Inputf("the server has no schedule %q: "+
				"`neur2sp schedule list` shows those that it has, "+
				"and `neur2sp schedule apply` adds those of temporal.yaml", args[0])
		}
		// The server learns that a night has ended only when it next fires.
		e.Running = e.Last != "" && nightVerdict(ctx, s, e.Last) == stillRunning
		err = change(ctx, scheduleHandle(ctx, s, e.Name), e)
		return scheduleAnswer{Schedules: []scheduleEntry{*e}}, err
	}
}

func triggerSchedule(ctx context.Context, h client.ScheduleHandle, e *scheduleEntry) error {
	if e.Running {
		e.Change = "skipped, as the last run has not ended"
		return nil
	}
	e.Change = "triggered"
	return h.Trigger(ctx, client.ScheduleTriggerOptions{Overlap: enums.SCHEDULE_OVERLAP_POLICY_SKIP})
}

func pauseSchedule(ctx context.Context, h client.ScheduleHandle, e *scheduleEntry) error {
	e.Change, e.Paused = "paused", true
	return h.Pause(ctx, client.SchedulePauseOptions{Note: "Paused by neur2sp schedule pause"})
}

func resumeSchedule(ctx context.Context, h client.ScheduleHandle, e *scheduleEntry) error {
	e.Change, e.Paused = "resumed", false
	return h.Unpause(ctx, client.ScheduleUnpauseOptions{Note: "Resumed by neur2sp schedule resume"})
}

func deleteSchedule(ctx context.Context, h client.ScheduleHandle, e *scheduleEntry) error {
	e.Change, e.Next = "deleted", nil
	return h.Delete(ctx)
}

func (a scheduleAnswer) page() *page {
	p := new(page)
	switch {
	case len(a.Schedules) == 0:
		p.line("There are no schedules. `neur2sp schedule apply` adds those that temporal.yaml declares.")
	case a.Schedules[0].Change != "":
		for _, e := range a.Schedules {
			p.line(e.Name, e.Change, e.when())
		}
	default:
		p.line("NAME", "SUITE", "CRON", "NEXT", "RUNS", "SKIPPED", "LAST")
		for _, e := range a.Schedules {
			p.line(e.Name, e.Suite, e.Cron+" "+e.TimeZone, strings.TrimPrefix(e.when(), "next at "), fmt.Sprint(e.Runs),
				fmt.Sprint(e.Skipped), strings.TrimSpace(e.Last+" "+e.Verdict))
		}
	}
	return p
}

func (e scheduleEntry) when() string {
	switch {
	case e.Next == nil || e.Change == "paused":
		return ""
	case e.Paused:
		return "paused"
	}
	zone, err := time.LoadLocation(e.TimeZone)
	if err != nil {
		zone = time.UTC
	}
	return "next at " + e.Next.In(zone).Format("2006-01-02 15:04 MST")
}
