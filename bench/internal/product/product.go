// Package product runs the neur2sp command in a home of its own, and says what
// each process cost.
package product

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/neur2sp/neur2sp/internal/solver/highs"
)

// stopLimit is how long a process has to end after SIGTERM.
const stopLimit = 30 * time.Second

// Usage is what a process cost.
type Usage struct {
	Wall, CPU time.Duration
	// PeakMB is the peak resident memory. Linux starts it at the parent's peak, so
	// it means something only while the benchmark itself is still small.
	PeakMB float64
}

// Home is a NEUR2SP_HOME that the user's settings do not reach.
type Home struct {
	Binary, Dir string
	// Env has NAME=VALUE entries to add to each command's environment.
	Env []string
}

// NewHome makes an empty home under dir. It installs HiGHS if need be, so that no
// clock covers a download.
func NewHome(ctx context.Context, binary, dir string) (Home, error) {
	if _, err := highs.Ensure(ctx, os.Stderr); err != nil {
		return Home{}, err
	}
	dir, err := os.MkdirTemp(dir, "home-")
	if err != nil {
		return Home{}, err
	}
	h := Home{Binary: binary, Dir: dir}
	return h, os.WriteFile(h.config(), nil, 0o600)
}

// Store is the folder of the home's store.
func (h Home) Store() string { return filepath.Join(h.Dir, "store") }

func (h Home) config() string { return filepath.Join(h.Dir, "temporal.yaml") }

// Run runs a command to its end, and reads its JSON result into answer.
func (h Home) Run(ctx context.Context, answer any, args ...string) (Usage, error) {
	p, err := h.Start(ctx, answer, args...)
	if err != nil {
		return Usage{}, err
	}
	return p.wait()
}

// Process is a command that has given its result, and may still be running.
type Process struct {
	cmd     *exec.Cmd
	log     bytes.Buffer
	started time.Time
}

// Start runs a command until it has printed its JSON result.
func (h Home) Start(ctx context.Context, answer any, args ...string) (*Process, error) {
	args = slices.Concat(args, []string{"--json", "--config", h.config(), "--store", h.Store()})
	cmd := exec.CommandContext(ctx, h.Binary, args...)
	cmd.Env = slices.Concat(slices.DeleteFunc(os.Environ(), isSetting), h.Env, []string{"NEUR2SP_HOME=" + h.Dir})
	p := &Process{cmd: cmd, started: time.Now()}
	cmd.Stderr = &p.log
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return nil, fmt.Errorf("starting neur2sp, which -bin names: %w", err)
	}
	if err := json.NewDecoder(stdout).Decode(answer); err != nil {
		_, stopped := p.Stop()
		return nil, errors.Join(fmt.Errorf("neur2sp %s gave no result: %w", args[0], err), ctx.Err(), stopped)
	}
	return p, nil
}

func isSetting(entry string) bool {
	return strings.HasPrefix(entry, "TEMPORAL_") ||
		strings.HasPrefix(entry, "NEUR2SP_") && !strings.HasPrefix(entry, "NEUR2SP_HIGHS_")
}

// Stop ends the process.
func (p *Process) Stop() (Usage, error) {
	_ = p.cmd.Process.Signal(syscall.SIGTERM)
	defer time.AfterFunc(stopLimit, func() { _ = p.cmd.Process.Kill() }).Stop()
	return p.wait()
}

// Log is what the process wrote to standard error. Call it only after Stop.
func (p *Process) Log() []byte { return p.log.Bytes() }

func (p *Process) wait() (Usage, error) {
	if err := p.cmd.Wait(); err != nil {
		return Usage{}, fmt.Errorf("%s: %w\n%s", p.cmd, err, &p.log)
	}
	state := p.cmd.ProcessState
	u := Usage{Wall: time.Since(p.started), CPU: state.UserTime() + state.SystemTime()}
	r, ok := state.SysUsage().(*syscall.Rusage)
	if ok {
		u.PeakMB = float64(r.Maxrss) / 1e6
		if runtime.GOOS != "darwin" {
			u.PeakMB *= 1024
		}
	}
	return u, nil
}
