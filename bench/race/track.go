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

// track runs and judges the peers on one course.
type track struct {
	settings
	course *course
	home   product.Home
	p      *problems.Problem
	set    catalog.Set
	// judged holds true objectives by the decision's JSON.
	judged map[string]float64
}

func newTrack(ctx context.Context, s settings, c *course, dir string) (*track, error) {
	t := &track{settings: s, course: c, judged: map[string]float64{}}
	if s.multiple > 0 {
		t.limit = min(s.limit, time.Duration(s.multiple*float64(c.ours[len(c.ours)-1].ended)))
	}
	var err error
	if t.p, _, err = catalog.Problem(c.problem, catalog.Options{}); err != nil {
		return nil, err
	}
	bilinear := func(row problems.Constraint) bool { return len(row.Products) > 0 }
	if t.p.Sense != problems.Minimize || len(t.p.Second.Products) > 0 || slices.ContainsFunc(t.p.Second.Constraints, bilinear) {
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

func (t *track) path(name string) string { return filepath.Join(t.home.Dir, name) }

func (t *track) binaryFirstStage() bool {
	return !slices.ContainsFunc(t.p.First.Variables, func(v problems.Variable) bool { return !v.Integer || v.Lower < 0 || v.Upper > 1 })
}

// race runs a peer until it is within the target, at its limit, or done.
func (t *track) race(ctx context.Context, p peer) (entry, error) {
	command, err := p.prepare(t)
	if err != nil {
		return entry{}, err
	}
	debug.FreeOSMemory()
	log.Printf("%s: %s, for up to %.0f s", t.course.name, p.name, t.limit.Seconds())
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
	if e.name = p.name; err != nil || e.ending != finished {
		stop()
	}
	if exit := cmd.Wait(); exit != nil && e.ending == finished {
		log.Printf("%s: %s failed: %v", t.course.name, p.name, exit)
		e.ending = failed
	}
	if ctx.Err() != nil {
		return e, ctx.Err()
	}
	return e, err
}

// follow keeps the peer's clock and judges its offers. It calls stop at the limit.
func (t *track) follow(ctx context.Context, stdin io.Writer, stdout io.Reader, stop func()) (entry, error) {
	var e entry
	lines := bufio.NewReader(stdout)
	for {
		resumed, alarm := time.Now(), time.AfterFunc(t.limit-e.ended, stop)
		text, offered := nextOffer(lines)
		if e.ended += time.Since(resumed); !alarm.Stop() {
			e.ended, e.ending = t.limit, capped
			return e, nil
		}
		if !offered {
			return e, nil
		}
		objective, err := t.judge(ctx, e.ended, text)
		if err != nil {
			return e, err
		}
		e.trail = append(e.trail, mark{e.ended, objective})
		if t.course.gap(objective) <= target {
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
		if _, text, ok := strings.Cut(line, offerPrefix); ok {
			return text, true
		}
	}
}

// judge gives an offer's true objective, or the peer's own figure if that is
// better: within its tolerances a decision may stand just past a jump in the recourse.
func (t *track) judge(ctx context.Context, at time.Duration, text string) (float64, error) {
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
	objective, known := t.judged[string(decision)]
	if !known {
		if objective, err = t.course.evaluate(ctx, t.home, decision); err != nil {
			return 0, err
		}
		t.judged[string(decision)], t.course.best = objective, min(t.course.best, objective)
	}
	if o.Objective == nil {
		log.Printf("  %.1f s: true objective %.6g", at.Seconds(), objective)
		return objective, nil
	}
	log.Printf("  %.1f s: true objective %.6g, its own %.6g", at.Seconds(), objective, *o.Objective)
	return min(objective, *o.Objective), nil
}
