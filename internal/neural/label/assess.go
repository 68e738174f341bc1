package label

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/decide"
	"github.com/neur2sp/neur2sp/internal/neural/dualmodel"
	"github.com/neur2sp/neur2sp/internal/neural/infer"
	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/baseline"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// assessWork is what evaluating the models' decisions may take at standard effort,
	// reckoned for usualCandidates of them.
	assessWork, usualCandidates = 16 * work.Second, 8
	// The sets' sizes. There are fewer sets where deciding is slow, or where each would be very small.
	leastAssessed, mostAssessed = 6, 200
	manySets, fewSets           = 4, 2
	// A dual model checks its decisions for a small set by solves, and so would seem better than it is on
	// a large one. Where solves of usualAssessed scenarios are affordable but take long, the sets are of that size.
	usualAssessed = 1000
	// referenceBudgets is how many decisions' work goes on seeking a better decision than any model's.
	// With linear recourse it is at least referencePasses over the set, which come near to its optimum.
	referenceBudgets, referencePasses = 2, 6
	// eliteLabels is how many of the best labelled decisions a network may be held to.
	eliteLabels = 12
)

// Assessment tests models on scenario sets that none of them has trained on or been selected by.
type Assessment struct {
	Seed     uint64           `json:"seed"`
	Draws    []Draw           `json:"draws"`
	Accuracy recourse.Options `json:"accuracy"`
	Effort   float64          `json:"effort"`
	// Trusts are the regions that each network is tried in, widest first. The first is nil, for no limit.
	Trusts []*modelfile.Trust `json:"trusts"`
}

// Scores are one set's outcomes.
type Scores struct {
	// Models has an entry for each model, and then for each region that it was tried in.
	Models [][]Score `json:"models"`
	// Best is the best true objective that any method reached, or +Inf.
	Best float64 `json:"best"`
	// OpenGap is the distance from Best down to a bound, or 0 if there is none.
	OpenGap float64 `json:"open_gap,omitempty"`
	// Problem is the status of a problem that proved infeasible or unbounded.
	Problem  string `json:"problem,omitempty"`
	InSample bool   `json:"in_sample,omitempty"`
}

// Score is a decision's true objective, which is +Inf if there is none, and its prediction.
type Score struct {
	Objective float64 `json:"objective"`
	Predicted float64 `json:"predicted"`
}

// NewAssessment sizes the sets by what a second stage costs. Trusts may be nil.
func NewAssessment(
	p *problems.Problem, recipe experiment.Recipe, seed uint64, workPerSolve float64, trusts []*modelfile.Trust,
) *Assessment {
	a := &Assessment{Seed: seed, Accuracy: recipe.Labels.Accuracy.Options(), Effort: min(recipe.Decide.Effort, 1)}
	a.Trusts = append([]*modelfile.Trust{nil}, trusts...)
	scenarios, sets := a.Effort*assessWork/(usualCandidates*max(1, workPerSolve)), manySets
	if dualmodel.Budget(p) > work.Second || scenarios < manySets*2*leastAssessed {
		sets = fewSets
	}
	if scenarios >= float64(sets*mostAssessed) {
		// Labels are cheap, so their usual gap need not blur the record.
		a.Accuracy = evaluate.Accuracy()
	}
	count := int(min(max(scenarios/float64(sets), leastAssessed), mostAssessed))
	slow := usualAssessed*workPerSolve > dualmodel.Budget(p)/2 && len(p.First.Variables) > fewColumns
	if slow && scenarios >= fewSets*usualAssessed && !listed(p) {
		sets, count = fewSets, usualAssessed
	}
	outcomes := p.Distribution.Outcomes()
	if outcomes <= float64(count) {
		a.Draws = []Draw{{Count: int(outcomes), Whole: true}}
		return a
	}
	for i := range sets {
		a.Draws = append(a.Draws, Draw{Stream: stream(forAssessing, 0, i), Count: count})
	}
	return a
}

// Trusts returns the box around the best labelled decisions, and those decisions alone.
func (s *Study) Trusts() []*modelfile.Trust {
	if s.Recipe.Labels.Protocol == experiment.Paper {
		return nil
	}
	// The pilot's decisions share their scenarios, so their ranks owe least to luck.
	pilot := Study{Problem: s.Problem, Recipe: s.Recipe, Seed: s.Seed, Batches: s.Batches[:1]}
	all := s.scale()
	var elite [][]float64
	for _, x := range slices.Concat(pilot.scale().best(eliteLabels/3), all.best(eliteLabels)) {
		same := func(y []float64) bool { return slices.Equal(x, y) }
		if len(elite) < eliteLabels && !math.IsInf(all.byX[identity(x)].mean, 1) && !slices.ContainsFunc(elite, same) {
			elite = append(elite, x)
		}
	}
	if elite == nil {
		return nil
	}
	lower, upper := widenRange(nil, nil, elite)
	return []*modelfile.Trust{{Lower: lower, Upper: upper}, {Decisions: elite}}
}

// assessor holds one set, and what is known of decisions on it.
type assessor struct {
	*Assessment
	problem *problems.Problem
	set     *problems.Scenarios
	known   map[string]evaluate.Result
	best    prove.Outcome
	status  string
}

// Score has each model decide for set i, and evaluates the decisions. The problem's distribution is the training one.
func (a *Assessment) Score(ctx context.Context, p *problems.Problem, models []*modelfile.Model, i int) (Scores, error) {
	t := &assessor{Assessment: a, problem: p, set: a.Draws[i].scenarios(p, a.Seed), known: map[string]evaluate.Result{}}
	t.best.Bound = math.Inf(-1)
	scores := Scores{Models: make([][]Score, len(models)), InSample: a.Draws[i].Whole || listed(p)}
	for k, m := range models {
		for _, trust := range a.trustsOf(m) {
			trusted := *m
			trusted.Trust = trust
			score, err := t.score(ctx, &trusted)
			if err != nil {
				return Scores{}, err
			}
			scores.Models[k] = append(scores.Models[k], score)
		}
	}
	if err := t.seekBetter(ctx, models); err != nil && !fault.IsInput(err) {
		return Scores{}, err
	}
	scores.Best, scores.Problem = math.Inf(1), t.status
	if t.best.X != nil {
		scores.Best = t.best.Evaluation.Objective
	}
	open := prove.Gap(scores.Best, t.best.Bound)
	if !math.IsInf(open, 1) {
		scores.OpenGap = open
	}
	return scores, nil
}

// listed reports whether the distribution has so few outcomes that training meets most of them.
func listed(p *problems.Problem) bool {
	const fewOutcomes = 5000
	return p.Distribution.Outcomes() <= fewOutcomes
}

// trustsOf leaves the linear model, which is a baseline, unlimited. A dual model whose planes
// miss much may be as easily misled as a network, so it is also tried on its anchors alone.
func (a *Assessment) trustsOf(m *modelfile.Model) []*modelfile.Trust {
	switch {
	case m.Dual != nil && (m.Dual.Residual != nil || mip.Integers(m.Problem.Second.Variables) > 0):
		return []*modelfile.Trust{nil, {Decisions: m.Dual.Anchors[:min(len(m.Dual.Anchors), eliteLabels)]}}
	case m.Dual != nil || m.Kind() == network.Linear:
		return a.Trusts[:1]
	}
	return a.Trusts
}

func (t *assessor) score(ctx context.Context, m *modelfile.Model) (Score, error) {
	options := infer.Options{Options: decide.Options{Effort: proposalEffort}}
	if m.Dual != nil {
		options.Effort = t.Effort
	}
	found, err := infer.Decide(ctx, m, t.set, options)
	if fault.IsInput(err) || err == nil && len(found.Decisions) == 0 {
		return Score{Objective: math.Inf(1)}, nil
	}
	if err != nil {
		return Score{}, err
	}
	t.best.Bound = max(t.best.Bound, found.Proven)
	objective, err := t.evaluate(ctx, found.Decisions[0].X)
	return Score{objective, found.Decisions[0].Predicted}, err
}

func (t *assessor) evaluate(ctx context.Context, x []float64) (float64, error) {
	truth, known := t.known[identity(x)]
	if !known {
		var err error
		truth, err = evaluate.Decision(ctx, t.problem, x, t.set, t.Accuracy, risk.Measure{})
		if fault.IsInput(err) {
			return math.Inf(1), nil
		}
		if err != nil {
			return 0, err
		}
		t.known[identity(x)] = truth
	}
	if truth.Status == evaluate.Unbounded {
		t.status = evaluate.Unbounded
		return math.Inf(1), nil
	}
	if truth.Status == evaluate.Feasible && (t.best.X == nil || truth.Objective < t.best.Evaluation.Objective) {
		t.best.X, t.best.Evaluation = x, truth
	}
	return truth.Objective, nil
}

// seekBetter searches the true objective from the models' best, so that they are not only compared with each other.
func (t *assessor) seekBetter(ctx context.Context, models []*modelfile.Model) error {
	q := prove.Question{Problem: t.problem, Set: t.set, Gap: prove.UsualGap, Accuracy: t.Accuracy, Seed: t.Seed}
	q.Region = models[0].Region
	structure := prove.StructureOf(t.problem, t.set.Len(), 1)
	budget := referenceBudgets * max(dualmodel.Budget(t.problem), 0.1*work.Second)
	for _, m := range models {
		if m.Dual == nil {
			continue
		}
		q.Duals, q.Scaled = m.Dual.Duals, m.Dual.Scaled(t.problem)
		if structure.Convex {
			budget = max(budget, referencePasses*m.Dual.RelaxedWork*float64(t.set.Len()))
		}
	}
	if !structure.Decomposes {
		effort := t.Effort * experiment.QuickEffort
		x, _, err := baseline.SampleAverage(ctx, t.problem, t.set, risk.Measure{}, t.Seed, effort)
		if x != nil && err == nil {
			_, err = t.evaluate(ctx, x)
		}
		return err
	}
	var err error
	t.best, err = q.Close(ctx, t.best, prove.Limits{Work: t.Effort * budget})
	if err != nil || t.status != "" {
		return err
	}
	if math.IsInf(t.best.Bound, 1) {
		t.status = evaluate.Infeasible
	}
	if math.IsInf(t.best.Bound, -1) {
		return t.checkUnbounded(ctx, q)
	}
	return nil
}

// checkUnbounded asks the extensive form why there is no bound, if that is small.
func (t *assessor) checkUnbounded(ctx context.Context, q prove.Question) error {
	const smallNonzeros = 100_000
	if prove.StructureOf(t.problem, t.set.Len(), 1).Nonzeros > smallNonzeros {
		return nil
	}
	whole, err := q.Extensive(ctx, nil, work.Second/10, time.Time{})
	if whole.Status == mip.Unbounded {
		t.status = evaluate.Unbounded
	}
	return err
}
