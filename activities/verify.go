package activities

import (
	"context"
	"math"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/improve"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
)

// Choice names the stored verdict on all answers, with the minimised objective of
// the recommended decision.
type Choice struct {
	Key  string
	Cost experiment.Number
	// Interim offers the decision until the run ends. Older histories lack it.
	Interim *experiment.Interim `json:",omitempty"`
}

// verdict is the recommended decision, and the true evaluation of every answer.
type verdict struct {
	X          []float64       `json:"x"`
	Source     string          `json:"source"`
	Found      string          `json:"found"`
	Evaluation evaluate.Result `json:"evaluation"`
	// Answers has an entry for each answer; that of one with no decision is zero.
	Answers []evaluate.Result `json:"answers"`
	// Needs, if set, is what the search waits for, and Journal how it came there.
	Needs   *improve.Batch   `json:"needs,omitempty"`
	Journal *improve.Journal `json:"journal,omitempty"`
}

// Verify picks the decision to recommend by its true objective. If the recipe asks
// for it, the methods' several best are raced and the winner is polished.
func (a *Activities) Verify(ctx context.Context, q Question, answers []Answer) (Choice, error) {
	return execute(ctx, a, func(at *attempt) (Choice, error) {
		key := computedKey("choice", q, answers)
		v, _, err := memo(ctx, at, key, func() (verdict, error) { return at.choose(ctx, q, answers, nil) })
		if err != nil {
			return Choice{}, err
		}
		return at.choice(ctx, q, key, v)
	})
}

func (at *attempt) choice(ctx context.Context, q Question, key string, v verdict) (Choice, error) {
	choice := Choice{Key: key, Cost: experiment.Number(v.Evaluation.Objective)}
	if v.Evaluation.Status != evaluate.Feasible {
		return choice, nil
	}
	p, err := at.problem(ctx, q.Problem)
	if err != nil {
		return choice, err
	}
	choice.Interim = &experiment.Interim{Source: v.Source, Objective: sense(p.Sense).number(v.Evaluation.Objective)}
	choice.Interim.Key, err = keep(ctx, at.store, "decision", experiment.Named(p, v.X))
	return choice, err
}

// Adopt makes an evaluated answer the recommended decision in place of a choice, if it is better.
func (a *Activities) Adopt(ctx context.Context, q Question, choice Choice, answer Answer) (Choice, error) {
	return execute(ctx, a, func(at *attempt) (Choice, error) {
		key := computedKey("choice", choice.Key, answer.Key)
		v, _, err := memo(ctx, at, key, func() (verdict, error) {
			v, err := get[verdict](ctx, at, choice.Key)
			if err != nil {
				return v, err
			}
			x, truth, err := at.truth(ctx, q, answer)
			if err == nil && truth.Status == evaluate.Feasible && prove.Gains(truth.Objective, v.Evaluation.Objective) {
				v.X, v.Source, v.Found, v.Evaluation = x, answer.Name, improve.Own, truth
			}
			return v, err
		})
		if err != nil {
			return Choice{}, err
		}
		return at.choice(ctx, q, key, v)
	})
}

// choose races and polishes. With a journal it stops at a batch of solves that is worth sharing.
func (at *attempt) choose(ctx context.Context, q Question, answers []Answer, journal *improve.Journal) (verdict, error) {
	p, set, err := at.question(ctx, q)
	if err != nil {
		return verdict{}, err
	}
	v := verdict{Found: improve.Own, Answers: make([]evaluate.Result, len(answers))}
	v.Evaluation.Objective = math.Inf(1)
	var own, alternatives []improve.Candidate
	for i, answer := range answers {
		found, err := get[proposal](ctx, at, answer.Key)
		if err != nil {
			return verdict{}, err
		}
		if len(found.Decisions) == 0 {
			continue
		}
		x := found.Decisions[0]
		outcomes, err := at.outcomes(ctx, answer.Evaluation)
		if err != nil {
			return verdict{}, err
		}
		if v.Answers[i], err = evaluate.Summarize(ctx, p, x, set, outcomes, q.Risk); err != nil {
			return verdict{}, err
		}
		// The full extensive form is there to compare with, so it must not help us.
		if answer.Name == experiment.Extensive {
			continue
		}
		if v.Answers[i].Objective < v.Evaluation.Objective {
			v.X, v.Source, v.Evaluation = x, answer.Name, v.Answers[i]
		}
		own = append(own, improve.Candidate{Source: answer.Name, X: x, Outcomes: outcomes, RunnerUp: answer.Rough})
		for _, x := range found.Decisions[1:] {
			alternatives = append(alternatives, improve.Candidate{Source: answer.Name, X: x})
		}
	}
	if !q.Decide.Verify {
		if v.X == nil && q.Deadline.IsZero() {
			return v, fault.Inputf("no method found a decision that is feasible in every scenario: " +
				"use --effort standard, which learns to avoid infeasible decisions and repairs them")
		}
		return v, nil
	}

	options := improve.Options{Accuracy: q.Evaluation.Options(), Risk: q.Risk, Seed: q.Seed, Journal: journal}
	options.Effort, options.NoPolish = q.Decide.Effort, !q.Decide.Polish
	if len(answers) > 0 && answers[0].Model != "" {
		model, err := at.modelFile(ctx, answers[0].Model)
		if err != nil {
			return verdict{}, err
		}
		options.Region = model.Region
	}
	limited, cancel := q.limit(ctx)
	defer cancel()
	best, err := improve.Best(limited, p, set, append(own, alternatives...), options)
	if err != nil && limited.Err() != nil && ctx.Err() == nil {
		return v, nil
	}
	if err != nil {
		return verdict{}, err
	}
	if best.Needs != nil {
		v.Needs, v.Journal = best.Needs, journal
	}
	if best.Needs == nil || best.X != nil {
		v.X, v.Source, v.Found, v.Evaluation = best.X, best.Source, best.Found, best.Evaluation
	}
	return v, nil
}
