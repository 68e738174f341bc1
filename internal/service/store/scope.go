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

const (
	// noteMemory is how long a process trusts that a note is still there.
	noteMemory = time.Minute
	// noteFreshness is the age at which a note is written again, to date the run's last use.
	noteFreshness = 10 * time.Minute
)

// Scope returns a view that notes every key that it reads, finds or writes as
// used by run, so that Clean keeps the key for as long as it keeps the run.
func (s *Store) Scope(run string) *Store {
	view := *s
	view.run = run
	return &view
}

// note makes sure that key is noted for the run. Every worker notes the keys that
// they share, and Google allows one write a second to a name, so a note that is
// likely to be there is looked for first, as is one whose write has failed.
func (s *Store) note(ctx context.Context, key string, likely bool) error {
	if s.run == "" {
		return nil
	}
	name := notesPrefix + url.QueryEscape(s.run) + "/" + key
	err := s.retry(ctx, "writing "+name, func(ctx context.Context) error {
		if likely {
			found, err := s.refreshNote(ctx, name)
			if found || err != nil {
				return err
			}
		}
		likely = true
		return s.bucket.WriteAll(ctx, name, nil, s.writerOptions())
	})
	if err == nil {
		s.notes.add(s.run, key)
	}
	return err
}

// refreshNote reports whether a note is there, and writes it again if it is old.
func (s *Store) refreshNote(ctx context.Context, name string) (found bool, err error) {
	attributes, err := s.bucket.Attributes(ctx, name)
	if s.isMissing(err) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	if time.Since(attributes.ModTime) > noteFreshness {
		// The old note protects the blob as well, and a refusal most likely means that another worker came first.
		_ = s.bucket.WriteAll(ctx, name, nil, s.writerOptions())
	}
	return true, nil
}

// Used lists the keys of one kind that a run has noted, the last noted first.
func (s *Store) Used(ctx context.Context, run, kind string) ([]string, error) {
	notes, err := s.objects(ctx, notesPrefix+url.QueryEscape(run)+"/"+kind+"/")
	slices.SortStableFunc(notes, func(a, b *blob.ListObject) int { return b.ModTime.Compare(a.ModTime) })
	var keys []string
	for _, note := range notes {
		_, key, ok := parseNote(note.Key)
		if ok {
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

// recentNotes spares a request for each of the many reads of one key.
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
