package main

import (
	"fmt"
	"runtime"
	"strconv"
	"strings"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

const notes = "\nA gap is to the best objective found for the set, and its mean leaves out infeasible decisions. " +
	"The model's bound is its distance below that objective. " +
	"An approximation that has no decision in time falls back on the mean-value one.\n\n"

func row(cells ...string) string { return "| " + strings.Join(cells, " | ") + " |\n" }

func header(cells ...string) string {
	return row(cells...) + strings.Repeat("| --- ", len(cells)) + "|\n"
}

func heading(s settings) string {
	return fmt.Sprintf("### Decisions for %d sets of each problem, on %d cores\n\n", s.sets, runtime.NumCPU()) +
		header("Problem", "Method", "Mean gap", "Worst gap", "Infeasible", "Time",
			"Sample", "Solves", "Prediction error", "Model's bound")
}

func percent(fraction experiment.Number) string {
	if !fraction.Known() {
		return "none"
	}
	return fmt.Sprintf("%.2f%%", 100*float64(fraction))
}

func (r *report) rows() string {
	var text strings.Builder
	title := r.Problem
	for _, m := range r.Methods {
		var sample, solves, predictionError, bound string
		if m.Sample > 0 {
			sample = strconv.Itoa(m.Sample)
		}
		if m.FellBack > 0 {
			sample += fmt.Sprintf("; fell back on %d", m.FellBack)
		}
		if m.PredictionError.Known() {
			solves = fmt.Sprintf("%.0f", float64(m.Solves))
			predictionError, bound = percent(m.PredictionError), percent(m.BoundGap)
		}
		if m.FalseBounds > 0 {
			bound += fmt.Sprintf("; **false on %d**", m.FalseBounds)
		}
		text.WriteString(row(title, m.Name, percent(m.Gap), percent(m.WorstGap), strconv.Itoa(m.Infeasible),
			fmt.Sprintf("%.3g s", float64(m.Seconds)), sample, solves, predictionError, bound))
		title = ""
	}
	return text.String()
}

func summary(reports []*report) string {
	var text strings.Builder
	text.WriteString(notes)
	text.WriteString(header("Problem", "Model", "Sets", "Best found, proven within", "Learning",
		"Against the longer SAA", "Sets until it has paid"))
	for _, r := range reports {
		learning := fmt.Sprintf("%.0f s, %s", r.Learning.Seconds, r.Learning.Effort)
		if r.Learning.Reused {
			learning += "; too low, as the run reused stored work"
		}
		paid := r.Payback.Kind
		if r.Payback.Sets > 0 {
			paid += " " + strconv.Itoa(r.Payback.Sets)
		}
		text.WriteString(row(r.Problem, r.Kind, fmt.Sprintf("%d scenarios, %s", r.Scenarios, r.Origin),
			percent(r.ReferenceGap), learning, r.Verdict, paid+", against "+r.Payback.Against))
	}
	return text.String()
}
