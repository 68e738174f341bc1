package prove

import (
	"context"
	"errors"
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/benders"
	"github.com/neur2sp/neur2sp/internal/stochastic/dual"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
)

// A pass over the scenarios is worth sharing among workers from remotePass of work. Each shard
// of LPs starts cold, so they also need remoteScenarios.
const remotePass, remoteScenarios = 4 * work.Second, 200

var errRemote = errors.New("the second stages are to be solved elsewhere")

// Request asks for every scenario's second stage after X, in the problem's own units.
type Request struct {
	X []float64
	// Exact asks for true evaluation, and otherwise for [Question.Cuts].
	Exact bool
	// Work is about what one scenario takes.
	Work float64
}

// Reply answers a request: with the outcomes in the order of the question's set, or all that [Question.Cuts] gives.
type Reply struct {
	Outcomes []recourse.Outcome
	Cuts     []dual.Cut
}

// Cuts solves the relaxation after x in a run of the scenarios, like ones together, on one core.
// It gives each block's cut for each scenario that can happen.
func (q Question) Cuts(ctx context.Context, x []float64, from, to int) ([]dual.Cut, error) {
	in, _, err := q.instance()
	if err != nil {
		return nil, err
	}
	solver := in.Stage.NewSolver()
	defer solver.Close()
	x = in.Scaled.ToScaled(x)
	var cuts []dual.Cut
	for _, xi := range in.Set.Values[min(from, in.Set.Len()):min(to, in.Set.Len())] {
		for block := range in.Stage.Blocks() {
			cut, err := solver.Solve(ctx, block, x, xi)
			if err != nil {
				return nil, err
			}
			cuts = append(cuts, cut)
		}
	}
	return cuts, nil
}

// dispatcher answers a search here, or has expensive passes solved elsewhere.
type dispatcher struct {
	*benders.Stages
	in      *benders.Instance
	at      *Checkpoint
	remote  bool
	reply   *Reply
	request *Request
}

// Answer implements [benders.Oracle].
func (d *dispatcher) Answer(ctx context.Context, q benders.Query) (benders.Answer, error) {
	reply := d.reply
	if reply != nil {
		d.reply = nil
		return d.read(q, reply), nil
	}
	scenarios, each := d.in.Set.Len(), d.at.Relaxed
	if q.Exact {
		each = d.at.Exact
	}
	if !d.remote || float64(scenarios)*each < remotePass || !q.Exact && scenarios < remoteScenarios {
		return d.Stages.Answer(ctx, q)
	}
	known, err := d.Stages.Answer(ctx, benders.Query{X: q.X, Target: math.Inf(-1)})
	known.Value, known.Bound = math.Inf(1), d.in.Objective(q.X, d.in.Costs(q.X, known.Cuts))
	if err != nil || known.Bound >= q.Target {
		return known, err
	}
	d.request = &Request{X: d.in.Scaled.FromScaled(q.X), Exact: q.Exact, Work: each}
	return known, errRemote
}

func (d *dispatcher) read(q benders.Query, reply *Reply) benders.Answer {
	in := d.in
	if !q.Exact {
		return benders.Answer{Cuts: reply.Cuts, Tight: true, Work: float64(in.Set.Len()) * d.at.Relaxed}
	}
	var a benders.Answer
	var values, bounds []float64
	for _, k := range in.Order {
		o := reply.Outcomes[k]
		values, bounds = append(values, o.Value/in.Scaled.Cost), append(bounds, min(o.Bound, o.Value)/in.Scaled.Cost)
		a.Work += float64(o.Work)
	}
	a.Value, a.Bound = in.Objective(q.X, values), in.Objective(q.X, bounds)
	return a
}
