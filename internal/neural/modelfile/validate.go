package modelfile

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/neural/formulate"
	"github.com/neur2sp/neur2sp/internal/numeric"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
)

// validate checks that the parts fit together, so that no reader indexes out of range.
func (m *Model) validate() error {
	if m.Problem == nil {
		return errors.New("it has no problem")
	}
	if err := m.Problem.Validate(); err != nil {
		return fmt.Errorf("its problem: %w", err)
	}
	variables, parameters := len(m.Problem.First.Variables), len(m.Problem.Random)
	if err := m.validateKind(); err != nil {
		return err
	}
	seen := len(m.ScenarioLow)
	if seen != len(m.ScenarioHigh) || seen != 0 && seen != parameters {
		return fmt.Errorf("its training range does not cover the problem's %d random parameters", parameters)
	}
	return validateRegion(m.Region, variables)
}

func (m *Model) validateKind() error {
	variables := len(m.Problem.First.Variables)
	if m.Trust != nil && !m.Trust.fits(variables) {
		return fmt.Errorf("the decisions that it trusts need %d finite values each", variables)
	}
	if m.Dual != nil {
		return m.Dual.Validate(m.Problem)
	}
	return formulate.CheckShapes(m.Network, variables, len(m.Problem.Random))
}

// fits reports whether t has a box or decisions, and all that it has is of that size.
func (t *Trust) fits(variables int) bool {
	if t.Decisions != nil && len(t.Decisions) == 0 {
		return false
	}
	points := t.Decisions
	if points == nil || t.Lower != nil || t.Upper != nil {
		points = append([][]float64{t.Lower, t.Upper}, points...)
	}
	return !slices.ContainsFunc(points, func(x []float64) bool { return len(x) != variables || !numeric.Finite(x...) })
}

func validateRegion(r region.Region, variables int) error {
	unknown := func(col int) bool { return col < 0 || col >= variables }
	for _, point := range append([][]float64{r.Lower, r.Upper}, r.Anchors...) {
		if len(point) != variables || !numeric.Finite(point...) {
			return fmt.Errorf("the bounds and anchors of its region need %d finite values each", variables)
		}
	}
	if slices.ContainsFunc(r.Guessed, unknown) {
		return errors.New("its region has a guessed bound on an unknown variable")
	}
	badTerm := func(t mip.Term) bool { return unknown(t.Col) || !numeric.Finite(t.Coef) }
	for _, cut := range r.Cuts {
		linear := len(cut.Products) == 0 && !slices.ContainsFunc(cut.Terms, badTerm)
		if !linear || math.IsNaN(cut.Lower) || math.IsNaN(cut.Upper) {
			return errors.New("its region has a cut that is not a linear row over the decision")
		}
	}
	return nil
}
