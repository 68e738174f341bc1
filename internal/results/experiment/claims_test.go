package experiment

import (
	"slices"
	"testing"

	"github.com/neur2sp/neur2sp/problems"
)

func TestTiesAreJudgedInTheObjectivesOwnUnits(t *testing.T) {
	for _, unit := range []Number{1e-12, 1, -1, 1e12} {
		method := func(name string, objective Number) Method {
			return Method{Name: name, Truth: Truth{Objective: objective * unit}}
		}
		r := Result{Source: "nn-e", Truth: Truth{Objective: 7 * unit}, Methods: []Method{
			method("nn-e", 7), method("nn-p", 7+1e-13), method("icnn", 7.00001), method("lr", None()),
			method(MeanValue, 7),
		}}
		got := r.TiedMethods()
		if !slices.Equal(got, []string{"nn-p", MeanValue}) {
			t.Errorf("in units of %v: got %q", unit, got)
		}
	}
}

func TestInSampleFollowsWhereTrainingDrawsLand(t *testing.T) {
	listed := func(values ...[]float64) *problems.Scenarios {
		equal := slices.Repeat([]float64{1 / float64(len(values))}, len(values))
		return &problems.Scenarios{Values: values, Probabilities: equal}
	}
	a, b, c := []float64{1, 10}, []float64{2, 20}, []float64{3, 30}
	history := listed(a, b, c)
	normal := problems.Distribution{Blocks: []problems.Block{
		{Parameters: []int{0}, Law: problems.Normal, B: 1}, history.Marginals().Blocks[1],
	}}
	for name, c := range map[string]struct {
		training problems.Distribution
		set      *problems.Scenarios
		want     bool
	}{
		"the list itself":           {history.Joint(), history, true},
		"most of the list":          {history.Joint(), listed(c, a), true},
		"one scenario, three times": {history.Joint(), listed(a, a, a), false},
		"other scenarios":           {history.Joint(), listed([]float64{1, 20}, []float64{2, 10}), false},
		"three of nine outcomes":    {history.Marginals(), history, false},
		"three of four outcomes":    {listed(a, b).Marginals(), listed(a, b, []float64{1, 20}), true},
		"a continuous law":          {normal, history, false},
	} {
		got := InSample(c.training, c.set)
		if got != c.want {
			t.Errorf("%s: got %v", name, got)
		}
	}
}
