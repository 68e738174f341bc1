package activities

import (
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/neural/label"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/stochastic/benders"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

// quantileSteps gives a quantile at every percent.
const quantileSteps = 100

// sense converts minimised costs to a problem's own sense.
type sense problems.Sense

func (s sense) number(cost float64) experiment.Number {
	return experiment.Number(problems.Sense(s).Sign() * cost)
}

// prove gives the result its bound and gap, from the proof and the certificate.
func (s sense) prove(r *experiment.Result, in Summary) {
	bound, objective := math.Inf(-1), float64(s.number(float64(r.Objective)))
	if in.Bound != nil {
		bound, r.BoundBy = in.Bound.Value, string(in.Bound.Method)
	}
	c := r.Certificate
	if c != nil && c.Proof != nil && float64(s.number(c.Proof.Bound)) > bound {
		bound, r.BoundBy = float64(s.number(c.Proof.Bound)), string(c.Proof.Method)
	}
	if r.Status == evaluate.Feasible && !math.IsInf(bound, -1) {
		bound = benders.Consistent(bound, objective)
		if math.IsInf(bound, -1) {
			r.Warnings = append(r.Warnings, experiment.Contradiction)
		}
	}
	if math.IsInf(bound, -1) || r.Status == evaluate.Infeasible || r.Status == evaluate.Unbounded {
		r.BoundBy = ""
		return
	}
	r.Bound, r.Gap = s.number(bound), experiment.Number(prove.Gap(objective, bound))
	for _, i := range in.Closing {
		r.Closing = append(r.Closing, s.incumbent(i.Seconds, float64(i.Objective), min(float64(i.Bound), bound)))
	}
}

func (s sense) incumbent(seconds, objective, bound float64) experiment.Incumbent {
	return experiment.Incumbent{Seconds: seconds, Objective: s.number(objective), Bound: s.number(bound)}
}

func (s sense) truth(e evaluate.Result) experiment.Truth {
	if e.Status == "" {
		return experiment.Truth{Status: "none", Objective: experiment.None(), ObjectiveAtBest: experiment.None()}
	}
	reached, atBest := s.number(e.Objective), s.number(e.Bound)
	return experiment.Truth{Status: e.Status, Objective: reached, ObjectiveAtBest: atBest, Limited: e.Limited}
}

func (s sense) method(p *problems.Problem, name string, found proposal, e evaluate.Result) experiment.Method {
	m := experiment.Method{
		Name: name, Truth: s.truth(e), Predicted: s.number(found.Predicted), Seconds: found.Seconds,
		SolveStatus: string(found.SolveStatus), Detail: found.Detail, Bound: s.number(found.Bound),
	}
	if len(found.Decisions) > 0 {
		m.Decision = experiment.Named(p, found.Decisions[0])
	}
	for _, i := range found.Trace {
		m.Trace = append(m.Trace, s.incumbent(i.Seconds, i.Objective, i.Bound))
	}
	return m
}

func (s sense) quantiles(costs, probabilities []float64) []experiment.Quantile {
	if costs == nil {
		return nil
	}
	objectives := slices.Clone(costs)
	for k := range objectives {
		objectives[k] = float64(s.number(costs[k]))
	}
	levels := make([]float64, quantileSteps+1)
	for i := range levels {
		levels[i] = float64(i) / quantileSteps
	}
	quantiles := make([]experiment.Quantile, len(levels))
	for i, value := range risk.Quantiles(levels, objectives, probabilities) {
		quantiles[i] = experiment.Quantile{Level: levels[i], Value: experiment.Number(value)}
	}
	return quantiles
}

func (s sense) rounds(v label.Verdict) []experiment.Round {
	var rounds []experiment.Round
	for b, j := range v.Batches {
		if j.Networks > 0 {
			// Batch 0 is the pilot, and a batch judges the round before it.
			score := s.number(float64(j.Score))
			round := experiment.Round{Round: b - 1, Labels: j.Solves, Objective: score, Kept: b == v.Batch}
			rounds = append(rounds, round)
		}
	}
	return rounds
}
