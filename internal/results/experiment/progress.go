package experiment

import (
	"fmt"
	"math"
	"time"

	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
	"github.com/neur2sp/neur2sp/problems"
)

// Stage names a part of an experiment.
type Stage string

// The stages, in the order in which they first come.
const (
	Labelling  Stage = "label"
	Training   Stage = "train"
	Assessing  Stage = "assess"
	Solving    Stage = "solve"
	Evaluating Stage = "evaluate"
	Verifying  Stage = "verify"
	Proving    Stage = "prove"
	Certifying Stage = "certify"
	Finished   Stage = "done"
)

// Step is one stretch of work in one stage.
type Step struct {
	Stage Stage `json:"stage"`
	// Detail says which stretch, as in "round 2".
	Detail string `json:"detail,omitempty"`
	Done   int    `json:"done"`
	Total  int    `json:"total"`
	// Unit is what Done and Total count, in the plural.
	Unit string `json:"unit,omitempty"`
	// Reused is the part of Done that the store already held.
	Reused  int       `json:"reused"`
	Started time.Time `json:"started"`
	// Seconds is set once the step has ended.
	Seconds float64 `json:"seconds"`
}

// Progress is the answer to a workflow's progress query.
type Progress struct {
	// Step is the one under way.
	Step
	// Ended holds the steps before it.
	Ended []Step `json:"ended,omitempty"`
	// Best is the best true objective so far on the run's scenario set, in the problem's own sense.
	Best Number `json:"best"`
	// Bound is the best that has been proven there, if any.
	Bound *Number `json:"bound,omitempty"`
	// TrainingScore is the best network's, on sets drawn from the training distribution.
	// Those are other scenarios, so it cannot be compared with Best.
	TrainingScore Number `json:"training_score"`
	// Interim is set once a decision has passed every scenario.
	Interim *Interim `json:"interim,omitempty"`
	// Findings are an ended benchmark's regressions, and why settings failed.
	Findings []string `json:"findings,omitempty"`
}

// Gap is the distance from Best to Bound, as a share of Best. It is not known if either is missing.
func (p Progress) Gap() Number {
	if p.Bound == nil || !p.Best.Known() {
		return None()
	}
	best := float64(p.Best)
	return Number(prove.Gap(best, best-math.Abs(best-float64(*p.Bound))))
}

// Standing words the bound and the gap. There must be a bound.
func (p Progress) Standing() string {
	text := fmt.Sprintf("bound %.7g", float64(*p.Bound))
	if p.Gap().Known() {
		text += ", gap " + Percent(p.Gap())
	}
	return text
}

// Interim is a decision to go by until the run ends.
type Interim struct {
	// Source is the method that found it.
	Source string `json:"source"`
	// Objective is the true one on the run's scenario set, in the problem's own sense.
	Objective Number `json:"objective"`
	// Key names the Decision in the store.
	Key string `json:"key"`
}

// Beats reports whether i is better than held, which may be nil.
func (i Interim) Beats(held *Interim, sense problems.Sense) bool {
	return held == nil || sense.Sign()*float64(i.Objective-held.Objective) < 0
}
