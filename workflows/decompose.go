package workflows

import (
	"fmt"

	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
)

const (
	// A round's search is cut into at most stepsPerRound steps, each of at least leastStep,
	// and each ends with a checkpoint. Rounds grow, so a history grows with the logarithm of the time.
	stepsPerRound, leastStep = 8, 8 * work.Second
	// sharedPasses is how many passes that workers share one child workflow holds.
	sharedPasses = 20
)

// decompose runs steps of the search for so much work.
func (p *proof) decompose(ctx workflow.Context, budget float64) error {
	size := max(leastStep, budget/stepsPerRound)
	if p.TimeLimit > 0 {
		limit := work.Second * p.TimeLimit.Seconds()
		size = min(size, max(leastStep, limit/(2*stepsPerRound)))
	}
	for budget > 0 && !p.searched && !p.closed() && !reached(ctx, p.task.Deadline) {
		step := activities.ProofStep{Proof: p.task, From: p.search, Starts: p.starts}
		step.Work = min(size, budget)
		if p.search == "" {
			// The search begins only if it can afford a few passes over the scenarios.
			step.Work = budget
		}
		found, err := p.step(ctx, step)
		if err != nil {
			return err
		}
		p.search, p.needs, p.searched = found.Key, found.Needs, found.Done
		if err := p.take(ctx, prove.Decomposition, found); err != nil {
			return err
		}
		if found.Key == "" {
			return nil
		}
		p.starts = nil
		budget -= max(found.Work, work.Millisecond)
	}
	return nil
}

func (p *proof) step(ctx workflow.Context, step activities.ProofStep) (found activities.Proved, err error) {
	if p.needs == nil {
		return proveStep(ctx, p.Routing, step)
	}
	step.Reply = p.needs
	p.jobs++
	ctx = child(ctx, fmt.Sprintf("job-%d-proof", p.jobs), "Decompose, with shared solves: "+step.Set.Label)
	err = workflow.ExecuteChildWorkflow(ctx, ProofSteps, step, p.Routing).Get(ctx, &found)
	return found, err
}

func proveStep(ctx workflow.Context, routing activities.Routing, step activities.ProofStep) (activities.Proved, error) {
	return call[activities.Proved](ctx, routing, config.Solve, "Decompose: "+step.Set.Label, do.ProveStep, step)
}

// ProofSteps shares a step's expensive second stages among the workers, and goes on with the search until its
// work is spent, its deadline comes or it has a better decision. It keeps these jobs out of its parent's history.
func ProofSteps(
	ctx workflow.Context, step activities.ProofStep, routing activities.Routing,
) (activities.Proved, error) {
	r := &run{Request: activities.Request{Routing: routing}}
	last := activities.Proved{Key: step.From, Needs: step.Reply}
	for range sharedPasses {
		err := r.shareSolves(ctx, step)
		if err != nil && ctx.Err() == nil && reached(ctx, step.Deadline) {
			return last, nil
		}
		if err != nil {
			return last, err
		}
		found, err := proveStep(ctx, routing, step)
		if err != nil {
			return last, err
		}
		step.Work -= found.Work
		found.Work += last.Work
		last = found
		if found.Needs == nil || found.Answer != nil || step.Work <= 0 || reached(ctx, step.Deadline) {
			break
		}
		step.From, step.Reply, step.Starts = found.Key, found.Needs, nil
	}
	return last, nil
}

// shareSolves does the solves that a step waits for, if any. Unlike the step, which answers
// at its deadline, they are cut off then.
func (r *run) shareSolves(ctx workflow.Context, step activities.ProofStep) error {
	if step.Reply == nil {
		return nil
	}
	ctx = workflow.WithValue(ctx, deadlineKey{}, step.Deadline)
	return r.deal(ctx, step.Reply.Activity, "Solve for the proof", step.Reply.Job, uncounted)
}
