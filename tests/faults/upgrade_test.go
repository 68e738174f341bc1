//go:build faults

package faults

import (
	"math"
	"os"
	"regexp"
	"syscall"
	"testing"
)

// answer is the head of a result.
type answer struct {
	ID, Status string
	Objective  float64
	Bound      *float64
	Decision   map[string]float64
}

// isTrue holds an answer to `evaluate`, on the decision that was written to dir.
func (s *site) isTrue(a answer, dir string, question ...string) {
	s.t.Helper()
	const tolerance = 1e-6
	var truth answer
	s.start(append([]string{"evaluate", "--decision", dir}, question...)...).exits(0).answer(&truth)
	if a.Status != "feasible" || math.Abs(a.Objective-truth.Objective) > tolerance*math.Abs(truth.Objective) {
		s.t.Errorf("the answer is %+v, and its decision's objective is %v", a, truth.Objective)
	}
}

// released is the first release's program.
var released = os.Getenv("NEUR2SP_RELEASED_BIN")

// newReleasedHome is a home whose commands are the first release's, until its program is changed.
func newReleasedHome(t *testing.T) *site {
	s := newHome(t)
	s.program = released
	if s.program == "" {
		t.Skip("NEUR2SP_RELEASED_BIN does not name the first release's program")
	}
	return s
}

var question = []string{"cflp_10_10", "--scenarios", "20"}

func TestTheReleasesResultAndModelStillServe(t *testing.T) {
	t.Parallel()
	s := newReleasedHome(t)
	var then, now answer
	var decided, decidedNow struct{ Predicted float64 }
	s.run("--out", "then").exits(0).answer(&then)
	s.start("solve", "then/nn-p.model").exits(0).answer(&decided)

	s.program = binary
	s.start("result", then.ID, "--out", "now").exits(0).answer(&now)
	if now.Objective != then.Objective || now.Bound != nil {
		t.Errorf("the result was %+v, and reads as %+v", then, now)
	}
	s.isTrue(now, "now", question...)
	s.start("report", then.ID).exits(0)
	var status struct{ Progress struct{ Best float64 } }
	s.start("status", then.ID).exits(0).answer(&status)
	if status.Progress.Best != then.Objective {
		t.Errorf("its status gives the objective %v, not %v", status.Progress.Best, then.Objective)
	}
	// A later search may do better in the same network, and a later guard may predict less boldly.
	const drift = 0.05
	s.start("solve", "now/nn-p.model").exits(0).answer(&decidedNow)
	if math.Abs(decidedNow.Predicted-decided.Predicted) > drift*decided.Predicted {
		t.Errorf("the model predicted %v, and now %v", decided.Predicted, decidedNow.Predicted)
	}
}

func TestARunThatTheReleaseLeftUnfinishedGoesOn(t *testing.T) {
	t.Parallel()
	for name, stop := range map[string]func(*site, *process){
		"interrupted while labelling": func(s *site, run *process) {
			s.awaitSomeShards(run)
			run.signal(syscall.SIGINT)
			run.exits(1)
		},
		"killed while labelling": func(s *site, run *process) {
			s.awaitSomeShards(run)
			run.kill()
		},
		"killed while training": func(s *site, run *process) {
			until(s.t, "a training", func() bool {
				log, _ := os.ReadFile(s.dir + "/worker.log")
				return trainingStarted.Match(log)
			})
			run.kill()
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newReleasedHome(t)
			stop(s, s.run())

			s.program = binary
			var list struct{ Runs []answer }
			until(t, "the run to be listed", func() bool {
				s.start("list").exits(0).answer(&list)
				return len(list.Runs) == 1
			})
			if left := list.Runs[0]; left.Status == "running" {
				// The release's own execution is finished by the new worker, whatever ID its command now has.
				worker := s.start("worker")
				until(t, "the run to end", func() bool {
					s.start("status", left.ID).exits(0).answer(&left)
					return left.Status != "running"
				})
				s.start("result", left.ID, "--out", "left").exits(0).answer(&left)
				s.isTrue(left, "left", question...)
				worker.kill()
			}
			var repeated answer
			s.run("--out", "repeated").exits(0).answer(&repeated)
			s.isTrue(repeated, "repeated", question...)
		})
	}
}

var trainingStarted = regexp.MustCompile(`activity started.* activity=Train `)
