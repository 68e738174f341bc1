package store

import (
	"cmp"
	"context"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"gocloud.dev/blob"
	"golang.org/x/sync/errgroup"
)

// HistoryPrefix starts the keys of the nightly record, which Clean never removes.
const HistoryPrefix = "history/"

const (
	// grace protects a blob that no run has noted yet: a run's inputs are
	// written before the run starts.
	grace = time.Hour
	// clockSkew allows for the store's clock differing from Temporal's.
	clockSkew = 5 * time.Minute
	// parallelDeletes hides the latency of a cloud bucket.
	parallelDeletes = 16
)

var (
	// hashed matches what Key makes, so that a stranger's files in the same folder are left alone.
	hashed = regexp.MustCompile(`^[\w-]+/[0-9a-f]{32}([./]|$)`)
	// unfinished matches the temporary file of a write to a folder.
	unfinished = regexp.MustCompile(`\.[0-9a-f]+\.tmp$`)
)

// Amount counts blobs and their bytes.
type Amount struct {
	Blobs int   `json:"blobs"`
	Bytes int64 `json:"bytes"`
}

func (a *Amount) add(o *blob.ListObject) {
	a.Blobs++
	a.Bytes += o.Size
}

// Run is what one run uses. Runs that share a blob each count it.
type Run struct {
	ID       string    `json:"id"`
	LastUsed time.Time `json:"last_used"`
	Amount
	keys, notes []string
}

// Usage is the size of a store.
type Usage struct {
	Amount
	// Kinds divides the total by the first part of the key.
	Kinds map[string]Amount `json:"kinds"`
	// Runs has the most recently used first.
	Runs  []*Run `json:"runs"`
	blobs map[string]*blob.ListObject
}

// Usage measures the store.
func (s *Store) Usage(ctx context.Context) (*Usage, error) {
	objects, err := s.objects(ctx, "")
	if err != nil {
		return nil, err
	}
	u := &Usage{Kinds: map[string]Amount{}, Runs: []*Run{}, blobs: map[string]*blob.ListObject{}}
	runs, noted := map[string]*Run{}, map[string]bool{}
	for _, o := range objects {
		id, key, ok := parseNote(o.Key)
		if !ok || o.Size > 0 {
			continue
		}
		if runs[id] == nil {
			runs[id] = &Run{ID: id}
			u.Runs = append(u.Runs, runs[id])
		}
		r := runs[id]
		r.keys = append(r.keys, key)
		r.notes = append(r.notes, o.Key)
		noted[key] = true
		if o.ModTime.After(r.LastUsed) {
			r.LastUsed = o.ModTime
		}
	}
	for _, o := range objects {
		if !noted[o.Key] && !hashed.MatchString(o.Key) && !strings.HasPrefix(o.Key, HistoryPrefix) {
			continue
		}
		kind, _, _ := strings.Cut(o.Key, "/")
		amount := u.Kinds[kind]
		amount.add(o)
		u.add(o)
		u.Kinds[kind] = amount
		u.blobs[o.Key] = o
	}
	for _, r := range u.Runs {
		for _, key := range r.keys {
			o := u.blobs[key]
			if o != nil {
				r.add(o)
			}
		}
	}
	slices.SortFunc(u.Runs, func(a, b *Run) int {
		return cmp.Or(b.LastUsed.Compare(a.LastUsed), cmp.Compare(a.ID, b.ID))
	})
	return u, nil
}

// Retention says which runs to keep: those that meet any of its conditions.
type Retention struct {
	// Latest keeps so many of the most recently used runs.
	Latest int
	// Within keeps the runs that used the store so recently.
	Within time.Duration
	// Running gives the start of each run that has not ended.
	Running map[string]time.Time
}

// Sweep is what a clean-up removes.
type Sweep struct {
	Amount
	Runs []string `json:"runs"`
	// Kept counts the runs that stay.
	Kept        int `json:"kept_runs"`
	keys, notes []string
}

// Sweep finds what no kept run uses. It spares, too, whatever was written since
// the oldest running run began, which that run may be about to read.
func (u *Usage) Sweep(keep Retention, now time.Time) Sweep {
	sweep := Sweep{Runs: []string{}}
	needed, noted := map[string]bool{}, map[string]bool{}
	for i, r := range u.Runs {
		_, running := keep.Running[r.ID]
		kept := running || i < keep.Latest || keep.Within > 0 && now.Sub(r.LastUsed) < keep.Within
		if kept {
			sweep.Kept++
		} else {
			sweep.Runs = append(sweep.Runs, r.ID)
			sweep.notes = append(sweep.notes, r.notes...)
		}
		for _, key := range r.keys {
			noted[key] = true
			needed[key] = needed[key] || kept
		}
	}
	var busySince time.Time
	for _, start := range keep.Running {
		if busySince.IsZero() || start.Before(busySince) {
			busySince = start
		}
	}
	for key, o := range u.blobs {
		switch {
		case needed[key], strings.HasPrefix(key, HistoryPrefix):
		case !noted[key] && now.Sub(o.ModTime) < grace:
		case !busySince.IsZero() && o.ModTime.After(busySince.Add(-clockSkew)):
		default:
			sweep.add(o)
			sweep.keys = append(sweep.keys, key)
		}
	}
	return sweep
}

// Clean removes what sweep names. The notes go last, so that a clean-up that is
// interrupted can be finished by the next one.
func (s *Store) Clean(ctx context.Context, sweep Sweep) error {
	for _, keys := range [][]string{sweep.keys, sweep.notes} {
		group, ctx := errgroup.WithContext(ctx)
		group.SetLimit(parallelDeletes)
		for _, key := range keys {
			group.Go(func() error { return s.Delete(ctx, key) })
		}
		if err := group.Wait(); err != nil {
			return err
		}
	}
	if s.where.folder != "" {
		for _, note := range sweep.notes {
			// Removing a folder fails unless it is empty, which ends the climb.
			for dir := path.Dir(note); dir != "."; dir = path.Dir(dir) {
				if os.Remove(filepath.Join(s.where.folder, dir)) != nil {
					break
				}
			}
		}
	}
	return nil
}
