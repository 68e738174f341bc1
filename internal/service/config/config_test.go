package config

import (
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/textfile"
	"github.com/neur2sp/neur2sp/internal/testenv"
)

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func load(t *testing.T, flags Flags) Config {
	t.Helper()
	c, err := Load(flags)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func TestRepositoryFileIsTheDefaultsWithComments(t *testing.T) {
	text, err := os.ReadFile("../../../temporal.yaml")
	if err != nil {
		t.Fatal(err)
	}
	var c Config
	if err := textfile.DecodeYAML(text, &c); err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(c, Default()) {
		t.Errorf("temporal.yaml gives\n%#v\nand the defaults are\n%#v", c, Default())
	}
	commented := false
	for i, line := range strings.Split(string(text), "\n") {
		line = strings.TrimSpace(line)
		comment := strings.HasPrefix(line, "#")
		if line != "" && !comment && !commented {
			t.Errorf("line %d has no comment above it: %s", i+1, line)
		}
		commented = comment
	}
	var mentions func(reflect.Type)
	mentions = func(of reflect.Type) {
		if of.Kind() == reflect.Slice {
			of = of.Elem()
		}
		if of.Kind() != reflect.Struct {
			return
		}
		for field := range of.Fields() {
			if key := field.Tag.Get("yaml"); key != "-" && !strings.Contains(string(text), key+":") {
				t.Errorf("temporal.yaml leaves out %s", key)
			}
			mentions(field.Type)
		}
	}
	mentions(reflect.TypeFor[Config]())
}

func TestEachSourceOutranksTheLast(t *testing.T) {
	home := testenv.Isolate(t)
	var flags Flags
	want := func(address string) {
		t.Helper()
		if got := load(t, flags).Address; got != address {
			t.Errorf("address %q, want %q", got, address)
		}
	}
	want("")
	write(t, filepath.Join(home, fileName), "address: home:1")
	want("home:1")
	write(t, fileName, "address: here:1")
	want("here:1")
	write(t, "other.yaml", "address: named:1")
	flags.File = "other.yaml"
	want("named:1")
	t.Setenv("TEMPORAL_ADDRESS", "environment:1")
	want("environment:1")
	flags.Address = "flag:1"
	want("flag:1")
}

func TestAFileNeedsOnlyWhatDiffers(t *testing.T) {
	home := testenv.Isolate(t)
	if c := load(t, Flags{}); c.Store != filepath.Join(home, "store") {
		t.Errorf("default store %q", c.Store)
	}
	write(t, filepath.Join(home, fileName), `
store: blobs
queues: {gpu: big}
retry: {train: {heartbeat: 1m}}
schedules: [{name: weekly, cron: "0 0 * * 0", suite: paper}]`)
	c := load(t, Flags{})
	policy := Default().Retry.Train
	policy.Heartbeat = time.Minute
	if c.Retry.For(Train) != policy || c.Retry.For(Label) != Default().Retry.Label {
		t.Errorf("policies %+v", c.Retry)
	}
	if c.Store != filepath.Join(home, "blobs") {
		t.Errorf("store %q is not beside the file", c.Store)
	}
	if got := []string{c.Queues.For(Label), c.Queues.For(Train), c.Queues.For(Solve)}; !reflect.DeepEqual(got, []string{"neur2sp-label", "big", "neur2sp-solve"}) {
		t.Errorf("queues %v", got)
	}
	weekly := Schedule{Name: "weekly", Cron: "0 0 * * 0", TimeZone: "UTC", Suite: "paper", Thresholds: DefaultThresholds(), WebhookEnv: webhookEnv}
	if !reflect.DeepEqual(c.Schedules, []Schedule{weekly}) {
		t.Errorf("schedules %+v", c.Schedules)
	}
}

func TestMistakesAreNamed(t *testing.T) {
	for _, c := range []struct{ file, variable, value, want string }{
		{file: "\n\nadress: x:1", want: `line 3: unknown key "adress"`},
		{file: "retry:\n  label:\n    heartbeat: 10", want: "line 3: want a duration"},
		{file: "api_key: hunter2", want: "TEMPORAL_API_KEY"},
		{file: "fan_out: 0", want: "fan_out is 0"},
		{file: "queues: {label: same, train: same}", want: "a name of its own"},
		{file: "retry: {solve: {backoff: 0.5}}", want: "retry.solve.backoff"},
		{file: "server: {port: 9000, ui_port: 9000}", want: "both ask for port 9000"},
		{file: "schedules: [{name: a, cron: c, suite: s, time_zone: Mars}]", want: `time_zone "Mars"`},
		{file: "schedules: [{name: a, cron: c, suite: s}, {name: a, cron: c, suite: s}]", want: "two schedules"},
		{file: "schedules: [{name: a, cron: c, suite: s, webhook: 'https://localhost/hunter2'}]", want: webhookEnv},
		{variable: "TEMPORAL_ADDRESS", value: "https://me:hunter2@localhost:7233", want: "HOST:PORT"},
		{variable: "TEMPORAL_TLS", value: "maybe", want: "true or false"},
		{variable: "NEUR2SP_PORT", value: "70000", want: "70000 is not a port"},
		{variable: "NEUR2SP_CONFIG", value: "absent.yaml", want: "absent.yaml"},
	} {
		t.Run(c.want, func(t *testing.T) {
			testenv.Isolate(t)
			write(t, fileName, c.file)
			if c.variable != "" {
				t.Setenv(c.variable, c.value)
			}
			_, err := Load(Flags{})
			if !fault.IsInput(err) || !strings.Contains(err.Error(), c.want) || strings.Contains(err.Error(), "hunter2") {
				t.Errorf("error %v", err)
			}
		})
	}
}

func TestSecretsAreReadAndNeverShown(t *testing.T) {
	testenv.Isolate(t)
	write(t, fileName, "tls: {key: from-file.pem}")
	for _, variable := range []string{"TEMPORAL_API_KEY", "TEMPORAL_TLS_CLIENT_KEY_DATA", "TEMPORAL_GRPC_META_X_TEAM"} {
		t.Setenv(variable, "hunter2")
	}
	c := load(t, Flags{})
	if c.APIKey != "hunter2" || c.TLS.KeyData != "hunter2" || c.TLS.Key != "" || c.Headers["x-team"] != "hunter2" {
		t.Errorf("read %#v", c)
	}
	var shown strings.Builder
	slog.New(slog.NewTextHandler(&shown, nil)).Info("settings", "all", c, "key", c.APIKey)
	if err := json.NewEncoder(&shown).Encode(c); err != nil {
		t.Fatal(err)
	}
	if text := shown.String() + fmt.Sprintf("%v %+v %#v", c, c, c); strings.Contains(text, "hunter2") {
		t.Errorf("a secret shows in %s", text)
	}
}
