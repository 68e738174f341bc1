package starter

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/sdk/client"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/results/suite"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/workflows"
)

// catchUp is how late a night may start. A longer time would let the server that a
// daytime run embeds start last night's benchmark beside it.
const catchUp = 10 * time.Minute

// applySchedules creates or updates the declared schedules, and deletes our others.
// A paused schedule stays paused.
func applySchedules(ctx context.Context, s *session, _ []string) (scheduleAnswer, error) {
	warnings, err := checkSuites(s.Config)
	if err != nil {
		return scheduleAnswer{}, err
	}
	before, err := serverSchedules(ctx, s)
	if err != nil {
		return scheduleAnswer{}, err
	}
	if !s.Config.SchedulesDeclared {
		// The command was most likely given in the wrong folder.
		_, usual := s.declare(s.Config.Schedules[0])
		i := slices.IndexFunc(before, func(e scheduleEntry) bool { return e.Digest != usual.Digest })
		if i >= 0 {
			return scheduleAnswer{}, fault.Inputf("no temporal.yaml here declares schedules, "+
				"and the built-in one would replace the server's %q: "+
				"go to the folder of your file, give --config, or `neur2sp schedule delete` it first", before[i].Name)
		}
		warnings = append(warnings, "no temporal.yaml here declares schedules, so this is the built-in one")
	}
	entries := []scheduleEntry{}
	for _, declared := range s.Config.Schedules {
		var old *scheduleEntry
		i := slices.IndexFunc(before, func(e scheduleEntry) bool { return e.Name == declared.Name })
		if i >= 0 {
			old = new(before[i])
			before = slices.Delete(before, i, i+1)
		}
		e, err := applySchedule(ctx, s, declared, old)
		if errors.As(err, new(*serviceerror.InvalidArgument)) {
			err = fault.Inputf("%w; a cron has five fields, as in \"0 2 * * *\"", err)
		}
		if err != nil {
			return scheduleAnswer{}, fmt.Errorf("schedule %s: %w", declared.Name, err)
		}
		entries = append(entries, *e)
	}
	for _, e := range before {
		if err := deleteSchedule(ctx, scheduleHandle(ctx, s, e.Name), &e); err != nil {
			return scheduleAnswer{}, fmt.Errorf("deleting the schedule %s: %w", e.Name, err)
		}
		entries = append(entries, e)
	}
	return scheduleAnswer{Schedules: entries, Warnings: warnings}, nil
}

// checkSuites only warns of a setting that cannot be read, since a worker may have its files.
func checkSuites(c config.Config) (warnings []string, err error) {
	for _, declared := range c.Schedules {
		read, err := suite.Read(suitePath(c, declared))
		if err != nil {
			return nil, fmt.Errorf("schedule %s: %w", declared.Name, err)
		}
		if declared.MeetsClockChange(time.Now()) {
			const format = "schedule %s: daylight saving in %s skips or repeats its hour, " +
				"so a night may be lost or run twice"
			warnings = append(warnings, fmt.Sprintf(format, declared.Name, declared.TimeZone))
		}
		for _, setting := range read.Settings {
			_, m := setting.Load(besideConfig(c, declared.SIPLIB))
			if m.Failure != "" {
				warnings = append(warnings, fmt.Sprintf("schedule %s: the setting %s would fail on this machine: %s",
					declared.Name, setting.Name, m.Failure))
			}
		}
	}
	return warnings, nil
}

func (s *session) declare(declared config.Schedule) (workflows.BenchRequest, declaration) {
	request := workflows.BenchRequest{
		Suite: suitePath(s.Config, declared), SIPLIB: besideConfig(s.Config, declared.SIPLIB), Night: nightOf(declared),
		Routing: s.routing(),
	}
	said := declaration{Cron: declared.Cron, TimeZone: declared.TimeZone, Suite: request.Suite}
	said.Digest = strings.TrimPrefix(store.Key("schedule", said, request), "schedule/")
	return request, said
}

func applySchedule(
	ctx context.Context, s *session, declared config.Schedule, old *scheduleEntry,
) (*scheduleEntry, error) {
	request, said := s.declare(declared)
	spec := client.ScheduleSpec{CronExpressions: []string{declared.Cron}, TimeZoneName: declared.TimeZone}
	action := &client.ScheduleWorkflowAction{
		ID: declared.Name, Workflow: workflows.Bench, Args: []any{request}, TaskQueue: s.Config.Queues.Solve,
		Memo:          map[string]any{declarationMemo: said, "suite": filepath.Base(declared.Suite)},
		StaticSummary: "Scheduled benchmark " + filepath.Base(declared.Suite),
	}
	var err error
	change := "created"
	if old == nil {
		_, err = s.Client.ScheduleClient().Create(ctx, client.ScheduleOptions{
			ID: schedulePrefix + declared.Name, Spec: spec, Action: action, Overlap: enums.SCHEDULE_OVERLAP_POLICY_SKIP,
			CatchupWindow: catchUp,
		})
	} else {
		change = "updated"
		if old.Digest == said.Digest {
			change = "unchanged"
		}
		// Updating even then undoes edits that were made in the UI.
		err = scheduleHandle(ctx, s, declared.Name).Update(ctx, client.ScheduleUpdateOptions{
			DoUpdate: func(in client.ScheduleUpdateInput) (*client.ScheduleUpdate, error) {
				return &client.ScheduleUpdate{Schedule: &client.Schedule{
					Spec: &spec, Action: action, State: in.Description.Schedule.State,
					Policy: &client.SchedulePolicies{
						Overlap: enums.SCHEDULE_OVERLAP_POLICY_SKIP, CatchupWindow: catchUp,
					},
				}}, nil
			},
		})
	}
	if err != nil {
		return nil, err
	}
	e, err := describeSchedule(ctx, s, declared.Name)
	if e == nil {
		return nil, cmp.Or(err, errors.New("it was deleted while it was being applied"))
	}
	e.Change = change
	return e, nil
}

// suitePath is a built-in suite's name, or the absolute path of a suite file.
func suitePath(c config.Config, s config.Schedule) string {
	if suite.BuiltIn(s.Suite) {
		return s.Suite
	}
	return besideConfig(c, s.Suite)
}

// besideConfig resolves a path in temporal.yaml, for workers that start elsewhere.
func besideConfig(c config.Config, path string) string {
	if path == "" || filepath.IsAbs(path) {
		return path
	}
	path = filepath.Join(filepath.Dir(c.File), path)
	absolute, err := filepath.Abs(path)
	if err == nil {
		return absolute
	}
	return path
}
