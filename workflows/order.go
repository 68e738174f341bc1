package workflows

import (
	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
)

// Run is the workflow that anyone can start: an Experiment whose inputs a worker
// reads. Its input is the JSON of an experiment.Order, taken raw so that a mistake
// in it gets a reason in the order's own terms.
func Run(ctx workflow.Context, input converter.RawValue) (Outcome, error) {
	//workflowcheck:ignore
	order, err := experiment.ParseOrder(input.Payload().GetData())
	if err != nil {
		return Outcome{}, badInput(err.Error())
	}
	// The worker's own settings come with its answer.
	routing := activities.Routing{
		Queues: config.Queues{Solve: workflow.GetInfo(ctx).TaskQueueName}, Retry: config.Default().Retry,
	}
	accepted, err := call[activities.Accepted](ctx, routing, config.Solve, "Read the inputs", do.AcceptOrder, order)
	if failed(err, activities.InputError) {
		return Outcome{}, badInput(cause(err))
	} else if err != nil {
		return Outcome{}, err
	}
	if err := workflow.UpsertMemo(ctx, map[string]any{"problem": accepted.Request.Name}); err != nil {
		return Outcome{}, err
	}
	outcome, err := Experiment(ctx, accepted.Request)
	outcome.Warnings = accepted.Warnings
	return outcome, err
}

func badInput(reason string) error {
	return temporal.NewNonRetryableApplicationError(reason, activities.InputError, nil)
}

// checkRouting refuses an input that was written by hand. Temporal would reject its
// first activity, and try the workflow's task again for ever.
func checkRouting(routing activities.Routing) error {
	for _, role := range config.Roles() {
		if routing.Queues.For(role) == "" || routing.Retry.For(role).Timeout <= 0 {
			return badInput(`only neur2sp itself starts this workflow: start the workflow Run, with an input such as ` +
				`{"problem": "NAME or URL", "scenarios": 100}`)
		}
	}
	return nil
}
