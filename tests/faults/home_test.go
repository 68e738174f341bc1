//go:build faults

package faults

import (
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/neur2sp/neur2sp/internal/testenv/s3test"
)

// shards returns the files of the finished shards in a home's store.
func (s *site) shards() map[string]os.FileInfo {
	paths, err := filepath.Glob(filepath.Join(s.store, "labels", strings.Repeat("?", 32)))
	check(s.t, err)
	files := map[string]os.FileInfo{}
	for _, path := range paths {
		files[path], err = os.Stat(path)
		check(s.t, err)
	}
	return files
}

func (s *site) awaitSomeShards(run *process) {
	until(s.t, "some shards", func() bool { return len(s.shards()) >= 8 || !run.running() })
}

// resumes gives the command again, which must finish and write no shard a second time.
func (s *site) resumes() *process {
	s.t.Helper()
	before := s.shards()
	run := s.run()
	s.endsAsUndisturbed(run)
	after := s.shards()
	if len(before) == 0 || len(before) == len(after) {
		s.t.Errorf("the first command did %d of %d shards, and so was not stopped in the middle", len(before), len(after))
	}
	for path, file := range before {
		if !os.SameFile(file, after[path]) || !file.ModTime().Equal(after[path].ModTime()) {
			s.t.Errorf("%s was done again", path)
		}
	}
	return run
}

func TestCtrlCThenTheSameCommand(t *testing.T) {
	t.Parallel()
	s := newHome(t)
	run := s.run()
	s.awaitSomeShards(run)
	run.signal(syscall.SIGINT)
	run.exits(1).says("same command again")
	s.resumes()
}

func TestTheRunIsKilled(t *testing.T) {
	t.Parallel()
	s := newHome(t)
	run := s.run()
	s.awaitSomeShards(run)
	run.kill()

	// Looking at the run computes nothing.
	before := len(s.shards())
	var list struct{ Runs []struct{ ID string } }
	until(t, "the run to be listed", func() bool { s.start("list", "--running").exits(0).answer(&list); return len(list.Runs) == 1 })
	s.start("status", list.Runs[0].ID).exits(0).says("nothing is working on this run")
	if after := len(s.shards()); after != before {
		t.Errorf("list and status labelled %d shards", after-before)
	}
	s.resumes().says(list.Runs[0].ID, "left unfinished")
}

func TestTwoRunsAtOnce(t *testing.T) {
	t.Parallel()
	s := newHome(t)
	first, same, other := s.run(), s.run(), s.run("--test-set", "1")
	other.exits(0)
	s.endsAsUndisturbed(first)
	s.endsAsUndisturbed(same)
}

func TestTheRunThatServesIsKilledBesideAnother(t *testing.T) {
	t.Parallel()
	s := newHome(t)
	runs := []*process{s.run(), s.run()}
	until(t, "both to attach", func() bool { return runs[0].logged("Run run-") > 0 && runs[1].logged("Run run-") > 0 })
	s.awaitSomeShards(runs[0])
	text, err := os.ReadFile(filepath.Join(s.dir, "temporal", "owner.v1.json"))
	check(t, err)
	var owner struct{ PID int }
	check(t, json.Unmarshal(text, &owner))
	if runs[0].cmd.Process.Pid != owner.PID {
		runs[0], runs[1] = runs[1], runs[0]
	}
	runs[0].signal(syscall.SIGKILL)
	s.endsAsUndisturbed(runs[1])
}

func TestCtrlCInOneOfTwoIdenticalRunsLeavesTheOther(t *testing.T) {
	t.Parallel()
	for name, stopped := range map[string]int{"the one that serves": 0, "the one that joined": 1} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := newHome(t)
			// The bucket holds the run until the signal has had its effect.
			bucket := s3test.Start(t)
			bucket.Hold("labels/", 8)
			s.store, s.env = bucket.URL, append(s.env, "NEUR2SP_STORE="+bucket.URL)
			runs := make([]*process, 2)
			for i := range runs {
				runs[i] = s.run()
				until(t, "the command to attach", func() bool { return runs[i].logged("Run run-") > 0 })
			}
			runs[stopped].signal(syscall.SIGINT)
			runs[stopped].exits(1).says("the run goes on")
			bucket.Release()
			s.endsAsUndisturbed(runs[1-stopped])
		})
	}
}
