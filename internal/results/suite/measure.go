package suite

import (
	"fmt"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/problems"
)

// tiePercent is the percentage within which two objectives count as equal. It is the
// gap to which evaluation and the extensive form are solved.
const tiePercent = 0.01

// Fill takes the figures from the experiment's results, one for each set of each row.
func (m *Measured) Fill(results []*experiment.Result) error {
	sets := 0
	for _, row := range m.Rows {
		sets += len(row.Sets)
	}
	if len(results) != sets || sets == 0 {
		return fmt.Errorf("%s has %d results for %d scenario sets", m.Name, len(results), sets)
	}
	learnt := results[0]
	m.Labels, m.DualSolves, m.Reused = learnt.Labels, learnt.DualSolves, learnt.Reused
	m.LearningSeconds = learnt.Seconds[experiment.Labelling] + learnt.Seconds[experiment.Training] +
		learnt.Seconds[experiment.Assessing]
	m.ValidationMAE = map[network.Kind]experiment.Number{}
	for _, model := range learnt.Models {
		m.ValidationMAE[model.Kind] = model.ValidationMAE
		if model.Best {
			m.BestModel, m.BestRecord = model.Kind, model.Record
		}
	}
	for i := range m.Rows {
		row := &m.Rows[i]
		methods := []string{Final}
		for _, result := range results[:len(row.Sets)] {
			for _, method := range result.Methods {
				if !slices.Contains(methods, method.Name) {
					methods = append(methods, method.Name)
				}
			}
		}
		for _, method := range methods {
			row.Figures = append(row.Figures, average(m.Sense, method, results[:len(row.Sets)]))
		}
		row.ProvenGap = optional(provenGap(results[:len(row.Sets)]))
		row.BestModelGap = optional(m.bestModelGap(*row))
		results = results[len(row.Sets):]
	}
	return nil
}

// provenGap is the mean of the results' proven gaps, in percent.
func provenGap(results []*experiment.Result) experiment.Number {
	var total experiment.Number
	for _, result := range results {
		// The gap of an objective of zero is a distance, and no share.
		if result.Gap > 0 && math.Abs(float64(result.Objective)) < smallestScale {
			return experiment.None()
		}
		total += result.Gap
	}
	return 100 * total / experiment.Number(len(results))
}

func (m *Measured) bestModelGap(row Row) experiment.Number {
	f, ok := row.Figure(string(m.BestModel))
	if !ok {
		return experiment.None()
	}
	reference := row.Optimum
	if !reference.Known() {
		reference = bestObjective(m.Sense, []observation{{row: row}})
	}
	return gap(m.Sense, f.Objective, reference)
}

// answer returns what a method found. Without a feasible decision its objectives are unknown.
func answer(result *experiment.Result, method string) (m experiment.Method, ran bool) {
	i := slices.IndexFunc(result.Methods, func(m experiment.Method) bool { return m.Name == method })
	switch {
	case method == Final:
		m = experiment.Method{Truth: result.Truth, Seconds: math.NaN()}
	case i >= 0:
		m = result.Methods[i]
	default:
		m.Seconds = math.NaN()
	}
	if m.Status != evaluate.Feasible {
		m.Objective, m.ObjectiveAtBest = experiment.None(), experiment.None()
	}
	return m, i >= 0
}

// average takes means over the results. An unknown figure makes its mean unknown.
func average(sense problems.Sense, method string, results []*experiment.Result) Figure {
	f := Figure{Method: method}
	share := 1 / experiment.Number(len(results))
	reached := 0
	for _, result := range results {
		m, _ := answer(result, method)
		extensive, ran := answer(result, experiment.Extensive)
		f.Objective += share * m.Objective
		f.ObjectiveAtBest += share * m.ObjectiveAtBest
		f.Seconds += share * experiment.Number(m.Seconds)
		f.Difference += share * gap(sense, m.Objective, extensive.Objective)
		f.Limited += m.Limited
		if m.SolveStatus == string(mip.TimeLimit) || m.SolveStatus == string(mip.WorkLimit) {
			f.Unproven++
		}
		if !ran || !m.Objective.Known() || method == experiment.Extensive {
			continue
		}
		seconds, ok := timeTo(sense, extensive, m.Objective)
		if ok {
			f.TimeTo += experiment.Number(seconds)
			reached++
		} else {
			f.Missed++
		}
	}
	if reached == 0 {
		f.TimeTo = experiment.None()
	} else {
		f.TimeTo /= experiment.Number(reached)
	}
	return f
}

// timeTo is when the extensive form first had a solution as good as objective.
func timeTo(sense problems.Sense, extensive experiment.Method, objective experiment.Number) (seconds float64, ok bool) {
	// An incumbent's recourse need not be optimal, so the last decision's true objective may beat the trace.
	last := experiment.Incumbent{Seconds: extensive.Seconds, Objective: extensive.Objective}
	for _, incumbent := range append(slices.Clone(extensive.Trace), last) {
		if gap(sense, incumbent.Objective, objective) <= tiePercent {
			return incumbent.Seconds, true
		}
	}
	return 0, false
}
