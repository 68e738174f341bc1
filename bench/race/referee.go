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
	"strings"
	"syscall"
	"time"

	"github.com/neur2sp/neur2sp/bench/internal/product"
	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/problems"
)

// offerPrefix opens a line in which a peer offers a decision. The peer then waits
// for a line on its standard input, and its clock stands still meanwhile.
const offerPrefix = "OFFER "

// localMPI keeps MPI's transports on shared memory and loopback.
var localMPI = []string{"FI_PROVIDER=tcp", "FI_TCP_IFACE=lo", "UCX_TLS=self,sm"}

type offer struct {
	X []float64
	// Objective is that of a whole feasible solution, if the peer has one.
	Objective *float64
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

func newReferee(ctx context.Context, s settings, c *instance, dir string) (*referee, error) {
	t := &referee{settings: s, instance: c, evaluated: map[string]float64{}}
	if s.multiple > 0 {
		t.limit = min(s.limit, time.Duration(s.multiple*float64(c.ours[len(c.ours)-1].ended)))
	}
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

func (t *referee) binaryFirstStage() bool {
	other := func(v problems.Variable) bool { return !v.Integer || v.Lower < 0 || v.Upper > 1 }
	return !slices.ContainsFunc(t.p.First.Variables, other)
}

// race runs a peer until it is within the target, at its limit, or done.
func (t *referee) race(ctx context.Context, p peer) (entry, error) {
	command, err := p.prepare(t)
	if err != nil {
		return entry{}, err
	}
	debug.FreeOSMemory()
	log.Printf("%s: %s, for up to %.0f s", t.instance.name, p.name, t.limit.Seconds())
	running, stop := context.WithCancel(ctx)
	defer stop()
	cmd := exec.CommandContext(running, command[0], command[1:]...)
	cmd.Env, cmd.Stderr = append(os.Environ(), localMPI...), os.Stderr
	// A group of its own holds the peer and its MPI ranks, and nothing else.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	stdin, err := cmd.StdinPipe()
	if err != nil {
		return entry{}, err
	}
	stdout, err := cmd.StdoutPipe()
	if err == nil {
		err = cmd.Start()
	}
	if err != nil {
		return entry{}, fmt.Errorf("starting %s, which needs bench/race/requirements.txt: %w", p.name, err)
	}
	e, err := t.follow(ctx, stdin, stdout, stop)
	e.name = p.name
	if err != nil || e.ending != finished {
		stop()
	}
	exit := cmd.Wait()
	if exit != nil && e.ending == finished {
		log.Printf("%s: %s failed: %v", t.instance.name, p.name, exit)
		e.ending = failed
	}
	if ctx.Err() != nil {
		return e, ctx.Err()
	}
	return e, err
}

// follow keeps the peer's clock and evaluates its offers. It calls stop at the limit.
func (t *referee) follow(ctx context.Context, stdin io.Writer, stdout io.Reader, stop func()) (entry, error) {
	var e entry
	lines := bufio.NewReader(stdout)
	for {
		resumed, alarm := time.Now(), time.AfterFunc(t.limit-e.ended, stop)
		text, offered := nextOffer(lines)
		e.ended += time.Since(resumed)
		if !alarm.Stop() {
			e.ended, e.ending = t.limit, capped
			return e, nil
		}
		if !offered {
			return e, nil
		}
		objective, err := t.score(ctx, e.ended, text)
		if err != nil {
			return e, err
		}
		e.incumbents = append(e.incumbents, incumbent{e.ended, objective})
		if t.instance.gap(objective) <= target {
			e.ending = arrived
			return e, nil
		}
		// If the peer has died, the next read says so.
		_, _ = io.WriteString(stdin, "\n")
	}
}

// nextOffer skips the solvers' own output.
func nextOffer(lines *bufio.Reader) (string, bool) {
	for {
		line, err := lines.ReadString('\n')
		if err != nil {
			return "", false
		}
		_, text, ok := strings.Cut(line, offerPrefix)
		if ok {
			return text, true
		}
	}
}

// score gives an offer's true objective, or the peer's own figure if that is
// better: within its tolerances a decision may stand just past a jump in the recourse.
func (t *referee) score(ctx context.Context, at time.Duration, text string) (float64, error) {
	var o offer
	if err := json.Unmarshal([]byte(text), &o); err != nil || len(o.X) != len(t.p.First.Variables) {
		return 0, fmt.Errorf("a peer offered %q, which is not a decision", text)
	}
	named := map[string]float64{}
	for i, v := range t.p.First.Variables {
		if v.Integer {
			o.X[i] = math.Round(o.X[i])
		}
		named[v.Name] = min(max(o.X[i], v.Lower), v.Upper) + 0
	}
	decision, err := json.Marshal(named)
	if err != nil {
		return 0, err
	}
	objective, known := t.evaluated[string(decision)]
	if !known {
		if objective, err = t.instance.evaluate(ctx, t.home, decision); err != nil {
			return 0, err
		}
		t.evaluated[string(decision)], t.instance.best = objective, min(t.instance.best, objective)
	}
	if o.Objective == nil {
		log.Printf("  %.1f s: true objective %.6g", at.Seconds(), objective)
		return objective, nil
	}
	log.Printf("  %.1f s: true objective %.6g, its own %.6g", at.Seconds(), objective, *o.Objective)
	return min(objective, *o.Objective), nil
}
