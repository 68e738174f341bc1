package dualmodel

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/benders"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// gap is far below a model's error.
	gap = 1e-4
	// heuristics favours good decisions over the bound.
	heuristics = 1.5
	// solveShare is the work, beside the budget, that may go on second stages. They run on every core.
	// A single pass, which makes the prediction true, may take passShare.
	solveShare, passShare = 1.2, 1.6
	// Where the budget pays for cheapPasses over the scenarios, the model only needs to give a start.
	cheapPasses, startShare = 10, 0.3
	// finalists is how many of the model's best decisions the solves begin with.
	finalists = 4
	// overtime is how many budgets the search for a first feasible decision may take.
	overtime = 20
)

// Options shape a decision. The zero value is the standard effort on the mean.
type Options struct {
	// Best is the most decisions to return; 0 means 1.
	Best int
	Risk risk.Measure
	// Effort scales the work; 0 means 1.
	Effort float64
	// NoSolves leaves the model to itself, even where a few second-stage solves would fit in its time.
	NoSolves bool
	// Only, if set, holds the model to these decisions, best first. Solves may still improve on them.
	Only [][]float64
	// Time, if set, limits the wall clock.
	Time time.Duration
	Seed uint64
}

// Decision satisfies the first stage.
type Decision struct {
	X []float64
	// Predicted is the model's estimate of the objective, or the objective itself if Solved.
	Predicted float64
	// Solved says that its second stage was solved in every scenario.
	Solved bool
}

// Result is what a model decided.
type Result struct {
	// Status is Optimal if the bound proves the first decision's prediction, and Infeasible if it is +Inf.
	Status mip.Status
	// Bound is a lower bound on the true optimum over the scenarios, or -Inf.
	Bound float64
	// Decisions has the best first.
	Decisions []Decision
	// Solves counts the second stages that were solved.
	Solves int
}

// Decide finds good decisions of p for a set. It searches the model, and then, as far
// as its budget pays for whole passes over the scenarios, checks and improves by solving them.
// The region gives the scale of the first stage, and does not limit it.
func (m *Model) Decide(
	ctx context.Context, p *problems.Problem, r region.Region, set *problems.Scenarios, o Options,
) (Result, error) {
	c, err := m.compile(p)
	if err != nil {
		return Result{}, err
	}
	d := &decider{compiled: c, options: o, budget: Budget(p) * cmp.Or(o.Effort, 1)}
	if o.Time > 0 {
		d.deadline = time.Now().Add(o.Time)
	}
	d.oracle = c.newOracle(set, o.Risk)
	d.base = d.oracle.in.Problem(r)
	d.base.Gap, d.base.Heuristics, d.base.Seed = gap, heuristics, o.Seed
	d.base.GoodStarts = true
	return d.decide(ctx)
}

type decider struct {
	*compiled
	options  Options
	budget   float64
	deadline time.Time
	oracle   *oracle
	base     benders.Problem
}

func (d *decider) decide(ctx context.Context) (Result, error) {
	in, table := d.oracle.in, d.oracle.table
	pass := float64(in.Set.Len()) * d.RelaxedWork
	if !d.base.Convex {
		pass += float64(in.Set.Len()) * d.ExactWork
	}
	solving, share := solveShare*d.budget, 1.0
	if d.options.NoSolves {
		solving = 0
	}
	if solving >= cheapPasses*pass {
		share = startShare
	}
	learnt := d.learnt()
	if d.options.Only != nil {
		// The search is only for the bound.
		learnt.Heuristics, share = 0, startShare
	}
	search := benders.New(learnt)
	d.suggest(search, slices.Concat(d.Proposals, d.Anchors))
	if err := d.run(ctx, search, d.oracle, max(share*d.budget-table.Work, startShare*d.budget), true); err != nil {
		return Result{}, err
	}
	if d.options.Only != nil {
		search.Elite = d.held()
	}
	result := d.result(search, false)
	// Only solves can tell whether a decision is feasible, or bound a scenario that no dual fits.
	needed := d.Incomplete() || len(result.Decisions) == 0
	if d.options.NoSolves || pass > passShare*d.budget && !needed || result.Status == mip.Infeasible {
		return result, nil
	}
	stages := in.NewStages(table)
	defer stages.Close()
	if !needed {
		stages.MostExact = 2 * solving
	}
	// The best anchor goes second, in case the model has been misled.
	others := search.Elite[min(len(search.Elite), 1):min(len(search.Elite), finalists)]
	search = search.Restart(d.base, 1)
	d.suggest(search, d.Anchors[:min(len(d.Anchors), 1)])
	for _, e := range others {
		search.Suggest(e.X)
	}
	if solving >= cheapPasses*pass || needed {
		d.suggest(search, d.Anchors)
	}
	err := d.run(ctx, search, stages, max(1, solving+(1-share)*d.budget-pass), needed)
	refuted := func(e Decision) bool { return search.Refuted(d.scaled.ToScaled(e.X)) }
	if err == nil && !needed && len(search.Elite) == 0 && refuted(result.Decisions[0]) {
		// Training never met a decision with no recourse, but this set has.
		stages.MostExact = 0
		err = d.run(ctx, search, stages, 0, true)
	}
	if errors.Is(err, benders.ErrExpensive) {
		err = nil
	}
	if len(search.Elite) > 0 || math.IsInf(search.Bound(), 1) {
		result = d.result(search, true)
	} else if slices.ContainsFunc(result.Decisions, refuted) {
		result.Status, result.Decisions = mip.WorkLimit, slices.DeleteFunc(result.Decisions, refuted)
	}
	result.Solves = stages.Solves()
	return result, err
}

// held is the decisions that the model is held to, in their order, less those that it knows to fail.
func (d *decider) held() []benders.Point {
	var points []benders.Point
	for _, x := range d.options.Only {
		x = d.scaled.ToScaled(x)
		value := d.oracle.predict(x)
		if !math.IsInf(value, 0) {
			points = append(points, benders.Point{X: x, Value: value})
		}
		if len(points) == max(finalists, d.options.Best) {
			break
		}
	}
	return points
}

// learnt is the problem as the model sees it. With linear recourse the network only corrects the prediction.
func (d *decider) learnt() benders.Problem {
	p := d.base
	p.Convex = p.Convex || d.Residual == nil
	if d.Lower != nil && !p.Convex {
		p.Reach = p.First.Clone()
		lower, upper := d.scaled.ToScaled(d.Lower), d.scaled.ToScaled(d.Upper)
		for j := range p.Reach.Columns {
			c := &p.Reach.Columns[j]
			if c.Type() != "binary" {
				c.Lower, c.Upper = max(c.Lower, lower[j]), min(c.Upper, upper[j])
			}
		}
	}
	return p
}

// run searches within the budget and the deadline. If it must find a decision, it goes on for one.
func (d *decider) run(ctx context.Context, s *benders.Search, o benders.Oracle, budget float64, insist bool) error {
	limited := ctx
	if !d.deadline.IsZero() {
		var cancel context.CancelFunc
		limited, cancel = context.WithDeadline(ctx, d.deadline)
		defer cancel()
	}
	err := s.Run(limited, o, budget)
	// What the search had found before a solver refused its numbers still holds.
	if errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil || fault.IsInput(err) && len(s.Elite) > 0 {
		err = nil
	}
	for round := 0; err == nil && insist && round < overtime && len(s.Elite) == 0 && !s.Done(); round++ {
		err = s.Run(ctx, o, max(budget, Budget(d.problem)))
	}
	return err
}

func (d *decider) result(s *benders.Search, solved bool) Result {
	r := Result{Status: mip.WorkLimit, Bound: s.Bound() * d.scaled.Cost}
	for _, e := range s.Elite[:min(len(s.Elite), max(1, d.options.Best))] {
		predicted := e.Value * d.scaled.Cost
		if !solved && d.base.Convex {
			predicted = d.oracle.predict(e.X) * d.scaled.Cost
		}
		r.Decisions = append(r.Decisions, Decision{X: d.scaled.FromScaled(e.X), Predicted: predicted, Solved: solved})
	}
	switch {
	case len(r.Decisions) == 0 && math.IsInf(r.Bound, 1):
		r.Status = mip.Infeasible
	case len(r.Decisions) > 0 && s.Proven():
		r.Status = mip.Optimal
	case !d.deadline.IsZero() && time.Now().After(d.deadline):
		r.Status = mip.TimeLimit
	}
	if len(r.Decisions) > 0 {
		r.Bound = benders.Consistent(r.Bound, r.Decisions[0].Predicted)
	}
	return r
}
