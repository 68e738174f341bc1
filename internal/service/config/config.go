// Package config gathers the settings of Temporal, the store and the workers.
// Flags outrank the environment, which outranks temporal.yaml, which outranks
// the defaults.
package config

import "time"

// The roles that a worker can take. Each has a task queue and a retry policy.
const (
	Label = "label"
	Train = "train"
	Solve = "solve"
)

// Roles lists every role.
func Roles() []string { return []string{Label, Train, Solve} }

// Config holds every setting. The repository's temporal.yaml describes each.
type Config struct {
	// Address is empty when Temporal is to be embedded.
	Address   string `yaml:"address"`
	Namespace string `yaml:"namespace"`
	UI        string `yaml:"ui"`
	TLS       TLS    `yaml:"tls"`
	Server    Server `yaml:"server"`
	Store     string `yaml:"store" json:"-"`
	Device    string `yaml:"device"`
	// Inputs are the folders and bucket URLs from which a worker may read for the workflow Run.
	Inputs    []string   `yaml:"inputs" json:"-"`
	Queues    Queues     `yaml:"queues"`
	Retry     Retry      `yaml:"retry"`
	FanOut    int        `yaml:"fan_out"`
	Schedules []Schedule `yaml:"schedules"`

	// APIKey and Headers go with every call to Temporal. They come from the environment only.
	APIKey  Secret            `yaml:"-"`
	Headers map[string]Secret `yaml:"-"`
	// Home is the folder for the embedded server's state and the default store.
	Home string `yaml:"-"`
	// File is the temporal.yaml that was read, if any.
	File string `yaml:"-"`
	// SchedulesDeclared says that Schedules came from File, and are not the default.
	SchedulesDeclared bool `yaml:"-"`
}

// TLS says how to secure the connection to Temporal.
type TLS struct {
	// Enabled, when nil, is true if an API key or any other field is set.
	Enabled    *bool  `yaml:"enabled"`
	CA         string `yaml:"ca"`
	Cert       string `yaml:"cert"`
	Key        string `yaml:"key"`
	ServerName string `yaml:"server_name"`

	// These hold PEM text in place of a file, and come from the environment only.
	CAData, CertData, KeyData Secret `yaml:"-"`
	SkipHostCheck             bool   `yaml:"-"`
}

// Server says where the embedded server listens. A port of 0 means the usual
// one, or a free one when that is taken.
type Server struct {
	IP     string `yaml:"ip"`
	Port   int    `yaml:"port"`
	UIPort int    `yaml:"ui_port"`
}

// Queues names the task queues. Workflows run on Solve.
type Queues struct {
	Label string `yaml:"label"`
	Train string `yaml:"train"`
	Solve string `yaml:"solve"`
	// GPU, when set, takes training in place of Train.
	GPU string `yaml:"gpu"`
}

// For returns the queue to which a role's work is sent.
func (q Queues) For(role string) string {
	switch {
	case role == Label:
		return q.Label
	case role == Train && q.GPU != "":
		return q.GPU
	case role == Train:
		return q.Train
	}
	return q.Solve
}

// Retry holds a policy for each role.
type Retry struct {
	Label Policy `yaml:"label"`
	Train Policy `yaml:"train"`
	Solve Policy `yaml:"solve"`
}

// For returns a role's policy.
func (r Retry) For(role string) Policy {
	switch role {
	case Label:
		return r.Label
	case Train:
		return r.Train
	}
	return r.Solve
}

// Policy says when an activity counts as lost, and how it is tried again.
type Policy struct {
	InitialInterval time.Duration `yaml:"initial_interval"`
	MaximumInterval time.Duration `yaml:"maximum_interval"`
	Backoff         float64       `yaml:"backoff"`
	// Attempts of 0 means no limit.
	Attempts  int           `yaml:"attempts"`
	Heartbeat time.Duration `yaml:"heartbeat"`
	// Timeout bounds one attempt.
	Timeout time.Duration `yaml:"timeout"`
}

// Schedule declares a recurring benchmark.
type Schedule struct {
	Name       string     `yaml:"name"`
	Cron       string     `yaml:"cron"`
	TimeZone   string     `yaml:"time_zone"`
	Suite      string     `yaml:"suite"`
	Thresholds Thresholds `yaml:"thresholds"`
	// SIPLIB is the folder of the SIPLIB instances, on the machine that runs the suite.
	SIPLIB string `yaml:"siplib"`
	// WebhookEnv names the worker's environment variable that holds the URL to
	// which regressions are posted. The URL often holds a token, and so stays out
	// of files and histories.
	WebhookEnv string `yaml:"webhook_env"`
}

// Thresholds say how much worse than the earlier nights counts as a regression.
type Thresholds struct {
	// GapPoints is the rise in the gap, in percentage points.
	GapPoints float64 `yaml:"gap_points"`
	// TimeRatio is the factor by which the time, relative to the baseline's, grows.
	TimeRatio float64 `yaml:"time_ratio"`
}

// webhookEnv is the variable of a schedule that names none.
const webhookEnv = "NEUR2SP_WEBHOOK"

// DefaultThresholds are those of a schedule that gives none.
func DefaultThresholds() Thresholds { return Thresholds{GapPoints: 1, TimeRatio: 2} }

// Default returns the settings that are built in.
func Default() Config {
	policy := func(timeout time.Duration) Policy {
		return Policy{
			InitialInterval: 200 * time.Millisecond, MaximumInterval: 10 * time.Second, Backoff: 2, Attempts: 10,
			Heartbeat: 15 * time.Second, Timeout: timeout,
		}
	}
	return Config{
		Namespace: "default",
		Server:    Server{IP: "127.0.0.1"},
		Device:    "auto",
		Queues:    Queues{Label: "neur2sp-label", Train: "neur2sp-train", Solve: "neur2sp-solve"},
		Retry:     Retry{Label: policy(6 * time.Hour), Train: policy(24 * time.Hour), Solve: policy(24 * time.Hour)},
		FanOut:    64,
		Schedules: []Schedule{{
			Name: "nightly", Cron: "0 2 * * *", TimeZone: "UTC", Suite: "nightly",
			Thresholds: DefaultThresholds(), WebhookEnv: webhookEnv,
		}},
	}
}
