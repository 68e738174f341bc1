// Package worker runs neur2sp's workflows and activities for a Temporal, by
// role: label, train and solve. Workflows run with the solve role.
//
// The package is exported for the command line of this module. Its Go API is not
// for other programs.
package worker

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"time"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/interceptor"
	sdk "go.temporal.io/sdk/worker"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/train"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/workflows"
)

const (
	// maxPollers bounds the polls that one worker holds open on a queue. A poll
	// takes milliseconds, so this many fill some hundred slots.
	maxPollers = 16
	// heartbeatEvery bounds the SDK's batching of heartbeats, whose answers are
	// how an activity learns that it was cancelled. It is also a heartbeat's deadline,
	// past which the SDK cancels the activity, so it must outlast a hiccup.
	heartbeatEvery = 7 * time.Second
	// stickyWait is how long a workflow task waits for the worker that has the
	// workflow in memory, which may be dead, before it goes to any other.
	stickyWait = 2 * time.Second
	// deadlockAfter is far above the SDK's second, because activities keep every core busy.
	deadlockAfter = 30 * time.Second
	// reportLimit is how long a stopping worker waits to tell the server about its last activities.
	reportLimit = 3 * time.Second
	// markLimit outlasts the store's own retries.
	markLimit = 30 * time.Second
	// drainPoll is how often a stopping worker looks whether they have ended.
	drainPoll = 20 * time.Millisecond
)

// Options say what a worker does.
type Options struct {
	// Roles are among config.Roles. With none, the worker advances workflows and runs no activity.
	Roles  []string
	Queues config.Queues
	// Routing is given to the runs of the workflow Run that this worker accepts.
	Routing activities.Routing
	Store   *store.Store
	// Inputs are the places from which it may read those runs' files.
	Inputs []string
	// Device is where to train: auto, cpu, gpu or opencl[:name].
	Device string
	// Slots is how many activities of each role run at once. 0 means one for each core.
	Slots int
	// Drain is how long Stop lets running activities finish.
	Drain  time.Duration
	Logger *slog.Logger
}

// Worker polls the queues of its roles.
type Worker struct {
	// Queues lists the queues on which it runs activities.
	Queues []string
	// Device is the one that it trains on, if it trains.
	Device string
	Slots  int

	drain     time.Duration
	pollers   []sdk.Worker
	identity  string
	tracker   *tracker
	guard     *guard
	interrupt context.CancelCauseFunc
	failed    chan error
}

// CheckRoles returns an error if a name is not that of a role.
func CheckRoles(roles []string) error {
	all := strings.Join(config.Roles(), ", ")
	if len(roles) == 0 {
		return fault.Inputf("a worker needs a role: give one or more of %s", all)
	}
	for _, role := range roles {
		if !slices.Contains(config.Roles(), role) {
			return fault.Inputf("unknown role %q: give one or more of %s", role, all)
		}
	}
	return nil
}

// Start checks the device and starts polling.
func Start(c client.Client, o Options) (*Worker, error) {
	w := &Worker{
		Slots: cmp.Or(o.Slots, runtime.GOMAXPROCS(0)), drain: o.Drain,
		tracker: &tracker{logger: o.Logger}, failed: make(chan error, 1),
	}
	if err := w.identify(c, o); err != nil {
		return nil, err
	}
	shared := &activities.Activities{Store: o.Store, Device: o.Device, Inputs: o.Inputs, Routing: o.Routing}
	var background context.Context
	background, w.interrupt = context.WithCancelCause(context.Background())

	for _, role := range config.Roles() {
		if !slices.Contains(o.Roles, role) {
			continue
		}
		queues, err := w.queuesFor(role, o)
		if err != nil {
			return nil, err
		}
		for _, queue := range queues {
			options := w.options(background)
			options.DisableWorkflowWorker = role != config.Solve
			poller := sdk.New(c, queue, options)
			activities.Register(poller, shared, role)
			if role == config.Solve {
				workflows.Register(poller)
			}
			w.Queues = append(w.Queues, queue)
			w.pollers = append(w.pollers, poller)
		}
	}
	if len(o.Roles) == 0 {
		options := w.options(background)
		options.LocalActivityWorkerOnly = true
		w.pollers = append(w.pollers, sdk.New(c, o.Queues.Solve, options))
		workflows.Register(w.pollers[0])
	}
	for i, poller := range w.pollers {
		if err := poller.Start(); err != nil {
			w.pollers = w.pollers[:i]
			w.Stop()
			return nil, fmt.Errorf("starting a worker: %w", err)
		}
	}
	return w, nil
}

// identify marks the store, and makes the identity by which commands tell whether they share it.
func (w *Worker) identify(c client.Client, o Options) (err error) {
	host, _ := os.Hostname()
	w.guard = &guard{store: o.Store, logger: o.Logger, majority: &majority{client: c}}
	for _, role := range config.Roles() {
		w.guard.majority.queues = append(w.guard.majority.queues, o.Queues.For(role))
	}
	self := &w.guard.self
	self.Name, self.Store = fmt.Sprintf("%d@%s", os.Getpid(), host), o.Store.String()
	if len(o.Roles) == 0 {
		return nil
	}
	ctx, cancel := context.WithTimeout(context.Background(), markLimit)
	defer cancel()
	if self.Mark, err = o.Store.Mark(ctx); err != nil {
		return fmt.Errorf("a worker must be able to write to its store: %w", err)
	}
	w.identity = self.Identity()
	return nil
}

// queuesFor returns the queues that a role polls. Only a worker that trains on
// a device other than its cores takes work from the GPU queue.
func (w *Worker) queuesFor(role string, o Options) (queues []string, err error) {
	if role != config.Train {
		return []string{o.Queues.For(role)}, nil
	}
	if w.Device, err = train.Device(o.Device); err != nil {
		return nil, err
	}
	if o.Queues.GPU != "" && !strings.HasPrefix(w.Device, "cpu") {
		return []string{o.Queues.Train, o.Queues.GPU}, nil
	}
	return []string{o.Queues.Train}, nil
}

func (w *Worker) options(background context.Context) sdk.Options {
	return sdk.Options{
		Identity:                         w.identity,
		Tuner:                            newGuardedTuner(w.Slots, w.guard),
		MaxConcurrentActivityTaskPollers: min(w.Slots, maxPollers),
		MaxHeartbeatThrottleInterval:     heartbeatEvery,
		StickyScheduleToStartTimeout:     stickyWait,
		DeadlockDetectionTimeout:         deadlockAfter,
		WorkerStopTimeout:                w.drain + reportLimit,
		BackgroundActivityContext:        background,
		Interceptors:                     []interceptor.WorkerInterceptor{w.guard, w.tracker},
		OnFatalError: func(err error) {
			select {
			case w.failed <- err:
			default:
			}
		},
	}
}

// Failed delivers an error that stopped the worker, such as the loss of its namespace.
func (w *Worker) Failed() <-chan error { return w.failed }

// Stop takes no more work, lets running activities finish for the drain time, and
// interrupts the rest. The server hears of those at once and hands them to
// another worker. Stop gives up on a server that does not answer.
func (w *Worker) Stop() {
	var group sync.WaitGroup
	for _, poller := range w.pollers {
		group.Go(poller.Stop)
	}
	stopped := make(chan struct{})
	go func() { group.Wait(); close(stopped) }()

	for end := time.Now().Add(w.drain); w.tracker.running.Load() > 0 && time.Now().Before(end); {
		time.Sleep(drainPoll)
	}
	w.interrupt(sdk.ErrWorkerShutdown)
	select {
	case <-stopped:
	case <-time.After(reportLimit):
	}
}
