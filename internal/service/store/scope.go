package store

import (
	"context"
	"net/url"
	"slices"
	"strings"
	"sync"
	"time"

	"gocloud.dev/blob"
)

// A run's use of a key is noted by the empty blob "uses/<run>/<key>". Notes
// need no lock between workers, and one listing reads them all.
const notesPrefix = "uses/"

// noteMemory is how long a process trusts that a note it wrote is still there.
const noteMemory = time.Minute

// Scope returns a view that notes every key that it reads, finds or writes as
// used by run, so that Clean keeps the key for as long as it keeps the run.
func (s *Store) Scope(run string) *Store {
	view := *s
	view.run = run
	return &view
}

func (s *Store) note(ctx context.Context, key string) error {
	if s.run == "" {
		return nil
	}
	if err := s.write(ctx, notesPrefix+url.QueryEscape(s.run)+"/"+key, nil); err != nil {
		return err
	}
	s.notes.add(s.run, key)
	return nil
}

// Used lists the keys of one kind that a run has noted, the last noted first.
func (s *Store) Used(ctx context.Context, run, kind string) ([]string, error) {
	notes, err := s.objects(ctx, notesPrefix+url.QueryEscape(run)+"/"+kind+"/")
	slices.SortStableFunc(notes, func(a, b *blob.ListObject) int { return b.ModTime.Compare(a.ModTime) })
	var keys []string
	for _, note := range notes {
		if _, key, ok := parseNote(note.Key); ok {
			keys = append(keys, key)
		}
	}
	return keys, err
}

func parseNote(note string) (run, key string, ok bool) {
	rest, isNote := strings.CutPrefix(note, notesPrefix)
	escaped, key, hasKey := strings.Cut(rest, "/")
	run, err := url.QueryUnescape(escaped)
	return run, key, isNote && hasKey && err == nil
}

// recentNotes spares a write for each of the many reads of one key.
type recentNotes struct {
	mu      sync.Mutex
	since   time.Time
	written map[[2]string]bool
}

func (r *recentNotes) has(run, key string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return time.Since(r.since) < noteMemory && r.written[[2]string{run, key}]
}

func (r *recentNotes) add(run, key string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if time.Since(r.since) >= noteMemory {
		r.since, r.written = time.Now(), map[[2]string]bool{}
	}
	r.written[[2]string{run, key}] = true
}
