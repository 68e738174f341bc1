package table

import (
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/problems"
)

func parse(name, text string, p *problems.Problem) (*problems.Scenarios, []string, error) {
	return Scenarios([]Sheet{{Name: name, Text: text}}, p)
}

func withParameters(names ...string) *problems.Problem {
	p := &problems.Problem{Name: "shop"}
	for _, name := range names {
		p.Random = append(p.Random, problems.Parameter{Name: name})
	}
	return p
}

var (
	shop = withParameters("demand_a", "coût")
	// forms all hold the same two scenarios.
	forms = map[string]string{
		"plain":              "demand_a,coût,probability\n1250,-0.5,0.25\n3,1.125,0.75\n",
		"order and case":     "PROB,COÛT,Demand A\n.25,-.5,1.25e3\n.75,1.125,3",
		"decimal commas":     "demand_a;coût;probability\n1.250;-0,5;0,25\n3;1,125;0,75\n",
		"semicolons, points": "demand_a;coût;probability\n1,250;-0.5;0.25\n3;1.125;0.75\n",
		"quoted commas":      "demand_a,coût,probability\n1250,\"-0,5\",\"0,25\"\n3,\"1,125\",\"0,75\"\n",
		"tabs":               "demand_a\tcoût\tprobability\n1\u00a0250\t−0,5\t25 %\n3\t1,125\t75 %\n",
		"blanks":             "  demand_a  coût probability\n1250   -0.5 0.25\n   3  1.125 0.75 \n",
		"title and gaps":     "sep=,\n\"Plan, for coût\nMonday,,\n,,\ndemand_a,coût,probability,\n\n1250,-0.5,0.25,\n,,,\n3,1.125,0.75,\n\n",
		"formatted":          "demand_a, coût, probability\n\"$1,250.00\", (0.50), 25%\n'3, =\"1.125\", 75%\n",
		"labels":             "Scenario,demand_a,cou\u0302t,probability\nwet,1250,-0.5,0.25\ndry,3,1.125,0.75\n",
		"data frame index":   ",demand_a,coût,probability\n0,1250,-0.5,0.25\n1,3,1.125,0.75\n",
	}
)

func TestSpreadsheetFormsReadAlike(t *testing.T) {
	want := &problems.Scenarios{Values: [][]float64{{1250, -0.5}, {3, 1.125}}, Probabilities: []float64{0.25, 0.75}}
	for name, text := range forms {
		got, warnings, err := parse("t.csv", text, shop)
		if err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
		if skips := name == "title and gaps" || name == "data frame index"; skips != (len(warnings) > 0) {
			t.Errorf("%s: the warnings are %q", name, warnings)
		}
	}
}

func TestOneColumn(t *testing.T) {
	for text, want := range map[string]float64{"d\n1,5\n": 1.5, "d\n1.250\n": 1.25, "Sales\nd\n7\n": 7} {
		if got, _, err := parse("t.csv", text, withParameters("d")); err != nil || got.Values[0][0] != want || got.Probabilities[0] != 1 {
			t.Errorf("%q: got %v, %v", text, got, err)
		}
	}
}

func TestFaultsAreNamed(t *testing.T) {
	for text, want := range map[string]string{
		"":                                  `t.csv:1: there is no header`,
		"1,2\n3,4\n":                        `lacks the columns "demand_a", "coût"`,
		"demand_a\n1\n":                     `t.csv:1: the header lacks the columns "coût"`,
		"demand_a,coût,COÛT\n1,2,3\n":       `"COÛT" stands twice`,
		"scenario,demand_a,coût\nTotal,1,2": `t.csv:2: the row labelled "Total"`,
		"demand_a,coût\n":                   `no scenarios`,
		"title\n\ndemand_a,coût\n\n1,\n":    `t.csv:5: the cell in column "coût" is empty`,
		"demand_a\tcoût\n\t1\n":             `t.csv:2: the cell in column "demand_a" is empty`,
		"demand_a,coût\n1\n":                `"coût" is empty`,
		"demand_a,coût\n1,2,5\n":            `t.csv:2: column 3 holds "5"`,
		"demand_a,coût\n1,NaN\n":            `"NaN" in column "coût" is not a finite number`,
		"demand_a,coût\n1,1e999\n":          `not a finite number`,
		"demand_a,coût\n1,1 2\n":            `not a finite number`,
		"demand_a,coût\n1,-\n":              `not a finite number`,
		"demand_a;coût\n1;01.02.2024\n":     `not a finite number`,
		"demand_a,coût\n\"1,250\",2\n":      `may mean 1.25 or 1250`,
		"demand_a;coût\n1.250;2\n":          `may mean 1.25 or 1250`,
		"demand_a,coût,prob\n1,2,0.9\n":     `sum to 0.9`,
		"demand_a,coût,prob\n1,2,-1\n1,2,2": `t.csv:2: the probability -1 is negative`,
	} {
		if _, _, err := parse("t.csv", text, shop); !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want an input error with %q", text, err, want)
		}
	}
}

func TestHeaderFaultsGiveTheExpectedNames(t *testing.T) {
	const optional = `"probability" and "scenario" may be added)`
	wide := withParameters(strings.Fields("a b c d e f g h i j k l")...)
	for _, c := range []struct {
		p            *problems.Problem
		header, want string
	}{
		{shop, "demand_a,cuot", `"cuot"; and lacks the columns "coût" (the expected columns are "demand_a", "coût"; `},
		{shop, "demand_a,coût,probabilty", `"probabilty" (the expected columns are "demand_a", "coût"; `},
		{shop, "x,y", `lacks the columns "demand_a", "coût" (`},
		{wide, "a,b,c,d,e,f,g,h,i,j,k,ll", `lacks the columns "l" (the expected columns are "a", "b", "c", "d", "e", "f", "g", "h", "i", "j" and 2 more; `},
	} {
		if _, _, err := parse("t.csv", c.header+"\n", c.p); !fault.IsInput(err) || !strings.HasSuffix(err.Error(), c.want+optional) {
			t.Errorf("%s: got %v, want an input error that ends with %s", c.header, err, c.want+optional)
		}
	}
}

func TestWrittenTablesReadBackExactly(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 0))
		names := []string{"d", "D", "y[1,2]", `a "b"; c`, "probability", "x:cost", "7", "=1", "'=1", "-d"}
		rng.Shuffle(len(names), func(i, j int) { names[i], names[j] = names[j], names[i] })
		p, set, count := withParameters(names[:rng.IntN(len(names))]...), &problems.Scenarios{}, 1+rng.IntN(5)
		for range count {
			xi := make([]float64, len(p.Random))
			for i := range xi {
				if xi[i] = rng.NormFloat64() * math.Pow(10, float64(rng.IntN(30)-15)); rng.IntN(2) == 0 {
					xi[i] = float64(rng.IntN(9000)) / 1000
				}
			}
			set.Values, set.Probabilities = append(set.Values, xi), append(set.Probabilities, 1/float64(count))
		}
		var out strings.Builder
		if err := Write(&out, p, set); err != nil {
			t.Fatal(err)
		}
		if got, warnings, err := parse("t.csv", out.String(), p); err != nil || warnings != nil || !reflect.DeepEqual(got, set) {
			t.Fatalf("seed %d: read %v, %q, %v from\n%s", seed, got, warnings, err, out.String())
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, text := range forms {
		f.Add(text)
	}
	f.Add("scenario,kind,demand\ns,a,1\nt,a,2\n")
	f.Add("scenario,name,value\ns,demand_a,1\ns,coût,2\nTotal,,3\n")
	f.Fuzz(func(t *testing.T, text string) {
		if _, _, err := Decision([]Sheet{{Text: text}}, []string{"demand_a", "coût"}); err != nil && !fault.IsInput(err) {
			t.Fatal(err)
		}
		set, _, err := parse("t.csv", text, shop)
		if err == nil {
			err = shop.ValidateScenarios(set)
		}
		if err != nil && !fault.IsInput(err) {
			t.Fatal(err)
		}
	})
}
