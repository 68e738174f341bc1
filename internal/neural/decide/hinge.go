package decide

import (
	"cmp"
	"math"
	"slices"
)

const (
	// knotsPerBucket trades the index's size against the search within a bucket.
	knotsPerBucket = 2
	// shortRun is the most knots that insertion sorts faster than the library does.
	shortRun = 24
)

// hinge is g(t) = Σ_k p_k max(t − knot_k, 0): one hidden unit, averaged over
// scenarios. It is convex and piecewise linear.
type hinge struct {
	pieces []piece
	// The piece that holds t is among pieces[first[b]] to pieces[first[b+1]], for t's bucket b.
	first         []int32
	origin, scale float64
}

// piece is slope·t + offset, from the previous piece's end to its own.
type piece struct{ end, slope, offset float64 }

func (p *piece) at(t float64) float64 { return p.slope*t + p.offset }

type knot struct{ at, weight float64 }

// newHinge sorts the knots by buckets, in time about linear in their number.
// It uses sorted as scratch space.
func newHinge(knots, sorted []knot) hinge {
	g := hinge{origin: knots[0].at}
	top := g.origin
	for _, k := range knots {
		if k.at < g.origin {
			g.origin = k.at
		} else if k.at > top {
			top = k.at
		}
	}
	buckets := 1 + len(knots)/knotsPerBucket
	g.first = make([]int32, buckets+1)
	g.scale = float64(buckets) / (top - g.origin)
	if math.IsInf(g.scale, 0) {
		g.scale = 0
	}
	for _, k := range knots {
		g.first[g.bucket(k.at)]++
	}
	for b := range buckets {
		g.first[b+1] += g.first[b]
	}
	for _, k := range knots {
		b := g.bucket(k.at)
		g.first[b]--
		sorted[g.first[b]] = k
	}
	var base piece
	g.pieces = make([]piece, 0, len(knots)+1)
	for b := range buckets {
		run := sorted[g.first[b]:g.first[b+1]]
		g.first[b] = int32(len(g.pieces))
		sortKnots(run)
		for i, k := range run {
			if i == 0 || k.at > run[i-1].at {
				base.end = k.at
				g.pieces = append(g.pieces, base)
			}
			base.slope += k.weight
			base.offset -= k.weight * k.at
		}
	}
	g.first[buckets] = int32(len(g.pieces))
	base.end = math.Inf(1)
	g.pieces = append(g.pieces, base)
	return g
}

func sortKnots(run []knot) {
	if len(run) > shortRun {
		slices.SortFunc(run, func(a, b knot) int { return cmp.Compare(a.at, b.at) })
		return
	}
	for i := 1; i < len(run); i++ {
		for j := i; j > 0 && run[j].at < run[j-1].at; j-- {
			run[j], run[j-1] = run[j-1], run[j]
		}
	}
}

func (g *hinge) bucket(t float64) int {
	b, last := (t-g.origin)*g.scale, len(g.first)-2
	if b >= float64(last) {
		return last
	}
	if b > 0 {
		return int(b)
	}
	return 0
}

// find returns the number of the piece that holds t.
func (g *hinge) find(t float64) int {
	if len(g.pieces) == 2 {
		if t > g.origin {
			return 1
		}
		return 0
	}
	b := g.bucket(t)
	low, high := int(g.first[b]), int(g.first[b+1])
	for low < high {
		middle := int(uint(low+high) >> 1)
		if t > g.pieces[middle].end {
			low = middle + 1
		} else {
			high = middle
		}
	}
	return low
}

// tangent returns the piece that holds t, which is nowhere above g.
func (g *hinge) tangent(t float64) *piece { return &g.pieces[g.find(t)] }
