// Package prove bounds a minimised problem's optimum over a scenario set, and improves
// the decision as it goes. It runs Benders decomposition in steps, each of which starts from
// the last one's [Checkpoint], and says which other methods suit the problem's structure.
package prove

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/baseline"
	"github.com/neur2sp/neur2sp/internal/stochastic/benders"
	"github.com/neur2sp/neur2sp/internal/stochastic/dual"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/internal/stochastic/scale"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// UsualGap is the gap that counts as closed when none is asked for. It is that of true evaluation.
	UsualGap = 1e-4
	// margin leaves part of the gap to the evaluation of the decision,
	// and solveShare is the part that exact solves get.
	margin, solveShare = 0.8, 0.1
	// Where a pass over the scenarios costs less than cheapPass, the search closes fineGap whatever is asked.
	cheapPass, fineGap = 5 * work.Millisecond, 1e-7
	// heuristics is the work that each heuristic gets for a unit spent on the bound.
	heuristics = 0.4
	// The tree of a first stage of fewColumns integers is so small that, given a decision, it needs no heuristics.
	fewColumns = 20
	// A step that is given less work than leastPasses passes over the scenarios does not begin.
	leastPasses = 2
)

// Question is what to prove.
type Question struct {
	Problem *problems.Problem
	Set     *problems.Scenarios
	Risk    risk.Measure
	// Gap is the relative gap to close.
	Gap float64
	// Accuracy is that of true evaluation.
	Accuracy recourse.Options
	Seed     uint64
	// Duals were learnt for the problem in the units of Scaled. Both may be nil.
	Duals  []dual.Dual
	Scaled *scale.Scaled
	// Region gives the scale of the first stage. It is found if it is needed and empty.
	Region region.Region
}

// Checkpoint is a search between two steps. It is plain data.
type Checkpoint struct {
	Search benders.State `json:"search"`
	Region region.Region `json:"region"`
	// Relaxed and Exact are the work of one second stage.
	Relaxed float64 `json:"relaxed"`
	Exact   float64 `json:"exact"`
	// Fine says that the search closes fineGap.
	Fine bool `json:"fine,omitempty"`
}

// Step is one stretch of the search.
type Step struct {
	// From is nil for the first step.
	From *Checkpoint
	// Incumbent, if set, is the best decision known, of the true objective Objective. Starts are others to try.
	Incumbent []float64
	Objective float64
	Starts    [][]float64
	Work      float64
	// Deadline, if set, also ends the step.
	Deadline time.Time
	// Remote makes the step end with a [Request] in place of expensive solves, and Reply answers the last step's.
	Remote bool
	Reply  *Reply
}

// Progress is where a step has left the search, in the problem's own units.
type Progress struct {
	// Checkpoint is nil if the search could not begin.
	Checkpoint *Checkpoint
	// X is the search's best decision, or nil. Objective is what its solves gave, or +Inf.
	X         []float64
	Objective float64
	// Bound is -Inf while there is none, and +Inf if the problem is infeasible.
	Bound float64
	// Done says that further steps are of no use.
	Done    bool
	Request *Request
	Work    float64
	Solves  int
}

// Run does one step, on all cores.
func (q Question) Run(ctx context.Context, step Step) (Progress, error) {
	progress := Progress{Checkpoint: step.From, Objective: math.Inf(1), Bound: math.Inf(-1)}
	limited := ctx
	if !step.Deadline.IsZero() {
		var cancel context.CancelFunc
		limited, cancel = context.WithDeadline(ctx, step.Deadline)
		defer cancel()
	}
	err := q.run(limited, step, &progress)
	switch {
	case ctx.Err() != nil:
		return progress, ctx.Err()
	case limited.Err() != nil || errors.Is(err, errRemote):
		return progress, nil
	case errors.Is(err, dual.ErrBilinear) || fault.IsInput(err):
		// What the search had proven before a solver refused its numbers still holds.
		progress.Done = true
		return progress, nil
	}
	return progress, err
}

func (q Question) instance() (*benders.Instance, []dual.Dual, error) {
	scaled, duals := scale.New(q.Problem), q.Duals
	if q.Scaled == nil || !sameUnits(q.Scaled, scaled) {
		duals = nil
	}
	stage, err := dual.New(scaled.Problem)
	if err != nil {
		return nil, nil, err
	}
	return benders.NewInstance(scaled, stage, q.Set, q.Risk), duals, nil
}

func sameUnits(a, b *scale.Scaled) bool {
	return a.Cost == b.Cost && slices.Equal(a.Columns, b.Columns) && slices.Equal(a.Rows, b.Rows)
}

func (q Question) run(ctx context.Context, step Step, progress *Progress) error {
	in, duals, err := q.instance()
	if err != nil {
		return err
	}
	if step.Incumbent != nil {
		step.Starts = append([][]float64{step.Incumbent}, step.Starts...)
	}
	var at Checkpoint
	if step.From != nil {
		at = *step.From
	} else {
		at, err = q.begin(ctx, in, &step)
	}
	if err != nil {
		return err
	}
	scenarios := float64(in.Set.Len())
	if step.From == nil && step.Work < leastPasses*scenarios*at.Relaxed {
		return nil
	}
	if step.From == nil && step.Remote {
		step.Work = min(step.Work, firstWork)
	}
	problem := in.Problem(at.Region)
	problem.Gap, problem.Heuristics, problem.Seed = margin*q.Gap, heuristics, q.Seed
	problem.PassWork, problem.GoodStarts = scenarios*at.Relaxed, step.Incumbent != nil
	columns := problem.First.Columns
	if problem.GoodStarts && len(columns) <= fewColumns && mip.Integers(columns) == len(columns) {
		problem.Heuristics = 0
	}
	if step.From == nil {
		at.Fine = q.Gap <= UsualGap && scenarios*max(at.Relaxed, at.Exact) < cheapPass
	}
	if at.Fine {
		problem.Gap = min(problem.Gap, fineGap)
	}
	search := benders.New(problem)
	if step.From != nil {
		search = benders.Resume(problem, at.Search)
	}
	if step.Incumbent != nil {
		search.Offer(in.Scaled.ToScaled(step.Incumbent), step.Objective/in.Scaled.Cost)
	}
	for _, x := range step.Starts {
		search.Suggest(in.Scaled.ToScaled(x))
	}

	table := in.Stage.NewTable(in.Set, duals)
	progress.Work = table.Work
	stages := in.NewStages(table)
	defer stages.Close()
	stages.Accuracy = q.Accuracy
	stages.Accuracy.Gap = min(q.Accuracy.Gap, solveShare*problem.Gap)
	oracle := &dispatcher{Stages: stages, in: in, at: &at, remote: step.Remote, reply: step.Reply}
	before := search.Spent()
	err = search.Run(ctx, oracle, step.Work)

	at.Search = search.State
	if stages.Relaxed.Solves >= in.Set.Len() {
		at.Relaxed = stages.Relaxed.Work / float64(stages.Relaxed.Solves)
	}
	if stages.Exact.Solves >= in.Set.Len() {
		at.Exact = stages.Exact.Work / float64(stages.Exact.Solves)
	}
	progress.Checkpoint, progress.Request, progress.Done = &at, oracle.request, search.Done()
	progress.Work, progress.Solves = progress.Work+search.Spent()-before, stages.Solves()
	progress.Objective = search.Objective() * in.Scaled.Cost
	progress.Bound = benders.Consistent(search.Bound()*in.Scaled.Cost, progress.Objective)
	if search.Proven() && math.Abs(search.Objective()) < mip.Tolerance {
		// What is left beside an objective of 0 is rounding, and no share of it.
		progress.Bound = progress.Objective
	}
	if len(search.Elite) > 0 {
		progress.X = in.Scaled.FromScaled(search.Elite[0].X)
	}
	return err
}

// begin finds the first stage's scale and somewhere to start, and measures what a second stage costs.
func (q Question) begin(ctx context.Context, in *benders.Instance, step *Step) (Checkpoint, error) {
	at := Checkpoint{Region: q.Region}
	general := func(v problems.Variable) bool { return v.Type() != "binary" }
	binary := !slices.ContainsFunc(q.Problem.First.Variables, general)
	var err error
	if len(step.Starts) == 0 && mip.Integers(q.Problem.First.Variables) == 0 {
		x, err := baseline.MeanValue(ctx, q.Problem, q.Set)
		if err != nil {
			return at, err
		}
		if x != nil {
			step.Starts = append(step.Starts, x)
		}
	}
	if at.Region.Lower == nil && !binary && slices.ContainsFunc(q.Problem.First.Variables, wide) {
		at.Region, err = region.Find(ctx, q.Problem, rand.New(rand.NewPCG(q.Seed, 0)))
		if err != nil {
			return at, err
		}
	}
	at.Region.Anchors, at.Region.Cuts = nil, nil
	if len(step.Starts) == 0 {
		// With everything open there is often a recourse, and a poor decision is better than none.
		step.Starts = [][]float64{in.Scaled.FromScaled(in.Stage.Core())}
	}
	at.Relaxed, at.Exact, err = in.Measure(ctx, in.Scaled.ToScaled(step.Starts[0]))
	return at, err
}

// wide reports whether a column's own bounds may say little of where good decisions lie.
func wide(v problems.Variable) bool { return v.Upper-v.Lower > 1 }

// Gap is the distance from an objective to a bound, as a share of the objective. It is +Inf
// if either is missing. An objective of about 0 has no share, so there it is the distance itself.
func Gap(objective, bound float64) float64 {
	const zero = 1e-13
	distance := max(0, objective-bound)
	switch {
	case math.IsNaN(distance) || math.IsInf(distance, 0):
		return math.Inf(1)
	case math.Abs(objective) <= zero:
		return distance
	}
	return distance / math.Abs(objective)
}
