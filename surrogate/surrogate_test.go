package surrogate

import (
	"bytes"
	"io"
	"math"
	"reflect"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/problems"
)

// newsvendor has an exact network: the minimised recourse is -5·order + 5·max(order − demand, 0).
func newsvendor() *modelfile.Model {
	inf := math.Inf(1)
	return &modelfile.Model{
		Problem: &problems.Problem{
			Name: "newsvendor", Sense: problems.Maximize,
			First: problems.Stage{Variables: []problems.Variable{{Name: "order", Upper: inf, Cost: -2, Integer: true}}},
			Second: problems.Stage{
				Variables: []problems.Variable{{Name: "sold", Upper: inf, Cost: 5}},
				Constraints: []problems.Constraint{{
					Name: "stock", Lower: -inf,
					Terms: []problems.Term{{Col: 0, Coef: -1}, {Col: 1, Coef: 1}},
				}},
			},
			Random: []problems.Parameter{
				{Name: "demand", Entries: []problems.Entry{{Target: problems.ColumnUpper, Col: 1, Scale: 1}}},
			},
			Distribution: problems.Distribution{Blocks: []problems.Block{
				{Parameters: []int{0}, Law: problems.Uniform, A: 20, B: 120},
			}},
		},
		Network: &network.Network{Kind: network.NNP, Head: []network.Layer{
			{W: [][]float64{{1, -1}}, B: []float64{0}},
			{W: [][]float64{{5}}, B: []float64{0}, Skip: [][]float64{{-5, 0}}},
		}},
		Region:      region.Region{Lower: []float64{0}, Upper: []float64{150}, Guessed: []int{0}},
		ScenarioLow: []float64{20}, ScenarioHigh: []float64{120},
	}
}

func open(t *testing.T, m *modelfile.Model) *Model {
	t.Helper()
	file, err := modelfile.Encode(m)
	if err != nil {
		t.Fatal(err)
	}
	model, err := Read(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	return model
}

func demands(low, high, probabilityOfHigh float64) *problems.Scenarios {
	probabilities := []float64{1 - probabilityOfHigh, probabilityOfHigh}
	return &problems.Scenarios{Values: [][]float64{{low}, {high}}, Probabilities: probabilities}
}

// The file was written in format 1, and must stay readable as it is.
func TestAFileOfTheFirstFormatStillLoads(t *testing.T) {
	m, err := Load("testdata/newsvendor.model")
	if err != nil || !reflect.DeepEqual(m.file, newsvendor()) {
		t.Errorf("got %+v and the error %v", m, err)
	}
}

func TestAMaximisationsBoundIsAboveItsPrediction(t *testing.T) {
	for _, textbook := range []bool{false, true} {
		r, err := open(t, newsvendor()).Decide(t.Context(), demands(40, 100, 0.5), Options{Textbook: textbook})
		if err != nil {
			t.Fatal(err)
		}
		d := r.Decisions[0]
		if r.Status != "optimal" || d.X[0] != 100 || d.Predicted != 150 || r.Bound < 150 || r.Bound > 150.001 {
			t.Errorf("got %+v, want 100 papers for 150", r)
		}
	}
}

func TestWarnings(t *testing.T) {
	for name, c := range map[string]struct {
		set  *problems.Scenarios
		want []string
	}{
		"within the range":        {demands(20, 120, 0.5), nil},
		"just beyond it":          {demands(15, 125, 0.5), nil},
		"a rare tail":             {demands(50, 140, 0.001), nil},
		"an impossible scenario":  {demands(50, 1e6, 0), nil},
		"the problem's own bound": {demands(0, 100, 0.1), []string{`"demand" reaches 0 (trained on 20 to 120)`}},
		"rare but very far":       {demands(50, 900, 0.001), []string{`"demand" reaches 900`}},
		"beyond the guessed bound": {demands(50, 200, 0.9), []string{
			`"demand" reaches 200`, `"order" = 150 (searched from 0 to 150)`,
		}},
	} {
		r, err := open(t, newsvendor()).Decide(t.Context(), c.set, Options{})
		if err != nil || len(r.Warnings) != len(c.want) {
			t.Fatalf("%s: got %+v and the error %v", name, r, err)
		}
		for i, want := range c.want {
			if !strings.Contains(r.Warnings[i], want) {
				t.Errorf("%s: got %q, want it to say %q", name, r.Warnings[i], want)
			}
		}
	}
}

func TestBadArgumentsAreInputErrors(t *testing.T) {
	m, good := open(t, newsvendor()), demands(40, 100, 0.5)
	check := func(what string, err error) {
		if !fault.IsInput(err) {
			t.Errorf("%s: got %v", what, err)
		}
	}
	for name, set := range map[string]*problems.Scenarios{
		"no set": nil, "empty": {}, "not a number": demands(40, math.NaN(), 0.5),
		"a negative probability": demands(40, 100, 2),
		"too wide":               {Values: [][]float64{{1, 2}}, Probabilities: []float64{1}},
	} {
		_, err := m.Decide(t.Context(), set, Options{})
		check(name, err)
		_, err = m.Predict([]float64{1}, set)
		check(name, err)
		check(name, m.WriteMPS(io.Discard, set, Options{}))
	}
	for _, x := range [][]float64{nil, {1, 2}, {math.Inf(1)}} {
		_, err := m.Predict(x, good)
		check("a bad decision", err)
	}
	for _, o := range []Options{
		{Best: -1}, {CVaR: 1, CVaRWeight: 1}, {CVaRWeight: 2}, {Effort: math.NaN()}, {TimeLimit: -1},
	} {
		_, err := m.Decide(t.Context(), good, o)
		check("bad options", err)
	}
}
