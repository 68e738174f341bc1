package report

import (
	"slices"
	"strconv"
	"strings"

	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

// The verdicts on a model.
const (
	goodRecord      = "Good record"
	inSampleOnly    = "In-sample only"
	poorPredictions = "Poor predictions"
	poorRecord      = "Poor record"
	untested        = "Untested"
)

// record copies the model's, which it must have. Where the run was in-sample, so was the record.
func (r run) record(m experiment.Model) modelfile.Record {
	record := *m.Record
	record.InSample = record.InSample || r.InSample
	return record
}

// verdict sums up a record by the warnings that run and solve give for it.
func verdict(record modelfile.Record) string {
	decisions := record
	decisions.PredictionError = 0
	switch {
	case record.Measured+record.Failed == 0:
		return untested
	case len(decisions.Warnings("")) > 0:
		return poorRecord
	case len(record.Warnings("")) > 0:
		return poorPredictions
	case record.InSample:
		return inSampleOnly
	}
	return goodRecord
}

// records sets the models' records side by side.
func (r run) records() section {
	s := section{Title: "How far the models may be trusted"}
	t := table{Header: []string{"Model", "Verdict", "Mean gap", "Worst gap", "Prediction error"}, Labels: 2}
	s.Notes = []string{"A gap is from the best decision that any method found for the set, which need not be optimal."}
	failures := slices.ContainsFunc(r.Models, func(m experiment.Model) bool {
		return m.Record != nil && m.Record.Failed > 0
	})
	if failures {
		t.Header = append(t.Header, "Sets failed")
		s.Notes[0] += " A set failed if it had a feasible decision and the model gave none; the gaps leave it out."
	}
	var doubtful []string
	for _, m := range r.Models {
		if m.Record == nil {
			continue
		}
		record := r.record(m)
		name := string(m.Kind)
		if m.Best {
			name += " (best.model)"
			t.Strong = name
		}
		figures := []string{absent, absent, absent}
		if record.Measured > 0 {
			figures = []string{upTo(record.Gap), upTo(record.WorstGap), upTo(record.PredictionError)}
		}
		if failures {
			figures = append(figures, strconv.Itoa(record.Failed))
		}
		t.Rows = append(t.Rows, append([]string{name, verdict(record)}, figures...))
		s.Lines = []string{aboutRecords(record)}
		// Warnings about best.model are among the result's own, at the top of the page.
		if !m.Best && len(record.Warnings("")) > 0 {
			doubtful = append(doubtful, string(m.Kind)+".model")
		}
	}
	if doubtful != nil {
		s.Warnings = []string{"Use " + strings.Join(doubtful, ", ") + " only with solve --verify"}
	}
	s.Tables = []table{t}
	return s
}

func aboutRecords(record modelfile.Record) string {
	about := "Each model decided alone for " + count(record.Sets, "set") + " of " + count(record.Scenarios, "scenario")
	if record.InSample {
		return about + ", taken from those that it learnt from. " +
			"These records are in-sample: on other scenarios a model may do far worse."
	}
	return about + ", held back from its training."
}
