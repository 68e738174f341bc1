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
	sdk "go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/workflows"
)

const (
	// markHeader carries the mark of a run's store to each of its activities.
	markHeader = "neur2sp-store"
	// restFor is how long a worker takes no activity after refusing one. Refusing is
	// quick, so without a rest it would take most of a queue's work.
	restFor = 5 * time.Second
	// usefulFor is how long an accepted activity spares a worker those rests, so that
	// one run with a stray store does not slow the others.
	usefulFor = time.Minute
)

// guard refuses the activities of runs that use another store than the worker's.
type guard struct {
	interceptor.WorkerInterceptorBase
	name   string
	store  *store.Store
	logger *slog.Logger
	// found holds the marks that the store is known to have.
	found sync.Map

	mu                  sync.Mutex
	accepted, restUntil time.Time
}

// admit returns the error with which to refuse an activity that needs the marked store, if any.
func (g *guard) admit(ctx context.Context, mark string) error {
	_, has := g.found.Load(mark)
	if !has {
		var err error
		if has, err = g.store.HasMark(ctx, mark); err != nil {
			return err
		}
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	if has {
		g.found.Store(mark, true)
		g.accepted, g.restUntil = time.Now(), time.Time{}
		return nil
	}
	options := temporal.ApplicationErrorOptions{Category: temporal.ApplicationErrorCategoryBenign}
	if time.Since(g.accepted) > usefulFor {
		g.restUntil = time.Now().Add(restFor)
		options.NextRetryDelay = time.Millisecond
	}
	g.logger.Warn("activity refused: its run uses another store", "store", g.store.String())
	message := fmt.Sprintf("the worker %s refuses the work, since its store %s is not the run's", g.name, g.store)
	return temporal.NewApplicationErrorWithOptions(message, activities.WrongStoreError, options)
}

// rest is how much longer the worker takes no activity.
func (g *guard) rest() time.Duration {
	g.mu.Lock()
	defer g.mu.Unlock()
	return time.Until(g.restUntil)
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
	if payload := interceptor.Header(ctx)[markHeader]; payload != nil {
		var mark string
		if err := converter.GetDefaultDataConverter().FromPayload(payload, &mark); err != nil {
			return nil, err
		}
		if err := g.guard.admit(ctx, mark); err != nil {
			return nil, err
		}
	}
	return g.Next.ExecuteActivity(ctx, in)
}

func (g *guard) InterceptWorkflow(
	_ workflow.Context, next interceptor.WorkflowInboundInterceptor,
) interceptor.WorkflowInboundInterceptor {
	return &markedWorkflow{interceptor.WorkflowInboundInterceptorBase{Next: next}}
}

type markedWorkflow struct {
	interceptor.WorkflowInboundInterceptorBase
}

func (m *markedWorkflow) Init(next interceptor.WorkflowOutboundInterceptor) error {
	return m.Next.Init(&marker{interceptor.WorkflowOutboundInterceptorBase{Next: next}})
}

// marker puts the mark into the header of each activity that a workflow schedules.
type marker struct {
	interceptor.WorkflowOutboundInterceptorBase
}

func (m *marker) ExecuteActivity(ctx workflow.Context, activity string, args ...any) workflow.Future {
	if mark := workflows.StoreMark(ctx); mark != "" {
		// A string always encodes.
		interceptor.WorkflowHeader(ctx)[markHeader], _ = converter.GetDefaultDataConverter().ToPayload(mark)
	}
	return m.Next.ExecuteActivity(ctx, activity, args...)
}

// restingTuner gives out no activity slot, and so makes no poll, while the guard rests.
type restingTuner struct {
	sdk.WorkerTuner
	guard *guard
}

func (t restingTuner) GetActivityTaskSlotSupplier() sdk.SlotSupplier {
	return restingSlots{t.WorkerTuner.GetActivityTaskSlotSupplier(), t.guard}
}

type restingSlots struct {
	sdk.SlotSupplier
	guard *guard
}

func (s restingSlots) ReserveSlot(ctx context.Context, info sdk.SlotReservationInfo) (*sdk.SlotPermit, error) {
	// The wait follows the reservation, which may have been asked for before the refusal.
	permit, err := s.SlotSupplier.ReserveSlot(ctx, info)
	if rest := s.guard.rest(); err == nil && rest > 0 {
		select {
		case <-time.After(rest):
		case <-ctx.Done():
		}
	}
	return permit, err
}

func (s restingSlots) TryReserveSlot(info sdk.SlotReservationInfo) *sdk.SlotPermit {
	if s.guard.rest() > 0 {
		return nil
	}
	return s.SlotSupplier.TryReserveSlot(info)
}
