package experiment

import (
	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/stochastic/certify"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

// The names of the methods that are not networks. A network's method has its kind's name.
const (
	MeanValue = "mean-value"
	// SampleAverage is the sample average approximation.
	SampleAverage = "small-extensive"
	Extensive     = "extensive"
)

// Result is what an experiment found for one scenario set. Every figure is in
// the problem's own sense.
type Result struct {
	// ID is that of the workflow that made the result.
	ID      string         `json:"id"`
	Problem string         `json:"problem"`
	Note    string         `json:"note,omitempty"`
	Sense   problems.Sense `json:"sense"`
	// Scenarios is the size of the scenario set that ScenarioSet describes.
	Scenarios   int    `json:"scenarios"`
	ScenarioSet string `json:"scenario_set"`
	// Sample says that the set is not the problem's whole distribution. Older results lack it.
	Sample bool `json:"sample,omitempty"`
	// TrainedOn describes what the models learnt from, unless it was the problem's own distribution.
	TrainedOn string `json:"trained_on,omitempty"`
	Effort    string `json:"effort"`
	Seed      uint64 `json:"seed"`
	// Risk is set when objectives mix the mean with CVaR.
	Risk *risk.Measure `json:"risk,omitempty"`
	// Labels counts the second-stage solves spent on learning, in this run or in
	// an earlier one whose labels it reused. Evaluation, the race and polish come on top.
	Labels int `json:"labels"`
	// DualSolves counts those that the dual model took besides, most of them LP relaxations.
	DualSolves int `json:"dual_solves,omitempty"`
	// InSample says that the models were trained and judged on the very scenarios
	// being decided, so that no figure here tests them on unseen ones.
	InSample bool `json:"in_sample"`

	// Decision is the best that was verified, and Truth its evaluation.
	Decision Decision `json:"decision"`
	Truth
	// Bound is proven for this scenario set: no decision has a better objective. Gap is
	// its distance from Objective, as a fraction of that. Both are None without a proof.
	Bound Number `json:"bound"`
	Gap   Number `json:"gap"`
	// Source is the method that found the decision.
	Source string `json:"source"`
	// Tied names the other methods whose own answers have the same true objective.
	Tied []string `json:"tied,omitempty"`
	// Found says how: it is the method's "own" answer, an "alternative" among its
	// several best, or "polished" from one of those on the true objective.
	Found            string `json:"found"`
	FirstStage       Number `json:"first_stage"`
	ExpectedRecourse Number `json:"expected_recourse"`
	// Quantiles describe the decision's objective over the scenarios, from level 0 to 1.
	Quantiles []Quantile `json:"quantiles,omitempty"`

	// BoundBy is the method that proved Bound.
	BoundBy string `json:"bound_by,omitempty"`
	// Closing shows the best objective and bound each time that one of them moved.
	Closing []Incumbent `json:"closing,omitempty"`

	// Certificate is set when one was asked for.
	Certificate *certify.Certificate `json:"certificate,omitempty"`

	Methods []Method `json:"methods"`
	Rounds  []Round  `json:"rounds,omitempty"`
	Models  []Model  `json:"models,omitempty"`
	// Seconds is the wall-clock time of each stage of this run, and TotalSeconds their sum.
	Seconds      map[Stage]float64 `json:"stage_seconds"`
	TotalSeconds float64           `json:"seconds"`
	// Reused says that labels or models came from the store, so that Seconds
	// understates the time to learn.
	Reused   bool     `json:"reused"`
	Warnings []string `json:"warnings,omitempty"`
}

// Account fills in the times, and Reused, from the steps that led to the result.
func (r *Result) Account(steps []Step) {
	r.Seconds = map[Stage]float64{}
	for _, s := range steps {
		r.Seconds[s.Stage] += s.Seconds
		r.TotalSeconds += s.Seconds
		r.Reused = r.Reused || s.Reused > 0 && (s.Stage == Labelling || s.Stage == Training)
	}
}

// Truth is the true evaluation of a decision on a scenario set.
type Truth struct {
	// Status is feasible, infeasible or unbounded, or none when there is no decision.
	Status string `json:"status"`
	// Objective is reached by feasible recourse in every scenario.
	Objective Number `json:"objective"`
	// ObjectiveAtBest is what Objective would be if every second stage reached its
	// bound. It differs visibly only when Limited second stages hit a limit.
	ObjectiveAtBest Number `json:"objective_at_best"`
	Limited         int    `json:"limited"`
}

// Quantile is the objective that is not exceeded with probability Level.
type Quantile struct {
	Level float64 `json:"level"`
	Value Number  `json:"value"`
}

// Method is one way to decide, with its own unpolished answer.
type Method struct {
	Name     string   `json:"name"`
	Decision Decision `json:"decision"`
	Truth
	// Predicted is a network's estimate of Objective. Other methods have none.
	Predicted Number `json:"predicted"`
	// Seconds is the time to decide, without learning and evaluation.
	Seconds float64 `json:"seconds"`
	// SolveStatus says whether the method's own model was solved to optimality.
	SolveStatus string `json:"solve_status,omitempty"`
	// Detail is a remark for people, such as why there is no decision.
	Detail string `json:"detail,omitempty"`
	// Bound and Trace are those of the full extensive form.
	Bound Number      `json:"bound"`
	Trace []Incumbent `json:"trace,omitempty"`
}

// Incumbent is the best objective and bound after some seconds.
type Incumbent struct {
	Seconds   float64 `json:"seconds"`
	Objective Number  `json:"objective"`
	Bound     Number  `json:"bound"`
}

// Round is the verdict on the networks trained after a round of labelling.
type Round struct {
	Round int `json:"round"`
	// Labels counts those spent up to and including the round.
	Labels int `json:"labels"`
	// Objective is the true one of the best network's decisions, on sets drawn from
	// the training distribution. See Result.InSample.
	Objective Number `json:"objective"`
	// Kept marks the round whose network became the nn-p model.
	Kept bool `json:"kept"`
}

// Model describes a trained surrogate.
type Model struct {
	Kind network.Kind `json:"kind"`
	// Key names the model file in the store.
	Key           string `json:"key"`
	ValidationMAE Number `json:"validation_mae"`
	Device        string `json:"device"`
	// Seconds is the processor time that the model's own training took.
	Seconds float64 `json:"seconds"`
	// Curve is the learning curve, thinned to at most 100 points.
	Curve []Epoch `json:"curve,omitempty"`
	// Search holds the validation error of each configuration where it stopped.
	Search []Trial `json:"search,omitempty"`
	// Record is how the model did on held-back sets, and Best marks the one that did best.
	Record *modelfile.Record `json:"record,omitempty"`
	Best   bool              `json:"best,omitempty"`
	// Fit compares predictions with labels that the model was not trained on.
	Fit []Point `json:"fit,omitempty"`
}

// Epoch is a point of a learning curve.
type Epoch struct {
	Epoch      int    `json:"epoch"`
	Train      Number `json:"train"`
	Validation Number `json:"validation"`
}

// Trial is one configuration of a search.
type Trial struct {
	Epochs        int    `json:"epochs"`
	ValidationMAE Number `json:"validation_mae"`
}

// Point is a predicted and a true objective, first-stage cost included.
type Point struct {
	Predicted float64 `json:"predicted"`
	True      float64 `json:"true"`
	// Near marks a decision among the best that were labelled.
	Near bool `json:"near,omitempty"`
}
