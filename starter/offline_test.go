package starter

import (
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/stochastic/improve"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/internal/testenv"
	"github.com/neur2sp/neur2sp/problems"
)

// newsstand buys up to 50 papers at 1 and sells them at 3, to a demand of 10, 20
// or 40 with the probabilities 0.2, 0.5 and 0.3. Buying 20 is best: it earns 10,
// 40 or 40, which is 34 on average.
func newsstand(sense problems.Sense) *problems.Problem {
	cost, none := sense.Sign(), math.Inf(-1)
	return &problems.Problem{
		Name: "newsstand", Sense: sense,
		First: problems.Stage{Variables: []problems.Variable{{Name: "buy", Upper: 50, Cost: cost}}},
		Second: problems.Stage{
			Variables: []problems.Variable{{Name: "sell", Upper: math.Inf(1), Cost: -3 * cost}},
			Constraints: []problems.Constraint{
				{Name: "stock", Lower: none, Terms: []problems.Term{{Col: 0, Coef: -1}, {Col: 1, Coef: 1}}},
				{Name: "market", Lower: none, Terms: []problems.Term{{Col: 1, Coef: 1}}},
			},
		},
		Random:       []problems.Parameter{{Name: "demand", Entries: []problems.Entry{{Target: problems.RowUpper, Row: 1, Scale: 1}}}},
		Distribution: (&problems.Scenarios{Values: [][]float64{{10}, {20}, {40}}, Probabilities: []float64{0.2, 0.5, 0.3}}).Joint(),
	}
}

func problemFile(t *testing.T, p *problems.Problem) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "problem.json")
	if err := problems.WriteFile(path, p); err != nil {
		t.Fatal(err)
	}
	return path
}

// newsstandModel predicts the recourse cost −3·min(buy, demand + optimism).
func newsstandModel(t *testing.T, p *problems.Problem, optimism float64) string {
	t.Helper()
	file, err := modelfile.Encode(&modelfile.Model{
		Problem: p, Region: region.Region{Lower: []float64{0}, Upper: []float64{50}}, ScenarioLow: []float64{10}, ScenarioHigh: []float64{40},
		Network: &network.Network{Kind: network.NNP, Head: []network.Layer{
			{W: [][]float64{{1, -1}, {1, 0}}, B: []float64{-optimism, 0}}, {W: [][]float64{{3, -3}}, B: []float64{0}},
		}},
	})
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "nn-p.model")
	writeFile(t, path, string(file))
	return path
}

// printed has the JSON fields of evaluate, extensive and solve.
type printed struct {
	Sense, Status, Source, Found      string
	Objective, Bound, Predicted, CVaR experiment.Number
	FirstStage                        experiment.Number `json:"first_stage"`
	ExpectedRecourse                  experiment.Number `json:"expected_recourse"`
	Decision                          map[string]float64
	Quantiles                         []experiment.Quantile
	Trace                             []experiment.Incumbent
	Warnings                          []string
	Failure                           *evaluationFailure
	Network                           *printed
	Certificate                       map[string]any
}

func TestMaximisingIsTheNegativeOfMinimising(t *testing.T) {
	testenv.Isolate(t)
	// As Windows tools save it.
	writeFile(t, "twenty.json", "\uFEFF{\"buy\": 20}\r\n")
	for _, sense := range []problems.Sense{problems.Maximize, problems.Minimize} {
		p, profit := newsstand(sense), -sense.Sign()
		path := problemFile(t, p)

		e := ask[printed](t, "evaluate", path, "--decision", "twenty.json", "--cvar", "0.6", "--cvar-weight", "0")
		wantNear(t, "the objective", e.Objective, 34*profit)
		wantNear(t, "the first stage", e.FirstStage, -20*profit)
		wantNear(t, "the recourse", e.ExpectedRecourse, 54*profit)
		wantNear(t, "CVaR", e.CVaR, 25*profit)
		wantNear(t, "the least quantile", e.Quantiles[0].Value, min(10*profit, 40*profit))
		wantNear(t, "the median", e.Quantiles[3].Value, 40*profit)
		e = ask[printed](t, "evaluate", path, "--decision", "twenty.json", "--cvar", "0.6", "--cvar-weight", "0.5")
		wantNear(t, "the mix", e.Objective, 29.5*profit)

		// On the worst fifth of days only 10 sell, so 10 is best then, and earns 20.
		for _, c := range []struct {
			flags       []string
			buy, profit float64
		}{{nil, 20, 34}, {[]string{"--cvar", "0.8"}, 10, 20}} {
			x := ask[printed](t, append([]string{"extensive", path}, c.flags...)...)
			if x.Status != "optimal" || x.Sense != string(sense) || len(x.Trace) == 0 {
				t.Fatalf("got %+v", x)
			}
			s := ask[printed](t, append([]string{"solve", newsstandModel(t, p, 0)}, c.flags...)...)
			v := ask[printed](t, append([]string{"solve", newsstandModel(t, p, 7), "--verify"}, c.flags...)...)
			for what, objective := range map[string]experiment.Number{
				"the optimum": x.Objective, "its bound": x.Bound, "its incumbent": x.Trace[len(x.Trace)-1].Objective, "the prediction": s.Predicted, "the verified": v.Objective,
			} {
				wantNear(t, what, objective, c.profit*profit)
			}
			for _, answer := range []printed{x, s, v} {
				wantNear(t, "the purchase", answer.Decision["buy"], c.buy)
			}
		}
	}
}

func TestVerifyKeepsTheNetworksOwnDecisionInView(t *testing.T) {
	testenv.Isolate(t)
	p := newsstand(problems.Maximize)
	model := newsstandModel(t, p, 7)
	v := ask[printed](t, "solve", model, "--verify", "--certify", "--out", "today", "--write-mps", "surrogate.mps")
	// The network buys 27 and hopes to sell 17, 27 or 27, where truly 10, 20 or 27 sell.
	wantNear(t, "the network's purchase", v.Network.Decision["buy"], 27)
	wantNear(t, "its prediction", v.Network.Predicted, 48)
	wantNear(t, "its true objective", v.Network.Objective, 33.3)
	wantNear(t, "the prediction for the verified decision", v.Predicted, 38.2)
	wantNear(t, "the saved decision's objective", ask[printed](t, "evaluate", problemFile(t, p), "--decision", "today/decision.json").Objective, 34)
	if mps, err := os.ReadFile("surrogate.mps"); err != nil || !strings.Contains(string(mps), "ENDATA") || v.Certificate == nil || v.Found == improve.Own && v.Source == "nn-p" {
		t.Errorf("got %+v, and for the MPS file the error %v", v, err)
	}
	wantText(t, invoke(t, "solve", model, "--verify", "--certify").stdout, "True objective", "Certificate",
		"The network's own decision, predicted "+figure(v.Network.Predicted)+", true objective "+figure(v.Network.Objective))
	// With one scenario, the two baselines solve the same model.
	writeFile(t, "known.csv", "demand\n20\n")
	wantText(t, invoke(t, "solve", model, "--verify", "--scenarios", "known.csv").stdout,
		"Found by           mean-value", "Tied with          small-extensive\n")
	wantNear(t, "the certified objective", ask[printed](t, "solve", model, "--certify").Objective, 33.3)
	wantNear(t, "the textbook's prediction", ask[printed](t, "solve", model, "--textbook").Predicted, 48)

	writeFile(t, "festival.csv", "demand\n400\n")
	if s := ask[printed](t, "solve", model, "--scenarios", "festival.csv"); len(s.Warnings) == 0 {
		t.Error("a demand far beyond training gives no warning")
	}
	refuse(t, "overwrite", "solve", model, "--write-mps", model)
	refuse(t, "festival.csv", "solve", "festival.csv")
	refuse(t, "--work", "solve", model, "--work", "0")
}

func TestVerifyWithNoTimeLeavesTheModelsDecision(t *testing.T) {
	testenv.Isolate(t)
	model := newsstandModel(t, newsstand(problems.Maximize), 7)
	v := ask[printed](t, "solve", model, "--verify", "--gap", "1%", "--time-limit", "1us")
	if v.Network == nil || v.Objective != v.Network.Objective || !warns(v.Warnings, "gap of 1% that was asked for") {
		t.Errorf("got %+v", v)
	}
}

func TestInfeasibleAndUnboundedAreAnswers(t *testing.T) {
	testenv.Isolate(t)
	writeFile(t, "thirty.json", `{"buy": 30}`)
	writeFile(t, "sixty.json", `{"buy": 60}`)
	obliged := newsstand(problems.Maximize)
	obliged.Random[0].Entries = append(obliged.Random[0].Entries, problems.Entry{Target: problems.RowLower, Row: 1, Scale: 1})
	path := problemFile(t, obliged)
	e := ask[printed](t, "evaluate", path, "--decision", "thirty.json")
	if e.Status != "infeasible" || e.Objective.Known() || *e.Failure.Scenario != 3 {
		t.Errorf("got %+v", e)
	}
	wantText(t, invoke(t, "evaluate", path, "--decision", "thirty.json").stdout, "scenario 3", "stock", "market")
	if e = ask[printed](t, "evaluate", path, "--decision", "sixty.json"); e.Status != "infeasible" || e.Failure.Scenario != nil || !strings.Contains(e.Failure.Rows[0], "buy") {
		t.Errorf("got %+v", e)
	}
	obliged.First.Variables[0].Upper = 30
	if x := ask[printed](t, "extensive", problemFile(t, obliged), "--out", "none"); x.Status != "infeasible" || x.Objective.Known() || x.Decision != nil {
		t.Errorf("got %+v", x)
	}

	endless := newsstand(problems.Maximize)
	endless.Second.Variables = append(endless.Second.Variables, problems.Variable{Name: "print money", Upper: math.Inf(1), Cost: 1})
	for _, args := range [][]string{{"extensive", problemFile(t, endless)}, {"evaluate", problemFile(t, endless), "--decision", "thirty.json"}} {
		if answer := ask[printed](t, args...); answer.Status != "unbounded" || answer.Objective.Known() {
			t.Errorf("%v gives %+v", args, answer)
		}
	}
}

func TestExtensiveGivesThePapersInvestmentOptima(t *testing.T) {
	testenv.Isolate(t)
	for name, optimum := range map[string]float64{"invp_b_e": -59.3333, "invp_b_h": -59.5556, "invp_i_e": -66.5556, "invp_i_h": -65.7778} {
		wantNear(t, name, ask[printed](t, "extensive", name, "--scenarios", "9", "--out", name).Objective, optimum)
		// The optimum is on a jump, so this needs the decision at full precision.
		wantNear(t, name+" evaluated", ask[printed](t, "evaluate", name, "--scenarios", "9", "--decision", name+"/decision.json").Objective, optimum)
	}
	if x := ask[printed](t, "extensive", "cflp_25_25", "--time-limit", "0.05"); x.Status != "time_limit" {
		t.Errorf("a solve that was cut short is %s", x.Status)
	}
}

type inspected struct {
	Sense, Note string
	FirstStage  []inspectedVariable `json:"first_stage"`
	Random      []string
	Scenarios   int
}

func TestExportReadsBackAsTheSameProblem(t *testing.T) {
	testenv.Isolate(t)
	for name, count := range map[string]string{"cflp_3_4": "3", "sslp_3_6": "4", "invp_i_h": "4", "pp": "1"} {
		listed, whole := "listed/"+name, "whole/"+name
		files := ask[exportAnswer](t, "export", name, "--scenarios", count, "--out", listed).Files
		ask[exportAnswer](t, "export", name, "--out", whole)
		if before, after := ask[inspected](t, "inspect", name), ask[inspected](t, "inspect", whole); !reflect.DeepEqual(before, after) {
			t.Errorf("%s was %+v, and reads back as %+v", name, before, after)
		}
		want := float64(ask[printed](t, "extensive", name, "--scenarios", count).Objective)
		wantNear(t, listed, ask[printed](t, "extensive", listed).Objective, want)
		wantNear(t, whole, ask[printed](t, "extensive", whole, "--scenarios", files[len(files)-1]).Objective, want)
		if slices.Contains(files, filepath.Join(listed, name+".cor")) == (name == "pp") {
			t.Errorf("%s was written as %v", name, files)
		}
	}
	ask[exportAnswer](t, "export", "pp", "--out", "whole/pp")
	refuse(t, "--force", "export", "pp", "--scenarios", "8", "--out", "whole/pp")
	ask[exportAnswer](t, "export", "pp", "--scenarios", "8", "--out", "whole/pp", "--force")
	writeFile(t, "pp.json", "my notes")
	refuse(t, "--force", "export", "pp", "--out", ".")
}

func TestInspectNamesWhatDecisionsAndTablesNeed(t *testing.T) {
	testenv.Isolate(t)
	p := newsstand(problems.Maximize)
	p.Name, p.First.Variables[0].Name, p.First.Variables[0].Upper = "news\x1b[2J", "buy\t\x1b]0;", math.Inf(1)
	path := problemFile(t, p)
	in := ask[inspected](t, "inspect", path)
	if v := in.FirstStage[0]; in.Sense != "max" || in.Scenarios != 3 || !slices.Equal(in.Random, []string{"demand"}) || v.Type != "continuous" || v.Lower != 0 || v.Upper.Known() {
		t.Errorf("got %+v", in)
	}
	for _, command := range []string{"inspect", "extensive"} {
		if r := invoke(t, command, path); r.status != exitAnswered || strings.ContainsAny(r.stdout+r.stderr, "\x1b\t") {
			t.Errorf("%s gives status %d and %q", command, r.status, r.stdout)
		}
	}
	r := invoke(t, "inspect", "sslp_5_25")
	wantText(t, r.stdout, "not the SIPLIB", "h_25")
	wantText(t, r.stderr, "not the SIPLIB")
}

func TestBadInputToTheOfflineCommandsIsStatusTwo(t *testing.T) {
	testenv.Isolate(t)
	writeFile(t, "half.json", `{"x_0": 1, "x_9": 1}`)
	for line, want := range map[string]string{
		"inspect cflp":                             "cflp_10_10",
		"inspect pp --scenarios 100":               "use 64 or 125",
		"evaluate pp":                              "decision",
		"evaluate pp --decision gone.json":         "gone.json",
		"evaluate invp_b_e --decision half.json":   `no first-stage variable "x_9"; there is no value for "x_1"`,
		"extensive pp --cvar 90":                   "below 1",
		"extensive pp --cvar-weight 0.5":           "add --cvar",
		"extensive pp --gap -1":                    "--gap",
		"extensive pp --time-limit soon":           "such as 90s",
		"extensive pp --time-limit NaN":            "such as 90s",
		"extensive pp --out half.json":             "--out",
		"extensive cflp_400_100 --scenarios 20000": "nonzeros",
		"export pp":                                "out",
	} {
		refuse(t, want, strings.Fields(line)...)
	}
}
