package main

import (
	"cmp"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
)

// tie is the difference of mean gaps that true evaluation cannot tell from none.
const tie = prove.UsualGap

// report is one problem's result. Objectives and bounds are minimised, and gaps are fractions.
type report struct {
	Problem   string `json:"problem"`
	Kind      string `json:"model"`
	Scenarios int    `json:"scenarios"`
	// Origin says where the sets are from.
	Origin   string   `json:"origin"`
	Learning learning `json:"learning"`
	// References has an entry for each set, and ReferenceGap is their mean proven gap.
	References   []reference       `json:"references"`
	ReferenceGap experiment.Number `json:"reference_gap"`
	// Methods has the model first.
	Methods []*method `json:"methods"`
	// Verdict is "ahead", "level" or "behind": the model against the best of the longer approximations.
	Verdict string  `json:"verdict"`
	Payback payback `json:"payback"`
}

// reference is the best objective found for a set, and a bound on its optimum.
type reference struct {
	Objective experiment.Number `json:"objective"`
	Bound     experiment.Number `json:"bound"`
}

// method is a row of the table. Its means leave out the sets that lack the figure.
type method struct {
	Name string `json:"name"`
	// Sample and Multiple are an approximation's scenarios, and its budget over the model's time.
	Sample   int               `json:"sample,omitempty"`
	Multiple float64           `json:"multiple,omitempty"`
	Gap      experiment.Number `json:"gap"`
	WorstGap experiment.Number `json:"worst_gap"`
	// Infeasible counts the sets with no feasible decision, and FellBack those with the mean-value one.
	Infeasible      int               `json:"infeasible"`
	FellBack        int               `json:"fell_back"`
	Seconds         experiment.Number `json:"seconds"`
	Solves          experiment.Number `json:"solves"`
	PredictionError experiment.Number `json:"prediction_error"`
	// BoundGap is from the best objective found down to the model's own bound.
	// FalseBounds counts the sets on which that bound is above it.
	BoundGap    experiment.Number `json:"bound_gap"`
	FalseBounds int               `json:"false_bounds"`
	Answers     []answer          `json:"sets"`
}

// answer is a method's result on one set.
type answer struct {
	Objective experiment.Number `json:"objective"`
	Predicted experiment.Number `json:"predicted"`
	Proven    experiment.Number `json:"proven"`
	Seconds   float64           `json:"seconds"`
	Solves    int               `json:"solves"`
	FellBack  bool              `json:"fell_back"`
}

// payback is the number of sets after which the time saved on each has made up for the learning.
type payback struct {
	// Kind is "never" if an approximation is as good and as fast. It is "at least" if Against is as good
	// but slower, as less time might have done, and "at most" if none is as good. Otherwise it is "unknown".
	Kind    string `json:"kind"`
	Sets    int    `json:"sets,omitempty"`
	Against string `json:"against"`
}

func (r *report) model() *method { return r.Methods[0] }

// share is a difference as a share of an objective, or the difference itself where that is 0.
func share(difference, objective experiment.Number) float64 {
	return float64(difference) / cmp.Or(math.Abs(float64(objective)), 1)
}

// mean is that of the finite figures, and NaN if there are none.
func (m *method) mean(figure func(set int, a answer) float64) experiment.Number {
	total, count := 0.0, 0.0
	for i, a := range m.Answers {
		v := figure(i, a)
		if experiment.Number(v).Known() {
			total += v
			count++
		}
	}
	return experiment.Number(total / count)
}

// settle works out the means and the verdicts.
func (r *report) settle() {
	for _, best := range r.References {
		gap := prove.Gap(float64(best.Objective), float64(best.Bound))
		r.ReferenceGap += experiment.Number(gap / float64(len(r.References)))
	}
	for _, m := range r.Methods {
		m.settle(r.References)
	}
	approximations := slices.DeleteFunc(slices.Clone(r.Methods), func(m *method) bool { return m.Multiple == 0 })
	longest := approximations[len(approximations)-1].Multiple
	standing := -1
	for _, m := range approximations {
		if m.Multiple == longest {
			standing = max(standing, compare(r.model(), m))
		}
	}
	r.Verdict = map[int]string{-1: "ahead", 0: "level", 1: "behind"}[standing]
	r.Payback = paybackOf(r.Learning.Seconds, r.model(), approximations)
}

func (m *method) settle(best []reference) {
	gap := func(i int, a answer) float64 { return share(a.Objective-best[i].Objective, best[i].Objective) }
	boundGap := func(i int, a answer) float64 { return share(best[i].Objective-a.Proven, best[i].Objective) }
	m.Gap, m.BoundGap = m.mean(gap), m.mean(boundGap)
	m.Seconds = m.mean(func(_ int, a answer) float64 { return a.Seconds })
	m.Solves = m.mean(func(_ int, a answer) float64 { return float64(a.Solves) })
	m.PredictionError = m.mean(func(_ int, a answer) float64 {
		return math.Abs(share(a.Predicted-a.Objective, a.Objective))
	})
	m.WorstGap = m.Gap
	for i, a := range m.Answers {
		if a.Objective.Known() {
			m.WorstGap = max(m.WorstGap, experiment.Number(gap(i, a)))
		} else {
			m.Infeasible++
		}
		if a.FellBack {
			m.FellBack++
		}
		if boundGap(i, a) < -tie {
			m.FalseBounds++
		}
	}
}

// compare is -1 if a decides better than b, 1 if worse, and 0 if they are level.
func compare(a, b *method) int {
	switch {
	case a.Infeasible != b.Infeasible:
		return cmp.Compare(a.Infeasible, b.Infeasible)
	case math.Abs(float64(a.Gap-b.Gap)) > tie:
		return cmp.Compare(a.Gap, b.Gap)
	}
	return 0
}

// paybackOf sets the model against the fastest approximation that is as good, or else against the slowest.
func paybackOf(learning float64, model *method, approximations []*method) payback {
	byTime := func(a, b *method) int { return cmp.Compare(a.Seconds, b.Seconds) }
	asGood := slices.DeleteFunc(slices.Clone(approximations), func(m *method) bool { return compare(m, model) > 0 })
	rival, kind, unsaved := slices.MaxFunc(approximations, byTime), "at most", "unknown"
	if len(asGood) > 0 {
		rival, kind, unsaved = slices.MinFunc(asGood, byTime), "at least", "never"
	}
	saved := float64(rival.Seconds - model.Seconds)
	// One that was given the model's time is slower only by its overrun.
	if saved <= 0 || rival.Multiple == 1 {
		return payback{Kind: unsaved, Against: rival.Name}
	}
	return payback{Kind: kind, Sets: int(math.Ceil(learning / saved)), Against: rival.Name}
}
