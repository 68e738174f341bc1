package workflows_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/results/suite"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/workflows"
)

func TestANightsBadNewsReachesAFlakyWebhook(t *testing.T) {
	var calls atomic.Int32
	alerts := make(chan suite.Alert, 2)
	hook := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var alert suite.Alert
		if calls.Add(1) == 1 || json.NewDecoder(r.Body).Decode(&alert) != nil {
			w.WriteHeader(http.StatusServiceUnavailable)
			return
		}
		alerts <- alert
	}))
	defer hook.Close()
	t.Setenv("TEAM_HOOK", hook.URL)
	f := newFleet(t)
	night := func(id, path string) (outcome activities.BenchOutcome, err error) {
		run, err := f.Client.ExecuteWorkflow(t.Context(), f.options(id), workflows.Bench, workflows.BenchRequest{
			Suite: path, Night: &activities.Night{Thresholds: config.DefaultThresholds(), WebhookEnv: "TEAM_HOOK"},
			Routing: activities.Routing{
				Queues: f.Config.Queues, Retry: f.Config.Retry, FanOut: 8, SearchAttributes: true,
			},
		})
		if err == nil {
			err = run.Get(t.Context(), &outcome)
		}
		return outcome, err
	}

	outcome, err := night("night", "testdata/suite.yaml")
	if err != nil || !slices.Equal(outcome.Regressions, []string{"missing failed"}) || outcome.Webhook != "posted" {
		t.Fatalf("got %+v and the error %v", outcome, err)
	}
	alert := <-alerts
	if alert.ID != "night" || alert.Regressions[0].Setting != "missing" {
		t.Errorf("got %+v", alert)
	}
	f.keep(t, "night", "bench-v1")

	if _, err = night("no-suite", "testdata/gone.yaml"); err == nil || len(alerts) != 1 {
		t.Fatalf("a night without its suite gives %d alerts and the error %v", len(alerts), err)
	}
	alert = <-alerts
	if !strings.Contains(alert.Text, "could not run") {
		t.Errorf("got %+v", alert)
	}
}
