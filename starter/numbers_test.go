package starter

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/stochastic/certify"
	"github.com/neur2sp/neur2sp/internal/stochastic/scale"
	"github.com/neur2sp/neur2sp/internal/testenv"
)

// The objectives come from hand calculation, or from HiGHS and SCIP on the same model in ordinary units.
func TestAnswersAreTrueInAnyUnits(t *testing.T) {
	root, err := filepath.Abs("testdata/numbers")
	if err != nil {
		t.Fatal(err)
	}
	testenv.Isolate(t)
	for _, c := range []struct {
		folder, arguments string
		objective         float64
	}{
		{"bigm-1e9", "extensive p.cor", 147.33333},
		{"bigm-1e9", "evaluate p.cor --decision x.json --exact", 147.33333},
		{"bigm-1e9", "run p.cor --effort quick", 147.33333},
		{"bigm-1e6-optimal-with-gap", "extensive p.cor", 242.87875},
		{"cvar-false-optimal", "extensive p.cor --cvar 0.7 --cvar-weight 0.6", 8519200000},
		{"cvar-false-infeasible", "extensive p.cor --cvar 0.7 --cvar-weight 0.6", 1751520000},
		{"small-cost-large-quantity", "evaluate p.cor --decision x.json --exact", -45},
		{"small-cost-large-quantity", "extensive p.cor", -45},
		{"grams-for-tonnes-lp", "extensive p.cor", -132.26769},
		{"rows-1e-5-mip", "extensive p.cor", -89.736679},
		{"costs-1e-7-mip", "extensive p.cor", 9.1121429e-06},
		{"costs-1e-7-mip", "evaluate p.cor --decision x.json --exact", 9.1121429e-06},
		{"certificate-clamped", "run p.cor --effort quick --certify", 5.4053083e-05},
		{"bilinear-false-unbounded", "evaluate b.json --decision x.json --scenarios s.csv --exact", 390913.55},
		{"bilinear-exit-1", "evaluate b.json --decision x.json --scenarios s.csv --exact", -1496898000000.0},
	} {
		args := strings.Fields(c.arguments)
		t.Run(c.folder+" "+args[0], func(t *testing.T) {
			t.Chdir(filepath.Join(root, c.folder))
			got := ask[struct {
				Status      string
				Objective   float64
				Gap         float64
				Certificate *certify.Certificate
			}](t, args...)
			// The figures have eight digits, and extensive and run may stop at a gap of 1e-4.
			slack := 1.01e-4 * math.Abs(c.objective)
			if !(math.Abs(got.Objective-c.objective) <= slack) {
				t.Errorf("the objective is %v, want %v", got.Objective, c.objective)
			}
			if args[0] == "extensive" && (got.Status != "optimal" || got.Gap > 1.01e-4) {
				t.Errorf("the status is %s, with a gap of %v", got.Status, got.Gap)
			}
			if strings.Contains(c.arguments, "--certify") && !(math.Abs(got.Certificate.Proof.Bound-c.objective) <= slack) {
				t.Errorf("the certificate's bound is %v, want %v", got.Certificate.Proof.Bound, c.objective)
			}
		})
	}
}

func TestInspectShowsRangesAndWarnsOfBigMs(t *testing.T) {
	const core = "testdata/numbers/bigm-1e9/p.cor"
	want := scale.Ranges{
		Matrix: scale.Range{Least: 1, Most: 1e9}, Costs: scale.Range{Least: 1, Most: 100},
		Bounds: scale.Range{Least: 1, Most: 1}, Sides: scale.Range{Least: 1, Most: 30},
	}
	if got := ask[inspection](t, "inspect", core).Ranges; got != want {
		t.Errorf("the ranges are %v, want %v", got, want)
	}
	r := invoke(t, "inspect", core)
	wantText(t, r.stdout, "matrix", "1e+09")
	wantText(t, r.stderr, "l (1e+09), l2 (1e+09)")
	// Scaling cures a problem that is only in small units.
	if r := invoke(t, "inspect", "testdata/numbers/rows-1e-5-mip/p.cor"); r.stderr != "" {
		t.Errorf("a warning without cause: %s", r.stderr)
	}
}

func TestAModelBeyondDoublePrecisionIsNotCalledOptimal(t *testing.T) {
	folder := t.TempDir()
	if err := os.CopyFS(folder, os.DirFS("testdata/numbers/bigm-1e9")); err != nil {
		t.Fatal(err)
	}
	core := filepath.Join(folder, "p.cor")
	// Shipping pays, so the optimum ships 1e25 units beside a demand of 1.
	writeFile(t, core, `NAME P
ROWS
 N (obj)
 L l
 G d
COLUMNS
    M 'MARKER' 'INTORG'
    open (obj) 100
    setup (obj) 40
    setup l -1e19
    M 'MARKER' 'INTEND'
    ship (obj) -1
    ship l 1e-6
    ship d 1
RHS
    RHS() d 1
BOUNDS
 UP BND open 1
 UP BND setup 1
ENDATA
`)
	r := invoke(t, "extensive", core)
	wantText(t, r.stdout, "not proven optimal")
	wantText(t, r.stderr, "double precision; the largest number exceeds the smallest most in l (")
	if strings.Contains(r.stdout, "Bound") {
		t.Errorf("no bound can be proven, and yet:\n%s", r.stdout)
	}
}
