package main

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/bench/internal/families"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

func TestHerdingIsCloserToTheSetsMeanThanRandomSamples(t *testing.T) {
	const size = 20
	p, err := families.Roster(1)
	if err != nil {
		t.Fatal(err)
	}
	rng := rand.New(rand.NewPCG(1, 1))
	set := p.Sample(rng, 300)
	sample := herd(set, size)
	if err := p.ValidateScenarios(sample); err != nil || sample.Len() != size {
		t.Fatalf("%d scenarios, and the error %v", sample.Len(), err)
	}
	herded := floats.Distance(sample.Mean(), set.Mean(), 2)
	for range 10 {
		random := floats.Distance(subset(set, rng.Perm(set.Len())[:size]).Mean(), set.Mean(), 2)
		if random < herded {
			t.Errorf("a random sample is %v from the mean, and the herded one %v", random, herded)
		}
	}
}

func TestMeansLeaveOutInfeasibleSetsAndCountThem(t *testing.T) {
	m := &method{Answers: []answer{
		{Objective: -190, Predicted: -209, Proven: -220},
		{Objective: experiment.Number(math.Inf(1)), Predicted: 100, Proven: 110},
	}}
	m.settle([]reference{{Objective: -200}, {Objective: 100}})
	if m.Gap != 0.05 || m.WorstGap != 0.05 || m.PredictionError != 0.1 || m.Infeasible != 1 || m.FalseBounds != 1 {
		t.Errorf("got %+v", m)
	}
}

func TestPaybackIsAgainstTheFastestApproximationThatIsAsGood(t *testing.T) {
	model := &method{Gap: 0.01, Seconds: 1}
	for _, test := range []struct {
		short, long method
		want        payback
	}{
		{method{Gap: 0.05}, method{Gap: 0.02}, payback{"at most", 10, "long"}},
		{method{Gap: 0.05}, method{Gap: 0.01}, payback{"at least", 10, "long"}},
		{method{Gap: 0.01}, method{Gap: 0}, payback{"never", 0, "short"}},
		{method{Infeasible: 1}, method{Infeasible: 1}, payback{"at most", 10, "long"}},
	} {
		test.short.Name, test.short.Multiple, test.short.Seconds = "short", 1, 1.1
		test.long.Name, test.long.Multiple, test.long.Seconds = "long", 10, 7
		got := paybackOf(60, model, []*method{&test.short, &test.long})
		if got != test.want {
			t.Errorf("got %+v for %+v", got, test)
		}
	}
}
