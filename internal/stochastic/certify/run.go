package certify

import (
	"context"
	"crypto/sha256"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/numeric"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/baseline"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/extensive"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

// spatialDiscount is how many times cheaper an iteration is in spatial branch and
// bound, which has no cuts or sub-MIPs, than in the branch and cut that sets its price.
const spatialDiscount = 4

// Answer has an entry for each unit of a job. It may hold infinities.
type Answer struct {
	// Values are costs that were reached, and Bounds are proven not to be above the
	// least that can be. For a batch the value is the decision's, and the bound the optimum's.
	Values []float64 `json:"values"`
	Bounds []float64 `json:"bounds"`
	// Decisions are those that the groups chose, for a plan that keeps them.
	Decisions [][]float64 `json:"decisions,omitempty"`
	// Limited counts the solves that a limit ended.
	Limited int `json:"limited,omitempty"`
	// Refusal is why a solve could not be made, if one could not.
	Refusal string `json:"refusal,omitempty"`
}

func (a *Answer) add(value, bound float64, status mip.Status) {
	a.Values, a.Bounds = append(a.Values, value), append(a.Bounds, bound)
	if status == mip.WorkLimit {
		a.Limited++
	}
}

// Run does the plan's job number i, on one core.
func Run(ctx context.Context, p *problems.Problem, set *problems.Scenarios, plan *Plan, i int) (Answer, error) {
	if i < 0 || i >= len(plan.Jobs) {
		return Answer{}, fmt.Errorf("the certificate has %d jobs, and so no job %d", len(plan.Jobs), i)
	}
	job := plan.Jobs[i]
	part := plan.Parts[job.Part]
	switch part.Kind {
	case MeanValue:
		return costs(ctx, p, plan.MeanValue, subset(set, plan.Order[job.From:job.To]).Values)
	case Samples:
		return costs(ctx, p, plan.Request.X, p.Sample(plan.stream(Samples, job.From), job.To-job.From).Values)
	}
	var a Answer
	for unit := job.From; unit < job.To; unit++ {
		var err error
		if part.Kind == Batches {
			err = a.addBatch(ctx, p, plan, part, p.Sample(plan.stream(Batches, unit), part.Size), plan.threshold(set))
		} else {
			err = a.addOptimum(ctx, p, subset(set, plan.group(unit, part.Count)), part, plan.Request.Risk)
		}
		if err != nil {
			return Answer{}, err
		}
	}
	return a, nil
}

// stream is a random stream that no training, test set or other unit shares.
func (plan *Plan) stream(kind Kind, unit int) *rand.Rand {
	return rand.New(rand.NewChaCha8(sha256.Sum256(fmt.Appendf(nil, "certify/%d/%s/%d", plan.Request.Seed, kind, unit))))
}

// subset is set given that one of members happens.
func subset(set *problems.Scenarios, members []int) *problems.Scenarios {
	part, total := &problems.Scenarios{}, probability(set, members)
	for _, k := range members {
		part.Values = append(part.Values, set.Values[k])
		part.Probabilities = append(part.Probabilities, set.Probabilities[k]/total)
	}
	return part
}

func probability(set *problems.Scenarios, members []int) float64 {
	sum := 0.0
	for _, k := range members {
		sum += set.Probabilities[k]
	}
	return sum
}

// costs is the total cost of x in each scenario.
func costs(ctx context.Context, p *problems.Problem, x []float64, scenarios [][]float64) (Answer, error) {
	outcomes, err := evaluate.Range(ctx, p, x, scenarios, evaluate.Accuracy())
	var a Answer
	first := p.FirstStageCost(x)
	for _, o := range outcomes {
		bound := min(o.Bound, o.Value)
		if o.Status == mip.Infeasible {
			bound = math.Inf(1)
		}
		a.add(first+o.Value, first+bound, o.Status)
	}
	return a, err
}

// addOptimum brackets the optimum over set.
func (a *Answer) addOptimum(
	ctx context.Context, p *problems.Problem, set *problems.Scenarios, part Part, m risk.Measure,
) error {
	if set.Len() == 1 {
		m = risk.Measure{}
	}
	if mip.BilinearRecourse(p) {
		part.Work *= spatialDiscount
	}
	o := baseline.Limits(p, set.Len(), part.Work)
	o.Gap, o.Risk, o.RelaxRecourse = evaluate.Accuracy().Gap, m, part.Relaxed
	o.Time = part.Time
	r, err := extensive.Solve(ctx, p, set, o)
	// The other parts of the certificate may still stand.
	if fault.IsInput(err) {
		a.Refusal, r, err = err.Error(), extensive.Result{Objective: math.Inf(1), Bound: math.Inf(-1)}, nil
	}
	if part.Relaxed {
		r.Objective = math.Inf(1)
	}
	if part.Keep && r.X != nil {
		a.Decisions = append(a.Decisions, r.X)
	}
	a.add(r.Objective, r.Bound, r.Status)
	return err
}

// addBatch compares the decision with the optimum on the same scenarios.
func (a *Answer) addBatch(
	ctx context.Context, p *problems.Problem, plan *Plan, part Part, batch *problems.Scenarios, threshold float64,
) error {
	own, err := costs(ctx, p, plan.Request.X, batch.Values)
	if err != nil {
		return err
	}
	err = a.addOptimum(ctx, p, batch, part, plan.Request.Risk)
	terms := linearized(plan.Request.Risk, threshold, own.Values)
	a.Values[len(a.Values)-1] = risk.Measure{}.Of(terms, batch.Probabilities)
	return err
}

// threshold is the decision's value at risk on the listed set, and so does not
// depend on any fresh sample.
func (plan *Plan) threshold(set *problems.Scenarios) float64 {
	return risk.Quantile(plan.Request.Risk.Alpha, plan.Request.Evaluation.Costs, set.Probabilities)
}

// linearized maps each finite cost to its [risk.Measure.Term] at the threshold eta.
func linearized(m risk.Measure, eta float64, costs []float64) []float64 {
	out := make([]float64, len(costs))
	for k, c := range costs {
		out[k] = c
		if !m.Neutral() && numeric.Finite(c) {
			out[k] = m.Term(c, eta)
		}
	}
	return out
}

// Decision plans, runs and combines a certificate in this process, on all cores.
func Decision(ctx context.Context, p *problems.Problem, set *problems.Scenarios, r Request) (*Certificate, error) {
	plan, err := NewPlan(ctx, p, set, r)
	if err != nil {
		return nil, err
	}
	answers := make([]Answer, len(plan.Jobs))
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(runtime.GOMAXPROCS(0))
	for i := range plan.Jobs {
		group.Go(func() (err error) {
			answers[i], err = Run(ctx, p, set, plan, i)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	return Combine(set, plan, answers)
}
