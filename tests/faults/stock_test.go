//go:build faults

package faults

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"go.temporal.io/server/common/testing/freeport"

	"github.com/neur2sp/neur2sp/internal/testenv/s3test"
)

// wanting skips a test that lacks something, or fails it in CI.
func wanting(t *testing.T, what string) {
	t.Helper()
	if os.Getenv("CI") != "" {
		t.Fatalf("%s: `.ci/run install faults` provides it", what)
	}
	t.Skip(what)
}

// temporal is the stock command line, with none of the user's settings.
func (s *site) temporal(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(s.t.Context(), "temporal", args...)
	cmd.Env = []string{"HOME=" + s.dir, "TEMPORAL_ADDRESS=" + s.address}
	return cmd
}

// newStockFleet is a fleet on the stock development server, which lacks our search attributes.
func newStockFleet(t *testing.T) *site {
	if _, err := exec.LookPath("temporal"); err != nil {
		wanting(t, "Temporal's command line is not on the PATH")
	}
	s := newHome(t)
	s.bucket = s3test.Start(t)
	port := fmt.Sprint(freeport.MustGetFreePort())
	s.store, s.address = s.bucket.URL, "127.0.0.1:"+port
	server := s.temporal("server", "start-dev", "--headless", "--ip", "127.0.0.1", "--port", port,
		"--dynamic-config-value", "frontend.enableServerVersionCheck=false")
	check(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() })
	until(t, "the stock server", func() bool { return s.temporal("operator", "namespace", "describe", "-n", "default").Run() == nil })
	return s
}

func TestTheStockCommandLineStartsARunFromABucket(t *testing.T) {
	t.Parallel()
	s := newStockFleet(t)
	bakery, err := filepath.Abs("../../examples/bakery")
	check(t, err)
	for _, name := range []string{"bakery.cor", "bakery.tim", "bakery.sto", "today.csv"} {
		content, err := os.ReadFile(filepath.Join(bakery, name))
		check(t, err)
		_, err = s.bucket.Backend.PutObject(s3test.Name, "inbox/"+name, map[string]string{},
			strings.NewReader(string(content)), int64(len(content)), nil)
		check(t, err)
	}
	worker := s.worker(everyRole, "--inputs", strings.Replace(s.bucket.URL, "?", "/inbox?", 1))
	workflow := func(verb, id, input string) ([]byte, error) {
		return s.temporal("workflow", verb, "--type", "Run", "--task-queue", "neur2sp-solve", "--workflow-id", id,
			"--input", input, "--output", "json").Output()
	}

	const inbox = "s3://" + s3test.Name + "/inbox/"
	_, err = workflow("start", "monday",
		`{"problem": "`+inbox+`bakery.cor", "scenarios": "`+inbox+`today.csv", "effort": "quick", "gap": "1%"}`)
	check(t, err)
	output, err := s.temporal("workflow", "result", "--workflow-id", "monday", "--output", "json").Output()
	check(t, err)
	var ended struct{ Result answer }
	check(t, json.Unmarshal(output, &ended))

	output, err = workflow("execute", "stranger", `{"problem": "s3://`+s3test.Name+`/problem/"}`)
	if err == nil || !strings.Contains(string(output), "not within this worker's --inputs") {
		t.Errorf("a path outside the inbox gives %v:\n%s", err, output)
	}

	worker.signal(syscall.SIGTERM)
	worker.exits(0)
	var collected answer
	s.start("result", "monday", "--out", "monday").exits(0).answer(&collected)
	if collected.Objective != ended.Result.Objective || len(ended.Result.Decision) != len(collected.Decision) {
		t.Errorf("the workflow returned %+v, and the result is %+v", ended.Result, collected)
	}
	s.isTrue(collected, "monday", bakery, "--scenarios", filepath.Join(bakery, "today.csv"))
}
