package devserver_test

import (
	"context"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/worker"
	"go.temporal.io/sdk/workflow"
	"go.temporal.io/server/common/testing/freeport"

	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/service/connect"
	"github.com/neur2sp/neur2sp/internal/service/devserver"
	"github.com/neur2sp/neur2sp/internal/testenv/servertest"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func home(t *testing.T) config.Config {
	c := config.Default()
	c.Home = filepath.Join(t.TempDir(), "a home? 100% #1")
	return c
}

func join(t *testing.T, c config.Config, lasting bool) (*devserver.Server, client.Client) {
	t.Helper()
	server, err := devserver.Join(t.Context(), c, devserver.Options{Lasting: lasting, Notices: t.Output()})
	check(t, err)
	t.Cleanup(func() { check(t, server.Close()) })
	c.Address = server.Record().Address
	temporal, err := connect.Dial(t.Context(), c, connect.Options{Dialer: server.Dial, Patience: time.Minute})
	check(t, err)
	t.Cleanup(temporal.Close)
	return server, temporal
}

func awaitSignal(ctx workflow.Context) (string, error) {
	var word string
	workflow.GetSignalChannel(ctx, "word").Receive(ctx, &word)
	return word, nil
}

func TestAJoinerTakesOverWithTheWorkflowsIntact(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	c := home(t)
	c.Namespace = "team"
	c.Server.Port, c.Server.UIPort = freeport.MustGetFreePort(), freeport.MustGetFreePort()
	owner, _ := join(t, c, true)
	c.Server = config.Default().Server
	joiner, temporal := join(t, c, false)
	before := owner.Record()
	if probed, err := devserver.Probe(ctx, c); err != nil || probed != before || joiner.Record() != before || !joiner.Lasting() {
		t.Fatalf("the owner has %+v, the joiner %+v, a probe %+v, %v", before, joiner.Record(), probed, err)
	}
	if _, err := devserver.Join(ctx, c, devserver.Options{Lasting: true, Notices: io.Discard}); err == nil || !strings.Contains(err.Error(), before.Address) {
		t.Errorf("a second lasting server gives %v", err)
	}
	_, err := temporal.ExecuteWorkflow(ctx, client.StartWorkflowOptions{ID: "waits", TaskQueue: "queue"}, awaitSignal)
	check(t, err)

	check(t, owner.Close())
	check(t, temporal.SignalWorkflow(ctx, "waits", "", "word", "still here"))
	w := worker.New(temporal, "queue", worker.Options{})
	w.RegisterWorkflow(awaitSignal)
	check(t, w.Start())
	defer w.Stop()
	var word string
	check(t, temporal.GetWorkflow(ctx, "waits", "").Get(ctx, &word))
	if word != "still here" {
		t.Errorf("the workflow returned %q", word)
	}
	if after := joiner.Record(); after != before {
		t.Errorf("moved from %+v to %+v", before, after)
	}
}

func TestUISearchAttributesAndSchedules(t *testing.T) {
	t.Parallel()
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	defer cancel()
	s := servertest.Start(t)
	for path, want := range map[string]string{"/": "<html", "/api/v1/namespaces/default": `"default"`} {
		response, err := http.Get(s.Config.UI + path)
		check(t, err)
		body, err := io.ReadAll(response.Body)
		check(t, err)
		check(t, response.Body.Close())
		if !strings.Contains(string(body), want) {
			t.Errorf("the UI answers %s with %.200s", path, body)
		}
	}
	if !connect.HasSearchAttributes(ctx, s.Client) {
		t.Error("the search attributes are missing")
	}

	schedule, err := s.Client.ScheduleClient().Create(ctx, client.ScheduleOptions{
		ID:     "often",
		Spec:   client.ScheduleSpec{Intervals: []client.ScheduleIntervalSpec{{Every: time.Second}}},
		Action: &client.ScheduleWorkflowAction{Workflow: "any", TaskQueue: "queue"},
	})
	check(t, err)
	for fired := 0; fired == 0; time.Sleep(200 * time.Millisecond) {
		described, err := schedule.Describe(ctx)
		check(t, err)
		fired = described.Info.NumActions
	}
}

func TestPorts(t *testing.T) {
	t.Parallel()
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer func() { check(t, taken.Close()) }()
	port := taken.Addr().(*net.TCPAddr).Port
	for cure, ports := range map[string]config.Server{"NEUR2SP_PORT": {Port: port}, "NEUR2SP_UI_PORT": {UIPort: port}} {
		c := home(t)
		c.Server.Port, c.Server.UIPort = ports.Port, ports.UIPort
		_, err := devserver.Join(t.Context(), c, devserver.Options{Notices: io.Discard})
		if err == nil || !strings.Contains(err.Error(), "is taken") || !strings.Contains(err.Error(), cure) {
			t.Errorf("a taken port gives %v", err)
		}
		// The failure has left the home free.
		c.Server = config.Default().Server
		if r, err := devserver.Probe(t.Context(), c); err != nil || r.PID != 0 || !strings.HasPrefix(r.Address, "127.0.0.1:") {
			t.Errorf("then a probe gives %+v, %v", r, err)
		}
	}
}

// The damage also keeps this server, which is told to leave loopback, from ever serving.
func TestADamagedDatabaseIsExplainedAndAnOpenAddressWarnedOf(t *testing.T) {
	t.Parallel()
	c := home(t)
	check(t, os.MkdirAll(filepath.Join(c.Home, "temporal"), 0o700))
	check(t, os.WriteFile(filepath.Join(c.Home, "temporal", devserver.DatabaseFile), []byte(strings.Repeat("rubbish", 1000)), 0o600))
	for ip, warns := range map[string]bool{"127.0.0.1": false, "0.0.0.0": true} {
		c.Server = config.Server{IP: ip, Port: freeport.MustGetFreePort(), UIPort: freeport.MustGetFreePort()}
		var notices strings.Builder
		if _, err := devserver.Join(t.Context(), c, devserver.Options{Notices: &notices}); err == nil || !strings.Contains(err.Error(), "remove the folder") {
			t.Errorf("error %v", err)
		}
		if strings.Contains(notices.String(), "no authentication") != warns {
			t.Errorf("on %s the notices are %q", ip, &notices)
		}
	}
}
