package starter

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"testing"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/results/suite"
	"github.com/neur2sp/neur2sp/internal/testenv"
	"github.com/neur2sp/neur2sp/problems"
)

// tinySuite learns in a moment. Whether it verifies is left to fill in.
const tinySuite = `
effort: quick
extensive_limit: 5s
recipe:
  models: [lr]
  rounds: {solves: 200, count: 0}
  decide: {verify: %v, baselines: %[1]v}
settings:
  - {problem: newsstand.json, optima: {own: [34]}}
`

func writeTinySuite(t *testing.T, verify bool, more string) {
	t.Helper()
	if err := problems.WriteFile("newsstand.json", newsstand(problems.Maximize)); err != nil {
		t.Fatal(err)
	}
	writeFile(t, "tiny.yaml", fmt.Sprintf(tinySuite, verify)+more)
}

// serve keeps an embedded server and a worker up, as the server command does.
func serve(t *testing.T) *session {
	t.Helper()
	s, err := (&app{stdout: io.Discard, stderr: io.Discard}).connect(t.Context(), needWorker)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(s.Close)
	return s
}

func TestBenchGoesOnPastFailedSettings(t *testing.T) {
	testenv.Isolate(t)
	// No decision serves every scenario, which shows only once the experiment runs.
	hopeless := newsstand(problems.Maximize)
	hopeless.Second.Variables[0].Lower = 15
	writeTinySuite(t, true, fmt.Sprintf(`  - {problem: gone.cor}
  - {problem: %q, name: hopeless, recipe: {decide: {verify: false}}}
  - {problem: invp_b_e, scenarios: [4, 9]}
`, problemFile(t, hopeless)))
	serve(t)
	r := invoke(t, "bench", "tiny.yaml", "--out", "tables", "--json")
	var record suite.Record
	if err := json.Unmarshal([]byte(r.stdout), &record); err != nil || r.status != exitFailed {
		t.Fatalf("status %d, %v\n%s%s", r.status, err, r.stdout, r.stderr)
	}
	wantText(t, r.stderr, "these settings failed: gone, hopeless")
	wantText(t, invoke(t, "status", record.ID).stdout, "Findings\n  gone: ", "gone.cor\" is not a file", "\n  hopeless: ")
	final, _ := record.Settings[0].Rows[0].Figure(suite.Final)
	wantNear(t, "the newsstand's profit", final.Objective, 34)
	for i, optimum := range []float64{-57, -59.3333} {
		row := record.Settings[3].Rows[i]
		extensive, _ := row.Figure("extensive")
		wantNear(t, "the extensive form", extensive.Objective, optimum)
		wantNear(t, "the known optimum", row.Optimum, optimum)
	}
	for file, want := range map[string]string{"results.md": "-59.33 (-59.33)", "results.csv": record.HiGHS} {
		text, err := os.ReadFile("tables/" + file)
		if err != nil {
			t.Fatal(err)
		}
		wantText(t, string(text), want, "hopeless", record.Hardware)
	}
	for id, want := range map[string]string{record.ID: "hopeless", record.ID + "/newsstand": "buy", record.ID + "/invp_b_e/set-2": "x_1"} {
		html, err := os.ReadFile(ask[reportAnswer](t, "report", id).File)
		if err != nil || !strings.Contains(string(html), want) {
			t.Errorf("the report of %s lacks %q: error %v", id, want, err)
		}
	}
	refuse(t, "set-2", "report", record.ID+"/invp_b_e")
	refuse(t, "failed", "report", record.ID+"/hopeless")
	refuse(t, "smoke", "bench", "no-such-suite")
	refuse(t, "no setting", "bench", "tiny.yaml", "--only", "other")
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !holds(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

func TestAScheduleFiresAndAPlantedRegressionIsCaught(t *testing.T) {
	testenv.Isolate(t)
	alerts := make(chan suite.Alert, 10)
	hook := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		var alert suite.Alert
		if err := json.NewDecoder(r.Body).Decode(&alert); err != nil {
			t.Error(err)
		}
		alerts <- alert
	}))
	defer hook.Close()
	t.Setenv("TEAM_HOOK", hook.URL+"/secret-token")
	declare := func(cron string) {
		// Times are not judged here, as the machine may be busy.
		writeFile(t, "temporal.yaml", fmt.Sprintf("schedules:\n  - {name: often, cron: %q, suite: tiny.yaml, webhook_env: TEAM_HOOK, thresholds: {time_ratio: 1e9}}\n", cron))
	}
	schedule := func(args ...string) scheduleEntry {
		t.Helper()
		return ask[scheduleAnswer](t, append([]string{"schedule"}, args...)...).Schedules[0]
	}
	writeTinySuite(t, true, "")
	declare("@every 1s")
	s := serve(t)

	if e := schedule("apply"); e.Change != "created" {
		t.Fatalf("got %+v", e)
	}
	eventually(t, "the schedule fires", func() bool { return schedule("list").Runs > 0 })
	schedule("pause", "often")
	declare("0 2 29 2 *")
	for _, want := range []string{"updated", "unchanged"} {
		if e := schedule("apply"); e.Change != want || !e.Paused || e.Cron != "0 2 29 2 *" {
			t.Fatalf("got %+v, want it %s and still paused", e, want)
		}
	}
	schedule("resume", "often")
	eventually(t, "the first night ends", func() bool { return !schedule("list").Running })
	first := schedule("list")
	if first.Verdict != "passed" || first.Paused || len(alerts) > 0 {
		t.Fatalf("got %+v, and %d alerts", first, len(alerts))
	}

	// Unverified, a linear model buys nothing or everything.
	writeTinySuite(t, false, "")
	schedule("trigger", "often")
	eventually(t, "the second night ends", func() bool { e := schedule("list"); return e.Runs > first.Runs && !e.Running })
	second := schedule("list")
	var outcome activities.BenchOutcome
	if err := s.Client.GetWorkflow(t.Context(), second.Last, "").Get(t.Context(), &outcome); err != nil || second.Verdict != "regressed" || outcome.Webhook != "posted" {
		t.Fatalf("got %+v and %+v, with the error %v", second, outcome, err)
	}
	wantText(t, strings.Join(outcome.Regressions, "\n"), "newsstand (own): final is")
	wantText(t, (<-alerts).Text, outcome.Regressions[0], second.Last)
	nights, err := benchHistory(t.Context(), s.Store, outcome)
	if err != nil || len(nights) < 2 || nights[len(nights)-1].Settings[0].Reused {
		t.Errorf("the history has %+v, with the error %v", nights, err)
	}
	checkShownButNotLeaked(t, s.Client, second.Last)
	wantText(t, invoke(t, "status", second.Last).stdout, "Findings\n  "+strings.Join(outcome.Regressions, "\n  ")+"\n")

	r := invoke(t, "bench", "tiny.yaml", "--check")
	if wantText(t, r.stdout, "Against earlier nights", "final is"); r.status != exitFailed {
		t.Errorf("--check has status %d on a regression\n%s", r.status, r.stderr)
	}
	writeTinySuite(t, true, "")
	if r = invoke(t, "bench", "tiny.yaml", "--check"); r.status != exitAnswered {
		t.Errorf("--check has status %d after the cure\n%s", r.status, r.stderr)
	}

	writeTinySuite(t, true, "  - {problem: gone.cor}\n")
	wantText(t, invoke(t, "schedule", "apply").stderr, "the setting gone would fail")
	declare("at night")
	refuse(t, "cron", "schedule", "apply")
	// The built-in schedule must not displace those of a file that is elsewhere.
	writeFile(t, "temporal.yaml", "fan_out: 8\n")
	refuse(t, `replace the server's "often"`, "schedule", "apply")
	if err := os.Remove("temporal.yaml"); err != nil {
		t.Fatal(err)
	}
	refuse(t, `replace the server's "often"`, "schedule", "apply")
	writeFile(t, "temporal.yaml", "schedules: []\n")
	if e := schedule("apply"); e.Name != "often" || e.Change != "deleted" {
		t.Errorf("got %+v", e)
	}
	refuse(t, "no schedule", "schedule", "trigger", "often")

	writeFile(t, "temporal.yaml", "")
	for _, want := range []string{"created", "unchanged"} {
		if e := schedule("apply"); e.Name != "nightly" || e.Change != want {
			t.Errorf("got %+v, want the built-in schedule %s", e, want)
		}
	}
}

// checkShownButNotLeaked looks at what the UI gets of a night with a regression.
func checkShownButNotLeaked(t *testing.T, c client.Client, id string) {
	t.Helper()
	var history strings.Builder
	for events := c.GetWorkflowHistory(t.Context(), id, "", false, enums.HISTORY_EVENT_FILTER_TYPE_ALL_EVENT); events.HasNext(); {
		event, err := events.Next()
		if err != nil {
			t.Fatal(err)
		}
		history.WriteString(event.String())
	}
	if wantText(t, history.String(), "TEAM_HOOK"); strings.Contains(history.String(), "secret-token") {
		t.Error("the webhook's URL is in the workflow's history")
	}
	d, err := c.DescribeWorkflowExecution(t.Context(), id, "")
	if err != nil {
		t.Fatal(err)
	}
	wantText(t, d.GetWorkflowExecutionInfo().GetSearchAttributes().String(), "regression")
}
