package suite

import (
	"encoding/json"
	"math"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/problems"
)

// night is a maximisation in which NN-P reaches profit.
type night struct{ profit, seconds, learning, baseline float64 }

func (n night) record() Record {
	return Record{Settings: []Measured{{Name: "plant", Sense: problems.Maximize, LearningSeconds: n.learning, Rows: []Row{{Name: "5", Inputs: "same", Figures: []Figure{
		{Method: "nn-p", Objective: experiment.Number(n.profit), Seconds: experiment.Number(n.seconds)},
		{Method: experiment.SampleAverage, Objective: 90, Seconds: experiment.Number(n.baseline)},
	}}}}}}
}

func regressions(tonight Record, earlier ...night) []string {
	var history []Record
	for _, n := range earlier {
		history = append(history, n.record())
	}
	tonight.Compare(history, config.Thresholds{GapPoints: 1, TimeRatio: 2})
	var found []string
	for _, r := range tonight.Regressions {
		found = append(found, r.String())
	}
	return found
}

func TestCompareFindsWhatIsWorseThanUsual(t *testing.T) {
	usual, poor := night{100, 1, 20, 2}, night{97, 1, 20, 2}
	worse := []string{"plant (5): nn-p is 3.00% from the best, usually 0.00%"}
	for name, c := range map[string]struct {
		earlier []night
		tonight night
		want    []string
	}{
		"first night":      {nil, poor, nil},
		"same":             {[]night{usual}, usual, nil},
		"better":           {[]night{usual}, night{120, 0.1, 5, 2}, nil},
		"within the gap":   {[]night{usual}, night{99.5, 1, 20, 2}, nil},
		"worse":            {[]night{usual}, poor, worse},
		"still worse":      {[]night{usual, poor}, poor, worse},
		"one lucky night":  {[]night{poor, usual, poor}, poor, nil},
		"long ago":         {append(slices.Repeat([]night{usual}, 20), poor, poor, poor, poor), poor, nil},
		"no decision":      {[]night{usual}, night{math.NaN(), 1, 20, 2}, []string{"plant (5): nn-p has no feasible decision, usually one 0.00% from the best"}},
		"slower machine":   {[]night{usual}, night{100, 5, 100, 10}, nil},
		"slower solve":     {[]night{usual}, night{100, 3, 20, 2}, []string{"plant (5): nn-p took 1.5 times as long as the baselines, usually 0.5"}},
		"slower learning":  {[]night{usual}, night{100, 1, 50, 2}, []string{"plant: learning took 25 times as long as the baselines, usually 10"}},
		"a moment's noise": {[]night{{100, 0.001, 20, 2}}, night{100, 0.1, 20, 2}, nil},
		"quicker baseline": {[]night{usual}, night{100, 1, 20, 0.5}, nil},
		"no baselines":     {[]night{{100, 1, 20, 0}}, night{100, 9, 90, 0}, nil},
	} {
		if got := regressions(c.tonight.record(), c.earlier...); !slices.Equal(got, c.want) {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}

	changed := poor.record()
	changed.Settings[0].Rows[0].Inputs = "other"
	changed.Settings = append(changed.Settings, Measured{Name: "mill", Failure: "no such file"})
	if got := regressions(changed, usual); !slices.Equal(got, []string{"mill failed"}) {
		t.Errorf("other inputs and a failure give %q", got)
	}
}

func TestWebhookErrorsKeepTheAddressSecret(t *testing.T) {
	status, received := http.StatusNoContent, Alert{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if err := json.NewDecoder(r.Body).Decode(&received); err != nil {
			t.Error(err)
		}
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(status)
	}))
	defer server.Close()
	alert, address := Alert{Text: "worse"}, server.URL+"/hooks/token"
	if err := alert.Post(t.Context(), address); err != nil || received.Text != "worse" {
		t.Fatalf("received %+v, with the error %v", received, err)
	}
	fails := func(address string, final bool) {
		t.Helper()
		err := alert.Post(t.Context(), address)
		if err == nil || fault.IsInput(err) != final || strings.Contains(err.Error(), "token") || strings.Contains(err.Error(), "127.0.0.1") {
			t.Errorf("status %d gives %v", status, err)
		}
	}
	for code, final := range map[int]bool{http.StatusFound: true, http.StatusNotFound: true, http.StatusTooManyRequests: false, http.StatusBadGateway: false} {
		status = code
		fails(address, final)
	}
	fails("token", true)
	fails(address+"%zz", true)
	// The server speaks no TLS, so the connection itself fails.
	fails(strings.Replace(address, "http", "https", 1), false)
}
