package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"syscall"
	"time"

	"github.com/neur2sp/neur2sp/bench/internal/product"
	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/problems"
)

// probeLimit is how long a peer has to show that it can start.
const probeLimit = time.Minute

// localMPI keeps MPI's transports on shared memory and loopback.
var localMPI = []string{"FI_PROVIDER=tcp", "FI_TCP_IFACE=lo", "UCX_TLS=self,sm"}

// offer is a line of JSON that a peer writes to its file descriptor 3. Any part may be null.
// While a decision is evaluated, the peer's processes and its clock stand still.
type offer struct {
	X []float64
	// Objective is that of a whole feasible solution.
	Objective, Bound experiment.Number
	// Last says that the method has ended by itself. An exit status cannot:
	// MPI's launcher gives 0 even when its ranks were killed.
	Last bool
}

// referee runs the peers on one instance, and evaluates their offers.
type referee struct {
	settings
	instance *instance
	home     product.Home
	p        *problems.Problem
	set      catalog.Set
	// evaluated holds true objectives by the decision's JSON.
	evaluated map[string]float64
}

func (c *instance) runPeers(ctx context.Context, s settings, dir string, chosen []peer) error {
	t, err := newReferee(ctx, s, c, dir)
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(t.home.Dir) }()
	chosen = slices.DeleteFunc(slices.Clone(chosen), func(p peer) bool { return p.suits != nil && !p.suits(t.p) })
	for _, p := range chosen {
		e, err := t.race(ctx, p)
		if err != nil {
			return err
		}
		c.theirs = append(c.theirs, e)
	}
	// A peer that was stopped too soon for a best found later runs again.
	due := func(e entry) bool { return e.ending == arrived && !c.done(e) }
	for i := slices.IndexFunc(c.theirs, due); i >= 0; i = slices.IndexFunc(c.theirs, due) {
		e, err := t.race(ctx, chosen[i])
		if err != nil {
			return err
		}
		c.theirs[i] = e
	}
	return nil
}

// peerLimit is the time that each peer gets.
func (c *instance) peerLimit(s settings) time.Duration {
	ours, proved := c.proved(c.ours[0])
	decided, ok := c.decided(c.ours[0])
	ours = max(ours, decided)
	if !proved || !ok {
		ours = c.ours[0].ended
	}
	switch {
	case slices.ContainsFunc(s.tenfold, c.matches):
		return max(c.limit, 10*ours)
	case s.multiple > 0 && c.ours[0].ending != failed:
		return min(c.limit, time.Duration(s.multiple*float64(ours)))
	}
	return c.limit
}

func newReferee(ctx context.Context, s settings, c *instance, dir string) (*referee, error) {
	t := &referee{settings: s, instance: c, evaluated: map[string]float64{}}
	t.limit = c.peerLimit(s)
	var err error
	if t.p, _, err = catalog.Problem(c.problem, catalog.Options{}); err != nil {
		return nil, err
	}
	if t.p.Sense != problems.Minimize || mip.BilinearRecourse(t.p) {
		return nil, fmt.Errorf("the peers take linear minimisations only, and %s is not one", c.name)
	}
	if t.set, err = catalog.Scenarios(t.p, c.scenarios, 0); err != nil {
		return nil, err
	}
	if t.home, err = product.NewHome(ctx, s.binary, dir); err != nil {
		return nil, err
	}
	return t, os.CopyFS(t.home.Dir, scripts)
}

func (t *referee) path(name string) string { return filepath.Join(t.home.Dir, name) }

// process is a command in a group of its own, which holds its MPI ranks and nothing else.
func (t *referee) process(ctx context.Context, command []string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, command[0], command[1:]...)
	cmd.Env, cmd.Stderr = append(os.Environ(), localMPI...), os.Stderr
	// mpi-sppy leaves logs where it runs.
	cmd.Dir = t.home.Dir
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	return cmd
}

// probe checks that a peer's libraries load, and that MPI works if it needs that.
func (t *referee) probe(ctx context.Context, p peer) error {
	limited, cancel := context.WithTimeout(ctx, probeLimit)
	defer cancel()
	command := []string{t.python, "-c", "import " + p.module}
	if p.module == mpiModule {
		command = t.onMPI(2, "-c", "import highspy, mpisppy; from mpi4py import MPI; MPI.COMM_WORLD.Barrier()")
	}
	return t.process(limited, command).Run()
}

// race runs a peer until it is at its goals, at its limit, or done.
func (t *referee) race(ctx context.Context, p peer) (entry, error) {
	e := entry{name: p.name, unproving: p.unproving}
	if err := t.probe(ctx, p); err != nil {
		log.Printf("%s is unavailable, and needs bench/race/requirements.txt: %v", p.name, err)
		e.ending = unavailable
		return e, ctx.Err()
	}
	command, err := p.prepare(t)
	if err != nil {
		return e, err
	}
	debug.FreeOSMemory()
	log.Printf("%s: %s, for up to %.0f s", t.instance.name, p.name, t.limit.Seconds())
	running, stop := context.WithCancel(ctx)
	defer stop()
	offers, theirEnd, err := os.Pipe()
	if err != nil {
		return e, err
	}
	defer func() { _ = offers.Close() }()
	cmd := t.process(running, command)
	cmd.ExtraFiles = []*os.File{theirEnd}
	err = cmd.Start()
	_ = theirEnd.Close()
	if err != nil {
		return e, fmt.Errorf("starting %s: %w", p.name, err)
	}
	err = t.follow(ctx, &e, offers, cmd.Process.Pid, stop)
	stop()
	_ = cmd.Wait()
	if e.ending == failed {
		log.Printf("%s: %s failed: %v", t.instance.name, p.name, cmd.ProcessState)
	}
	if ctx.Err() != nil {
		return e, ctx.Err()
	}
	return e, err
}

// follow keeps the clock of the peer in a process group, and notes its offers. It calls stop at the limit.
func (t *referee) follow(ctx context.Context, e *entry, offers io.Reader, group int, stop func()) error {
	lines := bufio.NewReader(offers)
	for {
		resumed, alarm := time.Now(), time.AfterFunc(t.limit-e.ended, stop)
		line, closed := lines.ReadBytes('\n')
		e.ended += time.Since(resumed)
		if !alarm.Stop() {
			e.ended, e.ending = t.limit, capped
			return nil
		}
		if closed != nil {
			e.ending = failed
			return nil
		}
		o := offer{Objective: experiment.None(), Bound: experiment.None()}
		if err := json.Unmarshal(line, &o); err != nil || o.X != nil && len(o.X) != len(t.p.First.Variables) {
			return fmt.Errorf("%s wrote %q, which is not an offer", e.name, line)
		}
		if o.Last {
			return nil
		}
		// If the peer has ended, the signals fail and the next read says so.
		_ = syscall.Kill(-group, syscall.SIGSTOP)
		err := t.judge(ctx, e, o)
		_ = syscall.Kill(-group, syscall.SIGCONT)
		if err != nil {
			return err
		}
		if t.instance.done(*e) {
			e.ending = arrived
			return nil
		}
	}
}

// judge notes an offer. A decision gets its true objective, or the peer's own figure if that is
// better: within its tolerances a decision may stand just past a jump in the recourse.
func (t *referee) judge(ctx context.Context, e *entry, o offer) error {
	objective := math.Inf(1)
	if o.X != nil {
		var err error
		if objective, err = t.evaluate(ctx, o.X); err != nil {
			return err
		}
	}
	if objective < e.last().objective {
		log.Printf("  %.1f s: true objective %.6g", e.ended.Seconds(), objective)
	}
	if float64(o.Objective) < objective {
		objective = float64(o.Objective)
	}
	e.note(e.ended, objective, float64(o.Bound))
	return nil
}

// evaluate gives a decision's true objective, once it is rounded and within its bounds.
func (t *referee) evaluate(ctx context.Context, x []float64) (float64, error) {
	named := map[string]float64{}
	for i, v := range t.p.First.Variables {
		if v.Integer {
			x[i] = math.Round(x[i])
		}
		named[v.Name] = min(max(x[i], v.Lower), v.Upper) + 0
	}
	decision, err := json.Marshal(named)
	if err != nil {
		return 0, err
	}
	objective, known := t.evaluated[string(decision)]
	if known {
		return objective, nil
	}
	path := t.path("judged.json")
	if err := os.WriteFile(path, decision, 0o600); err != nil {
		return 0, err
	}
	var v verdict
	if _, err := t.home.Run(ctx, &v, t.instance.command("evaluate", "--decision", path)...); err != nil {
		return 0, err
	}
	t.evaluated[string(decision)], t.instance.best = v.minimized(), min(t.instance.best, v.minimized())
	return v.minimized(), nil
}
