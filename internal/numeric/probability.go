package numeric

import (
	"fmt"
	"math"
)

const (
	// exact is the error of summing floats. Leaving such sums alone lets a
	// written file read back bit for bit.
	exact = 1e-12
	// rounding covers probabilities printed to four or more digits. It and limit
	// carry a margin, so that a sum right on the edge falls inside.
	rounding = 2e-4 + exact
	// limit is the furthest from one that a sum is taken for carelessness, and
	// not for a missing or repeated outcome.
	limit = 0.02 + exact
)

// NormalizeProbabilities scales non-negative probabilities in place to sum to one. It returns
// a warning if they were off by more than rounding, and an error if by more than 2%.
func NormalizeProbabilities(probabilities []float64) (warning string, err error) {
	sum := 0.0
	for _, q := range probabilities {
		sum += q
	}
	switch off := math.Abs(sum - 1); {
	case off <= exact:
		return "", nil
	case !(off <= limit):
		return "", fmt.Errorf("the probabilities sum to %.6g, which is more than 2%% from 1: look for a missing or repeated outcome", sum)
	case off > rounding:
		warning = fmt.Sprintf("the probabilities sum to %.6g, and were scaled to sum to 1", sum)
	}
	for k := range probabilities {
		probabilities[k] /= sum
	}
	return warning, nil
}
