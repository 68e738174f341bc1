// Package families makes problems of kinds that the paper lacks, to develop and measure against.
//
// A seed fixes an instance's data. Its random parameters are independent and continuous,
// so a fresh scenario set shares no scenario with any that a model has learned from.
package families

import (
	"math"
	"math/rand/v2"

	"github.com/neur2sp/neur2sp/problems"
)

// Family makes the instance of a seed.
type Family func(seed uint64) (*problems.Problem, error)

// All has the families by name.
var All = map[string]Family{"roster": Roster, "supply": Supply}

var nonNegative = problems.Domain{Upper: math.Inf(1)}

func between(rng *rand.Rand, low, high float64) float64 {
	return low + (high-low)*rng.Float64()
}

// logNormal is the log-normal law with the given mean and coefficient of variation.
func logNormal(mean, variation float64) problems.Block {
	variance := math.Log1p(variation * variation)
	return problems.Block{Law: problems.LogNormal, A: math.Log(mean) - variance/2, B: math.Sqrt(variance)}
}
