package workflows_test

import (
	"encoding/json"
	"log/slog"
	"strings"
	"testing"
	"time"

	"go.temporal.io/sdk/client"
	"google.golang.org/protobuf/proto"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/internal/testenv/servertest"
	"github.com/neur2sp/neur2sp/worker"
	"github.com/neur2sp/neur2sp/workflows"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func openStore(t *testing.T, address string) *store.Store {
	t.Helper()
	s, err := store.Open(t.Context(), address)
	check(t, err)
	return s
}

// join adds a worker, for every role unless some are given.
func (f *fleet) join(t *testing.T, o worker.Options) {
	t.Helper()
	if o.Roles == nil {
		o.Roles = config.Roles()
	}
	o.Queues, o.Device, o.Logger = f.Config.Queues, "cpu", slog.New(slog.DiscardHandler)
	w, err := worker.Start(f.Client, o)
	check(t, err)
	t.Cleanup(w.Stop)
}

func until(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func (f *fleet) awaitRefusal(t *testing.T, id, reason string) {
	t.Helper()
	until(t, "a refusal that says "+reason, func() bool {
		described, err := f.Client.DescribeWorkflowExecution(t.Context(), id, "")
		check(t, err)
		pending := described.GetPendingActivities()
		return len(pending) > 0 && strings.Contains(pending[0].GetLastFailure().GetMessage(), reason)
	})
}

func TestARunOnAFleetWithAStrayWorker(t *testing.T) {
	ctx := t.Context()
	f := &fleet{Server: servertest.Start(t)}
	f.store = openStore(t, f.Config.Store)
	p, set := vendor(t)
	request := f.request(t, experiment.Quick, p, set)
	request.Recipe.Models = []network.Kind{network.NNP}
	// One refusal is then enough to use up an activity's attempts.
	request.Routing.Retry.Solve.Attempts = 1
	var err error
	request.Routing.Store, err = f.store.Mark(ctx)
	check(t, err)

	// The stray's store has the same inputs, as after a trial run on its machine.
	other := openStore(t, t.TempDir())
	_, err = activities.NewRequest(ctx, other, p, set)
	check(t, err)
	f.join(t, worker.Options{Store: other})
	options := client.StartWorkflowOptions{ID: "fleet", TaskQueue: f.Config.Queues.Solve}
	run, err := f.Client.ExecuteWorkflow(ctx, options, workflows.Experiment, request)
	check(t, err)
	f.awaitRefusal(t, "fleet", other.String())
	f.join(t, worker.Options{Store: f.store})
	var outcome json.RawMessage
	check(t, run.Get(ctx, &outcome))

	t.Run("the stray computes nothing", func(t *testing.T) {
		if notes, err := other.List(ctx, "uses/"); err != nil || len(notes) > 0 {
			t.Errorf("it used %v, %v", notes, err)
		}
	})

	t.Run("the workflow returns the answer beside its key", func(t *testing.T) {
		var got struct {
			Results   []string
			Status    string
			Objective experiment.Number
			Bound     json.RawMessage
			Decision  map[string]float64
		}
		check(t, json.Unmarshal(outcome, &got))
		answered := got.Status == "feasible" && near(got.Objective, 12.8) && got.Decision["buy"] == 8
		if !answered || len(got.Results) != 1 || got.Bound == nil {
			t.Errorf("got %s", outcome)
		}
	})

	t.Run("the most trainings that may be under way fit in one message", func(t *testing.T) {
		const mostPending, messageLimit = 2000, 4 << 20
		largest := 0
		for _, event := range f.history(t, "fleet").Events {
			if event.GetActivityTaskScheduledEventAttributes().GetActivityType().GetName() == "Train" {
				largest = max(largest, proto.Size(event))
			}
		}
		if largest == 0 || largest*mostPending > messageLimit/2 {
			t.Errorf("scheduling a training takes %d bytes", largest)
		}
	})
}
