package worker

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"go.temporal.io/sdk/converter"
	"go.temporal.io/sdk/interceptor"
	"go.temporal.io/sdk/temporal"
	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/service/connect"
	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/workflows"
)

const (
	// markHeader carries the mark of a run's store to each of its activities.
	markHeader = "neur2sp-store"
	// restFor is how long a worker takes no activity after refusing one. Refusing is
	// quick, so without a rest it would take most of a queue's work, and delay each piece.
	restFor = 10 * time.Second
	// usefulFor is how long an accepted activity spares a worker those rests, so that
	// one run with a stray store does not slow the others.
	usefulFor = time.Minute
)

// guard refuses the activities of runs that use another store than the worker's.
type guard struct {
	interceptor.WorkerInterceptorBase
	self     connect.Worker
	majority *majority
	store    *store.Store
	logger   *slog.Logger
	// found holds the marks that the store is known to have.
	found sync.Map

	mu                  sync.Mutex
	accepted, restUntil time.Time
}

// shares reports whether the worker's store has the mark.
func (g *guard) shares(ctx context.Context, mark string) (bool, error) {
	_, known := g.found.Load(mark)
	if known {
		return true, nil
	}
	has, err := g.store.HasMark(ctx, mark)
	if has {
		g.found.Store(mark, true)
	}
	return has, err
}

// admit returns the error with which to refuse an activity, if any. Its mark may be empty.
func (g *guard) admit(ctx context.Context, mark string) error {
	if mark == "" {
		return g.decide(!g.majority.against(ctx, g), "that of most workers")
	}
	shares, err := g.shares(ctx, mark)
	if err != nil {
		return err
	}
	return g.decide(shares, "the run's")
}

func (g *guard) decide(accept bool, wanted string) error {
	g.mu.Lock()
	defer g.mu.Unlock()
	if accept {
		g.accepted, g.restUntil = time.Now(), time.Time{}
		return nil
	}
	options := temporal.ApplicationErrorOptions{Category: temporal.ApplicationErrorCategoryBenign}
	if time.Since(g.accepted) > usefulFor {
		g.restUntil = time.Now().Add(restFor)
		options.NextRetryDelay = time.Millisecond
	}
	g.logger.Warn("activity refused: this worker's store is not "+wanted, "store", g.store.String())
	message := fmt.Sprintf("the worker %s refuses the work, since its store %s is not %s", g.self.Name, g.store, wanted)
	return temporal.NewApplicationErrorWithOptions(message, activities.WrongStoreError, options)
}

// allowsSlot reports whether a queue that has taken so many slots may have another.
// After a refusal it may have none for a while, and then one, until an activity is accepted.
func (g *guard) allowsSlot(taken int) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	return g.restUntil.IsZero() || taken == 0 && time.Now().After(g.restUntil)
}

func (g *guard) InterceptActivity(
	_ context.Context, next interceptor.ActivityInboundInterceptor,
) interceptor.ActivityInboundInterceptor {
	return &guarded{interceptor.ActivityInboundInterceptorBase{Next: next}, g}
}

type guarded struct {
	interceptor.ActivityInboundInterceptorBase
	guard *guard
}

func (g *guarded) ExecuteActivity(ctx context.Context, in *interceptor.ExecuteActivityInput) (any, error) {
	var mark string
	payload := interceptor.Header(ctx)[markHeader]
	if payload != nil {
		if err := converter.GetDefaultDataConverter().FromPayload(payload, &mark); err != nil {
			return nil, err
		}
	}
	if err := g.guard.admit(ctx, mark); err != nil {
		return nil, err
	}
	return g.Next.ExecuteActivity(ctx, in)
}

func (g *guard) InterceptWorkflow(
	_ workflow.Context, next interceptor.WorkflowInboundInterceptor,
) interceptor.WorkflowInboundInterceptor {
	return wrapOutbound(next, func(base interceptor.WorkflowOutboundInterceptorBase) outbound { return &marker{base} })
}

// marker puts the mark into the header of each activity that a workflow schedules.
type marker struct {
	interceptor.WorkflowOutboundInterceptorBase
}

func (m *marker) ExecuteActivity(ctx workflow.Context, activity string, args ...any) workflow.Future {
	mark := workflows.StoreMark(ctx)
	if mark != "" {
		// A string always encodes.
		interceptor.WorkflowHeader(ctx)[markHeader], _ = converter.GetDefaultDataConverter().ToPayload(mark)
	}
	return m.Next.ExecuteActivity(ctx, activity, args...)
}
