package suite

import (
	"math"
	"time"

	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/problems"
)

// Final is the method name of an experiment's recommended decision.
const Final = "final"

// Record is what one run of a suite measured.
type Record struct {
	// ID is that of the workflow.
	ID      string    `json:"id"`
	Suite   string    `json:"suite"`
	Started time.Time `json:"started"`
	Seconds float64   `json:"seconds"`
	Environment
	Settings []Measured `json:"settings"`
	// Night says that the run took nothing from the cache and joined the history.
	Night bool `json:"night"`
	// Compared is the number of earlier nights against which Regressions were sought.
	Compared    int          `json:"compared"`
	Regressions []Regression `json:"regressions"`
}

// Environment says where figures were measured.
type Environment struct {
	Build    string `json:"build"`
	HiGHS    string `json:"highs"`
	Hardware string `json:"hardware"`
}

// Measured is the outcome of one setting.
type Measured struct {
	Name string `json:"name"`
	// Failure, if set, says why the setting has no figures.
	Failure string         `json:"failure,omitempty"`
	Note    string         `json:"note,omitempty"`
	Sense   problems.Sense `json:"sense,omitempty"`
	Effort  string         `json:"effort"`
	// ExtensiveLimit is in seconds, and 0 when the extensive form was not run.
	ExtensiveLimit float64 `json:"extensive_limit"`
	Labels         int     `json:"labels"`
	DualSolves     int     `json:"dual_solves,omitempty"`
	// LearningSeconds is the wall-clock time of labelling, training and assessing. It is
	// too low when Reused says that some of that came from the store.
	LearningSeconds float64                            `json:"learning_seconds"`
	Reused          bool                               `json:"reused"`
	ValidationMAE   map[network.Kind]experiment.Number `json:"validation_mae,omitempty"`
	// BestModel is the kind of best.model, and BestRecord its record. Older records lack both.
	BestModel  network.Kind      `json:"best_model,omitempty"`
	BestRecord *modelfile.Record `json:"best_model_record,omitempty"`
	Rows       []Row             `json:"rows,omitempty"`
}

// Row holds means over the scenario sets of one size, or one file's figures.
type Row struct {
	// Name is the count or the file that the suite asked for.
	Name      string `json:"name"`
	Scenarios int    `json:"scenarios"`
	// Sets labels the scenario sets that the means are over.
	Sets []string `json:"sets"`
	// Inputs identifies the problem, the sets and the seed. Nights compare only where it is equal.
	Inputs  string            `json:"inputs"`
	Optimum experiment.Number `json:"optimum"`
	// ProvenGap is the percentage within which Final is proven of the optimum, if every set has a bound.
	ProvenGap *experiment.Number `json:"proven_gap_percent,omitempty"`
	// BestModelGap is the percentage by which best.model's own decision is worse than
	// Optimum, or else than the best of Figures, if it had one for every set.
	BestModelGap *experiment.Number `json:"best_model_gap_percent,omitempty"`
	// Figures has Final first, and then the methods.
	Figures []Figure   `json:"figures"`
	Paper   *Published `json:"paper,omitempty"`
}

// Figure is one method's mean over a row's sets.
type Figure struct {
	Method string `json:"method"`
	// Objective is the true one, and unknown unless every set has one. Where
	// Limited second stages hit a limit, it could be as good as ObjectiveAtBest.
	Objective       experiment.Number `json:"objective"`
	ObjectiveAtBest experiment.Number `json:"objective_at_best"`
	Limited         int               `json:"limited"`
	// Seconds is the time to decide. Final has none.
	Seconds experiment.Number `json:"seconds"`
	// Unproven counts the sets on which the method's own solve stopped at a limit.
	Unproven int `json:"unproven"`
	// Difference is the percentage by which Objective is worse than the extensive form's.
	Difference experiment.Number `json:"difference"`
	// TimeTo is how long the extensive form took to do as well, over the sets where
	// it did. Missed counts the others.
	TimeTo experiment.Number `json:"extensive_time_to"`
	Missed int               `json:"extensive_missed"`
}

// Published is a row of the paper. Its maps are by method.
type Published struct {
	// Sets is the number of scenario sets that the figures are means over. Ours
	// compare with them only when a Row has as many.
	Sets       int                `json:"sets" yaml:"sets"`
	Objective  map[string]float64 `json:"objective" yaml:"objective"`
	Seconds    map[string]float64 `json:"seconds" yaml:"seconds"`
	Difference map[string]float64 `json:"difference,omitempty" yaml:"difference"`
	TimeTo     map[string]float64 `json:"extensive_time_to,omitempty" yaml:"time_to"`
}

// Failed lists the settings that have no figures.
func (r *Record) Failed() []Measured {
	var failed []Measured
	for _, m := range r.Settings {
		if m.Failure != "" {
			failed = append(failed, m)
		}
	}
	return failed
}

// Figure returns a method's figure, if the row has one.
func (r Row) Figure(method string) (Figure, bool) {
	for _, f := range r.Figures {
		if f.Method == method {
			return f, true
		}
	}
	return Figure{}, false
}

// Comparable reports whether the paper's figures are for the very sets of the row.
func (r Row) Comparable() bool { return r.Paper != nil && r.Paper.Sets == len(r.Sets) }

// optional is nil for an unknown figure, as it is in a record that is older than the figure.
func optional(n experiment.Number) *experiment.Number {
	if !n.Known() {
		return nil
	}
	return &n
}

// orNone undoes optional.
func orNone(n *experiment.Number) experiment.Number {
	if n == nil {
		return experiment.None()
	}
	return *n
}

// smallestScale keeps a gap finite when the objective that it is measured from is zero.
const smallestScale = 1e-6

// gap is the percentage by which objective is worse than reference.
func gap(sense problems.Sense, objective, reference experiment.Number) experiment.Number {
	excess := sense.Sign() * float64(objective-reference)
	scale := max(math.Abs(float64(reference)), smallestScale)
	// Adding zero turns a negated zero into a plain one.
	return experiment.Number(100*excess/scale + 0)
}
