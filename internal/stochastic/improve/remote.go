package improve

import (
	"context"
	"errors"
	"fmt"
	"hash/fnv"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/problems"
)

// remoteBatch is the least work of a batch that is worth sharing among workers.
const remoteBatch = 3 * work.Second

var errRemote = errors.New("the second stages are to be solved elsewhere")

// WorthSharing reports whether a search may meet batches that are worth sharing among workers.
// With cheap solves its journal would be long, and a pass short beside the cost of sharing it.
func WorthSharing(workPerSolve float64, scenarios int) bool {
	return workPerSolve > expensiveSolve && workPerSolve*float64(scenarios) >= remoteBatch
}

// Journal holds the outcomes of each batch of solves that a search has asked for, in order. A search is
// deterministic, so with its journal it comes back to where it stopped without solving them again.
type Journal struct {
	Entries []Entry `json:"entries"`
}

// Entry is the outcomes of the batch that has the digest.
type Entry struct {
	Digest   uint64             `json:"digest"`
	Outcomes []recourse.Outcome `json:"outcomes"`
}

// Add records the outcomes of the next batch.
func (j *Journal) Add(b *Batch, outcomes []recourse.Outcome) {
	j.Entries = append(j.Entries, Entry{b.digest(), outcomes})
}

// Batch is second stages to solve. It is plain data.
type Batch struct {
	Decisions [][]float64 `json:"decisions"`
	// Pairs has the index of a decision and of a scenario for each solve.
	Pairs    [][2]int         `json:"pairs"`
	Relaxed  bool             `json:"relaxed,omitempty"`
	Accuracy recourse.Options `json:"accuracy"`
	// Work is about what one solve takes.
	Work float64 `json:"work"`
}

func (b *Batch) add(x []float64, scenario int) {
	if len(b.Decisions) == 0 || !slices.Equal(b.Decisions[len(b.Decisions)-1], x) {
		b.Decisions = append(b.Decisions, x)
	}
	b.Pairs = append(b.Pairs, [2]int{len(b.Decisions) - 1, scenario})
}

func (b *Batch) digest() uint64 {
	h := fnv.New64a()
	_, _ = fmt.Fprint(h, b.Decisions, b.Pairs, b.Relaxed, b.Accuracy.Gap, b.Accuracy.KeepY) // a hash takes all
	return h.Sum64()
}

func (b *Batch) jobs(set *problems.Scenarios, pairs [][2]int) []evaluate.Job {
	jobs := make([]evaluate.Job, len(pairs))
	for i, pair := range pairs {
		jobs[i] = evaluate.Job{X: b.Decisions[pair[0]], Scenario: set.Values[pair[1]]}
	}
	return jobs
}

// Solve does a run of the batch's solves, on one core.
func (b *Batch) Solve(
	ctx context.Context, p *problems.Problem, set *problems.Scenarios, from, to int,
) ([]recourse.Outcome, error) {
	if b.Relaxed {
		p = relaxation(p)
	}
	return evaluate.Jobs(ctx, p, b.jobs(set, b.Pairs[from:to]), b.Accuracy)
}

// outcomes reads a batch's from the journal, solves it, or else ends the search for it to be solved elsewhere.
func (s *search) outcomes(ctx context.Context, b *Batch) ([]recourse.Outcome, error) {
	lanes := s.lanes
	if b.Relaxed {
		lanes = s.relaxedLanes
	}
	s.batches++
	if s.Journal != nil && s.batches <= len(s.Journal.Entries) {
		entry := s.Journal.Entries[s.batches-1]
		if entry.Digest == b.digest() {
			return entry.Outcomes, nil
		}
		// Another processor's rounding has led the search elsewhere, and could do so at every step.
		s.Journal = nil
	}
	if s.Journal != nil && b.Work*float64(len(b.Pairs)) >= s.remoteWork {
		s.needs = b
		return nil, errRemote
	}
	outcomes, err := lanes.Solve(ctx, b.jobs(s.set, b.Pairs), b.Accuracy)
	if err == nil && s.Journal != nil {
		s.Journal.Add(b, outcomes)
	}
	return outcomes, err
}
