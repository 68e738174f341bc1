package surrogate

import (
	"fmt"
	"math"
	"strings"

	"github.com/neur2sp/neur2sp/internal/neural/infer"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// margin is how far beyond the training range, as a share of it, a value may
	// lie unremarked. A sample never quite reaches the ends of its distribution.
	margin = 0.1
	// rare is the probability of such values that a distribution's own tails may have.
	rare = 0.005
	// named is how many names a warning lists.
	named = 5
)

// unseenScenarios warns of parameters whose values lie outside their training range.
func (m *Model) unseenScenarios(set *problems.Scenarios) []string {
	low, high := m.file.ScenarioLow, m.file.ScenarioHigh
	// far marks a value more than the whole range away, which matters however rare it is.
	far := make([]bool, len(low))
	outside, excess, worst := make([]float64, len(low)), make([]float64, len(low)), make([]float64, len(low))
	for k, xi := range set.Values {
		for i := range low {
			if xi[i] >= low[i] && xi[i] <= high[i] || set.Probabilities[k] == 0 {
				continue
			}
			by, width := max(low[i]-xi[i], xi[i]-high[i]), high[i]-low[i]
			if by <= margin*width+mip.Tolerance*math.Abs(xi[i]) {
				continue
			}
			outside[i] += set.Probabilities[k]
			far[i] = far[i] || by > width
			if by > excess[i] {
				excess[i], worst[i] = by, xi[i]
			}
		}
	}
	var found []string
	for i := range low {
		if outside[i] > rare || far[i] {
			const format = "%q reaches %.6g (trained on %.6g to %.6g)"
			found = append(found, fmt.Sprintf(format, m.Problem().Random[i].Name, worst[i], low[i], high[i]))
		}
	}
	if found == nil {
		return nil
	}
	return []string{"the scenarios lie outside the range that the model was trained on: " + list(found) +
		". Its predictions may be far off: check the decision's true objective, or train on these scenarios"}
}

// doubts gives the record's warnings, and a dual model's about this answer.
func (m *Model) doubts(found infer.Result) []string {
	var warnings []string
	if m.file.Record != nil {
		warnings = m.file.Record.Warnings("the model")
	}
	if m.file.Dual == nil || len(found.Decisions) == 0 {
		return warnings
	}
	if m.file.Dual.Incomplete() && !found.Solved {
		warnings = append(warnings, "some decisions of this problem have no recourse, "+
			"and this one was not solved in every scenario; check it with solve --verify")
	}
	if math.IsInf(found.Proven, -1) {
		warnings = append(warnings, "the model's duals give no bound on these scenarios, "+
			"so nothing limits how far off its decision is")
	}
	return warnings
}

// guessedBounds warns of variables that stop at a bound which the problem does not have.
func (m *Model) guessedBounds(x []float64) []string {
	r := m.file.Region
	wider, _ := r.Widen(m.Problem().Minimized(), x)
	var found []string
	for _, j := range r.Guessed {
		if wider.Lower[j] != r.Lower[j] || wider.Upper[j] != r.Upper[j] {
			const format = "%q = %.6g (searched from %.6g to %.6g)"
			found = append(found, fmt.Sprintf(format, m.first.Columns[j].Name, x[j], r.Lower[j], r.Upper[j]))
		}
	}
	if found == nil {
		return nil
	}
	return []string{"the decision lies on a bound that was guessed in training: " + list(found) +
		". A better one may lie beyond it: give such variables bounds of their own, and train again"}
}

func list(items []string) string {
	if len(items) > named {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:named], ", "), len(items)-named)
	}
	return strings.Join(items, ", ")
}
