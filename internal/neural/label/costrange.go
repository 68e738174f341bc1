package label

import (
	"cmp"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/scale"
)

const (
	// goodShare is the share of the training labels, those of the best decisions,
	// that defines the good range.
	goodShare = 0.15
	// goodTop is the quantile of the good labels where their range ends. It leaves
	// the rare costly scenarios of a good decision uncapped, since they count in its mean.
	goodTop = 0.99
	// flatRange is the good range, relative to the objective, when all good labels are equal.
	flatRange = 0.01
	// leastWeight keeps poor decisions in the loss, or a network would forget them.
	leastWeight = 0.1
)

// costRange says what is a good total cost, first stage included, and what a poor one.
type costRange struct {
	// decisions holds the labelled decisions with no infeasible label, best first.
	decisions []*labelledDecision
	byX       map[string]*labelledDecision
	// typical and top are the median and the end of the good labels.
	typical, top, spread float64
	// worst is the largest finite label.
	worst float64
	// margin is the recipe's cap.
	margin float64
	// unit is the problem's cost unit, which stands in for a range that the labels do not give.
	unit float64
}

// labelledDecision is a decision with the total costs that it was labelled with.
type labelledDecision struct {
	x      []float64
	costs  []float64
	mean   float64
	weight float64
	good   bool
}

// scale finds the range of the training labels so far.
func (s *Study) scale() costRange {
	cr := costRange{byX: map[string]*labelledDecision{}, margin: s.Recipe.Rounds.Cap, worst: math.Inf(-1)}
	cr.unit = scale.New(s.Problem).Cost
	var all []*labelledDecision
	s.eachTrainingGroup(func(g Group, labels []Label, probabilities []float64) {
		r := cr.byX[identity(g.X)]
		if r == nil {
			r = &labelledDecision{x: g.X}
			cr.byX[identity(g.X)] = r
			all = append(all, r)
		}
		first := s.Problem.FirstStageCost(g.X)
		for k, label := range labels {
			if probabilities[k] == 0 || math.IsInf(label.Value, -1) {
				continue
			}
			cost := first + label.Value
			w := probabilities[k] * float64(len(labels))
			r.costs = append(r.costs, cost)
			r.mean += w * cost
			r.weight += w
			if !math.IsInf(cost, 1) {
				cr.worst = max(cr.worst, cost)
			}
		}
	})
	labels := 0
	for _, r := range all {
		r.mean /= r.weight
		if r.weight > 0 && !math.IsInf(r.mean, 1) {
			cr.decisions = append(cr.decisions, r)
			labels += len(r.costs)
		}
	}
	slices.SortStableFunc(cr.decisions, func(a, b *labelledDecision) int { return cmp.Compare(a.mean, b.mean) })
	cr.measure(labels)
	return cr
}

// measure finds the good range among so many labels.
func (cr *costRange) measure(labels int) {
	var good []float64
	for _, r := range cr.decisions {
		if float64(len(good)) > goodShare*float64(labels) {
			break
		}
		r.good = true
		good = append(good, r.costs...)
	}
	if len(good) == 0 {
		cr.typical, cr.top, cr.spread = math.Inf(1), math.Inf(1), cr.unit
		return
	}
	slices.Sort(good)
	cr.typical = good[len(good)/2]
	cr.top = good[int(goodTop*float64(len(good)))]
	cr.spread = cr.top - good[len(good)/10]
	size := max(cr.unit, math.Abs(cr.typical))
	if cr.spread <= mip.Tolerance*size {
		cr.spread = flatRange * size
	}
}

// best returns the n best decisions so far.
func (cr costRange) best(n int) [][]float64 {
	var best [][]float64
	for _, r := range cr.decisions[:min(n, len(cr.decisions))] {
		best = append(best, r.x)
	}
	return best
}

// cap is the total cost above which a network need only know that a decision is
// bad. Infeasible labels take it too.
func (cr costRange) cap() float64 {
	if cr.margin == 0 {
		return cr.worst + cr.spread
	}
	return min(cr.top+cr.margin*cr.spread, cr.worst+cr.spread)
}

// cutoff is where a solve may stop. It lies beyond the cap, which may yet rise.
func (cr costRange) cutoff() float64 {
	if cr.margin == 0 {
		return math.Inf(1)
	}
	return cr.top + 2*cr.margin*cr.spread
}

// weight spends a network's capacity on the decisions that could be optimal.
func (cr costRange) weight(x []float64) float64 {
	if cr.margin == 0 {
		return 1
	}
	r := cr.byX[identity(x)]
	if r.weight == 0 {
		return leastWeight
	}
	excess := max(0, r.mean-cr.top) / cr.spread
	return max(leastWeight, 1/(1+excess*excess))
}
