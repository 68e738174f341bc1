package label

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/neural/train"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/problems"
)

// validationShare is the share of the rounds' samples that is held out.
const validationShare = 0.08

// eachTrainingGroup visits the groups that may be trained on, in order.
func (s *Study) eachTrainingGroup(visit func(g Group, labels []Label, probabilities []float64)) {
	var whole []float64
	for _, batch := range s.Batches {
		for i, g := range batch.Plan.Groups {
			switch {
			case g.Use == ForJudging:
			case g.Draw.Whole:
				if whole == nil {
					whole = g.Draw.scenarios(s.Problem, s.Seed).Probabilities
				}
				visit(g, batch.Labels[i], whole)
			default:
				visit(g, batch.Labels[i], slices.Repeat([]float64{1 / float64(g.Draw.Count)}, g.Draw.Count))
			}
		}
	}
}

// Data is the training data for one kind of network.
type Data struct {
	train.Data
	problem *problems.Problem
	// good marks the decisions that are among the best.
	good []bool
	// possible holds the scenarios that have a probability.
	possible [][]float64
}

// Data builds a kind's samples from the labels. Every kind draws on the same solves,
// except in the paper's protocol.
func (s *Study) Data(kind network.Kind) *Data {
	paper := s.Recipe.Labels.Protocol == experiment.Paper
	costs := s.scale()
	if paper {
		costs.margin = 0
	}
	d := &Data{problem: s.Problem}
	// One stream for all rounds keeps a sample on its side of the split.
	rng := random(s.Seed, stream(forSplit, 0, 0))
	offsets := map[Draw]int{}
	s.eachTrainingGroup(func(g Group, labels []Label, probabilities []float64) {
		if g.Use == ForPairs && kind.ReadsSets() || g.Use == ForSets && !kind.ReadsSets() {
			return
		}
		offset, ok := offsets[g.Draw]
		if !ok {
			offset = len(d.Scenarios)
			offsets[g.Draw] = offset
			set := g.Draw.scenarios(s.Problem, s.Seed)
			d.Scenarios = append(d.Scenarios, set.Values...)
			d.possible = append(d.possible, possible(set)...)
		}
		source := sampleSource{
			decision: len(d.Decisions), offset: offset, labels: labels, probabilities: probabilities,
			cap: costs.cap() - s.Problem.FirstStageCost(g.X), weight: costs.weight(g.X),
		}
		d.Decisions = append(d.Decisions, g.X)
		d.good = append(d.good, costs.byX[identity(g.X)].good)
		switch {
		case paper:
			d.add(source, indices(len(labels)), g.Validation)
		case kind.ReadsSets():
			d.addSubsets(source, rng)
		default:
			for k := range labels {
				d.add(source, []int{k}, rng.Float64() < validationShare)
			}
		}
	})
	return d
}

// sampleSource is a labelled group, placed in a dataset.
type sampleSource struct {
	decision, offset int
	labels           []Label
	probabilities    []float64
	cap, weight      float64
}

// addSubsets adds the group and a random subset of each smaller power of two, so
// that a network learns how the mean moves with the set.
func (d *Data) addSubsets(source sampleSource, rng *rand.Rand) {
	validation := rng.Float64() < validationShare
	n := len(source.labels)
	d.add(source, indices(n), validation)
	order := rng.Perm(n)
	for size := 1; size < n; size *= 2 {
		from := min(size-1, n-size)
		d.add(source, order[from:from+size], validation)
	}
}

// add adds the probability-weighted mean of some of a group's labels as one sample.
func (d *Data) add(source sampleSource, members []int, validation bool) {
	sample := train.Sample{Decision: source.decision, Weight: source.weight, Validation: validation}
	mass := 0.0
	for _, k := range members {
		label, p := source.labels[k], source.probabilities[k]
		if p == 0 {
			continue
		}
		if math.IsInf(label.Value, -1) {
			return
		}
		sample.Scenarios = append(sample.Scenarios, source.offset+k)
		sample.Probabilities = append(sample.Probabilities, p)
		sample.Target += p * min(label.Value, source.cap)
		sample.AtLeast = sample.AtLeast || label.AtLeast || label.Value > source.cap
		mass += p
	}
	if mass == 0 || math.IsInf(sample.Target, 0) {
		return
	}
	sample.Target /= mass
	for k := range sample.Probabilities {
		sample.Probabilities[k] /= mass
	}
	// A likely scenario of a listed distribution counts as often as it would be drawn.
	sample.Weight *= mass * float64(len(source.labels)) / float64(len(members))
	d.Samples = append(d.Samples, sample)
}

func indices(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

// Range returns the least and the greatest value of each parameter in the data.
func (d *Data) Range() (low, high []float64) {
	return widenRange(nil, nil, d.possible)
}

// widenRange returns the range from low to high, which may be nil, widened to hold the scenarios.
func widenRange(low, high []float64, scenarios [][]float64) (newLow, newHigh []float64) {
	if len(scenarios) == 0 {
		return low, high
	}
	if low == nil {
		low, high = scenarios[0], scenarios[0]
	}
	low, high = slices.Clone(low), slices.Clone(high)
	for _, xi := range scenarios {
		for i, v := range xi {
			low[i], high[i] = min(low[i], v), max(high[i], v)
		}
	}
	return low, high
}

// possible lists the scenarios of set that can happen.
func possible(set *problems.Scenarios) [][]float64 {
	var values [][]float64
	for k, xi := range set.Values {
		if set.Probabilities[k] > 0 {
			values = append(values, xi)
		}
	}
	return values
}

// Fit compares n with up to limit exact validation samples, as total costs.
func (d *Data) Fit(n *network.Network, limit int) []experiment.Point {
	unsuited := func(s train.Sample) bool { return !s.Validation || s.AtLeast }
	held := slices.DeleteFunc(slices.Clone(d.Samples), unsuited)
	points := make([]experiment.Point, min(limit, len(held)))
	for i := range points {
		sample := held[i*len(held)/len(points)]
		set := &problems.Scenarios{Probabilities: sample.Probabilities}
		for _, k := range sample.Scenarios {
			set.Values = append(set.Values, d.Scenarios[k])
		}
		x := d.Decisions[sample.Decision]
		first := d.problem.FirstStageCost(x)
		points[i] = experiment.Point{
			Predicted: first + n.Predict(x, set),
			True:      first + sample.Target,
			Near:      d.good[sample.Decision],
		}
	}
	return points
}
