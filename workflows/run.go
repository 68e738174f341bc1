package workflows

import (
	"fmt"
	"slices"
	"strings"

	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

// ProgressQuery is the query that a workflow answers with an experiment.Progress.
const ProgressQuery = "progress"

// The search attributes, which a server need not have.
var (
	problemAttribute = temporal.NewSearchAttributeKeyKeyword("Neur2spProblem")
	suiteAttribute   = temporal.NewSearchAttributeKeyKeyword("Neur2spSuite")
	stageAttribute   = temporal.NewSearchAttributeKeyKeyword("Neur2spStage")
)

// run is a request under way. It keeps the progress that the query and the UI show.
type run struct {
	activities.Request
	progress experiment.Progress
	// bestOn says what progress.Best was measured on.
	bestOn string
	// jobs numbers the sharded steps, to name their child workflows.
	jobs int
	// early holds the answers that were begun during learning.
	early map[activities.Method]workflow.Future
	// evaluated holds the evaluations that were begun.
	evaluated map[activities.Job]bool
}

func newRun(ctx workflow.Context, request activities.Request) (*run, error) {
	if err := checkRouting(request.Routing); err != nil {
		return nil, err
	}
	r := &run{
		Request: request, progress: experiment.Progress{Best: experiment.None(), TrainingScore: experiment.None()},
		early: map[activities.Method]workflow.Future{}, evaluated: map[activities.Job]bool{},
	}
	return r, workflow.SetQueryHandler(ctx, ProgressQuery, func() (experiment.Progress, error) { return r.progress, nil })
}

// begin ends the step under way and starts another, of total units.
func (r *run) begin(ctx workflow.Context, stage experiment.Stage, detail string, total int, unit string) {
	if stage != r.progress.Stage && r.Routing.SearchAttributes {
		updates := []temporal.SearchAttributeUpdate{problemAttribute.ValueSet(r.Name), stageAttribute.ValueSet(string(stage))}
		if r.Suite != "" {
			updates = append(updates, suiteAttribute.ValueSet(r.Suite))
		}
		if err := workflow.UpsertTypedSearchAttributes(ctx, updates...); err != nil {
			workflow.GetLogger(ctx).Warn("cannot set the search attributes", "error", err)
		}
	}
	r.progress.Ended = r.steps(ctx)
	r.progress.Step = experiment.Step{Stage: stage, Detail: detail, Total: total, Unit: unit, Started: workflow.Now(ctx)}
	r.describe(ctx)
}

func (r *run) advance(ctx workflow.Context, d activities.Done) {
	r.progress.Done += d.Size
	r.progress.Reused += d.Reused
	r.describe(ctx)
}

// scored records the best network's score on sets of training scenarios, given as a minimised cost.
func (r *run) scored(ctx workflow.Context, cost experiment.Number) {
	r.progress.TrainingScore = cost * experiment.Number(r.Sense.Sign())
	r.describe(ctx)
}

// found records a true objective on a scenario set of the run, given as a minimised cost.
func (r *run) found(ctx workflow.Context, cost experiment.Number, on string) {
	r.progress.Best, r.bestOn = cost*experiment.Number(r.Sense.Sign()), on
	r.describe(ctx)
}

func (r *run) finish(ctx workflow.Context) {
	r.progress.Interim = nil
	r.begin(ctx, experiment.Finished, "", 0, "")
}

// describe shows the progress as the workflow's current details.
func (r *run) describe(ctx workflow.Context) {
	p := r.progress
	text := fmt.Sprintf("**%s** %s", p.Stage, p.Detail)
	if p.Total > 0 {
		text += fmt.Sprintf(": %d of %d %s", p.Done, p.Total, p.Unit)
	}
	if p.Best.Known() {
		text += fmt.Sprintf("\n\nBest true objective so far: %.7g, on %s", float64(p.Best), r.bestOn)
	}
	if p.TrainingScore.Known() && !p.Best.Known() {
		text += fmt.Sprintf("\n\nThe best network scores %.7g on sets of training scenarios", float64(p.TrainingScore))
	}
	if i := p.Interim; i != nil {
		text += fmt.Sprintf("\n\nInterim decision: by %s, with a true objective of %.7g", i.Source, float64(i.Objective))
	}
	if len(p.Findings) > 0 {
		text += "\n\n- " + strings.Join(p.Findings, "\n- ")
	}
	workflow.SetCurrentDetails(ctx, text)
}

// steps lists the steps so far, the one under way included.
func (r *run) steps(ctx workflow.Context) []experiment.Step {
	if r.progress.Stage == "" {
		return r.progress.Ended
	}
	current := r.progress.Step
	current.Seconds = workflow.Now(ctx).Sub(current.Started).Seconds()
	return append(slices.Clip(r.progress.Ended), current)
}
