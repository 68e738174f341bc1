package worker

import (
	"context"
	"log/slog"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/history/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/log"
	sdk "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/workflows"
)

// Progress gives the answer to a workflow's progress query without a worker, by
// replaying its history in this process. It is nil for one that has not begun.
func Progress(ctx context.Context, c client.Client, id string) (*experiment.Progress, error) {
	var past history.History
	begun := false
	events := c.GetWorkflowHistory(ctx, id, "", false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
	for events.HasNext() {
		event, err := events.Next()
		if err != nil {
			return nil, err
		}
		past.Events = append(past.Events, event)
		begun = begun || event.GetEventType() == enums.EVENT_TYPE_WORKFLOW_TASK_COMPLETED
	}
	if !begun {
		return nil, nil
	}

	tap := new(queryTap)
	replayer, err := sdk.NewWorkflowReplayerWithOptions(sdk.WorkflowReplayerOptions{
		Interceptors: []interceptor.WorkerInterceptor{tap}, DisableDeadlockDetection: true,
	})
	if err != nil {
		return nil, err
	}
	workflows.Register(replayer)
	quiet := log.NewStructuredLogger(slog.New(slog.DiscardHandler))
	options := sdk.ReplayWorkflowHistoryOptions{OriginalExecution: workflow.Execution{ID: id}}
	if err := replayer.ReplayWorkflowHistoryWithOptions(quiet, &past, options); err != nil || tap.progress == nil {
		return nil, err
	}
	progress, err := tap.progress()
	return &progress, err
}

// queryTap keeps the handler that a workflow sets for its progress query.
type queryTap struct {
	interceptor.WorkerInterceptorBase
	progress func() (experiment.Progress, error)
}

func (t *queryTap) InterceptWorkflow(
	_ workflow.Context, next interceptor.WorkflowInboundInterceptor,
) interceptor.WorkflowInboundInterceptor {
	return wrapOutbound(next, func(base interceptor.WorkflowOutboundInterceptorBase) outbound {
		return &tapped{base, t}
	})
}

type tapped struct {
	interceptor.WorkflowOutboundInterceptorBase
	tap *queryTap
}

func (t *tapped) SetQueryHandler(ctx workflow.Context, query string, handler any) error {
	if query == workflows.ProgressQuery {
		t.tap.progress, _ = handler.(func() (experiment.Progress, error))
	}
	return t.Next.SetQueryHandler(ctx, query, handler)
}
