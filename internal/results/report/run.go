package report

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/stochastic/certify"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/improve"
	"github.com/neur2sp/neur2sp/problems"
)

// maxSettings is how many variables a report lists.
const maxSettings = 400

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

func (r run) cards() []card {
	if !r.Objective.Known() {
		detail := "No method found a decision whose recourse is feasible in every scenario."
		if r.Status == evaluate.Unbounded {
			detail = "The objective can be improved without end."
		}
		return []card{{"No true objective", cmp.Or(r.Status, "none"), detail}}
	}
	objective := card{"True objective", figure(r.Objective), "From solving the second stage in every scenario."}
	if r.FirstStage.Known() && r.ExpectedRecourse.Known() {
		objective.Detail += fmt.Sprintf(" First stage %s, expected recourse %s.",
			figure(r.FirstStage), figure(r.ExpectedRecourse))
	}
	how := map[string]string{
		improve.Own:         "Its own answer, which no other beat on the true objective.",
		improve.Alternative: "One of its runners-up, which won on the true objective.",
		improve.Polished:    "Its answer, then improved by a search on the true objective.",
	}
	source := card{"Found by", r.Source, how[r.Found]}
	if len(r.Tied) > 0 {
		source.Detail += " Tied with " + strings.Join(r.Tied, ", ") + "."
	}
	return []card{objective, r.certainty(), source}
}

// certainty gives the tightest bound that was proven, by the certificate or the extensive form.
func (r run) certainty() card {
	bound, by := r.bound()
	if !bound.Known() {
		return card{"How sure", "No bound",
			"The objective is measured, but a better decision may exist. Run with --certify to bound the gap."}
	}
	gap := max(0, r.worseBy(r.Objective, bound))
	proof := fmt.Sprintf("Proven: on these scenarios no decision beats %s (%s).", figure(bound), by)
	if certify.Closed(float64(gap), float64(r.Objective)) {
		return card{"How sure", "Optimal", proof}
	}
	within := figure(gap)
	share := gap / max(r.Objective, -r.Objective)
	if share.Known() {
		within = upTo(float64(share))
	}
	return card{"How sure", "Within " + within, proof}
}

func (r run) bound() (bound experiment.Number, by string) {
	bound = experiment.None()
	c := r.Certificate
	if c != nil && c.Proof != nil {
		bound, by = experiment.Number(c.Proof.Bound), string(c.Proof.Method)
	}
	for _, m := range r.Methods {
		if m.Name == experiment.Extensive && m.Bound.Known() && (!bound.Known() || r.worseBy(m.Bound, bound) > 0) {
			bound, by = m.Bound, "the extensive form's bound"
		}
	}
	return bound, by
}

// worseBy is positive when a is a worse objective than b.
func (r run) worseBy(a, b experiment.Number) experiment.Number {
	return experiment.Number(r.Sense.Sign()) * (a - b)
}

func (r run) decision() section {
	s, zeros := section{Title: "The decision"}, 0
	for _, v := range r.Decision {
		if v.Value == 0 {
			zeros++
		} else {
			s.Settings = append(s.Settings, setting{v.Name, strings.ReplaceAll(digits(v.Value, 9), ",", "")})
		}
	}
	more := len(s.Settings) - maxSettings
	if more > 0 {
		s.Settings = s.Settings[:maxSettings]
		s.Notes = append(s.Notes, "For "+count(more, "more variable")+" that are not 0, see decision.json.")
	}
	if zeros > 0 && zeros == len(r.Decision) {
		s.Lines = append(s.Lines, "Every variable is 0.")
	} else if zeros > 0 {
		s.Notes = append(s.Notes, fmt.Sprintf("Variables at 0 are not shown: %d of %d.", zeros, len(r.Decision)))
	}
	return s
}

func (r run) evidence() section {
	s := section{Title: "The evidence"}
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
	if len(r.Methods) > 0 {
		s.Notes = slices.Insert(s.Notes, 0, "Each row is the method's own answer, before any polish. "+
			"A prediction is a network's estimate, and “optimal” means optimal for the method's own model, "+
			"which only for the full extensive form is the problem itself.")
	}
	return s
}

func (r run) learning() section {
	s := section{Title: "Learning", Charts: []*chart{r.roundsChart(), r.curvesChart(), r.searchChart()}}
	t := table{Header: []string{"Model", "Device", "Validation error (MAE)", "Training time"}, Labels: 2}
	for _, m := range r.Models {
		mae := absent
		if m.ValidationMAE.Known() {
			mae = digits(float64(m.ValidationMAE), 4)
		}
		t.Rows = append(t.Rows, []string{string(m.Kind), m.Device, mae, duration(m.Seconds)})
	}
	s.Tables = []table{t}
	if r.Labels > 0 {
		s.Lines = []string{"Learning took " + count(r.Labels, "second-stage solve") +
			". Those of evaluation and polish are not counted."}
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
		experiment.Labelling, experiment.Training, experiment.Solving,
		experiment.Evaluating, experiment.Verifying, experiment.Certifying,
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
