package smps

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/problems"
)

var inf = math.Inf(1)

func fixture(t testing.TB, name string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join("testdata", name))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

func textsOf(t testing.TB, stem string) [3]string {
	return [3]string{fixture(t, stem+".cor"), fixture(t, stem+".tim"), fixture(t, stem+".sto")}
}

func parseTexts(texts [3]string, o Options) (*problems.Problem, string, error) {
	var files [3]*source
	for r, text := range texts {
		files[r] = &source{path: "shop" + endings[r][0], text: text}
	}
	p, err := parse("shop", files, o)
	return p, strings.Join(slices.Concat(files[0].warnings(), files[1].warnings(), files[2].warnings()), "\n"), err
}

// shopWith reads the shop with another body for its stoch file, if one is given,
// and with pairs of old and new text for its core.
func shopWith(t *testing.T, stoch string, edits ...string) (*problems.Problem, string) {
	t.Helper()
	texts := textsOf(t, "shop")
	texts[coreFile] = strings.NewReplacer(edits...).Replace(texts[coreFile])
	if stoch != "" {
		texts[stochFile] = "STOCH\n" + stoch + "\nENDATA\n"
	}
	p, warnings, err := parseTexts(texts, Options{})
	if err != nil {
		t.Fatal(err)
	}
	return p, warnings
}

func expect(t *testing.T, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func expectRefusal(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !fault.IsInput(err) || !strings.Contains(err.Error(), part) {
			t.Errorf("got %v, want an input error with %q", err, part)
		}
	}
}

func expectWarning(t *testing.T, warnings, want string) {
	t.Helper()
	if !strings.Contains(warnings, want) || want == "" && warnings != "" {
		t.Errorf("got the warnings %q, want %q", warnings, want)
	}
}

func TestEveryLayoutGivesTheSameShop(t *testing.T) {
	for stem, names := range map[string][]string{
		"shop":   {"ORDER", "SELL", "SHORT", "SPACE", "DEMAND", "STOCK"},
		"loose":  {"ORDER", "SELL", "SHORT", "SPACE", "DEMAND", "STOCK"},
		"blanks": {"COL 1", "COL 2", "COL 3", "ROW 1", "ROW 2", "ROW 3"},
	} {
		p, warnings, err := Read(filepath.Join("testdata", stem), Options{})
		if err != nil || len(warnings) > 0 {
			t.Fatal(stem, warnings, err)
		}
		expect(t, stem, p, &problems.Problem{
			Name: stem, Sense: problems.Minimize,
			First: problems.Stage{
				Variables:   []problems.Variable{{Name: names[0], Upper: inf, Cost: 2}},
				Constraints: []problems.Constraint{{Name: names[3], Lower: -inf, Upper: 100, Terms: []problems.Term{{Col: 0, Coef: 1}}}},
			},
			Second: problems.Stage{
				Variables: []problems.Variable{{Name: names[1], Upper: 60, Cost: -5}, {Name: names[2], Upper: inf, Cost: 1}},
				Constraints: []problems.Constraint{
					{Name: names[4], Lower: 10, Upper: 14, Terms: []problems.Term{{Col: 1, Coef: 1}, {Col: 2, Coef: 1}}},
					{Name: names[5], Lower: -inf, Upper: 0, Terms: []problems.Term{{Col: 0, Coef: -1}, {Col: 1, Coef: 1}}},
				},
			},
			Random: []problems.Parameter{{Name: names[4], Entries: []problems.Entry{
				{Target: problems.RowLower, Scale: 1}, {Target: problems.RowUpper, Scale: 1, Shift: 4},
			}}},
			Distribution: problems.Distribution{Blocks: []problems.Block{
				{Parameters: []int{0}, Law: problems.Discrete, Values: [][]float64{{20}, {50}}, Probabilities: []float64{0.25, 0.75}},
			}},
		})
	}
}

// eachReplacement puts each file of a folder in testdata in place of one of the shop's.
// The file's first line says what is wanted, as "* line N: cause".
func eachReplacement(t *testing.T, folder string, test func(t *testing.T, texts [3]string, file, want string)) {
	entries, err := os.ReadDir("testdata/" + folder)
	if err != nil || len(entries) == 0 {
		t.Fatal(entries, err)
	}
	for _, e := range entries {
		t.Run(e.Name(), func(t *testing.T) {
			texts, r := textsOf(t, "shop"), classify(e.Name()).role
			texts[r] = fixture(t, folder+"/"+e.Name())
			want, _, _ := strings.Cut(strings.TrimPrefix(texts[r], "* line "), "\n")
			test(t, texts, "shop"+endings[r][0], want)
		})
	}
}

func TestFaultsGiveFileLineAndCause(t *testing.T) {
	eachReplacement(t, "faults", func(t *testing.T, texts [3]string, file, want string) {
		line, cause, _ := strings.Cut(want, ": ")
		_, _, err := parseTexts(texts, Options{})
		expectRefusal(t, err, file+":"+line+": ", cause)
	})
}

func TestWarningsGiveFileLineAndCause(t *testing.T) {
	eachReplacement(t, "warnings", func(t *testing.T, texts [3]string, file, want string) {
		_, warnings, err := parseTexts(texts, Options{})
		if err != nil || strings.Contains(warnings, "\n") || strings.Contains(warnings, "more like it") {
			t.Errorf("got %q and the error %v, want one warning", warnings, err)
		}
		expectWarning(t, warnings, file+":"+want)
	})
}

func TestSoundColumnsAreNotTakenForMisspellings(t *testing.T) {
	for _, lines := range []string{
		" AB STOCK 1\n BA STOCK -1",
		" AB COST 1 STOCK 1\n BA COST 1 DEMAND 1",
		" X12 STOCK 1\n X21 DEMAND 1",
		" SLACKA STOCK 1\n SLACKB DEMAND 1",
		" AB STOCK 1\n ABA DEMAND 1",
		" A STOCK 1\n B STOCK 1\n A DEMAND 1",
		" A STOCK 1\n B COST 1\n A DEMAND 1\n B DEMAND 1",
		" IDLE COST 1",
	} {
		_, warnings := shopWith(t, "", "RHS\n", lines+"\nRHS\n")
		expect(t, lines, warnings, "")
	}
	_, warnings := shopWith(t, "", "RHS\n", " AB STOCK 1\n BA DEMAND 1\nRHS\n", "ENDATA", " UP BND AB 1\n LO BND BA 1\nENDATA")
	expect(t, "names that BOUNDS repeats", warnings, "")
}

func TestBounds(t *testing.T) {
	for _, c := range []struct {
		lines        string
		lower, upper float64
		integer      bool
		warning      string
	}{
		{" LO BND SELL -2", -2, inf, false, ""},
		{" FX BND SELL 3", 3, 3, false, ""},
		{" FR BND SELL", -inf, inf, false, ""},
		{" UP SELL 5\n MI SELL", -inf, 5, false, ""},
		{" UP BND SELL 5\n PL BND SELL", 0, inf, false, ""},
		{" BV BND SELL 1.0", 0, 1, true, ""},
		{" BV SELL 1", 0, 1, true, ""},
		{" UI BND SELL 1e+30\n LI BND SELL 2", 2, inf, true, ""},
		{" LO BND SELL -Infinity", -inf, inf, false, ""},
		{" UP BND SELL -1", -inf, -1, false, "negative upper bound"},
		{" UP BND SELL -1\n LO BND SELL -3", -3, -1, false, ""},
		{" UP BND SELL 1\n UP OTHER SELL 2", 0, 1, false, `set "OTHER" is left out`},
	} {
		p, warnings := shopWith(t, "", " UP BND       SELL      60", c.lines)
		expect(t, c.lines, p.Second.Variables[0], problems.Variable{Name: "SELL", Lower: c.lower, Upper: c.upper, Integer: c.integer, Cost: -5})
		expectWarning(t, warnings, c.warning)
	}
	p, warnings := shopWith(t, "", "    SHORT ", " M 'MARKER' 'INTORG'\n    SHORT ")
	expect(t, "a marked column", p.Second.Variables[1], problems.Variable{Name: "SHORT", Upper: inf, Integer: true, Cost: 1})
	expectWarning(t, warnings, `"SHORT" has no bounds`)
}

func TestRangeMovesWithARandomRightHandSide(t *testing.T) {
	for row, want := range map[string][2]float64{"G 4": {20, 24}, "G -4": {20, 24}, "L 4": {16, 20}, "E 4": {20, 24}, "E -4": {16, 20}, "E 0": {20, 20}} {
		p, _ := shopWith(t, "", " G ", " "+row[:2], "DEMAND    4", "DEMAND "+row[2:])
		demand := p.Realize([]float64{20}).Constraints[0]
		expect(t, row, [2]float64{demand.Lower, demand.Upper}, want)
	}
}

func TestObjective(t *testing.T) {
	for _, header := range []string{"OBJSENSE MAX\nROWS", "OBJSENSE\n    MAXIMIZE\nROWS", "OBJSENSE\nmax\nROWS"} {
		p, _ := shopWith(t, "", "ROWS", header, "RANGES", " RHS COST 7\nRANGES")
		expect(t, header, []any{p.Sense, p.First.Constant}, []any{problems.Maximize, -7.0})
	}
	p, _, err := parseTexts(textsOf(t, "shop"), Options{Maximize: true})
	expect(t, "maximised on request", []any{p.Sense, err}, []any{problems.Maximize, nil})

	p, warnings := shopWith(t, "INDEP DISCRETE\n SELL TALLY 2 1", "ROWS", "OBJNAME COST\nROWS\n N TALLY", "SELL      DEMAND    1", "SELL DEMAND 1 TALLY 9")
	expect(t, "beside a free row", []any{p.Second.Variables[0].Cost, len(p.Second.Constraints), len(p.Random)}, []any{-5.0, 2, 0})
	expectWarning(t, warnings, `"TALLY" is a free row`)
}

func TestOutcomesInheritAndModify(t *testing.T) {
	for stoch, want := range map[string][][]float64{
		"SCENARIOS\n SC A 'ROOT' .25 NOW\n RHS DEMAND 20\n SC B A .25 LATER 2\n SELL COST -6\n SC C B .25 LATER\n SC D ROOT .25 LATER": {{20, -5}, {20, -6}, {20, -6}, {10, -5}},
		"SCENARIOS DISCRETE ADD\n SC A ROOT .5 NOW\n RHS DEMAND 1\n SELL COST 1\n SC B A .5 LATER\n RHS DEMAND 2":                      {{11, -4}, {12, -4}},
		"BLOCKS DISCRETE\n BL B T .5\n RHS DEMAND 1 STOCK 2\n BL B T .5\n DEMAND 3\n BL B T 0\n RHS STOCK 4":                           {{1, 2}, {3, 2}, {1, 4}},
		"INDEP DISCRETE MULTIPLY\n RHS DEMAND 2 .5\n RHS DEMAND 3 T .5\nBLOCKS\n BL B T 1\n SELL COST 2":                               {{20, 2}, {30, 2}},
		"SCENARIOS\n SC A ROOT .5 T\n UP BND SHORT 3\n SC B ROOT .5 T":                                                                 {{3}, {1e30}},
	} {
		p, _ := shopWith(t, stoch)
		set, _, err := p.DefaultScenarios()
		expect(t, stoch, []any{set.Values, err}, []any{want, nil})
	}
}

func TestEveryKindOfNumberMayBeRandom(t *testing.T) {
	p, warnings := shopWith(t, `SCENARIOS
 SC A ROOT 0.5 NOW
  RHS SPACE 90 COST 3
  ORDER COST 4 DEMAND 0.5
  LO BND SELL 1
  UP SELL 2
  FX BND SHORT 6
 SC B A 0.5 LATER
  ORDER COST 8`)
	expectWarning(t, warnings, "")
	var names []string
	for _, q := range p.Random {
		names = append(names, q.Name)
	}
	expect(t, "names", names, []string{"COST", "ORDER:cost", "ORDER:DEMAND", "SELL:lower", "SELL:upper", "SHORT:fixed"})
	expect(t, "the first stage", []float64{p.First.Constraints[0].Upper, p.First.Variables[0].Cost}, []float64{90, 0})
	s := p.Realize(p.Distribution.Blocks[0].Values[1])
	expect(t, "the constant", s.Constant, -3.0)
	expect(t, "an entry that the core lacks", s.Constraints[0].Terms[0], problems.Term{Col: 0, Coef: 0.5})
	expect(t, "columns", s.Variables, []problems.Variable{
		{Name: "SELL", Lower: 1, Upper: 2, Cost: -5}, {Name: "SHORT", Lower: 6, Upper: 6, Cost: 1}, {Name: "ORDER:copy", Lower: -inf, Upper: inf, Cost: 8},
	})
	expect(t, "the copy's row", s.Constraints[2], problems.Constraint{Name: "ORDER:copy", Terms: []problems.Term{{Col: 0, Coef: -1}, {Col: 3, Coef: 1}}})
}

func TestContinuousLaws(t *testing.T) {
	// The line's numbers are 2 and 9, and the core's is 10.
	for header, want := range map[string]struct {
		law                problems.Law
		a, b, scale, shift float64
	}{
		"UNIFORM":          {problems.Uniform, 2, 9, 1, 0},
		"UNIFORM ADD":      {problems.Uniform, 12, 19, 1, 0},
		"NORMAL":           {problems.Normal, 2, 3, 1, 0},
		"NORMAL MULTIPLY":  {problems.Normal, 20, 30, 1, 0},
		"LOGNORM":          {problems.LogNormal, 2, 3, 1, 0},
		"LOGNORM MULTIPLY": {problems.LogNormal, 2 + math.Log(10), 3, 1, 0},
		"GAMMA":            {problems.Gamma, 9, 2, 1, 0},
		"GAMMA ADD":        {problems.Gamma, 9, 2, 1, 10},
		"BETA MULTIPLY":    {problems.Beta, 2, 9, 10, 0},
	} {
		p, _ := shopWith(t, "INDEP "+header+"\n RHS DEMAND 2 LATER 9")
		expect(t, header, p.Distribution.Blocks, []problems.Block{{Parameters: []int{0}, Law: want.law, A: want.a, B: want.b}})
		expect(t, header, p.Random[0].Entries[0], problems.Entry{Target: problems.RowLower, Scale: want.scale, Shift: want.shift})
	}
}

func TestNothingIsSkippedInSilence(t *testing.T) {
	for stoch, want := range map[string]string{
		"INDEP DISCRETE\n RHS DEMAND 1 .5\n RHS DEMAND 2 .49": "shop.sto:3: the right-hand side of row \"DEMAND\": the probabilities sum to 0.99",
		"INDEP DISCRETE\n B DEMAND 1 1":                       `shop.sto:3: "B" is not a column`,
		"INDEP DISCRETE\nENDATA\n RHS DEMAND 1 1":             "shop.sto:4: the text after ENDATA",
	} {
		_, warnings := shopWith(t, stoch)
		expectWarning(t, warnings, want)
	}
}

func TestTheCoresOwnSetNameShowsWhichNameIsMisspelt(t *testing.T) {
	texts := textsOf(t, "shop")
	texts[coreFile] = strings.Replace(texts[coreFile], "    RHS ", "    B   ", 1)
	texts[stochFile] = "STOCH\nINDEP DISCRETE\n B DEMAND 20 1\n SLEL COST -4 1\nENDATA"
	_, _, err := parseTexts(texts, Options{})
	expectRefusal(t, err, `shop.sto:4: the core has no column "SLEL"`)
}

func TestLimits(t *testing.T) {
	texts := textsOf(t, "shop")
	texts[stochFile] = "STOCH " + strings.Repeat("x ", maxLineBytes)
	_, _, err := parseTexts(texts, Options{})
	expectRefusal(t, err, "shop.sto:1:", "limit")

	// Empty scenarios are short to write, and each inherits every number.
	var rows, entries, scenarios strings.Builder
	for i := range 8000 {
		fmt.Fprintf(&rows, " L R%d\n", i)
		fmt.Fprintf(&entries, " RHS R%d 1\n", i)
		fmt.Fprintf(&scenarios, " SC S%d A 0 LATER\n", i)
	}
	texts[coreFile] = strings.Replace(texts[coreFile], "COLUMNS", rows.String()+"COLUMNS", 1)
	texts[stochFile] = "SCENARIOS\n SC A ROOT 1 LATER\n" + entries.String() + scenarios.String() + "ENDATA"
	_, _, err = parseTexts(texts, Options{})
	expectRefusal(t, err, "shop.sto:2:", "limit")
}

// folderOf writes the shop's files under the given names, and a list for a .smps name.
func folderOf(t *testing.T, names ...string) string {
	t.Helper()
	dir, texts := t.TempDir(), textsOf(t, "shop")
	for _, name := range names {
		data := []byte("* a list\r\nB.STO\r\nc.tim\r\n.\\a.cor\r\n")
		if r := classify(name).role; r != listFile {
			data = []byte(texts[r])
		}
		if strings.HasSuffix(name, ".gz") {
			var packed bytes.Buffer
			w := gzip.NewWriter(&packed)
			_, err := w.Write(data)
			if err := errors.Join(err, w.Close()); err != nil {
				t.Fatal(err)
			}
			data = packed.Bytes()
		}
		if err := os.WriteFile(filepath.Join(dir, name), data, 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestFindingTheFiles(t *testing.T) {
	for _, c := range []struct{ files, path, name, warning, refusal string }{
		{files: "a.cor a.tim a.sto", path: ".", name: "a"},
		{files: "a.cor a.tim a.sto", path: "a.tim", name: "a"},
		{files: "a.1.MPS.gz A.1.Time a.1.stoch", path: "a.1", name: "a.1"},
		{files: "a.cor.gz b.sto c.tim all.smps", path: "all.smps", name: "all"},
		{files: "a.cor b.sto c.tim all.smps", path: ".", name: "all"},
		{files: "a.cor a.tim x.sto y.sto", path: "y.sto", name: "y", warning: "a.cor, is read"},
		{files: "a.cor a.mps a.tim a.sto", path: "a", name: "a", warning: "a.mps is not"},
		{files: "a.cor a.tim whole.lp x.sto y.sto", path: "y.sto", name: "y", warning: "a.cor, is read"},
		{files: "a.cor a.tim a.sto b.cor b.tim b.sto", path: ".", refusal: "2 instances (a, b)"},
		{files: "a.cor a.tim b.cor b.tim b.sto", path: "a.cor", refusal: "has no stoch file"},
		{files: "a.cor a.tim a.sto", path: "typo", refusal: "that folder holds a"},
		{files: "a.cor c.tim all.smps", path: "all", refusal: `all.smps:2: a .smps file lists three files, and there is no file "B.STO"`},
		{files: "", path: ".", refusal: "holds no SMPS instance"},
	} {
		t.Run(c.files+" as "+c.path, func(t *testing.T) {
			p, warnings, err := Read(filepath.Join(folderOf(t, strings.Fields(c.files)...), c.path), Options{})
			if c.refusal != "" {
				expectRefusal(t, err, c.refusal)
				return
			}
			if err != nil {
				t.Fatal(err)
			}
			expect(t, "the name", p.Name, c.name)
			expectWarning(t, strings.Join(warnings, "\n"), c.warning)
		})
	}
}

// FuzzRead checks that any input is refused as input, or gives a problem that
// survives being written.
func FuzzRead(f *testing.F) {
	for _, stem := range []string{"shop", "loose", "blanks"} {
		texts := textsOf(f, stem)
		f.Add(texts[0], texts[1], texts[2])
	}
	for seed := range uint64(8) {
		if texts, err := format("random", randomProblem(seed)); err == nil {
			f.Add(texts[0], texts[1], texts[2])
		}
	}
	f.Fuzz(func(t *testing.T, core, time, stoch string) {
		p, _, err := parseTexts([3]string{core, time, stoch}, Options{})
		if err != nil {
			expectRefusal(t, err, "shop.")
			return
		}
		if texts, err := format("shop", p); err == nil {
			q, _, _ := parseTexts(texts, Options{})
			expect(t, "columns", []int{len(q.First.Variables), len(q.Second.Variables)}, []int{len(p.First.Variables), len(p.Second.Variables)})
		}
	})
}
