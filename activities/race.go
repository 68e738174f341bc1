package activities

import (
	"context"
	"slices"

	"github.com/neur2sp/neur2sp/internal/neural/label"
	"github.com/neur2sp/neur2sp/internal/stochastic/improve"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
)

// VerifyStep asks for verification up to its next large batch of solves.
type VerifyStep struct {
	Question
	Answers []Answer
	// Reply is the finished job that the last step asked for, if there was one.
	Reply *Job
}

// Verified is the best decision so far, and the job that the next step needs, unless this was the last.
type Verified struct {
	Choice Choice
	Needs  *Job
}

// raceJob is the stored job of solving the batch that a verdict waits for.
type raceJob struct {
	Set       string         `json:"set"`
	Verdict   string         `json:"verdict"`
	Batch     *improve.Batch `json:"batch"`
	ShardSize int            `json:"shard_size"`
}

// VerifyStep is [Activities.Verify] for expensive second stages, which it leaves to RaceShard.
func (a *Activities) VerifyStep(ctx context.Context, in VerifyStep) (Verified, error) {
	return execute(ctx, a, func(at *attempt) (Verified, error) {
		key := computedKey("choice", in)
		v, _, err := memo(ctx, at, key, func() (verdict, error) {
			journal, err := at.journal(ctx, in.Reply)
			if err != nil {
				return verdict{}, err
			}
			return at.choose(ctx, in.Question, in.Answers, journal)
		})
		if err != nil {
			return Verified{}, err
		}
		var out Verified
		if out.Choice, err = at.choice(ctx, in.Question, key, v); err != nil || v.Needs == nil {
			return out, err
		}
		solves := len(v.Needs.Pairs)
		size := label.ShardSize(solves, v.Needs.Work)
		stored, err := keep(ctx, at.store, "race", raceJob{in.Set.Key, key, v.Needs, size})
		out.Needs = new(in.job(stored, solves, size))
		return out, err
	})
}

// journal is that of the step that asked for a job, with the job's outcomes.
func (at *attempt) journal(ctx context.Context, reply *Job) (*improve.Journal, error) {
	if reply == nil {
		return &improve.Journal{}, nil
	}
	job, err := get[raceJob](ctx, at, reply.Key)
	if err != nil {
		return nil, err
	}
	last, err := get[verdict](ctx, at, job.Verdict)
	if err != nil {
		return nil, err
	}
	shards, err := gather[[]recourse.Outcome](ctx, at, *reply, "outcomes")
	last.Journal.Add(job.Batch, slices.Concat(shards...))
	return last.Journal, err
}

// RaceShard solves a run of the second stages that the race or polish waits for.
func (a *Activities) RaceShard(ctx context.Context, in Shard) (Done, error) {
	return execute(ctx, a, func(at *attempt) (Done, error) {
		outcomes, reused, err := memo(ctx, at, in.key("outcomes"), func() ([]recourse.Outcome, error) {
			job, err := shared[raceJob](ctx, at, in.Key)
			if err != nil {
				return nil, err
			}
			p, set, err := at.question(ctx, Question{Problem: in.Problem, Set: Set{Key: job.Set}})
			if err != nil {
				return nil, err
			}
			from := in.Index * job.ShardSize
			return job.Batch.Solve(ctx, p, set, from, min(from+job.ShardSize, in.Size))
		})
		return done(len(outcomes), reused), err
	})
}
