package activities

import (
	"context"

	"github.com/neur2sp/neur2sp/internal/stochastic/certify"
	"github.com/neur2sp/neur2sp/problems"
)

// certification is the stored job of certifying one decision.
type certification struct {
	Set  string        `json:"set"`
	Plan *certify.Plan `json:"plan"`
}

// PlanCertificate lists the solves that bound a decision's distance from the optimum.
func (a *Activities) PlanCertificate(
	ctx context.Context, q Question, choice Choice, known *certify.Bound,
) (Job, error) {
	return execute(ctx, a, func(at *attempt) (Job, error) {
		key := computedKey("certification", choice.Key, known)
		c, _, err := memo(ctx, at, key, func() (certification, error) {
			p, set, err := at.question(ctx, q)
			if err != nil {
				return certification{}, err
			}
			v, err := get[verdict](ctx, at, choice.Key)
			if err != nil {
				return certification{}, err
			}
			plan, err := certify.NewPlan(ctx, p, set, certify.Request{
				X: v.X, Evaluation: v.Evaluation, Risk: q.Risk, Distribution: !q.Set.Whole, Seed: q.Seed,
				Known: known, Effort: min(q.Decide.Effort, maxCertifyEffort),
			})
			return certification{q.Set.Key, plan}, err
		})
		if err != nil {
			return Job{}, err
		}
		return Job{Key: key, Problem: q.Problem, Fresh: q.Fresh, Shards: len(c.Plan.Jobs), Size: len(c.Plan.Jobs)}, nil
	})
}

// maxCertifyEffort keeps a recipe that lifts the surrogates' work limit from
// lifting the certificate's too.
const maxCertifyEffort = 10

// CertifyShard does one of a certificate's jobs.
func (a *Activities) CertifyShard(ctx context.Context, in Shard) (Done, error) {
	return execute(ctx, a, func(at *attempt) (Done, error) {
		_, reused, err := memo(ctx, at, in.key("evidence"), func() (certify.Answer, error) {
			p, err := at.minimized(ctx, in.Problem)
			if err != nil {
				return certify.Answer{}, err
			}
			c, set, err := at.certification(ctx, in.Key)
			if err != nil {
				return certify.Answer{}, err
			}
			return certify.Run(ctx, p, set, c.Plan, in.Index)
		})
		return done(1, reused), err
	})
}

func (at *attempt) certification(ctx context.Context, key string) (*certification, *problems.Scenarios, error) {
	c, err := shared[certification](ctx, at, key)
	if err != nil {
		return nil, nil, err
	}
	set, err := shared[problems.Scenarios](ctx, at, c.Set)
	return c, set, err
}

// certificate combines a job's evidence, in the given sense. It is nil for no job.
func (at *attempt) certificate(ctx context.Context, job Job, sense problems.Sense) (*certify.Certificate, error) {
	if job.Key == "" {
		return nil, nil
	}
	c, set, err := at.certification(ctx, job.Key)
	if err != nil {
		return nil, err
	}
	answers, err := gather[certify.Answer](ctx, at, job, "evidence")
	if err != nil {
		return nil, err
	}
	certificate, err := certify.Combine(set, c.Plan, answers)
	return certificate.In(sense), err
}
