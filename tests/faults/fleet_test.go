//go:build faults

package faults

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/service/connect"
	"github.com/neur2sp/neur2sp/internal/testenv/s3test"
)

const (
	everyRole = "label,train,solve"
	// Parts of a worker's log lines.
	finished = `"msg":"activity finished"`
	shard    = `"activity":"LabelShard"`
	retried  = `"attempt":2`
)

func TestOneWorker(t *testing.T) {
	t.Parallel()
	s := newFleet(t)
	s.worker(everyRole)
	s.endsAsUndisturbed(s.run())
}

func TestFourWorkers(t *testing.T) {
	t.Parallel()
	s := newFleet(t)
	workers := []*process{s.worker(everyRole), s.worker(everyRole), s.worker(everyRole), s.worker(everyRole)}
	run := s.pinLabelling()
	until(t, "every worker to have a shard", func() bool { return s.bucket.Held() >= len(workers) })
	s.bucket.Release()
	s.endsAsUndisturbed(run)
	for _, w := range workers {
		w.says(finished, shard)
	}
}

func TestAWorkerHasTheWrongStore(t *testing.T) {
	t.Parallel()
	s := newFleet(t)
	elsewhere := t.TempDir()
	s.worker(everyRole)
	stray := s.worker(everyRole, "--store", elsewhere, "--slots", "8")
	name := fmt.Sprint(stray.cmd.Process.Pid, "@")
	var diagnosis json.RawMessage
	until(t, "doctor to name the worker", func() bool {
		s.start("doctor").answer(&diagnosis)
		return strings.Contains(string(diagnosis), name)
	})
	run := s.run()
	s.endsAsUndisturbed(run)
	run.says("warning", name, elsewhere)
	stray.says("activity refused")
	if n := stray.logged("activity started"); n > 0 {
		t.Errorf("it started %d activities", n)
	}
}

func TestALabellingWorkerIsKilled(t *testing.T) {
	t.Parallel()
	s := newFleet(t)
	s.worker("train,solve")
	victim := s.worker("label")
	run := s.pinLabelling()
	victim.kill()
	s.bucket.Release()
	heir := s.worker("label")
	s.endsAsUndisturbed(run)
	heir.says(finished, shard, retried)
}

func TestATrainingWorkerIsKilled(t *testing.T) {
	t.Parallel()
	s := newFleet(t)
	s.worker("label,solve")
	victim := s.worker("train")
	temporal, err := connect.Dial(t.Context(), config.Config{Address: s.address, Namespace: "default"}, connect.Options{Patience: patience})
	check(t, err)
	defer temporal.Close()
	var started struct{ ID string }
	s.bucket.Hold("network/", 0)
	victim.signal(syscall.SIGSTOP)
	s.run("--detach").exits(0).answer(&started)

	// Checkpoints are seconds apart, so the worker is let run only in short bursts until it has made one.
	until(t, "a checkpoint", func() bool {
		victim.signal(syscall.SIGSTOP)
		time.Sleep(400 * time.Millisecond)
		victim.signal(syscall.SIGCONT)
		trained := s.bucket.Held() > 0
		saved := len(s.bucket.Keys(t, "checkpoint/")) > 0
		if trained && !saved {
			t.Fatal("training ended with no checkpoint: give the recipe more epochs")
		}
		return saved
	})
	until(t, "the checkpoint to be in the heartbeat details", func() bool {
		described, err := temporal.DescribeWorkflowExecution(t.Context(), started.ID, "")
		check(t, err)
		pending := described.GetPendingActivities()
		return len(pending) == 1 && strings.Contains(pending[0].GetHeartbeatDetails().String(), "checkpoint/")
	})
	victim.kill()
	until(t, "the dead worker's write to be dropped", func() bool { return s.bucket.Held() == 0 })
	s.bucket.Release()
	heir := s.worker("train")
	s.endsAsUndisturbed(s.run())
	heir.says("training resumes from a checkpoint")
}

func TestAWorkerFreezesPastItsHeartbeatAndWakes(t *testing.T) {
	t.Parallel()
	s := newFleet(t)
	s.worker("train,solve")
	sleeper := s.worker("label")
	run := s.pinLabelling()
	sleeper.freeze()
	s.bucket.Release()
	other := s.worker("label")
	until(t, "the frozen worker's shard to be done by the other", func() bool { return other.logged(finished, shard, retried) > 0 })

	// The one that wakes has a stale result to report, and the rest of the run to label alone.
	other.signal(syscall.SIGTERM)
	other.exits(0)
	before := sleeper.logged(finished, shard)
	sleeper.signal(syscall.SIGCONT)
	s.endsAsUndisturbed(run)
	if sleeper.logged(finished, shard) < before+2 {
		t.Error("the worker did no more after waking")
	}
}

func TestTheServerRestarts(t *testing.T) {
	t.Parallel()
	s := newFleet(t)
	s.worker(everyRole)
	run := s.pinLabelling()
	s.server.kill()
	s.bucket.Release()
	s.serve()
	s.endsAsUndisturbed(run)
}

func TestTheStoreFailsAFifthOfItsRequestsAndTruncatesShards(t *testing.T) {
	t.Parallel()
	s := newFleet(t)
	s.bucket.Fail(0.2)
	worker := s.worker(everyRole)
	run := s.pinLabelling()

	// The worker has the pilot's shards in memory, and has yet to read the others.
	keys := s.bucket.Keys(t, "labels/")
	for _, key := range keys {
		object, err := s.bucket.Backend.GetObject(s3test.Name, key, nil)
		check(t, err)
		half := make([]byte, object.Size/2)
		_, err = io.ReadFull(object.Contents, half)
		check(t, err)
		_, err = s.bucket.Backend.PutObject(s3test.Name, key, object.Metadata, bytes.NewReader(half), int64(len(half)), nil)
		check(t, err)
	}
	s.bucket.Release()

	s.endsAsUndisturbed(run)
	if !slices.ContainsFunc(keys, func(key string) bool { return worker.logged(key, "damaged") > 0 }) {
		t.Error("the worker's log names no damaged shard")
	}
	if s.bucket.Failed() < 20 {
		t.Errorf("only %d requests failed", s.bucket.Failed())
	}
	if secret := s3test.Environment()["AWS_SECRET_ACCESS_KEY"]; worker.logged(secret)+run.logged(secret) > 0 {
		t.Error("the store's secret key is in a log")
	}
}

func TestSIGTERMDrains(t *testing.T) {
	t.Parallel()
	s := newFleet(t)
	s.worker("train,solve")
	var monitor struct{ Metrics string }
	patient := s.worker("label", "--metrics", "0", "--drain", "5m").answer(&monitor)
	get := func(path string) (int, string) {
		response, err := http.Get("http://" + monitor.Metrics + path)
		check(t, err)
		body, err := io.ReadAll(response.Body)
		check(t, err)
		check(t, response.Body.Close())
		return response.StatusCode, string(body)
	}
	run := s.pinLabelling()
	until(t, "the worker to be healthy", func() bool { status, _ := get("/healthz"); return status == http.StatusOK })
	if _, metrics := get("/metrics"); !strings.Contains(metrics, `temporal_activity_execution_latency_seconds_count{activity_type="LabelShard"`) {
		t.Errorf("the metrics count no shard:\n%s", metrics)
	}

	// A worker with no time to drain hands its shard back.
	hasty := s.worker("label", "--drain", "0s")
	until(t, "both workers to have a shard", func() bool { return s.bucket.Held() == 2 })
	hasty.signal(syscall.SIGTERM)
	hasty.exits(0).says("activity handed back", shard)

	// One with time finishes its shard.
	before := patient.logged(finished, shard)
	patient.signal(syscall.SIGTERM)
	until(t, "the worker to stop polling", func() bool { return patient.logged("worker draining") > 0 })
	until(t, "the worker to be unhealthy", func() bool { status, _ := get("/healthz"); return status == http.StatusServiceUnavailable })
	s.bucket.Release()
	if after := patient.exits(0).logged(finished, shard); after == before || patient.logged("handed back") > 0 {
		t.Errorf("the draining worker finished %d shards", after-before)
	}
	s.worker("label")
	s.endsAsUndisturbed(run)
}

func TestDetachListStatusCancelAndAttach(t *testing.T) {
	t.Parallel()
	s := newFleet(t)
	s.worker("train,solve")
	type state struct {
		ID, Status, Problem, Stage string
		Progress                   struct{ Total int }
	}
	var started, seen state
	s.run("--detach").exits(0).answer(&started).says("neur2sp-label", "neur2sp worker --roles label --address "+s.address)

	until(t, "the run to wait for labels", func() bool {
		s.start("status", started.ID).exits(0).answer(&seen).says("neur2sp-label")
		return seen.Progress.Total > 0
	})
	if seen.Status != "running" || seen.Stage != "label" {
		t.Errorf("status gives %+v", seen)
	}
	listed := func(status string) {
		until(t, "the run to be listed as "+status, func() bool {
			var list struct{ Runs []state }
			s.start("list").exits(0).answer(&list)
			return len(list.Runs) == 1 && list.Runs[0].ID == started.ID && list.Runs[0].Problem == "cflp_10_10" && list.Runs[0].Status == status
		})
	}
	listed("running")
	var swept struct{ Blobs int }
	if s.start("store", "clean", "--keep", "0").exits(0).answer(&swept); swept.Blobs != 0 {
		t.Errorf("a clean-up removed %d blobs of a running run", swept.Blobs)
	}
	if s.start("cancel", started.ID).exits(0).answer(&seen); seen.Status != "cancelled" {
		t.Errorf("cancel gives %+v", seen)
	}
	listed("cancelled")

	// Leaving a fleet's run does not stop it, and the same command attaches to it again.
	s.worker("label")
	first := s.pinLabelling()
	first.signal(syscall.SIGINT)
	first.exits(1).says("neur2sp cancel " + started.ID)
	listed("running")
	second := s.run()
	until(t, "the command to attach", func() bool { return second.logged(started.ID) > 0 })
	s.bucket.Release()
	s.endsAsUndisturbed(second)
	listed("completed")

	var size struct{ Blobs int }
	s.start("store", "clean", "--keep", "0").exits(0).answer(&swept)
	if s.start("store", "size").exits(0).answer(&size); swept.Blobs == 0 || size.Blobs != 0 {
		t.Errorf("a clean-up removed %d blobs and left %d", swept.Blobs, size.Blobs)
	}
}
