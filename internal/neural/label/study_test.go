package label

import (
	"math"
	"reflect"
	"slices"
	"testing"

	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/neural/train"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/problems"
)

// newsvendor orders x at 1 a unit and pays 4 for each unit of demand left over, so
// that Q(x, d) = 4·max(0, d - x). With limit set, no more than that may be left over.
func newsvendor(limit float64, demand problems.Block) *problems.Problem {
	demand.Parameters = []int{0}
	return &problems.Problem{
		Name: "newsvendor", Sense: problems.Minimize,
		First: problems.Stage{Variables: []problems.Variable{{Name: "order", Upper: 100, Cost: 1}}},
		Second: problems.Stage{
			Variables: []problems.Variable{{Name: "short", Upper: limit, Cost: 4}},
			Constraints: []problems.Constraint{
				{Name: "demand", Upper: math.Inf(1), Terms: []problems.Term{{Col: 0, Coef: 1}, {Col: 1, Coef: 1}}},
			},
		},
		Random: []problems.Parameter{
			{Name: "d", Entries: []problems.Entry{{Target: problems.RowLower, Scale: 1}}},
		},
		Distribution: problems.Distribution{Blocks: []problems.Block{demand}},
	}
}

var uniform = problems.Block{Law: problems.Uniform, A: 20, B: 60}

func recourseCost(x, xi []float64) float64 { return 4 * max(0, xi[0]-x[0]) }

func newStudy(t *testing.T, p *problems.Problem, effort string) *Study {
	t.Helper()
	recipe, err := experiment.NewRecipe(effort)
	if err != nil {
		t.Fatal(err)
	}
	return &Study{Problem: p, Recipe: recipe, Seed: 3}
}

func label(t *testing.T, s *Study, judgeOnly bool, networks ...*network.Network) Verdict {
	t.Helper()
	plan, err := s.Plan(t.Context(), networks, judgeOnly)
	if err != nil {
		t.Fatal(err)
	}
	batch := Batch{Plan: plan}
	for i := range plan.Ends {
		shard, err := plan.Solve(t.Context(), s.Problem, i)
		if err != nil {
			t.Fatal(err)
		}
		batch.Append(shard)
	}
	s.Batches = append(s.Batches, batch)
	return s.Review()
}

func fit(t *testing.T, s *Study) *network.Network {
	t.Helper()
	config := Configuration(s.Problem, s.Recipe, s.Seed, network.NNP, -1)
	r, err := train.Fit(t.Context(), &s.Data(network.NNP).Data, config, train.Options{Device: "cpu"})
	if err != nil {
		t.Fatal(err)
	}
	return r.Network
}

// ordering is a network whose best decision is always x: its total cost is 2·|order - x|.
func ordering(x float64) *network.Network {
	return &network.Network{Kind: network.NNP, Head: []network.Layer{
		{W: [][]float64{{1, 0}, {-1, 0}}, B: []float64{-x, x}},
		{W: [][]float64{{1, 3}}, B: []float64{0}},
	}}
}

func TestSamplesHoldTheProbabilityWeightedRecourseCost(t *testing.T) {
	skewed := problems.Block{
		Law: problems.Discrete, Values: [][]float64{{10}, {50}, {90}, {99}},
		Probabilities: []float64{0.7, 0.2, 0.1, 0},
	}
	for _, demand := range []problems.Block{uniform, skewed} {
		s := newStudy(t, newsvendor(math.Inf(1), demand), experiment.Quick)
		s.Recipe.Rounds.Cap = 0
		label(t, s, false)
		label(t, s, false)
		for _, kind := range network.Kinds() {
			d := s.Data(kind)
			if len(d.Samples) < 100 {
				t.Fatalf("%s has only %d samples", kind, len(d.Samples))
			}
			for _, sample := range d.Samples {
				want, mass := 0.0, 0.0
				for _, k := range sample.Scenarios {
					p := 1.0
					if demand.Law == problems.Discrete {
						p = map[float64]float64{10: 0.7, 50: 0.2, 90: 0.1}[d.Scenarios[k][0]]
					}
					want += p * recourseCost(d.Decisions[sample.Decision], d.Scenarios[k])
					mass += p
				}
				if !(math.Abs(sample.Target-want/mass) < 1e-5) {
					t.Fatalf("%s, %s: sample %+v should have the target %v", demand.Law, kind, sample, want/mass)
				}
				if demand.Law == problems.Discrete && kind == network.NNP && math.Abs(sample.Weight-4*mass) > 1e-12 {
					t.Fatalf("a scenario of probability %v has the weight %v", mass, sample.Weight)
				}
			}
		}
	}
}

func TestCappedLabelsAreLowerBounds(t *testing.T) {
	p := newsvendor(math.Inf(1), uniform)
	p.Second.Variables[0].Cost = 4000
	s := newStudy(t, p, experiment.Quick)
	label(t, s, false)
	label(t, s, false)
	d, capped := s.Data(network.NNP), 0
	for _, sample := range d.Samples {
		truth := 1000 * recourseCost(d.Decisions[sample.Decision], d.Scenarios[sample.Scenarios[0]])
		if sample.AtLeast {
			capped++
		}
		if sample.Target > truth+1e-2 || !sample.AtLeast && sample.Target < truth-1e-2 {
			t.Fatalf("sample %+v misstates the cost %v", sample, truth)
		}
	}
	if capped == 0 {
		t.Error("no label was capped, though the penalty swamps the scale")
	}
}

func TestRoundsKeepToTheLimitAndNeverTrainOnHeldBackScenarios(t *testing.T) {
	for _, limit := range []int{experiment.MinSolves, 333, 2500} {
		s := newStudy(t, newsvendor(math.Inf(1), uniform), experiment.Standard)
		s.Recipe.Rounds.Solves, s.Recipe.Rounds.Patience = limit, 0
		label(t, s, false)
		v := label(t, s, false)
		// Decisions that always differ cost the most to judge.
		for x := 30.0; !v.Stop; x += 2 {
			v = label(t, s, false, ordering(x), ordering(x+1))
		}
		v = label(t, s, true, ordering(70), ordering(71))
		if v.Solves > limit || v.Solves < limit/2 {
			t.Errorf("spent %d solves under a limit of %d", v.Solves, limit)
		}
		trained := s.Data(network.NNP).Scenarios
		for _, draw := range s.heldBack() {
			for _, xi := range draw.scenarios(s.Problem, s.Seed).Values {
				if slices.ContainsFunc(trained, func(other []float64) bool { return slices.Equal(xi, other) }) {
					t.Fatalf("the held-back scenario %v is trained on", xi)
				}
			}
		}
	}
}

func TestTheRoundWithTheBestTrueObjectiveIsKept(t *testing.T) {
	s := newStudy(t, newsvendor(math.Inf(1), uniform), experiment.Standard)
	s.Recipe.Rounds.Patience = 2
	label(t, s, false)
	label(t, s, false)
	// The optimum is the 3/4 quantile, 50, at a cost of 55.
	label(t, s, false, ordering(20), ordering(90))
	if label(t, s, false, ordering(5), ordering(50)).Stop {
		t.Error("stopped while rounds still helped")
	}
	label(t, s, false, ordering(80))
	v := label(t, s, false, ordering(25))
	if v.Batch != 3 || v.Network != 1 || !v.Stop {
		t.Errorf("got %+v, want network 1 of batch 3, and a stop", v)
	}
	score := float64(v.Batches[2].Score)
	if math.Abs(score-90) > 1e-4 {
		t.Errorf("ordering 90 always costs 90, not %v", score)
	}
}

func TestTheBestRoundIsKeptWhenCostsAreTiny(t *testing.T) {
	const factor = 1e-9
	p := newsvendor(math.Inf(1), uniform)
	p.First.Variables[0].Cost *= factor
	p.Second.Variables[0].Cost *= factor
	s := newStudy(t, p, experiment.Standard)
	label(t, s, false)
	label(t, s, false)
	label(t, s, true, ordering(50))
	// The later network would win a tie, but its order of 90 costs 90 against about 55.
	v := label(t, s, true, ordering(90))
	if v.Batch != 2 {
		t.Errorf("got %+v, want batch 2", v)
	}
}

func TestInfeasibleLabelsBecomeCuts(t *testing.T) {
	s := newStudy(t, newsvendor(5, uniform), experiment.Quick)
	label(t, s, false)
	label(t, s, false)
	label(t, s, false, fit(t, s))
	// An order is feasible for every demand from 55 up.
	r, err := s.Region(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	first := r.Model(s.Problem)
	if first.Violation([]float64{55}) > 1e-6 || first.Violation([]float64{50}) == 0 {
		t.Errorf("the cuts %+v should admit 55 and exclude 50", r.Cuts)
	}
}

func TestCutsNeverEmptyTheRegion(t *testing.T) {
	// The labels meet far larger demands than those that the bound is guessed from.
	for _, upper := range []float64{math.Inf(1), 30} {
		p := newsvendor(0, problems.Block{Law: problems.LogNormal, B: 1.5})
		p.First.Variables[0].Upper = upper
		s := newStudy(t, p, experiment.Standard)
		for range 4 {
			label(t, s, false)
		}
		r, err := s.Region(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		v := r.Model(p).Violation(r.Upper)
		if v > 1e-6 {
			t.Errorf("with the bound %v, the largest order %v breaks the cuts by %v", upper, r.Upper, v)
		}
		first := s.Batches[0].Plan.Region.Upper[0]
		if math.IsInf(upper, 1) && r.Upper[0] <= first {
			t.Errorf("the guessed bound stayed at %v", first)
		}
	}
}

func TestLabelsDoNotDependOnTheShardSize(t *testing.T) {
	var all [][][]Label
	for _, size := range []int{8, 1000} {
		s := newStudy(t, newsvendor(math.Inf(1), uniform), experiment.Paper)
		s.Recipe.Paper = experiment.PaperSamples{Samples: 100, PerScenario: 10, Sets: 10, SetSize: 5}
		s.Recipe.Labels.ShardSize = size
		label(t, s, false)
		for _, labels := range s.Batches[0].Labels {
			for k := range labels {
				labels[k].Value = math.Round(labels[k].Value * 1e6)
			}
		}
		all = append(all, s.Batches[0].Labels)
	}
	if !reflect.DeepEqual(all[0], all[1]) {
		t.Error("the labels differ")
	}
}

func TestShardsAreWorthAnActivityAndStillSpread(t *testing.T) {
	for name, c := range map[string]struct {
		total int
		work  float64
		want  int
	}{
		"of unknown cost": {100, 0, 25},
		"cheap":           {3000, 10, 5000},
		"short":           {4000, 200, 1000},
		"long":            {320, 10_000, 40},
		"longer":          {2000, 10_000, 100},
		"very long":       {1e6, 10_000, 200},
		"expensive":       {10, 5e6, 1},
	} {
		got := ShardSize(c.total, c.work)
		if got != c.want {
			t.Errorf("a batch that is %s has shards of %d, want %d", name, got, c.want)
		}
	}
}

func TestThePapersProtocol(t *testing.T) {
	s := newStudy(t, newsvendor(math.Inf(1), uniform), experiment.Paper)
	s.Recipe.Paper.Sets = 500
	label(t, s, false)
	gap := s.Batches[0].Plan.Accuracy.Gap
	if gap != 0.01 {
		t.Errorf("labels have the gap %v", gap)
	}
	for kind, want := range map[network.Kind]struct{ samples, held, smallest, largest int }{
		network.NNP:    {10000, 2000, 1, 1},
		network.Linear: {10000, 2000, 1, 1},
		network.NNE:    {500, 100, 1, 100},
	} {
		d := s.Data(kind)
		got := want
		got.samples, got.held, got.smallest, got.largest = len(d.Samples), 0, math.MaxInt, 0
		for _, sample := range d.Samples {
			if sample.Validation {
				got.held++
			}
			got.smallest = min(got.smallest, len(sample.Scenarios))
			got.largest = max(got.largest, len(sample.Scenarios))
			if sample.AtLeast || math.Abs(sample.Weight-1) > 1e-9 {
				t.Fatalf("%s: sample %+v is capped or weighted", kind, sample)
			}
		}
		if got != want || kind == network.NNP && len(d.Scenarios) != 1000 {
			t.Errorf("%s: got %+v on %d scenarios, want %+v", kind, got, len(d.Scenarios), want)
		}
	}
}
