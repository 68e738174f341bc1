package starter

import (
	"encoding/csv"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/testenv"
)

// inCopyOf makes a copy of a folder in testdata/files the working folder.
func inCopyOf(t *testing.T, folder string) {
	t.Helper()
	source, err := filepath.Abs(filepath.Join("testdata", "files", folder))
	if err != nil {
		t.Fatal(err)
	}
	testenv.Isolate(t)
	if err := os.CopyFS(".", os.DirFS(source)); err != nil {
		t.Fatal(err)
	}
}

func TestFilesAsModellersWriteThem(t *testing.T) {
	const depot, bakery, evenBakery = 141.6, 492.5, 524.4
	for _, c := range []struct {
		folder, command string
		objective       float64
		warning         string
	}{
		{"pulp-maximize", "extensive depot", depot, ""},
		{"pulp-maximize", "evaluate depot --decision decision.csv", depot, ""},
		{"stages-pulp", "extensive depot.mps --first-stage open_*,trucks", depot, ""},
		{"stages-pulp", "extensive depot.mps --first-stage trucks --first-stage open_*", depot, ""},
		{"stages-first-listed", "extensive depot", depot, ""},
		{"lp-core", "extensive depot.lp --first-stage open*,trucks", depot, ""},
		{"file-per-scenario", "extensive .", depot, ""},
		{"core-and-table", "extensive depot --scenarios table.csv", depot, ""},
		{"core-and-table", "extensive depot.mps --first-stage open,trucks --scenarios table.csv", depot, ""},
		{"comma-names", "extensive depot --scenarios table.csv", depot, ""},
		{"tables", "extensive bakery --scenarios excel.xlsx", bakery, ""},
		{"tables", "extensive bakery --scenarios np_header.csv", bakery, ""},
		{"tables", "extensive bakery --scenarios pd_date.csv", bakery, ""},
		{"tables", "extensive bakery --scenarios pd_extra.csv", bakery, `"weather", "temp"`},
		{"tables", "extensive bakery --scenarios pd_long.csv", bakery, ""},
		{"tables", "extensive bakery --scenarios pd_percent.csv", bakery, "percentages"},
		{"tables", "extensive bakery --scenarios pd_reset_index.csv", bakery, ""},
		{"tables", "extensive bakery --scenarios r_write_table.csv", bakery, "first column has no name"},
		{"tables", "extensive bakery --scenarios pd_margins.csv", evenBakery, `"All" is a summary`},
		{"tables", "extensive bakery --scenarios excel_blank_total.csv", evenBakery, "line 5 is a summary"},
	} {
		t.Run(c.folder+" "+c.command, func(t *testing.T) {
			inCopyOf(t, c.folder)
			r := invoke(t, strings.Fields(c.command+" --json")...)
			var answer struct{ Objective float64 }
			if err := json.Unmarshal([]byte(r.stdout), &answer); err != nil {
				t.Fatal(err, r.stderr)
			}
			wantNear(t, "the objective", answer.Objective, c.objective)
			wantText(t, r.stderr, c.warning)
			if c.warning == "" && strings.Contains(strings.ToLower(r.stderr), "warning") {
				t.Errorf("a false alarm: %s", r.stderr)
			}
		})
	}
}

func TestAmbiguousFilesAreRefusedWithTheCause(t *testing.T) {
	for _, c := range []struct{ folder, command, cause string }{
		{"column-named-rhs", "extensive p", `"RHS" names both a column and`},
		{"stages-pulp", "extensive depot", `"trucks": name every column that is decided in advance with --first-stage`},
		{"lp-core", "inspect depot.lp --first-stage open*,truck", `"truck" in --first-stage matches no column`},
		{"lp-core", "inspect depot.lp --first-stage ,", "give names or patterns"},
		{"lp-core", "inspect cflp_3_2 --first-stage x*", "--first-stage is for MPS and LP files"},
		{"core-and-table", "extensive depot --scenarios 5", "has no stoch file: give a table"},
	} {
		t.Run(c.command, func(t *testing.T) {
			inCopyOf(t, c.folder)
			refuse(t, c.cause, strings.Fields(c.command)...)
		})
	}
}

func TestNamesLikeFormulasStayTextAndReadBack(t *testing.T) {
	inCopyOf(t, "csv-formula")
	best := ask[extensiveAnswer](t, "extensive", "p", "--out", "out")
	ask[exportAnswer](t, "export", "p", "--out", "out")
	for path, want := range map[string]string{"out/p.csv": "'@SUM(1):cost,'=1+1,'+1+2", "out/decision.csv": "\n'=2+2,"} {
		text, err := os.ReadFile(path)
		if err != nil {
			t.Fatal(err)
		}
		wantText(t, string(text), want)
		rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
		if err != nil {
			t.Fatal(err)
		}
		for _, row := range rows {
			for _, cell := range row {
				if strings.IndexAny(cell, "=+-@") == 0 {
					t.Errorf("%s: a spreadsheet would run %q", path, cell)
				}
			}
		}
	}
	again := ask[evaluateAnswer](t, "evaluate", "p", "--scenarios", "out/p.csv", "--decision", "out/decision.csv")
	wantNear(t, "the objective from the two tables", again.Objective, float64(best.Objective))
}

func TestARunNeedsOnlyAModelAndItsTables(t *testing.T) {
	inCopyOf(t, "core-and-table")
	writeFile(t, "today.csv", "scenario,town,day,demand\nonly,ash,mon,30\nonly,elm,mon,15\n")
	problem := []string{"depot.mps", "--first-stage", "open,trucks", "--scenarios", "today.csv"}
	quickly := []string{"--effort", "quick", "--models", "lr", "--budget", "200", "--out", "out"}
	type answer struct{ Objective float64 }
	ran := ask[answer](t, slices.Concat([]string{"run", "--train-scenarios", "table.csv"}, problem, quickly)...)
	again := ask[answer](t, slices.Concat([]string{"evaluate", "--decision", "out/decision.csv"}, problem)...)
	// Both depots and five trucks cost 220, and ship 30 at 9 and 15 at 8.
	wantNear(t, "the run's objective", ran.Objective, 170)
	wantNear(t, "that of its decision.csv", again.Objective, 170)
}
