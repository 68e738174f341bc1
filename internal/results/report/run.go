package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/stochastic/improve"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
	"github.com/neur2sp/neur2sp/problems"
)

// run words one result.
type run struct{ *experiment.Result }

// Run writes the report of one experiment. What the result lacks is left out.
func Run(w io.Writer, result *experiment.Result) error {
	r := run{result}
	p := &page{Title: r.Problem, Subtitle: r.subtitle(), Cards: r.cards(), Warnings: r.Warnings}
	p.Footer = "Made by neur2sp."
	p.Alarm = !r.Objective.Known()
	if r.Note != "" {
		p.Warnings = slices.Concat([]string{r.Note}, p.Warnings)
	}
	if r.ID != "" {
		p.Footer = "Made by neur2sp from " + r.ID + "."
	}
	p.add(r.decision())
	p.add(r.evidence())
	p.add(r.records())
	p.add(r.methods())
	p.add(section{Title: "Predicted against true", Charts: r.fitCharts()})
	p.add(r.learning())
	p.add(r.times())
	return p.write(w)
}

func (r run) subtitle() string {
	aim, measure := "Minimise", "the expected cost"
	if r.Sense == problems.Maximize {
		aim, measure = "Maximise", "the expected value"
	}
	if r.Risk != nil && !r.Risk.Neutral() {
		measure = fmt.Sprintf("%s × the mean + %s × CVaR at level %s",
			digits(1-r.Risk.Weight, 6), digits(r.Risk.Weight, 6), digits(r.Risk.Alpha, 6))
	}
	over := count(r.Scenarios, "scenario")
	if r.ScenarioSet != "" {
		over += " (" + r.ScenarioSet + ")"
	}
	return fmt.Sprintf("%s %s over %s. Effort %s, seed %d.", aim, measure, over, r.Effort, r.Seed)
}

// worseBy is positive when a is a worse objective than b.
func (r run) worseBy(a, b experiment.Number) experiment.Number {
	return experiment.Number(r.Sense.Sign()) * (a - b)
}

func (r run) decision() section {
	s := section{Title: "The decision"}
	if len(r.Decision) == 0 {
		return s
	}
	if r.Source != "" {
		s.Lines = []string{r.origin()}
	}
	if slices.ContainsFunc(r.Decision, func(v experiment.Value) bool { return v.Value != 0 }) {
		s.show(r.Decision)
	} else {
		s.Lines = append(s.Lines, "Every variable is 0.")
	}
	return s
}

// origin says which method found the decision, and how.
func (r run) origin() string {
	how := map[string]string{
		improve.Own:         ", as its own answer",
		improve.Alternative: ", as a runner-up that won on the true objective",
		improve.Polished:    ", and then improved by a search on the true objective",
	}[r.Found]
	if r.Found == improve.Own && r.foundByProof() {
		how = ", while it proved the bound"
	}
	origin := "Found by " + r.Source + how + "."
	if len(r.Tied) > 0 {
		origin += " Tied with " + strings.Join(r.Tied, ", ") + "."
	}
	return origin
}

func (r run) foundByProof() bool {
	return r.Source == prove.Decomposition || r.Source == prove.ExtensiveForm
}

func (r run) evidence() section {
	s := section{Title: "The evidence", Charts: r.closingCharts()}
	if r.Limited > 0 {
		s.Lines = append(s.Lines, fmt.Sprintf("A limit stopped %s. "+
			"The objective is reached by feasible recourse, and could be as good as %s.",
			count(r.Limited, "second-stage solve"), figure(r.ObjectiveAtBest)))
	}
	if r.Certificate != nil {
		s.Lines = append(s.Lines, r.Certificate.Statements()...)
	}
	return s
}

func (r run) methods() section {
	header := []string{"Method", "True objective", "Worse by", "Predicted", "Time to decide", "Its own solve"}
	t := table{Header: header, Labels: 1}
	s := section{Title: "The methods", Charts: []*chart{r.timeChart(), r.cdfChart()}}
	if r.Objective.Known() && len(r.Methods) > 0 {
		t.Strong = "recommended"
		t.Rows = append(t.Rows, []string{t.Strong, figure(r.Objective), "", "", "", ""})
	}
	for _, m := range r.Methods {
		truth := figure(m.Objective)
		if !m.Objective.Known() {
			truth = cmp.Or(m.Status, absent)
		}
		t.Rows = append(t.Rows, []string{
			m.Name, truth, difference(r.worseBy(m.Objective, r.Objective), r.Objective), figure(m.Predicted),
			duration(m.Seconds), cmp.Or(strings.ReplaceAll(m.SolveStatus, "_", " "), absent),
		})
		if m.Detail != "" {
			s.Notes = append(s.Notes, m.Name+": "+m.Detail)
		}
	}
	s.Tables = []table{t}
	if len(r.Methods) > 0 && r.foundByProof() {
		s.Notes = append(s.Notes, "The recommended decision comes from the proof ("+r.Source+"), which has no row here.")
	}
	if len(r.Methods) > 0 {
		s.Notes = slices.Insert(s.Notes, 0, "Each row is the method's own answer, before any polish. "+
			"A prediction is a model's estimate, and “optimal” means optimal for the method's own model, "+
			"which only for the full extensive form is the problem itself.")
	}
	return s
}

func (r run) learning() section {
	s := section{Title: "Learning", Charts: []*chart{r.roundsChart(), r.curvesChart(), r.searchChart()}}
	t := table{Header: []string{"Model", "Device", "Validation error (MAE)", "Training time"}, Labels: 2}
	for _, m := range r.Models {
		mae, took := absent, absent
		if m.Seconds > 0 {
			took = duration(m.Seconds)
		}
		if m.ValidationMAE.Known() {
			mae = digits(float64(m.ValidationMAE), 4)
		}
		t.Rows = append(t.Rows, []string{string(m.Kind), cmp.Or(m.Device, absent), mae, took})
	}
	s.Tables = []table{t}
	var spent []string
	if r.Labels > 0 {
		spent = append(spent, count(r.Labels, "second-stage solve")+" for labels")
	}
	if r.DualSolves > 0 {
		spent = append(spent, count(r.DualSolves, "solve")+", mostly relaxed, for the dual model")
	}
	if spent != nil {
		s.Lines = []string{"Learning took " + strings.Join(spent, ", and ") +
			". Those of evaluation, polish and the proof are not counted."}
	}
	if r.InSample {
		s.Lines = append(s.Lines, "The models learnt from the very scenarios being decided, "+
			"so their errors and gaps here are in-sample, and say nothing of other scenarios.")
	}
	// An older result lacks TrainedOn whatever it learnt from, so its absence says nothing.
	if r.TrainedOn != "" {
		s.Lines = append(s.Lines, "The models learnt from "+r.TrainedOn+".")
	}
	return s
}

func (r run) times() section {
	t := table{Header: []string{"Stage", "Wall clock"}, Labels: 1, Strong: "in all"}
	stages := []experiment.Stage{
		experiment.Labelling, experiment.Training, experiment.Assessing, experiment.Solving,
		experiment.Evaluating, experiment.Verifying, experiment.Proving, experiment.Certifying,
	}
	for _, stage := range stages {
		seconds, ok := r.Seconds[stage]
		if ok {
			t.Rows = append(t.Rows, []string{string(stage), duration(seconds)})
		}
	}
	if t.Rows != nil {
		t.Rows = append(t.Rows, []string{t.Strong, duration(r.TotalSeconds)})
	}
	s := section{Title: "Where the time went", Tables: []table{t}}
	if r.Reused {
		s.Notes = []string{"Labels or models came from an earlier run, so learning from nothing takes longer."}
	}
	return s
}
