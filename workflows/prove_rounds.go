package workflows

import (
	"cmp"

	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/certify"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
)

const (
	// mostRound keeps a round's extensive form well inside an activity's timeout.
	mostRound = 3 * 3600 * work.Second
	// A round's work is made up to longRound times the time left, so that the extensive form need not start again.
	longRound = 3
)

// first tries the exact methods for a few seconds, before anything has been learnt.
func (p *proof) first(ctx workflow.Context) error {
	if err := p.decompose(ctx, p.structure.First); err != nil {
		return err
	}
	if p.closed() || !p.structure.Fits(p.structure.Whole) {
		return nil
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
		return p.once(ctx, choice)
	}
	for budget := 2 * p.structure.Whole; !p.closed(); budget = min(prove.Growth*budget, mostRound) {
		if reached(ctx, p.task.Deadline) || p.exhausted(choice) {
			return nil
		}
		if p.TimeLimit > 0 {
			left := work.Second * p.task.Deadline.Sub(workflow.Now(ctx)).Seconds()
			if p.structure.Fits(left) && !p.solved && p.Huge == 0 {
				budget = max(budget, min(longRound*left, mostRound))
			}
		}
		if err := p.round(ctx, choice, budget); err != nil {
			return err
		}
		// No round is larger, so a search that could not begin never will.
		if budget >= mostRound && p.search == "" {
			p.searched = true
		}
	}
	return nil
}

// once is the one round of a run with no goal. It uses scenario groups only if nothing else gives a bound.
func (p *proof) once(ctx workflow.Context, choice activities.Choice) error {
	if err := p.decompose(ctx, p.structure.Last); err != nil {
		return err
	}
	if p.bound != nil || choice.Interim == nil {
		return nil
	}
	found, err := p.group(ctx, choice, p.structure.Last)
	if err != nil {
		return err
	}
	return p.take(ctx, certify.Groups, found)
}

// exhausted reports whether no method has more to give in any later round.
func (p *proof) exhausted(choice activities.Choice) bool {
	return p.searched && (p.solved || !p.structure.Fits(mostRound) && !p.canGroup(choice))
}

// canGroup reports whether scenario groups may raise the bound. With linear recourse decomposition does better.
func (p *proof) canGroup(choice activities.Choice) bool {
	return !p.grouped && !p.structure.Convex && choice.Interim != nil
}

// round gives the same work to decomposition and, beside it, to the extensive form or else to scenario groups.
func (p *proof) round(ctx workflow.Context, choice activities.Choice, budget float64) error {
	beside, cancel := workflow.WithCancel(ctx)
	defer cancel()
	searching, stop := workflow.WithCancel(ctx)
	defer stop()
	var (
		method  certify.Kind = prove.ExtensiveForm
		found   activities.Proved
		failure error
		ended   bool
	)
	// The method beside works from the proof as it is now, however far the search gets meanwhile.
	before := *p
	workflow.Go(beside, func(ctx workflow.Context) {
		switch {
		// Huge second stages come to the extensive form only by way of ever larger groups.
		case !p.solved && p.structure.Fits(budget) && (p.Huge == 0 || !p.canGroup(choice)):
			found, failure = before.solveWhole(ctx, budget)
			p.solved = before.solved
		case p.canGroup(choice) && (before.searched || !p.structure.Binary):
			method = certify.Groups
			found, failure = before.group(ctx, choice, budget)
			p.grouped, p.level = before.grouped, before.level
		}
		ended = true
		if p.TimeLimit > 0 && found.Done && found.Bound != nil {
			stop()
		}
	})
	err := p.decompose(searching, budget)
	stopped := searching.Err() != nil && ctx.Err() == nil
	if err != nil && !stopped {
		// The search may have been cut off, and a bound that came in time still holds.
		p.raise(ctx, method, found.Bound)
		return err
	}
	if p.closed() {
		return nil
	}
	if err := workflow.Await(ctx, func() bool { return ended }); err != nil || failure != nil {
		return cmp.Or(err, failure)
	}
	return p.take(ctx, method, found)
}

func (p *proof) solveWhole(ctx workflow.Context, budget float64) (activities.Proved, error) {
	task := p.task
	task.Work = budget
	title := "Solve the extensive form: " + task.Set.Label
	found, err := call[activities.Proved](ctx, p.Routing, config.Label, title, do.SolveWhole, task)
	// No round is larger than mostRound, so another would only repeat this one.
	p.solved = found.Done || budget >= mostRound
	return found, err
}

func (p *proof) group(ctx workflow.Context, choice activities.Choice, budget float64) (activities.Proved, error) {
	const title = "Plan scenario groups"
	task := p.task
	task.Work = budget
	job, err := call[activities.Job](ctx, p.Routing, config.Solve, title, do.PlanGroups, task, choice, p.level)
	p.level++
	p.grouped = job.Shards == 0
	if err != nil || p.grouped {
		return activities.Proved{}, err
	}
	if err := p.deal(ctx, "CertifyShard", "Bound by scenario groups", job, p.countHuge(ctx, job, "groups")); err != nil {
		return activities.Proved{}, err
	}
	return call[activities.Proved](ctx, p.Routing, config.Solve, "Add up the groups' bounds", do.ReadGroups, task, job)
}
