package starter

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/neur2sp/neur2sp/internal/input/catalog"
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

// standingOf differs whenever the interim decision or its bound does. It is empty while there is no decision.
func standingOf(p experiment.Progress) string {
	switch {
	case p.Interim == nil:
		return ""
	case p.Bound == nil:
		return p.Interim.Key
	}
	return fmt.Sprint(p.Interim.Key, *p.Bound)
}

// offer writes and announces the decision and its bound, unless a better one is held: a
// workflow that begins again offers its first one again. A failure does not end the run.
func (f *interimFile) offer(ctx context.Context, p experiment.Progress) {
	if p.Interim == nil || f.held != nil && f.held.Beats(p.Interim, f.sense) {
		return
	}
	f.held, p.Best = p.Interim, p.Interim.Objective
	if err := f.write(ctx, p); err != nil {
		if ctx.Err() == nil {
			warn(f.app.stderr, fmt.Sprintf("cannot write the interim decision: %v", err))
		}
		return
	}
	standing := ""
	if p.Bound != nil {
		standing = ", " + p.Standing()
	}
	path := experiment.Printable(f.path())
	f.app.say("%-9s %-24s true objective %s%s, in %s", "interim", f.held.Source, figure(p.Best), standing, path)
}

func (f *interimFile) write(ctx context.Context, p experiment.Progress) error {
	var decision experiment.Decision
	if err := f.store.Get(ctx, p.Interim.Key, &decision); err != nil {
		return err
	}
	// The figures follow the variables, unless a variable has the name.
	figures := []experiment.Number{p.Best, experiment.None(), p.Gap()}
	if p.Bound != nil {
		figures[1] = *p.Bound
	}
	for i, name := range catalog.InterimFigures {
		taken := slices.ContainsFunc(decision, func(v experiment.Value) bool { return v.Name == name })
		if figures[i].Known() && !taken {
			decision = append(decision, experiment.Value{Name: name, Value: float64(figures[i])})
		}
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
