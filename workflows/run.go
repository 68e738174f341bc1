package workflows

import (
	"fmt"
	"slices"
	"strings"
	"time"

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
	// answered holds the answers that were appraised, or under a time limit had no decision to appraise.
	answered map[activities.Method]activities.Answer
	// proves says that the run has records, bounds and deadlines, which the first release's histories lack.
	proves  bool
	started time.Time
	// root is the workflow's own context.
	root workflow.Context
	// proof is the one that was begun before learning, and proved is ready once that first try has ended.
	proof  *proof
	proved workflow.Future
	// remarks say what the run leaves out.
	remarks []string
	// closing holds the best objective and bound, as minimised costs, each time that one moved.
	closing []experiment.Incumbent
}

func newRun(ctx workflow.Context, request activities.Request) (*run, error) {
	if err := checkRouting(request.Routing); err != nil {
		return nil, err
	}
	r := &run{
		Request: request, root: ctx, started: workflow.Now(ctx),
		progress: experiment.Progress{Best: experiment.None(), TrainingScore: experiment.None()},
		early:    map[activities.Method]workflow.Future{}, evaluated: map[activities.Job]bool{},
		answered: map[activities.Method]activities.Answer{},
	}
	r.proves = changed(ctx, "records and proofs")
	if !r.proves {
		r.Gap, r.TimeLimit = 0, 0
	}
	if r.TimeLimit > 0 {
		r.Recipe = r.Recipe.Within(r.TimeLimit, r.Sets[0].Count)
	}
	progress := func() (experiment.Progress, error) { return r.progress, nil }
	if err := workflow.SetQueryHandler(ctx, ProgressQuery, progress); err != nil || r.Huge == 0 {
		return r, err
	}
	return r, r.fitToHuge(ctx, request.Recipe)
}

// begin ends the step under way and starts another, of total units.
func (r *run) begin(ctx workflow.Context, stage experiment.Stage, detail string, total int, unit string) {
	if stage != r.progress.Stage && r.Routing.SearchAttributes {
		updates := []temporal.SearchAttributeUpdate{
			problemAttribute.ValueSet(r.Name), stageAttribute.ValueSet(string(stage)),
		}
		if r.Suite != "" {
			updates = append(updates, suiteAttribute.ValueSet(r.Suite))
		}
		if err := workflow.UpsertTypedSearchAttributes(ctx, updates...); err != nil {
			workflow.GetLogger(ctx).Warn("cannot set the search attributes", "error", err)
		}
	}
	r.progress.Ended = r.steps(ctx)
	r.progress.Step = experiment.Step{Stage: stage, Detail: detail, Total: total, Unit: unit}
	r.progress.Started = workflow.Now(ctx)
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
	r.trace(ctx)
}

// bounded records a bound on that scenario set, given as a minimised cost.
func (r *run) bounded(ctx workflow.Context, cost float64) {
	r.progress.Bound = new(experiment.Number(cost * r.Sense.Sign()))
	r.trace(ctx)
}

// offer makes a decision, which may be nil, the interim one if it is the best so far.
func (r *run) offer(ctx workflow.Context, interim *experiment.Interim, on string) {
	if interim != nil && interim.Beats(r.progress.Interim, r.Sense) {
		r.progress.Interim = interim
		r.found(ctx, interim.Objective*experiment.Number(r.Sense.Sign()), on)
	}
}

func (r *run) trace(ctx workflow.Context) {
	const mostPoints = 200
	sign := experiment.Number(r.Sense.Sign())
	seconds := workflow.Now(ctx).Sub(r.started).Seconds()
	point := experiment.Incumbent{Seconds: seconds, Objective: sign * r.progress.Best, Bound: experiment.None()}
	if r.progress.Bound != nil {
		point.Bound = sign * *r.progress.Bound
	}
	r.closing = append(r.closing[:min(len(r.closing), mostPoints-1)], point)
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
	if p.Bound != nil {
		text += "\n\nProven " + p.Standing()
	}
	if p.TrainingScore.Known() && !p.Best.Known() {
		text += fmt.Sprintf("\n\nThe best network scores %.7g on sets of training scenarios", float64(p.TrainingScore))
	}
	if p.Interim != nil {
		const format = "\n\nInterim decision: by %s, with a true objective of %.7g"
		text += fmt.Sprintf(format, p.Interim.Source, float64(p.Interim.Objective))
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
