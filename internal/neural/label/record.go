package label

import (
	"cmp"
	"math"

	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
)

const (
	// A narrower region, or a model that is otherwise less welcome, must gain more than a tie. On
	// fewer than manyScenarios in all, chance alone moves a gap by more, so a tie is wider.
	tie, wideTie, manyScenarios = 0.001, 0.01, 200
	// A prediction that is further off than goodPrediction counts against a model by errorWeight of the excess.
	goodPrediction, errorWeight = 0.03, 0.1
	// Up to fewColumns a network decides far faster than the dual model, and so wins a tie.
	fewColumns = 20
)

// Conclude gives each model its record and the region in which it did best, and returns the index of the best model.
func (a *Assessment) Conclude(models []*modelfile.Model, scores []Scores) (best int) {
	margin := tie
	if !a.Draws[0].Whole && len(a.Draws)*a.Draws[0].Count < manyScenarios {
		margin = wideTie
	}
	for k, m := range models {
		m.Record = nil
		for level, trust := range a.trustsOf(m) {
			record := a.record(scores, k, level)
			if m.Record == nil || loss(record) < loss(m.Record)-2*margin {
				m.Record, m.Trust = record, trust
			}
		}
	}
	// Of equally good models, the dual one has a bound and follows CVaR, and NN-P follows CVaR.
	handicaps := map[network.Kind]float64{
		network.NNP: margin, network.NNE: 2 * margin, network.ICNN: 2 * margin, network.Linear: 3 * margin,
	}
	if len(models[0].Problem.First.Variables) <= fewColumns && margin == tie {
		handicaps[network.Dual], handicaps[network.NNP] = margin/2, 0
	}
	standing := func(m *modelfile.Model) float64 {
		return loss(m.Record) + errorWeight*max(0, m.Record.PredictionError-goodPrediction) + handicaps[m.Kind()]
	}
	for k, m := range models {
		if standing(m) < standing(models[best]) {
			best = k
		}
	}
	return best
}

// loss is a record's gap, where a failed set outweighs any gap.
func loss(r *modelfile.Record) float64 {
	const failure = 1e6
	return min(r.Gap, failure) + failure*float64(r.Failed)
}

func (a *Assessment) record(scores []Scores, model, level int) *modelfile.Record {
	r := &modelfile.Record{Sets: len(a.Draws), Scenarios: a.Draws[0].Count}
	for _, set := range scores {
		r.Problem, r.InSample = cmp.Or(r.Problem, set.Problem), set.InSample
		score := set.Models[model][level]
		switch {
		case math.IsInf(set.Best, 1):
		case math.IsInf(score.Objective, 1):
			r.Failed++
		default:
			gap := prove.Gap(set.Best, 2*set.Best-score.Objective)
			r.Measured++
			r.Gap += gap
			r.OpenGap += set.OpenGap
			r.WorstGap = max(r.WorstGap, gap)
			miss := math.Abs(score.Predicted - score.Objective)
			r.PredictionError += min(math.MaxFloat32, prove.Gap(score.Objective, score.Objective-miss))
		}
	}
	r.Gap /= float64(max(1, r.Measured))
	r.OpenGap /= float64(max(1, r.Measured))
	r.PredictionError /= float64(max(1, r.Measured))
	return r
}
