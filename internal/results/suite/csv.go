package suite

import (
	"encoding/csv"
	"io"
	"strconv"

	"github.com/neur2sp/neur2sp/internal/input/names"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

// WriteCSV writes a line for each method of each row, and one for each failed
// setting. An unknown figure is an empty cell.
func (r *Record) WriteCSV(w io.Writer) error {
	var lines [][]string
	add := func(m Measured, row Row, f Figure) {
		var heads, cells []string
		for _, field := range r.fields(m, row, f) {
			heads = append(heads, field[0])
			cells = append(cells, field[1])
		}
		if lines == nil {
			lines = append(lines, heads)
		}
		lines = append(lines, cells)
	}
	for _, m := range r.Settings {
		if m.Failure != "" {
			add(m, Row{}, Figure{})
		}
		for _, row := range m.Rows {
			for _, f := range row.Figures {
				add(m, row, f)
			}
		}
	}
	return csv.NewWriter(w).WriteAll(lines)
}

// fields pairs each column's name with its cell.
func (r *Record) fields(m Measured, row Row, f Figure) [][2]string {
	number := func(n experiment.Number) string {
		if !n.Known() || m.Failure != "" {
			return ""
		}
		return strconv.FormatFloat(float64(n)+0, 'g', 10, 64)
	}
	count := func(n int) string { return number(experiment.Number(n)) }
	paper, paperSets, sameSets := row.Paper, "", ""
	if paper == nil {
		paper = &Published{}
	} else {
		paperSets, sameSets = count(paper.Sets), strconv.FormatBool(row.Comparable())
	}
	published := func(figures map[string]float64) string {
		v, ok := figures[f.Method]
		if ok {
			return number(experiment.Number(v))
		}
		return ""
	}
	mae, ok := m.ValidationMAE[network.Kind(f.Method)]
	if !ok {
		mae = experiment.None()
	}
	return [][2]string{
		{"setting", escapeFormula(m.Name)},
		{"row", escapeFormula(row.Name)},
		{"scenarios", count(row.Scenarios)},
		{"sets", count(len(row.Sets))},
		{"sense", string(m.Sense)},
		{"method", f.Method},
		{"objective", number(f.Objective)},
		{"objective_at_best", number(f.ObjectiveAtBest)},
		{"limited", count(f.Limited)},
		{"optimum", number(row.Optimum)},
		{"gap_percent", number(gap(m.Sense, f.Objective, row.Optimum))},
		{"seconds", number(f.Seconds)},
		{"unproven", count(f.Unproven)},
		{"difference_percent", number(f.Difference)},
		{"extensive_time_to", number(f.TimeTo)},
		{"extensive_missed", count(f.Missed)},
		{"extensive_limit", number(experiment.Number(m.ExtensiveLimit))},
		{"paper_sets", paperSets},
		{"paper_comparable", sameSets},
		{"paper_objective", published(paper.Objective)},
		{"paper_seconds", published(paper.Seconds)},
		{"paper_difference_percent", published(paper.Difference)},
		{"paper_extensive_time_to", published(paper.TimeTo)},
		{"effort", m.Effort},
		{"labels", count(m.Labels)},
		{"learning_seconds", number(experiment.Number(m.LearningSeconds))},
		{"reused", strconv.FormatBool(m.Reused)},
		{"validation_mae", number(mae)},
		{"note", escapeFormula(m.Note)},
		{"failure", escapeFormula(m.Failure)},
		{"hardware", escapeFormula(r.Hardware)},
		{"build", escapeFormula(r.Build)},
		{"highs", escapeFormula(r.HiGHS)},
		{"proven_gap_percent", number(orNone(row.ProvenGap))},
		{"best_model", string(m.BestModel)},
		{"best_model_gap_percent", number(orNone(row.BestModelGap))},
		{"dual_solves", count(m.DualSolves)},
	}
}

// escapeFormula keeps a spreadsheet from running text as a formula.
func escapeFormula(text string) string { return names.Inert(experiment.Printable(text)) }
