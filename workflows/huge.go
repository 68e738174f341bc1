package workflows

import (
	"cmp"
	"fmt"
	"time"

	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
)

const (
	// hugeGap is the gap of a huge second stage's solves, since the last of it takes most of their time.
	hugeGap = 0.005
	// hugePasses is the proof's least work, in passes over the relaxations. Less would pay for no scenario's search.
	hugePasses = 2
	// One decision's solves may take hugeEvaluation of a time limit, on one core. With
	// less than leastHugeSolve each, they would find no recourse and have to begin again.
	hugeEvaluation, leastHugeSolve = 0.7, 10 * time.Second
)

// fitToHuge leaves out of the recipe what huge second stages do not allow. Asked is the recipe as it was given.
func (r *run) fitToHuge(ctx workflow.Context, asked experiment.Recipe) error {
	const title = "Try a second stage"
	r.begin(ctx, experiment.Evaluating, "a trial solve", 1, "solves")
	huge, err := call[bool](ctx, r.Routing, config.Solve, title, do.ConfirmHuge, r.question(0, r.Sets[0]))
	r.advance(ctx, activities.Done{Size: 1})
	if !huge {
		r.Huge = 0
		return err
	}
	recipe := &r.Recipe
	if r.TimeLimit > 0 {
		each := max(leastHugeSolve, time.Duration(hugeEvaluation*float64(r.TimeLimit)/float64(r.Sets[0].Count)))
		recipe.Evaluation.TimeLimit = min(cmp.Or(asked.Evaluation.TimeLimit, each), each)
	}
	if recipe.Evaluation.Gap == evaluate.Accuracy().Gap {
		recipe.Evaluation.Gap = hugeGap
	}
	if r.Gap > 0 {
		recipe.Evaluation.Gap = min(recipe.Evaluation.Gap, max(r.Gap/4, asked.Evaluation.Gap))
	}
	needed := experiment.MinSolves * r.Huge / work.Second
	rationed := recipe.Labels.Protocol == experiment.InRounds && recipe.Decide.Baselines
	if len(recipe.Models) > 0 && rationed && recipe.Rounds.Work < needed {
		recipe.Models = nil
		const format = "no model was learnt, since the second stage is so large that the fewest labels " +
			"need rounds.work of %.0f in an experiment file, and the run has %.0f"
		r.remarks = append(r.remarks, fmt.Sprintf(format, needed, recipe.Rounds.Work))
	}
	return nil
}

// countHuge makes a job of huge second stages the step that the progress counts, since it takes minutes.
// Other jobs are a small part of the step under way.
func (r *run) countHuge(ctx workflow.Context, job activities.Job, unit string) tally {
	if r.Huge == 0 {
		return uncounted
	}
	r.begin(ctx, r.progress.Stage, "second stages", job.Size, unit)
	return func(d activities.Done) { r.advance(ctx, d) }
}
