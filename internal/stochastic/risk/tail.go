package risk

import "slices"

// TailWeights are the probabilities under which the mean of costs is their CVaR at level alpha.
func TailWeights(alpha float64, costs, probabilities []float64) []float64 {
	tail, left := make([]float64, len(costs)), 1.0
	for _, k := range slices.Backward(ascending(costs)) {
		tail[k] = min(left, probabilities[k]/(1-alpha))
		left -= tail[k]
	}
	return tail
}
