package opencl

import (
	"os"
	"os/signal"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"
)

// The suite in package train checks what the kernels compute.

func open(t *testing.T) *Engine {
	t.Helper()
	devices, err := Devices()
	if err != nil && os.Getenv("CI") == "" {
		t.Skipf("%v: install pocl-opencl-icd to run this", err)
	}
	if err != nil {
		t.Fatal(err)
	}
	e, err := devices[0].Open()
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(e.Close)
	return e
}

func TestMemoryMovesOnlyWhenAsked(t *testing.T) {
	e := open(t)
	s := e.Floats(6)
	copy(s, []float32{1, 2, 3, 4, 9, 9})
	e.Send(s[:3])
	e.Add(s[4:], s[:2], s[2:4])
	if err := e.Fetch(s[5:]); err != nil {
		t.Fatal(err)
	}
	if want := []float32{1, 2, 3, 4, 9, 2}; !slices.Equal(s, want) {
		t.Errorf("got %v, want %v", s, want)
	}
}

func TestTheFirstFailureIsKept(t *testing.T) {
	e := open(t)
	s := e.Floats(4)
	e.Add(s, s, make([]float32, 4))
	e.launch("absent", 1)
	if err := e.Fetch(s); err == nil || !strings.Contains(err.Error(), "not in the engine's memory") {
		t.Errorf("got %v, want the first failure", err)
	}
}

// Drivers built on LLVM install signal handlers of their own, and a worker must
// still be able to drain.
func TestSignalsStillReachGo(t *testing.T) {
	received := make(chan os.Signal, 1)
	signal.Notify(received, syscall.SIGINT, syscall.SIGTERM)
	defer signal.Stop(received)
	e := open(t)
	s := e.Floats(1)
	for _, sent := range []syscall.Signal{syscall.SIGTERM, syscall.SIGINT} {
		if e.Add(s, s, s); e.Fetch(s) != nil {
			t.Fatal(e.err)
		}
		if err := syscall.Kill(os.Getpid(), sent); err != nil {
			t.Fatal(err)
		}
		select {
		case <-received:
		case <-time.After(time.Minute):
			t.Fatalf("%v never arrived", sent)
		}
	}
}
