package starter

import (
	"context"
	"fmt"
	"log/slog"
	"net"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/sdk/client"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/service/build"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/service/devserver"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/worker"
)

// usualDrain ends within the thirty seconds that Kubernetes allows after SIGTERM.
const usualDrain = 20 * time.Second

type workerFlags struct {
	worker.Options
	metrics string
	level   slog.Level
}

func (a *app) workerCommand() *cobra.Command {
	var f workerFlags
	cmd := &cobra.Command{
		Use:   "worker",
		Short: "Do the work of runs, for any Temporal",
		Long: `Poll Temporal for work until interrupted. Every worker and command of a fleet needs
the same store. The roles are label (second-stage solves), train, and solve (the
workflows and the surrogate); a run needs a worker for each.

SIGTERM or Ctrl-C drains: running activities get time to finish, and the rest are
handed to other workers. The log goes to standard error, as JSON lines with --json.`,
		Example: `  neur2sp worker
  neur2sp worker --roles label --address temporal:7233 --store s3://bucket/neur2sp
  neur2sp worker --roles train --device gpu --metrics 9090`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return a.work(cmd.Context(), f) },
	}
	flags := cmd.Flags()
	flags.StringSliceVar(&f.Roles, "roles", config.Roles(), "the `ROLES` to take")
	flags.IntVar(&f.Slots, "slots", 0, "run `N` activities of each role at once (default: one for each core)")
	flags.DurationVar(&f.Drain, "drain", usualDrain, "`TIME` that running activities get to finish on a signal")
	flags.StringVar(&f.metrics, "metrics", "",
		"serve /metrics and /healthz on `[HOST:]PORT` (on loopback, if no host is given)")
	flags.TextVar(&f.level, "log-level", slog.LevelInfo, "`LEVEL` of the log: debug, info, warn or error")
	a.deviceFlag(cmd)
	a.inputsFlag(cmd)
	_ = cmd.RegisterFlagCompletionFunc("roles",
		cobra.FixedCompletions(config.Roles(), cobra.ShellCompDirectiveNoFileComp))
	return cmd
}

// working is what a worker prints with --json once it polls.
type working struct {
	Address string   `json:"address"`
	Store   string   `json:"store"`
	Queues  []string `json:"queues"`
	Slots   int      `json:"slots"`
	Device  string   `json:"device,omitempty"`
	Metrics string   `json:"metrics,omitempty"`
}

func (a *app) work(ctx context.Context, f workerFlags) error {
	if err := worker.CheckRoles(f.Roles); err != nil {
		return err
	}
	if f.Slots < 0 || f.Drain < 0 {
		return fault.Inputf("--slots and --drain cannot be negative")
	}
	s, err := a.newSession()
	if err != nil {
		return err
	}
	defer s.Close()
	s.logger = a.logger(f.level)

	var monitor *worker.Monitor
	var metrics client.MetricsHandler
	var state working
	if f.metrics != "" {
		if monitor, err = worker.NewMonitor(onLoopback(f.metrics)); err != nil {
			return fmt.Errorf("cannot serve the metrics: %w; give --metrics a port that is free", err)
		}
		s.hold(monitor)
		metrics, state.Metrics = monitor.Metrics(), monitor.Address().String()
	}
	if err := s.openStore(ctx); err != nil {
		return err
	}
	notices := slog.NewLogLogger(s.logger.Handler(), slog.LevelWarn).Writer()
	library, err := highs.Ensure(ctx, notices)
	if err != nil {
		return err
	}
	if err := s.dial(ctx, devserver.Options{Notices: notices}, metrics); err != nil {
		return err
	}
	if err := s.work(f.Options); err != nil {
		return err
	}
	if monitor != nil {
		monitor.Working(s.Client)
		defer monitor.Draining()
	}
	state.Address, state.Store = s.Config.Address, s.Store.String()
	state.Queues, state.Slots, state.Device = s.worker.Queues, s.worker.Slots, s.worker.Device
	s.logger.Info("worker started", "address", state.Address, "store", state.Store,
		"queues", strings.Join(state.Queues, ","), "slots", state.Slots, "device", state.Device,
		"metrics", state.Metrics, "build", build.Version(), "highs", library.Version)
	if a.json {
		if err := a.printJSON(state); err != nil {
			return err
		}
	}
	select {
	case <-ctx.Done():
		s.logger.Info("worker draining", "limit", f.Drain.String())
		return nil
	case err := <-s.worker.Failed():
		return fmt.Errorf("the worker stopped: %w", err)
	}
}

func (a *app) logger(level slog.Level) *slog.Logger {
	options := &slog.HandlerOptions{Level: level}
	if a.json {
		return slog.New(slog.NewJSONHandler(a.stderr, options))
	}
	return slog.New(slog.NewTextHandler(a.stderr, options))
}

// onLoopback gives loopback as the host of an address that names only a port.
func onLoopback(address string) string {
	port := strings.TrimPrefix(address, ":")
	if !strings.Contains(port, ":") {
		return net.JoinHostPort("127.0.0.1", port)
	}
	return address
}
