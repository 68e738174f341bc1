package starter

import (
	"context"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/testenv"
	"github.com/neur2sp/neur2sp/problems"
)

// The optimum of cflp_10_10 on test sets 0 and 3 of 100 scenarios, by enumeration.
const cflpOptimum0, cflpOptimum3 = 7066.3290, 6899.1618

func TestRunDecidesAndALaterRunOnlyDecides(t *testing.T) {
	testenv.Isolate(t)
	if err := os.Mkdir("results", 0o755); err != nil {
		t.Fatal(err)
	}
	writeFile(t, "results/interim.json", "{}")
	first := ask[runAnswer](t, "run", "cflp_10_10", "--effort", "quick", "--budget", "1500", "--out", "results")
	wantNear(t, "the objective", first.Objective, cflpOptimum0)
	if first.Labels > 1500 || first.Labels < 1000 || first.Reused || len(first.Methods) != 6 {
		t.Errorf("got %d labels, reused %v, and %d methods", first.Labels, first.Reused, len(first.Methods))
	}
	// On this set the mean scenario happens to give the optimum.
	if first.InSample || first.Source != "mean-value" && !slices.Contains(first.Tied, "mean-value") {
		t.Errorf("in-sample %v, found by %s and tied with %q", first.InSample, first.Source, first.Tied)
	}
	for _, name := range []string{"nn-e.model", "nn-p.model", "lr.model", "dual.model", "best.model", "result.json", "report.html"} {
		if info, err := os.Stat(filepath.Join("results", name)); err != nil || info.Size() == 0 {
			t.Errorf("%s: %v", name, err)
		}
	}
	if left, _ := os.ReadDir("results"); len(left) != len(first.Files) {
		t.Errorf("the folder holds %v, and not only %v", left, first.Files)
	}
	type figures struct{ Objective, Predicted float64 }
	wantNear(t, "decision.json's objective", ask[figures](t, "evaluate", "cflp_10_10", "--decision", "results/decision.json").Objective, cflpOptimum0)
	wantNear(t, "the model file's prediction", ask[figures](t, "solve", "results/nn-p.model").Predicted, float64(first.Methods[1].Predicted))

	wantNear(t, "the objective on the model's problem", ask[figures](t, "evaluate", "results/nn-p.model", "--decision", "results").Objective, cflpOptimum0)

	writeFile(t, "results/icnn.model", "")
	later := invoke(t, "run", "cflp_10_10", "--effort", "quick", "--budget", "1500", "--scenarios", "100", "--test-set", "3", "--out", "results")
	if n := strings.Count(later.stderr, "from an earlier run"); n != 1 || !strings.Contains(later.stderr, "icnn.model is from") {
		t.Errorf("want a warning of icnn.model alone:\n%s", later.stderr)
	}
	wantText(t, later.stdout, figure(cflpOptimum3)+" (true)", "reusing earlier work", "mean-value", "nn-p.model")
	wantText(t, later.stderr, "http://127.0.0.1:", "evaluate ")
	if strings.Contains(later.stderr, "round") || strings.ContainsAny(later.stderr, "\r\x1b") {
		t.Errorf("labelled again, or drew for a terminal:\n%s", later.stderr)
	}
}

func TestRunLearnsFromATableAndWeighsRisk(t *testing.T) {
	examples, err := filepath.Abs("../examples/bakery")
	if err != nil {
		t.Fatal(err)
	}
	testenv.Isolate(t)
	question := []string{examples, "--scenarios", filepath.Join(examples, "today.csv"), "--cvar", "0.8", "--cvar-weight", "0.5"}
	want := ask[struct{ Objective float64 }](t, append([]string{"extensive"}, question...)...).Objective
	got := ask[runAnswer](t, append([]string{"run", "--effort", "quick", "--marginals", "--train-scenarios", filepath.Join(examples, "history.csv")}, question...)...)
	wantNear(t, "the objective", got.Objective, want)
	wantText(t, got.TrainedOn, "the marginals of ", "history.csv")
	if got.Methods[0].Predicted.Known() || !got.Methods[1].Predicted.Known() {
		t.Errorf("only nn-p can predict CVaR, but the methods are %+v", got.Methods)
	}
}

func TestAnInterruptedRunLeavesItsInterimDecisionAndSaysHowToGoOn(t *testing.T) {
	testenv.Isolate(t)
	writeFile(t, "long.yaml", "{effort: quick, networks: {nn-p: {epochs: 1000000}}}")
	ctx, interrupt := context.WithTimeout(t.Context(), 3*time.Minute)
	defer interrupt()
	var stdout, stderr lockedBuffer
	go func() {
		for _, awaited := range []string{"round 1", "interim"} {
			for ctx.Err() == nil && !strings.Contains(stderr.String(), awaited) {
				time.Sleep(20 * time.Millisecond)
			}
		}
		interrupt()
	}()
	if status := execute(ctx, []string{"run", "invp_b_e", "--experiment", "long.yaml", "--out", "results"}, &stdout, &stderr); status != exitFailed || stdout.String() != "" {
		t.Errorf("status %d, output %q", status, stdout.String())
	}
	truth := ask[struct{ Objective experiment.Number }](t, "evaluate", "invp_b_e", "--decision", "results/interim.json").Objective
	// A bound stands between the objective and the file, if the proof has one by then.
	announced := "true objective " + regexp.QuoteMeta(figure(truth)) + `(, bound \S+, gap .+)?, in results/interim.json`
	if !regexp.MustCompile(announced).MatchString(stderr.String()) {
		t.Errorf("%s is not in:\n%s", announced, stderr.String())
	}
	wantText(t, stderr.String(), "round 1", "run the same command again")
}

func TestRunRefusesBadInputBeforeItStarts(t *testing.T) {
	home := testenv.Isolate(t)
	writeFile(t, "bad.yaml", "rounds:\n  cout: 3\n")
	for want, args := range map[string][]string{
		`no effort "best"`:           {"--effort", "best"},
		`no model "cnn"`:             {"--models", "nn-p,cnn"},
		`no model ""`:                {"--models="},
		"at least 100 labels":        {"--budget", "7"},
		"a time such as 10m":         {"--budget", "soon"},
		"has no budget":              {"--budget", "1h", "--effort", "paper"},
		`line 2: unknown key "cout"`: {"--experiment", "bad.yaml"},
		"--marginals needs listed":   {"--marginals"},
		"--train-scenarios":          {"--train-scenarios", "absent.csv"},
		"a file, not a count":        {"--train-scenarios", "50"},
		"did you mean --scenarios?":  {"--scenario", "5"},
		"--out needs a folder":       {"--out", "bad.yaml"},
	} {
		refuse(t, want, append([]string{"run", "cflp_10_10"}, args...)...)
	}
	if left, _ := os.ReadDir(home); len(left) > 0 {
		t.Errorf("a refused run left %v", left)
	}
}

func TestAStepShowsItsRateAndTheTimeLeft(t *testing.T) {
	step := experiment.Step{Stage: experiment.Labelling, Detail: "round 2", Done: 3000, Reused: 1000, Total: 19000, Unit: "solves"}
	wantText(t, describeStep(step, 10, false), "label", "round 2", "3000/19000 solves, 1000 reused, 200/s, 1m20s left")
}

func TestInfeasibleAndUnboundedAreAnswersWithNoDecision(t *testing.T) {
	testenv.Isolate(t)
	for status, most := range map[string]float64{"infeasible": 1, "unbounded": math.Inf(1)} {
		b := problems.NewBuilder(status, problems.Maximize)
		x := b.Decision("x", problems.Domain{Upper: 1})
		y := b.Recourse("y", problems.Domain{Upper: most})
		b.AtMost("need", b.Random("need", problems.Block{Law: problems.Uniform, A: 5, B: 6}), problems.Sum(x, y))
		b.Objective(y)
		p, err := b.Build()
		if err == nil {
			err = problems.WriteFile(status+".json", p)
		}
		if err != nil {
			t.Fatal(err)
		}
		writeFile(t, decisionFile, status)
		r := ask[runAnswer](t, "run", status+".json", "--effort", "quick", "--budget", "200", "--scenarios", "5", "--out", ".")
		_, err = os.Stat(decisionFile)
		if old, _ := os.ReadFile(decisionFile + ".old"); err == nil || string(old) != status {
			t.Errorf("%s: an earlier decision was not set aside", status)
		}
		if r.Status != status || r.Decision != nil || r.Objective.Known() || slices.Contains(r.Files, decisionFile) {
			t.Errorf("%s: got %s, with %v at %v, and the files %v", status, r.Status, r.Decision, r.Objective, r.Files)
		}
	}
}
