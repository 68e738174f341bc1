package starter

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/problems"
)

// interimFile keeps a run's interim decision on disk until the final one is there.
type interimFile struct {
	app   *app
	store *store.Store
	dir   string
	sense problems.Sense
	// held is the best that was offered, or nil.
	held *experiment.Interim
}

func (f *interimFile) path() string { return filepath.Join(f.dir, "interim.json") }

// offer writes and announces the decision, if it is the best so far: a workflow that
// begins again offers its first one again. A failure does not end the run.
func (f *interimFile) offer(ctx context.Context, interim experiment.Interim) {
	if !interim.Beats(f.held, f.sense) {
		return
	}
	f.held = &interim
	if err := f.write(ctx, interim.Key); err != nil {
		if ctx.Err() == nil {
			warn(f.app.stderr, fmt.Sprintf("cannot write the interim decision: %v", err))
		}
		return
	}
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

// withdraw removes the file, which an earlier, stopped command may have written.
func (f *interimFile) withdraw() { _ = os.Remove(f.path()) }
