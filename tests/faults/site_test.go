//go:build faults

// Package faults disturbs an experiment that real neur2sp processes run on
// loopback, and holds each outcome to that of an undisturbed run. Run it with
//
//	go test -tags faults ./tests/faults
//
// It builds the program, unless NEUR2SP_BIN gives the absolute path of one.
package faults

import (
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"sync"
	"testing"

	"go.temporal.io/server/common/testing/freeport"

	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/internal/testenv"
	"github.com/neur2sp/neur2sp/internal/testenv/s3test"
)

// The experiment has a few dozen small shards and two trainings of under a second.
const recipe = `
effort: quick
models: [nn-p]
rounds: {solves: 600, count: 1}
labels: {shard_size: 16}
networks: {nn-p: {epochs: 2500}}
decide: {baselines: false, polish: false}
`

// Short heartbeats let a lost activity be noticed soon.
const settings = `
retry:
  label: {heartbeat: 3s}
  train: {heartbeat: 3s}
  solve: {heartbeat: 3s}
`

func TestMain(m *testing.M) {
	for _, name := range testenv.Settings() {
		_ = os.Unsetenv(name)
	}
	for name, value := range s3test.Environment() {
		_ = os.Setenv(name, value)
	}
	if binary == "" {
		dir, err := os.MkdirTemp("", "neur2sp-faults-")
		if err != nil {
			log.Fatal(err)
		}
		defer func() { _ = os.RemoveAll(dir) }()
		binary = filepath.Join(dir, "neur2sp")
		if output, err := exec.Command("go", "build", "-o", binary, "../../cmd/neur2sp").CombinedOutput(); err != nil {
			log.Panicf("%v\n%s", err, output)
		}
	}
	m.Run()
}

// site is where one test's processes run: in one home, or as a fleet in which each
// has a home of its own and they share only a server and a bucket.
type site struct {
	t          *testing.T
	program    string
	dir, store string
	env        []string

	bucket  *s3test.Bucket
	server  *process
	address string
}

func newHome(t *testing.T) *site {
	s := &site{t: t, program: binary, dir: t.TempDir()}
	s.store = filepath.Join(s.dir, "store")
	s.env = []string{
		"NEUR2SP_HOME=" + s.dir, "NEUR2SP_DEVICE=cpu",
		fmt.Sprint("NEUR2SP_PORT=", freeport.MustGetFreePort()), fmt.Sprint("NEUR2SP_UI_PORT=", freeport.MustGetFreePort()),
	}
	check(t, os.WriteFile(filepath.Join(s.dir, "recipe.yaml"), []byte(recipe), 0o600))
	check(t, os.WriteFile(filepath.Join(s.dir, "temporal.yaml"), []byte(settings), 0o600))
	return s
}

func newFleet(t *testing.T) *site {
	s := newHome(t)
	s.bucket = s3test.Start(t)
	s.store = s.bucket.URL
	s.serve()
	return s
}

func (s *site) serve() {
	var serving struct{ Address string }
	s.server = start(s.t, s.program, s.dir, s.env, "server").answer(&serving)
	s.address = serving.Address
}

func (s *site) start(args ...string) *process {
	s.t.Helper()
	if s.bucket == nil {
		return start(s.t, s.program, s.dir, s.env, args...)
	}
	env := []string{"NEUR2SP_HOME=" + s.t.TempDir(), "NEUR2SP_DEVICE=cpu", "NEUR2SP_STORE=" + s.store}
	return start(s.t, s.program, s.dir, env, append(args, "--address", s.address)...)
}

// worker starts one with one slot, and waits until it polls.
func (s *site) worker(roles string, args ...string) *process {
	s.t.Helper()
	return s.start(append([]string{"worker", "--roles", roles, "--slots", "1"}, args...)...).answer(new(any))
}

func (s *site) run(args ...string) *process {
	s.t.Helper()
	return s.start(append([]string{"run", "cflp_10_10", "--scenarios", "20", "--seed", "5", "--experiment", "recipe.yaml"}, args...)...)
}

// pinLabelling starts a run, and waits until a worker is held in the middle of a shard.
func (s *site) pinLabelling() *process {
	s.t.Helper()
	s.bucket.Hold("labels/", 8)
	run := s.run()
	until(s.t, "a shard to be held", func() bool { return s.bucket.Held() > 0 || !run.running() })
	return run
}

// outcome is all that a fault must not change.
type outcome struct {
	Labels, Weights map[string]any
	Answer          struct {
		Labels    int
		Decision  map[string]float64
		Objective float64
		Methods   []struct {
			Decision             map[string]float64
			Objective, Predicted float64
		}
	}
}

// outcomeOf waits for a run to succeed, and reads what it left in the store.
func (s *site) outcomeOf(run *process) *outcome {
	s.t.Helper()
	o := &outcome{Labels: map[string]any{}, Weights: map[string]any{}}
	run.exits(0).answer(&o.Answer)
	ctx := s.t.Context()
	blobs, err := store.Open(ctx, s.store)
	check(s.t, err)
	defer func() { check(s.t, blobs.Close()) }()
	keys, err := blobs.List(ctx, "")
	check(s.t, err)
	for _, key := range keys {
		var blob map[string]any
		switch kind, _, _ := strings.Cut(key, "/"); kind {
		case "labels":
			check(s.t, blobs.Get(ctx, key, &blob))
			o.Labels[key] = blob
		case "network":
			check(s.t, blobs.Get(ctx, key, &blob))
			if o.Weights[key] = blob["network"]; blob["network"] == nil {
				s.t.Fatalf("%s holds no network", key)
			}
		}
	}
	return o
}

var undisturbed struct {
	sync.Once
	*outcome
}

// endsAsUndisturbed compares a run with one in a single process that met no fault.
func (s *site) endsAsUndisturbed(run *process) {
	s.t.Helper()
	got := s.outcomeOf(run)
	undisturbed.Do(func() {
		calm := newHome(s.t)
		undisturbed.outcome = calm.outcomeOf(calm.run())
	})
	want := undisturbed.outcome
	if want == nil || len(want.Labels) < 20 || len(want.Weights) < 2 || len(want.Answer.Decision) == 0 {
		s.t.Fatal("the undisturbed run left too little to compare with")
	}
	if !reflect.DeepEqual(got.Labels, want.Labels) {
		s.t.Errorf("the labels differ (%d shards, and %d undisturbed)", len(got.Labels), len(want.Labels))
	}
	if !reflect.DeepEqual(got.Weights, want.Weights) {
		s.t.Errorf("the weights differ (%d networks, and %d undisturbed)", len(got.Weights), len(want.Weights))
	}
	if !reflect.DeepEqual(got.Answer, want.Answer) {
		s.t.Errorf("the answer is\n%+v\nand undisturbed it is\n%+v", got.Answer, want.Answer)
	}
}
