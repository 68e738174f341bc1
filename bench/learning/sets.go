package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"

	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

// These streams set the sets apart from each other, and from the product's own draws.
const testStream, tuningStream = 0x756e7365656e, 0x74756e696e67

// Below fewOutcomes, a fresh draw may well repeat a scenario of the training.
const fewOutcomes = 1e6

// question is a minimised problem over one scenario set.
type question struct {
	p   *problems.Problem
	set *problems.Scenarios
	// evaluated holds true evaluations by decision, and best the least of them.
	evaluated map[string]evaluate.Result
	best      prove.Outcome
	// finished holds the approximations that ended by themselves, which more time would not change.
	finished map[approximation]attempt
	fallback *attempt
}

func newQuestion(p *problems.Problem, set *problems.Scenarios) *question {
	return &question{
		p: p, set: set, evaluated: map[string]evaluate.Result{}, finished: map[approximation]attempt{},
		best: prove.Outcome{Evaluation: evaluate.Result{Objective: math.Inf(1)}, Bound: math.Inf(-1)},
	}
}

// objective is x's true objective, and +Inf if x is nil or infeasible.
func (q *question) objective(ctx context.Context, x []float64) (float64, error) {
	if x == nil {
		return math.Inf(1), nil
	}
	key := fmt.Sprint(x)
	r, known := q.evaluated[key]
	if known {
		return r.Objective, nil
	}
	r, err := evaluate.Decision(ctx, q.p, x, q.set, evaluate.Accuracy(), risk.Measure{})
	if err != nil {
		return 0, err
	}
	q.evaluated[key] = r
	if r.Objective < q.best.Evaluation.Objective {
		q.best.X, q.best.Evaluation = x, r
	}
	return r.Objective, nil
}

// draw makes the test and tuning sets of the problem own, and says where the test sets are from.
// Tuning sets come from the distribution that the model learned from.
func (c subject) draw(own *problems.Problem, s settings) (tests, tuning []*question, origin string, err error) {
	rng := rand.New(rand.NewPCG(s.seed, testStream))
	size, origin := s.scenarios, "fresh draws"
	next := func() *problems.Scenarios { return own.Sample(rng, size) }
	outcomes := own.Distribution.Outcomes()
	if _, err := os.Stat(c.days()); err == nil {
		days, err := catalog.Scenarios(own, c.days(), 0)
		if err != nil {
			return nil, nil, "", err
		}
		// Sets of all the days would be one and the same.
		size = min(size, (days.Len()+1)/2)
		origin = fmt.Sprintf("overlapping draws from %d unseen days", days.Len())
		next = func() *problems.Scenarios { return subset(days.Scenarios, rng.Perm(days.Len())[:size]) }
	} else if outcomes < fewOutcomes {
		origin = fmt.Sprintf("draws from the %.0f scenarios that training also drew from", outcomes)
	}
	p := own.Minimized()
	for range s.sets {
		tests = append(tests, newQuestion(p, next()))
	}
	rng = rand.New(rand.NewPCG(s.seed, tuningStream))
	for range s.tuningSets {
		tuning = append(tuning, newQuestion(p, own.Sample(rng, size)))
	}
	return tests, tuning, origin, nil
}

// subset is the chosen scenarios of set, with their probabilities scaled to sum to one.
func subset(set *problems.Scenarios, chosen []int) *problems.Scenarios {
	part, total := &problems.Scenarios{}, 0.0
	for _, k := range chosen {
		total += set.Probabilities[k]
	}
	for _, k := range chosen {
		part.Values = append(part.Values, set.Values[k])
		part.Probabilities = append(part.Probabilities, set.Probabilities[k]/total)
	}
	return part
}
