package starter

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/testenv"
	"github.com/neur2sp/neur2sp/problems"
)

// trusted has the JSON fields that say how far an answer may be trusted.
type trusted struct {
	Model, Source                    string
	Objective, Predicted, Bound, Gap experiment.Number
	ExpectedGap                      experiment.Number `json:"expected_gap"`
	Solves                           int
	Decision                         map[string]float64
	Warnings, Files                  []string
}

func warns(warnings []string, part string) bool {
	return slices.ContainsFunc(warnings, func(w string) bool { return strings.Contains(w, part) })
}

func TestEveryModelCarriesItsRecordAndTheDualModelABound(t *testing.T) {
	inputs, err := filepath.Abs("testdata/zero-probability-range")
	check(t, err)
	testenv.Isolate(t)
	// Papers cost 2 and sell at 5, to a demand of 10 or 40. Buying 40 earns 45.
	run := ask[trusted](t, "run", filepath.Join(inputs, "p"), "--effort", "quick", "--models", "nn-p,lr,dual", "--budget", "300", "--out", "out")
	wantNear(t, "the objective", run.Objective, 45)
	wantNear(t, "the bound", run.Bound, 45)
	wantNear(t, "the gap", run.Gap, 0)

	best := ask[trusted](t, "solve", "out/best.model")
	wantNear(t, "the best model's record", best.ExpectedGap, 0)
	if best.Decision["order"] != 40 || len(best.Warnings) > 0 {
		t.Errorf("got %+v", best)
	}
	linear := ask[trusted](t, "solve", "out/lr.model")
	if !(linear.ExpectedGap > 0.5) || !warns(linear.Warnings, "poor record") || linear.Bound.Known() {
		t.Errorf("the linear model gave %+v", linear)
	}
	// Scenarios of probability 0 reach 90, and must not count as trained on. At 60 the profit is 5·49 − 120.
	for _, model := range []string{"nn-p", "dual"} {
		later := ask[trusted](t, "solve", "out/"+model+".model", "--scenarios", filepath.Join(inputs, "newp.csv"))
		if !warns(later.Warnings, "trained on 10 to 40") {
			t.Errorf("%s warned only of %q", model, later.Warnings)
		}
	}
	alone := ask[trusted](t, "solve", "out/dual.model", "--scenarios", filepath.Join(inputs, "newp.csv"), "--no-solves")
	wantNear(t, "the dual model's bound", alone.Bound, 125)
	wantNear(t, "its prediction", alone.Predicted, 125)
	if alone.Solves != 0 || alone.Decision["order"] != 60 {
		t.Errorf("got %+v", alone)
	}
	wantText(t, invoke(t, "solve", "out/dual.model").stdout, "Record", "in-sample", "45 (proven")

	verified := ask[trusted](t, "solve", "out/lr.model", "--verify", "--gap", "0.1%", "--time-limit", "1m")
	wantNear(t, "the verified bound", verified.Bound, 45)
	wantNear(t, "its gap", verified.Gap, 0)
	refuse(t, "needs --verify", "solve", "out/lr.model", "--gap", "1%")
	refuse(t, "such as 0.1%", "solve", "out/lr.model", "--verify", "--gap", "5")
	refuse(t, "nn-p.model", "solve", "out/dual.model", "--write-mps", "dual.mps")
}

func TestAModelOfAnUnboundedProblemSaysSo(t *testing.T) {
	testenv.Isolate(t)
	p := newsstand(problems.Minimize)
	p.First.Variables[0].Cost, p.First.Variables[0].Upper = -1, math.Inf(1)
	ask[trusted](t, "run", problemFile(t, p), "--effort", "quick", "--models", "nn-p", "--budget", "200", "--out", "out")
	model, err := modelfile.ReadFile("out/best.model")
	check(t, err)
	if got := ask[trusted](t, "solve", "out/best.model"); model.Record.Problem != "unbounded" || !warns(got.Warnings, "proved unbounded") {
		t.Errorf("the record is %+v, and solve warns of %q", model.Record, got.Warnings)
	}
}

func TestARunWithoutModelsProvesItsDecision(t *testing.T) {
	testenv.Isolate(t)
	run := ask[trusted](t, "run", "cflp_10_10", "--scenarios", "10", "--models", "none", "--effort", "quick", "--gap", "0.01%", "--out", "out")
	whole := ask[trusted](t, "evaluate", "cflp_10_10", "--scenarios", "10", "--decision", "out/decision.json", "--exact")
	wantNear(t, "the objective", run.Objective, float64(whole.Objective))
	if !(run.Gap <= 1e-4) || run.Bound > run.Objective || len(run.Warnings) > 0 {
		t.Errorf("got %+v", run)
	}
	if _, err := os.Stat("out/best.model"); err == nil {
		t.Error("a model was written")
	}

	// An interim decision has its figures beside its variables, and reads as a decision all the same.
	writeFile(t, "interim.json", `{"buy": 20, "objective": 34, "bound": 35, "gap": 0.03}`)
	interim := ask[trusted](t, "evaluate", problemFile(t, newsstand(problems.Maximize)), "--decision", "interim.json")
	wantNear(t, "the interim decision's objective", interim.Objective, 34)
}
