package problems

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/numeric"
)

// probabilitySlack is how far probabilities may sum from one through rounding alone.
const probabilitySlack = 1e-6

// Validate reports the first thing that makes p an ill-formed problem.
func (p *Problem) Validate() error {
	first := len(p.First.Variables)
	isBilinear := func(c Constraint) bool { return len(c.Products) > 0 }
	switch {
	case p.Name == "":
		return errors.New("the problem has no name")
	case p.Sense != Minimize && p.Sense != Maximize:
		return fmt.Errorf("the sense must be %q or %q, not %q", Minimize, Maximize, p.Sense)
	case !(p.LabelGap >= 0 && p.LabelGap < 1):
		return fmt.Errorf("the label gap must be at least 0 and below 1, not %v", p.LabelGap)
	case first == 0:
		return errors.New("the first stage has no variables")
	case len(p.Second.Variables) == 0:
		return errors.New("the second stage has no variables")
	case len(p.First.Products) > 0 || slices.ContainsFunc(p.First.Constraints, isBilinear):
		return errors.New("the first stage must be linear")
	}
	names := map[string]bool{}
	if err := p.First.validate(first, names); err != nil {
		return fmt.Errorf("first stage: %w", err)
	}
	if err := p.Second.validate(first+len(p.Second.Variables), names); err != nil {
		return fmt.Errorf("second stage: %w", err)
	}
	if err := p.validateRandom(); err != nil {
		return err
	}
	return p.validateDistribution()
}

// interval reports whether lower and upper can be bounds. Bounds that cross are
// well formed: they make the problem infeasible, which is an answer.
func interval(lower, upper float64) bool { return lower < math.Inf(1) && upper > math.Inf(-1) }

// validate checks a stage that may use the first columns columns.
func (s Stage) validate(columns int, names map[string]bool) error {
	for _, v := range s.Variables {
		switch {
		case v.Name == "":
			return errors.New("a variable has no name")
		case names[v.Name]:
			return fmt.Errorf("two variables are named %q", v.Name)
		case !interval(v.Lower, v.Upper):
			return fmt.Errorf("variable %q has the bounds %v and %v", v.Name, v.Lower, v.Upper)
		case !numeric.Finite(v.Cost):
			return fmt.Errorf("variable %q has the cost %v", v.Name, v.Cost)
		}
		names[v.Name] = true
	}
	lastRow := make([]int, columns)
	for i, c := range s.Constraints {
		if !interval(c.Lower, c.Upper) {
			return fmt.Errorf("constraint %q has the sides %v and %v", c.Name, c.Lower, c.Upper)
		}
		for _, t := range c.Terms {
			switch {
			case t.Col < 0 || t.Col >= columns:
				return fmt.Errorf("constraint %q uses column %d, but may use only 0 to %d", c.Name, t.Col, columns-1)
			case lastRow[t.Col] == i+1:
				return fmt.Errorf("constraint %q has column %d twice", c.Name, t.Col)
			case !numeric.Finite(t.Coef):
				return fmt.Errorf("constraint %q has the coefficient %v", c.Name, t.Coef)
			}
			lastRow[t.Col] = i + 1
		}
		if err := validateProducts(c.Products, columns); err != nil {
			return fmt.Errorf("constraint %q: %w", c.Name, err)
		}
	}
	if !numeric.Finite(s.Constant) {
		return fmt.Errorf("the objective's constant is %v", s.Constant)
	}
	return validateProducts(s.Products, columns)
}

func validateProducts(products []Product, columns int) error {
	for _, q := range products {
		if min(q.A, q.B) < 0 || max(q.A, q.B) >= columns || !numeric.Finite(q.Coef) {
			return fmt.Errorf("the product %v × column %d × column %d needs a finite coefficient and columns "+
				"from 0 to %d", q.Coef, q.A, q.B, columns-1)
		}
	}
	return nil
}

func (p *Problem) validateRandom() error {
	names, taken := map[string]bool{}, map[*float64]string{}
	for _, parameter := range p.Random {
		if parameter.Name == "" || names[parameter.Name] {
			return fmt.Errorf("each random parameter needs a name of its own, and %q is not one", parameter.Name)
		}
		names[parameter.Name] = true
		for _, e := range parameter.Entries {
			number := p.Second.locate(e, len(p.First.Variables))
			if number == nil {
				return fmt.Errorf("parameter %q sets a %q at row %d, column %d, which the second stage lacks",
					parameter.Name, e.Target, e.Row, e.Col)
			}
			other, ok := taken[number]
			if ok {
				return fmt.Errorf("parameters %q and %q set the same number", other, parameter.Name)
			}
			if !numeric.Finite(e.Scale, e.Shift) {
				return fmt.Errorf("parameter %q has the scale %v and the shift %v", parameter.Name, e.Scale, e.Shift)
			}
			taken[number] = parameter.Name
		}
	}
	return nil
}

func (p *Problem) validateDistribution() error {
	d := p.Distribution
	if d.DefaultCount < 0 {
		return fmt.Errorf("the default scenario count is %d", d.DefaultCount)
	}
	if d.Grid && len(d.Blocks) == 0 {
		return errors.New("a grid needs at least one random parameter")
	}
	covered := make([]bool, len(p.Random))
	for i, b := range d.Blocks {
		for _, parameter := range b.Parameters {
			if parameter < 0 || parameter >= len(covered) || covered[parameter] {
				return fmt.Errorf("block %d lists parameter %d, which is unknown or in another block", i, parameter)
			}
			covered[parameter] = true
		}
		if err := b.validate(d.Grid); err != nil {
			return fmt.Errorf("block %d of the distribution: %w", i, err)
		}
	}
	i := slices.Index(covered, false)
	if i >= 0 {
		return fmt.Errorf("parameter %q has no distribution", p.Random[i].Name)
	}
	return nil
}

// maxCells keeps a discretised law small enough to rebuild for each sample.
const maxCells = 100_000

func (b Block) validate(grid bool) error {
	if (grid || b.Cells != 0) && b.Law != Uniform && b.Law != Normal {
		return fmt.Errorf("a %s law has no grid", b.Law)
	}
	if b.Cells < 0 || b.Cells > maxCells {
		return fmt.Errorf("a grid has from 1 to %d cells, not %d", maxCells, b.Cells)
	}
	var ok bool
	switch b.Law {
	case Discrete:
		return validateOutcomes(b.Values, b.Probabilities, len(b.Parameters))
	case Uniform:
		ok = b.A <= b.B
	case Normal, LogNormal:
		ok = b.B >= 0
	case Gamma, Beta:
		ok = b.A > 0 && b.B > 0
	default:
		return fmt.Errorf("there is no law %q", b.Law)
	}
	if !ok || !numeric.Finite(b.A, b.B) {
		return fmt.Errorf("there is no %s law with the parameters %v and %v", b.Law, b.A, b.B)
	}
	if len(b.Parameters) != 1 {
		return fmt.Errorf("a %s law is that of one parameter, not %d", b.Law, len(b.Parameters))
	}
	return nil
}

// ValidateScenarios reports why set is not a scenario set of p.
func (p *Problem) ValidateScenarios(set *Scenarios) error {
	if set == nil || set.Probabilities == nil {
		return errors.New("a scenario set needs scenarios and their probabilities")
	}
	return validateOutcomes(set.Values, set.Probabilities, len(p.Random))
}

func validateOutcomes(values [][]float64, probabilities []float64, width int) error {
	if len(values) == 0 {
		return errors.New("there are no scenarios")
	}
	for k, row := range values {
		if len(row) != width || !numeric.Finite(row...) {
			return fmt.Errorf("scenario %d needs %d finite values", k+1, width)
		}
	}
	if probabilities == nil {
		return nil
	}
	if len(probabilities) != len(values) {
		return fmt.Errorf("there are %d scenarios but %d probabilities", len(values), len(probabilities))
	}
	sum := 0.0
	for k, q := range probabilities {
		if !(q >= 0) {
			return fmt.Errorf("scenario %d has the probability %v", k+1, q)
		}
		sum += q
	}
	if math.Abs(sum-1) > probabilitySlack {
		return fmt.Errorf("the probabilities sum to %v, not 1", sum)
	}
	return nil
}
