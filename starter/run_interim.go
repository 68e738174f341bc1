package starter

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/neur2sp/neur2sp/internal/experiment"
	"github.com/neur2sp/neur2sp/internal/store"
)

// interimFile keeps a run's interim decision on disk until the final one is there.
type interimFile struct {
	app     *app
	store   *store.Store
	dir     string
	written bool
}

func (f *interimFile) path() string { return filepath.Join(f.dir, "interim.json") }

// offer writes and announces the decision. A failure does not end the run.
func (f *interimFile) offer(ctx context.Context, interim experiment.Interim) {
	if err := f.write(ctx, interim.Key); err != nil {
		if ctx.Err() == nil {
			warn(f.app.stderr, fmt.Sprintf("cannot write the interim decision: %v", err))
		}
		return
	}
	f.written = true
	f.app.say("%-9s %-24s true objective %s, in %s", "interim", interim.Source, figure(interim.Objective), experiment.Printable(f.path()))
}

func (f *interimFile) write(ctx context.Context, key string) error {
	var decision experiment.Decision
	if err := f.store.Get(ctx, key, &decision); err != nil {
		return err
	}
	if err := os.MkdirAll(f.dir, 0o755); err != nil {
		return err
	}
	// Another program may read the file at any moment, so it appears whole.
	draft := fmt.Sprintf("%s.%d", f.path(), os.Getpid())
	if err := saveJSON(draft, decision); err != nil {
		return err
	}
	return os.Rename(draft, f.path())
}

func (f *interimFile) withdraw() {
	if f.written {
		_ = os.Remove(f.path())
	}
}
