package starter

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/sdk/client"

	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/service/connect"
	"github.com/neur2sp/neur2sp/internal/service/devserver"
	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/worker"
)

// need is what a command wants from a session.
type need int

const (
	// needClient is a client and the store. Nothing is computed.
	needClient need = iota
	// needWorker adds a worker for every role, unless an address is configured.
	needWorker
)

// embeddedPatience allows for another process that is starting the server on a busy machine.
const embeddedPatience = 45 * time.Second

// session is a command's hold on Temporal and the store.
type session struct {
	Client client.Client
	Store  *store.Store
	// Config has the embedded server's address and UI filled in.
	Config   config.Config
	Embedded bool
	// Lasting is false when the Temporal lives only as long as the commands that use it.
	Lasting bool
	// SearchAttributes is whether the server has this project's.
	SearchAttributes bool

	server  *devserver.Server
	worker  *worker.Worker
	logger  *slog.Logger
	closers []func()
}

// connect opens the store and the configured Temporal, or else the home's own.
func (a *app) connect(ctx context.Context, want need) (*session, error) {
	s, err := a.newSession()
	if err != nil {
		return nil, err
	}
	err = s.openStore(ctx)
	working := want == needWorker && s.Embedded
	if err == nil && working {
		_, err = highs.Ensure(ctx, a.stderr)
		s.logToHome()
	}
	if err == nil {
		err = s.dial(ctx, devserver.Options{Notices: a.stderr}, nil)
	}
	if err == nil && working {
		a.noteLeftovers(ctx, s)
		err = s.work(worker.Options{Roles: config.Roles()})
	}
	if err != nil {
		s.Close()
		return nil, err
	}
	return s, nil
}

// noteLeftovers names the runs that a killed process left open, since this
// process's worker is about to take them up.
func (a *app) noteLeftovers(ctx context.Context, s *session) {
	if s.server.Record().PID != os.Getpid() {
		return
	}
	for r, err := range s.runs(ctx, true) {
		if err == nil {
			remark(a.stderr, "note",
				fmt.Sprintf("%[1]s was left unfinished, and goes on now; `neur2sp cancel %[1]s` stops it", r.ID))
		}
	}
}

// newSession loads the settings, and opens nothing.
func (a *app) newSession() (*session, error) {
	c, err := config.Load(a.flags)
	return &session{Config: c, Embedded: c.Address == "", logger: slog.New(slog.DiscardHandler)}, err
}

// deviceFlag adds --device to a command that may train.
func (a *app) deviceFlag(cmd *cobra.Command) {
	cmd.Flags().StringVar(&a.flags.Device, "device", "",
		"`DEVICE` that this machine trains on: auto, cpu, gpu or opencl[:NAME] (default auto)")
	_ = cmd.RegisterFlagCompletionFunc("device",
		cobra.FixedCompletions([]string{"auto", "cpu", "gpu", "opencl"}, cobra.ShellCompDirectiveNoFileComp))
}

// inputsFlag adds --inputs to a command that may keep a worker running.
func (a *app) inputsFlag(cmd *cobra.Command) {
	const usage = "the folders and bucket `URLS` from which the workflow Run may read files (default: none)"
	cmd.Flags().StringSliceVar(&a.flags.Inputs, "inputs", nil, usage)
}

// Close stops the worker, and then lets go of Temporal and the store.
func (s *session) Close() {
	for _, release := range slices.Backward(s.closers) {
		release()
	}
	s.closers = nil
}

// hold has Close close c. By then all that matters has been written, so an error is only logged.
func (s *session) hold(c io.Closer) {
	s.closers = append(s.closers, func() {
		if err := c.Close(); err != nil {
			s.logger.Warn("closing", "error", err)
		}
	})
}

func (s *session) openStore(ctx context.Context) (err error) {
	s.Store, err = store.Open(ctx, s.Config.Store)
	if err == nil {
		s.hold(s.Store)
	}
	return err
}

// logToHome keeps the log of a worker whose terminal is showing progress.
func (s *session) logToHome() {
	file, err := devserver.OpenLog(filepath.Join(s.Config.Home, "worker.log"))
	if err == nil {
		s.hold(file)
		s.logger = slog.New(slog.NewTextHandler(file, nil)).With("pid", os.Getpid())
	}
}

// dial connects the client, through the home's server if no address is configured.
func (s *session) dial(ctx context.Context, join devserver.Options, metrics client.MetricsHandler) (err error) {
	options := connect.Options{Logger: s.logger, Metrics: metrics}
	target := s.Config
	if s.Embedded {
		if s.server, err = devserver.Join(ctx, s.Config, join); err != nil {
			return err
		}
		s.hold(s.server)
		record := s.server.Record()
		s.Config.Address, s.Config.UI = record.Address, "http://"+record.UI
		// Credentials that are set for another Temporal are not sent to this one.
		target = config.Config{Address: record.Address, Namespace: s.Config.Namespace}
		options.Dialer, options.Patience = s.server.Dial, embeddedPatience
	}
	s.Client, err = connect.Dial(ctx, target, options)
	if s.Embedded && errors.Is(err, connect.ErrUnreachable) {
		return fmt.Errorf("process %d serves the Temporal of %s but does not answer: resume it if it is suspended, "+
			"or end it", s.server.Record().PID, s.Config.Home)
	} else if err != nil {
		return err
	}
	s.closers = append(s.closers, s.Client.Close)
	s.Lasting = !s.Embedded || s.server.Lasting()
	s.SearchAttributes = s.Embedded || connect.HasSearchAttributes(ctx, s.Client)
	return nil
}

// work starts a worker in this process, with the session's settings.
func (s *session) work(o worker.Options) (err error) {
	o.Queues, o.Store, o.Device, o.Logger = s.Config.Queues, s.Store, s.Config.Device, s.logger
	o.Routing, o.Inputs = s.routing(), s.Config.Inputs
	s.worker, err = worker.Start(s.Client, o)
	if err == nil {
		s.closers = append(s.closers, s.worker.Stop)
	}
	return err
}

// UI returns the link to a workflow in Temporal's UI, or "" when none is known.
func (s *session) UI(workflowID string) string {
	if s.Config.UI == "" {
		return ""
	}
	link := strings.TrimSuffix(s.Config.UI, "/") + "/namespaces/" + url.PathEscape(s.Config.Namespace) + "/workflows"
	if workflowID == "" {
		return link
	}
	return link + "/" + url.PathEscape(workflowID)
}
