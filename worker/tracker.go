package worker

import (
	"context"
	"errors"
	"log/slog"
	"sync/atomic"
	"time"

	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/temporal"
	sdk "go.temporal.io/sdk/worker"
)

// tracker counts and logs the activities that a worker runs.
type tracker struct {
	interceptor.WorkerInterceptorBase
	logger  *slog.Logger
	running atomic.Int64
}

func (t *tracker) InterceptActivity(
	_ context.Context, next interceptor.ActivityInboundInterceptor,
) interceptor.ActivityInboundInterceptor {
	return &tracked{interceptor.ActivityInboundInterceptorBase{Next: next}, t}
}

type tracked struct {
	interceptor.ActivityInboundInterceptorBase
	tracker *tracker
}

func (t *tracked) ExecuteActivity(ctx context.Context, in *interceptor.ExecuteActivityInput) (any, error) {
	t.tracker.running.Add(1)
	defer t.tracker.running.Add(-1)
	info := activity.GetInfo(ctx)
	logger := t.tracker.logger.With("activity", info.ActivityType.Name, "workflow", info.WorkflowExecution.ID,
		"id", info.ActivityID, "attempt", info.Attempt)
	logger.Info("activity started")
	start := time.Now()
	result, err := t.Next.ExecuteActivity(ctx, in)
	seconds := time.Since(start).Round(time.Millisecond).Seconds()
	switch {
	case err == nil:
		logger.Info("activity finished", "seconds", seconds)
	case errors.Is(context.Cause(ctx), sdk.ErrWorkerShutdown):
		// Whatever the activity made of the interruption, it must be tried again, and soon.
		logger.Info("activity handed back", "seconds", seconds)
		atOnce := temporal.ApplicationErrorOptions{
			NextRetryDelay: time.Millisecond, Category: temporal.ApplicationErrorCategoryBenign,
		}
		err = temporal.NewApplicationErrorWithOptions("the worker was stopped", "WorkerStopped", atOnce)
	}
	return result, err
}
