package train

import (
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/neur2sp/neur2sp/internal/neural/kernel"
)

// totalsWidth is the length of kernel.Loss.Totals.
const totalsWidth = 2

// batch says what one step reads from the tables.
type batch struct {
	// samples and decisions have an entry for each sample. So does scenarios,
	// unless the network reads sets: then it lists the batch's distinct ones.
	samples, decisions, scenarios []int32
	// pool has a row of probabilities for each sample and a column for each of
	// scenarios. unpool is its transpose.
	pool, unpool kernel.Sparse
	totals       []float32
}

// plan is one pass over some samples, cut into batches. All of it is on the
// engine, so that a pass needs nothing more from the host.
type plan struct {
	*tables
	engine    engine
	readsSets bool
	samples   []int32
	size      int

	batches []batch
	ints    []int32
	floats  []float32
	totals  []float32
	// column[k] is one more than scenario k's column in the batch being built, or zero.
	column []int32
}

// newPlan returns a pass over the samples in their given order.
func newPlan(e engine, t *tables, samples []int32, size int, readsSets bool) *plan {
	count := (len(samples) + size - 1) / size
	p := &plan{
		tables: t, engine: e, readsSets: readsSets, samples: samples, size: size,
		batches: make([]batch, count), totals: e.Floats(totalsWidth * count),
	}
	members := 0
	if readsSets {
		for _, i := range samples {
			members += int(t.sets.Starts[i+1] - t.sets.Starts[i])
		}
		p.floats, p.column = e.Floats(2*members), make([]int32, t.scenarios.Rows)
	}
	p.ints = e.Ints(3*len(samples) + 4*members + 3*count)
	copy(p.ints, samples)
	p.build()
	return p
}

// shuffle puts the samples in an order that depends only on the seed and the epoch.
func (p *plan) shuffle(seed uint64, epoch int) {
	var source rand.PCG
	source.Seed(seed, uint64(epoch))
	order := p.ints[:len(p.samples)]
	for i, sample := range p.samples {
		j, _ := bits.Mul64(source.Uint64(), uint64(i+1))
		order[i] = order[j]
		order[j] = sample
	}
	p.build()
}

// build makes the batches for the order at the start of ints.
func (p *plan) build() {
	n := len(p.samples)
	order, ints, floats := p.ints[:n], p.ints[n:], p.floats
	for i := range p.batches {
		b := &p.batches[i]
		b.samples = order[i*p.size : min((i+1)*p.size, n)]
		b.totals = p.totals[totalsWidth*i:][:totalsWidth]
		b.decisions = lookUp(take(&ints, len(b.samples)), p.decisionOf, b.samples)
		if p.readsSets {
			p.buildPool(b, &ints, &floats)
			b.unpool = transpose(b.pool, len(b.scenarios), &ints, &floats)
		} else {
			b.scenarios = lookUp(take(&ints, len(b.samples)), p.sets.Index, b.samples)
		}
	}
	p.engine.SendInts(p.ints[:len(p.ints)-len(ints)])
	p.engine.Send(p.floats)
}

func (p *plan) buildPool(b *batch, ints *[]int32, floats *[]float32) {
	starts := take(ints, len(b.samples)+1)
	starts[0] = 0
	for r, i := range b.samples {
		starts[r+1] = starts[r] + p.sets.Starts[i+1] - p.sets.Starts[i]
	}
	members := int(starts[len(b.samples)])
	index, weights := take(ints, members), take(floats, members)
	for r, i := range b.samples {
		from, to := p.sets.Starts[i], p.sets.Starts[i+1]
		copy(index[starts[r]:], p.sets.Index[from:to])
		copy(weights[starts[r]:], p.sets.Weights[from:to])
	}
	distinct, column, count := *ints, p.column, int32(0)
	for j, k := range index {
		if column[k] == 0 {
			distinct[count] = k
			count++
			column[k] = count
		}
		index[j] = column[k] - 1
	}
	b.pool = kernel.Sparse{Starts: starts, Index: index, Weights: weights}
	b.scenarios = take(ints, int(count))
	for _, k := range b.scenarios {
		column[k] = 0
	}
}

// transpose is a counting sort of s by column.
func transpose(s kernel.Sparse, columns int, ints *[]int32, floats *[]float32) kernel.Sparse {
	next := take(ints, columns+2)
	index := take(ints, len(s.Index))
	weights := take(floats, len(s.Index))
	clear(next)
	for _, c := range s.Index {
		next[c+2]++
	}
	for c := range columns {
		next[c+2] += next[c+1]
	}
	for r := range len(s.Starts) - 1 {
		for j := s.Starts[r]; j < s.Starts[r+1]; j++ {
			at := &next[s.Index[j]+1]
			index[*at], weights[*at] = int32(r), s.Weights[j]
			*at++
		}
	}
	return kernel.Sparse{Starts: next[:columns+1], Index: index, Weights: weights}
}

// absoluteError is the weighted sum of absolute errors in the latest pass.
func (p *plan) absoluteError() (float64, error) {
	err := p.engine.Fetch(p.totals)
	sum := 0.0
	for i := range p.batches {
		sum += float64(p.batches[i].totals[1])
	}
	return sum, err
}

// take cuts n elements from the front of free.
func take[T any](free *[]T, n int) []T {
	taken := slices.Clip((*free)[:n])
	*free = (*free)[n:]
	return taken
}

func lookUp(dst, table, index []int32) []int32 {
	for r, i := range index {
		dst[r] = table[i]
	}
	return dst
}
