package starter

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"runtime"
	"strings"

	"github.com/spf13/cobra"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/train"
	"github.com/neur2sp/neur2sp/internal/service/build"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/service/connect"
	"github.com/neur2sp/neur2sp/internal/service/devserver"
	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
)

// The outcomes of a check.
const (
	checkOK      = "ok"
	checkWarning = "warning"
	checkFailed  = "failed"
)

type finding struct {
	Name   string `json:"name"`
	Status string `json:"status"`
	Detail string `json:"detail"`
}

type diagnosis struct {
	OK     bool      `json:"ok"`
	Checks []finding `json:"checks"`
}

// note records a check, as failed if err is not nil, and reports whether it passed.
func (d *diagnosis) note(name string, err error, format string, args ...any) bool {
	f := finding{name, checkOK, fmt.Sprintf(format, args...)}
	if err != nil {
		f.Status, f.Detail, d.OK = checkFailed, err.Error(), false
	}
	d.Checks = append(d.Checks, f)
	return err == nil
}

func (d *diagnosis) warn(name, detail string) {
	d.Checks = append(d.Checks, finding{name, checkWarning, detail})
}

func (d *diagnosis) page() *page {
	p := new(page)
	for _, f := range d.Checks {
		status, name := f.Status, f.Name
		for line := range strings.SplitSeq(f.Detail, "\n") {
			p.line(status, name, line)
			status, name = "", ""
		}
	}
	return p
}

func (a *app) doctorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check HiGHS, the store, Temporal, its queues and the training device",
		Long: `Check all that a run needs, and say how to mend what fails. Like a run, it installs
HiGHS if there is none. The exit status is 1 if a check fails, or 2 if the settings are wrong.`,
		Example: "  neur2sp doctor\n  neur2sp doctor --address temporal:7233 --store s3://bucket/neur2sp --device gpu",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return a.doctor(cmd.Context()) },
	}
	a.deviceFlag(cmd)
	return cmd
}

func (a *app) doctor(ctx context.Context) error {
	d := &diagnosis{OK: true}
	d.note("build", nil, "%s, %s/%s, %d cores", build.Version(), runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0))
	library, err := highs.Ensure(ctx, a.stderr)
	if err == nil {
		err = tryHiGHS(ctx, library)
	}
	d.note("highs", err, "%s at %s, which solved a small MIP", library.Version, library.Path)

	s, unusable := a.newSession()
	if d.note("settings", unusable, "%s", cmp.Or(s.Config.File, "the built-in defaults")) {
		defer s.Close()
		device, err := train.Device(s.Config.Device)
		d.note("device", err, "%s", device)
		if err := train.PassedOver(s.Config.Device); err != nil {
			d.warn("gpu", err.Error()+"; --device gpu takes it all the same")
		}
		d.note("home", tryHome(s.Config.Home), "%s", s.Config.Home)
		err = tryStore(ctx, s)
		d.note("store", err, "%v", s.Store)
		examineTemporal(ctx, d, s)
	}
	if err := errors.Join(ctx.Err(), a.answer(d)); err != nil {
		return err
	}
	if unusable == nil && !d.OK {
		return errors.New("a check failed")
	}
	return unusable
}

func tryHiGHS(ctx context.Context, library highs.Library) error {
	err := highs.Check(ctx)
	if err == nil {
		return nil
	}
	var panicked *fault.PanicError
	if errors.As(err, &panicked) {
		// A stack would bury the other checks.
		err = fmt.Errorf("a small MIP caused a panic: %v", panicked.Value)
	}
	return fmt.Errorf("%s at %s does not work, so set NEUR2SP_HIGHS_LIB to another copy: %w",
		library.Version, library.Path, err)
}

func tryHome(home string) error {
	err := os.MkdirAll(home, 0o700)
	if err == nil {
		var file *os.File
		if file, err = os.CreateTemp(home, "doctor-"); err == nil {
			return errors.Join(file.Close(), os.Remove(file.Name()))
		}
	}
	return fmt.Errorf("%w; set NEUR2SP_HOME to a folder that you can write to", err)
}

// tryStore writes a value, reads it and removes it.
func tryStore(ctx context.Context, s *session) error {
	if err := s.openStore(ctx); err != nil {
		return err
	}
	key := store.Key("doctor", rand.Text())
	if err := s.Store.Put(ctx, key, key); err != nil {
		return err
	}
	return errors.Join(s.Store.Get(ctx, key, new(string)), s.Store.Delete(ctx, key))
}

func examineTemporal(ctx context.Context, d *diagnosis, s *session) {
	if s.Embedded {
		r, err := devserver.Probe(ctx, s.Config)
		state := "free"
		if r.PID != 0 {
			state = fmt.Sprintf("served by process %d", r.PID)
		}
		if !d.note("ports", err, "%s for Temporal and %s for its UI, %s", r.Address, r.UI, state) {
			return
		}
	}
	var notices strings.Builder
	err := s.dial(ctx, devserver.Options{Notices: &notices}, nil)
	where := s.Config.Address
	if s.Embedded {
		where = "embedded"
	}
	if !d.note("temporal", err, "%s, namespace %s", where, s.Config.Namespace) {
		return
	}
	if !s.SearchAttributes {
		d.warn("search", "runs work, but cannot be searched until the namespace has the Keyword search attributes "+
			strings.Join(connect.SearchAttributes(), ", "))
	}
	if !s.Lasting {
		d.note("queues", nil, "each run brings its own worker")
	} else if err := s.CheckPollers(ctx, config.Roles()...); errors.Is(err, errStrays) {
		d.note("queues", err, "")
	} else if err != nil {
		d.warn("queues", err.Error())
	} else {
		d.note("queues", nil, "each has a worker")
	}
	// The server must have stopped writing notices before they are read.
	s.Close()
	if notices.Len() > 0 {
		d.warn("server", strings.TrimSpace(strings.TrimPrefix(notices.String(), "warning: ")))
	}
}
