package report

import (
	"slices"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"

	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/stochastic/certify"
	"github.com/neur2sp/neur2sp/internal/stochastic/improve"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
	"github.com/neur2sp/neur2sp/problems"
)

// provenResult is fullResult with a proof, records, and a dual model that has no network.
func provenResult(name string) *experiment.Result {
	r, none := fullResult(name), experiment.None()
	r.Bound, r.BoundBy, r.DualSolves = 6991.39, prove.Decomposition, 9000
	r.Source, r.Found = prove.ExtensiveForm, improve.Own
	r.Seconds[experiment.Assessing], r.Seconds[experiment.Proving] = 2, 8
	r.Closing = []experiment.Incumbent{
		{Seconds: 1, Objective: none, Bound: 100}, {Seconds: 4, Objective: 7700, Bound: 6500},
		{Seconds: 9, Objective: 7000, Bound: 6991.39}, {Seconds: 30, Objective: 7000, Bound: 6991.39},
	}
	r.Models = append(r.Models, experiment.Model{Kind: network.Dual, ValidationMAE: none, Best: true})
	for i, gap := range []float64{0.3, 0.01, 0.004001} {
		r.Models[i].Record = &modelfile.Record{Sets: 4, Scenarios: 200, Measured: 4, Gap: gap, WorstGap: 2 * gap, PredictionError: 0.02}
	}
	r.Models[1].Record.Measured, r.Models[1].Record.Failed = 3, 1
	return r
}

func lacks(t *testing.T, page string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if strings.Contains(page, phrase) {
			t.Errorf("the page has %q", phrase)
		}
	}
}

func TestAProvenRunLeadsWithItsGapAndItsBestModel(t *testing.T) {
	page := runPage(t, provenResult("plant"))
	reads(t, page, "True objective 7,000", "Within 0.123%", "no decision beats 6,991.39 (decomposition)", "to narrow it",
		"Good record best.model is dual", "0.401% from the best found, on 4 held-back sets",
		"The decision Found by extensive-form", "The objective and the bound", "They settled at 9 s", "off the scale",
		"The proven gap", "held back from its training", "nn-e Poor record 30.0% 60.0% 2.00% 0", "nn-p Poor record 1.00% 2.00% 2.00% 1",
		"dual (best.model) Good record", "Use nn-e.model, nn-p.model only with solve",
		"has no row here", "9,000 solves", "dual – – –", "assess 2 s", "prove 8 s")
	lacks(t, page, "near the optimum", "dual, all decisions", "in-sample", "Out of sample")
}

func TestTheGapIsNeverUnderstated(t *testing.T) {
	for _, c := range []struct {
		sense            problems.Sense
		objective, bound number
		want             string
	}{
		{problems.Minimize, 1000, 989.999, "Within 1.01%"},
		{problems.Maximize, -1000, -989.999, "Within 1.01%"},
		{problems.Minimize, 1000, 999.9999, "Within 0.0001%"},
		{problems.Minimize, 1000, 1000, "Optimal"},
		{problems.Minimize, 0, -3, "Within 3"},
		{problems.Minimize, 1000, 1100, "No bound"},
		{problems.Maximize, 1000, 900, "No bound"},
	} {
		r := run{&experiment.Result{Sense: c.sense, Truth: experiment.Truth{Objective: c.objective}, Bound: c.bound}}
		if got := r.certainty().Value; got != c.want {
			t.Errorf("%+v gives %q", c, got)
		}
	}
}

func TestTheClosingChartsEndOnTheHeadline(t *testing.T) {
	r := provenResult("plant")
	r.Certificate.Proof.Bound = 6993
	charts := run{r}.closingCharts()
	end := func(c *chart, name string) float64 {
		points := c.series[slices.IndexFunc(c.series, func(s series) bool { return s.Name == name })].points
		return points[len(points)-1].Y
	}
	// The gap's axis is logarithmic, and 7 in 7,000 is 0.1%.
	objective, bound, gap := end(charts[0], "best true objective"), end(charts[0], "proven bound"), end(charts[1], "")
	if objective != 7000 || bound != 6993 || digits(gap, 6) != "-1" {
		t.Errorf("they end on %v, %v and 10^%v%%", objective, bound, gap)
	}
}

func TestAModelIsTrustedOnlyOnAGoodRecordOutOfSample(t *testing.T) {
	for _, c := range []struct {
		record       modelfile.Record
		value, words string
	}{
		{modelfile.Record{Sets: 1, Measured: 1, InSample: true}, inSampleOnly, "says nothing of other scenarios"},
		{modelfile.Record{Sets: 1, Measured: 1, InSample: true, Gap: 0.5}, poorRecord, "scenarios that it learnt from"},
		{modelfile.Record{Sets: 1, Measured: 1, InSample: true, OpenGap: 0.101}, inSampleOnly, "proven only within 11% of the optimum."},
		{modelfile.Record{Sets: 4, Measured: 4, PredictionError: 0.5}, poorPredictions, "averaged 0%"},
		{modelfile.Record{Sets: 4, Measured: 3, Failed: 1}, poorRecord, "none for 1 set"},
		{modelfile.Record{Sets: 4, Failed: 4}, poorRecord, "no feasible decision on 4"},
		{modelfile.Record{Sets: 4, Problem: "infeasible"}, untested, "no feasible decision on 4"},
	} {
		r := provenResult("plant")
		r.Models[2].Record = &c.record
		if got := (run{r}).trust(); got.Value != c.value || !got.Caution || !strings.Contains(got.Detail, c.words) {
			t.Errorf("%+v gives %+v", c.record, got)
		}
	}
	r := provenResult("plant")
	r.InSample = true
	page := runPage(t, r)
	reads(t, page, inSampleOnly, "These records are in-sample")
	lacks(t, page, "held-back", "held back")
}

func TestASampleHasItsOutOfSampleFigureBesideTheObjective(t *testing.T) {
	r := provenResult("plant")
	r.ScenarioSet = "test set 0"
	reads(t, runPage(t, r), "Out of sample No estimate")
	r.Certificate.OutOfSample = &certify.Interval{Estimate: 7100, Low: 7050, High: 7150, Confidence: 0.95, Samples: 2000}
	reads(t, runPage(t, r), "True objective", "Out of sample 7,100", "7,050 to 7,150, with 95% confidence", "Gap to the optimum")
	r.Certificate = nil
	reads(t, runPage(t, r), "Out of sample Not measured", "--certify", "Gap to the optimum")
	r.ScenarioSet = "history.csv"
	lacks(t, runPage(t, r), "Out of sample")
	r.Sample = true
	reads(t, runPage(t, r), "Out of sample Not measured")
}

func TestARunWithNoModelsAndNoDecision(t *testing.T) {
	none := experiment.None()
	r := &experiment.Result{
		Sense: problems.Minimize, Truth: experiment.Truth{Status: "none", Objective: none},
		Bound: 50, BoundBy: prove.Decomposition, Closing: []experiment.Incumbent{{Seconds: 2, Objective: none, Bound: 50}},
	}
	page := runPage(t, r)
	reads(t, page, "No decision", "may still exist", "Bound 50", "The models None", "No decision was found to set against")
	lacks(t, page, "Within", "The proven gap", "Learning", "trusted")
}

func TestAnOlderResultClaimsNoBoundAndNoRecord(t *testing.T) {
	type object = map[string]any
	stored, err := cbor.Marshal(object{
		"sense": "min", "status": "feasible", "objective": 12.0, "source": "nn-p", "found": "own",
		"decision": []object{{"name": "trucks", "value": 2.0}}, "models": []object{{"kind": "nn-p"}},
	})
	if err != nil {
		t.Fatal(err)
	}
	var r experiment.Result
	if err := cbor.Unmarshal(stored, &r); err != nil {
		t.Fatal(err)
	}
	page := runPage(t, &r)
	reads(t, page, "True objective 12", "No bound", "The models Untested", "trucks")
	lacks(t, page, "The evidence", "trusted")
}
