package workflows_test

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/connect"
	"github.com/neur2sp/neur2sp/internal/testenv/servertest"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/worker"
	"github.com/neur2sp/neur2sp/workflows"
)

type object = map[string]any

func TestAnyoneCanStartARun(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 4*time.Minute)
	defer cancel()
	f := &fleet{Server: servertest.Start(t)}
	f.store = openStore(t, f.Config.Store)
	dir := t.TempDir()
	p, _ := vendor(t)
	problem := filepath.Join(dir, "vendor.json")
	check(t, problems.WriteFile(problem, p))
	check(t, os.WriteFile(filepath.Join(dir, "today.csv"), []byte("demand\n2\n6\n"), 0o600))
	check(t, os.WriteFile(filepath.Join(dir, "bad.csv"), []byte("demand\nmany\n"), 0o600))
	routing := activities.Routing{Queues: f.Config.Queues, Retry: f.Config.Retry, FanOut: 8}
	f.join(t, worker.Options{Store: f.store, Routing: routing, Inputs: []string{dir}})
	start := func(id, name string, input ...any) (outcome workflows.Outcome, err error) {
		options := client.StartWorkflowOptions{ID: id, TaskQueue: f.Config.Queues.Solve}
		run, err := f.Client.ExecuteWorkflow(ctx, options, name, input...)
		check(t, err)
		err = run.Get(ctx, &outcome)
		return outcome, err
	}

	t.Run("from files", func(t *testing.T) {
		order := object{"problem": problem, "scenarios": dir + "/today.csv", "effort": "quick"}
		outcome, err := start("today", "Run", order)
		check(t, err)
		// Buying 6 earns 4·(2 + 6)/2 - 6.
		if outcome.Decision[0].Value != 6 || !near(outcome.Objective, 10) || outcome.Scenarios != 2 {
			t.Errorf("got %+v", outcome.Brief)
		}
		progress, err := worker.Progress(ctx, f.Client, "today")
		if err != nil || progress.Stage != experiment.Finished || !near(progress.Best, 10) {
			t.Errorf("its history gives the progress %+v, %v", progress, err)
		}
	})

	t.Run("without learning", func(t *testing.T) {
		order := object{"problem": problem, "scenarios": dir + "/today.csv", "models": "none"}
		outcome, err := start("plain", "Run", order)
		check(t, err)
		var result experiment.Result
		check(t, f.store.Get(ctx, outcome.Results[0], &result))
		if !near(result.Objective, 10) || len(result.Models) > 0 || !result.Sample {
			t.Errorf("got %v, %d models and sample %v", result.Objective, len(result.Models), result.Sample)
		}
	})

	t.Run("from an LP file and a table", func(t *testing.T) {
		const model = "Minimize\n profit: 4 sell - buy\nSubject To\n stock: sell - buy <= 0\n demand: sell <= 1\n" +
			"Bounds\n buy <= 10\nEnd\n"
		check(t, os.WriteFile(filepath.Join(dir, "kiosk.lp"), []byte(model), 0o600))
		outcome, err := start("lp", "Run", object{
			"problem": dir + "/kiosk.lp", "first_stage": []string{"buy"}, "maximize": true,
			"scenarios": dir + "/today.csv", "models": "none",
		})
		check(t, err)
		if outcome.Decision[0].Name != "buy" || !near(outcome.Objective, 10) {
			t.Errorf("got %+v", outcome.Brief)
		}
	})

	t.Run("bad input fails with a reason", func(t *testing.T) {
		for _, c := range []struct {
			workflow string
			input    []any
			reason   string
		}{
			{"Run", nil, "one JSON object"},
			{"Run", []any{object{"problem": problem, "efort": "quick"}}, `unknown field "efort"`},
			{"Run", []any{object{"problem": "cflp"}}, "not a built-in's name"},
			{"Run", []any{object{"problem": filepath.Join(t.TempDir(), "vendor.json")}},
				"not within this worker's --inputs"},
			{"Run", []any{object{"problem": "pp", "scenarios": f.Config.Store}}, "not within this worker's --inputs"},
			{"Run", []any{object{"problem": problem, "scenarios": dir + "/bad.csv"}}, dir + "/bad.csv"},
			{"Run", []any{object{"problem": problem, "scenarios": -3}}, "scenarios: "},
			{"Run", []any{object{"problem": "pp", "first_stage": "x"}}, "has its stages by definition"},
			{"Experiment", []any{object{"problem": "pp"}}, "start the workflow Run"},
			{"Bench", []any{object{"suite": "smoke"}}, "start the workflow Run"},
			{"Shards", []any{object{"to": 1}}, "start the workflow Run"},
		} {
			_, err := start("bad", c.workflow, c.input...)
			var failure *temporal.ApplicationError
			if !errors.As(err, &failure) || !failure.NonRetryable() || !strings.Contains(failure.Message(), c.reason) {
				t.Errorf("%s of %v gives %v, want %q", c.workflow, c.input, err, c.reason)
			}
		}
	})

	if *record {
		_, err := start("built-in", "Run", object{"problem": "invp_b_e", "scenarios": 4, "effort": "quick"})
		check(t, err)
		f.keep(t, "built-in", "run-v1")
	}
}

func TestAStrayWorkerDoesNotChooseARunsStore(t *testing.T) {
	ctx := t.Context()
	f := &fleet{Server: servertest.Start(t)}
	// Two workers share a store, which they reach by two paths.
	shared, link := t.TempDir(), filepath.Join(t.TempDir(), "mount")
	check(t, os.Symlink(shared, link))
	for _, address := range []string{shared, link} {
		f.join(t, worker.Options{Store: openStore(t, address), Roles: []string{"label"}})
	}
	until(t, "both to poll", func() bool {
		workers, err := connect.Workers(ctx, f.Client, f.Config.Queues.Label)
		return err == nil && len(workers) == 2
	})
	f.join(t, worker.Options{Store: openStore(t, t.TempDir())})
	options := client.StartWorkflowOptions{ID: "run", TaskQueue: f.Config.Queues.Solve}
	_, err := f.Client.ExecuteWorkflow(ctx, options, "Run", object{"problem": "pp"})
	check(t, err)
	f.awaitRefusal(t, "run", "not that of most workers")
}
