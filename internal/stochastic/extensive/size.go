package extensive

import (
	"context"
	"os"
	"strconv"
	"strings"
	"sync"

	"golang.org/x/sync/semaphore"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/problems"
)

// The memory allowed for a solve. Building and presolving take a third to a half
// of it, and the rest is for the copies that the LP, cuts and heuristics make.
const (
	bytesPerNonzero = 400
	bytesPerVector  = 1200 // a row or a column

	// A product becomes a column, a term, and four rows of three terms.
	nonzerosPerProduct, vectorsPerProduct = 13, 5
)

func size(s problems.Stage) (nonzeros, vectors int) {
	products := len(s.Products)
	for _, r := range s.Constraints {
		nonzeros += len(r.Terms)
		products += len(r.Products)
	}
	return nonzeros + nonzerosPerProduct*products, len(s.Variables) + len(s.Constraints) + vectorsPerProduct*products
}

// Nonzeros is the number of matrix entries in p's extensive form over that many
// scenarios. A product counts for as many as its relaxation may need.
func Nonzeros(p *problems.Problem, scenarios int) int {
	first, _ := size(p.First)
	second, _ := size(p.Second)
	return first + scenarios*second
}

// Size is that of p's extensive form over that many scenarios, as for [Nonzeros].
func Size(p *problems.Problem, scenarios int) work.Size {
	return work.Size{
		Rows:     len(p.First.Constraints) + scenarios*len(p.Second.Constraints),
		Columns:  len(p.First.Variables) + scenarios*len(p.Second.Variables),
		Nonzeros: Nonzeros(p, scenarios),
	}
}

// HugeWork is the least that the LP of a single huge second stage takes.
const HugeWork = 5 * work.Second

// Huge is the work of one scenario's LP, by its size, if that is so much that a pilot would take minutes, or else 0.
func Huge(p *problems.Problem) float64 {
	cold := Size(p, 1).Cold()
	if cold < HugeWork {
		return 0
	}
	return cold
}

// unclaimed is the memory that the forms being solved in this process have left.
var unclaimed = sync.OnceValue(func() *semaphore.Weighted { return semaphore.NewWeighted(int64(memory())) })

// claim waits until the form fits beside the others, and refuses one that the
// machine cannot hold. Where the machine's memory is unknown, all forms fit.
func (f *form) claim(ctx context.Context) (release func(), err error) {
	bytes := memory()
	const gigabyte = 1e9
	nonzeros, vectors := size(f.p.Second)
	if !f.Risk.Neutral() {
		nonzeros, vectors = nonzeros+len(f.p.Second.Variables)+2, vectors+2
	}
	each := float64(bytesPerNonzero*nonzeros + bytesPerVector*vectors)
	need := each * float64(len(f.scenarios))
	if bytes == 0 {
		return func() {}, nil
	}
	if need <= float64(bytes) {
		return func() { unclaimed().Release(int64(need)) }, unclaimed().Acquire(ctx, int64(need))
	}
	return nil, fault.Inputf("the extensive form of %s over %d scenarios has %d nonzeros "+
		"and needs about %.1f GB, but this machine has %.1f GB: "+
		"use at most %d scenarios, or decide with a surrogate, whose size does not grow with them",
		f.p.Name, len(f.scenarios), Nonzeros(f.p, len(f.scenarios)),
		need/gigabyte, float64(bytes)/gigabyte, int(float64(bytes)/each))
}

// memory is the machine's, or its container's limit if that is lower.
func memory() uint64 {
	bytes := physicalMemory()
	for _, path := range []string{"/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"} {
		if text, err := os.ReadFile(path); err == nil {
			if limit, err := strconv.ParseUint(strings.TrimSpace(string(text)), 10, 64); err == nil {
				bytes = min(bytes, limit)
			}
		}
	}
	return bytes
}
