package smps

import (
	"maps"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/problems"
)

// numbers is a core without its order.
type numbers struct {
	sense    problems.Sense
	constant float64
	columns  map[string]problems.Variable
	sides    map[string][2]float64
	entries  map[[2]string]float64
}

func numbersOf(t *testing.T, text string) numbers {
	t.Helper()
	src := &source{path: "core", text: text}
	c, err := readCore(src)
	if err != nil || len(src.notes) > 0 {
		t.Fatal(text, src.warnings(), err)
	}
	n := numbers{
		c.sense, 0 - c.rows[c.objective].rhs, map[string]problems.Variable{}, map[string][2]float64{}, map[[2]string]float64{},
	}
	for _, col := range c.columns {
		n.columns[col.Name] = col.Variable
	}
	for _, r := range c.rows {
		if r.kind != 'N' {
			lower, upper := r.sides()
			n.sides[r.name] = [2]float64{lower, upper}
		}
		for _, term := range r.terms {
			n.entries[[2]string{r.name, c.columns[term.Col].Name}] = term.Coef
		}
	}
	return n
}

func TestAWritersLPFileSaysWhatItsMPSFileDoes(t *testing.T) {
	for _, writer := range []string{"pulp", "pyomo", "linopy"} {
		lp, mps := numbersOf(t, fixture(t, "writers/"+writer+".lp")), numbersOf(t, fixture(t, "writers/"+writer+".mps"))
		expect(t, writer+"'s sense", mps.sense, problems.Maximize)
		// Each format has its own stand-in for a constant and for an empty row.
		for _, n := range []numbers{lp, mps} {
			standsIn := func(name string) bool { return strings.Contains(name, "dummy") || strings.Contains(name, "ONE_VAR") }
			maps.DeleteFunc(n.columns, func(name string, _ problems.Variable) bool { return standsIn(name) })
			maps.DeleteFunc(n.sides, func(name string, _ [2]float64) bool { return standsIn(name) })
			maps.DeleteFunc(n.entries, func(at [2]string, _ float64) bool { return standsIn(at[1]) })
		}
		expect(t, writer, lp, mps)
	}
	highs, pyomo := numbersOf(t, fixture(t, "writers/highs.lp")), numbersOf(t, fixture(t, "writers/pyomo.mps"))
	expect(t, "what HiGHS wrote of Pyomo's file", []any{highs.columns, highs.constant}, []any{pyomo.columns, 3.0})
}

func TestLPDialectsReadAlike(t *testing.T) {
	want := numbers{
		sense: problems.Minimize, constant: 4,
		columns: map[string]problems.Variable{
			"gen": {Name: "gen", Upper: 1, Cost: 2, Integer: true},
			"end": {Name: "end", Lower: -inf, Upper: inf, Cost: -1, Integer: true},
			"e1":  {Name: "e1", Lower: -2, Upper: 5, Cost: 30},
		},
		sides:   map[string][2]float64{"st": {1, 3}, "R2": {-inf, -7}},
		entries: map[[2]string]float64{{"st", "gen"}: 1, {"st", "e1"}: 2, {"R2", "end"}: 1},
	}
	for _, text := range []string{
		"minimize\nobj: 4 + 2 gen - 1 end + 3e1 e1\nsubject to\nst: 1 <= 1 gen + 2 e1 <= 3\nend <= -7\n" +
			"Bounds\ngen free\nend free\n-2 <= e1 <= 5\nGeneral\nend\nBinary\ngen\nEnd\n",
		"\\ typed\nMIN 2gen-end+30*e1+4\nST\n st: 4>=gen+e1+e1+1>=2 \\ a remark\n -7>=\n end\n" +
			"BOUND\n -Inf<=end\n e1=>−2\n 5 ≥ e1\nbin\n gen\ngen\n end\nsemi\nEND",
	} {
		expect(t, text, numbersOf(t, text), want)
	}
	spaced := "\\ " + gurobiMark + "\nMinimize\n  - open-north + 2 x[a,1:2]\nSubject To\n 1st: open-north >= -1\nEnd\n"
	expect(t, spaced, numbersOf(t, spaced).entries, map[[2]string]float64{{"1st", "open-north"}: 1})
}

func TestLPFaultsGiveLineAndCause(t *testing.T) {
	for text, want := range map[string]string{
		"min x\nst\n x >= 1\n":                    "core:3: the file ends without End",
		"min x + [ x ^ 2 ] / 2\nend":              "core:1: quadratic",
		"min x\nst\n x * y >= 1\nend":             "core:3: quadratic",
		"min x\nst\n b = 1 -> x >= 1\nend":        "core:3: indicator",
		"min x\nst\n x <= 2 y\n y >= 1\nend":      "core:3: the LP format needs the row's end",
		"min x\nst\n x <= 2,5\nend":               `not ","`,
		"min 2,5 x\nend":                          `not ","`,
		"min x\nst\n x y >= 1\nend":               `core:3: the LP format needs a sign, <=, >= or = here, not "y"`,
		"min x\nst\n a: x >= 1\n a: x <= 2\nend":  `core:4: row "a" is declared twice`,
		"min x\nst\n 1 <= x >= 2\nend":            "core:3: of two sides",
		"min x\nst\n nan x >= 1\nend":             "core:3: nan is neither",
		"min x\nbounds\n x >= inf\nend":           "core:3: no number reaches",
		"min x\nsemi-continuous\n x\nend":         "semi-continuous",
		"min x\nsos\n s: S1:: x:1\nend":           "special ordered sets",
		"min x\nGeneral Constraints\n y = 1\nend": "general constraints",
		"max: 3x + 2y;\nc1: x + y <= 4;":          "lp_solve",
		"\\ a comment\nst\n x >= 1\nend":          "core:2: an LP file starts with Minimize or Maximize",
	} {
		_, err := readCore(&source{path: "core", text: text})
		expectRefusal(t, err, want)
	}
	src := &source{path: "core", text: "min trucks\ngeneral\n truck\nend"}
	if _, err := readCore(src); err != nil {
		t.Fatal(err)
	}
	expectWarning(t, strings.Join(src.warnings(), ""), `core:3: column "truck" is in no row`)
}

func FuzzReadLP(f *testing.F) {
	for _, writer := range []string{"pulp", "pyomo", "linopy", "highs"} {
		f.Add(fixture(f, "writers/"+writer+".lp"))
	}
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := readLP(&source{path: "core", text: text}); err != nil {
			expectRefusal(t, err, "core:")
		}
	})
}
