// Package bilinear solves bilinear mixed-integer programs to global optimality.
//
// Each distinct product z_a·z_b gets a column w, which makes the model linear but
// for w = z_a·z_b. On a box that equation is relaxed to its McCormick envelope,
// which is exact on the box's faces. Spatial branch and bound splits the box until
// the relaxations' bound meets the best point that satisfies the true model.
// Integrality is left to HiGHS, within each relaxation.
package bilinear

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/neur2sp/neur2sp/internal/solver/bigm"
	"github.com/neur2sp/neur2sp/internal/solver/domain"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// Solve solves any model; a linear one goes straight to [bigm.Solve]. Every factor of a
// product must have finite bounds, given or implied by the rows. A returned point
// passes [mip.Model.Accept]. A bilinear model's answer has no duals.
func Solve(ctx context.Context, m *mip.Model, o mip.Options) (mip.Result, error) {
	if !m.Bilinear() {
		return bigm.Solve(ctx, m, bigm.Options{Options: o})
	}
	s := &search{original: m, options: o, best: mip.Result{Objective: math.Inf(1), Bound: math.Inf(-1)}}
	if o.Time > 0 {
		s.deadline = time.Now().Add(o.Time)
	}
	if len(o.Start) == len(m.Columns) {
		s.offer(o.Start)
	}
	err := s.run(ctx)
	if errors.Is(err, mip.ErrPrecision) && s.best.Z != nil {
		s.finish(s.best.Bound, mip.WorkLimit)
		return s.best, nil
	}
	if errors.Is(err, errUnbounded) {
		return unboundedIfFeasible(ctx, m, s.remaining())
	}
	return s.best, err
}

var errUnbounded = errors.New("the relaxation is unbounded")

// unboundedIfFeasible answers for a model whose relaxation is unbounded. Factors
// are bounded, so the ray leaves every product alone and serves the true model too.
func unboundedIfFeasible(ctx context.Context, m *mip.Model, o mip.Options) (mip.Result, error) {
	level := m.Clone()
	level.Products = nil
	for j := range level.Columns {
		level.Columns[j].Cost = 0
	}
	r, err := Solve(ctx, level, o)
	answer := mip.Result{
		Status: r.Status, Objective: math.Inf(1), Bound: math.Inf(-1), Nodes: r.Nodes, Iterations: r.Iterations,
	}
	if r.Z != nil {
		answer.Status, answer.Objective = mip.Unbounded, math.Inf(-1)
	} else if r.Status == mip.Infeasible {
		answer.Bound = math.Inf(1)
	}
	return answer, err
}

// Relax returns a linear relaxation of m that keeps its integrality. Its first
// columns are m's. It stays valid when their bounds are tightened.
func Relax(ctx context.Context, m *mip.Model) (*mip.Model, error) {
	if !m.Bilinear() {
		return m, nil
	}
	l := lift(m)
	b := domain.Of(l.Columns)
	feasible, err := l.boundFactors(ctx, b)
	if err != nil {
		return nil, err
	}
	if !feasible {
		l.AddRow(1, 1) // no point meets it
		return l.Model, nil
	}
	l.strengthen(&b)
	return l.relaxation(b), nil
}
