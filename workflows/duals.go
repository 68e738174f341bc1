package workflows

import (
	"fmt"

	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
)

// duals is the learning of the dual model. It goes on beside that of the networks,
// whose serial steps leave cores idle, and shows its progress once they are done.
type duals struct {
	*run
	step  activities.DualStep
	round int
	// current is the step under way, and shown says that it is the run's.
	current experiment.Step
	shown   bool
}

func (d *duals) learn(ctx workflow.Context, study activities.Study) error {
	const title = "Plan the dual model's next step"
	count := func(done activities.Done) { d.count(ctx, done) }
	for {
		d.start(ctx, experiment.Labelling, "duals", 0, "")
		step, err := call[activities.DualStep](ctx, d.Routing, config.Solve, title, do.AdvanceDuals, study, d.step)
		if err != nil {
			return err
		}
		d.step = step
		switch {
		case step.Trials.Shards > 0:
			d.round++
			d.start(ctx, experiment.Labelling, fmt.Sprintf("duals, round %d", d.round), step.Trials.Size, "trials")
			err = d.deal(ctx, "TrialShard", "Gather duals", step.Trials, count)
		case step.Labels.Shards > 0:
			d.start(ctx, experiment.Labelling, "what duals miss", step.Labels.Size, "solves")
			err = d.deal(ctx, "LabelShard", "Label what duals miss", step.Labels, count)
		case step.Train:
			d.start(ctx, experiment.Training, "what duals miss", 1, "networks")
			err = d.train(ctx)
		default:
			return nil
		}
		if err != nil {
			return err
		}
	}
}

func (d *duals) train(ctx workflow.Context) error {
	const title = "Train the dual model's network"
	trained, err := call[activities.Trained](ctx, d.Routing, config.Train, title, do.TrainResidual, d.step.Key)
	d.step.Network = trained.Key
	done := activities.Done{Size: 1}
	if trained.Reused {
		done.Reused = 1
	}
	d.count(ctx, done)
	return err
}

func (d *duals) start(ctx workflow.Context, stage experiment.Stage, detail string, total int, unit string) {
	d.current = experiment.Step{Stage: stage, Detail: detail, Total: total, Unit: unit}
	if d.shown && total > 0 {
		d.begin(ctx, stage, detail, total, unit)
	}
}

func (d *duals) count(ctx workflow.Context, done activities.Done) {
	d.current.Done += done.Size
	d.current.Reused += done.Reused
	if d.shown {
		d.advance(ctx, done)
	}
}

// show makes the step under way the run's.
func (d *duals) show(ctx workflow.Context) {
	d.shown = true
	d.begin(ctx, experiment.Labelling, d.current.Detail, d.current.Total, d.current.Unit)
	d.advance(ctx, activities.Done{Size: d.current.Done, Reused: d.current.Reused})
}
