package starter

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/stochastic/baseline"
	"github.com/neur2sp/neur2sp/internal/stochastic/certify"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/improve"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/surrogate"
)

// verification is what solving second stages adds to solve's answer.
type verification struct {
	// TrueStatus is that of the decision: feasible, infeasible or unbounded.
	TrueStatus string `json:"true_status"`
	evaluation
	// Source, Found and Tied are as in run's result.
	Source string   `json:"source"`
	Found  string   `json:"found"`
	Tied   []string `json:"tied,omitempty"`
	// Gap is the proven distance from the optimum as a fraction, and BoundBy the method that proved it.
	Gap     experiment.Number `json:"gap"`
	BoundBy string            `json:"bound_by,omitempty"`
	// Network is the network's own answer, whatever became of it.
	Network     *networkAnswer       `json:"network"`
	Certificate *certify.Certificate `json:"certificate,omitempty"`
}

type networkAnswer struct {
	Decision  experiment.Decision `json:"decision"`
	Predicted experiment.Number   `json:"predicted"`
	Status    string              `json:"status"`
	Objective experiment.Number   `json:"objective"`
	Seconds   float64             `json:"seconds"`
}

// checkAnswer evaluates the network's answer, and then verifies and certifies as asked.
func (a *app) checkAnswer(
	ctx context.Context, q *question, f *solveFlags, decisions []surrogate.Decision, answer *solveAnswer,
) error {
	if _, err := highs.Ensure(ctx, a.stderr); err != nil {
		return err
	}
	began := time.Now()
	p := q.model.Problem().Minimized()
	v := &verification{Source: answer.Model, Found: improve.Own, Gap: experiment.None()}
	var candidates []improve.Candidate
	for _, d := range decisions {
		candidates = append(candidates, improve.Candidate{Source: answer.Model, X: d.X})
	}
	var best improve.Result
	var err error
	if len(candidates) > 0 {
		a.say("Evaluating the model's decision on %d scenarios", q.set.Len())
		if best, err = evaluateCandidate(ctx, p, q, &candidates[0]); err != nil {
			return err
		}
		status, objective := best.Evaluation.Status, q.own(best.Evaluation.Objective)
		v.Network = &networkAnswer{answer.Decision, answer.Predicted, status, objective, answer.Seconds}
	} else if !f.verify {
		return fault.Inputf("the network gave no decision to certify: add --verify, which also tries the baselines")
	}
	if f.verify {
		a.say("Racing its best decisions and the baselines', and polishing the winner")
		baselines, err := baselineCandidates(ctx, p, q)
		if err != nil {
			return err
		}
		if best, err = q.race(ctx, append(candidates, baselines...), best); err != nil {
			return err
		}
		if best, err = a.closeGap(ctx, q, f, best, answer, v); err != nil {
			return err
		}
		answer.Seconds += time.Since(began).Seconds()
		answer.Decision, answer.Predicted = experiment.Named(p, best.X), q.predict(best.X, decisions)
		// A baseline has one decision, so that is its own.
		v.Source = best.Source
		if best.Source == answer.Model || best.Found != improve.Alternative {
			v.Found = best.Found
		}
		v.Tied = tiedBaselines(best, baselines)
		objective := q.own(best.Evaluation.Objective)
		if v.Network != nil && best.Source != answer.Model && experiment.Ties(objective, v.Network.Objective) {
			v.Tied = slices.Insert(v.Tied, 0, answer.Model)
		}
	}
	v.TrueStatus = best.Evaluation.Status
	v.evaluation = newEvaluation(q.subject, q.set.Scenarios, best.Evaluation, f.risk.level())
	answer.verification = v
	known := q.settleBound(answer, best.Evaluation)
	if f.certify {
		if err := a.certifyAnswer(ctx, q, best, known, answer); err != nil {
			return err
		}
	}
	if v.TrueStatus == evaluate.Feasible {
		missed := experiment.GapWarnings(v.Gap, float64(f.goal.gap))
		warn(a.stderr, missed...)
		answer.Warnings = append(answer.Warnings, missed...)
	}
	return nil
}

// certifyAnswer gives a checked answer its certificate, starting from a known bound, which may be nil.
func (a *app) certifyAnswer(
	ctx context.Context, q *question, best improve.Result, known *certify.Bound, answer *solveAnswer,
) error {
	v := answer.verification
	if v.TrueStatus != evaluate.Feasible {
		warn(a.stderr, "a decision that is "+v.TrueStatus+" has no certificate")
		return nil
	}
	a.say("Certifying the decision")
	request := certify.Request{
		X: best.X, Evaluation: best.Evaluation, Risk: q.measure,
		Distribution: !q.set.Whole, Effort: q.options.Effort, Known: known,
	}
	certificate, err := certify.Decision(ctx, q.model.Problem().Minimized(), q.set.Scenarios, request)
	if err == nil && certificate.Proof != nil {
		answer.Bound, v.BoundBy = q.own(certificate.Proof.Bound), string(certificate.Proof.Method)
		q.settleBound(answer, best.Evaluation)
	}
	v.Certificate = certificate.In(q.Sense)
	return err
}

// evaluateCandidate gives c its outcomes, which verification then need not solve again.
func evaluateCandidate(
	ctx context.Context, p *problems.Problem, q *question, c *improve.Candidate,
) (improve.Result, error) {
	jobs := make([]evaluate.Job, q.set.Len())
	for k, xi := range q.set.Values {
		jobs[k] = evaluate.Job{X: c.X, Scenario: xi}
	}
	lanes := evaluate.NewLanes(p)
	defer lanes.Close()
	r := improve.Result{X: c.X}
	var err error
	if c.Outcomes, err = lanes.Solve(ctx, jobs, evaluate.Accuracy()); err == nil {
		r.Evaluation, err = evaluate.Summarize(ctx, p, c.X, q.set.Scenarios, c.Outcomes, q.measure)
	}
	return r, err
}

func baselineCandidates(ctx context.Context, p *problems.Problem, q *question) ([]improve.Candidate, error) {
	limited, cancel := q.until(ctx, baselineShare)
	defer cancel()
	// A baseline that refuses the problem, as too large for instance, or that is late, just has no decision.
	excused := func(err error) bool {
		return err == nil || fault.IsInput(err) || limited.Err() != nil && ctx.Err() == nil
	}
	mean, err := baseline.MeanValue(limited, p, q.set.Scenarios)
	if !excused(err) {
		return nil, err
	}
	sampled, _, err := baseline.SampleAverage(limited, p, q.set.Scenarios, q.measure, 0, q.options.Effort)
	if !excused(err) {
		return nil, err
	}
	return []improve.Candidate{
		{Source: experiment.MeanValue, X: mean}, {Source: experiment.SampleAverage, X: sampled},
	}, nil
}

// tiedBaselines names the baselines, other than the source, that gave the winning
// decision. One with another decision may have left the race before its true objective was known.
func tiedBaselines(best improve.Result, baselines []improve.Candidate) []string {
	var names []string
	for _, c := range baselines {
		if c.X != nil && c.Source != best.Source && region.Key(c.X) == region.Key(best.X) {
			names = append(names, c.Source)
		}
	}
	return names
}

// race returns the best of the candidates on the true objective, polished. If the time limit
// comes before any has been judged, it returns own, which is the model's evaluated decision.
func (q *question) race(
	ctx context.Context, candidates []improve.Candidate, own improve.Result,
) (improve.Result, error) {
	file, err := modelfile.ReadFile(q.path)
	if err != nil {
		return improve.Result{}, err
	}
	q.file = file
	limited, cancel := q.until(ctx, polishShare)
	defer cancel()
	options := improve.Options{Accuracy: evaluate.Accuracy(), Risk: q.measure, Region: file.Region}
	options.Effort = q.options.Effort
	best, err := improve.Best(limited, q.model.Problem().Minimized(), q.set.Scenarios, candidates, options)
	late := err != nil && limited.Err() != nil && ctx.Err() == nil
	switch {
	case !late:
		return best, err
	case own.X == nil:
		return best, fault.Inputf("no decision was found within the time limit: try a longer one")
	}
	own.Source, own.Found = q.model.Kind(), improve.Own
	return own, nil
}

// predict is the network's estimate for x. Under CVaR it has one only for its own decisions.
func (q *question) predict(x []float64, own []surrogate.Decision) experiment.Number {
	i := slices.IndexFunc(own, func(d surrogate.Decision) bool { return slices.Equal(d.X, x) })
	if i >= 0 {
		return experiment.Number(own[i].Predicted)
	}
	predicted, err := q.model.Predict(x, q.set.Scenarios)
	if err != nil || !q.measure.Neutral() {
		return experiment.None()
	}
	return experiment.Number(predicted)
}

func (v *verification) summarize(p *page, bound experiment.Number) {
	if v.TrueStatus != evaluate.Feasible {
		p.line("Status", v.TrueStatus)
	}
	v.describe(p)
	if v.TrueStatus == evaluate.Feasible {
		showBound(p, bound, v.Gap, v.BoundBy)
		showSource(p, v.Source, v.Found, v.Tied)
	}
}

// detail gives the certificate, and keeps the network's own decision in view when another has won.
func (v *verification) detail(p *page, final experiment.Decision) {
	if v.Certificate != nil {
		p.section("Certificate")
		for _, statement := range v.Certificate.Statements() {
			p.line("  " + statement)
		}
	}
	n := v.Network
	if n == nil || slices.Equal(n.Decision, final) {
		return
	}
	truth := n.Status
	if n.Objective.Known() {
		truth = "true objective " + figure(n.Objective)
	}
	p.decision(fmt.Sprintf("The network's own decision, predicted %s, %s", figure(n.Predicted), truth), n.Decision)
}
