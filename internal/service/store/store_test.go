package store

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/testenv/s3test"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, address string) *Store {
	t.Helper()
	s, err := Open(t.Context(), address)
	check(t, err)
	t.Cleanup(func() { check(t, s.Close()) })
	return s
}

func bucket(t *testing.T) *s3test.Bucket {
	t.Helper()
	for name, value := range s3test.Environment() {
		t.Setenv(name, value)
	}
	return s3test.Start(t)
}

func has(t *testing.T, s *Store, key string) bool {
	t.Helper()
	found, err := s.Has(t.Context(), key)
	check(t, err)
	return found
}

func TestConformance(t *testing.T) {
	for kind, address := range map[string]func(*testing.T) string{
		"folder":    func(t *testing.T) string { return filepath.Join(t.TempDir(), "new folder?") },
		"file URL":  func(t *testing.T) string { return "file://" + t.TempDir() },
		"s3":        func(t *testing.T) string { return bucket(t).URL },
		"s3 prefix": func(t *testing.T) string { return strings.Replace(bucket(t).URL, "?", "/team/a?", 1) },
	} {
		t.Run(kind, func(t *testing.T) { conforms(t, address) })
	}
}

// conforms runs the suite that every store must pass. address gives a new, empty one each time.
func conforms(t *testing.T, address func(*testing.T) string) {
	for name, test := range map[string]func(*testing.T, *Store){
		"values survive": valuesSurvive, "missing": missing, "damage": damageIsSeen, "newer": newerIsRefused,
		"atomic": writesAreAtomic, "list": listAndDelete, "clean": cleanKeepsWhatIsUsed, "cancel": cancellation,
	} {
		t.Run(name, func(t *testing.T) { test(t, open(t, address(t))) })
	}
	t.Run("marks", func(t *testing.T) {
		shared := address(t)
		marksTellStoresApart(t, open(t, shared), open(t, shared), open(t, address(t)))
	})
}

func marksTellStoresApart(t *testing.T, s, same, other *Store) {
	ctx := t.Context()
	mark, err := s.Mark(ctx)
	check(t, err)
	_, err = other.Mark(ctx)
	check(t, err)
	usage, err := s.Usage(ctx)
	check(t, err)
	check(t, s.Clean(ctx, usage.Sweep(Retention{}, time.Now().Add(2*grace))))
	for store, want := range map[*Store]bool{same: true, other: false} {
		if got, err := store.HasMark(ctx, mark); got != want || err != nil {
			t.Errorf("%s has the mark of %s: %v, %v", store, s, got, err)
		}
	}
}

type sample struct {
	Name   string    `json:"name"`
	Values []float64 `json:"values"`
	When   time.Time `json:"when"`
}

func valuesSurvive(t *testing.T, s *Store) {
	// The list is longer than the decoder's default limit.
	want := sample{"caf\xe9", make([]float64, 150_000), time.Date(2024, 5, 6, 7, 8, 9, 10, time.UTC)}
	copy(want.Values, []float64{math.Inf(1), math.Inf(-1), math.NaN(), math.Copysign(0, -1), 0.1, math.SmallestNonzeroFloat64})
	key := Key("sample", 1)
	check(t, s.Put(t.Context(), key, want))
	var got sample
	check(t, s.Get(t.Context(), key, &got))
	sameBits := func(a, b float64) bool {
		return math.Float64bits(a) == math.Float64bits(b) || math.IsNaN(a) && math.IsNaN(b)
	}
	if got.Name != want.Name || !got.When.Equal(want.When) || !slices.EqualFunc(got.Values, want.Values, sameBits) || !has(t, s, key) {
		t.Errorf("read %q %v %v", got.Name, got.When, got.Values[:6])
	}
}

func missing(t *testing.T, s *Store) {
	key := Key("sample", 2)
	if err := s.Get(t.Context(), key, new(int)); !errors.Is(err, ErrNotFound) || has(t, s, key) {
		t.Errorf("error %v", err)
	}
}

func damageIsSeen(t *testing.T, s *Store) {
	key := Key("sample", 3)
	sound, err := seal("value")
	check(t, err)
	for i := range sound {
		flipped := slices.Clone(sound)
		flipped[i] ^= 0x40
		for _, damaged := range [][]byte{sound[:i], flipped} {
			check(t, s.write(t.Context(), key, damaged))
			if err := s.Get(t.Context(), key, new(string)); !errors.Is(err, ErrDamaged) {
				t.Fatalf("damage at byte %d gives %v", i, err)
			}
		}
	}
	if has(t, s, key) {
		t.Error("a damaged blob counts as there")
	}
	check(t, s.Put(t.Context(), key, "value"))
	if !has(t, s, key) {
		t.Error("writing again does not mend it")
	}
}

func newerIsRefused(t *testing.T, s *Store) {
	check(t, s.write(t.Context(), "sample/new", frame(version+1, []byte{1})))
	_, errHas := s.Has(t.Context(), "sample/new")
	for _, err := range []error{errHas, s.Get(t.Context(), "sample/new", new(int))} {
		if !errors.Is(err, ErrTooNew) || !strings.Contains(err.Error(), "upgrade") {
			t.Errorf("error %v", err)
		}
	}
}

func writesAreAtomic(t *testing.T, s *Store) {
	key := Key("sample", 4)
	check(t, s.Put(t.Context(), key, []byte{}))
	var writers sync.WaitGroup
	for w := range 4 {
		writers.Go(func() {
			for range 5 {
				if err := errors.Join(s.Put(t.Context(), key, make([]byte, (w+1)<<16)), s.Get(t.Context(), key, new([]byte))); err != nil {
					t.Error(err)
				}
			}
		})
	}
	writers.Wait()
}

func listAndDelete(t *testing.T, s *Store) {
	for _, key := range []string{"history/a/2", "history/a/1", "history/b/1", "history/a/3"} {
		check(t, s.Put(t.Context(), key, 0))
	}
	check(t, s.write(t.Context(), "history/a/4.17f3a.tmp", []byte("half")))
	check(t, errors.Join(s.Delete(t.Context(), "history/a/3"), s.Delete(t.Context(), "history/a/3")))
	for prefix, want := range map[string][]string{"history/a/": {"history/a/1", "history/a/2"}, "absent/": nil} {
		got, err := s.List(t.Context(), prefix)
		check(t, err)
		if !slices.Equal(got, want) {
			t.Errorf("under %s: %v", prefix, got)
		}
	}
}

func cleanKeepsWhatIsUsed(t *testing.T, s *Store) {
	ctx := t.Context()
	old, kept := s.Scope("old run/../x"), s.Scope("kept")
	own, read, found, orphan := Key("a", 1), Key("a", 2), Key("b", 3), Key("b", 4)
	for _, key := range []string{own, read, found, HistoryPrefix + "night"} {
		check(t, old.Put(ctx, key, key))
	}
	check(t, errors.Join(s.Put(ctx, orphan, 0), s.Put(ctx, "photos/holiday.jpg", 0), kept.Get(ctx, read, new(string))))
	has(t, kept, found)

	usage, err := s.Usage(ctx)
	check(t, err)
	if usage.Blobs != 5 || usage.Kinds["a"].Blobs != 2 || len(usage.Runs) != 2 {
		t.Fatalf("usage %+v", usage)
	}
	later := time.Now().Add(2 * grace)
	sweep := usage.Sweep(Retention{Running: map[string]time.Time{"kept": later}}, later)
	if !slices.Equal(sweep.Runs, []string{"old run/../x"}) || sweep.Blobs != 2 {
		t.Errorf("sweep %+v", sweep)
	}
	check(t, s.Clean(ctx, sweep))
	for key, want := range map[string]bool{own: false, orphan: false, read: true, found: true, HistoryPrefix + "night": true, "photos/holiday.jpg": true} {
		if has(t, s, key) != want {
			t.Errorf("%s is there: %v", key, !want)
		}
	}
	after, err := s.Usage(ctx)
	check(t, err)
	if len(after.Runs) != 1 || after.Bytes != usage.Bytes-sweep.Bytes {
		t.Errorf("usage after %+v", after)
	}
}

func cancellation(t *testing.T, s *Store) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := s.Put(ctx, "sample/x", 0); !errors.Is(err, context.Canceled) || has(t, s, "sample/x") {
		t.Errorf("error %v", err)
	}
}

func TestRetention(t *testing.T) {
	dir, now := t.TempDir(), time.Now()
	s := open(t, dir)
	for run, age := range map[string]time.Duration{"today": 2 * time.Hour, "week": 7 * 24 * time.Hour, "month": 30 * 24 * time.Hour} {
		key := Key("a", run)
		check(t, s.Scope(run).Put(t.Context(), key, 0))
		for _, file := range []string{key, notesPrefix + run + "/" + key} {
			check(t, os.Chtimes(filepath.Join(dir, file), now, now.Add(-age)))
		}
	}
	check(t, s.Put(t.Context(), Key("a", "input of a run about to start"), 0))
	usage, err := s.Usage(t.Context())
	check(t, err)
	for name, c := range map[string]struct {
		keep  Retention
		runs  []string
		blobs int
	}{
		"nothing":                           {Retention{}, []string{"today", "week", "month"}, 3},
		"latest two":                        {Retention{Latest: 2}, []string{"month"}, 1},
		"a day":                             {Retention{Within: 24 * time.Hour}, []string{"week", "month"}, 2},
		"either":                            {Retention{Latest: 1, Within: 8 * 24 * time.Hour}, []string{"month"}, 1},
		"written since a running run began": {Retention{Running: map[string]time.Time{"month": now.Add(-3 * time.Hour)}}, []string{"today", "week"}, 1},
	} {
		if sweep := usage.Sweep(c.keep, now); !slices.Equal(sweep.Runs, c.runs) || sweep.Blobs != c.blobs {
			t.Errorf("keeping %s removes %v and %d blobs", name, sweep.Runs, sweep.Blobs)
		}
	}
}

func TestFailingRequestsAreRetried(t *testing.T) {
	b := bucket(t)
	b.Fail(0.2)
	s := open(t, b.URL).Scope("run")
	for i := range 25 {
		var got int
		check(t, errors.Join(s.Put(t.Context(), Key("a", i), i), s.Get(t.Context(), Key("a", i), &got)))
		if got != i {
			t.Errorf("read %d, want %d", got, i)
		}
	}
	if b.Failed() < 5 {
		t.Errorf("only %d requests failed", b.Failed())
	}

	// An outage must not pass for a missing blob, which would be computed again.
	b.Fail(1)
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	if found, err := s.Has(ctx, Key("a", 0)); found || err == nil {
		t.Errorf("in an outage Has gives %v, %v", found, err)
	}
}

func TestBadAddressesAreExplainedWithoutSecrets(t *testing.T) {
	b := bucket(t)
	file := filepath.Join(t.TempDir(), "file")
	check(t, os.WriteFile(file, nil, 0o600))
	for address, want := range map[string]string{
		file:                           "not a directory",
		"ftp://me:hunter2@localhost/x": `scheme "ftp"`,
		strings.Replace(b.URL, "s3://", "s3://me:hunter2@", 1):     "AWS_ACCESS_KEY_ID",
		strings.Replace(b.URL, "s3://", "s3://me:hunter2/x@", 1):   "malformed",
		strings.Replace(b.URL, "http://", "http://me:hunter2@", 1): "AWS_ACCESS_KEY_ID",
		b.URL + "&secret=hunter2%2B":                               `"secret"`,
		strings.Replace(b.URL, s3test.Name, "absent", 1):           "does not exist",
	} {
		_, err := Open(t.Context(), address)
		if !fault.IsInput(err) || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "hunter2") {
			t.Errorf("%s: %v", address, err)
		}
	}
}

func TestKeys(t *testing.T) {
	distinct := []string{Key("a"), Key("b"), Key("a", 1), Key("a", 1.0), Key("a", "1"), Key("a", "x", "yz"), Key("a", "xy", "z"), Key("a", []int{1}, 2), Key("a", []int{1, 2})}
	if len(slices.Compact(slices.Sorted(slices.Values(distinct)))) != len(distinct) {
		t.Errorf("keys collide: %v", distinct)
	}
	if Key("a", []int(nil), map[string]int{"x": 1, "y": 2}) != Key("a", []int{}, map[string]int{"y": 2, "x": 1}) {
		t.Error("equal parts give different keys")
	}
}

// The fixture was written by the first version, and every later one must open it.
func TestFirstFormatStillOpens(t *testing.T) {
	s := open(t, "testdata/v1")
	want := sample{"first", []float64{1.5, math.Inf(1), 0.1}, time.Date(2024, 5, 6, 7, 8, 9, 0, time.UTC)}
	var got sample
	check(t, s.Get(t.Context(), Key("sample", "fixture", 7), &got))
	usage, err := s.Usage(t.Context())
	check(t, err)
	if !reflect.DeepEqual(got, want) || len(usage.Runs) != 1 || usage.Runs[0].Blobs != 1 {
		t.Errorf("read %+v, used by %+v", got, usage.Runs)
	}
}
