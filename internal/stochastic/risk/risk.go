// Package risk summarises a discrete distribution of costs, where larger is worse.
package risk

import (
	"cmp"
	"fmt"
	"slices"
)

// rounding absorbs the error of summing probabilities.
const rounding = 1e-12

// Measure is (1-Weight)·mean + Weight·CVaR(Alpha). The zero value is the mean.
type Measure struct {
	Alpha  float64 `json:"alpha"`
	Weight float64 `json:"weight"`
}

// Neutral reports whether the measure is the plain mean.
func (m Measure) Neutral() bool { return m.Weight == 0 }

// Validate refuses a level or a weight that has no meaning.
func (m Measure) Validate() error {
	if !(m.Alpha >= 0 && m.Alpha < 1) {
		return fmt.Errorf("the CVaR level must be at least 0 and below 1, not %v", m.Alpha)
	}
	if !(m.Weight >= 0 && m.Weight <= 1) {
		return fmt.Errorf("the CVaR weight must be from 0 to 1, not %v", m.Weight)
	}
	return nil
}

// Of applies the measure to costs with the given probabilities.
func (m Measure) Of(costs, probabilities []float64) float64 {
	mean := 0.0
	for k, c := range costs {
		if probabilities[k] > 0 {
			mean += probabilities[k] * c
		}
	}
	if m.Neutral() {
		return mean
	}
	tail := CVaR(m.Alpha, costs, probabilities)
	if m.Weight == 1 {
		return tail
	}
	return (1-m.Weight)*mean + m.Weight*tail
}

// Term is (1−W)·cost + W·(η + max(0, cost−η)/(1−α)). Its mean over a distribution
// is at least the measure, and equals it when η is the α-quantile.
func (m Measure) Term(cost, eta float64) float64 {
	return (1-m.Weight)*cost + m.Weight*(eta+max(0, cost-eta)/(1-m.Alpha))
}

// CVaR is the mean of the worst 1-alpha of the distribution.
func CVaR(alpha float64, costs, probabilities []float64) float64 {
	left, sum := 1-alpha, 0.0
	for _, k := range slices.Backward(ascending(costs)) {
		share := min(left, probabilities[k])
		if share > 0 {
			sum += share * costs[k]
			left -= share
		}
	}
	return sum / (1 - alpha - left)
}

// Quantile is the least possible cost that is not exceeded with probability level.
func Quantile(level float64, costs, probabilities []float64) float64 {
	return Quantiles([]float64{level}, costs, probabilities)[0]
}

// Quantiles is Quantile at each of the ascending levels.
func Quantiles(levels, costs, probabilities []float64) []float64 {
	possible := slices.DeleteFunc(ascending(costs), func(k int) bool { return probabilities[k] == 0 })
	quantiles := make([]float64, len(levels))
	at, below := 0, probabilities[possible[0]]
	for i, level := range levels {
		for below < level-rounding && at < len(possible)-1 {
			at++
			below += probabilities[possible[at]]
		}
		quantiles[i] = costs[possible[at]]
	}
	return quantiles
}

func ascending(costs []float64) []int {
	order := make([]int, len(costs))
	for k := range order {
		order[k] = k
	}
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(cmp.Compare(costs[a], costs[b]), a-b) })
	return order
}
