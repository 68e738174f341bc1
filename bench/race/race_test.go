package main

import (
	"math"
	"testing"
	"time"

	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
)

func TestExtensiveFormAtAFixedDecisionIsItsTrueObjective(t *testing.T) {
	for _, name := range []string{"cflp_5_5", "invp_i_h"} {
		p, _, err := catalog.Problem(name, catalog.Options{})
		if err != nil {
			t.Fatal(err)
		}
		set, err := p.TestSet(4, 0)
		if err != nil {
			t.Fatal(err)
		}
		m, x := extensiveForm(p, set.Values, set.Probabilities), make([]float64, len(p.First.Variables))
		for i := range x {
			x[i] = float64(1 - i%2)
			m.Columns[i].Lower, m.Columns[i].Upper = x[i], x[i]
		}
		got, err := highs.Solve(t.Context(), m, mip.Options{})
		if err != nil {
			t.Fatal(err)
		}
		want, err := evaluate.Decision(t.Context(), p, x, set, recourse.Options{}, risk.Measure{})
		if err != nil {
			t.Fatal(err)
		}
		if !(math.Abs(got.Objective-want.Objective) <= 1e-6*math.Abs(want.Objective)) {
			t.Errorf("%s: the extensive form gives %v, and evaluation %v", name, got.Objective, want.Objective)
		}
	}
}

func TestOnlyAnArrivalIsReportedAsATime(t *testing.T) {
	c := &instance{best: -200}
	ours := entry{incumbents: []incumbent{{2 * time.Second, -200}}}
	far, near := incumbent{time.Second, -190}, incumbent{5 * time.Second, -199}
	for _, test := range []struct {
		theirs           entry
		took, gap, ratio string
	}{
		{entry{incumbents: []incumbent{far, near}, ending: arrived}, "5.0 s", "0.50%", "2.50×"},
		{entry{incumbents: []incumbent{far}, ended: time.Minute, ending: capped}, "not within 60 s", "5.00%", "≥ 30.00×"},
		{entry{incumbents: []incumbent{far}, ended: 3 * time.Second}, "ended short after 3.0 s", "5.00%", "≥ 1.50×"},
		{entry{ended: time.Second, ending: failed}, "failed after 1.0 s", "no decision", ""},
	} {
		took, gap := c.outcome(test.theirs)
		ratio := c.ratio(test.theirs, ours)
		if took != test.took || gap != test.gap || ratio != test.ratio {
			t.Errorf("got %q, %q and %q for %+v", took, gap, ratio, test)
		}
	}
	ratio := c.ratio(ours, entry{incumbents: []incumbent{far}})
	if ratio != "" {
		t.Errorf("a run of ours that missed the target has the ratio %s", ratio)
	}
}
