package label

import (
	"cmp"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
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
	// leastWeight keeps hopeless decisions in view, or a network would forget them.
	leastWeight = 0.1
)

// scale says what is a good total cost, first stage included, and what a hopeless one.
type scale struct {
	// decisions holds the labelled decisions with no infeasible label, best first.
	decisions []*ranked
	byX       map[string]*ranked
	// typical and top are the median and the end of the good labels.
	typical, top, spread float64
	// worst is the largest finite label.
	worst float64
	// margin is the recipe's cap.
	margin float64
}

// ranked is a decision with the total costs that it was labelled with.
type ranked struct {
	x      []float64
	costs  []float64
	mean   float64
	weight float64
	good   bool
}

func (s *Study) scale() scale {
	sc := scale{byX: map[string]*ranked{}, margin: s.Recipe.Rounds.Cap, worst: math.Inf(-1)}
	var all []*ranked
	s.eachTrainingGroup(func(g Group, labels []Label, probabilities []float64) {
		r := sc.byX[identity(g.X)]
		if r == nil {
			r = &ranked{x: g.X}
			sc.byX[identity(g.X)] = r
			all = append(all, r)
		}
		first := s.Problem.FirstStageCost(g.X)
		for k, label := range labels {
			if probabilities[k] == 0 || math.IsInf(label.Value, -1) {
				continue
			}
			cost, w := first+label.Value, probabilities[k]*float64(len(labels))
			r.costs = append(r.costs, cost)
			r.mean += w * cost
			r.weight += w
			if !math.IsInf(cost, 1) {
				sc.worst = max(sc.worst, cost)
			}
		}
	})
	labels := 0
	for _, r := range all {
		if r.mean /= r.weight; r.weight > 0 && !math.IsInf(r.mean, 1) {
			sc.decisions = append(sc.decisions, r)
			labels += len(r.costs)
		}
	}
	slices.SortStableFunc(sc.decisions, func(a, b *ranked) int { return cmp.Compare(a.mean, b.mean) })
	sc.measure(labels)
	return sc
}

// measure finds the good range among so many labels.
func (sc *scale) measure(labels int) {
	var good []float64
	for _, r := range sc.decisions {
		if float64(len(good)) > goodShare*float64(labels) {
			break
		}
		r.good = true
		good = append(good, r.costs...)
	}
	if len(good) == 0 {
		sc.typical, sc.top, sc.spread = math.Inf(1), math.Inf(1), 1
		return
	}
	slices.Sort(good)
	sc.typical, sc.top = good[len(good)/2], good[int(goodTop*float64(len(good)))]
	sc.spread = sc.top - good[len(good)/10]
	if size := max(1, math.Abs(sc.typical)); sc.spread <= mip.Tolerance*size {
		sc.spread = flatRange * size
	}
}

// best returns the n best decisions so far.
func (sc scale) best(n int) [][]float64 {
	var best [][]float64
	for _, r := range sc.decisions[:min(n, len(sc.decisions))] {
		best = append(best, r.x)
	}
	return best
}

// cap is the total cost above which a network need only know that a decision is
// bad. Infeasible labels take it too.
func (sc scale) cap() float64 {
	if sc.margin == 0 {
		return sc.worst + sc.spread
	}
	return min(sc.top+sc.margin*sc.spread, sc.worst+sc.spread)
}

// cutoff is where a solve may stop. It lies beyond the cap, which may yet rise.
func (sc scale) cutoff() float64 {
	if sc.margin == 0 {
		return math.Inf(1)
	}
	return sc.top + 2*sc.margin*sc.spread
}

// weight spends a network's capacity on the decisions that could be optimal.
func (sc scale) weight(x []float64) float64 {
	if sc.margin == 0 {
		return 1
	}
	r := sc.byX[identity(x)]
	if r.weight == 0 {
		return leastWeight
	}
	excess := max(0, r.mean-sc.top) / sc.spread
	return max(leastWeight, 1/(1+excess*excess))
}
