// Command scaling prints, as Markdown, how a run's time and memory grow with ten
// times the labels and ten times the scenarios, and what share of a run goes to
// Temporal and the store.
//
//	bench/run scaling [FLAGS]
//
// bench/README.md gives the method.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"path/filepath"
	"runtime"
	"strconv"
	"syscall"
	"time"

	"github.com/neur2sp/neur2sp/bench/internal/product"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

// growth is the ratio of the larger run's work to the smaller one's.
const growth = 10

// recipe lets only the label limit end the rounds: no solve takes a second of work.
const recipe = "rounds: {solves: %[1]d, work: %[1]d, patience: 0}\n"

type settings struct {
	binary, problem, effort, shareEffort string
	labels, scenarios, shareScenarios    int
	dir                                  string
}

func main() {
	var s settings
	flag.StringVar(&s.binary, "bin", "neur2sp", "the neur2sp to measure")
	flag.StringVar(&s.problem, "problem", "cflp_10_10", "the problem")
	flag.StringVar(&s.effort, "effort", experiment.Quick, "the recipe of the runs that grow")
	flag.IntVar(&s.labels, "labels", 24000, "the smaller label limit; 0 leaves out the runs that grow")
	flag.IntVar(&s.scenarios, "scenarios", 10000, "the smaller scenario set")
	flag.StringVar(&s.shareEffort, "share-effort", experiment.Standard,
		"the recipe of the run whose shares are measured")
	flag.IntVar(&s.shareScenarios, "share-scenarios", 1000, "that run's scenarios; 0 leaves it out")
	flag.Parse()
	log.SetFlags(0)
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := s.run(ctx)
	stop()
	if err != nil {
		log.Fatal("scaling: ", err)
	}
}

func (s settings) run(ctx context.Context) (err error) {
	if s.dir, err = os.MkdirTemp("", "neur2sp-scaling-"); err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(s.dir) }()
	// The shares come last: copying a store would raise later runs' peak memory.
	if s.labels > 0 {
		if err := s.grow(ctx); err != nil {
			return err
		}
	}
	if s.shareScenarios > 0 {
		return s.shares(ctx)
	}
	return nil
}

// result is the part of a run's result that is read here.
type result struct {
	Labels, Scenarios int
	Reused            bool
}

// sample is a run's cost beside the size of its work.
type sample struct {
	size int
	product.Usage
}

func (s settings) grow(ctx context.Context) error {
	var homes [2]product.Home
	var pair [2]sample
	fmt.Printf("### %s at %s effort, as the work grows, on %d cores\n\n", s.problem, s.effort, runtime.NumCPU())
	fmt.Print("| Work | Size | Wall time | CPU time | Peak memory | Cores busy |\n" +
		"| --- | --- | --- | --- | --- | --- |\n")
	for i, labels := range []int{s.labels, growth * s.labels} {
		var err error
		if homes[i], err = product.NewHome(ctx, s.binary, s.dir); err != nil {
			return err
		}
		r, used, err := s.runWith(ctx, homes[i], labels)
		if err != nil {
			return err
		}
		pair[i] = sample{r.Labels, used}
	}
	printPair("Labels, from an empty home", pair)
	trained := pair[0].size
	for i, scenarios := range []int{s.scenarios, growth * s.scenarios} {
		r, used, err := s.runWith(ctx, homes[0], s.labels, "--scenarios", strconv.Itoa(scenarios))
		if err != nil {
			return err
		}
		if r.Labels != trained {
			return errors.New("a run on other scenarios did not reuse the home's labels")
		}
		pair[i] = sample{r.Scenarios, used}
	}
	printPair("Scenarios, on a trained home", pair)
	fmt.Println()
	return nil
}

func (s settings) runWith(
	ctx context.Context, home product.Home, labels int, flags ...string,
) (r result, used product.Usage, err error) {
	path := filepath.Join(home.Dir, "recipe.yaml")
	if err := os.WriteFile(path, fmt.Appendf(nil, recipe, labels), 0o600); err != nil {
		return r, used, err
	}
	args := []string{"run", s.problem, "--effort", s.effort, "--experiment", path}
	used, err = home.Run(ctx, &r, append(args, flags...)...)
	return r, used, err
}

// busy is the percentage of all the cores' time that was used.
func busy(cpu, wall time.Duration) float64 {
	return 100 * cpu.Seconds() / wall.Seconds() / float64(runtime.NumCPU())
}

func printPair(work string, pair [2]sample) {
	for _, p := range pair {
		fmt.Printf("| %s | %d | %.1f s | %.1f s | %.0f MB | %.0f%% |\n",
			work, p.size, p.Wall.Seconds(), p.CPU.Seconds(), p.PeakMB, busy(p.CPU, p.Wall))
		work = ""
	}
	small, large := pair[0], pair[1]
	fmt.Printf("| Growth | %.1f× | %.1f× | %.1f× | %.1f× | |\n", float64(large.size)/float64(small.size),
		large.Wall.Seconds()/small.Wall.Seconds(), large.CPU.Seconds()/small.CPU.Seconds(), large.PeakMB/small.PeakMB)
}
