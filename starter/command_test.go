package starter

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"strings"
	"sync"
	"testing"
	"time"
)

// reply is all that a command gave back.
type reply struct {
	status         int
	stdout, stderr string
}

// lockedBuffer takes writes from a command and from its embedded worker.
type lockedBuffer struct {
	sync.Mutex
	text bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.Lock()
	defer b.Unlock()
	return b.text.Write(p)
}

func (b *lockedBuffer) String() string {
	b.Lock()
	defer b.Unlock()
	return b.text.String()
}

func invoke(t *testing.T, args ...string) reply {
	t.Helper()
	var stdout, stderr lockedBuffer
	status := execute(t.Context(), args, &stdout, &stderr)
	return reply{status, stdout.String(), stderr.String()}
}

// ask runs a command that must succeed, and decodes its JSON.
func ask[T any](t *testing.T, args ...string) T {
	t.Helper()
	r := invoke(t, append(args[:len(args):len(args)], "--json")...)
	var answer T
	if err := json.Unmarshal([]byte(r.stdout), &answer); err != nil || r.status != exitAnswered {
		t.Fatalf("%v: status %d, %v\n%s%s", args, r.status, err, r.stdout, r.stderr)
	}
	return answer
}

// refuse runs a command that must be turned down as bad input, with want in the message.
func refuse(t *testing.T, want string, args ...string) {
	t.Helper()
	if r := invoke(t, args...); r.status != exitBadInput || r.stdout != "" || !strings.Contains(r.stderr, want) {
		t.Errorf("%v: status %d, want %d with %q\n%s%s", args, r.status, exitBadInput, want, r.stdout, r.stderr)
	}
}

func writeFile(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func wantNear[N ~float64](t *testing.T, what string, got N, want float64) {
	t.Helper()
	if !(math.Abs(float64(got)-want) <= 1e-4*max(1, math.Abs(want))) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is not in:\n%s", part, text)
		}
	}
}

func until(t *testing.T, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !done(); time.Sleep(20 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting for %s", what)
		}
	}
}
