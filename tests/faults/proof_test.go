//go:build faults

package faults

import (
	"reflect"
	"testing"
)

// proven is all of a proof that a fault must not change.
type proven struct {
	Decision              map[string]float64
	Objective, Bound, Gap float64
}

func TestAWorkerIsKilledInTheMiddleOfAProof(t *testing.T) {
	t.Parallel()
	args := []string{
		"run", "cflp_10_10", "--scenarios", "120", "--models", "none", "--effort", "quick", "--gap", "0.01%",
	}
	var want, got proven
	newHome(t).start(args...).exits(0).answer(&want)

	s := newFleet(t)
	s.worker("label")
	victim := s.worker("solve")
	// The first step's checkpoint is stored, and the second step's is not.
	s.bucket.Hold("proof/", 1)
	run := s.start(args...)
	until(t, "a checkpoint to be held", func() bool { return s.bucket.Held() > 0 || !run.running() })
	victim.kill()
	s.bucket.Release()
	heir := s.worker("solve")
	s.worker("label")
	run.exits(0).answer(&got)
	heir.says(finished, `"activity":"ProveStep"`, retried)
	if !reflect.DeepEqual(got, want) || want.Gap > 1e-4 || want.Bound == 0 {
		t.Errorf("got\n%+v\nand undisturbed\n%+v", got, want)
	}
}
