package experiment

import (
	"encoding/binary"
	"math"

	"github.com/neur2sp/neur2sp/problems"
)

const (
	// tieTolerance is the relative difference between two objectives that is only rounding.
	tieTolerance = 1e-9
	// inSampleShare is the chance of drawing one of a set's scenarios from which
	// the draws count as coming from that set.
	inSampleShare = 0.5
)

// Ties reports whether two true objectives are the same but for rounding.
func Ties(a, b Number) bool {
	return a.Known() && b.Known() && math.Abs(float64(a-b)) <= tieTolerance*math.Abs(float64(a))
}

// TiedMethods names the methods, other than the source, whose own answers are as
// good as the recommended decision.
func (r *Result) TiedMethods() []string {
	var names []string
	for _, m := range r.Methods {
		if m.Name != r.Source && Ties(r.Objective, m.Objective) {
			names = append(names, m.Name)
		}
	}
	return names
}

// InSample reports whether most draws from a training distribution are scenarios
// of set, so that a sample held back from training is no test on unseen scenarios.
func InSample(training problems.Distribution, set *problems.Scenarios) bool {
	laws := make([]map[string]float64, len(training.Blocks))
	for i, b := range training.Blocks {
		if b.Law != problems.Discrete {
			return false
		}
		laws[i] = outcomeProbabilities(b)
	}
	share := 0.0
	counted := map[string]bool{}
	for _, xi := range set.Values {
		key := vectorKey(xi)
		if !counted[key] {
			counted[key] = true
			share += scenarioProbability(training.Blocks, laws, xi)
		}
	}
	return share >= inSampleShare
}

func outcomeProbabilities(b problems.Block) map[string]float64 {
	law := map[string]float64{}
	for k, outcome := range b.Values {
		probability := 1 / float64(len(b.Values))
		if b.Probabilities != nil {
			probability = b.Probabilities[k]
		}
		law[vectorKey(outcome)] += probability
	}
	return law
}

func scenarioProbability(blocks []problems.Block, laws []map[string]float64, xi []float64) float64 {
	probability := 1.0
	for i, b := range blocks {
		outcome := make([]float64, len(b.Parameters))
		for k, parameter := range b.Parameters {
			outcome[k] = xi[parameter]
		}
		probability *= laws[i][vectorKey(outcome)]
		if probability == 0 {
			break
		}
	}
	return probability
}

// vectorKey is a map key that is equal for equal vectors.
func vectorKey(x []float64) string {
	key := make([]byte, 0, 8*len(x))
	for _, v := range x {
		// Adding zero turns a negated zero into a plain one.
		key = binary.LittleEndian.AppendUint64(key, math.Float64bits(v+0))
	}
	return string(key)
}
