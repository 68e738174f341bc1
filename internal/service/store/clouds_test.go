package store

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/Azure/azure-sdk-for-go/sdk/storage/azblob/container"
	"gocloud.dev/blob/azureblob"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/testenv/s3test"
)

// A made-up account. Its key is "test-key" in base 64.
const azureAccount, azureKey = "tests", "dGVzdC1rZXk="

// azureAt returns the query of a store on a local server, whose explicit key
// keeps the client from looking for any other credentials.
func azureAt(t *testing.T, host string) string {
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); strings.HasPrefix(name, "AZURE_") {
			t.Setenv(name, "")
		}
	}
	t.Setenv("AZURE_STORAGE_ACCOUNT", azureAccount)
	t.Setenv("AZURE_STORAGE_KEY", azureKey)
	return "?protocol=http&domain=" + host
}

// googleAt sends gs:// to a local server. The client then looks for no credentials.
func googleAt(t *testing.T, host string) { t.Setenv("STORAGE_EMULATOR_HOST", host) }

func TestOnlyA404MeansMissing(t *testing.T) {
	// The server gives the next `failures` requests the status, and is otherwise an empty bucket.
	var status, failures, requests atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		w.Header().Set("X-Amz-Request-Id", "A301B")
		switch query := r.URL.Query(); {
		case failures.Add(-1) >= 0:
			w.WriteHeader(int(status.Load()))
		case query.Has("list-type"):
			_, _ = fmt.Fprint(w, "<ListBucketResult/>")
		case query.Has("comp"):
			_, _ = fmt.Fprint(w, "<EnumerationResults><Blobs/></EnumerationResults>")
		case strings.HasSuffix(r.URL.Path, "/o"):
			_, _ = fmt.Fprint(w, "{}")
		default:
			w.WriteHeader(http.StatusNotFound)
		}
	}))
	defer server.Close()
	plant := func(code, count int32) {
		status.Store(code)
		failures.Store(count)
		requests.Store(0)
	}
	host := server.Listener.Addr().String()
	for name, value := range s3test.Environment() {
		t.Setenv(name, value)
	}
	googleAt(t, host)
	for cloud, address := range map[string]string{
		"s3":     "s3://team-301?region=us-east-1&use_path_style=true&endpoint=" + server.URL,
		"gs":     "gs://team-301",
		"azblob": "azblob://team-301" + azureAt(t, host),
	} {
		t.Run(cloud, func(t *testing.T) {
			ctx := t.Context()
			plant(http.StatusServiceUnavailable, 2)
			s := open(t, address)
			plant(http.StatusServiceUnavailable, 2)
			if err := s.Get(ctx, "a/b", new(int)); !errors.Is(err, ErrNotFound) || requests.Load() != 3 {
				t.Errorf("two 503s and a 404 give %v after %d requests", err, requests.Load())
			}
			plant(http.StatusForbidden, 2)
			if _, err := s.Has(ctx, "a/b"); err == nil || requests.Load() != 1 {
				t.Errorf("a 403 gives %v after %d requests", err, requests.Load())
			}
			if _, err := Open(ctx, address); err == nil || strings.Contains(err.Error(), "does not exist") {
				t.Errorf("a 403 on opening gives %v", err)
			}
			plant(http.StatusNotFound, 1)
			if _, err := Open(ctx, address); !fault.IsInput(err) || !strings.Contains(err.Error(), "does not exist") {
				t.Errorf("a 404 on opening gives %v", err)
			}
		})
	}
}

// unresolved fails each request as a failed look-up would, without making one.
type unresolved struct{}

func (unresolved) RoundTrip(r *http.Request) (*http.Response, error) {
	return nil, &net.DNSError{Err: "no such host", Name: r.URL.Host}
}

func TestAFailedLookUpIsAnOutageAndShowsNoToken(t *testing.T) {
	options := new(container.ClientOptions)
	options.Transport = &http.Client{Transport: unresolved{}}
	client, err := container.NewClientWithNoCredential("http://127.0.0.1/tests/team?sig=hunter2", options)
	check(t, err)
	s := &Store{where: location{url: &url.URL{Scheme: "azblob", Host: "team"}, shown: "azblob://team"}}
	s.bucket, err = azureblob.OpenBucket(t.Context(), client, nil)
	check(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
	defer cancel()
	_, err = s.ReadFile(ctx, "a/b")
	if err == nil || IsLost(err) || strings.Contains(err.Error(), "hunter2") {
		t.Errorf("got %v", err)
	}
}

func TestChecksumsAreSentUnlessOnlyWhenRequired(t *testing.T) {
	b := bucket(t)
	var sent atomic.Int32
	b.Intercept(func(_ http.ResponseWriter, r *http.Request) bool {
		for name := range r.Header {
			if r.Method != http.MethodGet && (strings.Contains(name, "Checksum") || name == "X-Amz-Trailer") {
				sent.Add(1)
			}
		}
		return false
	})
	// The larger value is uploaded in parts.
	for _, size := range []int{10, 17 << 20} {
		s := open(t, b.URL)
		var got []byte
		check(t, errors.Join(s.Put(t.Context(), "a/b", make([]byte, size)), s.Get(t.Context(), "a/b", &got)))
		if sent.Load() > 0 || len(got) != size {
			t.Errorf("%d bytes went with %d checksum headers, and %d came back", size, sent.Load(), len(got))
		}
	}
	usual := strings.Replace(b.URL, "&request_checksum_calculation=when_required", "", 1)
	check(t, open(t, usual).Put(t.Context(), "a/b", 0))
	if sent.Load() == 0 {
		t.Error("without the option there is no checksum either")
	}
}

func TestWorkersThatShareABlobWriteItsNoteOnce(t *testing.T) {
	b := bucket(t)
	// Like Google's, this bucket refuses a second write to a name.
	writes := map[string]int{}
	var refused atomic.Int32
	b.Intercept(func(w http.ResponseWriter, r *http.Request) bool {
		if r.Method != http.MethodPut {
			return false
		}
		writes[r.URL.Path]++
		if writes[r.URL.Path] == 1 {
			return false
		}
		refused.Add(1)
		w.WriteHeader(http.StatusTooManyRequests)
		return true
	})
	key := Key("plan", 1)
	readTogether := func(run string) {
		var workers sync.WaitGroup
		for range 8 {
			s := open(t, b.URL).Scope(run)
			workers.Go(func() {
				if err := s.Get(t.Context(), key, new(int)); err != nil {
					t.Error(err)
				}
			})
		}
		workers.Wait()
	}
	check(t, open(t, b.URL).Scope("maker").Put(t.Context(), key, 1))
	readTogether("maker")
	if n := refused.Load(); n > 0 {
		t.Errorf("a note that was there was written %d times more", n)
	}
	// With no note yet they race, and the losers must settle for the winner's.
	readTogether("reuser")
	if notes := b.Keys(t, notesPrefix); len(notes) != 2 {
		t.Errorf("the notes are %v", notes)
	}
}

func TestReadingRenewsAnOldNote(t *testing.T) {
	dir, key := t.TempDir(), Key("a", 1)
	check(t, open(t, dir).Scope("run").Put(t.Context(), key, 1))
	lastWeek := time.Now().Add(-7 * 24 * time.Hour)
	check(t, os.Chtimes(filepath.Join(dir, notesPrefix, "run", key), lastWeek, lastWeek))
	s := open(t, dir)
	check(t, s.Scope("run").Get(t.Context(), key, new(int)))
	usage, err := s.Usage(t.Context())
	check(t, err)
	if used := usage.Runs[0].LastUsed; time.Since(used) > time.Hour {
		t.Errorf("the run was last used at %v", used)
	}
}
