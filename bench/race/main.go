// Command race prints, as Markdown, the time to a good decision and the time to a proven gap:
// for `neur2sp run` from an empty home, and for each peer, one at a time.
//
//	bench/run race [FLAGS] [PATTERN of rows.tsv, or PROBLEM[:SCENARIOS]...]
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
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

type settings struct {
	binary, python, shared, effort string
	ours, peers                    string
	// good, gap and limit replace every row's own, unless they are 0.
	good, gap float64
	limit     time.Duration
	multiple  float64
	// tenfold has patterns of the rows on which peers get ten times our time.
	tenfold []string
	bundle  int
	// published holds known objectives by the problem's name, in its own sense.
	published map[string]float64
}

func main() {
	s := settings{published: map[string]float64{}}
	flag.StringVar(&s.binary, "bin", "neur2sp", "the neur2sp to measure")
	flag.StringVar(&s.python, "python", "",
		"a venv's Python that has requirements.txt installed; without one the peers are left out")
	flag.StringVar(&s.shared, "shared", "../shared", "the folder that holds smps and hard")
	flag.StringVar(&s.effort, "effort", experiment.Standard, "the effort of our runs")
	flag.StringVar(&s.ours, "ours", names(setups), "our runs, separated by commas; ratios are to the first")
	flag.StringVar(&s.peers, "peers", names(peers), "the peers, separated by commas")
	flag.Float64Var(&s.good, "good", 0, "the gap to the best known, as a fraction, of a good decision (default: the row's)")
	flag.Float64Var(&s.gap, "gap", 0, "the gap to prove, as a fraction (default: the row's)")
	flag.DurationVar(&s.limit, "limit", 0, "the time that an entrant gets for a problem (default: the row's)")
	flag.Float64Var(&s.multiple, "multiple", 0, "also stop a peer at this multiple of our time")
	flag.Func("tenfold", "give the peers at least ten times our time on the rows that fit these `PATTERNS`, "+
		"separated by commas", func(text string) error {
		s.tenfold = append(s.tenfold, strings.Split(text, ",")...)
		return nil
	})
	flag.IntVar(&s.bundle, "bundle", 0,
		"the scenarios in each subproblem of progressive hedging (default: one, or several tiny ones)")
	flag.Func("best", "a published objective, as `NAME=VALUE`; may be repeated", func(text string) (err error) {
		name, value, _ := strings.Cut(text, "=")
		s.published[name], err = strconv.ParseFloat(value, 64)
		return err
	})
	flag.Parse()
	log.SetFlags(0)
	args := flag.Args()
	if len(args) == 0 {
		args = defaultRows
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	err := run(ctx, s, args)
	stop()
	if err != nil {
		log.Fatal("race: ", err)
	}
}

func names[T any](entrants map[string]T) string {
	return strings.Join(slices.Sorted(maps.Keys(entrants)), ",")
}

func choose[T any](entrants map[string]T, list string) ([]T, error) {
	var chosen []T
	for name := range strings.SplitSeq(list, ",") {
		entrant, ok := entrants[name]
		if !ok {
			return nil, fmt.Errorf("there is no entrant %q: use %s", name, names(entrants))
		}
		chosen = append(chosen, entrant)
	}
	return chosen, nil
}

func run(ctx context.Context, s settings, args []string) error {
	if s.limit < 0 || s.multiple < 0 || s.bundle < 0 || s.good < 0 || s.gap < 0 {
		return errors.New("-limit, -multiple, -bundle, -good and -gap must not be negative")
	}
	// Peers run in a folder of their own.
	if strings.ContainsRune(s.python, filepath.Separator) {
		python, err := filepath.Abs(s.python)
		if err != nil {
			return err
		}
		s.python = python
	}
	ours, err := choose(setups, s.ours)
	if err != nil {
		return err
	}
	theirs, err := choose(peers, s.peers)
	if err != nil {
		return err
	}
	rows, err := chooseRows(s, args)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp("", "neur2sp-race-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	// All our runs come first: the peers' models would raise their peak memory.
	var instances []*instance
	for _, r := range rows {
		c := newInstance(r)
		if err := c.runOurs(ctx, s, dir, ours); err != nil {
			return err
		}
		instances = append(instances, c)
	}
	fmt.Print(heading())
	var failures error
	for _, c := range instances {
		if s.python != "" && ctx.Err() == nil {
			// What has been measured is printed whatever befalls a peer.
			if err := c.runPeers(ctx, s, dir, theirs); err != nil {
				failures = errors.Join(failures, fmt.Errorf("%s: %w", c.name, err))
			}
		}
		fmt.Print(c.rows())
	}
	fmt.Print(notes)
	return failures
}
