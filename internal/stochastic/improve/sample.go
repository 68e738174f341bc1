package improve

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

// sample orders the possible scenarios so that every prefix stands for the set.
//
// It is priority sampling: scenario k has the priority p_k/u_k for u_k in (0, 1],
// and in a prefix it weighs max(p_k, τ), where τ is the next priority. The whole
// order therefore has the set's own probabilities.
type sample struct {
	order                     []int
	priorities, probabilities []float64
}

// newSample draws an order. Given a decision's costs by scenario, it spreads
// each prefix evenly over their range, so that rare costly scenarios are not missed.
func newSample(set *problems.Scenarios, rng *rand.Rand, costs []float64) sample {
	order := slices.DeleteFunc(rng.Perm(set.Len()), func(k int) bool { return set.Probabilities[k] == 0 })
	if costs != nil {
		slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(costs[a], costs[b]) })
	}
	priority := make([]float64, set.Len())
	offset := rng.Float64()
	for rank, k := range order {
		// Steps of the golden ratio fill (0, 1] most evenly.
		_, u := math.Modf(offset + float64(rank)*math.Phi)
		priority[k] = set.Probabilities[k] / (1 - u)
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(priority[b], priority[a]) })
	s := sample{order: order}
	for _, k := range order {
		s.priorities = append(s.priorities, priority[k])
		s.probabilities = append(s.probabilities, set.Probabilities[k])
	}
	return s
}

// size is the number of possible scenarios.
func (s sample) size() int { return len(s.order) }

// weights are the probabilities of the first n scenarios, taken as the whole.
func (s sample) weights(n int) []float64 {
	weights := slices.Clone(s.probabilities[:n])
	total := 0.0
	for i := range weights {
		if n < s.size() {
			weights[i] = max(weights[i], s.priorities[n])
		}
		total += weights[i]
	}
	for i := range weights {
		weights[i] /= total
	}
	return weights
}

// riskTerms rewrites costs so that their mean is the risk measure, which lets
// paired differences be taken scenario by scenario.
func riskTerms(m risk.Measure, costs, weights []float64) []float64 {
	if m.Neutral() {
		return costs
	}
	eta := risk.Quantile(m.Alpha, costs, weights)
	for i, c := range costs {
		costs[i] = m.Term(c, eta)
	}
	return costs
}
