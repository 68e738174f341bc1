package label_test

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/neur2sp/neur2sp/internal/neural/dualmodel"
	"github.com/neur2sp/neur2sp/internal/neural/label"
	"github.com/neur2sp/neur2sp/internal/neural/train"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/extensive"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/internal/testenv/problemtest"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/problems/pooling"
)

var dualProblems = flag.Uint64("problems", 24, "how many random problems to learn a dual model of")

func sure[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// learnDuals takes a study through its steps, as the workflow does.
func learnDuals(t *testing.T, p *problems.Problem, seed uint64) *label.DualStudy {
	ctx, recipe := t.Context(), sure(experiment.NewRecipe(experiment.Quick))
	recipe.Duals.Work, recipe.Duals.Labels, recipe.Duals.Network.Epochs = 1.5, 300, 20
	s := sure(label.NewDualStudy(ctx, p, recipe, seed))
	for {
		switch {
		case s.Trials != nil:
			var findings []dualmodel.Findings
			for i := range s.Trials {
				findings = append(findings, sure(s.Try(ctx, p, i)))
			}
			s = sure(s.AfterTrials(ctx, p, findings))
		case s.Labels != nil:
			var labels label.Shard
			for i := range s.Labels.Ends {
				labels.Append(sure(s.Labels.Solve(ctx, p, i)))
			}
			s = sure(s.AfterLabels(p, labels))
		case s.Train:
			fit := sure(train.Fit(ctx, &s.Residuals.Data, s.Configuration(), train.Options{Device: "cpu"}))
			s = sure(s.AfterTraining(ctx, p, fit.Network))
		default:
			return s
		}
	}
}

func TestADualModelsBoundHoldsOnUnseenScenarios(t *testing.T) {
	var bounded, networks, near int
	for seed := range *dualProblems {
		rng := rand.New(rand.NewPCG(seed, 3))
		p := problemtest.New(rng, problemtest.RandomShape(rng))
		s := learnDuals(t, p, seed)
		if s.Model == nil {
			continue
		}
		if err := s.Model.Validate(p); err != nil {
			t.Fatalf("seed %d: %v", seed, err)
		}
		if s.Model.Residual != nil {
			networks++
		}
		set, options := p.Sample(rng, 6), dualmodel.Options{NoSolves: seed%2 == 0, Effort: 0.3}
		if seed%3 == 0 {
			options.Risk = risk.Measure{Alpha: 0.5, Weight: 0.8}
		}
		// Some scenarios lie far beyond those of training.
		set.Values[0][rng.IntN(len(p.Random))] += 2
		optimum := sure(extensive.Solve(t.Context(), p, set, extensive.Options{Risk: options.Risk})).Objective
		got := sure(s.Model.Decide(t.Context(), p, s.Region, set, options))
		slack := 1e-5 * (1 + math.Abs(optimum))
		if got.Bound > optimum+slack || options.NoSolves && got.Solves > 0 {
			t.Errorf("seed %d: the bound %v after %d solves is above the optimum %v",
				seed, got.Bound, got.Solves, optimum)
		}
		if len(got.Decisions) == 0 || math.IsInf(got.Bound, -1) {
			continue
		}
		bounded++
		d := got.Decisions[0]
		truth := sure(evaluate.Decision(t.Context(), p, d.X, set, recourse.Options{}, options.Risk)).Objective
		if d.Predicted < got.Bound || d.Solved && math.Abs(d.Predicted-truth) > 20*slack {
			t.Errorf("seed %d: predicted %v for a true %v, with the bound %v", seed, d.Predicted, truth, got.Bound)
		}
		if truth <= optimum+0.01*(1+math.Abs(optimum)) {
			near++
		}
	}
	n := int(*dualProblems)
	if bounded < n*2/3 || networks < n/6 || near < bounded*3/4 {
		t.Errorf("of %d problems %d had a bound, %d a network, and %d a decision within 1%%",
			n, bounded, networks, near)
	}
}

func TestBilinearRecourseHasNoDualModel(t *testing.T) {
	s := learnDuals(t, pooling.New().Minimized(), 0)
	if s.Model != nil || s.Refusal == "" {
		t.Errorf("got a model %v, and the refusal %q", s.Model != nil, s.Refusal)
	}
}
