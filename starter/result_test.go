package starter

import (
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"go.temporal.io/sdk/client"

	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/testenv"
	"github.com/neur2sp/neur2sp/internal/testenv/servertest"
	"github.com/neur2sp/neur2sp/worker"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// startWorker runs one for every role until its session is closed.
func startWorker(t *testing.T, flags config.Flags) *session {
	t.Helper()
	flags.Device = "cpu"
	s, err := (&app{stderr: t.Output(), flags: flags}).connect(t.Context(), needClient)
	check(t, err)
	t.Cleanup(s.Close)
	check(t, s.work(worker.Options{Roles: config.Roles()}))
	return s
}

func readFolder(t *testing.T, dir string) map[string]string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	check(t, err)
	files := map[string]string{}
	for _, entry := range entries {
		content, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		check(t, err)
		files[entry.Name()] = string(content)
	}
	return files
}

func TestAFinishedRunIsCollectedWithoutAWorker(t *testing.T) {
	testenv.Isolate(t)
	server := servertest.Start(t)
	t.Setenv("TEMPORAL_ADDRESS", server.Config.Address)
	command := []string{"run", "invp_b_e", "--scenarios", "4", "--effort", "quick", "--budget", "100", "--models", "lr"}
	working := startWorker(t, config.Flags{})
	id := ask[runAnswer](t, append(command, "--out", "first")...).ID
	want := readFolder(t, "first")

	t.Run("a worker with another store is named", func(t *testing.T) {
		elsewhere := t.TempDir()
		refuse(t, "no worker has the same store", append(command, "--store", elsewhere)...)
		stray := startWorker(t, config.Flags{Store: elsewhere})
		defer stray.Close()
		var doctor reply
		until(t, "doctor to fail", func() bool {
			doctor = invoke(t, "doctor")
			return doctor.status == exitFailed
		})
		wantText(t, doctor.stdout, "do not share the store", "(store "+elsewhere+")")
	})
	working.Close()

	execution := func() string {
		described, err := server.Client.DescribeWorkflowExecution(t.Context(), id, "")
		check(t, err)
		return described.GetWorkflowExecutionInfo().GetExecution().GetRunId()
	}
	delivers := func(t *testing.T, args ...string) {
		t.Helper()
		out := t.TempDir()
		ask[runAnswer](t, append(args[:len(args):len(args)], "--out", out)...)
		if got := readFolder(t, out); len(want) < 4 || !reflect.DeepEqual(got, want) {
			t.Errorf("%v writes other files than the run did", args)
		}
	}
	t.Run("by its ID and by its command", func(t *testing.T) {
		before := execution()
		delivers(t, "result", id)
		delivers(t, command...)
		if detached := ask[runInfo](t, append(command, "--detach")...); detached.ID != id || execution() != before {
			t.Errorf("the command started %s again", detached.ID)
		}
		refuse(t, "neur2sp list", "result", "absent")
	})
	t.Run("its status", func(t *testing.T) {
		status := ask[runStatus](t, "status", id)
		objective := ask[runAnswer](t, "result", id).Objective
		if p := status.Progress; p == nil || p.Best != objective || len(p.Ended) == 0 || status.Stage != "done" {
			t.Errorf("got %+v with the progress %+v", status, p)
		}
	})
	t.Run("after it was started again", func(t *testing.T) {
		_, err := server.Client.ExecuteWorkflow(t.Context(), client.StartWorkflowOptions{ID: id, TaskQueue: "idle"}, "Experiment")
		check(t, err)
		delivers(t, "result", id)
		ask[reportAnswer](t, "report", id)

		check(t, server.Client.TerminateWorkflow(t.Context(), id, "", "the history is too long"))
		wantText(t, ask[runStatus](t, "status", id).Error, "terminated by ", ": the history is too long")
	})
	t.Run("from a Temporal that never knew it", func(t *testing.T) {
		t.Setenv("TEMPORAL_ADDRESS", "")
		delivers(t, "result", id)
		delivers(t, command...)
		if again := ask[runAnswer](t, append(command, "--again")...); !again.Reused {
			t.Error("--again gave the earlier result")
		}
	})
}
