// Package certify gives evidence of how good a decision is, for a minimised problem.
//
// On a listed scenario set the evidence is a proof. Letting each part of a
// partition of the set choose its own decision can only lower the cost, so
//
//	optimum ≥ Σ_g P(g) · (a solver's bound on the problem over group g),
//
// also under CVaR, which is concave in the distribution. For the problem's
// distribution the evidence is statistical, and comes from fresh samples.
//
// The work is a [Plan] of independent jobs. [Run] does one, on one core and under
// a work limit, and [Combine] turns the answers into a [Certificate]. The same
// inputs give the same certificate, wherever and in whatever order the jobs run.
package certify

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/baseline"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/extensive"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/internal/stochastic/scale"
	"github.com/neur2sp/neur2sp/problems"
)

// The work that a plan allows.
const (
	// partWork is the budget of each part of a plan, at standard effort.
	partWork = 20 * work.Second
	// jobWork is the size that a job aims at.
	jobWork = work.Second
	// A solve gets its share of the part's budget, but no less than reaches a useful bound.
	leastWorkPerScenario, mostWorkPerSolve = 20 * work.Millisecond, 10 * work.Second
)

// The sizes of the models and samples.
const (
	// A group with non-convex recourse is slow to solve beyond either of these,
	// though behind a first stage of few columns only the second counts.
	hardScenarios, hardNonzeros = 25, 12_000
	// With convex recourse it can be larger, and the whole set larger still.
	easyNonzeros, wholeNonzeros = 50_000, 200_000
	// A batch of fewer than leastBatch scenarios is so biased that a larger, relaxed one is better.
	leastBatch, mostBatch = 10, 200
	// batches is enough for the mean of the batches' gaps to be near normal. With
	// non-convex recourse there are half as many, since their bounds need the work.
	batches                   = 20
	leastSamples, mostSamples = 100, 10_000
	// mostUnits keeps a job small even if the pilot met only easy second stages.
	mostUnits = 1000
	// pilotSolves measure what a second stage costs.
	pilotSolves = 4
)

// Request says what to certify.
type Request struct {
	X []float64 `json:"x"`
	// Evaluation is that of X on the set, under Risk. X must be feasible.
	Evaluation evaluate.Result `json:"evaluation"`
	Risk       risk.Measure    `json:"risk"`
	// Distribution asks for the intervals on the problem's distribution too. They
	// add nothing when the set is the whole distribution.
	Distribution bool   `json:"distribution"`
	Seed         uint64 `json:"seed"`
	// Known is the best bound that has been proven already, if any.
	Known *Bound `json:"known,omitempty"`
	// Effort scales the work; 0 means 1.
	Effort float64 `json:"effort"`
}

// Kind is what a part of a plan computes.
type Kind string

// The kinds. The first three are the methods of a bound.
const (
	WaitAndSee Kind = "wait-and-see"    // each scenario alone
	Groups     Kind = "scenario groups" // each group's extensive form
	Relaxation Kind = "relaxation"      // the same, over larger groups, with convex recourse
	MeanValue  Kind = "mean value"      // the mean-value decision's recourse in each scenario
	Samples    Kind = "fresh samples"   // the decision's recourse in fresh scenarios
	Batches    Kind = "fresh batches"   // the decision against the optimum, on each fresh batch
)

// Part is Count units of work of one kind: groups, scenarios or batches.
type Part struct {
	Kind  Kind `json:"kind"`
	Count int  `json:"count"`
	// Size is the most scenarios that a unit has.
	Size int `json:"size"`
	// Relaxed and Work describe a unit's extensive form: its recourse, and its limit.
	Relaxed bool    `json:"relaxed,omitempty"`
	Work    float64 `json:"work,omitempty"`
	// Time, if set, also limits it.
	Time time.Duration `json:"time,omitempty"`
	// Keep asks for each unit's decision.
	Keep bool `json:"keep,omitempty"`
}

// Job is the units From to To, less the last, of the plan's part number Part.
type Job struct {
	Part int `json:"part"`
	From int `json:"from"`
	To   int `json:"to"`
}

// Plan is plain data, and with the problem and the set is all that a job needs.
type Plan struct {
	Request Request `json:"request"`
	// MeanValue is the mean-value decision, or nil if there is none.
	MeanValue []float64 `json:"mean_value,omitempty"`
	// Order lists the scenarios that can happen, by the decision's cost in them.
	Order []int  `json:"order"`
	Parts []Part `json:"parts"`
	Jobs  []Job  `json:"jobs"`
	// Tolerance is the solvers' absolute tolerance on an objective, in the problem's units.
	Tolerance float64 `json:"tolerance,omitempty"`
}

// newPlan returns a plan with no parts yet.
func newPlan(p *problems.Problem, set *problems.Scenarios, r Request) (*Plan, error) {
	if r.Evaluation.Status != evaluate.Feasible {
		return nil, fault.Inputf("only a feasible decision has a certificate, and this one is %s",
			cmp.Or(r.Evaluation.Status, "not evaluated"))
	}
	if len(r.Evaluation.Costs) != set.Len() || len(r.X) != len(p.First.Variables) {
		return nil, errors.New("the evaluation to certify is not one of this problem and scenario set")
	}
	if !(r.Effort > 0) {
		r.Effort = 1
	}
	plan := &Plan{Request: r, Tolerance: mip.Tolerance * scale.New(p).Cost}
	for k, probability := range set.Probabilities {
		if probability > 0 {
			plan.Order = append(plan.Order, k)
		}
	}
	slices.SortStableFunc(plan.Order, func(a, b int) int { return cmp.Compare(r.Evaluation.Costs[a], r.Evaluation.Costs[b]) })
	return plan, nil
}

// NewPlan plans the certificate. It solves the mean-value problem and a few second stages.
func NewPlan(ctx context.Context, p *problems.Problem, set *problems.Scenarios, r Request) (*Plan, error) {
	plan, err := newPlan(p, set, r)
	if err != nil {
		return nil, err
	}
	if plan.MeanValue, err = baseline.MeanValue(ctx, p, set); err != nil && !fault.IsInput(err) {
		return nil, err
	}
	recourseWork, err := plan.pilot(ctx, p, set)
	if err != nil {
		return nil, err
	}
	plan.addBounds(p)
	if plan.MeanValue != nil && !slices.Equal(plan.MeanValue, r.X) {
		plan.add(Part{Kind: MeanValue, Count: len(plan.Order), Size: 1}, recourseWork)
	}
	if r.Distribution && len(p.Random) > 0 {
		plan.addIntervals(p, recourseWork)
	}
	return plan, nil
}

// pilot is the mean work of a second stage after the decision.
func (plan *Plan) pilot(ctx context.Context, p *problems.Problem, set *problems.Scenarios) (float64, error) {
	var scenarios [][]float64
	for i, n := 0, min(pilotSolves, len(plan.Order)); i < n; i++ {
		scenarios = append(scenarios, set.Values[plan.Order[(2*i+1)*len(plan.Order)/(2*n)]])
	}
	outcomes, err := evaluate.Range(ctx, p, plan.Request.X, scenarios, evaluate.Accuracy())
	work := 1.0
	for _, o := range outcomes {
		work += float64(o.Work) / float64(len(outcomes))
	}
	return work, err
}

// groupSizes gives the most scenarios for a model with the true recourse, and for one with convex recourse.
func groupSizes(p *problems.Problem) (exact, relaxed int) {
	each := max(1, extensive.Nonzeros(p, 1)-extensive.Nonzeros(p, 0))
	relaxed = max(1, easyNonzeros/each)
	if convex(p) {
		return relaxed, relaxed
	}
	exact = max(1, hardNonzeros/each)
	if len(p.First.Variables) > extensive.FewColumns {
		exact = min(exact, hardScenarios)
	}
	return exact, relaxed
}

func convex(p *problems.Problem) bool {
	return !mip.BilinearRecourse(p) && mip.Integers(p.Second.Variables) == 0
}

func (plan *Plan) addBounds(p *problems.Problem) {
	n := len(plan.Order)
	partition := func(kind Kind, size int) {
		count := (n + size - 1) / size
		plan.addSolves(Part{Kind: kind, Count: count, Size: (n + count - 1) / count, Relaxed: kind == Relaxation}, 0)
	}
	exact, relaxed := groupSizes(p)
	if extensive.Nonzeros(p, n) <= wholeNonzeros {
		relaxed = n
	}
	partition(WaitAndSee, 1)
	known, objective := plan.Request.Known, plan.Request.Evaluation.Objective
	if known != nil && (convex(p) || Closed(objective-known.Value, objective)) {
		return
	}
	if convex(p) {
		exact = relaxed
	}
	if min(exact, n) > 1 {
		partition(Groups, exact)
	}
	// The search on bilinear groups starts from this relaxation, and soon leaves it far behind.
	// Decomposition solves it over the whole set.
	if known == nil && min(relaxed, n) > exact && !mip.BilinearRecourse(p) {
		partition(Relaxation, relaxed)
	}
}

func (plan *Plan) addIntervals(p *problems.Problem, recourseWork float64) {
	affordable := plan.Request.Effort * partWork / recourseWork
	samples := int(max(leastSamples, min(affordable, plan.Request.Effort*mostSamples)))
	plan.add(Part{Kind: Samples, Count: samples, Size: 1}, recourseWork)

	part := Part{Kind: Batches, Count: batches}
	if !convex(p) {
		part.Count /= 2
	}
	exact, relaxed := groupSizes(p)
	part.Size = exact
	if exact < leastBatch && relaxed > exact {
		part.Size, part.Relaxed = relaxed, true
	}
	part.Size = min(part.Size, int(max(leastBatch, min(affordable/float64(part.Count), plan.Request.Effort*mostBatch))))
	plan.addSolves(part, recourseWork*float64(part.Size))
}

// addSolves adds a part whose every unit solves an extensive form, and does some other work.
func (plan *Plan) addSolves(part Part, otherWork float64) {
	share := max(partWork/float64(part.Count), leastWorkPerScenario*float64(part.Size))
	part.Work = plan.Request.Effort * min(share, mostWorkPerSolve)
	plan.add(part, part.Work+otherWork)
}

// add cuts a part, whose units each take about unitWork, into jobs.
func (plan *Plan) add(part Part, unitWork float64) {
	step := max(1, int(min(jobWork/unitWork, mostUnits)))
	for from := 0; from < part.Count; from += step {
		plan.Jobs = append(plan.Jobs, Job{Part: len(plan.Parts), From: from, To: min(from+step, part.Count)})
	}
	plan.Parts = append(plan.Parts, part)
}

// group lists the scenarios of group g of count. They are dealt out like cards,
// to and fro, so that each group resembles the whole set and gains little by choosing alone.
func (plan *Plan) group(g, count int) []int {
	var members []int
	for round := 0; round*count < len(plan.Order); round++ {
		i := round*count + g
		if round%2 == 1 {
			i = round*count + count - 1 - g
		}
		if i < len(plan.Order) {
			members = append(members, plan.Order[i])
		}
	}
	return members
}
