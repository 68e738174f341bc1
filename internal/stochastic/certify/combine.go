package certify

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/neur2sp/neur2sp/internal/numeric"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// agreement is how far tolerances can put a bound above a cost that was reached,
	// as a share of the size of the costs.
	agreement = mip.Precision
	// contradiction is the reason for leaving out a bound that is higher than that.
	contradiction = "the solver's answers contradict each other, so the problem may be badly scaled"
	// leastTail is the fewest samples in CVaR's tail for which a normal interval is of use.
	leastTail = 20
)

// combiner builds a certificate from the answers of each part, joined.
type combiner struct {
	Certificate
	*Plan
	set     *problems.Scenarios
	answers map[Kind]*Answer
	// optimum brackets the optimum on the listed set.
	optimum Range
}

// Combine turns an answer for each of the plan's jobs into the certificate, in minimised costs.
func Combine(set *problems.Scenarios, plan *Plan, answers []Answer) (*Certificate, error) {
	if len(answers) != len(plan.Jobs) {
		return nil, fmt.Errorf("there are %d answers to the certificate's %d jobs", len(answers), len(plan.Jobs))
	}
	objective := plan.Request.Evaluation.Objective
	c := &combiner{
		Certificate: Certificate{Sense: problems.Minimize, Objective: objective},
		Plan:        plan, set: set, answers: map[Kind]*Answer{}, optimum: Range{math.Inf(-1), objective},
	}
	for _, part := range plan.Parts {
		c.answers[part.Kind] = &Answer{}
	}
	for i, job := range plan.Jobs {
		a, all := answers[i], c.answers[plan.Parts[job.Part].Kind]
		n := job.To - job.From
		if len(a.Values) != n || len(a.Bounds) != n {
			return nil, fmt.Errorf("the answer to job %d of the certificate is not one to that job", i)
		}
		all.Values, all.Bounds = append(all.Values, a.Values...), append(all.Bounds, a.Bounds...)
		all.Limited, all.Refusal = all.Limited+a.Limited, cmp.Or(all.Refusal, a.Refusal)
	}
	c.prove()
	c.valueStochasticSolution()
	c.valuePerfectInformation()
	if c.answers[Samples] != nil {
		c.estimate()
	}
	return &c.Certificate, nil
}

func (c *combiner) note(format string, args ...any) {
	c.Notes = append(c.Notes, fmt.Sprintf(format, args...))
}

// measure applies the risk measure to a cost for each scenario of Order.
func (c *combiner) measure(costs []float64) float64 {
	probabilities := make([]float64, len(c.Order))
	for i, k := range c.Order {
		probabilities[i] = c.set.Probabilities[k]
	}
	return c.Request.Risk.Of(costs, probabilities)
}

// bound adds up the bounds of a partition.
func (c *combiner) bound(part Part) float64 {
	bounds := c.answers[part.Kind].Bounds
	if part.Kind == WaitAndSee {
		// The measure is monotone, and this is no less than the mean.
		return c.measure(bounds)
	}
	sum := 0.0
	for g, b := range bounds {
		sum += probability(c.set, c.group(g, part.Count)) * b
	}
	return sum
}

// exceeds reports whether a bound lies above a cost that was reached, by more than
// tolerances explain. The stages' costs may cancel, so each counts at its own size.
func (c *combiner) exceeds(bound, reached float64) bool {
	first := c.Request.Evaluation.FirstStage
	size := math.Abs(first) + math.Abs(reached-first)
	return bound > reached+agreement*size+2*c.Tolerance
}

// refuted reports whether a known decision costs less than a part's bound, on the
// whole set or in any one group.
func (c *combiner) refuted(part Part, bound float64) bool {
	if c.exceeds(bound, c.Objective) {
		return true
	}
	a := c.answers[MeanValue]
	if a != nil && c.exceeds(bound, c.measure(a.Values)) {
		return true
	}
	for g, groupBound := range c.answers[part.Kind].Bounds {
		members := c.group(g, part.Count)
		costs := make([]float64, len(members))
		for i, k := range members {
			costs[i] = c.Request.Evaluation.Costs[k]
		}
		if c.exceeds(groupBound, c.Request.Risk.Of(costs, subset(c.set, members).Probabilities)) {
			return true
		}
	}
	return false
}

func (c *combiner) prove() {
	reason := "a relaxed problem is unbounded, or its solve met a limit before it had a bound"
	for _, part := range c.Parts {
		if part.Kind != WaitAndSee && part.Kind != Groups && part.Kind != Relaxation {
			continue
		}
		a, value := c.answers[part.Kind], c.bound(part)
		if c.refuted(part, value) {
			reason = contradiction
			c.note("The bound by %s is left out: %s.", part.Kind, reason)
			continue
		}
		if !numeric.Finite(value) {
			reason = cmp.Or(a.Refusal, reason)
			continue
		}
		c.addBound(Bound{Method: part.Kind, Value: value, Groups: part.Count, Limited: a.Limited})
		if part.Count == 1 {
			c.optimum.High = min(c.optimum.High, a.Values[0])
		}
	}
	if known := c.Request.Known; known != nil && !c.exceeds(known.Value, c.Objective) {
		c.addBound(*known)
	}
	if c.Proof == nil {
		c.note("There is no bound on these scenarios: %s.", reason)
	}
}

func (c *combiner) addBound(b Bound) {
	b.Value = min(b.Value, c.Objective)
	c.Bounds = append(c.Bounds, b)
	if b.Value > c.optimum.Low {
		gap := c.Objective - b.Value
		c.optimum.Low, c.Proof = b.Value, &Proof{Method: b.Method, Bound: b.Value, Gap: gap, RelativeGap: share(gap, c.Objective)}
	}
}

func share(amount, of float64) *float64 {
	s := amount / math.Abs(of)
	if numeric.Finite(s) {
		return &s
	}
	return nil
}

// difference brackets a − b, which is known not to be negative. It is nil if an end is unknown.
func difference(a, b Range) *Range {
	low := max(0, a.Low-b.High)
	high := max(low, a.High-b.Low)
	if numeric.Finite(low, high) {
		return &Range{low, high}
	}
	return nil
}

func failures(costs []float64) int {
	n := 0
	for _, v := range costs {
		if math.IsInf(v, 1) {
			n++
		}
	}
	return n
}

func (c *combiner) valueStochasticSolution() {
	if c.MeanValue == nil {
		c.note("There is no value of the stochastic solution: the mean-value problem gave no decision.")
		return
	}
	cost := Range{c.Request.Evaluation.Bound, c.Objective}
	a := c.answers[MeanValue]
	if a != nil {
		n := failures(a.Values)
		if n > 0 {
			c.MeanValueInfeasible = true
			c.note("The value of the stochastic solution is infinite: "+
				"the mean-value decision is infeasible in %d of %d scenarios.", n, len(a.Values))
			return
		}
		cost = Range{c.measure(a.Bounds), c.measure(a.Values)}
	}
	c.optimum.High = min(c.optimum.High, cost.High)
	c.StochasticSolution = difference(cost, c.optimum)
	if c.StochasticSolution == nil {
		c.note("There is no value of the stochastic solution: it needs a bound on the optimum.")
	}
}

func (c *combiner) valuePerfectInformation() {
	a := c.answers[WaitAndSee]
	if a == nil {
		return
	}
	if c.refuted(Part{Kind: WaitAndSee, Count: len(a.Bounds)}, c.measure(a.Bounds)) {
		c.note("There is no value of perfect information: %s.", contradiction)
		return
	}
	reached := make([]float64, len(c.Order))
	for i, k := range c.Order {
		reached[i] = min(a.Values[i], c.Request.Evaluation.Costs[k])
	}
	c.PerfectInformation = difference(c.optimum, Range{c.measure(a.Bounds), c.measure(reached)})
	if c.PerfectInformation == nil {
		c.note("There is no value of perfect information: some scenario, solved alone, has no finite bound.")
	}
}

// upperLimit is the one-sided confidence limit, by Student's t, on the mean of independent values.
func upperLimit(level float64, values []float64) (mean, limit float64) {
	mean, deviation := stat.MeanStdDev(values, nil)
	n := float64(len(values))
	return mean, mean + distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile(level)*deviation/math.Sqrt(n)
}

// estimate gives both intervals on the distribution.
func (c *combiner) estimate() {
	samples, batches := c.answers[Samples], c.answers[Batches]
	n := failures(samples.Values)
	switch {
	case n > 0:
		c.note("There are no intervals on the distribution: the decision is infeasible in %d of %d fresh scenarios.",
			n, len(samples.Values))
	case failures(batches.Values) > 0:
		c.note("There are no intervals on the distribution: the decision is infeasible in a scenario of a fresh batch.")
	case !numeric.Finite(samples.Values...) || !numeric.Finite(samples.Bounds...) || !numeric.Finite(batches.Values...):
		c.note("There are no intervals on the distribution: the recourse has no bound in a fresh scenario.")
	default:
		c.estimateObjective(samples)
		c.estimateGap(batches)
	}
}

// estimateObjective takes the upper end from the recourse found and the lower end
// from the solves' bounds, so that unfinished solves widen the interval.
func (c *combiner) estimateObjective(a *Answer) {
	m, n := c.Request.Risk, len(a.Values)
	if !m.Neutral() && float64(n)*(1-m.Alpha) < leastTail {
		c.note("There is no interval on the objective: %d fresh scenarios put fewer than %d in CVaR's tail.", n,
			leastTail)
		return
	}
	equal := slices.Repeat([]float64{1 / float64(n)}, n)
	limit := func(costs []float64) (mean, margin float64) {
		mean, high := upperLimit((1+Confidence)/2, linearized(m, risk.Quantile(m.Alpha, costs, equal), costs))
		return mean, high - mean
	}
	estimate, above := limit(a.Values)
	least, below := limit(a.Bounds)
	c.OutOfSample = &Interval{
		Estimate: estimate, Low: least - below, High: estimate + above, Confidence: Confidence, Samples: n,
	}
}

// estimateGap rests on E[a batch's optimum] ≤ the true optimum, which a bound on
// the batch's optimum keeps and an incumbent would not.
func (c *combiner) estimateGap(a *Answer) {
	if !numeric.Finite(a.Bounds...) {
		c.note("There is no interval on the gap: %s.",
			cmp.Or(a.Refusal, "the problem over a fresh batch has no finite bound"))
		return
	}
	gaps := make([]float64, len(a.Values))
	for i := range gaps {
		if c.exceeds(a.Bounds[i], a.Values[i]) {
			c.note("There is no interval on the gap: %s.", contradiction)
			return
		}
		gaps[i] = max(0, a.Values[i]-a.Bounds[i])
	}
	mean, high := upperLimit(Confidence, gaps)
	objective := stat.Mean(a.Values, nil)
	if c.OutOfSample != nil {
		objective = c.OutOfSample.Estimate
	}
	part := c.Parts[slices.IndexFunc(c.Parts, func(p Part) bool { return p.Kind == Batches })]
	c.Gap = &GapInterval{
		Estimate: mean, High: high, Relative: share(high, objective), Confidence: Confidence, Batches: part.Count,
		BatchSize: part.Size,
	}
}
