package table

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/names"
	"github.com/neur2sp/neur2sp/problems"
)

// Write writes a scenario set of p at full precision, with the probabilities last.
func Write(w io.Writer, p *problems.Problem, set *problems.Scenarios) error {
	if err := p.ValidateScenarios(set); err != nil {
		return err
	}
	cells := parameterNames(p, nil)
	v := vocabulary{find: names.NewIndex(slices.Clone(cells)).Find}
	choices := []string{"probability", "prob", "probabilities"}
	free := slices.IndexFunc(choices, func(name string) bool { return v.role(name) == probabilityColumn })
	if free < 0 {
		return fault.Inputf("the parameters of %s leave no name for a column of probabilities", p.Name)
	}
	cells = append(cells, choices[free])
	for i, name := range cells {
		cells[i] = names.Inert(name)
	}
	out := csv.NewWriter(w)
	if err := out.Write(cells); err != nil {
		return err
	}
	for k, xi := range set.Values {
		for i, v := range append(slices.Clip(xi), set.Probabilities[k]) {
			cells[i] = formatNumber(v)
		}
		if err := out.Write(cells); err != nil {
			return err
		}
	}
	out.Flush()
	return out.Error()
}

// WriteDecision writes a row for each variable, with its value at full precision.
func WriteDecision(w io.Writer, variables []string, x []float64) error {
	rows := [][]string{{"variable", "value"}}
	for j, name := range variables {
		rows = append(rows, []string{names.Inert(name), formatNumber(x[j])})
	}
	return csv.NewWriter(w).WriteAll(rows)
}

func formatNumber(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
