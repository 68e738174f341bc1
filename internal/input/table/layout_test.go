package table

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/problems"
)

// lines lets a table be written on one line, with a slash for each line's end.
func lines(text string) string { return strings.ReplaceAll(text, "/", "\n") }

func wantWarning(t *testing.T, text string, warnings []string, want string) {
	t.Helper()
	got := strings.Join(warnings, "\n")
	if !strings.Contains(got, want) || want == "" && got != "" {
		t.Errorf("%s: the warnings are %q, want %q", text, got, want)
	}
}

func TestLayoutsReadAlike(t *testing.T) {
	p := withParameters("a", "d[x_y]")
	want := &problems.Scenarios{Values: [][]float64{{1, 20}, {3, 50}}, Probabilities: []float64{0.25, 0.75}}
	for text, warning := range map[string]string{
		`Date,ID,a,"d[x,y]",prob/2026-03-01,7,1,20,.25/2026-03-02,8,3,50,.75`:                            "",
		`Unnamed: 0,a,d[x,y],Probability (%)/0,TRUE,20,25/1,3,50,75`:                                     "",
		`a,d.x.y.,probability/1,20,25/3,50,75`:                                                           "percentages",
		`a,sky,d[x_y],prob,temp/1,wet,20,.25,9/3,dry,50,.75,`:                                            `not read: "sky", "temp"`,
		`# a d[x_y] prob/1 20 .25/3 50 .75/# the end`:                                                    "",
		`# a,d[x_y],prob/1 20 .25/3 50 .75`:                                                              "",
		`"a" "d[x_y]" "prob"/"9" 1 20 .25/"4" 3 50 .75`:                                                  "no name",
		`a d[x_y] prob/1 1 20 .25/2 3 50 .75`:                                                            "no name",
		`a,d[x_y],prob/wet,1,20,.25/dry,3,50,.75`:                                                        "no name",
		`Sales of a and d[x_y]/a,d[x_y],prob/1,20,.25/3,50,.75`:                                          "above the header",
		`,a,d[x_y],prob/scenario,,,/s,1,20,.25/t,3,50,.75`:                                               "no name",
		`,scenario,prob,variable,value/0,s,.25,a,1/1,t,.75,a,3/2,t,.75,d[x,y],50/3,s,.25,d[x,y],20`:      "",
		`week,what,amount/1,a,1/1,d[x_y],20/1,prob,.25/2,prob,.75/2,a,3/2,d[x_y],50`:                     "",
		`scenario;;0/s;a;1/;d[x_y];20/;prob;0,25/t;a;3/;d[x_y];50/;prob;0,75/Total;;75`:                  "summary",
		`year,day,prob,name,unit,value/1,1,.25,a,g,1/1,1,,d[x_y],l,20/2,1,.75,a,g,3/2,1,.75,d[x_y],l,50`: `"unit"`,
	} {
		got, warnings, err := parse("t.csv", lines(text), p)
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
		wantWarning(t, text, warnings, warning)
	}
}

func TestIndicesMayHaveColumnsOfTheirOwn(t *testing.T) {
	p := withParameters("need[ash_1]", "need[ash_2]", "price(ash,1)", "price(ash,2)")
	text := "Plan,,,,,/,scenario,town,day,need,price/0,s,ash,1,10,3/1,s,ash,2,20,4/2,t,ash,2,40,6/3,t,ash,1,30,5"
	want := &problems.Scenarios{Values: [][]float64{{10, 20, 3, 4}, {30, 40, 5, 6}}, Probabilities: []float64{0.5, 0.5}}
	got, warnings, err := parse("t.csv", lines(text), p)
	if err != nil || len(warnings) != 1 || !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, %q, %v", got, warnings, err)
	}
}

func TestAnIndexBesideOneColumnIsNoDecimalComma(t *testing.T) {
	for _, text := range []string{",d/0,12/1,15", "d,/12,/15,", "day,variable,value/1,d,12/2,d,15"} {
		got, _, err := parse("t.csv", lines(text), withParameters("d"))
		if err != nil || !reflect.DeepEqual(got.Values, [][]float64{{12}, {15}}) {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
	}
}

func TestAmbiguousLayoutsAreRefused(t *testing.T) {
	p := withParameters("a", "b")
	p.Second = problems.Stage{Variables: []problems.Variable{{Name: "y"}}, Constraints: []problems.Constraint{{Name: "oven"}}}
	for text, want := range map[string]string{
		"a,b,weight/1,2,3/4,5,1":                                    `column "weight" may say how likely`,
		"a,b,Anteil/1,2,.3/4,5,.7":                                  `column "Anteil" may say how likely`,
		"scenario,name,value,w/s,a,1,2/s,b,1,2/t,a,1,1/t,b,1,1":     `column "w" may say how likely`,
		"share,case,name,value/.3,s,a,1/.3,s,b,1/.7,t,a,1/.7,t,b,1": `column "share" may say how likely`,
		"a,b,oven/1,2,3":                                            `"oven" names a number that is not random`,
		"a,b,y:cost/1,2,3":                                          `"y:cost" names a number that is not random`,
		"a,b,note/1,2,\"5 inch/3,4,x":                               "t.csv:2: a quotation mark is not closed",
		"my day a b temp/x 1 2 9":                                   "t.csv:2: blanks divide this row into 4 cells",
		",s,t/a,1,2/b,3,4":                                          "transpose",
		"scenario,name,value/s,a,1/s,b,2/t,a,3":                     `the scenario "t" has no row for "b"`,
		"scenario,name,value/s,a,1/s,b,2/s,a,3":                     `t.csv:4: "a" is given on line 2 too`,
		"scenario,name,value/s,a,1/s,b,x":                           `t.csv:3: "x" in column "b"`,
		"scenario,prob,name,value/s,1,a,1/s,.5,b,2":                 "t.csv:3: the probability is .5 here and 1 on line 2",
		"id,a,b/s,1,2/t,3,9/Subtotal,4,11/u,5,5/v,1,1":              `t.csv:4: the row labelled "Subtotal"`,
		"id,a,b/none,0,0/partial,3,9/total,8,20":                    `t.csv:4: the row labelled "total"`,
		"id,a,b,prob/s,1,2,.25/t,3,9,.25/u,5,1,.25/All,9,12,.25":    `t.csv:5: the row labelled "All"`,
	} {
		_, _, err := parse("t.csv", lines(text), p)
		if !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want an input error with %q", text, err, want)
		}
	}
}

func TestSummariesAreLeftOutAndScenariosAreNot(t *testing.T) {
	const three, weighted = "id,a,b/s,115,60/t,140,75/u,185,100/", "id,a,b,prob/s,115,60,.5/t,140,75,.3/u,185,100,.2/"
	const dropped, doubted = "is a summary", "is read as a scenario"
	for _, c := range []struct {
		text      string
		scenarios int
		warning   string
	}{
		{three + "Grand Total,440,235", 3, dropped},
		{three + "All,146.666667,78.333333", 3, dropped},
		{three + "Average,147,78/Max,185,100/Total:,440,235", 3, dropped},
		{three + ",440,235", 3, dropped},
		{three + "Yhteensä,440,235", 3, dropped},
		{"a,b/115,60/140,75/185,100/440,235", 3, dropped},
		{"a,b/115,60/140,75/185,100/146.7,78.3", 3, dropped},
		{"id,a,b/Total,440,235/s,115,60/t,140,75/u,185,100", 3, dropped},
		{weighted + "Expected,136.5,72.5,", 3, dropped},
		{weighted + ",440,235,1", 3, dropped},
		{three + "Average,150,70", 4, doubted},
		{"id,a,b/good,3,24/bad,2,16/average,2.5,20", 3, doubted},
		{"a,b/10,100/20,200/30,300", 3, doubted},
		{"id,a,b/below,2,16/average,2.5,20/above,3,24", 3, ""},
		{"id,a,b/min,1,1/mean,2,2/max,4,4", 3, ""},
		{"id,a,b,prob/good,30,24,.3/bad,20,16,.3/average,25,20,.4", 3, ""},
		{"a,b/0,0/0,1/1,0/1,1", 4, ""},
	} {
		got, warnings, err := parse("t.csv", lines(c.text), withParameters("a", "b"))
		if err != nil || got.Len() != c.scenarios {
			t.Errorf("%s: got %v, %v, want %d scenarios", c.text, got, err, c.scenarios)
		}
		wantWarning(t, c.text, warnings, c.warning)
	}
}

func TestRandomRowsAreNeverTakenForSummaries(t *testing.T) {
	for seed := range uint64(3000) {
		rng := rand.New(rand.NewPCG(seed, 1))
		columns, count := []string{"a", "b", "c"}[:1+rng.IntN(3)], 1+rng.IntN(30)
		mean, deviation, places := float64(rng.IntN(3)*50), float64(1+rng.IntN(15)), rng.IntN(3)
		text := strings.Join(columns, "\t")
		for range count {
			var cells []string
			for range columns {
				cells = append(cells, fmt.Sprintf("%.*f", places, mean+deviation*rng.NormFloat64()))
			}
			text += "\n" + strings.Join(cells, "\t")
		}
		got, _, err := parse("t.csv", text, withParameters(columns...))
		if err != nil || got.Len() != count {
			t.Fatalf("seed %d: got %v, %v from\n%s", seed, got, err, text)
		}
	}
}

func TestATableChoosesTheRandomNumbers(t *testing.T) {
	known := func(name string) bool { return slices.Contains([]string{"a", "b", "c", "prob"}, name) }
	for _, text := range []string{"day,a,b,prob,sky/1,2,3,1,wet", "Forecast/scenario,name,value/s,a,1/s,b,2"} {
		got, err := Parameters([]Sheet{{Text: lines(text)}}, known)
		if err != nil || !slices.Equal(got, []string{"a", "b"}) {
			t.Errorf("%s: got %q, %v", text, got, err)
		}
	}
}

func TestDecisionForms(t *testing.T) {
	variables := []string{"x", "x_1", "=y[a,b]"}
	want := []*Value{{"x", 1}, {"x_1", 1.125}, {"=y[a,b]", -3}}
	for _, text := range []string{
		"x,1/x_1,1.125/=y[a,b],-3",
		",0/x,1.0/x_1,1.125/\"=y[a,b]\",-3",
		"Plan for Monday/;Variable;Cost;Value/0;x;2;1/1;x_1;2;1,125/2;=y[a,b];0,5;-3",
		"# Objective value = 7/x 1/x_1 1.125/=y[a,b] -3",
		",x,x_1,=y[a,b]/0,1,1.125,-3",
	} {
		got, _, err := Decision([]Sheet{{Text: lines(text)}}, variables)
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v", text, got, err)
		}
	}
	for text, cause := range map[string]string{
		"a,1":                  "no first-stage variable is named",
		"x,1,5":                "several numbers",
		"x,1/x_1,1,5":          `column 3 holds "5"`,
		"x,1/x_1,":             "is empty",
		"x,x_1/1,2/3,4":        "second row",
		"name,value/x,nothing": "no finite number",
	} {
		_, _, err := Decision([]Sheet{{Text: lines(text)}}, variables)
		if !fault.IsInput(err) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want an input error with %q", text, err, cause)
		}
	}
}
