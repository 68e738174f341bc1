// Package label decides which second stages to solve for training, solves them
// shard by shard, and turns the answers into training data and into a verdict on
// each network.
//
// A study is a sequence of batches. Each is a [Plan], made from the batches before
// it, and that plan's labels. Every function is pure, so any worker may run it and
// a retry gives the same bits. All costs are those of the minimised problem.
package label

import (
	"context"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/problems"
)

// Study is what has been learnt about a problem so far.
type Study struct {
	// Problem is minimised, and its distribution is the one to train on.
	Problem *problems.Problem
	Recipe  experiment.Recipe
	Seed    uint64
	Batches []Batch
}

// Batch is a plan with its labels, a slice for each group.
type Batch struct {
	Plan *Plan
	Shard
}

// purpose separates the random streams that derive from one seed.
type purpose uint64

const (
	forRegion purpose = iota + 1
	forDecisions
	forLabels
	forJudging
	forProposals
	forSplit
	forSearch
	forTrials
	forResidual
	forAssessing
)

// stream numbers a random stream. The fields leave room for any valid recipe.
func stream(use purpose, batch, index int) uint64 {
	return uint64(use)<<56 | uint64(batch)<<40 | uint64(index)
}

func random(seed, stream uint64) *rand.Rand {
	// ChaCha8 keeps neighbouring seeds and streams independent, which PCG does not promise.
	var key [32]byte
	binary.LittleEndian.PutUint64(key[:], seed)
	binary.LittleEndian.PutUint64(key[8:], stream)
	return rand.New(rand.NewChaCha8(key))
}

func (s *Study) random(use purpose, index int) *rand.Rand {
	return random(s.Seed, stream(use, len(s.Batches), index))
}

// Region is the last plan's region, less what its labels showed to be infeasible.
// It is never empty: guessed bounds give way to the new cuts, and cuts that no
// decision can meet, which an extreme training scenario can give, are left out.
func (s *Study) Region(ctx context.Context) (region.Region, error) {
	last := s.Batches[len(s.Batches)-1]
	if len(last.Cuts) == 0 {
		return last.Plan.Region, nil
	}
	cut := last.Plan.Region.WithCuts(last.Cuts...)
	x, err := cut.Nearest(ctx, s.Problem, cut.Lower)
	if x != nil || err != nil {
		return cut, err
	}
	beyond := region.Region{Cuts: cut.Cuts}.Model(s.Problem)
	for j := range beyond.Columns {
		beyond.Columns[j].Cost = 0
	}
	found, err := highs.Solve(ctx, beyond, mip.Options{Nodes: feasibilityNodes})
	if err != nil || found.Z == nil {
		return last.Plan.Region, err
	}
	cut, _ = cut.Widen(s.Problem, found.Z)
	return cut, nil
}

// feasibilityNodes bounds the search for one decision that meets the cuts.
const feasibilityNodes = 1000

// Solves counts the second stages solved so far.
func (s *Study) Solves() int {
	solves := 0
	for _, b := range s.Batches {
		solves += b.Plan.Solves()
	}
	return solves
}

// work is the solver's effort so far, in the unit of package work.
func (s *Study) work() float64 {
	total := 0.0
	for _, b := range s.Batches {
		total += float64(b.Work)
	}
	return total
}

// workPerSolve is the mean effort in the latest batch that solved anything.
func (s *Study) workPerSolve() float64 {
	for _, b := range slices.Backward(s.Batches) {
		n := b.Plan.Solves()
		if n > 0 {
			return max(1, float64(b.Work)/float64(n))
		}
	}
	return 1
}

// identity is a map key that is equal for equal vectors.
func identity(x []float64) string {
	key := make([]byte, 0, 8*len(x))
	for _, v := range x {
		key = binary.LittleEndian.AppendUint64(key, math.Float64bits(v+0))
	}
	return string(key)
}
