package activities

import (
	"context"

	"github.com/neur2sp/neur2sp/internal/neural/label"
	"github.com/neur2sp/neur2sp/internal/stochastic/dual"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
)

// Solves is a job of second stages, and the activity that does its shards.
type Solves struct {
	Job
	Activity string
}

// The activities that a step may ask for.
const evaluateShard, cutShard = "EvaluateShard", "CutShard"

func (at *attempt) planSolves(ctx context.Context, q Question, r *prove.Request) (*Solves, error) {
	if r.Exact {
		job, err := at.planEvaluation(ctx, q, r.X)
		return &Solves{job, evaluateShard}, err
	}
	size := label.ShardSize(q.Set.Count, r.Work)
	key, err := keep(ctx, at.store, "evaluation", evaluation{Set: q.Set.Key, X: r.X, ShardSize: size})
	return &Solves{q.job(key, q.Set.Count, size), cutShard}, err
}

// CutShard solves the second stage's relaxation in a run of scenarios, for its cuts.
func (a *Activities) CutShard(ctx context.Context, in Shard) (Done, error) {
	return execute(ctx, a, func(at *attempt) (Done, error) {
		job, err := get[evaluation](ctx, at, in.Key)
		if err != nil {
			return Done{}, err
		}
		from, to := in.Index*job.ShardSize, min((in.Index+1)*job.ShardSize, in.Size)
		_, reused, err := memo(ctx, at, in.key("cuts"), func() ([]dual.Cut, error) {
			p, set, err := at.question(ctx, Question{Problem: in.Problem, Set: Set{Key: job.Set}})
			if err != nil {
				return nil, err
			}
			return prove.Question{Problem: p, Set: set}.Cuts(ctx, job.X, from, to)
		})
		return done(to-from, reused), err
	})
}
