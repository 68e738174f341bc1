package starter

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/results/report"
	"github.com/neur2sp/neur2sp/internal/results/suite"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/workflows"
)

// reportedNights is how many earlier nights a report shows.
const reportedNights = 90

type benchFlags struct {
	siplib, out  string
	only         []string
	fresh, check bool
	// seed is nil unless given.
	seed *uint64
}

func (a *app) benchCommand() *cobra.Command {
	var f benchFlags
	var seed uint64
	cmd := &cobra.Command{
		Use:   "bench SUITE",
		Short: "Run a benchmark suite and write its tables",
		Long: `Run a benchmark suite: learn once for each setting, decide for each of its scenario
sets, and write the tables as Markdown, CSV and HTML, with the paper's figures and
the known optima beside ours. A setting that fails does not stop the others, but
makes the exit status 1.

SUITE is a YAML file or a built-in: ` + strings.Join(suite.Names(), ", ") + `.`,
		Example: `  neur2sp bench smoke --out results
  neur2sp bench standard --siplib siplib/sslp --fresh
  neur2sp bench standard --only pp,invp_b_e
  neur2sp bench my-suite.yaml --check   # exit status 1 on a regression`,
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.FixedCompletions(suite.Names(), cobra.ShellCompDirectiveDefault),
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("seed") {
				f.seed = &seed
			}
			return a.bench(cmd.Context(), args[0], &f)
		},
	}
	registerSIPLIB(cmd, &f.siplib)
	a.deviceFlag(cmd)
	flags := cmd.Flags()
	flags.StringVar(&f.out, "out", "", "`DIR` for results.md, results.csv and report.html (default: in NEUR2SP_HOME)")
	flags.StringSliceVar(&f.only, "only", nil, "run only the settings with these `NAMES`")
	flags.Uint64Var(&seed, "seed", 0, "use the seed `N` for every setting (default: the suite's)")
	flags.BoolVar(&f.fresh, "fresh", false, "reuse nothing from earlier runs, so that every time is measured now")
	flags.BoolVar(&f.check, "check", false,
		"run as a night does: fresh, compared with the suite's history, and added to it")
	return cmd
}

func (a *app) bench(ctx context.Context, arg string, f *benchFlags) error {
	chosen, err := suite.Read(arg)
	if err == nil && f.only != nil {
		err = chosen.Keep(f.only)
	}
	if err == nil {
		err = makeFolder(f.out)
	}
	if err != nil {
		return err
	}
	if f.seed != nil {
		for i := range chosen.Settings {
			chosen.Settings[i].Seed = *f.seed
		}
	}
	s, err := a.connect(ctx, needWorker)
	if err != nil {
		return err
	}
	defer s.Close()
	plan, warnings, err := activities.NewBenchPlan(ctx, s.Store, chosen, f.siplib)
	if err != nil {
		return err
	}
	warn(a.stderr, warnings...)
	if !slices.ContainsFunc(plan.Settings, func(p activities.PlannedSetting) bool { return p.Request != nil }) {
		return fault.Inputf("no setting of %s has inputs that can be read", arg)
	}
	request := workflows.BenchRequest{Plan: &plan, Fresh: f.fresh}
	if f.check {
		request.Night = nightOf(scheduleFor(s.Config, chosen.Name))
	}
	started, err := startBench(ctx, s, request)
	if err != nil {
		return err
	}
	var outcome activities.BenchOutcome
	if err := a.follow(ctx, s, started, &outcome, nil); err != nil {
		if ctx.Err() != nil && !s.Lasting && (f.fresh || f.check) {
			return errors.New("interrupted. A fresh run reuses nothing, so the same command starts over")
		}
		return err
	}
	if err := a.deliverBench(ctx, s, outcome, f.out); err != nil {
		return err
	}
	switch {
	case len(outcome.Regressions) > 0:
		return fmt.Errorf("the suite has regressed (webhook %s):\n  %s", outcome.Webhook,
			strings.Join(outcome.Regressions, "\n  "))
	case len(outcome.Failed) > 0:
		return errors.New("these settings failed: " + strings.Join(outcome.Failed, ", "))
	}
	return nil
}

// scheduleFor is the schedule that runs the named suite, or else the default one.
func scheduleFor(c config.Config, name string) config.Schedule {
	for _, schedule := range c.Schedules {
		scheduled, err := suite.Read(suitePath(c, schedule))
		if err == nil && scheduled.Name == name {
			return schedule
		}
	}
	return config.Default().Schedules[0]
}

func nightOf(s config.Schedule) *activities.Night {
	return &activities.Night{Thresholds: s.Thresholds, WebhookEnv: s.WebhookEnv}
}

// startBench starts the workflow, or attaches to the one that the same command started.
func startBench(ctx context.Context, s *session, request workflows.BenchRequest) (client.WorkflowRun, error) {
	const hashLength = 8
	name := request.Plan.Suite
	id := fmt.Sprintf("bench-%s-%.*s", name, hashLength, strings.TrimPrefix(store.Key("bench", request), "bench/"))
	// Looking at the inputs in the run's scope keeps them from clean-up.
	scope := s.Store.Scope(id)
	for _, key := range request.Plan.Keys() {
		if _, err := scope.Has(ctx, key); err != nil {
			return nil, err
		}
	}
	var err error
	if request.Routing, err = s.routingToStore(ctx); err != nil {
		return nil, err
	}
	return s.Client.ExecuteWorkflow(ctx, client.StartWorkflowOptions{
		ID:                       id,
		TaskQueue:                s.Config.Queues.Solve,
		WorkflowIDConflictPolicy: enums.WORKFLOW_ID_CONFLICT_POLICY_USE_EXISTING,
		Memo:                     map[string]any{"suite": name},
		StaticSummary:            "Benchmark " + name,
	}, workflows.Bench, request)
}

// deliverBench prints a run's tables and writes its files into dir, or else into the home.
func (a *app) deliverBench(ctx context.Context, s *session, outcome activities.BenchOutcome, dir string) error {
	nights, err := benchHistory(ctx, s.Store, outcome)
	if err != nil {
		return err
	}
	record := &nights[len(nights)-1]
	// The files come first, since a closed pipe ends the process.
	err = a.saveBench(cmp.Or(dir, filepath.Join(s.Config.Home, "runs", record.ID)), nights)
	if a.json {
		return errors.Join(err, a.printJSON(record))
	}
	return errors.Join(err, record.WriteMarkdown(a.stdout))
}

func (a *app) saveBench(dir string, nights []suite.Record) error {
	if err := makeFolder(dir); err != nil {
		return err
	}
	record := &nights[len(nights)-1]
	if err := errors.Join(
		saveFile(filepath.Join(dir, "results.md"), record.WriteMarkdown),
		saveFile(filepath.Join(dir, "results.csv"), record.WriteCSV),
		saveFile(filepath.Join(dir, reportFile), func(w io.Writer) error { return report.History(w, nights) }),
	); err != nil {
		return err
	}
	a.say("Wrote results.md, results.csv and report.html in %s", experiment.Printable(dir))
	return nil
}

// benchHistory ends with the outcome's record. Before a night's come the earlier nights.
func benchHistory(ctx context.Context, s *store.Store, outcome activities.BenchOutcome) ([]suite.Record, error) {
	var record suite.Record
	if err := s.Get(ctx, outcome.Record, &record); err != nil {
		return nil, fmt.Errorf("reading the benchmark's figures: %w", err)
	}
	if !record.Night {
		return []suite.Record{record}, nil
	}
	earlier, err := activities.NightsBefore(ctx, s, record.Suite, outcome.Record, reportedNights)
	return append(earlier, record), err
}
