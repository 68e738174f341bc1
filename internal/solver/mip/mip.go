// Package mip holds the solver-neutral form of a mixed-integer program,
//
//	minimise Offset + c·z + Σ products  subject to  row and column bounds,
//
// and of a solver's options and answer. It solves nothing.
package mip

import (
	"math"
	"slices"
	"time"

	"github.com/neur2sp/neur2sp/problems"
)

type (
	// Column is a stage's variable.
	Column = problems.Variable
	// Row is a stage's constraint.
	Row = problems.Constraint
	// Term is a linear term of a row.
	Term = problems.Term
	// Product is a bilinear term.
	Product = problems.Product
)

// Model is a minimisation.
type Model struct {
	Columns  []Column
	Rows     []Row
	Products []Product
	Offset   float64
}

// FirstStage is the first stage of the minimisation p. Columns and rows may be
// changed or appended; the rows' terms are shared with p.
func FirstStage(p *problems.Problem) *Model {
	return &Model{
		Columns: slices.Clone(p.First.Variables), Rows: slices.Clone(p.First.Constraints), Offset: p.First.Constant,
	}
}

// Clone copies the model but for the rows' terms, which stay shared.
func (m *Model) Clone() *Model {
	return &Model{
		Columns: slices.Clone(m.Columns), Rows: slices.Clone(m.Rows), Products: slices.Clone(m.Products),
		Offset: m.Offset,
	}
}

// AddColumn appends a column and returns its index.
func (m *Model) AddColumn(c Column) int {
	m.Columns = append(m.Columns, c)
	return len(m.Columns) - 1
}

// AddRow appends the row lower ≤ Σ terms ≤ upper.
func (m *Model) AddRow(lower, upper float64, terms ...Term) {
	m.Rows = append(m.Rows, Row{Lower: lower, Upper: upper, Terms: terms})
}

// Bilinear reports whether the objective or any row holds a product.
func (m *Model) Bilinear() bool {
	return len(m.Products) > 0 || slices.ContainsFunc(m.Rows, func(r Row) bool { return len(r.Products) > 0 })
}

// BilinearRecourse reports whether p's second stage holds a product.
func BilinearRecourse(p *problems.Problem) bool {
	return (&Model{Rows: p.Second.Constraints, Products: p.Second.Products}).Bilinear()
}

// Integers counts the integer columns.
func Integers(columns []Column) (count int) {
	for _, c := range columns {
		if c.Integer {
			count++
		}
	}
	return count
}

// Objective is the model's objective at z.
func (m *Model) Objective(z []float64) float64 {
	sum := m.Offset + Activity(Row{Products: m.Products}, z)
	for j, c := range m.Columns {
		sum += c.Cost * z[j]
	}
	return sum
}

// Activity is the value of a row's terms and products at z.
func Activity(r Row, z []float64) float64 {
	sum := 0.0
	for _, t := range r.Terms {
		sum += t.Coef * z[t.Col]
	}
	for _, q := range r.Products {
		sum += q.Coef * z[q.A] * z[q.B]
	}
	return sum
}

// Violation is the largest amount by which z breaks a bound, a row or integrality.
func (m *Model) Violation(z []float64) float64 {
	worst := 0.0
	for j, c := range m.Columns {
		worst = max(worst, c.Lower-z[j], z[j]-c.Upper)
		if c.Integer {
			worst = max(worst, math.Abs(z[j]-math.Round(z[j])))
		}
	}
	for _, r := range m.Rows {
		a := Activity(r, z)
		worst = max(worst, r.Lower-a, a-r.Upper)
	}
	return worst
}

// Status is how a solve ended.
type Status string

// The statuses. Only Optimal says that the asked gap was proven.
const (
	Optimal    Status = "optimal"
	Infeasible Status = "infeasible"
	Unbounded  Status = "unbounded"
	TimeLimit  Status = "time_limit"
	WorkLimit  Status = "work_limit"
)

// Options bound a solve. The zero value asks for an exact optimum with no limit.
type Options struct {
	// Gap is the relative gap at which a solution counts as optimal.
	Gap float64
	// Nodes limits branch-and-bound nodes, and so gives the same answer on every run.
	Nodes int
	// Time limits the wall clock.
	Time time.Duration
	// NoSubMIPs leaves out the heuristics that solve smaller MIPs, whose work no
	// limit on nodes or iterations can bound.
	NoSubMIPs bool
	// Start is a solution to begin from. An infeasible one is ignored.
	Start []float64
	// Improved is called with each better solution. It must not keep z.
	Improved func(objective, bound float64, z []float64)
}

// Result is a solver's answer.
type Result struct {
	Status Status
	// Objective is that of Z: +Inf when there is none, -Inf when unbounded.
	Objective float64
	// Bound is a proven lower bound on the optimum, or -Inf.
	Bound float64
	// Z is the best solution found, or nil.
	Z []float64
	// RowDuals and ColumnDuals are set for an LP that was solved to optimality.
	RowDuals, ColumnDuals []float64
	// Nodes and Iterations count the work done.
	Nodes, Iterations int
}
