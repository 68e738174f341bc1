// Package dualmodel is the learned model that has a lower bound built in:
//
//	E[Q(x, ξ)] ≈ E[the highest cut that any kept dual gives at x and ξ] + max(0, E[network]).
//
// The first term is never above Q, so a search cannot walk to where the model is too
// hopeful by more than the LP relaxation is, and its minimum is a proven bound. The
// network learns what that term misses: integrality, and duals that were never met.
//
// Duals come from [Trial]s, which run Benders decomposition on training scenarios, so
// they are densest around good decisions. Problems are minimised.
package dualmodel

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/numeric"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/benders"
	"github.com/neur2sp/neur2sp/internal/stochastic/dual"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/internal/stochastic/scale"
	"github.com/neur2sp/neur2sp/problems"
)

// Model is plain data, and model files store it.
type Model struct {
	// Units are those of the problem that the duals belong to, as in [scale.Scaled].
	Units Units `json:"units"`
	// Duals has the most useful first.
	Duals []dual.Dual `json:"duals"`
	// Anchors are the best decisions for samples of the training scenarios, in the problem's own units.
	Anchors [][]float64 `json:"anchors"`
	// Proposals are the best decisions by the model itself, the latest first.
	Proposals [][]float64 `json:"proposals,omitempty"`
	// Residual predicts what the duals miss, from [features]. It is nil where they miss nothing.
	Residual *network.Network `json:"residual,omitempty"`
	// Lower and Upper, if set, bound the decisions that the network has seen.
	Lower []float64 `json:"lower,omitempty"`
	Upper []float64 `json:"upper,omitempty"`
	// RelaxedWork and ExactWork are what one second stage cost in training.
	RelaxedWork float64 `json:"relaxed_work"`
	ExactWork   float64 `json:"exact_work"`
}

// Units scale a problem.
type Units struct {
	Cost    float64   `json:"cost"`
	Columns []float64 `json:"columns"`
	Rows    []float64 `json:"rows"`
}

// fit reports whether p is the same problem in these units. An integer in another unit would not be.
func (u Units) fit(p *problems.Problem) bool {
	columns := slices.Concat(p.First.Variables, p.Second.Variables)
	if len(u.Columns) != len(columns) || len(u.Rows) != len(p.First.Constraints)+len(p.Second.Constraints) {
		return false
	}
	for j, c := range columns {
		if c.Integer && u.Columns[j] != 1 {
			return false
		}
	}
	unusable := func(unit float64) bool { return !(unit > 0) || math.IsInf(unit, 1) }
	return !slices.ContainsFunc(slices.Concat(u.Columns, u.Rows, []float64{u.Cost}), unusable)
}

// New returns a model of p that has learnt nothing yet.
func New(p *problems.Problem) *Model {
	s := scale.New(p)
	return &Model{Units: Units{s.Cost, s.Columns, s.Rows}}
}

// Validate checks that the model fits the problem, so that no reader indexes out of range.
// Duals need no check: any multipliers give a valid cut, and those that do not fit are passed over.
func (m *Model) Validate(p *problems.Problem) error {
	if mip.BilinearRecourse(p) {
		return dual.ErrBilinear
	}
	if !m.Units.fit(p) {
		return errors.New("its units do not fit its problem")
	}
	if !numeric.Finite(m.RelaxedWork, m.ExactWork) || min(m.RelaxedWork, m.ExactWork) < 0 {
		return errors.New("the work of its solves must be finite, and not negative")
	}
	first := len(p.First.Variables)
	points := slices.Concat(m.Anchors, m.Proposals)
	if m.Lower != nil || m.Upper != nil {
		points = append([][]float64{m.Lower, m.Upper}, points...)
	}
	for _, x := range points {
		if len(x) != first || !numeric.Finite(x...) {
			return fmt.Errorf("its decisions need %d finite values each", first)
		}
	}
	if m.Residual != nil {
		return newFeatures(p).fit(m.Residual)
	}
	return nil
}

// Incomplete reports whether training met a decision with no recourse.
func (m *Model) Incomplete() bool {
	return slices.ContainsFunc(m.Duals, func(d dual.Dual) bool { return d.Ray })
}

// compiled is a model with its problem scaled and its second stage compiled.
type compiled struct {
	*Model
	problem *problems.Problem
	scaled  *scale.Scaled
	stage   *dual.Stage
}

func (m *Model) compile(p *problems.Problem) (*compiled, error) {
	s := m.Scaled(p)
	stage, err := dual.New(s.Problem)
	return &compiled{m, p, s, stage}, err
}

// Scaled is p in the units that the duals belong to.
func (m *Model) Scaled(p *problems.Problem) *scale.Scaled {
	return scale.WithUnits(p, m.Units.Cost, m.Units.Columns, m.Units.Rows)
}

func (c *compiled) table(set *problems.Scenarios, measure risk.Measure) (*benders.Instance, *dual.Table) {
	in := benders.NewInstance(c.scaled, c.stage, set, measure)
	return in, c.stage.NewTable(in.Set, c.Duals)
}

// The work of a decision grows with the square of the first stage's size, from smallWork
// at smallColumns to mediumWork. Past mediumColumns it grows again, to largeWork.
const (
	smallColumns, mediumColumns      = 10, 200
	smallWork, mediumWork, largeWork = 0.05 * work.Second, 0.45 * work.Second, 3 * work.Second
)

// Budget is the work that a decision for p may take at standard effort.
func Budget(p *problems.Problem) float64 {
	n := float64(len(p.First.Variables))
	if n > mediumColumns {
		return largeWork
	}
	return min(mediumWork, smallWork*max(1, n*n/(smallColumns*smallColumns)))
}
