package catalog

import (
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/solver/bilinear"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/internal/testenv"
	"github.com/neur2sp/neur2sp/problems"
)

func load(t *testing.T, arg string, o Options) *problems.Problem {
	t.Helper()
	p, _, err := Problem(arg, o)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func scenarios(t *testing.T, p *problems.Problem, spec string, testSet int) Set {
	t.Helper()
	set, err := Scenarios(p, spec, testSet)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

// objective is the true one, in p's own sense.
func objective(t *testing.T, p *problems.Problem, x []float64, set *problems.Scenarios) float64 {
	t.Helper()
	r, err := evaluate.Decision(t.Context(), p.Minimized(), x, set, evaluate.Accuracy(), risk.Measure{})
	if err != nil || r.Status != evaluate.Feasible {
		t.Fatalf("%s at %v: %+v, error %v", p.Name, x, r.Failure, err)
	}
	return p.Sense.Sign() * r.Objective
}

func TestEverySettingConforms(t *testing.T) {
	for _, name := range Names() {
		t.Run(name, func(t *testing.T) {
			p := load(t, name, Options{})
			if p.Name != name || !reflect.DeepEqual(p, load(t, strings.ToUpper(name), Options{})) {
				t.Fatalf("%s is not built the same way twice", p.Name)
			}
			set := scenarios(t, p, "", 0)
			if err := p.ValidateScenarios(set.Scenarios); err != nil || set.Len() < 100 || set.Len() > 125 || set.Whole {
				t.Fatalf("the default set has %d scenarios and the error %v", set.Len(), err)
			}
			rng := rand.New(rand.NewPCG(1, 2))
			training := p.Sample(rng, 2)
			for i, parameter := range p.Random {
				moved := slices.Clone(training.Values[0])
				moved[i]++
				if reflect.DeepEqual(p.Realize(moved), p.Realize(training.Values[0])) {
					t.Errorf("%s changes nothing", parameter.Name)
				}
			}
			checkRecourse(t, p.Minimized(), rng, training)
		})
	}
}

// checkRecourse solves random second stages twice: as the product does, and as a
// plain model. Both must be feasible, and each one's bound must hold for the other.
func checkRecourse(t *testing.T, p *problems.Problem, rng *rand.Rand, set *problems.Scenarios) {
	t.Helper()
	r, err := region.Find(t.Context(), p, rng)
	if err != nil || len(r.Guessed) > 0 {
		t.Fatalf("the first stage is not bounded: %v, error %v", r.Guessed, err)
	}
	decisions, err := r.Sample(t.Context(), p, rng, set.Len())
	if err != nil {
		t.Fatal(err)
	}
	// Tight capacities make large instances slow to close.
	gap := 0.0
	if len(p.Second.Variables) > 600 {
		gap = 0.5
	}
	for k, x := range decisions {
		ours, err := evaluate.Range(t.Context(), p, x, set.Values[k:k+1], recourse.Options{Gap: gap})
		if err != nil {
			t.Fatal(err)
		}
		second := p.Realize(set.Values[k])
		m := &mip.Model{Rows: second.Constraints, Products: second.Products}
		for _, v := range x {
			m.AddColumn(mip.Column{Lower: v, Upper: v})
		}
		m.Columns = append(m.Columns, second.Variables...)
		plain, err := bilinear.Solve(t.Context(), m, mip.Options{Gap: gap})
		slack := 1e-5 * (1 + math.Abs(plain.Objective))
		if err != nil || plain.Status != mip.Optimal || ours[0].Status != mip.Optimal || ours[0].Bound > plain.Objective+slack || plain.Bound > ours[0].Value+slack {
			t.Errorf("at %v: ours is %+v; the plain model is %s, %v to %v, error %v", x, ours[0], plain.Status, plain.Bound, plain.Objective, err)
		}
	}
}

// network opens the given arcs of pp and the nodes at their ends.
func network(p *problems.Problem, arcs string) []float64 {
	x := make([]float64, len(p.First.Variables))
	for j, v := range p.First.Variables {
		if _, part, _ := strings.Cut(v.Name, "_"); strings.Contains(arcs, part) {
			x[j] = 1
		}
	}
	return x
}

// The reference profits were found by a scan, so each may be off by 0.01.
func TestPoolingCheckValues(t *testing.T) {
	p := load(t, "pp", Options{})
	for _, c := range []struct {
		arcs     string
		scenario []float64
		profit   float64
	}{
		{"DX CX CY PY DP BP", []float64{2.5, 180, 200}, 750},
		{"PX PY AP BP", []float64{2.5, 180, 200}, 450},
		{"CX CY PX PY DP AP BP", []float64{1.22, 170, 190}, 1586.966},
		{"DX CX PX CY PY AP BP CP DP", []float64{3.4, 195, 185}, 624.643},
	} {
		x := network(p, c.arcs)
		got := objective(t, p, x, &problems.Scenarios{Values: [][]float64{c.scenario}, Probabilities: []float64{1}}) - p.FirstStageCost(x)
		if math.Abs(got-c.profit) > 0.01 {
			t.Errorf("%s earns %v, want %v", c.arcs, got, c.profit)
		}
	}
}

func TestPoolingDesignsNeedTheirNodesAndOutlets(t *testing.T) {
	p := load(t, "pp", Options{})
	for arcs, toggled := range map[string]string{"DX": "node_D", "CY": "node_Y", "CX": "node_A", "PY BP": "arc_PY"} {
		x := network(p, arcs)
		if broken := evaluate.Broken(p, x); broken != nil {
			t.Errorf("%s breaks %v", arcs, broken)
		}
		j := slices.IndexFunc(p.First.Variables, func(v problems.Variable) bool { return v.Name == toggled })
		if x[j] = 1 - x[j]; evaluate.Broken(p, x) == nil {
			t.Errorf("%s is still feasible with %s = %v", arcs, toggled, x[j])
		}
	}
}

func TestEvaluationGivesEveryKnownOptimum(t *testing.T) {
	text, err := os.ReadFile(testenv.Shared(t, "optima.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Split(strings.TrimSpace(string(text)), "\n")[1:]
	if len(lines) != 44 {
		t.Fatalf("there are %d optima, want 44", len(lines))
	}
	for _, line := range lines {
		cells := strings.Split(line, "\t")
		p := load(t, cells[0], Options{})
		testSet, _ := strconv.Atoi(cells[2])
		want, _ := strconv.ParseFloat(cells[3], 64)
		// The file has four decimals, and evaluation may stop within its gap.
		x, slack := network(p, cells[4]), 0.01
		if p.Name != "pp" {
			// INVP's decisions are rounded to six places, which misses the jump by less
			// than the feasibility tolerance, so they are taken as they stand.
			for j, word := range strings.Fields(cells[4]) {
				x[j], _ = strconv.ParseFloat(word, 64)
			}
			slack = 6e-5 + 1e-6*math.Abs(want)
		}
		if got := objective(t, p, x, scenarios(t, p, cells[1], testSet).Scenarios); math.Abs(got-want) > slack {
			t.Errorf("%s: got %v", line, got)
		}
	}
}

func TestInvestmentOptimumSitsOnAJump(t *testing.T) {
	p := load(t, "invp_b_e", Options{})
	set := scenarios(t, p, "36", 0).Scenarios
	if on, past := objective(t, p, []float64{0, 4}, set), objective(t, p, []float64{0, 4.00001}, set); past < on+1 {
		t.Errorf("the objective goes from %v to just %v", on, past)
	}
}

// The decision is optimal for the published value, which SIPLIB gives to two decimals.
func TestSIPLIBBuiltInHasThePublishedOptimum(t *testing.T) {
	p := load(t, "sslp_5_25", Options{SIPLIB: testenv.Shared(t, "smps", "sslp")})
	set := scenarios(t, p, testenv.Shared(t, "smps", "sslp", "sslp_5_25_50.sto"), 0)
	own := objective(t, p, []float64{1, 0, 1, 0, 0}, set.Scenarios)
	if math.Abs(own+121.60) > 0.005 || set.Whole || set.Label != "sslp_5_25_50.sto" {
		t.Errorf("got %v on %q, whole %v", own, set.Label, set.Whole)
	}
}

// The best decision known has the mean that the paper reports for both its networks.
func TestLargerFacilityLocationGivesThePapersMean(t *testing.T) {
	p := load(t, "cflp_25_25", Options{})
	x, mean := make([]float64, 25), 0.0
	for _, open := range []int{4, 5, 9, 11, 12, 14, 19, 20} {
		x[open] = 1
	}
	for testSet := range 10 {
		mean += objective(t, p, x, scenarios(t, p, "100", testSet).Scenarios) / 10
	}
	if math.Abs(mean-11773.01) > 0.1 {
		t.Errorf("got %v", mean)
	}
}
