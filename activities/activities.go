// Package activities holds the steps of an experiment as Temporal activities. Each
// reads from the store, calls a library package and writes to the store, under a
// key that hashes all that determines the output. One whose output exists returns
// at once, which makes retries safe and lets runs resume and share work.
//
// The package is exported for the workflows and workers of this module. Its Go API
// is not for other programs.
package activities

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"go.temporal.io/sdk/activity"
	"go.temporal.io/sdk/temporal"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/label"
	"github.com/neur2sp/neur2sp/internal/service/inputs"
	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/problems"
)

// The types of the application errors that are not retried.
const (
	// InputError is caused by the user's input.
	InputError = "Input"
	// LostError means that an earlier step's blob is damaged or missing, so that
	// this step cannot succeed until that one has run again.
	LostError = "Lost"
	// TooNewError means that a later version wrote a blob.
	TooNewError = "TooNew"
	// PanicError is a defect of the program. Its message holds the stack.
	PanicError = "Panic"
)

// WrongStoreError is the type of a worker's refusal of a run that uses another
// store. The activity is tried again, since another worker may have that store.
const WrongStoreError = "WrongStore"

const (
	// methodVersion is part of every computed key. Raise it when a change makes a
	// step give other output for the same input.
	methodVersion = 4
	// cachedBlobs covers the problem, plan and scenario set of a few runs at once.
	cachedBlobs = 12
	// cachedBatches covers the labels of the longest study, which each of its steps reads.
	cachedBatches = 33
	// beatsPerTimeout leaves room for lost heartbeats.
	beatsPerTimeout = 4
)

// Activities holds what the activities of one worker share.
type Activities struct {
	Store *store.Store
	// Device is where this worker trains.
	Device string
	// Inputs is where it may read an order's files, and Routing what it gives the order's run.
	Inputs  inputs.Places
	Routing Routing

	once    sync.Once
	cache   *lru.Cache[string, any]
	batches *lru.Cache[Job, label.Batch]
}

// attempt is one execution of an activity.
type attempt struct {
	*Activities
	store *store.Store
	// details is sent with every heartbeat.
	details atomic.Pointer[string]
}

// execute runs body with heartbeats, and marks the errors that a retry cannot cure.
func execute[T any](ctx context.Context, a *Activities, body func(*attempt) (T, error)) (out T, err error) {
	defer func() { err = classify(err) }()
	defer fault.Recover(&err)
	a.once.Do(func() {
		// These fail only for a size below 1.
		a.cache, _ = lru.New[string, any](cachedBlobs)
		a.batches, _ = lru.New[Job, label.Batch](cachedBatches)
	})
	info := activity.GetInfo(ctx)
	at := &attempt{Activities: a, store: a.Store.Scope(RunOf(info.WorkflowExecution.ID))}
	var earlier string
	if activity.HasHeartbeatDetails(ctx) && activity.GetHeartbeatDetails(ctx, &earlier) != nil {
		earlier = ""
	}
	at.details.Store(&earlier)
	if info.HeartbeatTimeout > 0 {
		done := make(chan struct{})
		defer close(done)
		go at.beat(ctx, info.HeartbeatTimeout/beatsPerTimeout, done)
	}
	return body(at)
}

// RunOf returns the ID of the run that a workflow is part of, under which the store notes its blobs.
func RunOf(workflowID string) string {
	run, _, _ := strings.Cut(workflowID, "/")
	return run
}

func (at *attempt) beat(ctx context.Context, every time.Duration, done <-chan struct{}) {
	ticker := time.NewTicker(every)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			activity.RecordHeartbeat(ctx, *at.details.Load())
		case <-done:
			return
		}
	}
}

func classify(err error) error {
	var panicked *fault.PanicError
	switch {
	case errors.As(err, &panicked):
		return temporal.NewNonRetryableApplicationError(err.Error(), PanicError, nil)
	case errors.Is(err, store.ErrTooNew):
		return temporal.NewNonRetryableApplicationError(err.Error(), TooNewError, nil)
	case lost(err):
		return temporal.NewNonRetryableApplicationError(err.Error(), LostError, nil)
	case fault.IsInput(err):
		return temporal.NewNonRetryableApplicationError(err.Error(), InputError, nil)
	}
	return err
}

func lost(err error) bool { return store.IsLost(err) }

// computedKey names the output of a computation by its inputs.
func computedKey(kind string, inputs ...any) string {
	return store.Key(kind, append([]any{methodVersion}, inputs...)...)
}

func get[T any](ctx context.Context, at *attempt, key string) (T, error) {
	var v T
	err := at.store.Get(ctx, key, &v)
	return v, err
}

// shared is get for a blob that many activities read and none changes.
func shared[T any](ctx context.Context, at *attempt, key string) (*T, error) {
	cached, _ := at.cache.Get(key)
	held, ok := cached.(*T)
	if ok {
		return held, nil
	}
	v, err := get[T](ctx, at, key)
	if err != nil {
		return nil, err
	}
	at.cache.Add(key, &v)
	return &v, nil
}

// memo returns the blob at key, and computes it first if it is missing or damaged.
func memo[T any](
	ctx context.Context, at *attempt, key string, compute func() (T, error),
) (v T, reused bool, err error) {
	v, err = get[T](ctx, at, key)
	if !lost(err) {
		return v, err == nil, err
	}
	if v, err = compute(); err != nil {
		return v, false, err
	}
	return v, false, at.store.Put(ctx, key, v)
}

// keep stores v under the hash of its content.
func keep(ctx context.Context, s *store.Store, kind string, v any) (string, error) {
	key := store.Key(kind, v)
	has, err := s.Has(ctx, key)
	if has || err != nil {
		return key, err
	}
	return key, s.Put(ctx, key, v)
}

// problem loads a problem in its own sense.
func (at *attempt) problem(ctx context.Context, key string) (*problems.Problem, error) {
	p, err := shared[problems.Problem](ctx, at, key)
	if lost(err) {
		return nil, fmt.Errorf("the problem is not in this worker's store; "+
			"give the command and every worker the same store, and run the command again: %w", err)
	}
	return p, err
}

func (at *attempt) minimized(ctx context.Context, key string) (*problems.Problem, error) {
	p, err := at.problem(ctx, key)
	if err != nil {
		return nil, err
	}
	return p.Minimized(), nil
}
