package workflows

import (
	"cmp"
	"math"

	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/stochastic/certify"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
)

// proof closes the gap on one scenario set. What it does depends on no race between
// activities, so without a time limit its result is the same on any number of workers.
type proof struct {
	*run
	task      activities.Proof
	structure prove.Structure
	bound     *certify.Bound
	// search is the key of the decomposition's last step. needs, if set, is what its next one waits for.
	search string
	needs  *activities.Solves
	starts []string
	// These say that decomposition, the extensive form and scenario groups have no more to give.
	searched, solved, grouped bool
	// level is that of the next groups.
	level int
	// best is the last answer of the proof's own that became the incumbent.
	best *activities.Answer
}

func (r *run) newProof(ctx workflow.Context, set activities.Set) (*proof, error) {
	task := activities.Proof{Question: r.question(0, set), Gap: r.Gap}
	const title = "Choose the proof's methods"
	structure, err := call[prove.Structure](ctx, r.Routing, config.Solve, title, do.Survey, task.Question)
	if r.Huge > 0 {
		pass := r.Huge * float64(set.Count)
		structure.Last, structure.Whole = hugePasses*pass, hugePasses*pass
	}
	// The few passes that huge second stages allow would give decomposition no bound that groups do not beat.
	searched := !structure.Decomposes || r.Huge > 0 && !structure.Convex
	return &proof{run: r, task: task, structure: structure, searched: searched}, err
}

// startProof begins the proof before learning, so that a problem that an exact
// method closes in seconds has its answer in seconds.
func (r *run) startProof(ctx workflow.Context) error {
	if !r.proves || r.earlyMethods() == nil || !r.Recipe.Decide.Verify || !r.Recipe.Decide.Polish {
		return nil
	}
	var err error
	if r.proof, err = r.newProof(ctx, r.Sets[0]); err != nil {
		return err
	}
	r.proof.task.Deadline = r.at(solvingShare - 2*answeringShare)
	proved, end := workflow.NewFuture(ctx)
	r.proved = proved
	workflow.Go(ctx, func(ctx workflow.Context) {
		err := r.within(ctx, solvingShare, r.proof.first)
		end.SetError(unlessLate(err))
	})
	return nil
}

// awaitProof returns the proof that was begun early, once its first try has ended, or else a new one.
func (r *run) awaitProof(ctx workflow.Context, set activities.Set) (*proof, error) {
	if r.proof == nil {
		return r.newProof(ctx, set)
	}
	if !r.proved.IsReady() {
		r.begin(ctx, experiment.Proving, "exact methods first", 0, "")
	}
	if err := workflow.Await(ctx, r.proved.IsReady); err != nil {
		return nil, err
	}
	return r.proof, r.proved.Get(ctx, nil)
}

// verifyAndProve picks the best answer, and then closes its gap as far as the run asks.
func (r *run) verifyAndProve(ctx workflow.Context, summary *activities.Summary) error {
	p, err := r.awaitProof(ctx, summary.Set)
	if err != nil {
		return err
	}
	for _, answer := range summary.Answers {
		p.raise(ctx, prove.Decomposition, answer.Proven)
		if answer.Name == string(network.Dual) {
			p.task.Model = answer.Model
			p.starts = append(p.starts, answer.Key)
		}
	}
	if p.best != nil {
		summary.Answers = append(summary.Answers, *p.best)
		p.best = nil
	}
	q := summary.Question
	q.Deadline = r.at(verifyingShare)
	// A decision that is proven already needs no polish, and one pass over huge second stages exceeds its budget.
	q.Decide.Polish = q.Decide.Polish && !p.closed() && r.Huge == 0
	if err := r.verify(ctx, q, summary); err != nil {
		return err
	}
	choice := summary.Choice
	p.task.Incumbent, p.task.WorkPerSolve = choice.Interim, summary.WorkPerSolve
	end := provingShare
	if r.Certify {
		end = (verifyingShare + provingShare) / 2
	}
	p.task.Deadline = r.at(end - answeringShare)
	// A problem that proved infeasible or unbounded has no gap. Only a time limit leaves that open.
	if !p.closed() && (choice.Interim != nil || r.TimeLimit > 0) {
		r.begin(ctx, experiment.Proving, "the gap", 0, "")
		err := r.within(ctx, end, func(ctx workflow.Context) error { return p.last(ctx, choice) })
		if unlessLate(err) != nil {
			return err
		}
	}
	summary.Bound = p.bound
	if p.best == nil {
		return nil
	}
	const title = "Adopt the proof's decision"
	summary.Choice, err = call[activities.Choice](ctx, r.Routing, config.Solve, title, do.Adopt, q, choice, *p.best)
	return err
}

// cost is the minimised objective of a decision, or +Inf for none.
func (p *proof) cost(decision *experiment.Interim) float64 {
	if decision == nil {
		return math.Inf(1)
	}
	return p.Sense.Sign() * float64(decision.Objective)
}

// closed reports whether the incumbent is proven to be within the gap.
func (p *proof) closed() bool {
	return p.bound != nil && prove.Gap(p.cost(p.task.Incumbent), p.bound.Value) <= cmp.Or(p.Gap, prove.UsualGap)
}

// raise takes a bound, which may be nil, if it is the best.
func (p *proof) raise(ctx workflow.Context, method certify.Kind, bound *float64) {
	if bound != nil && (p.bound == nil || *bound > p.bound.Value) {
		p.bound = &certify.Bound{Method: method, Value: *bound, Groups: 1}
		p.bounded(ctx, *bound)
	}
}

// take takes a method's bound, and its decision if true evaluation confirms that it is better.
func (p *proof) take(ctx workflow.Context, method certify.Kind, found activities.Proved) error {
	p.raise(ctx, method, found.Bound)
	if found.Answer == nil || !p.Recipe.Decide.Verify || !p.Recipe.Decide.Polish {
		return nil
	}
	offer, err := p.appraise(ctx, p.task.Question, *found.Answer)
	if prove.Gains(p.cost(offer), p.cost(p.task.Incumbent)) {
		p.task.Incumbent, p.best = offer, found.Answer
	}
	return err
}
