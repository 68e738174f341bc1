package suite

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/testenv"
)

func write(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func read(t *testing.T, arg string) *Suite {
	t.Helper()
	s, err := Read(arg)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestBuiltInSuitesLoad(t *testing.T) {
	for _, name := range Names() {
		s := read(t, name)
		var settings []string
		rows := 0
		for _, setting := range s.Settings {
			setting.TestSets = 1
			if _, m := setting.Load(""); m.Failure != "" {
				t.Errorf("%s: %s", name, m.Failure)
			}
			settings = append(settings, setting.Problem)
			for _, spec := range setting.Scenarios {
				if count, _ := strconv.Atoi(spec); lookUp(setting.Problem, count, catalog.UsesSIPLIB(setting.Problem)).Paper != nil {
					rows++
				}
			}
		}
		if (name == "standard" || name == "paper") && (rows != 53 || !slices.Equal(settings, catalog.Names())) {
			t.Errorf("%s has %d of the paper's rows, in the settings %v", name, rows, settings)
		}
	}
}

func TestSettingsLayTheirKnobsOverTheSuites(t *testing.T) {
	s := read(t, write(t, t.TempDir(), "my suite.yaml", `
effort: quick
test_sets: 3
extensive_limit: 2s
recipe: {rounds: {count: 1, solves: 500}}
settings:
  - problem: pp
  - problem: pp
    name: harder
    effort: standard
    seed: 4
    extensive_limit: 0
    recipe: {rounds: {count: 4}}
`))
	quick, _ := experiment.NewRecipe(experiment.Quick)
	standard, _ := experiment.NewRecipe(experiment.Standard)
	a, b := s.Settings[0], s.Settings[1]
	if s.Name != "my-suite" || a.Name != "pp" || a.TestSets != 3 || a.ExtensiveLimit != 2*time.Second || a.Recipe.Rounds.Count != 1 || a.Recipe.Decide != quick.Decide {
		t.Errorf("%s has %+v", s.Name, a)
	}
	if b.Seed != 4 || b.ExtensiveLimit != 0 || b.Recipe.Rounds.Count != 4 || b.Recipe.Rounds.Solves != 500 || b.Recipe.Decide != standard.Decide {
		t.Errorf("got %+v", b)
	}
	if err := s.Keep([]string{"easier"}); !fault.IsInput(err) {
		t.Errorf("keeping an unknown setting gives %v", err)
	}
	if err := s.Keep([]string{"harder"}); err != nil || len(s.Settings) != 1 || s.Settings[0].Name != "harder" {
		t.Errorf("kept %d settings, with the error %v", len(s.Settings), err)
	}
}

func TestBadSuitesAreRefusedWithTheCause(t *testing.T) {
	const pp = "settings:\n  - problem: pp\n"
	for text, want := range map[string]string{
		"":                         "from 1 to 100 settings",
		"settings: [":              "line 1",
		pp + "    senarios: [8]\n": `line 3: unknown key "senarios"`,
		pp + "    recipe:\n      rounds:\n        cuont: 1\n": `line 5: unknown key "cuont"`,
		pp + "    recipe: {rounds: {count: -1}}\n":            "rounds.count",
		pp + "    recipe: {effort: quick}\n":                  "line 3: effort goes beside",
		pp + "    scenarios: 8\n":                             "line 3: want a list",
		pp + "    first_stage: {x: 1}\n":                      "line 3: want a list",
		pp + "    scenarios: [8, 8]\n":                        "twice",
		pp + "    optima: {8: [1]}\n":                         "not among the scenarios",
		pp + "    optima: {own: [.nan]}\n":                    "finite",
		pp + "  - problem: pp\n":                              "setting 2 (pp): an earlier setting has the same name",
		pp + "  - effort: quick\n":                            "problem is missing",
		pp + "effort: huge\n":                                 "no effort",
		pp + "test_sets: 0\n":                                 "test_sets",
		pp + "parallel: 0\n":                                  "parallel",
		pp + "extensive_limit: 10\n":                          "such as 30s",
		pp + "name: ../up\n":                                  "letters, digits",
		pp + "version: 2\nnovelty: 1\n":                       "upgrade",
	} {
		if _, err := Read(write(t, t.TempDir(), "s.yaml", text)); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
	if _, err := Read("smok"); !fault.IsInput(err) || !strings.Contains(err.Error(), "smoke") {
		t.Errorf("an unknown suite gives %v", err)
	}
}

func TestPathsStartAtTheSuiteFile(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "today.csv", "xi_0,xi_1\n5,6\n7,8\n")
	s := read(t, write(t, dir, "s.yaml", `
test_sets: 4
settings:
  - {problem: invp_b_e, scenarios: [today.csv, 9, own], optima: {today.csv: [-30]}}
  - {problem: gone.cor}
`))
	in, m := s.Settings[0].Load("")
	if m.Failure != "" || len(in.Sets) != 3 || m.Rows[0].Scenarios != 2 || m.Rows[0].Optimum != -30 || m.Rows[0].Paper != nil || !m.Rows[1].Comparable() {
		t.Errorf("got %+v", m)
	}
	if _, m = s.Settings[1].Load(""); !strings.Contains(m.Failure, filepath.Join(dir, "gone.cor")) {
		t.Errorf("a missing problem gives %q", m.Failure)
	}
}

func TestACoreAndATableMakeASetting(t *testing.T) {
	dir := t.TempDir()
	write(t, dir, "stall.lp", `Minimize
 cost: 2 stock_a + 3 trucks + 9 short
Subject To
 fleet: stock_a - 10 trucks <= 0
 demand: stock_a + short >= 5
End
`)
	write(t, dir, "history.csv", "demand\n4\n6\n8\n")
	write(t, dir, "today.csv", "demand\n5\n7\n")
	s := read(t, write(t, dir, "s.yaml", `
settings:
  - {problem: stall.lp, first_stage: "stock_*,trucks", scenarios: [own, 5, history.csv, today.csv]}
  - {problem: stall.lp, name: listed, first_stage: [stock_*, trucks], scenarios: [own, 5, history.csv, today.csv]}
  - {problem: stall.lp, name: unstaged, scenarios: [history.csv]}
  - {problem: pp, first_stage: node_*}
`))
	for _, setting := range s.Settings[:2] {
		in, m := setting.Load("")
		if m.Failure != "" {
			t.Fatal(m.Failure)
		}
		var sizes []int
		for _, row := range m.Rows {
			sizes = append(sizes, row.Scenarios)
		}
		if len(in.Problem.First.Variables) != 2 || !slices.Equal(sizes, []int{3, 5, 3, 2}) || !in.Sets[2].Whole || in.Sets[3].Whole {
			t.Errorf("%s has the first stage %v and sets of %v", setting.Name, in.Problem.First.Variables, sizes)
		}
	}
	for _, setting := range s.Settings[2:] {
		if _, m := setting.Load(""); !strings.Contains(m.Failure, "first-stage") {
			t.Errorf("%s gives %q", setting.Name, m.Failure)
		}
	}
}

func TestOnlyTheSameSetsCompareWithThePaper(t *testing.T) {
	row := func(problem, count string, sets int, siplib string) Row {
		_, m := Setting{Problem: problem, Scenarios: []string{count}, TestSets: sets}.Load(siplib)
		if m.Failure != "" {
			t.Fatal(m.Failure)
		}
		return m.Rows[0]
	}
	if r := row("cflp_10_10", "100", 2, ""); r.Paper == nil || r.Comparable() || math.Abs(float64(r.Optimum)-(7066.3290+6968.2776)/2) > 1e-9 {
		t.Errorf("two sets: %+v", r)
	}
	// The paper's extensive form closed all ten.
	if r := row("cflp_10_10", "100", 10, ""); !r.Comparable() || math.Abs(float64(r.Optimum)-r.Paper.Objective["extensive"]) > 0.005 {
		t.Errorf("ten sets: %+v", r)
	}
	if r := row("cflp_10_10", "100", 11, ""); r.Comparable() || r.Optimum.Known() {
		t.Errorf("eleven sets: %+v", r)
	}
	if r := row("sslp_5_25", "50", 11, ""); r.Paper != nil || r.Optimum.Known() {
		t.Errorf("a generated instance: %+v", r)
	}
	siplib := testenv.Shared(t, "smps", "sslp")
	if r := row("sslp_5_25", "50", 1, siplib); !r.Comparable() || r.Optimum != -121.6 || r.Sets[0] != "sslp_5_25_50.sto" || r.Paper.Objective["nn-e"] != -121.6 {
		t.Errorf("SIPLIB's own set: %+v", r)
	}
	if r := row("sslp_5_25", "50", 11, siplib); !r.Comparable() || r.Sets[10] != "test set 9" || r.Paper.Objective["nn-e"] != -125.22 {
		t.Errorf("SIPLIB's set and ten more: %+v", r)
	}
}

func TestReferenceFiguresAreThePublishedOnes(t *testing.T) {
	lines := func(parts ...string) (rows [][]string) {
		text, err := os.ReadFile(testenv.Shared(t, parts...))
		if err != nil {
			t.Fatal(err)
		}
		for _, line := range strings.Split(strings.TrimSpace(string(text)), "\n")[1:] {
			rows = append(rows, strings.Split(line, "\t"))
		}
		return rows
	}
	known := func(cells []string) reference {
		count, _ := strconv.Atoi(cells[1])
		return lookUp(cells[0], count, catalog.UsesSIPLIB(cells[0]))
	}
	// A dash reads as 0, as a missing figure does.
	same := func(cells []string, first int, ours ...float64) {
		for i, v := range ours {
			if want, _ := strconv.ParseFloat(cells[first+i], 64); v != want {
				t.Errorf("%v: column %d is %v", cells, first+i, v)
			}
		}
	}
	for _, cells := range lines("paper", "results.tsv") {
		o, s := known(cells).Paper[0].Objective, known(cells).Paper[0].Seconds
		same(cells, 2, o["nn-e"], o["nn-p"], o["lr"], o["extensive"], s["nn-e"], s["nn-p"], s["extensive"])
	}
	for _, cells := range lines("optima.tsv") {
		set, _ := strconv.Atoi(cells[2])
		same(cells, 3, known(cells).Optima[set])
	}
}
