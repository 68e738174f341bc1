package workflows

import (
	"cmp"
	"fmt"
	"math"

	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/certify"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
)

const (
	// A round's search is cut into at most stepsPerRound steps, each of at least leastStep,
	// and each ends with a checkpoint. Rounds grow, so a history grows with the logarithm of the time.
	stepsPerRound, leastStep = 8, 8 * work.Second
	// mostRound keeps a round's extensive form well inside an activity's timeout.
	mostRound = 3 * 3600 * work.Second
	// sharedPasses is how many passes that workers share one child workflow holds.
	sharedPasses = 20
	// longRound is the most that a round's work is made to exceed the time left by, so that the extensive form need not start again.
	longRound = 3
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
	// searched and solved say that decomposition and the extensive form have no more to give, and level is that of the next groups.
	searched, solved, grouped bool
	level                     int
	// best is the last answer of the proof's own that became the incumbent.
	best *activities.Answer
}

func (r *run) newProof(ctx workflow.Context, set activities.Set) (*proof, error) {
	p := &proof{run: r, task: activities.Proof{Question: r.question(0, set), Gap: r.Gap}}
	var err error
	p.structure, err = call[prove.Structure](ctx, r.Routing, config.Solve, "Choose the proof's methods", do.Survey, p.task.Question)
	p.searched = !p.structure.Decomposes
	return p, err
}

// closed reports whether the incumbent is proven to be within the gap.
func (p *proof) closed() bool {
	if p.bound == nil || p.task.Incumbent == nil {
		return false
	}
	return prove.Gap(p.Sense.Sign()*float64(p.task.Incumbent.Objective), p.bound.Value) <= cmp.Or(p.Gap, prove.UsualGap)
}

// first tries the exact methods for a few seconds, before anything has been learnt.
func (p *proof) first(ctx workflow.Context) error {
	if err := p.decompose(ctx, p.structure.First); err != nil || p.closed() || !p.structure.Fits(p.structure.Whole) {
		return err
	}
	found, err := p.solveWhole(ctx, p.structure.Whole)
	if err != nil {
		return err
	}
	return p.take(ctx, prove.ExtensiveForm, found)
}

// last goes on from the recommended decision: for one round, or else until the gap or the time limit is met.
func (p *proof) last(ctx workflow.Context, choice activities.Choice) error {
	if p.Gap == 0 && p.TimeLimit == 0 {
		if err := p.decompose(ctx, p.structure.Last); err != nil || p.bound != nil || choice.Interim == nil {
			return err
		}
		found, err := p.group(ctx, choice, p.structure.Last)
		if err != nil {
			return err
		}
		return p.take(ctx, certify.Groups, found)
	}
	for budget := 2 * p.structure.Whole; !p.closed(); budget = min(prove.Growth*budget, mostRound) {
		if p.TimeLimit > 0 {
			left := float64(p.task.Deadline.Sub(workflow.Now(ctx)).Microseconds())
			if left <= 0 {
				return nil
			}
			if p.structure.Fits(left) && !p.solved {
				budget = max(budget, min(longRound*left, mostRound))
			}
		}
		if p.searched && (p.solved || !p.structure.Fits(mostRound) && (p.grouped || choice.Interim == nil)) {
			return nil
		}
		if err := p.round(ctx, choice, budget); err != nil {
			return err
		}
	}
	return nil
}

// round gives the same work to decomposition and, beside it, to the extensive form or else to scenario groups.
func (p *proof) round(ctx workflow.Context, choice activities.Choice, budget float64) error {
	beside, cancel := workflow.WithCancel(ctx)
	defer cancel()
	searching, stop := workflow.WithCancel(ctx)
	defer stop()
	method, found, ended := certify.Kind(prove.ExtensiveForm), activities.Proved{}, false
	var failure error
	task := *p
	workflow.Go(beside, func(ctx workflow.Context) {
		switch {
		case !p.solved && p.structure.Fits(budget):
			found, failure = task.solveWhole(ctx, budget)
			p.solved = task.solved
		case !p.grouped && !p.structure.Convex && choice.Interim != nil && (task.searched || !p.structure.Binary):
			method = certify.Groups
			found, failure = task.group(ctx, choice, budget)
			p.grouped, p.level = task.grouped, task.level
		}
		ended = true
		if p.TimeLimit > 0 && found.Done && found.Bound != nil {
			stop()
		}
	})
	err := p.decompose(searching, budget)
	if err != nil && (searching.Err() == nil || ctx.Err() != nil) || p.closed() {
		return err
	}
	if err := workflow.Await(ctx, func() bool { return ended }); err != nil || failure != nil {
		return cmp.Or(err, failure)
	}
	return p.take(ctx, method, found)
}

// decompose runs steps of the search for so much work.
func (p *proof) decompose(ctx workflow.Context, budget float64) error {
	size := max(leastStep, budget/stepsPerRound)
	if p.TimeLimit > 0 {
		size = min(size, max(leastStep, float64(p.TimeLimit.Microseconds())/(2*stepsPerRound)))
	}
	for budget > 0 && !p.searched && !p.closed() {
		if !p.task.Deadline.IsZero() && !workflow.Now(ctx).Before(p.task.Deadline) {
			return nil
		}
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
		p.search, p.needs, p.starts, p.searched = found.Key, found.Needs, nil, found.Done
		if err := p.take(ctx, prove.Decomposition, found); err != nil || found.Key == "" {
			return err
		}
		budget -= max(found.Work, work.Millisecond)
	}
	return nil
}

func (p *proof) step(ctx workflow.Context, step activities.ProofStep) (found activities.Proved, err error) {
	if p.needs == nil {
		return call[activities.Proved](ctx, p.Routing, config.Solve, "Decompose: "+step.Set.Label, do.ProveStep, step)
	}
	step.Reply = p.needs
	p.jobs++
	ctx = child(ctx, fmt.Sprintf("job-%d-proof", p.jobs), "Decompose, with shared solves: "+step.Set.Label)
	err = workflow.ExecuteChildWorkflow(ctx, ProofSteps, step, p.Routing).Get(ctx, &found)
	return found, err
}

// ProofSteps shares a step's expensive second stages among the workers, and goes on with the search until
// its work is spent or it has a better decision. It keeps these jobs out of its parent's history.
func ProofSteps(ctx workflow.Context, step activities.ProofStep, routing activities.Routing) (activities.Proved, error) {
	r := &run{Request: activities.Request{Routing: routing}}
	if !step.Deadline.IsZero() {
		ctx = workflow.WithValue(ctx, deadlineKey{}, step.Deadline)
	}
	spent := 0.0
	for pass := 1; ; pass++ {
		if step.Reply != nil {
			if err := r.deal(ctx, step.Reply.Activity, "Solve for the proof", step.Reply.Job, func(activities.Done) {}); err != nil {
				return activities.Proved{}, err
			}
		}
		found, err := call[activities.Proved](ctx, routing, config.Solve, "Decompose: "+step.Set.Label, do.ProveStep, step)
		step.Work -= found.Work
		spent += found.Work
		if err != nil || found.Needs == nil || found.Answer != nil || step.Work <= 0 || pass == sharedPasses {
			found.Work = spent
			return found, err
		}
		step.From, step.Reply, step.Starts = found.Key, found.Needs, nil
	}
}

func (p *proof) solveWhole(ctx workflow.Context, budget float64) (activities.Proved, error) {
	task := p.task
	task.Work = budget
	found, err := call[activities.Proved](ctx, p.Routing, config.Label, "Solve the extensive form: "+task.Set.Label, do.SolveWhole, task)
	p.solved = found.Done
	return found, err
}

func (p *proof) group(ctx workflow.Context, choice activities.Choice, budget float64) (activities.Proved, error) {
	task := p.task
	task.Work = budget
	job, err := call[activities.Job](ctx, p.Routing, config.Solve, "Plan scenario groups", do.PlanGroups, task, choice, p.level)
	p.level++
	p.grouped = job.Shards == 0
	if err != nil || p.grouped {
		return activities.Proved{}, err
	}
	if err := p.deal(ctx, "CertifyShard", "Bound by scenario groups", job, func(activities.Done) {}); err != nil {
		return activities.Proved{}, err
	}
	return call[activities.Proved](ctx, p.Routing, config.Solve, "Add up the groups' bounds", do.ReadGroups, job)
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
	held := math.Inf(1)
	if p.task.Incumbent != nil {
		held = p.Sense.Sign() * float64(p.task.Incumbent.Objective)
	}
	if offer != nil && prove.Gains(p.Sense.Sign()*float64(offer.Objective), held) {
		p.task.Incumbent, p.best = offer, found.Answer
	}
	return err
}
