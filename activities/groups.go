package activities

import (
	"context"
	"slices"
	"time"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/stochastic/certify"
	"github.com/neur2sp/neur2sp/problems"
)

// Before a deadline, the groups get groupsShare of the time that is left, on usualCores.
const groupsShare, usualCores = 0.7, 2

// PlanGroups plans a bound by scenario groups, whose shards CertifyShard does. The
// job has none once the level's groups would be the whole set.
func (a *Activities) PlanGroups(ctx context.Context, in Proof, choice Choice, level int) (Job, error) {
	return execute(ctx, a, func(at *attempt) (Job, error) {
		p, set, err := at.question(ctx, in.Question)
		if err != nil {
			return Job{}, err
		}
		v, err := get[verdict](ctx, at, choice.Key)
		if err != nil {
			return Job{}, err
		}
		request := certify.Request{X: v.X, Evaluation: v.Evaluation, Risk: in.Risk}
		plan, err := certify.NewGroupPlan(p, set, request, level, in.Work)
		if err != nil || plan == nil {
			return Job{}, err
		}
		if !in.Deadline.IsZero() {
			// A group that the deadline cut off would leave no bound at all.
			part := &plan.Parts[0]
			turns := (part.Count + usualCores - 1) / usualCores
			part.Time = max(time.Millisecond, time.Duration(groupsShare*float64(time.Until(in.Deadline))/float64(turns)))
		}
		key, err := keep(ctx, at.store, "certification", certification{in.Set.Key, plan})
		return Job{Key: key, Problem: in.Problem, Fresh: in.Fresh, Shards: len(plan.Jobs), Size: len(plan.Jobs)}, err
	})
}

// screeningShare is the work, beside the groups' own, that goes on choosing among their decisions.
const screeningShare = 0.5

// ReadGroups adds up the groups' bounds, and offers the most promising of their decisions.
func (a *Activities) ReadGroups(ctx context.Context, in Proof, job Job) (Proved, error) {
	return execute(ctx, a, func(at *attempt) (Proved, error) {
		var out Proved
		c, err := at.certificate(ctx, job, problems.Minimize)
		if err != nil {
			return out, err
		}
		if c.Proof != nil {
			out.Bound = known(c.Proof.Bound)
		}
		screen := func() ([]float64, error) { return at.screenGroups(ctx, in, job) }
		x, _, err := memo(ctx, at, computedKey("screened", in, job), screen)
		if err == nil && len(x) > 0 {
			out.Answer, err = at.offer(ctx, in.Question, string(certify.Groups), x)
		}
		return out, err
	})
}

// screenGroups picks one of the groups' decisions, or none.
func (at *attempt) screenGroups(ctx context.Context, in Proof, job Job) ([]float64, error) {
	q, incumbent, _, err := at.proof(ctx, in)
	if err != nil {
		return nil, err
	}
	answers, err := gather[certify.Answer](ctx, at, job, "evidence")
	if err != nil {
		return nil, err
	}
	var decisions [][]float64
	// The costliest groups come last, and their decisions hedge best.
	for _, answer := range slices.Backward(answers) {
		decisions = append(decisions, answer.Decisions...)
	}
	decisions = slices.DeleteFunc(decisions, func(x []float64) bool { return slices.Equal(x, incumbent) })
	limited, cancel := in.limit(ctx)
	defer cancel()
	x, err := q.Screen(limited, decisions, screeningShare*in.Work)
	if ctx.Err() == nil && (limited.Err() != nil || fault.IsInput(err)) {
		return nil, nil
	}
	return x, err
}
