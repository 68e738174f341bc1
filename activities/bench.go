package activities

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/results/suite"
	"github.com/neur2sp/neur2sp/internal/service/build"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
)

// BenchPlan is a suite whose inputs are in the store.
type BenchPlan struct {
	Suite    string
	Parallel int
	// Blank is the key of the suite.Record, still without figures.
	Blank    string
	Settings []PlannedSetting
	// Store is the mark of that store, if a worker chose it.
	Store string `json:",omitempty"`
}

// PlannedSetting has no Request when its inputs could not be read.
type PlannedSetting struct {
	Name    string
	Request *Request
}

// NewBenchPlan reads and stores the inputs of every setting. One whose inputs are
// bad gets a warning, and is failed in the record.
func NewBenchPlan(
	ctx context.Context, s *store.Store, bench *suite.Suite, siplib string,
) (plan BenchPlan, warnings []string, err error) {
	plan = BenchPlan{Suite: bench.Name, Parallel: bench.Parallel}
	blank := suite.Record{Suite: bench.Name}
	for _, setting := range bench.Settings {
		inputs, measured := setting.Load(siplib)
		planned := PlannedSetting{Name: experiment.Printable(setting.Name)}
		if measured.Failure == "" {
			request, err := NewRequest(ctx, s, inputs.Problem, inputs.Sets...)
			if err != nil {
				return plan, nil, err
			}
			request.Recipe, request.Seed = setting.Recipe, setting.Seed
			request.Extensive, request.Suite = setting.ExtensiveLimit, bench.Name
			planned.Request = &request
			identify(measured.Rows, request)
		}
		for _, remark := range append(inputs.Warnings, measured.Note, measured.Failure) {
			if remark != "" {
				warnings = append(warnings, setting.Name+": "+remark)
			}
		}
		plan.Settings, blank.Settings = append(plan.Settings, planned), append(blank.Settings, measured)
	}
	plan.Blank, err = keep(ctx, s, "bench", blank)
	return plan, slices.Compact(warnings), err
}

// Keys lists all that the plan has in the store.
func (p BenchPlan) Keys() []string {
	keys := []string{p.Blank}
	for _, setting := range p.Settings {
		r := setting.Request
		if r != nil {
			keys = append(keys, r.Problem)
			for _, set := range r.Sets {
				keys = append(keys, set.Key)
			}
		}
	}
	return keys
}

// identify sets each row's Inputs from the keys of its problem and sets, and the seed.
func identify(rows []suite.Row, request Request) {
	sets := request.Sets
	for i := range rows {
		keys := []string{request.Problem}
		for _, set := range sets[:len(rows[i].Sets)] {
			keys = append(keys, set.Key)
		}
		rows[i].Inputs, sets = store.Key("inputs", keys, request.Seed), sets[len(rows[i].Sets):]
	}
}

// PlanBench plans a scheduled run from a built-in suite or a file on this worker.
func (a *Activities) PlanBench(ctx context.Context, name, siplib string) (BenchPlan, error) {
	return execute(ctx, a, func(at *attempt) (BenchPlan, error) {
		bench, err := suite.Read(name)
		if err != nil {
			return BenchPlan{}, err
		}
		plan, _, err := NewBenchPlan(ctx, at.store, bench, siplib)
		if err == nil {
			plan.Store, err = at.store.Mark(ctx)
		}
		return plan, err
	})
}

// Night makes a benchmark run part of its suite's history.
type Night struct {
	Thresholds config.Thresholds
	// WebhookEnv names the worker's variable that may hold a webhook's URL.
	WebhookEnv string
}

// BenchRun is a benchmark whose experiments have ended.
type BenchRun struct {
	Blank          string
	ID, RunID      string
	Started, Ended time.Time
	Settings       []SettingRun
	Night          *Night
}

// SettingRun has the keys of an experiment's results, or why there are none.
type SettingRun struct {
	Results []string
	Failure string
}

// BenchOutcome is the verdict on a benchmark run.
type BenchOutcome struct {
	// Record is the key of the suite.Record.
	Record string
	// Failed names the settings without figures.
	Failed []string
	// Causes has a line on why each of those failed.
	Causes []string `json:",omitempty"`
	// Regressions has a line for each, and is empty unless the run was a night.
	Regressions []string
	// Webhook says what became of posting the regressions.
	Webhook string `json:",omitempty"`
}

// RecordBench gathers a run's figures. It compares a night with the earlier ones,
// and adds it to the history.
func (a *Activities) RecordBench(ctx context.Context, run BenchRun) (BenchOutcome, error) {
	return execute(ctx, a, func(at *attempt) (outcome BenchOutcome, err error) {
		record, err := at.measure(ctx, run)
		if err != nil {
			return outcome, err
		}
		outcome.Record = store.Key("bench", run.ID, run.RunID)
		if record.Night {
			outcome.Record = historyOf(record.Suite) + run.Started.UTC().Format("20060102T150405.000Z-") + run.RunID
			earlier, err := NightsBefore(ctx, at.store, record.Suite, outcome.Record, suite.Window)
			if err != nil {
				return outcome, err
			}
			record.Compare(earlier, run.Night.Thresholds)
		}
		for _, m := range record.Failed() {
			outcome.Failed = append(outcome.Failed, experiment.Printable(m.Name))
			oneLine := strings.Join(strings.Fields(m.Failure), " ")
			outcome.Causes = append(outcome.Causes, experiment.Printable(m.Name+": "+oneLine))
		}
		for _, regression := range record.Regressions {
			outcome.Regressions = append(outcome.Regressions, regression.String())
		}
		return outcome, at.store.Put(ctx, outcome.Record, record)
	})
}

func (at *attempt) measure(ctx context.Context, run BenchRun) (suite.Record, error) {
	record, err := get[suite.Record](ctx, at, run.Blank)
	if err != nil {
		return record, err
	}
	record.ID, record.Night = run.ID, run.Night != nil
	record.Started, record.Seconds = run.Started, run.Ended.Sub(run.Started).Seconds()
	record.Environment = suite.Environment{Build: build.Version(), Hardware: suite.Hardware(), HiGHS: "missing"}
	// Without HiGHS the settings have failed, and that must still be recorded.
	if library, err := highs.Ensure(ctx, io.Discard); err == nil {
		record.HiGHS = library.Version
	}
	for i, setting := range run.Settings {
		m := &record.Settings[i]
		m.Failure = cmp.Or(m.Failure, setting.Failure)
		results := make([]*experiment.Result, len(setting.Results))
		for k, key := range setting.Results {
			if err := at.store.Get(ctx, key, &results[k]); lost(err) {
				m.Failure = err.Error()
			} else if err != nil {
				return record, err
			}
		}
		if m.Failure != "" {
			m.Rows = nil
		} else if err := m.Fill(results); err != nil {
			return record, err
		}
	}
	return record, nil
}

func historyOf(suiteName string) string { return store.HistoryPrefix + suiteName + "/" }

// NightsBefore returns up to count of a suite's nights that come before the one
// at key, oldest first. It passes over those that it cannot read.
func NightsBefore(ctx context.Context, s *store.Store, suiteName, key string, count int) ([]suite.Record, error) {
	keys, err := s.List(ctx, historyOf(suiteName))
	if err != nil {
		return nil, err
	}
	var nights []suite.Record
	for _, earlier := range slices.Backward(keys) {
		if earlier >= key || len(nights) == count {
			continue
		}
		var night suite.Record
		switch err := s.Get(ctx, earlier, &night); {
		case err == nil:
			nights = append(nights, night)
		case !lost(err) && !errors.Is(err, store.ErrTooNew):
			return nil, err
		}
	}
	slices.Reverse(nights)
	return nights, nil
}

// Alarm is bad news for a webhook.
type Alarm struct {
	Suite, ID string
	// Record is the key of a night with regressions. Without one, Failure says why
	// the night has no record.
	Record, Failure string
	WebhookEnv      string
}

// PostAlarm posts to the URL in this worker's environment, and says whether there is one.
func (a *Activities) PostAlarm(ctx context.Context, alarm Alarm) (posted bool, err error) {
	return execute(ctx, a, func(at *attempt) (bool, error) {
		address := strings.TrimSpace(os.Getenv(alarm.WebhookEnv))
		if address == "" {
			return false, nil
		}
		alert := suite.Alert{Suite: alarm.Suite, ID: alarm.ID, Regressions: []suite.Regression{}}
		const format = "neur2sp: the benchmark %s (%s) could not run: %s"
		alert.Text = fmt.Sprintf(format, alarm.Suite, alarm.ID, alarm.Failure)
		if alarm.Record != "" {
			record, err := get[suite.Record](ctx, at, alarm.Record)
			if err != nil {
				return false, err
			}
			alert.Regressions = record.Regressions
			alert.Text = fmt.Sprintf("neur2sp: the benchmark %s (%s) has regressed:", alarm.Suite, alarm.ID)
			for _, regression := range record.Regressions {
				alert.Text += "\n- " + regression.String()
			}
		}
		return true, alert.Post(ctx, address)
	})
}
