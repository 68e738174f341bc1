package workflows_test

import (
	"bytes"
	"compress/gzip"
	"log/slog"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"testing"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/log"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/workflows"
)

// A recording leaves out the name of the machine that made it.
var machine = regexp.MustCompile(`"(identity|name)":\s*"[^"]*[@:][^"]*"`)

func writeHistory(t *testing.T, path string, text []byte) {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, _ = w.Write(machine.ReplaceAll(text, []byte(`"$1":"worker"`)))
	_ = w.Close()
	if err := os.WriteFile(path, packed.Bytes(), 0o644); err != nil {
		t.Fatal(err)
	}
}

// A workflow that was under way during an upgrade must replay on the new code.
func TestRecordedHistoriesReplay(t *testing.T) {
	paths, _ := filepath.Glob("testdata/*.json.gz")
	var replayed []string
	for _, path := range paths {
		packed, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		text, err := gzip.NewReader(bytes.NewReader(packed))
		if err != nil {
			t.Fatal(err)
		}
		history, err := client.HistoryFromJSON(text, client.HistoryJSONOptions{})
		if err != nil {
			t.Fatal(err)
		}
		started := history.Events[0].GetWorkflowExecutionStartedEventAttributes()
		replayer := worker.NewWorkflowReplayer()
		workflows.Register(replayer)
		options := worker.ReplayWorkflowHistoryOptions{OriginalExecution: workflow.Execution{ID: started.WorkflowId}}
		silent := log.NewStructuredLogger(slog.New(slog.DiscardHandler))
		if err := replayer.ReplayWorkflowHistoryWithOptions(silent, history, options); err != nil {
			t.Errorf("%s: %v", path, err)
		}
		replayed = append(replayed, started.WorkflowType.Name)
	}
	for _, name := range []string{"Run", "Experiment", "Decision", "Shards", "ProofSteps", "Bench"} {
		if !slices.Contains(replayed, name) {
			t.Errorf("no history of %s is recorded", name)
		}
	}
}
