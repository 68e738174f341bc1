package problems

import (
	"math"
	"math/rand/v2"
	"sort"

	"gonum.org/v1/gonum/stat/distuv"
)

// Distribution is the law of a scenario: independent blocks that together cover
// every parameter once.
type Distribution struct {
	Blocks []Block `json:"blocks"`
	// Grid makes test sets full grids, not samples. It needs every block to be
	// Uniform or Normal.
	Grid bool `json:"grid,omitempty"`
	// DefaultCount, if set, makes test set 0 of that size the problem's own scenarios.
	DefaultCount int `json:"default_count,omitempty"`
}

// Law names a block's distribution.
type Law string

// The laws, with the meaning of a block's A and B.
const (
	Discrete  Law = "discrete"  // Values and Probabilities
	Uniform   Law = "uniform"   // from A to B
	Normal    Law = "normal"    // mean A, standard deviation B
	LogNormal Law = "lognormal" // the logarithm has mean A and standard deviation B
	Gamma     Law = "gamma"     // shape A, scale B
	Beta      Law = "beta"      // shapes A and B
)

// Block is the joint law of some parameters. Only a Discrete block has more than one.
type Block struct {
	// Parameters indexes the problem's Random.
	Parameters []int `json:"parameters"`
	Law        Law   `json:"law"`
	// Values has a row for each outcome and a column for each parameter.
	Values [][]float64 `json:"values,omitempty"`
	// Probabilities sum to one. Nil means that the outcomes are equally likely.
	Probabilities []float64 `json:"probabilities,omitempty"`
	A             float64   `json:"a,omitempty"`
	B             float64   `json:"b,omitempty"`
	// Cells, if set, replaces a Uniform or Normal law by its grid of that many points.
	Cells int `json:"cells,omitempty"`
}

// normalSpan is how many standard deviations a normal law's grid covers on each side.
const normalSpan = 3

func (b Block) probability(k int) float64 {
	if b.Probabilities == nil {
		return 1 / float64(len(b.Values))
	}
	return b.Probabilities[k]
}

// grid discretises a Uniform law on n points from end to end, and a Normal law
// on the midpoints of n cells, of which the outer two take the tails.
func (b Block) grid(n int) Block {
	g := Block{Parameters: b.Parameters, Law: Discrete, Values: make([][]float64, n)}
	if b.Law == Uniform {
		for k := range n {
			v := (b.A + b.B) / 2
			if n > 1 {
				v = b.A + (b.B-b.A)*float64(k)/float64(n-1)
			}
			g.Values[k] = []float64{v}
		}
		return g
	}
	width, below := 2*normalSpan/float64(n), 0.0
	for k := range n {
		g.Values[k] = []float64{b.A + b.B*(width*(float64(k)+0.5)-normalSpan)}
		upTo := 1.0
		if k < n-1 {
			upTo = distuv.UnitNormal.CDF(width*float64(k+1) - normalSpan)
		}
		g.Probabilities = append(g.Probabilities, upTo-below)
		below = upTo
	}
	return g
}

// blocks returns the blocks with Cells applied.
func (d Distribution) blocks() []Block {
	out := make([]Block, len(d.Blocks))
	for i, b := range d.Blocks {
		if b.Cells > 0 {
			b = b.grid(b.Cells)
		}
		out[i] = b
	}
	return out
}

// quantile inverts a continuous law.
func (b Block) quantile(u float64) float64 {
	// An unbounded law has an infinite quantile at 0.
	u = max(u, math.SmallestNonzeroFloat32)
	switch b.Law {
	case Normal:
		return distuv.Normal{Mu: b.A, Sigma: b.B}.Quantile(u)
	case LogNormal:
		return distuv.LogNormal{Mu: b.A, Sigma: b.B}.Quantile(u)
	case Gamma:
		return distuv.Gamma{Alpha: b.A, Beta: 1 / b.B}.Quantile(u)
	case Beta:
		return distuv.Beta{Alpha: b.A, Beta: b.B}.Quantile(u)
	default:
		return b.A + u*(b.B-b.A)
	}
}

// Outcomes is the number of scenarios that the distribution has, and +Inf when
// it is continuous.
func (d Distribution) Outcomes() float64 {
	count := 1.0
	for _, b := range d.blocks() {
		if b.Law != Discrete {
			return math.Inf(1)
		}
		count *= float64(len(b.Values))
	}
	return count
}

// source is the part of a random stream that sampling needs.
type source interface {
	Float64() float64
	IntN(n int) int
}

// Sample draws count independent, equally likely scenarios.
func (p *Problem) Sample(rng *rand.Rand, count int) *Scenarios { return p.sample(rng, count) }

func (p *Problem) sample(rng source, count int) *Scenarios {
	blocks := p.Distribution.blocks()
	cumulative := make([][]float64, len(blocks))
	for i, b := range blocks {
		sum := 0.0
		for _, q := range b.Probabilities {
			sum += q
			cumulative[i] = append(cumulative[i], sum)
		}
	}
	set := newScenarios(count, len(p.Random))
	for k, xi := range set.Values {
		set.Probabilities[k] = 1 / float64(count)
		for i, b := range blocks {
			c := cumulative[i]
			switch {
			case b.Law != Discrete:
				xi[b.Parameters[0]] = b.quantile(rng.Float64())
			case c == nil:
				b.fill(xi, rng.IntN(len(b.Values)))
			default:
				u := rng.Float64() * c[len(c)-1]
				b.fill(xi, sort.Search(len(c)-1, func(k int) bool { return c[k] > u }))
			}
		}
	}
	return set
}

func (b Block) fill(xi []float64, outcome int) {
	for i, parameter := range b.Parameters {
		xi[parameter] = b.Values[outcome][i]
	}
}
