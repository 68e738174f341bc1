package smps

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/problems"
)

func stageNames(s problems.Stage) (list string) {
	for _, v := range s.Variables {
		list += v.Name + " "
	}
	list += "|"
	for _, c := range s.Constraints {
		list += " " + c.Name
	}
	return list
}

func TestPatternsNameTheFirstStage(t *testing.T) {
	const core = "min y + x(a_b) + x(c) + x_more + X + z#4 + z2\nst\n own: x(a_b) <= 1\n both: x(c) + y >= 1\n dry: x(c) <= 2\nend"
	const stoch = "INDEP DISCRETE\n RHS dry 1 .5\n RHS dry 2 .5\n RHS own 3 1\nENDATA"
	for patterns, want := range map[string]string{
		"x":              "x(a_b) x(c) | own",
		"x(*), z":        "x(a_b) x(c) z#4 | own",
		"X":              "X |",
		"x*":             "x(a_b) x(c) x_more | own",
		"z?,x[a,b],X_M*": "x(a_b) x_more z2 | own",
	} {
		p, _, err := parseTexts([3]string{core, "", stoch}, Options{FirstStage: patterns})
		if err != nil {
			t.Fatal(patterns, err)
		}
		expect(t, patterns, stageNames(p.First), want)
	}
	for patterns, cause := range map[string]string{"x,w*": `"w*" in --first-stage matches no column`, "*": "the second has none"} {
		_, _, err := parseTexts([3]string{core, "", stoch}, Options{FirstStage: patterns})
		expectRefusal(t, err, cause)
	}
}

func TestATimeFileMayListOnlyTheFirstStage(t *testing.T) {
	want, _ := shopWith(t, "")
	texts := textsOf(t, "shop")
	for _, body := range []string{" A\nCOLUMNS\n ORDER A", " A\n B\nROWS\n SPACE A\nCOLUMNS\n ORDER A"} {
		texts[timeFile] = "PERIODS EXPLICIT\n" + body + "\nENDATA"
		p, _, err := parseTexts(texts, Options{})
		expect(t, body, []any{p, err}, []any{want, nil})
	}
	for body, cause := range map[string]string{
		" A\nROWS\n STOCK A\nCOLUMNS\n ORDER A": `row "STOCK" uses second-stage column "SELL"`,
		" A\n B\nCOLUMNS\n ORDER A\n SELL B":    `column "SHORT" is put in no period`,
	} {
		texts[timeFile] = "PERIODS EXPLICIT\n" + body + "\nENDATA"
		_, _, err := parseTexts(texts, Options{})
		expectRefusal(t, err, cause)
	}
}

func TestPuLPsCommentGivesTheSense(t *testing.T) {
	for head, want := range map[string]problems.Sense{
		"*SENSE:Maximize\nNAME":               problems.Maximize,
		"*SENSE:Minimize\nNAME":               problems.Minimize,
		"*SENSE:Maximize\nOBJSENSE MIN\nNAME": problems.Minimize,
	} {
		p, warnings := shopWith(t, "", "NAME", head)
		expect(t, head, p.Sense, want)
		expect(t, head, strings.Contains(warnings, "disagree"), strings.Contains(head, "OBJSENSE"))
		expectWarning(t, warnings, `the first stage is only "ORDER"`)
	}
}

func TestAColumnNamedRHSIsNeverTakenInSilence(t *testing.T) {
	_, warnings := shopWith(t, "", "SHORT", "RHS", "    RHS  ", "    B    ")
	expectWarning(t, warnings, "RHS is read as the column of that name: for a right-hand side, write RHS_2")
	p, warnings := shopWith(t, "INDEP DISCRETE\n RHS_2 DEMAND 1 1\n RHS DEMAND 2 1", "SHORT", "RHS", "    RHS  ", "    B    ")
	expect(t, "both", []string{p.Random[0].Name, p.Random[1].Name, warnings}, []string{"DEMAND", "RHS:DEMAND", ""})
}

func writeFolder(t *testing.T, files map[string]string) string {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

const monday = "max 5 y - 2 x + z\nst\n room: x <= 9\n stock: y - x <= 0\n sale: y + z <= 4\nbounds\n z = 1\nend"

func TestEachNumberThatDiffersBetweenFilesIsRandom(t *testing.T) {
	dir := writeFolder(t, map[string]string{
		"day1.lp":  monday,
		"day2.lp":  "max z - 3 x + 5 y + 7\nst\n sale: z + y <= 6\n stock: y <= 0\n room: x <= 9\nbounds\n z = 2\nend",
		"day10.lp": strings.Replace(monday, "y + z <= 4", "y + z + 2 x <= 4", 1),
	})
	p, warnings, err := Read(dir, Options{FirstStage: "x"})
	if err != nil || warnings != nil {
		t.Fatal(warnings, err)
	}
	set, _, _ := p.DefaultScenarios()
	got := map[string][3]float64{}
	for i, q := range p.Random {
		got[q.Name] = [3]float64{set.Values[0][i], set.Values[1][i], set.Values[2][i]}
	}
	expect(t, "the parameters", got, map[string][3]float64{
		"obj": {0, -7, 0}, "x:stock": {-1, 0, -1}, "sale": {4, 6, 4}, "x:sale": {0, 0, 2}, "x:cost": {-2, -3, -2}, "z:fixed": {1, 2, 1},
	})
	expect(t, "the rest", []any{stageNames(p.First), set.Probabilities[2]}, []any{"x | room", 1.0 / 3})
}

func TestScenarioFilesThatDoNotFitAreRefused(t *testing.T) {
	for edit, cause := range map[[2]string]string{
		{"max", "min"}:               "one is maximised",
		{"sale:", "sold:"}:           `it lacks row "sale"`,
		{"y + z", "y + z + w"}:       `only it has column "w"`,
		{"<= 4", ">= 4"}:             `row "sale" is of type G here`,
		{"end", "general\n y\nend"}:  `column "y" is integer in only one`,
		{"z = 1", "z = 1\n x <= 80"}: "state the bound as a row",
	} {
		dir := writeFolder(t, map[string]string{"a.lp": monday, "b.lp": strings.Replace(monday, edit[0], edit[1], 1)})
		_, _, err := Read(dir, Options{FirstStage: "x"})
		expectRefusal(t, err, cause)
		_, _, err = Read(dir, Options{})
		expectRefusal(t, err, "name their first stage with --first-stage")
	}
	const pyomo = "\\* Source Pyomo model *\\\nmin %s\nst\n c: x1 + x2 >= 1\nend"
	dir := writeFolder(t, map[string]string{"a.lp": fmt.Sprintf(pyomo, "x1 + x2"), "b.lp": fmt.Sprintf(pyomo, "x1")})
	_, _, err := Read(dir, Options{FirstStage: "x1"})
	expectRefusal(t, err, "symbolic_solver_labels")
}

func TestNonantsFilesMustAgree(t *testing.T) {
	nonants := func(probability, nodes string) string {
		return `{"scenarioData": {"scenProb": ` + probability + `}, "treeData": {"nodes": {` + nodes + `}}}`
	}
	const root = `"ROOT": {"nonAnts": ["x"]}`
	for _, c := range []struct{ name, text, cause string }{
		{"b", nonants(`"uniform"`, root), ""},
		{"b", nonants("0.2", root), "sum to 0.7"},
		{"b", nonants("null", root), "needs a probability"},
		{"b", nonants("0.5", `"ROOT": {"nonAnts": ["y"]}`), "another first stage"},
		{"b", nonants("0.5", root+`, "ROOT_0": {}`), "multistage"},
		{"a", nonants("1", root), "b.lp has no _nonants.json"},
		{"c", nonants("0.5", root), "has no .mps or .lp file"},
	} {
		files := map[string]string{"a.lp": monday, "b.lp": monday, "a" + nonantsEnding: nonants("0.5", root)}
		files[c.name+nonantsEnding] = c.text
		p, _, err := Read(writeFolder(t, files), Options{})
		if c.cause != "" {
			expectRefusal(t, err, c.cause)
		} else if err != nil || stageNames(p.First) != "x | room" {
			t.Errorf("got %v, %v", p, err)
		}
	}
}

func TestReadCoreMakesTheNamedNumbersRandom(t *testing.T) {
	dir := writeFolder(t, map[string]string{"a.lp": monday})
	p, _, err := ReadCore(dir, Options{FirstStage: "x"}, func(inCore func(string) bool) ([]string, error) {
		expect(t, "names of nothing", inCore("y") || inCore("y:price") || inCore("w:cost"), false)
		return []string{"y:upper", "X:Cost", "room", "x:sale"}, nil
	})
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for _, q := range p.Random {
		got = append(got, q.Name)
	}
	expect(t, "the parameters", got, []string{"room", "x:sale", "x:cost", "y:upper"})
	expect(t, "the first stage", stageNames(p.First), "x |")
}
