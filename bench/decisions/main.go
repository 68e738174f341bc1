// Command decisions measures the time from a trained network and a scenario set
// to a decision: beside OMLT's big-M model on HiGHS, beside NumPy where neur2sp
// enumerates, and as the set grows.
//
//	python3 -m venv .venv && .venv/bin/pip install -r bench/decisions/requirements.txt
//	go run ./bench/decisions -python .venv/bin/python [MODEL...]
//
// With no model files it trains its own. It prints Markdown.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"strings"
	"time"

	"github.com/neur2sp/neur2sp/internal/neural/decide"
	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/problems"
)

var sizes = []int{100, 1000, 10_000, 100_000}

type settings struct {
	python, problems, keep     string
	labels, scenarios, repeats int
	limit                      time.Duration
}

func main() {
	var s settings
	flag.StringVar(&s.python, "python", "",
		"a Python that has requirements.txt installed; without one the peers are left out")
	flag.DurationVar(&s.limit, "limit", 30*time.Second, "the peer's time limit for each model")
	flag.IntVar(&s.scenarios, "scenarios", 100, "the size of the scenario set beside the peer")
	flag.IntVar(&s.repeats, "repeats", 3, "our time is the median of this many solves")
	flag.StringVar(&s.problems, "problems", "cflp_10_10,cflp_25_25,cflp_50_50,sslp_15_45,invp_i_h,pp",
		"what to train on when no model files are given")
	flag.IntVar(&s.labels, "labels", 4000, "the second-stage solves that each problem is trained on")
	flag.StringVar(&s.keep, "keep", "", "a folder in which to save the trained models")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Stdout, s, flag.Args())
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "decisions:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, w io.Writer, s settings, paths []string) error {
	if _, err := highs.Ensure(ctx, os.Stderr); err != nil {
		return err
	}
	models, err := gather(ctx, s, paths)
	if err != nil {
		return err
	}
	if s.python != "" {
		if err := besidePeer(ctx, w, s, models); err != nil {
			return err
		}
		if err := besideNumPy(ctx, w, s, models); err != nil {
			return err
		}
	}
	return bySize(ctx, w, s, models)
}

func gather(ctx context.Context, s settings, paths []string) ([]*modelfile.Model, error) {
	if len(paths) == 0 {
		return trainAll(ctx, s)
	}
	var models []*modelfile.Model
	for _, path := range paths {
		m, err := modelfile.ReadFile(path)
		if err != nil {
			return nil, err
		}
		models = append(models, m)
	}
	return models, nil
}

// timed is a solve and the median of its times.
type timed struct {
	decide.Result
	seconds float64
}

func (t timed) String() string {
	if t.Status != mip.Optimal {
		return fmt.Sprintf("%.3g *", 1000*t.seconds)
	}
	return fmt.Sprintf("%.3g", 1000*t.seconds)
}

const unprovenNote = "\n\\* The work limit came before the proof that the decision is the surrogate's optimum.\n\n"

func measure(ctx context.Context, m *modelfile.Model, set *problems.Scenarios, repeats int) (timed, error) {
	var t timed
	seconds := make([]float64, max(1, repeats))
	for i := range seconds {
		start := time.Now()
		first := m.Region.Model(m.Problem.Minimized())
		var err error
		t.Result, err = decide.Solve(ctx, first, m.Network, set, decide.Options{Starts: m.Region.Anchors})
		if err != nil {
			return t, err
		}
		seconds[i] = time.Since(start).Seconds()
	}
	if len(t.Decisions) == 0 {
		return t, fmt.Errorf("%s has no decision: %s", m.Problem.Name, t.Status)
	}
	slices.Sort(seconds)
	t.seconds = seconds[len(seconds)/2]
	return t, nil
}

func bySize(ctx context.Context, w io.Writer, s settings, models []*modelfile.Model) error {
	header := []string{"Problem", "Network", "Method"}
	for _, size := range sizes {
		header = append(header, fmt.Sprintf("K = %d (ms)", size))
	}
	var rows [][]string
	for _, m := range models {
		row := append(describe(m), "")
		for _, size := range sizes {
			t, err := measure(ctx, m, m.Problem.Sample(stream(size), size), s.repeats)
			if err != nil {
				return err
			}
			row = append(row, t.String())
			if row[2] == "" {
				row[2] = t.Method
			}
		}
		rows = append(rows, row)
	}
	return printTable(w, "Time to a decision, by the number of scenarios", header, rows, unprovenNote)
}

// describe gives the cells that name a model.
func describe(m *modelfile.Model) []string {
	var widths []string
	for _, layer := range m.Network.Head[:len(m.Network.Head)-1] {
		widths = append(widths, fmt.Sprint(len(layer.B)))
	}
	return []string{m.Problem.Name, strings.TrimSpace(string(m.Network.Kind) + " " + strings.Join(widths, "x"))}
}

func printTable(w io.Writer, title string, header []string, rows [][]string, notes string) error {
	text := "### " + title + "\n\n"
	for _, row := range append([][]string{header, slices.Repeat([]string{"---"}, len(header))}, rows...) {
		text += "| " + strings.Join(row, " | ") + " |\n"
	}
	_, err := io.WriteString(w, text+notes)
	return err
}
