// Command learning prints, as Markdown, how a trained model decides for unseen scenario sets,
// beside the mean-value decision and sample average approximations, and when its training has paid.
//
//	bench/run learning [FLAGS] [NAME or PROBLEM...]
//
// bench/README.md gives the method.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"log"
	"os"
	"os/signal"
	"syscall"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
)

type settings struct {
	binary, shared, runs, effort, json string
	sets, tuningSets, scenarios        int
	seed                               uint64
	// multiple is how many times the model's time the longer approximations get.
	multiple float64
	// work is that of the search for a set's optimum, in seconds.
	work float64
}

func main() {
	var s settings
	flag.StringVar(&s.binary, "bin", "neur2sp", "the neur2sp that trains")
	flag.StringVar(&s.shared, "shared", "../shared", "the folder that holds smps and hard")
	flag.StringVar(&s.runs, "runs", "",
		"a folder `DIR` of runs, as DIR/NAME/best.model and result.json; those that it lacks are made and kept there")
	flag.StringVar(&s.effort, "effort", experiment.Standard, "the effort of training")
	flag.StringVar(&s.json, "json", "", "also write the results, with every set's figures, to this `FILE`")
	flag.IntVar(&s.sets, "sets", 10, "the unseen scenario sets of each problem")
	flag.IntVar(&s.tuningSets, "tuning", 2, "the further sets on which an approximation's sample size is chosen")
	flag.IntVar(&s.scenarios, "scenarios", 500, "the scenarios in a set")
	flag.Uint64Var(&s.seed, "seed", 0, "the seed of the sets and of training")
	flag.Float64Var(&s.multiple, "multiple", 10, "the longer approximations get this multiple of the model's time")
	flag.Float64Var(&s.work, "work", 10, "the work of the search for each set's optimum, in about core-seconds")
	flag.Parse()
	log.SetFlags(0)
	names := flag.Args()
	if len(names) == 0 {
		names = defaultNames
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	err := run(ctx, s, names)
	stop()
	if err != nil {
		log.Fatal("learning: ", err)
	}
}

func run(ctx context.Context, s settings, names []string) error {
	if s.sets < 1 || s.tuningSets < 1 || s.scenarios < 1 || !(s.work > 0) || !(s.multiple > 1) {
		return errors.New("-sets, -tuning, -scenarios and -work must be positive, and -multiple above 1")
	}
	if _, err := highs.Ensure(ctx, os.Stderr); err != nil {
		return err
	}
	scratch, err := os.MkdirTemp("", "neur2sp-learning-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()

	var reports []*report
	var failures error
	fmt.Print(heading(s))
	for _, name := range names {
		r, err := measure(ctx, s, name, scratch)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			// The other problems take long, and are worth having without this one.
			log.Printf("%s: %v", name, err)
			failures = errors.Join(failures, fmt.Errorf("%s: %w", name, err))
			continue
		}
		reports = append(reports, r)
		fmt.Print(r.rows())
		if err := save(s.json, reports); err != nil {
			return err
		}
	}
	fmt.Print(summary(reports))
	return failures
}

func save(path string, reports []*report) error {
	if path == "" {
		return nil
	}
	text, err := json.MarshalIndent(reports, "", "  ")
	if err != nil {
		return err
	}
	return os.WriteFile(path, append(text, '\n'), 0o644)
}
