package workflows_test

import (
	"context"
	"errors"
	"flag"
	"log/slog"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/history/v1"
	"go.temporal.io/api/temporalproto"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/internal/testenv/browsertest"
	"github.com/neur2sp/neur2sp/internal/testenv/servertest"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/worker"
	"github.com/neur2sp/neur2sp/workflows"
)

var record = flag.Bool("record", false, "write the histories that are missing from testdata")

// fleet is a real server with one worker.
type fleet struct {
	servertest.Server
	store *store.Store
}

func newFleet(t *testing.T) *fleet {
	t.Helper()
	f := &fleet{Server: servertest.Start(t)}
	var err error
	if f.store, err = store.Open(t.Context(), f.Config.Store); err != nil {
		t.Fatal(err)
	}
	w, err := worker.Start(f.Client, worker.Options{
		Roles: config.Roles(), Queues: f.Config.Queues, Store: f.store, Device: "cpu",
		Logger: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(w.Stop)
	return f
}

// vendor buys whole units at 1 and sells at most the demand, 1 to 10 with equal
// odds, at 4. It maximises: 8 units earn 4·5.2 - 8 = 12.8.
func vendor(t *testing.T) (*problems.Problem, catalog.Set) {
	t.Helper()
	demand := problems.Block{Parameters: []int{0}, Law: problems.Discrete}
	for d := range 10 {
		demand.Values = append(demand.Values, []float64{float64(d + 1)})
	}
	unsold := []problems.Term{{Col: 0, Coef: -1}, {Col: 1, Coef: 1}}
	mostSold := []problems.Entry{{Target: problems.ColumnUpper, Col: 1, Scale: 1}}
	p := &problems.Problem{
		Name: "vendor", Sense: problems.Maximize,
		First: problems.Stage{Variables: []problems.Variable{{Name: "buy", Upper: 30, Cost: -1, Integer: true}}},
		Second: problems.Stage{
			Variables:   []problems.Variable{{Name: "sell", Cost: 4}},
			Constraints: []problems.Constraint{{Name: "stock", Lower: math.Inf(-1), Terms: unsold}},
		},
		Random:       []problems.Parameter{{Name: "demand", Entries: mostSold}},
		Distribution: problems.Distribution{Blocks: []problems.Block{demand}},
	}
	set, err := catalog.Scenarios(p, "", 0)
	if err != nil {
		t.Fatal(err)
	}
	return p, set
}

func (f *fleet) request(t *testing.T, effort string, p *problems.Problem, sets ...catalog.Set) activities.Request {
	t.Helper()
	r, err := activities.NewRequest(t.Context(), f.store, p, sets...)
	if err != nil {
		t.Fatal(err)
	}
	if r.Recipe, err = experiment.NewRecipe(effort); err != nil {
		t.Fatal(err)
	}
	r.Recipe.Rounds.Solves, r.Recipe.Rounds.Count = 600, 1
	r.Routing = activities.Routing{Queues: f.Config.Queues, Retry: f.Config.Retry, FanOut: 8, SearchAttributes: true}
	return r
}

func (f *fleet) options(id string) client.StartWorkflowOptions {
	return client.StartWorkflowOptions{ID: id, TaskQueue: f.Config.Queues.Solve}
}

func (f *fleet) run(t *testing.T, id string, r activities.Request) ([]experiment.Result, error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 4*time.Minute)
	defer cancel()
	run, err := f.Client.ExecuteWorkflow(ctx, f.options(id), workflows.Experiment, r)
	if err != nil {
		t.Fatal(err)
	}
	var outcome workflows.Outcome
	if err := run.Get(ctx, &outcome); err != nil {
		return nil, err
	}
	results := make([]experiment.Result, len(outcome.Results))
	for i, key := range outcome.Results {
		if err := f.store.Get(ctx, key, &results[i]); err != nil {
			t.Fatal(err)
		}
	}
	return results, nil
}

func (f *fleet) mustRun(t *testing.T, id string, r activities.Request) []experiment.Result {
	t.Helper()
	results, err := f.run(t, id, r)
	if err != nil {
		t.Fatal(err)
	}
	return results
}

func (f *fleet) history(t *testing.T, id string) *history.History {
	t.Helper()
	h := new(history.History)
	events := f.Client.GetWorkflowHistory(t.Context(), id, "", false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT)
	for events.HasNext() {
		event, err := events.Next()
		if err != nil {
			t.Fatal(err)
		}
		h.Events = append(h.Events, event)
	}
	return h
}

// keep records a history for the replay test. Released histories are never replaced.
func (f *fleet) keep(t *testing.T, id, name string) {
	t.Helper()
	path := filepath.Join("testdata", name+".json.gz")
	if _, err := os.Stat(path); !*record || err == nil {
		return
	}
	text, err := temporalproto.CustomJSONMarshalOptions{}.Marshal(f.history(t, id))
	if err != nil {
		t.Fatal(err)
	}
	writeHistory(t, path, text)
}

// profit is the vendor's true objective, by arithmetic.
func profit(buy float64, set *problems.Scenarios) float64 {
	total := -buy
	for k, xi := range set.Values {
		total += 4 * set.Probabilities[k] * min(buy, xi[0])
	}
	return total
}

func near(got experiment.Number, want float64) bool { return math.Abs(float64(got)-want) < 1e-6 }

func TestExperiment(t *testing.T) {
	f := newFleet(t)
	p, set := vendor(t)
	request := f.request(t, experiment.Quick, p, set)
	request.Certify = true
	first := f.mustRun(t, "first", request)[0]
	f.keep(t, "first", "experiment-rounds-v3")
	shards, err := f.store.List(t.Context(), "labels/")
	if err != nil || len(shards) == 0 {
		t.Fatalf("the store has %d shards: %v", len(shards), err)
	}

	t.Run("finds the optimum and reports true objectives in the problem's sense", func(t *testing.T) {
		if first.Decision[0].Value != 8 || !near(first.Objective, 12.8) || first.Reused || !first.InSample {
			t.Errorf("got %v at %v, in-sample %v", first.Decision, first.Objective, first.InSample)
		}
		if len(first.Methods) != 6 {
			t.Fatalf("got the methods %+v", first.Methods)
		}
		for _, m := range first.Methods {
			want := profit(m.Decision[0].Value, set.Scenarios)
			if !near(m.Objective, want) {
				t.Errorf("%s: %v earns %v, not %v", m.Name, m.Decision, want, m.Objective)
			}
			if m.Name == string(network.NNP) && math.Abs(float64(m.Predicted-m.Objective)) > 1 {
				t.Errorf("nn-p predicts %v for a true %v", m.Predicted, m.Objective)
			}
		}
		proof := first.Certificate.Proof
		if proof.Bound < 12.8-1e-6 || proof.Gap > 0.01 {
			t.Errorf("the proof is %+v", proof)
		}
	})

	t.Run("answers the progress query and is found by its attributes", func(t *testing.T) {
		answer, err := f.Client.QueryWorkflow(t.Context(), "first", "", workflows.ProgressQuery)
		var progress experiment.Progress
		if err != nil || answer.Get(&progress) != nil || progress.Stage != experiment.Finished ||
			!near(progress.Best, 12.8) {
			t.Errorf("got %+v, %v", progress, err)
		}
		described, err := f.Client.DescribeWorkflow(t.Context(), "first", "")
		if err != nil {
			t.Fatal(err)
		}
		attribute := temporal.NewSearchAttributeKeyKeyword("Neur2spProblem")
		name, _ := described.TypedSearchAttributes.GetKeyword(attribute)
		if name != "vendor" {
			t.Errorf("the problem's attribute is %q", name)
		}
	})

	t.Run("the UI names the workflow and its shards", func(t *testing.T) {
		url := f.Config.UI + "/namespaces/default/workflows/first"
		page := browsertest.Open(t, url, browsertest.Options{Height: 3000, Until: "Label round 1, shard 1 of"})
		if !strings.Contains(page, "Event LabelShard: Completed") {
			t.Error("the timeline shows no finished shard")
		}
	})

	t.Run("other scenario sets reuse the labels and models", func(t *testing.T) {
		few, err := catalog.Scenarios(p, "7", 1)
		if err != nil {
			t.Fatal(err)
		}
		both := f.request(t, experiment.Quick, p, set, few)
		both.Extensive = time.Minute
		results := f.mustRun(t, "second", both)
		f.keep(t, "second", "experiment-sets-v2")
		f.keep(t, "second/set-2", "decision-v2")
		after, _ := f.store.List(t.Context(), "labels/")
		if !reflect.DeepEqual(shards, after) {
			t.Errorf("the store had %d shards and now has %d", len(shards), len(after))
		}
		best := math.Inf(-1)
		for buy := range 31 {
			best = max(best, profit(float64(buy), few.Scenarios))
		}
		r := results[1]
		extensive := r.Methods[len(r.Methods)-1]
		if !r.Reused || !near(r.Objective, best) || !near(extensive.Objective, best) || len(extensive.Trace) == 0 {
			t.Errorf("got %v and the extensive form %+v, want %v", r.Objective, extensive, best)
		}
	})

	t.Run("a time budget ends the rounds", func(t *testing.T) {
		hurried := f.request(t, experiment.Quick, p, set)
		hurried.Recipe.Budget = time.Nanosecond
		r := f.mustRun(t, "hurried", hurried)[0]
		f.keep(t, "hurried", "experiment-budget-v1")
		if len(r.Rounds) != 1 || len(first.Rounds) != 2 || !near(r.Objective, 12.8) {
			t.Errorf("got %v after %d rounds, against %d with no budget", r.Objective, len(r.Rounds), len(first.Rounds))
		}
	})

	t.Run("the sample average approximation gives an interim decision during learning", func(t *testing.T) {
		endless := f.request(t, experiment.Quick, p, set)
		endless.Recipe.Networks.NNP.Epochs, endless.Recipe.Decide.Effort = 1_000_000, 1
		_, err := f.Client.ExecuteWorkflow(t.Context(), f.options("endless"), workflows.Experiment, endless)
		if err != nil {
			t.Fatal(err)
		}
		defer func() { _ = f.Client.CancelWorkflow(t.Context(), "endless", "") }()
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
		defer cancel()
		var progress experiment.Progress
		for progress.Interim == nil {
			answer, err := f.Client.QueryWorkflow(ctx, "endless", "", workflows.ProgressQuery)
			if err != nil || answer.Get(&progress) != nil || progress.Stage == experiment.Finished {
				t.Fatalf("got %+v, %v", progress, err)
			}
			time.Sleep(20 * time.Millisecond)
		}
		if progress.Best != progress.Interim.Objective {
			t.Errorf("the best so far is %v, and the interim decision's objective %v",
				progress.Best, progress.Interim.Objective)
		}
		var decision experiment.Decision
		err = f.store.Get(t.Context(), progress.Interim.Key, &decision)
		if err != nil || decision[0].Value != 8 || !near(progress.Interim.Objective, 12.8) {
			t.Errorf("got %v at %v, %v", decision, progress.Interim.Objective, err)
		}
	})

	t.Run("the rough approximation is a candidate, and no method of its own", func(t *testing.T) {
		many, err := catalog.Scenarios(p, "2000", 0)
		if err != nil {
			t.Fatal(err)
		}
		thorough := f.request(t, experiment.Quick, p, many)
		thorough.Recipe.Decide.Effort = 1
		r := f.mustRun(t, "thorough", thorough)[0]
		f.keep(t, "thorough", "experiment-early-v1")
		solves := 0
		for _, event := range f.history(t, "thorough").Events {
			if event.GetActivityTaskScheduledEventAttributes().GetActivityType().GetName() == "Solve" {
				solves++
			}
		}
		if solves != 7 || len(r.Methods) != 6 || !near(r.Objective, profit(r.Decision[0].Value, many.Scenarios)) {
			t.Errorf("%d solves gave %v at %v, and the methods %+v", solves, r.Decision, r.Objective, r.Methods)
		}
	})

	t.Run("a damaged shard is rebuilt", func(t *testing.T) {
		if err := os.Truncate(filepath.Join(f.Config.Store, shards[0]), 20); err != nil {
			t.Fatal(err)
		}
		again := f.mustRun(t, "third", request)[0]
		has, _ := f.store.Has(t.Context(), shards[0])
		if !has || again.Models[1].Key != first.Models[1].Key {
			t.Errorf("rebuilt: %v; the model went from %s to %s", has, first.Models[1].Key, again.Models[1].Key)
		}
	})

	t.Run("many shards go to child workflows, and the search halves", func(t *testing.T) {
		r := f.request(t, experiment.Paper, p, set)
		r.Recipe.Models = []network.Kind{network.NNP}
		r.Recipe.Paper.Samples, r.Recipe.Labels.ShardSize = 140, 2
		r.Recipe.Search = experiment.Search{Configurations: 4, Epochs: 16, Halving: true}
		result := f.mustRun(t, "fourth", r)[0]
		f.keep(t, "fourth", "experiment-paper-v1")
		f.keep(t, "fourth/job-1-shards-65-70", "shards-v1")
		epochs := map[int]int{}
		for _, trial := range result.Models[0].Search {
			epochs[trial.Epochs]++
		}
		want := map[int]int{4: 2, 8: 1, 16: 1}
		if result.Labels != 140 || !reflect.DeepEqual(epochs, want) {
			t.Errorf("got %d labels and trials by epochs %v, want %v", result.Labels, epochs, want)
		}
		children := 0
		for _, event := range f.history(t, "fourth").Events {
			if event.GetChildWorkflowExecutionCompletedEventAttributes() != nil {
				children++
			}
		}
		if children != 3 {
			t.Errorf("70 shards went to %d children, want 3", children)
		}
	})

	t.Run("bad input is not retried", func(t *testing.T) {
		empty := *p
		never := problems.Constraint{Name: "never", Lower: 31, Upper: 40, Terms: []problems.Term{{Col: 0, Coef: 1}}}
		empty.First.Constraints = []problems.Constraint{never}
		_, err := f.run(t, "fifth", f.request(t, experiment.Quick, &empty, set))
		var failure *temporal.ApplicationError
		if !errors.As(err, &failure) || !failure.NonRetryable() || !strings.Contains(failure.Message(), "first stage") {
			t.Errorf("got %v", err)
		}
	})
}
