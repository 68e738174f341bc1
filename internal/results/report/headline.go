package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/stochastic/benders"
	"github.com/neur2sp/neur2sp/internal/stochastic/certify"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
)

// nearZero is the size of an objective below which a share of it means nothing.
const nearZero = 1e-9

// cards say what the decision is worth, how far it can be from the optimum, and whether the models may be trusted.
func (r run) cards() []card {
	cards := []card{r.objective()}
	if r.Objective.Known() {
		cards = append(cards, r.outOfSample()...)
	}
	bound, _ := r.bound()
	if r.Objective.Known() || bound.Known() {
		cards = append(cards, r.certainty())
	}
	return append(cards, r.trust())
}

func (r run) objective() card {
	if r.Objective.Known() {
		c := card{Label: "True objective", Value: figure(r.Objective)}
		c.Detail = "From solving the second stage in every scenario."
		if r.FirstStage.Known() && r.ExpectedRecourse.Known() {
			c.Detail += fmt.Sprintf(" First stage %s, expected recourse %s.",
				figure(r.FirstStage), figure(r.ExpectedRecourse))
		}
		return c
	}
	c := card{Label: "No true objective", Value: r.Status}
	switch r.Status {
	case evaluate.Infeasible:
		c.Detail = "No method found a decision whose recourse is feasible in every scenario."
	case evaluate.Unbounded:
		c.Detail = "The objective can be improved without end."
	default:
		c.Value, c.Detail = "No decision", "The run ended before it found a feasible one. One may still exist."
	}
	return c
}

// sampled reports whether the scenarios are a sample. An older result shows that only by the set's label.
func (r run) sampled() bool { return r.Sample || strings.HasPrefix(r.ScenarioSet, "test set ") }

// outOfSample is a card if the objective was measured on fresh scenarios, or should be.
func (r run) outOfSample() []card {
	c := card{Label: "Out of sample", Value: "Not measured", Caution: true}
	switch {
	case r.Certificate != nil && r.Certificate.OutOfSample != nil:
		i := r.Certificate.OutOfSample
		c.Value, c.Caution = digits(i.Estimate, 6), false
		c.Detail = fmt.Sprintf("The same decision on %s from the problem's distribution: %s to %s, with %s%% confidence.",
			count(i.Samples, "fresh scenario"), digits(i.Low, 6), digits(i.High, 6), digits(100*i.Confidence, 6))
	case !r.sampled():
		return nil
	case r.Certificate != nil:
		c.Value = "No estimate"
		c.Detail = "These scenarios are a sample, and fresh ones gave no figure. The evidence below says why."
	default:
		c.Detail = "These scenarios are a sample, so the objective may be too hopeful. " +
			"Run with --certify to measure it on fresh ones."
	}
	return []card{c}
}

func (r run) certainty() card {
	c := card{Label: "Gap to the optimum"}
	bound, by := r.bound()
	if !bound.Known() {
		c.Value, c.Caution = "No bound", true
		c.Detail = "The objective is measured, but a better decision may exist. " +
			"Run with --gap or --time-limit to prove one."
		return c
	}
	c.Detail = fmt.Sprintf("Proven: on these scenarios no decision beats %s (%s).", figure(bound), by)
	distance, size := float64(r.worseBy(r.Objective, bound)), math.Abs(float64(r.Objective))
	switch {
	case !r.Objective.Known():
		c.Label, c.Value = "Bound", figure(bound)
	case certify.Closed(distance, size):
		c.Value = "Optimal"
	case size <= nearZero:
		c.Value = "Within " + figure(experiment.Number(distance))
	default:
		c.Value = "Within " + strings.TrimPrefix(upTo(distance/size), "under ")
		if distance > prove.UsualGap*size {
			c.Detail += " Run with --gap or --time-limit to narrow it."
		}
	}
	return c
}

// bound is the tightest that was proven. An older result has one only in its certificate or its extensive form.
func (r run) bound() (bound experiment.Number, by string) {
	bound, sign := experiment.None(), r.Sense.Sign()
	offer := func(value experiment.Number, method string) {
		contradicted := r.Objective.Known() &&
			math.IsInf(benders.Consistent(sign*float64(value), sign*float64(r.Objective)), -1)
		if value.Known() && !contradicted && (!bound.Known() || r.worseBy(value, bound) > 0) {
			bound, by = value, method
		}
	}
	if r.Status == evaluate.Infeasible || r.Status == evaluate.Unbounded {
		return bound, ""
	}
	offer(r.Bound, cmp.Or(r.BoundBy, "the run's proof"))
	if r.Certificate != nil && r.Certificate.Proof != nil {
		offer(experiment.Number(r.Certificate.Proof.Bound), string(r.Certificate.Proof.Method))
	}
	for _, m := range r.Methods {
		if m.Name == experiment.Extensive {
			offer(m.Bound, "the extensive form's bound")
		}
	}
	return bound, by
}

// trust gives the record of the model that a user would decide with next time.
func (r run) trust() card {
	if len(r.Models) == 0 {
		return card{Label: "The models", Value: "None", Detail: "This run learnt no model, so there is none to reuse."}
	}
	i := slices.IndexFunc(r.Models, func(m experiment.Model) bool { return m.Best && m.Record != nil })
	if i < 0 {
		return card{
			Label: "The models", Value: untested, Caution: true,
			Detail: "They have no record on held-back scenarios. Check their decisions with solve --verify.",
		}
	}
	best := r.Models[i]
	record := r.record(best)
	c := card{Label: "The best model", Value: verdict(record)}
	c.Caution = c.Value != goodRecord
	sets := count(record.Sets, "held-back set")
	if record.InSample {
		sets = "the scenarios that it learnt from"
	}
	if record.Measured == 0 {
		c.Detail = fmt.Sprintf("best.model is %s. It gave no feasible decision on %s.", best.Kind, sets)
	} else {
		c.Detail = fmt.Sprintf("best.model is %s. Its decisions averaged %s from the best found, on %s",
			best.Kind, upTo(record.Gap), sets)
		if record.Failed > 0 {
			c.Detail += ", but it had none for " + count(record.Failed, "set")
		}
		c.Detail += record.Caveat() + "."
	}
	if record.InSample {
		c.Detail += " That says nothing of other scenarios."
	}
	return c
}
