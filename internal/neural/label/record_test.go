package label_test

import (
	"math"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/neural/dualmodel"
	"github.com/neur2sp/neur2sp/internal/neural/label"
	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/problems"
)

func TestTheRecordPicksEachNetworksRegionAndTheBestModel(t *testing.T) {
	inf := math.Inf(1)
	box, points := &modelfile.Trust{Lower: []float64{0}}, &modelfile.Trust{Decisions: [][]float64{{1}}}
	exact := func(objectives ...float64) (scores []label.Score) {
		for _, v := range objectives {
			scores = append(scores, label.Score{Objective: v, Predicted: v})
		}
		return scores
	}
	for name, c := range map[string]struct {
		columns int
		network []label.Score
		dual    float64
		trust   *modelfile.Trust
		gap     float64
		best    int
	}{
		"a good network keeps the whole region":  {5, exact(100, 100, 100), 100, nil, 0, 0},
		"on a large problem a tie goes to duals": {50, exact(100, 100, 100), 100, nil, 0, 1},
		"a network that strays gets the box":     {50, exact(300, 101, 101), 105, box, 0.01, 0},
		"an infeasible decision is worst":        {50, exact(inf, inf, 150), 102, points, 0.5, 1},
		"a wild prediction counts against it":    {5, []label.Score{{100, 50}, {100, 50}, {100, 50}}, 101, nil, 0, 1},
	} {
		p := &problems.Problem{First: problems.Stage{Variables: make([]problems.Variable, c.columns)}}
		models := []*modelfile.Model{
			{Problem: p, Network: &network.Network{Kind: network.NNP}}, {Problem: p, Dual: &dualmodel.Model{}},
		}
		a := &label.Assessment{Draws: []label.Draw{{Count: 200}}, Trusts: []*modelfile.Trust{nil, box, points}}
		best := a.Conclude(models, []label.Scores{{Best: 100, Models: [][]label.Score{c.network, exact(c.dual)}}})
		m := models[0]
		if best != c.best || m.Trust != c.trust || math.Abs(m.Record.Gap-c.gap) > 1e-12 {
			t.Errorf("%s: model %d is best, and the network has %+v and %v", name, best, m.Trust, m.Record)
		}
	}
}

func TestARecordSaysWhenItsReferenceIsFarFromProven(t *testing.T) {
	for open, want := range map[float64]bool{0.001: false, 0.29: true} {
		models := []*modelfile.Model{{Problem: &problems.Problem{}, Dual: &dualmodel.Model{}}}
		a := &label.Assessment{Draws: []label.Draw{{Count: 200}, {Count: 200}}, Trusts: []*modelfile.Trust{nil}}
		own := [][]label.Score{{{Objective: 100, Predicted: 100}}}
		a.Conclude(models, []label.Scores{{Best: 100, OpenGap: open, Models: own}, {Best: 100, Models: own}})
		text := models[0].Record.String()
		if strings.HasSuffix(text, "proven only within 15% of the optimum") != want {
			t.Errorf("with %v open: %s", open, text)
		}
	}
}
