package formulate

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/internal/testenv/networktest"
)

const variables, parameters = 3, 5

func box() *mip.Model {
	return &mip.Model{Offset: 2, Columns: slices.Repeat([]mip.Column{{Lower: -1, Upper: 2, Cost: 0.5}}, variables)}
}

func mustEmbed(t *testing.T, n *network.Network, scenarios int, m risk.Measure) (*Head, *Textbook) {
	t.Helper()
	h, err := Condition(n, variables, networktest.Scenarios(rand.New(rand.NewPCG(1, 1)), scenarios, parameters), m)
	if err != nil {
		t.Fatal(err)
	}
	textbook, err := h.Embed(box())
	if err != nil {
		t.Fatal(err)
	}
	return h, textbook
}

func TestAHeadPredictsAsItsNetworkDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	for _, kind := range network.Kinds() {
		for _, hidden := range [][]int{{}, {1}, {9}, {6, 1, 5}} {
			for _, count := range []int{1, 2*batch + 1} {
				n, set := networktest.Random(rng, kind, variables, parameters, count > 1, hidden...), networktest.Scenarios(rng, count, parameters)
				h, err := Condition(n, variables, set, risk.Measure{})
				if err != nil {
					t.Fatal(err)
				}
				x := []float64{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}
				got, want := h.Predict(x), n.Predict(x, set)
				if math.Abs(got-want) > 1e-10 {
					t.Errorf("%s %v on %d scenarios: got %v, want %v", kind, hidden, count, got, want)
				}
			}
		}
	}
}

func TestALargeSetIsEncodedCloselyFarFromTheOrigin(t *testing.T) {
	const width, far = 300, 1e6
	rng := rand.New(rand.NewPCG(6, 6))
	n := networktest.Random(rng, network.NNE, variables, width, true, 8)
	n.Encoder, n.Mixer = append(n.Encoder, n.Mixer...), nil
	set := networktest.Scenarios(rng, 1+exactUpTo/(width*len(n.Encoder[0].B)), width)
	for _, xi := range set.Values {
		xi[0] += far
	}
	for j, w := range n.Encoder[0].W {
		n.Encoder[0].B[j] -= far * w[0]
	}
	h, err := Condition(n, variables, set, risk.Measure{})
	if err != nil {
		t.Fatal(err)
	}
	x := []float64{1, 0, 2}
	got, want := h.Predict(x), n.Predict(x, set)
	if math.Abs(got-want) > 1e-6 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestWithTheDecisionFixedTheModelIsTheForwardPass(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	for trial := range 24 {
		n := networktest.Random(rng, network.NNP, variables, parameters, trial%2 == 0, []int{5, 4, 3}[:trial%4]...)
		// Large biases make units that are always on or always off.
		n.Head[0].B[0] += 30 * float64(trial%3-1)
		h, m := mustEmbed(t, n, 4, []risk.Measure{{}, {Alpha: 0.6, Weight: 0.5}, {Alpha: 0.9, Weight: 1}}[trial/8])
		x := []float64{-1, 2, 3*rng.Float64() - 1}
		want := box().Objective(x) + h.Predict(x)
		z := m.Complete(x)
		if m.Violation(z) > 1e-9 || math.Abs(m.Objective(z)-want) > 1e-9 {
			t.Errorf("trial %d: the completed solution costs %v and is infeasible by %v, want %v", trial, m.Objective(z), m.Violation(z), want)
		}
		for i, v := range x {
			m.Columns[i].Lower, m.Columns[i].Upper = v, v
		}
		if r, err := highs.Solve(t.Context(), m.Model, mip.Options{}); err != nil || math.Abs(r.Objective-want) > 1e-5 {
			t.Errorf("trial %d: the model's optimum is %v (%v), want %v", trial, r.Objective, err, want)
		}
	}
}

func TestOnlyUnitsThatNeedThemGetColumnsAndBinaries(t *testing.T) {
	binaries := func(m *Textbook) int {
		return len(slices.DeleteFunc(slices.Clone(m.Columns), func(c mip.Column) bool { return !c.Integer }))
	}
	_, m := mustEmbed(t, networktest.Random(rand.New(rand.NewPCG(4, 4)), network.ICNN, variables, parameters, true, 8, 8), 3, risk.Measure{})
	if binaries(m) != 0 || len(m.Columns) == variables {
		t.Errorf("an input-convex network has %d binaries among %d columns", binaries(m), len(m.Columns))
	}
	// The units are always off, always on, convex and concave.
	w := make([]float64, variables+parameters)
	w[0] = 1
	_, m = mustEmbed(t, &network.Network{Kind: network.NNP, Head: []network.Layer{
		{W: [][]float64{w, w, w, w}, B: []float64{-2, 1, 0, 0}}, {W: [][]float64{{-1, -1, 2, -1}}, B: []float64{0}},
	}}, 1, risk.Measure{})
	if binaries(m) != 1 || len(m.Columns) != variables+3 {
		t.Errorf("got %d binaries among %d columns, want 1 among %d", binaries(m), len(m.Columns), variables+3)
	}
}

func TestAModelTooLargeToHoldIsRefused(t *testing.T) {
	h, _ := mustEmbed(t, networktest.Random(rand.New(rand.NewPCG(5, 5)), network.NNP, variables, parameters, false, 100), 1, risk.Measure{})
	h.Bias = slices.Repeat(h.Bias, 100_000)
	if _, err := h.Embed(box()); !fault.IsInput(err) || !strings.Contains(err.Error(), "use at most") {
		t.Errorf("got %v", err)
	}
}
