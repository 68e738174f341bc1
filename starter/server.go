package starter

import (
	"context"
	"os"

	"github.com/spf13/cobra"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/service/devserver"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/worker"
)

func (a *app) serverCommand() *cobra.Command {
	var working bool
	cmd := &cobra.Command{
		Use:   "server",
		Short: "Keep a local Temporal and its web UI running",
		Long: `Keep the embedded Temporal and its web UI running until interrupted. Detached runs
and schedules need it. Other commands with the same NEUR2SP_HOME find it by themselves.

It does no work unless --worker is given, and it has no authentication.`,
		Example: `  neur2sp server --worker          # enough for schedules and run --detach
  neur2sp server --port 7300 --ui-port 8300`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error { return a.serve(cmd.Context(), working) },
	}
	flags := cmd.Flags()
	flags.StringVar(&a.flags.Server.IP, "ip", "", "`IP` to listen on (default 127.0.0.1)")
	flags.IntVar(&a.flags.Server.Port, "port", 0, "Temporal's `PORT` (default 7233, or a free one)")
	flags.IntVar(&a.flags.Server.UIPort, "ui-port", 0, "the web UI's `PORT` (default 8233, or a free one)")
	flags.BoolVar(&working, "worker", false, "also run a worker for every role")
	a.deviceFlag(cmd)
	a.inputsFlag(cmd)
	return cmd
}

type serving struct {
	Address   string `json:"address"`
	UI        string `json:"ui"`
	Namespace string `json:"namespace"`
	Home      string `json:"home"`
}

func (r serving) page() *page {
	p := new(page)
	p.line("Temporal", r.Address)
	p.line("UI", r.UI)
	p.line("Namespace", r.Namespace)
	p.line("Home", r.Home)
	return p
}

func (a *app) serve(ctx context.Context, working bool) error {
	if a.flags.Address != "" {
		return fault.Inputf("--address names a Temporal to connect to: say where this one listens with --ip and --port")
	}
	s, err := a.newSession()
	if err != nil {
		return err
	}
	defer s.Close()
	// A fleet's shared settings give this very server's address.
	s.Embedded = true
	if working {
		if err := s.openStore(ctx); err != nil {
			return err
		}
		if _, err := highs.Ensure(ctx, a.stderr); err != nil {
			return err
		}
		s.logToHome()
	}
	if err := s.dial(ctx, devserver.Options{Lasting: true, Notices: a.stderr}, nil); err != nil {
		return err
	}
	owner := s.server.Record().PID
	if owner != os.Getpid() {
		a.say("Process %d already serves this home. This one takes over when it ends, on the same address.", owner)
	}
	var failed <-chan error
	if working {
		if err := s.work(worker.Options{Roles: config.Roles()}); err != nil {
			return err
		}
		failed = s.worker.Failed()
	}
	if err := a.answer(serving{s.Config.Address, s.Config.UI, s.Config.Namespace, s.Config.Home}); err != nil {
		return err
	}
	if !working {
		a.say("Detached runs and schedules also need `neur2sp worker`, or --worker here.")
	}
	a.say("Serving until interrupted.")
	select {
	case <-ctx.Done():
		return nil
	case err := <-failed:
		return err
	}
}
