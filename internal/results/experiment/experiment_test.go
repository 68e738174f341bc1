package experiment

import (
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/neur2sp/neur2sp/internal/input/textfile"
	"github.com/neur2sp/neur2sp/problems"
)

func write(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "experiment.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestAFileChangesOnlyTheKnobsThatItNames(t *testing.T) {
	path := write(t, "\ufeffeffort: quick\r\nbudget: 2m\r\nnetworks:\r\n  nn-p: {hidden: [7, 5]}\r\n")
	for flag, effort := range map[string]string{"": Quick, Paper: Paper, Standard: Standard} {
		want, _ := NewRecipe(effort)
		want.Budget, want.Networks.NNP.Hidden = 2*time.Minute, []int{7, 5}
		got, err := ReadRecipe(path, flag)
		if err != nil || !reflect.DeepEqual(got, want) || got.Validate() != nil {
			t.Errorf("with --effort %q: got %+v, %v, %v", flag, got, err, got.Validate())
		}
	}
}

func TestBadFilesAreRefusedByName(t *testing.T) {
	for text, want := range map[string]string{
		"models: [lr]\nrounds:\n  cuont: 3\n":     `line 3: unknown key "cuont"`,
		"rounds: {count: many}":                   "line 1: want a whole number",
		"budget: 10":                              "want a duration",
		"effort: heroic":                          `no effort "heroic"`,
		"rounds: {explore: 2}":                    "rounds.explore must be from 0 to 1",
		"rounds: {work: .nan}":                    "rounds.work must be",
		"models: [lr, lr]":                        "named twice",
		"models: [cnn]":                           `no model "cnn"`,
		"networks: {icnn: {optimizer: magic}}":    "networks.icnn",
		"search: {own: false, configurations: 0}": "the search is empty",
		"models: [lr]\n---\nmodels: [nn-p]\n":     "second document",
	} {
		r, err := ReadRecipe(write(t, text), "")
		if err == nil {
			err = r.Validate()
		}
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func TestJSONKeepsOrderAndPrecisionAndHasNoInfinities(t *testing.T) {
	type pair struct {
		D Decision
		N []Number
	}
	numbers := []Number{Number(math.Inf(1)), None(), Number(math.Copysign(0, -1)), 1.5}
	in := pair{Decision{{"z\"", 43.0 / 11}, {"a", 0}}, numbers}
	text, err := json.Marshal(in)
	want := `{"D":{"z\"":3.909090909090909,"a":0},"N":[null,null,0,1.5]}`
	if err != nil || string(text) != want {
		t.Fatalf("got %s, %v, want %s", text, err, want)
	}
	var out pair
	err = json.Unmarshal(text, &out)
	if err != nil || !reflect.DeepEqual(out.D, in.D) || out.N[0].Known() || out.N[3] != 1.5 {
		t.Errorf("read back %+v, %v", out, err)
	}
}

func TestTheManualShowsEveryKnobOfTheStandardRecipe(t *testing.T) {
	page, err := os.ReadFile("../../../docs/experiments.md")
	if err != nil {
		t.Fatal(err)
	}
	_, text, _ := strings.Cut(string(page), "```yaml\n")
	text, _, _ = strings.Cut(text, "```")
	var shown Recipe
	if err := textfile.DecodeYAML([]byte(text), &shown); err != nil || !reflect.DeepEqual(shown, standard()) {
		t.Errorf("the manual shows %+v, %v\nbut the recipe is %+v", shown, err, standard())
	}
}

func TestAnInterimDecisionGivesWayOnlyToABetterOne(t *testing.T) {
	low, high := Interim{Objective: -3}, Interim{Objective: 2}
	if !high.Beats(nil, problems.Minimize) || !low.Beats(&high, problems.Minimize) ||
		!high.Beats(&low, problems.Maximize) {
		t.Error("a better one was turned down")
	}
	if high.Beats(&low, problems.Minimize) || low.Beats(&high, problems.Maximize) ||
		low.Beats(&low, problems.Minimize) {
		t.Error("one that is no better was taken")
	}
}
