// Package surrogate uses a trained model: it loads the file that `neur2sp run`
// wrote, predicts a decision's objective, and finds the decisions that the model
// thinks best for any scenario set.
//
// Every figure is in the problem's own sense and includes the first stage's
// cost. All but [Result.Proven] are predictions: only solving the second stage gives a true objective.
//
// A [Model] is never changed, so goroutines may share it. Deciding needs the
// HiGHS library for some first stages, and finds or installs it as the command does.
package surrogate

import (
	"io"
	"math"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/formulate"
	"github.com/neur2sp/neur2sp/internal/neural/infer"
	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/numeric"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

// Model is a trained surrogate with its problem.
type Model struct {
	file *modelfile.Model
	// first is the minimised first stage, within the region that was trained on.
	first *mip.Model
}

// Load reads the model file at path. It refuses one that is damaged, or that a
// newer version wrote.
func Load(path string) (*Model, error) { return newModel(modelfile.ReadFile(path)) }

// Read is [Load] for a stream.
func Read(r io.Reader) (*Model, error) { return newModel(modelfile.Read(r)) }

func newModel(file *modelfile.Model, err error) (*Model, error) {
	if err != nil {
		return nil, err
	}
	return &Model{file: file, first: infer.FirstStage(file)}, nil
}

// Problem is the problem that the model was trained on. It must not be changed.
func (m *Model) Problem() *problems.Problem { return m.file.Problem }

// Kind is "dual", or a network's architecture: "nn-e", "nn-p", "icnn" or "lr".
func (m *Model) Kind() string { return string(m.file.Kind()) }

// Record is how the model did on scenario sets that were held back from its training: the
// mean distance of its decisions from the best found, as a fraction, and the whole record in
// words. The gap is NaN if it was not measured, as in files of the first release.
func (m *Model) Record() (gap float64, text string) {
	r := m.file.Record
	if r == nil {
		return math.NaN(), "none: this model was never tested on held-back sets"
	}
	if r.Measured == 0 {
		return math.NaN(), r.String()
	}
	return r.Gap, r.String()
}

// Predict estimates the expected objective of the decision x, which has a value
// for each first-stage variable, in order. It does not check that x is feasible,
// though a dual model gives the worst infinity if it knows that x has no recourse.
func (m *Model) Predict(x []float64, set *problems.Scenarios) (float64, error) {
	if len(x) != len(m.first.Columns) || !numeric.Finite(x...) {
		return 0, fault.Inputf("a decision of %s needs %d finite values", m.Problem().Name, len(m.first.Columns))
	}
	if m.file.Dual != nil {
		return m.predictByDuals(x, set)
	}
	head, err := m.condition(set, risk.Measure{})
	if err != nil {
		return 0, err
	}
	return m.own(m.first.Objective(x) + head.Predict(x)), nil
}

func (m *Model) predictByDuals(x []float64, set *problems.Scenarios) (float64, error) {
	if err := m.Problem().ValidateScenarios(set); err != nil {
		return 0, fault.Input(err)
	}
	cost, err := m.file.Dual.Predict(m.Problem().Minimized(), x, set, risk.Measure{})
	if err == nil && math.IsInf(cost, -1) {
		err = fault.Inputf("the model's duals do not fit some of these scenarios, " +
			"so it cannot predict without solving them")
	}
	return m.own(cost), err
}

// errNoTextbook is for what only a network has.
var errNoTextbook = fault.Inputf("a dual model has no textbook big-M model: use a network's file, such as nn-p.model")

func (m *Model) condition(set *problems.Scenarios, measure risk.Measure) (*formulate.Head, error) {
	if m.file.Dual != nil {
		return nil, errNoTextbook
	}
	if err := m.Problem().ValidateScenarios(set); err != nil {
		return nil, fault.Input(err)
	}
	return formulate.Condition(m.file.Network, len(m.first.Columns), set, measure)
}

// own converts a minimised cost to the problem's own sense.
func (m *Model) own(cost float64) float64 { return m.Problem().Sense.Sign()*cost + 0 }
