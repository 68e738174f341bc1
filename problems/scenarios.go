package problems

import (
	"fmt"
	"math"

	"github.com/neur2sp/neur2sp/internal/numeric"
)

const (
	// maxValues caps a scenario set at 800 MB.
	maxValues = 100_000_000
	// maxListed is the largest distribution that is listed in full by default.
	maxListed = 100_000
	// defaultSample is the size of the sample that stands in for a larger one.
	defaultSample = 1000
)

// Scenarios is a finite set of scenarios.
type Scenarios struct {
	// Values has a row for each scenario and a column for each of the problem's Random.
	Values [][]float64 `json:"values"`
	// Probabilities has an entry for each scenario, and sums to one.
	Probabilities []float64 `json:"probabilities"`
}

func newScenarios(count, width int) *Scenarios {
	flat := make([]float64, count*width)
	set := &Scenarios{Values: make([][]float64, count), Probabilities: make([]float64, count)}
	for k := range set.Values {
		set.Values[k] = flat[k*width : (k+1)*width : (k+1)*width]
	}
	return set
}

// Len is the number of scenarios.
func (s *Scenarios) Len() int { return len(s.Values) }

// Mean is the probability-weighted mean scenario.
func (s *Scenarios) Mean() []float64 {
	mean := make([]float64, len(s.Values[0]))
	for k, xi := range s.Values {
		for i, v := range xi {
			mean[i] += s.Probabilities[k] * v
		}
	}
	return mean
}

// DefaultScenarios returns the problem's own scenarios: test set 0 of
// DefaultCount if that is set, or else every outcome of a distribution that has
// at most 100,000, or else test set 0 of 1,000. The flag says whether the set is
// the whole distribution.
func (p *Problem) DefaultScenarios() (set *Scenarios, whole bool, err error) {
	count := p.Distribution.DefaultCount
	if count == 0 {
		n := p.Distribution.Outcomes()
		listed := len(p.Distribution.Blocks) == 1 && !math.IsInf(n, 1)
		small := n <= maxListed && n*float64(len(p.Random)) <= maxValues
		if listed || small {
			return p.cross(p.Distribution.blocks()), true, nil
		}
		count = defaultSample
		if p.Distribution.Grid {
			count = p.gridSize(max(2, p.gridSide(count)))
		}
	}
	set, err = p.TestSet(count, 0)
	return set, false, err
}

// TestSet returns the reproducible scenario set number index of the given size.
// It is drawn from MT19937 with the seed count+index, which no training stream
// uses. A Grid distribution has one test set of each size n^d, for d blocks.
func (p *Problem) TestSet(count, index int) (*Scenarios, error) {
	switch {
	case count < 1:
		return nil, fmt.Errorf("a scenario count must be at least 1, not %d", count)
	case index < 0 || index > math.MaxInt32:
		return nil, fmt.Errorf("a test set's number must be from 0 to %d, not %d", math.MaxInt32, index)
	case count > maxValues/(len(p.Random)+1):
		return nil, fmt.Errorf("%d scenarios are too many for %s: the limit is %d",
			count, p.Name, maxValues/(len(p.Random)+1))
	case !p.Distribution.Grid:
		return p.sample(numeric.NewTwister(uint32(count+index)), count), nil
	case index != 0:
		return nil, fmt.Errorf("the test sets of %s are grids, so there is only test set 0 of each size", p.Name)
	}
	n := p.gridSide(count)
	if p.gridSize(n) != count {
		return nil, fmt.Errorf("the test sets of %s are grids of n^%d scenarios: use %d or %d, not %d",
			p.Name, len(p.Distribution.Blocks), p.gridSize(n), p.gridSize(n+1), count)
	}
	blocks := make([]Block, len(p.Distribution.Blocks))
	for i, b := range p.Distribution.Blocks {
		blocks[i] = b.grid(n)
	}
	return p.cross(blocks), nil
}

// gridSide is the side of the largest grid of at most count points.
func (p *Problem) gridSide(count int) int {
	n := 1
	for p.gridSize(n+1) <= count {
		n++
	}
	return n
}

func (p *Problem) gridSize(side int) int {
	return int(min(math.Pow(float64(side), float64(len(p.Distribution.Blocks))), math.MaxInt32))
}

// cross lists every combination of discrete blocks; the last block varies fastest.
func (p *Problem) cross(blocks []Block) *Scenarios {
	count := 1
	for _, b := range blocks {
		count *= len(b.Values)
	}
	set := newScenarios(count, len(p.Random))
	for k, xi := range set.Values {
		rest, probability := k, 1.0
		for i := len(blocks) - 1; i >= 0; i-- {
			b := blocks[i]
			b.fill(xi, rest%len(b.Values))
			probability *= b.probability(rest % len(b.Values))
			rest /= len(b.Values)
		}
		set.Probabilities[k] = probability
	}
	return set
}

// Joint is the distribution whose outcomes are the scenarios of s.
func (s *Scenarios) Joint() Distribution {
	all := make([]int, len(s.Values[0]))
	for i := range all {
		all[i] = i
	}
	return Distribution{
		Blocks: []Block{{Parameters: all, Law: Discrete, Values: s.Values, Probabilities: s.Probabilities}},
	}
}

// Marginals is the distribution in which each parameter takes its values in s
// independently of the others.
func (s *Scenarios) Marginals() Distribution {
	var d Distribution
	for i := range s.Values[0] {
		b := Block{Parameters: []int{i}, Law: Discrete}
		seen := map[float64]int{}
		for k, xi := range s.Values {
			outcome, ok := seen[xi[i]]
			if !ok {
				outcome = len(b.Values)
				seen[xi[i]] = outcome
				b.Values = append(b.Values, []float64{xi[i]})
				b.Probabilities = append(b.Probabilities, 0)
			}
			b.Probabilities[outcome] += s.Probabilities[k]
		}
		d.Blocks = append(d.Blocks, b)
	}
	return d
}
