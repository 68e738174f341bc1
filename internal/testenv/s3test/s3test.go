// Package s3test gives a test an S3 bucket, served over HTTP on loopback.
package s3test

import (
	"bytes"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/johannesboyne/gofakes3"
	"github.com/johannesboyne/gofakes3/backend/s3mem"
)

// Name is the bucket's name.
const Name = "artefacts"

// Bucket is an empty bucket in memory.
type Bucket struct {
	// URL is its address for store.Open.
	URL string
	// Backend reaches its objects directly.
	Backend *s3mem.Backend

	mu     sync.Mutex
	rng    *rand.Rand
	share  float64
	failed int
	hold   *hold
	answer func(http.ResponseWriter, *http.Request) bool
}

type hold struct {
	prefix   string
	pass     int
	waiting  int
	released chan struct{}
}

// Environment holds made-up credentials, and keeps the AWS client from looking
// for any others.
func Environment() map[string]string {
	return map[string]string{
		"AWS_ACCESS_KEY_ID": "test-id", "AWS_SECRET_ACCESS_KEY": "test-secret-key", "AWS_SESSION_TOKEN": "", "AWS_PROFILE": "",
		"AWS_CONFIG_FILE": os.DevNull, "AWS_SHARED_CREDENTIALS_FILE": os.DevNull, "AWS_EC2_METADATA_DISABLED": "true",
	}
}

// Start serves a bucket until the test ends. Its clients need Environment.
func Start(t testing.TB) *Bucket {
	t.Helper()
	b := &Bucket{Backend: s3mem.New(), rng: rand.New(rand.NewPCG(1, 1))}
	if err := b.Backend.CreateBucket(Name); err != nil {
		t.Fatal(err)
	}
	s3 := gofakes3.New(b.Backend).Server()
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		// Failures come first, so that a hold counts only writes that succeed.
		if b.fails() {
			http.Error(w, "planted failure", http.StatusServiceUnavailable)
			return
		}
		if b.intercepted(w, r) || !b.admits(r) {
			return
		}
		s3.ServeHTTP(w, r)
	}))
	t.Cleanup(func() { b.Release(); server.Close() })
	b.URL = "s3://" + Name + "?region=us-east-1&use_path_style=true&request_checksum_calculation=when_required&response_checksum_validation=when_required&endpoint=" + server.URL
	return b
}

// Keys lists the objects under prefix.
func (b *Bucket) Keys(t testing.TB, prefix string) []string {
	t.Helper()
	objects, err := b.Backend.ListBucket(Name, &gofakes3.Prefix{HasPrefix: true, Prefix: prefix}, gofakes3.ListBucketPage{})
	if err != nil {
		t.Fatal(err)
	}
	var keys []string
	for _, o := range objects.Contents {
		keys = append(keys, o.Key)
	}
	return keys
}

// Intercept gives answer each request from now on, one at a time. Those that it
// reports having answered do not reach the bucket.
func (b *Bucket) Intercept(answer func(http.ResponseWriter, *http.Request) bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.answer = answer
}

func (b *Bucket) intercepted(w http.ResponseWriter, r *http.Request) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.answer != nil && b.answer(w, r)
}

// Fail makes that share of the requests fail from now on.
func (b *Bucket) Fail(share float64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.share = share
}

// Failed counts the requests that were made to fail.
func (b *Bucket) Failed() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.failed
}

func (b *Bucket) fails() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	fails := b.rng.Float64() < b.share
	if fails {
		b.failed++
	}
	return fails
}

// Hold lets pass writes under prefix through, and makes the later ones wait for
// Release. That pins their writers in the middle of their work.
func (b *Bucket) Hold(prefix string, pass int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.hold = &hold{prefix: "/" + Name + "/" + prefix, pass: pass, released: make(chan struct{})}
}

// Held counts the writes that are waiting.
func (b *Bucket) Held() int {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.hold == nil {
		return 0
	}
	return b.hold.waiting
}

// Release ends the hold.
func (b *Bucket) Release() {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.hold != nil {
		close(b.hold.released)
		b.hold = nil
	}
}

// admits waits out a hold. It drops the write of a client that dies meanwhile.
func (b *Bucket) admits(r *http.Request) bool {
	b.mu.Lock()
	h := b.hold
	held := h != nil && r.Method == http.MethodPut && strings.HasPrefix(r.URL.Path, h.prefix)
	if held && h.pass > 0 {
		h.pass, held = h.pass-1, false
	} else if held {
		h.waiting++
	}
	b.mu.Unlock()
	if !held {
		return true
	}
	// The server notices a closed connection only once the body has been read.
	body, err := io.ReadAll(r.Body)
	r.Body = io.NopCloser(bytes.NewReader(body))
	select {
	case <-h.released:
		return err == nil
	case <-r.Context().Done():
		b.mu.Lock()
		defer b.mu.Unlock()
		h.waiting--
		return false
	}
}
