package activities

import (
	"context"

	"github.com/neur2sp/neur2sp/internal/stochastic/certify"
	"github.com/neur2sp/neur2sp/problems"
)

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
		key, err := keep(ctx, at.store, "certification", certification{in.Set.Key, plan})
		return Job{Key: key, Problem: in.Problem, Fresh: in.Fresh, Shards: len(plan.Jobs), Size: len(plan.Jobs)}, err
	})
}

// ReadGroups adds up the groups' bounds.
func (a *Activities) ReadGroups(ctx context.Context, job Job) (Proved, error) {
	return execute(ctx, a, func(at *attempt) (Proved, error) {
		c, err := at.certificate(ctx, job, problems.Minimize)
		if err != nil || c.Proof == nil {
			return Proved{}, err
		}
		return Proved{Bound: known(c.Proof.Bound)}, nil
	})
}
