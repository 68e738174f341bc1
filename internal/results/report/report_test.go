package report

import (
	"bytes"
	"html"
	"math"
	"math/rand/v2"
	"reflect"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/results/suite"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/stochastic/certify"
	"github.com/neur2sp/neur2sp/internal/stochastic/improve"
	"github.com/neur2sp/neur2sp/problems"
)

type number = experiment.Number

// awkward is a name that would be markup if it were not escaped.
const awkward = `<img src="/name.png"></svg>&amp;`

func method(name string, objective, predicted number, seconds float64) experiment.Method {
	return experiment.Method{
		Name: name, Truth: experiment.Truth{Status: "feasible", Objective: objective},
		Predicted: predicted, Seconds: seconds, SolveStatus: "optimal", Bound: experiment.None(),
	}
}

// fullResult has every part that a report can show of a run with no proof and no records, with name wherever a user's text can stand.
func fullResult(name string) *experiment.Result {
	rng, none := rand.New(rand.NewPCG(1, 1)), experiment.None()
	r := &experiment.Result{
		ID: name, Problem: name, Note: name, Sense: problems.Minimize, Scenarios: 100, ScenarioSet: name, Effort: "standard", Labels: 12000,
		Decision: experiment.Decision{{Name: name, Value: 1}, {Name: "shut", Value: 0}, {Name: strings.Repeat("long", 30), Value: 1234.5}},
		Truth:    experiment.Truth{Status: "feasible", Objective: 7000, ObjectiveAtBest: 6998, Limited: 2},
		Bound:    none, Gap: none,
		Source: "nn-p", Found: improve.Polished, FirstStage: 5000, ExpectedRecourse: 2000, Warnings: []string{name},
		Methods: []experiment.Method{
			method("nn-e", 7140, 7055, 0.002), method("nn-p", 7010, 6950, 0.01), method("icnn", 7250, 7300, 0.001), method("lr", 31000, 4000, 0.0003),
			method(experiment.MeanValue, 7700, none, 0.05), method(experiment.SampleAverage, 7200, none, 0.8), method(experiment.Extensive, 7030, none, 60),
		},
		Rounds:      []experiment.Round{{Labels: 3000, Objective: 7600}, {Labels: 7000, Objective: 7050, Kept: true}, {Labels: 12000, Objective: none}},
		Seconds:     map[experiment.Stage]float64{experiment.Labelling: 20, experiment.Training: 5, experiment.Solving: 0.4},
		Certificate: &certify.Certificate{Sense: problems.Minimize, Objective: 7000, Proof: &certify.Proof{Method: certify.Groups, Bound: 6930, Gap: 70}},
	}
	r.Methods[4].Detail, r.Methods[6].Bound = name, 6800
	r.Methods[6].Trace = []experiment.Incumbent{{Seconds: 0.5, Objective: 40000, Bound: none}, {Seconds: 3, Objective: 7500, Bound: 6500}, {Seconds: 20, Objective: 7030, Bound: 6800}}
	for i := range 21 {
		r.Quantiles = append(r.Quantiles, experiment.Quantile{Level: float64(i) / 20, Value: number(6500 + math.Pow(1.45, float64(i)))})
	}
	for i, kind := range []network.Kind{network.NNE, network.NNP} {
		m := experiment.Model{Kind: kind, ValidationMAE: 80, Device: name, Seconds: 1.5}
		for k := range 60 {
			truth, loss := 6500+5000*rng.Float64(), number(60*(i+1))+900/number(k+1)
			m.Fit = append(m.Fit, experiment.Point{True: truth, Predicted: truth + 150*rng.NormFloat64(), Near: truth < 7800})
			m.Curve = append(m.Curve, experiment.Epoch{Epoch: k + 1, Train: loss, Validation: 1.2 * loss})
			m.Search = append(m.Search[:min(k, 11)], experiment.Trial{ValidationMAE: number(80 + 400*rng.Float64())})
		}
		r.Models = append(r.Models, m)
	}
	return r
}

// history has a setting whose nn-p gets worse on the last night, and one that fails then.
func history(name string, count int) []suite.Record {
	var nights []suite.Record
	for n := range count {
		figures := []suite.Figure{
			{Method: suite.Final, Objective: 7000, Seconds: experiment.None()}, {Method: "nn-p", Objective: 7010 + number(n), Seconds: 0.01},
			{Method: experiment.MeanValue, Objective: 7700, Seconds: 0.05},
		}
		row := suite.Row{Name: name, Scenarios: 100, Sets: []string{name}, Optimum: experiment.None(), Figures: figures}
		night := suite.Record{
			ID: name, Suite: name, Started: time.Date(2026, 3, 1+n, 2, 0, 0, 0, time.UTC), Seconds: 300, Night: true,
			Environment: suite.Environment{Build: name, HiGHS: "1.15.1", Hardware: name},
			Settings:    []suite.Measured{{Name: name, Sense: problems.Minimize, LearningSeconds: 30, Rows: []suite.Row{row}}},
		}
		if n == count-1 {
			figures[1].Objective = 7700
			night.Settings = append(night.Settings, suite.Measured{Name: "other", Failure: name})
		}
		night.Compare(nights, config.DefaultThresholds())
		nights = append(nights, night)
	}
	return nights
}

func runPage(t *testing.T, r *experiment.Result) string {
	t.Helper()
	var out bytes.Buffer
	if err := Run(&out, r); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func historyPage(t *testing.T, nights []suite.Record) string {
	t.Helper()
	var out bytes.Buffer
	if err := History(&out, nights); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

var tags = regexp.MustCompile(`(?s)<style>.*</style>|(<[^>]*>\s*)+`)

// reads checks that the page's text has the phrases in order, and no broken number.
func reads(t *testing.T, page string, phrases ...string) {
	t.Helper()
	if broken := regexp.MustCompile(`.{0,40}(NaN|\bInf\b|%!|ZgotmplZ).{0,40}`).FindString(page); broken != "" {
		t.Errorf("the page has %q", broken)
	}
	text := html.UnescapeString(tags.ReplaceAllString(page, " "))
	for _, phrase := range phrases {
		_, rest, found := strings.Cut(text, phrase)
		if !found {
			t.Fatalf("%q is missing or out of order, in what is left:\n%s", phrase, text)
		}
		text = rest
	}
}

func TestARunOpensWithTheAnswerAndThenShowsEveryPlot(t *testing.T) {
	reads(t, runPage(t, fullResult("plant")),
		"True objective 7,000", "Within 1.00%", "no decision beats 6,930 (scenario groups)", "Found by nn-p", "1234.5", "1 of 3", "as good as 6,998",
		"nn-e 7,140 2.00% 7,055 2 ms", "Objective against time", "extensive form's best so far", "Off the scale: lr at 31,000",
		"over the scenarios", "nn-e, all decisions", "nn-p, the best labelled decisions", "Progress over rounds", "Learning curves", "The search", "20 s")
}

func TestAMaximisationKeepsItsOwnSense(t *testing.T) {
	r := fullResult("plant")
	r.Sense, r.Objective = problems.Maximize, 8000
	r.Certificate.Proof.Bound, r.Methods[6].Bound = 8800, 8400
	reads(t, runPage(t, r), "Maximise", "Within 5.00%", "beats 8,400 (the extensive form's bound)", "mean-value 7,700 3.75%")
	r.Methods[6].Bound = 8000
	reads(t, runPage(t, r), "Optimal Proven: on these scenarios no decision beats 8,000")
}

func TestOnlyARecordedTrainingSetIsNamed(t *testing.T) {
	r := fullResult("plant")
	if lines := (run{r}).learning().Lines; len(lines) != 1 || strings.Contains(lines[0], "distribution") {
		t.Errorf("a result that does not say what it learnt from gives %q", lines)
	}
	r.TrainedOn = "history.csv"
	reads(t, runPage(t, r), "The models learnt from history.csv.")
}

func TestTiesAndInSampleFiguresAreNamed(t *testing.T) {
	r := fullResult("plant")
	if page := runPage(t, r); strings.Contains(page, "Tied") || strings.Contains(page, "in-sample") {
		t.Error("a result with neither speaks of one")
	}
	r.Tied, r.InSample = []string{"icnn", "mean-value"}, true
	reads(t, runPage(t, r), "Found by nn-p", "Tied with icnn, mean-value", "are in-sample", "judged in-sample")
}

func TestWhatIsMissingIsLeftOut(t *testing.T) {
	r := fullResult("plant")
	r.Certificate, r.Methods, r.Models, r.Rounds, r.Quantiles = nil, r.Methods[:1], nil, nil, nil
	page := runPage(t, r)
	if reads(t, page, "No bound", "--gap"); strings.Count(page, "<figure>") != 1 || strings.Contains(page, "Predicted against true") {
		t.Errorf("got %d plots, want only the methods'", strings.Count(page, "<figure>"))
	}
	none := experiment.None()
	r = &experiment.Result{Truth: experiment.Truth{Status: "infeasible", Objective: none}, Bound: none, Methods: []experiment.Method{method("lr", none, none, 0)}}
	if page = runPage(t, r); strings.Contains(page, "<figure>") || strings.Contains(page, "The decision") {
		t.Error("an infeasible run has a plot or a decision")
	}
	reads(t, page, "No true objective infeasible")
	reads(t, runPage(t, &experiment.Result{}))
}

func TestATraceOffTheScaleIsNotInTheLegend(t *testing.T) {
	r := fullResult("plant")
	r.Methods[6].Trace = []experiment.Incumbent{{Seconds: 1, Objective: 40000, Bound: 6500}}
	page := runPage(t, r)
	if reads(t, page, "bound so far"); strings.Contains(page, "best so far") {
		t.Error("the legend names a line that is not drawn")
	}
}

func TestFlatAndExtremeFiguresStillPlot(t *testing.T) {
	for _, v := range []float64{0, -1e-200, 7000, -3e17, 1e300, math.Inf(1)} {
		r := fullResult("plant")
		r.Objective = number(v)
		for i := range r.Methods {
			r.Methods[i].Objective, r.Methods[i].Seconds = number(math.Nextafter(v, float64(i))), 0
		}
		for _, m := range r.Models {
			for k := range m.Fit {
				m.Fit[k].True, m.Fit[k].Predicted, m.Curve[k].Train, m.Curve[k].Validation = v, v, number(v), number(v)
			}
		}
		reads(t, runPage(t, r), "The methods", "Progress over rounds")
	}
}

func TestAHistoryShowsItsRegressionsAndTrends(t *testing.T) {
	reads(t, historyPage(t, history("plant", 9)),
		"Regressions 2", "Best method Mean value, NN-P", "1 of 2", "nn-p is 10.00% from the best", "other failed", "The recommended decisions",
		"plant (plant): quality", "Mar 9", "regression", "plant (plant): time", "Each method's true objective", "2026-03-09", "2026-03-01")
	if page := historyPage(t, history("plant", 1)); strings.Contains(page, "<figure>") || !strings.Contains(page, "<table>") {
		t.Error("a single run should have tables and no trends")
	}
	if err := History(&bytes.Buffer{}, nil); err == nil {
		t.Error("an empty history was accepted")
	}
}

func TestEachRowHasItsOwnTrendWithItsRegressionsRinged(t *testing.T) {
	nights := history("plant", 4)
	for n := range nights {
		// This row is always further from the best than the one that regresses.
		figures := []suite.Figure{{Method: suite.Final, Objective: 100}, {Method: "nn-p", Objective: 150}}
		nights[n].Settings[0].Rows = append(nights[n].Settings[0].Rows, suite.Row{Name: "steady", Figures: figures})
	}
	ringed := map[string][]int{}
	for _, c := range trendSection(nights).Charts {
		for _, s := range c.series {
			for _, p := range s.points {
				if s.form == rings {
					ringed[c.Title] = append(ringed[c.Title], int(p.X))
				}
			}
		}
	}
	if want := map[string][]int{"plant (plant): quality": {3}}; !reflect.DeepEqual(ringed, want) {
		t.Errorf("the ringed nights are %v, want %v", ringed, want)
	}
}

func TestRunsOfOneDayAreToldApartByTheirTimes(t *testing.T) {
	nights := history("plant", 3)
	if page := historyPage(t, nights); strings.Contains(page, ">02:00<") {
		t.Error("nights a day apart are labelled with times")
	}
	nights[2].Started = nights[1].Started.Add(90 * time.Minute)
	reads(t, historyPage(t, nights), "quality", "Mar 2 02:00 Mar 2 03:30")
}

func TestAFirstNightClaimsNoComparison(t *testing.T) {
	nights := history("plant", 2)[:1]
	nights[0].Settings[0].Rows[0].Optimum = 5600
	reads(t, historyPage(t, nights), "Regressions First night", "At the optimum 0 of 1", "largest gap is 25.00%", "Best method NN-P", "None failed")
}

func TestAFigureKeepsItsPartsAndANameItsBrackets(t *testing.T) {
	row := []string{"plant (winter)", "100.00 … 102.00 (105.00†)", "2.00, missed 1"}
	want := []cell{
		{Heading: "Setting", Name: row[0], Width: 15},
		{Heading: "NN-E", Figure: []string{"100.00"}, Asides: []string{"… 102.00", "(105.00†)"}},
		{Heading: "Time", Figure: []string{"2.00,", "missed", "1"}},
	}
	if got := (table{Header: []string{"Setting", "NN-E", "Time"}, Labels: 1}).Cells(row); !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestDigits(t *testing.T) {
	for v, want := range map[float64]string{0: "0", -1234567.891: "-1,234,568", 999.99996: "1,000", 0.00123456789: "0.001234568", 12e9: "12,000,000,000", 1e-9: "1e-09"} {
		if got := digits(v, 7); got != want {
			t.Errorf("digits(%v) = %s, want %s", v, got, want)
		}
	}
}
