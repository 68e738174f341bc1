package suite

import (
	"encoding/csv"
	"encoding/json"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/problems"
)

func truth(objective float64) experiment.Truth {
	return experiment.Truth{Status: "feasible", Objective: experiment.Number(objective), ObjectiveAtBest: experiment.Number(objective)}
}

// twoSets is a maximisation on two sets. The extensive form overtakes NN-E on the first only.
func twoSets(t *testing.T) *Record {
	t.Helper()
	limited := truth(110)
	limited.ObjectiveAtBest, limited.Limited = 114, 3
	m := Measured{Name: "plant", Sense: problems.Maximize, Effort: "quick", ExtensiveLimit: 10, Rows: []Row{{
		Name: "5", Scenarios: 5, Sets: []string{"test set 0", "test set 1"}, Optimum: 125,
		Paper: &Published{Sets: 2, Objective: map[string]float64{"nn-e": 105, "extensive": 90}, Seconds: map[string]float64{"nn-e": 1.5}},
	}}}
	err := m.Fill([]*experiment.Result{
		{Truth: truth(100), Gap: 0.3, DualSolves: 70, Models: []experiment.Model{{Kind: "nn-p"}, {Kind: "nn-e", Best: true}}, Methods: []experiment.Method{
			{Name: "nn-e", Truth: truth(90), Seconds: 0.01},
			{Name: "nn-p", Truth: experiment.Truth{Status: "infeasible", Objective: experiment.Number(math.Inf(-1))}},
			{Name: "extensive", Truth: truth(100), Seconds: 6, SolveStatus: "optimal", Trace: []experiment.Incumbent{{Seconds: 1, Objective: 80}, {Seconds: 2, Objective: 95}, {Seconds: 5, Objective: 100}}},
		}},
		{Truth: truth(120), Gap: 0.0402, Methods: []experiment.Method{
			{Name: "nn-e", Truth: limited, Seconds: 0.03},
			{Name: "nn-p", Truth: truth(100)},
			{Name: "extensive", Truth: truth(100), Seconds: 10, SolveStatus: "time_limit", Trace: []experiment.Incumbent{{Seconds: 3, Objective: 70}}},
		}},
	})
	if err != nil {
		t.Fatal(err)
	}
	return &Record{Suite: "hand-made", Settings: []Measured{m}}
}

func checkCells(t *testing.T, header, row []string, want map[string]string) {
	t.Helper()
	for heading, cell := range want {
		if j := slices.Index(header, heading); j < 0 || row[j] != cell {
			t.Errorf("%s should be %q in\n%q\n%q", heading, cell, header, row)
		}
	}
}

func TestTablesHoldTheMeansOfAMaximisation(t *testing.T) {
	tables := twoSets(t).Tables()
	checkCells(t, tables[0].Header, tables[0].Rows[0], map[string]string{
		"Sets": "2", "Optimum": "125.00", "Final": "110.00", "Gap %": "12.00", "NN-E": "100.00 … 102.00 (105.00)",
		"NN-P": "none", "EF": "100.00 (90.00)", "Behind the paper": "NN-E",
		"Proven %": "17.1", "best.model": "NN-E", "Its gap %": "20.00",
	})
	checkCells(t, tables[1].Header, tables[1].Rows[0], map[string]string{
		"EF-NN-E %": "0.00", "NN-E s": "0.020 (1.50)", "EF s": "8.00*", "EF limit s": "10",
		"EF time to NN-E": "2.00, missed 1", "EF time to NN-P": "10.00",
	})
	if slices.Contains(tables[0].Header, "LR") {
		t.Error("a method that did not run has a column")
	}
}

func TestGapsWithoutAnOptimumOrABound(t *testing.T) {
	none := experiment.None()
	result := func(proven experiment.Number, dual experiment.Truth) *experiment.Result {
		return &experiment.Result{
			Truth: truth(200), Gap: proven, Models: []experiment.Model{{Kind: "dual", Best: true}},
			Methods: []experiment.Method{{Name: "dual", Truth: dual}},
		}
	}
	m := Measured{Sense: problems.Minimize, Rows: []Row{{Sets: []string{"a"}, Optimum: none}, {Sets: []string{"a", "b"}, Optimum: none}}}
	err := m.Fill([]*experiment.Result{result(0, truth(210)), result(0.01, truth(210)), result(none, experiment.Truth{Status: "infeasible"})})
	if err != nil {
		t.Fatal(err)
	}
	table := (&Record{Settings: []Measured{m}}).Tables()[0]
	checkCells(t, table.Header, table.Rows[0], map[string]string{"Proven %": "under 0.0001", "best.model": "Dual", "Its gap %": "5.00"})
	checkCells(t, table.Header, table.Rows[1], map[string]string{"Proven %": "-", "Its gap %": "none"})
}

func TestAnOlderRecordClaimsNoProof(t *testing.T) {
	type object = map[string]any
	row := object{"name": "5", "sets": []string{"a"}, "optimum": 7.0, "figures": []object{{"method": Final, "objective": 7.0}}}
	stored, err := cbor.Marshal(object{"settings": []object{{"name": "plant", "sense": "min", "rows": []object{row}}}})
	if err != nil {
		t.Fatal(err)
	}
	var r Record
	if err := cbor.Unmarshal(stored, &r); err != nil {
		t.Fatal(err)
	}
	if got, want := r.Tables()[0].Header, []string{"Setting", "Scenarios", "Sets", "Optimum", "Final", "Gap %"}; !slices.Equal(got, want) {
		t.Errorf("got the columns %q, want %q", got, want)
	}
}

func TestAMeanOverOtherSetsIsMarkedAndNotJudged(t *testing.T) {
	r := twoSets(t)
	r.Settings[0].Rows[0].Paper.Sets = 10
	table := r.Tables()[0]
	checkCells(t, table.Header, table.Rows[0], map[string]string{"Sets": "2 (10†)", "EF": "100.00 (90.00†)"})
	if slices.Contains(table.Header, "Behind the paper") || !strings.Contains(strings.Join(table.Notes, " "), "not comparable") {
		t.Errorf("got the columns %q and the notes %q", table.Header, table.Notes)
	}
}

func TestNamesStayTextInEveryFormat(t *testing.T) {
	r := twoSets(t)
	r.Settings[0].Name = "=a|<b>\x1b[2J"
	r.Settings = append(r.Settings, Measured{Name: "@broken", Failure: "-no\nsuch file"})

	var text strings.Builder
	if err := r.WriteMarkdown(&text); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"| =a\\|\\<b>\uFFFD\\[2J |", "- @broken: -no such file"} {
		if !strings.Contains(text.String(), want) {
			t.Errorf("the Markdown lacks %q:\n%s", want, &text)
		}
	}
	text.Reset()
	if err := r.WriteCSV(&text); err != nil {
		t.Fatal(err)
	}
	lines, err := csv.NewReader(strings.NewReader(text.String())).ReadAll()
	if err != nil || len(lines) != 6 {
		t.Fatalf("got %d lines and the error %v", len(lines), err)
	}
	checkCells(t, lines[0], lines[2], map[string]string{
		"setting": "'=a|<b>\uFFFD[2J", "method": "nn-e", "objective": "100", "objective_at_best": "102", "limited": "3", "gap_percent": "20",
		"extensive_time_to": "2", "extensive_missed": "1", "paper_objective": "105", "paper_comparable": "true",
		"proven_gap_percent": "17.01", "best_model": "nn-e", "best_model_gap_percent": "20", "dual_solves": "70",
	})
	checkCells(t, lines[0], lines[5], map[string]string{"setting": "'@broken", "failure": "'-no\uFFFDsuch file", "objective": ""})
	if _, err := json.Marshal(r); err != nil {
		t.Errorf("unknown figures do not go into JSON: %v", err)
	}
}

func TestNoExtensiveFormLeavesNoColumnsThatNeedIt(t *testing.T) {
	r := twoSets(t)
	r.Settings[0].ExtensiveLimit = 0
	for _, heading := range []string{"EF-NN-E %", "EF limit s", "EF time to NN-E"} {
		if slices.Contains(r.Tables()[1].Header, heading) {
			t.Errorf("there is a column %q", heading)
		}
	}
}

func TestPageTablesLoseNoFigure(t *testing.T) {
	r := twoSets(t)
	whole, parts := r.Tables()[0], r.PageTables()
	want := map[string]string{"Best method": "NN-E, EF"}
	for j, heading := range whole.Header {
		want[heading] = whole.Rows[0][j]
	}
	checkCells(t, slices.Concat(parts[0].Header, parts[1].Header), slices.Concat(parts[0].Rows[0], parts[1].Rows[0]), want)
	if !reflect.DeepEqual(parts[2:], r.Tables()[1:]) {
		t.Errorf("the other tables have become %v", parts[2:])
	}
}

func TestMarksInANameAreNotExplained(t *testing.T) {
	r := twoSets(t)
	want := r.Tables()[0].Notes
	r.Settings[0].Name = "plant" + notComparable
	if got := r.Tables()[0].Notes; !slices.Equal(got, want) {
		t.Errorf("got the notes %q, want %q", got, want)
	}
}
