package baseline

import (
	"maps"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/neur2sp/neur2sp/problems"
)

// draws is how many samples compete to represent a set.
const draws = 32

// choice gives the weight of each chosen scenario of a set.
type choice map[int]float64

// scenarios lists the chosen scenarios in the set's order, with probabilities that sum to one.
func (c choice) scenarios(set *problems.Scenarios) *problems.Scenarios {
	sample, total := &problems.Scenarios{}, 0.0
	for _, k := range slices.Sorted(maps.Keys(c)) {
		sample.Values, sample.Probabilities = append(sample.Values, set.Values[k]), append(sample.Probabilities, c[k])
		total += c[k]
	}
	for i := range sample.Probabilities {
		sample.Probabilities[i] /= total
	}
	return sample
}

// possible counts the scenarios of positive probability.
func possible(set *problems.Scenarios) (count int) {
	for _, probability := range set.Probabilities {
		if probability > 0 {
			count++
		}
	}
	return count
}

// represent chooses at most count scenarios to stand for set. It cuts the
// shuffled scenarios into strata of equal probability and takes one from each,
// and of several such samples keeps that whose means and variances are nearest the set's.
func represent(set *problems.Scenarios, count int, rng *rand.Rand) choice {
	whole := choice{}
	for k, probability := range set.Probabilities {
		if probability > 0 {
			whole[k] = probability
		}
	}
	if len(whole) <= count {
		return whole
	}
	mean, variance := moments(set)
	var best choice
	least := math.Inf(1)
	for range draws {
		c, below, next := choice{}, 0.0, rng.Float64()
		for _, k := range rng.Perm(set.Len()) {
			for below += set.Probabilities[k] * float64(count); next < min(below, float64(count)); next++ {
				c[k] += 1 / float64(count)
			}
		}
		if len(c) == 0 {
			continue
		}
		sampleMean, sampleVariance := moments(c.scenarios(set))
		miss := 0.0
		for i, v := range variance {
			if v > 0 {
				centre, spread := sampleMean[i]-mean[i], math.Sqrt(sampleVariance[i])-math.Sqrt(v)
				miss += (centre*centre + spread*spread) / v
			}
		}
		if best == nil || miss < least {
			best, least = c, miss
		}
	}
	return best
}

// moments gives a variance of zero to a parameter that never changes, whatever the rounding of its mean.
func moments(set *problems.Scenarios) (mean, variance []float64) {
	mean = set.Mean()
	variance = make([]float64, len(mean))
	for i := range mean {
		varies := false
		for k, xi := range set.Values {
			variance[i] += set.Probabilities[k] * (xi[i] - mean[i]) * (xi[i] - mean[i])
			varies = varies || xi[i] != set.Values[0][i]
		}
		if !varies {
			variance[i] = 0
		}
	}
	return mean, variance
}
