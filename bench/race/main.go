// Command race prints, as Markdown, the time to a decision within 1% of the best
// known: for `neur2sp run` from an empty home, and for each peer, one at a time.
//
//	bench/run race [FLAGS] [PROBLEM[:SCENARIOS]...]
//
// bench/README.md gives the rules.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"maps"
	"math"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/neur2sp/neur2sp/bench/internal/product"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/problems"
)

// target is the relative gap to the best known that ends a race.
const target = 0.01

var efforts = []string{experiment.Quick, experiment.Standard}

type settings struct {
	binary, python, peers string
	limit                 time.Duration
	multiple              float64
	bundle                int
	// published holds known objectives by the problem's name, in its own sense.
	published map[string]float64
}

func main() {
	s := settings{published: map[string]float64{}}
	flag.StringVar(&s.binary, "bin", "neur2sp", "the neur2sp to measure")
	flag.StringVar(&s.python, "python", "",
		"a venv's Python that has requirements.txt installed; without one the peers are left out")
	flag.StringVar(&s.peers, "peers", strings.Join(slices.Sorted(maps.Keys(peers)), ","),
		"the peers, separated by commas")
	flag.DurationVar(&s.limit, "limit", time.Minute, "the most time that a peer gets for a problem")
	flag.Float64Var(&s.multiple, "multiple", 0, "also stop a peer at this multiple of our time at standard effort")
	flag.IntVar(&s.bundle, "bundle", 0,
		"the scenarios in each subproblem of progressive hedging (default: one, or several tiny ones)")
	flag.Func("best", "a published objective, as `NAME=VALUE`; may be repeated", func(text string) (err error) {
		name, value, _ := strings.Cut(text, "=")
		s.published[name], err = strconv.ParseFloat(value, 64)
		return err
	})
	siplib := flag.String("siplib", "../shared/smps/sslp", "the folder of SIPLIB's SSLP files")
	flag.Parse()
	log.SetFlags(0)
	specs := flag.Args()
	if len(specs) == 0 {
		specs = []string{"cflp_10_10:1000", "invp_i_h:10000"}
		sslp := filepath.Join(*siplib, "sslp_10_50_2000")
		if _, err := os.Stat(sslp + ".cor"); err == nil {
			specs = slices.Insert(specs, 0, sslp)
		} else {
			log.Printf("Leaving out %s: give -siplib the folder that holds it", filepath.Base(sslp))
		}
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	err := run(ctx, s, specs)
	stop()
	if err != nil {
		log.Fatal("race: ", err)
	}
}

// instance is one problem with its scenarios, and what the entrants made of it.
type instance struct {
	name, problem, scenarios string
	sense                    problems.Sense
	// best is the least true objective so far. Objectives here are minimised.
	best         float64
	ours, theirs []entry
	// withoutLearning holds our runs with no models.
	withoutLearning []entry
	// interim holds the interim decisions of our last run with them.
	interim entry
}

// entry is one entrant's run.
type entry struct {
	name string
	// incumbents holds its decisions in the order of their times.
	incumbents []incumbent
	ended      time.Duration
	ending     ending
	peakMB     float64
}

type incumbent struct {
	at        time.Duration
	objective float64
}

type ending int

const (
	finished ending = iota // by itself
	arrived                // stopped by us, within the target
	capped                 // stopped by us, at its limit
	failed
)

// gap is how far an objective is above the best known, as a share of it.
func (c *instance) gap(objective float64) float64 {
	if objective <= c.best {
		return 0
	}
	return (objective - c.best) / math.Abs(c.best)
}

// arrival is e's first mark within the target, if it has one.
func (c *instance) arrival(e entry) (incumbent, bool) {
	for _, m := range e.incumbents {
		if c.gap(m.objective) <= target {
			return m, true
		}
	}
	return incumbent{}, false
}

// command is the arguments of a neur2sp command on this instance.
func (c *instance) command(name string, flags ...string) []string {
	if c.scenarios != "" {
		flags = append(flags, "--scenarios", c.scenarios)
	}
	return append([]string{name, c.problem}, flags...)
}

func run(ctx context.Context, s settings, specs []string) error {
	if s.limit <= 0 || s.multiple < 0 || s.bundle < 0 {
		return errors.New("-limit must be positive, and -multiple and -bundle not negative")
	}
	var chosen []peer
	for name := range strings.SplitSeq(s.peers, ",") {
		p, ok := peers[name]
		if !ok {
			return fmt.Errorf("there is no peer %q: use %s", name, flag.Lookup("peers").DefValue)
		}
		chosen = append(chosen, p)
	}
	var instances []*instance
	for _, spec := range specs {
		problem, scenarios, _ := strings.Cut(spec, ":")
		c := &instance{name: filepath.Base(problem), problem: problem, scenarios: scenarios, best: math.Inf(1)}
		instances = append(instances, c)
	}
	for name := range s.published {
		if !slices.ContainsFunc(instances, func(c *instance) bool { return c.name == name }) {
			return fmt.Errorf("-best names %q, which is not in the race", name)
		}
	}
	dir, err := os.MkdirTemp("", "neur2sp-race-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	// All our runs come first: the peers' models would raise their peak memory.
	for _, c := range instances {
		if err := c.runOurs(ctx, s, dir); err != nil {
			return err
		}
	}
	fmt.Print(heading())
	for _, c := range instances {
		if s.python != "" {
			if err := c.runPeers(ctx, s, dir, chosen); err != nil {
				return err
			}
		}
		fmt.Print(c.rows())
	}
	fmt.Print(notes)
	return nil
}

// verdict is the part of a result of run or evaluate that the race reads.
type verdict struct {
	Sense     problems.Sense
	Status    string
	Objective experiment.Number
}

func (v verdict) minimized() float64 {
	if v.Status != "feasible" {
		return math.Inf(1)
	}
	return v.Sense.Sign() * float64(v.Objective)
}

// evaluate gives the true objective of a decision in JSON.
func (c *instance) evaluate(ctx context.Context, home product.Home, decision []byte) (float64, error) {
	path := filepath.Join(home.Dir, "judged.json")
	if err := os.WriteFile(path, decision, 0o600); err != nil {
		return 0, err
	}
	var v verdict
	_, err := home.Run(ctx, &v, c.command("evaluate", "--decision", path)...)
	return v.minimized(), err
}

// ownRun is a whole `neur2sp run`, and the interim decisions that it wrote on its way.
type ownRun struct {
	final   entry
	interim []incumbent
}

// runOnce runs neur2sp from an empty home.
func (c *instance) runOnce(ctx context.Context, s settings, dir, name string, flags ...string) (ownRun, error) {
	home, err := product.NewHome(ctx, s.binary, dir)
	if err != nil {
		return ownRun{}, err
	}
	var v verdict
	stopWatching := watchFile(filepath.Join(home.Dir, "interim.json"))
	used, err := home.Run(ctx, &v, c.command("run", append(flags, "--out", home.Dir)...)...)
	versions := stopWatching()
	if err != nil {
		return ownRun{}, err
	}
	if math.IsInf(v.minimized(), 0) {
		return ownRun{}, fmt.Errorf("%s is %s for %s", c.name, v.Status, name)
	}
	log.Printf("%s: %s reached %.6g in %.1f s", c.name, name, float64(v.Objective), used.Wall.Seconds())
	c.sense = v.Sense
	c.best = min(c.best, v.minimized())
	answer := []incumbent{{used.Wall, v.minimized()}}
	r := ownRun{final: entry{name: name, incumbents: answer, ended: used.Wall, peakMB: used.PeakMB}}
	for _, version := range versions {
		objective, err := c.evaluate(ctx, home, version.content)
		if err != nil {
			return ownRun{}, err
		}
		r.interim = append(r.interim, incumbent{version.at, objective})
	}
	return r, nil
}

func (c *instance) runOurs(ctx context.Context, s settings, dir string) error {
	for _, effort := range efforts {
		r, err := c.runOnce(ctx, s, dir, "neur2sp, "+effort, "--effort", effort)
		if err != nil {
			return err
		}
		c.ours = append(c.ours, r.final)
		c.interim = entry{name: r.final.name + ", its interim decision", incumbents: r.interim, ended: r.final.ended}
	}
	// The efforts are the same, so the difference is what learning costs or gains.
	for _, effort := range efforts {
		name := "neur2sp, " + effort + ", without learning"
		r, err := c.runOnce(ctx, s, dir, name, "--effort", effort, "--models", "none")
		if err != nil {
			return err
		}
		c.withoutLearning = append(c.withoutLearning, r.final)
	}
	value, ok := s.published[c.name]
	if ok {
		c.best = min(c.best, c.sense.Sign()*value)
	}
	return nil
}

func (c *instance) runPeers(ctx context.Context, s settings, dir string, chosen []peer) error {
	t, err := newReferee(ctx, s, c, dir)
	if err != nil {
		return err
	}
	inexact := func(p peer) bool { return p.needsBinary && !t.binaryFirstStage() }
	chosen = slices.DeleteFunc(slices.Clone(chosen), inexact)
	c.theirs = make([]entry, len(chosen))
	// A peer that was stopped too soon for a best found later runs again.
	due := func(e entry) bool {
		_, within := c.arrival(e)
		return e.name == "" || e.ending == arrived && !within
	}
	for i := slices.IndexFunc(c.theirs, due); i >= 0; i = slices.IndexFunc(c.theirs, due) {
		if c.theirs[i], err = t.race(ctx, chosen[i]); err != nil {
			return err
		}
	}
	return nil
}
