package scale_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/internal/stochastic/scale"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/problems/cflp"
	"github.com/neur2sp/neur2sp/problems/invp"
	"github.com/neur2sp/neur2sp/problems/sslp"
)

func TestOrdinaryProblemsAreLeftAlone(t *testing.T) {
	location, err := cflp.New(10, 10)
	if err != nil {
		t.Fatal(err)
	}
	servers, err := sslp.New(10, 50)
	if err != nil {
		t.Fatal(err)
	}
	bigM := ordinaryUnits()
	bigM.bigM = 1e9
	lots, _, _ := generate(2, bigM)
	for _, p := range []*problems.Problem{location, servers, invp.New(invp.Variant{}), lots} {
		if s := scale.New(p); s.Problem != p || s.Cost != 1 {
			t.Errorf("%s got the units %v, %v and %v", p.Name, s.Cost, s.Columns, s.Rows)
		}
	}
}

func TestScalingLosesNoDigit(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 3))
		u, _ := randomUnits(rng)
		p, set, z := generate(seed, u)
		s := scale.New(p)
		if err := s.Problem.Validate(); err != nil {
			t.Fatal(err)
		}
		for j := range z {
			z[j] *= rng.Float64()
		}
		if !slices.Equal(s.FromScaled(s.ToScaled(z)), z) {
			t.Fatalf("seed %d: a point changed on its way there and back", seed)
		}
		cost, slacks := measure(p, set.Values[1], z)
		scaledCost, scaledSlacks := measure(s.Problem, set.Values[1], s.ToScaled(z))
		for i := range slacks {
			scaledSlacks[i] *= s.Rows[i]
		}
		if cost != s.Cost*scaledCost || !slices.Equal(slacks, scaledSlacks) {
			t.Fatalf("seed %d: cost %v and slacks %v became %v and %v", seed, cost, slacks, s.Cost*scaledCost, scaledSlacks)
		}
	}
}

// measure gives the cost of the point z of both stages, and its distance from each row's nearer side.
func measure(p *problems.Problem, xi, z []float64) (cost float64, slacks []float64) {
	second := p.Realize(xi)
	m := mip.Model{Columns: slices.Concat(p.First.Variables, second.Variables), Products: second.Products}
	for _, r := range slices.Concat(p.First.Constraints, second.Constraints) {
		activity := mip.Activity(r, z)
		slacks = append(slacks, math.Min(activity-r.Lower, r.Upper-activity))
	}
	return m.Objective(z), slacks
}

func TestDrawnDecisionsAreFeasibleInAnyUnits(t *testing.T) {
	for seed := uint64(1); seed < 200; seed += uint64(len(kinds)) {
		rng := rand.New(rand.NewPCG(seed, 4))
		u, text := randomUnits(rng)
		p, _, factors := generate(seed, u)
		plain, _, _ := generate(seed, ordinaryUnits())
		r, err := region.Find(t.Context(), p, rng)
		if err != nil {
			t.Fatalf("seed %d, %s: %v", seed, text, err)
		}
		drawn, err := r.Sample(t.Context(), p, rng, 20)
		if err != nil {
			t.Fatalf("seed %d, %s: %v", seed, text, err)
		}
		for _, x := range drawn {
			for j := range x {
				x[j] /= factors[j]
			}
			if broken := evaluate.Broken(plain, x); broken != nil {
				t.Fatalf("seed %d, %s: in ordinary units %v breaks %v", seed, text, x, broken)
			}
		}
	}
}
