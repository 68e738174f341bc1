// Package sparse holds a mixed-integer linear program in flat arrays that are
// reused from solve to solve, its presolve, and the bookkeeping that every
// search for its optimum shares. It solves nothing.
package sparse

import (
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
)

// Program is
//
//	minimise Offset + Cost·y  subject to  RowLower ≤ A y ≤ RowUpper,  Lower ≤ y ≤ Upper.
//
// Row i of A is Index and Value from Start[i] to Start[i+1]. Integer columns
// have whole bounds.
type Program struct {
	Offset             float64
	Cost, Lower, Upper []float64
	Integer            []bool
	RowLower, RowUpper []float64
	Start, Index       []int32
	Value              []float64
}

// Columns is the number of columns.
func (p *Program) Columns() int { return len(p.Cost) }

// Rows is the number of rows.
func (p *Program) Rows() int { return len(p.RowLower) }

// Size is what the work of a solve by HiGHS depends on.
func (p *Program) Size() work.Size {
	return work.Size{Rows: p.Rows(), Columns: p.Columns(), Nonzeros: len(p.Index)}
}

// Row returns the columns and coefficients of row i.
func (p *Program) Row(i int) ([]int32, []float64) {
	from, to := p.Start[i], p.Start[i+1]
	return p.Index[from:to], p.Value[from:to]
}

// Reset empties the program and keeps its memory.
func (p *Program) Reset() {
	p.Offset = 0
	p.Cost, p.Lower, p.Upper, p.Integer = p.Cost[:0], p.Lower[:0], p.Upper[:0], p.Integer[:0]
	p.RowLower, p.RowUpper = p.RowLower[:0], p.RowUpper[:0]
	p.Start, p.Index, p.Value = append(p.Start[:0], 0), p.Index[:0], p.Value[:0]
}

// Copy makes p a copy of q.
func (p *Program) Copy(q *Program) {
	p.Offset = q.Offset
	p.Cost, p.Integer = append(p.Cost[:0], q.Cost...), append(p.Integer[:0], q.Integer...)
	p.Lower, p.Upper = append(p.Lower[:0], q.Lower...), append(p.Upper[:0], q.Upper...)
	p.RowLower, p.RowUpper = append(p.RowLower[:0], q.RowLower...), append(p.RowUpper[:0], q.RowUpper...)
	p.Start = append(p.Start[:0], q.Start...)
	p.Index = append(p.Index[:0], q.Index...)
	p.Value = append(p.Value[:0], q.Value...)
}

// SamePattern reports whether p and q have their entries in the same places.
func (p *Program) SamePattern(q *Program) bool {
	return p.Columns() == q.Columns() && slices.Equal(p.Start, q.Start) && slices.Equal(p.Index, q.Index)
}

// AddColumn appends a column and returns its index.
func (p *Program) AddColumn(cost, lower, upper float64, integer bool) int32 {
	p.Cost, p.Integer = append(p.Cost, cost), append(p.Integer, integer)
	p.Lower, p.Upper = append(p.Lower, lower), append(p.Upper, upper)
	return int32(len(p.Cost) - 1)
}

// AddTerm appends a term to the row that the next EndRow closes.
func (p *Program) AddTerm(col int32, coef float64) {
	p.Index, p.Value = append(p.Index, col), append(p.Value, coef)
}

// EndRow makes a row of the terms added since the last one.
func (p *Program) EndRow(lower, upper float64) {
	p.RowLower, p.RowUpper = append(p.RowLower, lower), append(p.RowUpper, upper)
	p.Start = append(p.Start, int32(len(p.Index)))
}

// Objective is the objective at y.
func (p *Program) Objective(y []float64) float64 {
	sum := p.Offset
	for j, c := range p.Cost {
		sum += c * y[j]
	}
	return sum
}

// Feasible reports whether y has whole integers, and meets every bound and row as
// [mip.Model.Accept] demands.
func (p *Program) Feasible(y []float64) bool {
	for j, v := range y {
		inBounds := v >= p.Lower[j]-mip.Tolerance && v <= p.Upper[j]+mip.Tolerance
		if !inBounds || v != 0 && p.Integer[j] && !Whole(v) {
			return false
		}
	}
	for i := range p.RowLower {
		cols, coefs := p.Row(i)
		sum := 0.0
		for k, j := range cols {
			sum += coefs[k] * y[j]
		}
		miss := max(p.RowLower[i]-sum, sum-p.RowUpper[i])
		if !(miss <= mip.Tolerance || miss <= mip.Tolerance+p.rounding(i, y)) {
			return false
		}
	}
	return true
}

// rounding is the error that the activity of row i may have at y.
func (p *Program) rounding(i int, y []float64) float64 {
	cols, coefs := p.Row(i)
	sum := 0.0
	for k, j := range cols {
		share := mip.SolveError
		if p.Integer[j] {
			share = mip.SumError
		}
		sum += share * math.Abs(coefs[k]*y[j])
	}
	return sum
}

// SetModel makes p the linear model m, whose rows have each column once.
func (p *Program) SetModel(m *mip.Model) {
	p.Reset()
	p.Offset = m.Offset
	for _, c := range m.Columns {
		p.AddColumn(c.Cost, c.Lower, c.Upper, c.Integer)
	}
	for _, r := range m.Rows {
		for _, t := range r.Terms {
			p.AddTerm(int32(t.Col), t.Coef)
		}
		p.EndRow(r.Lower, r.Upper)
	}
}

// Model copies the program into the form that other solvers take.
func (p *Program) Model() *mip.Model {
	m := &mip.Model{Offset: p.Offset, Columns: make([]mip.Column, p.Columns()), Rows: make([]mip.Row, p.Rows())}
	for j := range m.Columns {
		m.Columns[j] = mip.Column{Cost: p.Cost[j], Lower: p.Lower[j], Upper: p.Upper[j], Integer: p.Integer[j]}
	}
	terms := make([]mip.Term, len(p.Index))
	for k, j := range p.Index {
		terms[k] = mip.Term{Col: int(j), Coef: p.Value[k]}
	}
	for i := range m.Rows {
		m.Rows[i] = mip.Row{
			Lower: p.RowLower[i], Upper: p.RowUpper[i], Terms: terms[p.Start[i]:p.Start[i+1]:p.Start[i+1]],
		}
	}
	return m
}

// Whole reports whether v is a whole number or infinite.
func Whole(v float64) bool { return v == math.Floor(v) }

// Floor is the largest whole number that is at most v, to mip.Tolerance.
func Floor(v float64) float64 { return math.Floor(v + mip.Tolerance) }

// Ceil is the least whole number that is at least v, to mip.Tolerance. It is never -0.
func Ceil(v float64) float64 { return 0 - Floor(-v) }

// Zeroed returns n zeros, in the memory of s if that is large enough.
func Zeroed[T any](s []T, n int) []T {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}
