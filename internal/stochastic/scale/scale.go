// Package scale restates a two-stage problem in units that suit the solvers'
// absolute tolerances. With z = C z′, each row divided by its unit R and the
// objective by Cost,
//
//	min c·z,  L ≤ A z ≤ U   becomes   min (c C / Cost)·z′,  L/R ≤ (A C / R) z′ ≤ U/R.
//
// Every unit is a power of two, so no digit is lost in either direction. Integer
// columns keep their units. Units come from an estimate of how large each column
// and row is in a solution (magnitude.go), and not from the coefficients alone,
// which a big-M would mislead. A part of the problem that is already in ordinary
// units is left as it is (units.go).
package scale

import (
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/problems"
)

// Scaled is a problem in other units.
type Scaled struct {
	// Problem has the same rows, columns, parameters and scenarios as the original,
	// in the same order. It is the original itself if no unit changed.
	Problem *problems.Problem
	// Cost is the objective's unit: true cost = Cost × scaled cost.
	Cost float64
	// Columns has the unit of each column of both stages, and Rows that of each row
	// of the first stage and then the second: true value = unit × scaled value.
	Columns, Rows []float64
}

// New scales the valid, minimised problem p. The result depends on p alone.
func New(p *problems.Problem) *Scaled { return ForExtensive(p, 1, false) }

// ForExtensive is New for an extensive form, which divides the second stage's costs
// among so many scenarios, and under CVaR has them in rows. Only Cost can differ from New's.
func ForExtensive(p *problems.Problem, scenarios int, cvar bool) *Scaled {
	s := &Scaled{Problem: p}
	m := newMagnitudes(newTypical(p))
	s.chooseUnits(m)
	s.Cost = s.costUnit(m, scenarios, cvar)
	if s.Changed() {
		s.Problem = s.apply(p)
	}
	return s
}

// Changed reports whether any unit differs from the problem's own.
func (s *Scaled) Changed() bool {
	changed := func(unit float64) bool { return unit != 1 }
	return s.Cost != 1 || slices.ContainsFunc(s.Columns, changed) || slices.ContainsFunc(s.Rows, changed)
}

// ToScaled returns the decision x in scaled units. Nil stays nil.
func (s *Scaled) ToScaled(x []float64) []float64 {
	scaled := slices.Clone(x)
	for j := range min(len(x), len(s.Columns)) {
		scaled[j] /= s.Columns[j]
	}
	return scaled
}

// FromScaled returns the scaled decision x in the problem's own units. Nil stays nil.
func (s *Scaled) FromScaled(x []float64) []float64 {
	own := slices.Clone(x)
	for j := range min(len(x), len(s.Columns)) {
		own[j] *= s.Columns[j]
	}
	return own
}

// ToScaledRow restates a row over the first stage, such as a cut, in scaled columns.
// If that changes its largest coefficient, the row is divided to make it about 1.
func (s *Scaled) ToScaledRow(r mip.Row) mip.Row {
	before, after := rowRange(r).Most, rowRange(s.row(r, 1)).Most
	if before == after {
		return s.row(r, 1)
	}
	return s.row(r, unit(bits(after)))
}

// FromScaledRow restates a row over the scaled first stage in the problem's own columns.
func (s *Scaled) FromScaledRow(r mip.Row) mip.Row {
	r.Terms = slices.Clone(r.Terms)
	for k, t := range r.Terms {
		r.Terms[k].Coef /= s.Columns[t.Col]
	}
	return r
}

// ToScaledStage restates a model that is the first stage, perhaps with other bounds and more rows.
func (s *Scaled) ToScaledStage(m *mip.Model) *mip.Model {
	own := min(len(m.Rows), len(s.Problem.First.Constraints))
	stage := s.stage(problems.Stage{Variables: m.Columns, Constraints: m.Rows[:own], Constant: m.Offset}, s.Columns,
		s.Rows)
	for _, r := range m.Rows[own:] {
		stage.Constraints = append(stage.Constraints, s.ToScaledRow(r))
	}
	return &mip.Model{Columns: stage.Variables, Rows: stage.Constraints, Offset: stage.Constant}
}

func (s *Scaled) apply(p *problems.Problem) *problems.Problem {
	q := *p
	q.First = s.stage(p.First, s.Columns, s.Rows)
	q.Second = s.stage(p.Second, s.Columns[len(p.First.Variables):], s.Rows[len(p.First.Constraints):])
	q.Random = slices.Clone(p.Random)
	for i, parameter := range p.Random {
		entries := slices.Clone(parameter.Entries)
		for k, e := range entries {
			factor := s.factor(p, e)
			entries[k].Scale *= factor
			entries[k].Shift *= factor
		}
		q.Random[i].Entries = entries
	}
	return &q
}

// factor is what scaling multiplies the number that e sets by.
func (s *Scaled) factor(p *problems.Problem, e problems.Entry) float64 {
	rows := s.Rows[len(p.First.Constraints):]
	switch e.Target {
	case problems.RowLower, problems.RowUpper:
		return 1 / rows[e.Row]
	case problems.Coefficient:
		return s.Columns[e.Col] / rows[e.Row]
	case problems.RowProduct:
		return s.productUnit(p.Second.Constraints[e.Row].Products[e.Col]) / rows[e.Row]
	case problems.ColumnLower, problems.ColumnUpper:
		return 1 / s.Columns[e.Col]
	case problems.Cost:
		return s.Columns[e.Col] / s.Cost
	case problems.CostProduct:
		return s.productUnit(p.Second.Products[e.Col]) / s.Cost
	default:
		return 1 / s.Cost
	}
}

func (s *Scaled) productUnit(q mip.Product) float64 { return s.Columns[q.A] * s.Columns[q.B] }

// stage scales a stage whose own columns and rows have the given units.
func (s *Scaled) stage(stage problems.Stage, columns, rows []float64) problems.Stage {
	stage.Variables = slices.Clone(stage.Variables)
	for j := range stage.Variables {
		v := &stage.Variables[j]
		v.Lower /= columns[j]
		v.Upper /= columns[j]
		v.Cost *= columns[j] / s.Cost
	}
	stage.Constraints = slices.Clone(stage.Constraints)
	for i, r := range stage.Constraints {
		stage.Constraints[i] = s.row(r, rows[i])
	}
	stage.Products = s.products(stage.Products, s.Cost)
	stage.Constant /= s.Cost
	return stage
}

// row restates r over the scaled columns, divided by unit.
func (s *Scaled) row(r mip.Row, unit float64) mip.Row {
	r.Lower /= unit
	r.Upper /= unit
	r.Terms = slices.Clone(r.Terms)
	for k, t := range r.Terms {
		r.Terms[k].Coef *= s.Columns[t.Col] / unit
	}
	r.Products = s.products(r.Products, unit)
	return r
}

func (s *Scaled) products(products []mip.Product, unit float64) []mip.Product {
	products = slices.Clone(products)
	for k, q := range products {
		products[k].Coef *= s.productUnit(q) / unit
	}
	return products
}
