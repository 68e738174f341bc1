//go:build faults

package faults

import (
	"bytes"
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// patience bounds every wait. A passing test uses a small part of it.
const patience = 3 * time.Minute

// binary is the neur2sp under test.
var binary = os.Getenv("NEUR2SP_BIN")

// process is one neur2sp that a test started.
type process struct {
	t              *testing.T
	cmd            *exec.Cmd
	stdout, stderr string
	ended          chan struct{}
}

// start runs a neur2sp with --json in dir. It is killed when the test ends.
func start(t *testing.T, program, dir string, env []string, args ...string) *process {
	t.Helper()
	logs := t.TempDir()
	p := &process{t: t, stdout: filepath.Join(logs, "stdout"), stderr: filepath.Join(logs, "stderr"), ended: make(chan struct{})}
	stdout, err := os.Create(p.stdout)
	check(t, err)
	stderr, err := os.Create(p.stderr)
	check(t, err)
	p.cmd = exec.Command(program, append([]string{"--json"}, args...)...)
	p.cmd.Dir, p.cmd.Env, p.cmd.Stdout, p.cmd.Stderr = dir, append(os.Environ(), env...), stdout, stderr
	check(t, p.cmd.Start())
	go func() {
		_, _, _ = p.cmd.Wait(), stdout.Close(), stderr.Close()
		close(p.ended)
	}()
	t.Cleanup(func() {
		p.kill()
		if log := p.log(); t.Failed() {
			t.Logf("%s:\n%s", strings.Join(args, " "), log[max(0, len(log)-2000):])
		}
	})
	return p
}

func (p *process) signal(s syscall.Signal) {
	p.t.Helper()
	check(p.t, p.cmd.Process.Signal(s))
}

func (p *process) kill() {
	_ = p.cmd.Process.Kill()
	<-p.ended
}

func (p *process) running() bool {
	select {
	case <-p.ended:
		return false
	default:
		return true
	}
}

// exits waits for the process to end with that status.
func (p *process) exits(status int) *process {
	p.t.Helper()
	until(p.t, "the end of "+strings.Join(p.cmd.Args[1:], " "), func() bool { return !p.running() })
	if got := p.cmd.ProcessState.ExitCode(); got != status {
		p.t.Fatalf("%v ended with status %d, want %d", p.cmd.Args[1:], got, status)
	}
	return p
}

// answer waits for the process's JSON object, and decodes it.
func (p *process) answer(into any) *process {
	p.t.Helper()
	until(p.t, "the answer of "+strings.Join(p.cmd.Args[1:], " "), func() bool {
		running := p.running()
		text, _ := os.ReadFile(p.stdout)
		if !running || bytes.HasSuffix(text, []byte("\n}\n")) {
			check(p.t, json.Unmarshal(text, into))
			return true
		}
		return false
	})
	return p
}

func (p *process) log() string {
	text, _ := os.ReadFile(p.stderr)
	return string(text)
}

// logged counts the lines of standard error that hold all the parts.
func (p *process) logged(parts ...string) int {
	n := 0
lines:
	for line := range strings.Lines(p.log()) {
		for _, part := range parts {
			if !strings.Contains(line, part) {
				continue lines
			}
		}
		n++
	}
	return n
}

// freeze returns once every thread has stopped, which is later than the signal is sent.
func (p *process) freeze() {
	p.t.Helper()
	p.signal(syscall.SIGSTOP)
	until(p.t, "the process to stop", func() bool {
		var status syscall.WaitStatus
		pid, err := syscall.Wait4(p.cmd.Process.Pid, &status, syscall.WUNTRACED|syscall.WNOHANG, nil)
		check(p.t, err)
		return pid > 0 && status.Stopped()
	})
}

func (p *process) says(parts ...string) {
	p.t.Helper()
	if p.logged(parts...) == 0 {
		p.t.Errorf("%v never said %q", p.cmd.Args[1:], parts)
	}
}

func until(t *testing.T, what string, done func() bool) {
	t.Helper()
	for end := time.Now().Add(patience); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
