package starter

import (
	"context"
	"encoding/json"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.temporal.io/sdk/client"
	"go.temporal.io/server/common/testing/freeport"

	"github.com/neur2sp/neur2sp/internal/neural/train"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/internal/testenv"
	"github.com/neur2sp/neur2sp/internal/testenv/servertest"
	"github.com/neur2sp/neur2sp/worker"
)

func TestMisuseIsBadInput(t *testing.T) {
	testenv.Isolate(t)
	refuse(t, `unknown command "lsit"`, "lsit")
	refuse(t, `unknown command "sise"`, "store", "sise")
	refuse(t, "unknown flag: --fast", "list", "--fast")
	refuse(t, "Usage: neur2sp status ID", "status")
	refuse(t, `unknown role "cook"`, "worker", "--roles", "label,cook")
	refuse(t, "needs a role", "worker", "--roles", "")
	refuse(t, "30d", "store", "clean", "--older-than", "soon")
	refuse(t, "--keep", "store", "clean", "--keep", "-1")
	refuse(t, "--ip and --port", "server", "--address", "127.0.0.1:1")
	refuse(t, "HOST:PORT", "list", "--address", "no-port")
	writeFile(t, "temporal.yaml", "\nfanout: 3\n")
	refuse(t, `line 2: unknown key "fanout"`, "list")
}

func TestHelpVersionAndCompletion(t *testing.T) {
	for want, args := range map[string][]string{"Examples:": nil, "neur2sp version ": {"--version"}, "bash completion": {"completion", "bash"}, "clean": {"store"}} {
		if r := invoke(t, args...); r.status != exitAnswered || !strings.Contains(r.stdout, want) {
			t.Errorf("%v: %+v", args, r)
		}
	}
	for _, cmd := range new(app).rootCommand().Commands() {
		if cmd.Example == "" && cmd.Name() != "completion" {
			t.Errorf("%s has no example", cmd.Name())
		}
	}
}

func TestDoctorNamesWhatIsWrong(t *testing.T) {
	testenv.Isolate(t)
	statuses := func(want int, args ...string) map[string]finding {
		r := invoke(t, append([]string{"doctor", "--json"}, args...)...)
		var d diagnosis
		if err := json.Unmarshal([]byte(r.stdout), &d); err != nil || r.status != want || d.OK != (want == exitAnswered) {
			t.Fatalf("%v: %v, %+v", args, err, r)
		}
		found := map[string]finding{}
		for _, f := range d.Checks {
			found[f.Name] = f
		}
		return found
	}
	healthy := statuses(exitAnswered)
	for _, name := range []string{"highs", "settings", "device", "home", "store", "ports", "temporal", "queues"} {
		if healthy[name].Status != checkOK {
			t.Errorf("%s: %+v", name, healthy[name])
		}
	}

	writeFile(t, "file", "")
	unused := "127.0.0.1:" + strconv.Itoa(freeport.MustGetFreePort())
	broken := statuses(exitFailed, "--address", unused, "--store", "file", "--device", "abacus")
	for name, want := range map[string]string{"temporal": "nothing listens", "store": "--store", "device": "abacus"} {
		if f := broken[name]; f.Status != checkFailed || !strings.Contains(f.Detail, want) {
			t.Errorf("%s: %+v", name, f)
		}
	}

	taken, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = taken.Close() }()
	t.Setenv("NEUR2SP_PORT", strconv.Itoa(taken.Addr().(*net.TCPAddr).Port))
	wantText(t, statuses(exitFailed)["ports"].Detail, "is taken", "NEUR2SP_PORT")
}

func TestOperatingAFleetThatHasNoWorker(t *testing.T) {
	home := testenv.Isolate(t)
	server := servertest.Start(t)
	t.Setenv("TEMPORAL_ADDRESS", server.Config.Address)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	blobs, err := store.Open(ctx, filepath.Join(home, "store"))
	if err != nil {
		t.Fatal(err)
	}
	defer func() { _ = blobs.Close() }()
	for id, queue := range map[string]string{"ours": server.Config.Queues.Solve, "a stranger's": "billing"} {
		options := client.StartWorkflowOptions{ID: id, TaskQueue: queue, Memo: map[string]any{"problem": "shop\x1b[2J"}}
		if _, err := server.Client.ExecuteWorkflow(ctx, options, "Experiment"); err != nil {
			t.Fatal(err)
		}
	}
	for _, run := range []string{"ours", "on another Temporal"} {
		if err := blobs.Scope(run).Put(ctx, store.Key("labels", run), run); err != nil {
			t.Fatal(err)
		}
	}

	var runs []runInfo
	for len(runs) == 0 && ctx.Err() == nil {
		runs = ask[runList](t, "list").Runs
	}
	if len(runs) != 1 || runs[0].ID != "ours" || runs[0].Status != stateRunning {
		t.Errorf("listed %+v", runs)
	}
	if text := invoke(t, "list").stdout; !strings.Contains(text, "shop") || strings.Contains(text, "\x1b") {
		t.Errorf("listed %q", text)
	}
	refuse(t, "neur2sp list", "status", "absent")
	refuse(t, "neur2sp list", "cancel", "absent")
	status := ask[runStatus](t, "status", "ours")
	wantText(t, strings.Join(status.Warnings, "\n"), "neur2sp-label, neur2sp-train, neur2sp-solve", "neur2sp worker --roles label,train,solve --address "+server.Config.Address)

	if swept := ask[cleaning](t, "store", "clean", "--keep", "0"); swept.Blobs != 0 || swept.Kept != 2 {
		t.Errorf("cleaning beside running runs gives %+v", swept)
	}
	wantText(t, invoke(t, "cancel", "ours").stderr, "--force")
	if ended := ask[runInfo](t, "cancel", "ours", "--force"); ended.Status != "terminated" {
		t.Errorf("after --force it is %s", ended.Status)
	}
	wantText(t, invoke(t, "cancel", "ours").stdout, "already ended")
	for _, args := range [][]string{{}, {"--older-than", "1d"}} {
		if swept := ask[cleaning](t, append([]string{"store", "clean"}, args...)...); len(swept.Runs) != 0 {
			t.Errorf("%v removes %v", args, swept.Runs)
		}
	}
	for _, dry := range []bool{true, false} {
		swept := ask[cleaning](t, "store", "clean", "--keep", "0", "--dry-run="+strconv.FormatBool(dry))
		left := ask[struct{ Runs []struct{ ID string } }](t, "store", "size").Runs
		if len(swept.Runs) != 1 || swept.Runs[0] != "ours" || (len(left) == 2) != dry {
			t.Errorf("dry run %v: removed %v and left %v", dry, swept.Runs, left)
		}
	}
}

func TestOnlyAWorkerWithADeviceTakesTheGPUQueue(t *testing.T) {
	testenv.Isolate(t)
	t.Setenv("TEMPORAL_ADDRESS", servertest.Start(t).Config.Address)
	t.Setenv("NEUR2SP_GPU_QUEUE", "big")
	refuse(t, "abacus", "worker", "--roles", "train", "--device", "abacus")
	for _, device := range []string{"cpu", "opencl"} {
		if _, err := train.Device(device); err != nil && os.Getenv("CI") == "" {
			t.Skip(err)
		}
		s, err := (&app{stderr: t.Output(), flags: config.Flags{Device: device}}).connect(t.Context(), needClient)
		if err != nil {
			t.Fatal(err)
		}
		defer s.Close()
		if err := s.work(worker.Options{Roles: []string{config.Train}}); err != nil {
			t.Fatal(err)
		}
		if err := s.CheckPollers(t.Context(), config.Train); (err == nil) != (device == "opencl") {
			t.Errorf("with a worker on %s: %v", device, err)
		} else if err != nil {
			wantText(t, err.Error(), "queue big", "--device gpu")
		}
	}
}

func TestMetricsStayOnLoopbackUnlessAHostIsGiven(t *testing.T) {
	for given, want := range map[string]string{"9090": "127.0.0.1:9090", ":9090": "127.0.0.1:9090", "0.0.0.0:9090": "0.0.0.0:9090", "[::1]:9090": "[::1]:9090"} {
		if got := onLoopback(given); got != want {
			t.Errorf("%s gives %s, want %s", given, got, want)
		}
	}
}
