package workflows

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
)

// The stages of a benchmark, beside experiment.Finished.
const (
	benchmarking experiment.Stage = "bench"
	regressed    experiment.Stage = "regression"
	partlyFailed experiment.Stage = "failure"
)

const (
	// alarmAttempts bounds the retries of a webhook, which must not hold up the next night.
	alarmAttempts = 5
	// failureLength bounds the part of an error that a record keeps.
	failureLength = 1000
)

// BenchRequest asks for a run of a suite.
type BenchRequest struct {
	// Plan is made on a worker, from Suite and SIPLIB, when it is nil.
	Plan          *activities.BenchPlan
	Suite, SIPLIB string
	// Fresh takes nothing from earlier runs. A Night is always fresh.
	Fresh   bool
	Night   *activities.Night
	Routing activities.Routing
}

// Bench runs an experiment for each setting of a suite, and records the figures.
// A setting's failure and a regression are in the outcome: they are not errors.
func Bench(ctx workflow.Context, request BenchRequest) (activities.BenchOutcome, error) {
	if err := checkRouting(request.Routing); err != nil {
		return activities.BenchOutcome{}, err
	}
	b := &bench{BenchRequest: request}
	outcome, err := b.measure(ctx)
	switch {
	case ctx.Err() != nil:
		return outcome, ctx.Err()
	case err != nil:
		b.raise(ctx, activities.Alarm{Failure: cause(err)})
		return outcome, err
	}
	b.run.progress.Findings = slices.Concat(outcome.Regressions, outcome.Causes)
	switch {
	case len(outcome.Regressions) > 0:
		outcome.Webhook = b.raise(ctx, activities.Alarm{Record: outcome.Record})
		b.run.begin(ctx, regressed, "", 0, "")
	case len(outcome.Failed) > 0:
		b.run.begin(ctx, partlyFailed, "of "+strings.Join(outcome.Failed, ", "), 0, "")
	default:
		b.run.finish(ctx)
	}
	return outcome, nil
}

type bench struct {
	BenchRequest
	run *run
	// running names the settings under way.
	running []string
}

func (b *bench) measure(ctx workflow.Context) (outcome activities.BenchOutcome, err error) {
	info := workflow.GetInfo(ctx)
	ran := activities.BenchRun{ID: info.WorkflowExecution.ID, RunID: info.OriginalRunID, Night: b.Night}
	ran.Started = workflow.Now(ctx)
	if b.run, err = newRun(ctx, activities.Request{Routing: b.Routing}); err != nil {
		return outcome, err
	}
	if b.Plan == nil {
		const title = "Read the suite"
		b.Plan, err = call[*activities.BenchPlan](ctx, b.Routing, config.Solve, title, do.PlanBench, b.Suite, b.SIPLIB)
		if err != nil {
			return outcome, err
		}
		b.Routing.Store = b.Plan.Store
	}
	b.Suite, b.run.Suite, b.run.Name = b.Plan.Suite, b.Plan.Suite, "suite "+b.Plan.Suite
	b.run.begin(ctx, benchmarking, "", len(b.Plan.Settings), "settings")
	ran.Blank, ran.Settings = b.Plan.Blank, make([]activities.SettingRun, len(b.Plan.Settings))
	err = each(ctx, len(b.Plan.Settings), b.Plan.Parallel, func(ctx workflow.Context, i int) error {
		ran.Settings[i] = b.runSetting(ctx, b.Plan.Settings[i], ran.RunID)
		return ctx.Err()
	})
	if err != nil {
		return outcome, err
	}
	ran.Ended = workflow.Now(ctx)
	return call[activities.BenchOutcome](ctx, b.Routing, config.Solve, "Record the figures", do.RecordBench, ran)
}

func (b *bench) runSetting(
	ctx workflow.Context, setting activities.PlannedSetting, runID string,
) activities.SettingRun {
	show := func(running []string, ended int) {
		b.running, b.run.progress.Detail = running, strings.Join(running, ", ")
		b.run.advance(ctx, activities.Done{Size: ended})
	}
	show(append(b.running, setting.Name), 0)
	defer func() { show(slices.DeleteFunc(b.running, func(name string) bool { return name == setting.Name }), 1) }()
	if setting.Request == nil {
		return activities.SettingRun{}
	}
	request := *setting.Request
	request.Routing = b.Routing
	if b.Fresh || b.Night != nil {
		request.Fresh = runID + "/" + setting.Name
	}
	summary := fmt.Sprintf("Learn %s, then decide for each of its scenario sets (%d)", request.Name, len(request.Sets))
	var outcome Outcome
	err := workflow.ExecuteChildWorkflow(child(ctx, setting.Name, summary), Experiment, request).Get(ctx, &outcome)
	if err != nil {
		return activities.SettingRun{Failure: cause(err)}
	}
	return activities.SettingRun{Results: outcome.Results}
}

// raise posts a night's bad news, and says what became of that.
func (b *bench) raise(ctx workflow.Context, alarm activities.Alarm) string {
	if b.Night == nil {
		return ""
	}
	alarm.Suite, alarm.ID, alarm.WebhookEnv = b.Suite, workflow.GetInfo(ctx).WorkflowExecution.ID, b.Night.WebhookEnv
	routing := b.Routing
	routing.Retry.Solve.Attempts = alarmAttempts
	switch posted, err := call[bool](ctx, routing, config.Solve, "Post to the webhook", do.PostAlarm, alarm); {
	case err != nil:
		return "not posted: " + cause(err)
	case !posted:
		return "not posted: the worker has no " + alarm.WebhookEnv
	}
	return "posted"
}

// cause is an error's own message, without Temporal's account of where it passed.
func cause(err error) string {
	message := err.Error()
	var failure *temporal.ApplicationError
	if errors.As(err, &failure) {
		message = failure.Message()
	}
	return fmt.Sprintf("%.*s", failureLength, message)
}
