// Package bigm solves linear mixed-integer programs with HiGHS, and checks its answers.
//
// A solver takes 1e-7 for a whole number. In a row y ≤ M z with M = 1e9, such a z
// lets 100 units through for nothing, and the solver's "optimum" solves no model.
// So this package
//
//  1. shrinks each M to what the rows and costs imply (tighten.go), and if that is
//     not enough, to what a solution as good as a known one can need (cutoff.go);
//  2. accepts a solution only with its integers rounded, and the rest solved again
//     if rounding breaks a row;
//  3. branches on the integer to blame if that opens the gap, and keeps from HiGHS
//     any row whose M is still a million times its flows (unsafe.go);
//  4. solves again, strictly, when a verdict contradicts what is known.
//
// A model with no big-M whose answer passes its check costs one call to HiGHS.
package bigm

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/neur2sp/neur2sp/internal/solver/domain"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/queue"
)

// overtime is the share of the time limit that solving the last solution again may add.
const overtime = 0.05

// Options bound a solve. Improved is given checked solutions only.
type Options struct {
	mip.Options
	// Iterations, if set, ends a search after about that many simplex iterations.
	// An LP is always finished.
	Iterations int
	// Cutoff lets the search stop once its bound is at least *Cutoff.
	Cutoff *float64
	// Strict skips the first attempt, for a caller whose own has failed.
	Strict bool
}

// search is one checked solve.
type search struct {
	Options
	model    *mip.Model
	deadline time.Time
	// best holds the best checked solution, the bound and the work done.
	best mip.Result
	// open holds each node's columns, and settled is the least bound of the finished nodes.
	open    queue.Queue[[]mip.Column]
	settled float64
	// box holds an optimum, unless it is empty. flow is the size of the columns beside the big-Ms.
	box  domain.Box
	flow float64
	// stopped is the limit that ended a node, if one did.
	stopped mip.Status
}

// Solve solves the linear model m. A solution has whole integers and meets the rows,
// and Optimal means that its own objective is within the gap of the bound. If HiGHS
// fails after a solution has been checked, that solution is returned with WorkLimit.
// If no answer passes its checks, the error is [mip.ErrPrecision].
func Solve(ctx context.Context, m *mip.Model, o Options) (mip.Result, error) {
	s := &search{Options: o, model: m, flow: 1, settled: math.Inf(1)}
	s.best = mip.Result{Objective: math.Inf(1), Bound: math.Inf(-1)}
	if o.Time > 0 {
		s.deadline = time.Now().Add(o.Time)
	}
	if len(o.Start) == len(m.Columns) {
		s.offer(o.Start)
	}
	err := s.run(ctx)
	if errors.Is(err, mip.ErrPrecision) && s.best.Z != nil {
		s.best.Status, s.best.Bound = mip.WorkLimit, min(s.best.Bound, s.best.Objective)
		return s.best, nil
	}
	return s.best, err
}

func (s *search) run(ctx context.Context) error {
	root, err := s.tightenByCutoff(ctx, Tighten(boundGains(s.model)))
	if err != nil {
		return err
	}
	s.open.Add(math.Inf(-1), nil)
	for s.open.Least() < math.Inf(1) && !s.closes(s.open.Least()) && s.stopped == "" {
		bound, columns := s.open.Take()
		m := root
		if columns != nil {
			m = Tighten(&mip.Model{Columns: columns, Rows: root.Rows, Offset: root.Offset})
		}
		if err := s.visit(ctx, m, bound); err != nil || s.best.Status == mip.Unbounded {
			return err
		}
		s.best.Bound = min(s.open.Least(), s.settled, s.best.Objective)
		if s.stopped == "" {
			s.stopped = s.limit()
		}
	}
	closed := s.closes(s.best.Bound)
	switch {
	case closed && s.best.Z == nil:
		s.best.Status = mip.Infeasible
	case closed:
		s.best.Status = mip.Optimal
	case s.stopped != "":
		s.best.Status = s.stopped
	default:
		return mip.ErrPrecision
	}
	return nil
}

func (s *search) closes(bound float64) bool {
	return bound >= mip.Enough(s.best.Objective, s.Gap)-mip.Leeway(s.best.Objective)
}

// attempt is one way to put a node to HiGHS.
type attempt struct {
	model  *mip.Model
	strict bool
}

// attempts lists the ways to solve m, in order: without its extreme numbers, as it is, and strictly.
func (s *search) attempts(m *mip.Model) []attempt {
	var list []attempt
	relaxed := dropLimits(capPenalties(m))
	if relaxed != m {
		list = append(list, attempt{relaxed, s.Strict})
	}
	if !s.Strict {
		list = append(list, attempt{m, false})
	}
	return append(list, attempt{m, true})
}

// visit solves a node until an answer passes its checks, and settles or splits it.
func (s *search) visit(ctx context.Context, m *mip.Model, bound float64) error {
	safe, relaxed := s.relaxUnsafe(m)
	failure := mip.ErrPrecision
	for _, a := range s.attempts(safe) {
		r, err := s.call(ctx, a.model, a.strict)
		if errors.Is(err, mip.ErrPrecision) {
			failure = err
			continue
		}
		if err != nil {
			return err
		}
		if r.Status == mip.Unbounded && len(relaxed) > 0 {
			j, at := brokenSwitch(m, relaxed, nil)
			s.branch(m, bound, j, at)
			return nil
		}
		if r.Status == mip.Unbounded && a.model != safe || s.refutes(a.model, r) {
			continue
		}
		if r.Status == mip.Unbounded {
			s.best.Status, s.best.Objective, s.best.Z = r.Status, r.Objective, nil
			return nil
		}
		s.best.Bound = min(r.Bound, s.open.Least(), s.settled)
		s.best.RowDuals, s.best.ColumnDuals = r.RowDuals, r.ColumnDuals
		if err := s.complete(ctx, r); err != nil {
			return err
		}
		r.Bound = max(r.Bound, bound)
		if r.Status == mip.WorkLimit || r.Status == mip.TimeLimit {
			s.stopped = r.Status
		}
		if s.stopped != "" || s.closes(r.Bound) {
			s.settled = min(s.settled, r.Bound)
			return nil
		}
		if len(relaxed) > 0 {
			j, at := brokenSwitch(m, relaxed, r.Z)
			s.branch(m, r.Bound, j, at)
			return nil
		}
		j, moved := Leak(m, r.Z)
		if moved > mip.Strict {
			s.branch(m, r.Bound, j, math.Round(r.Z[j]))
			return nil
		}
		bound = r.Bound
	}
	s.best.Bound = min(bound, s.open.Least(), s.settled)
	return failure
}

// call has HiGHS solve m within what is left of the limits.
func (s *search) call(ctx context.Context, m *mip.Model, strict bool) (mip.Result, error) {
	integer := mip.Integers(m.Columns) > 0
	o := mip.Options{Gap: s.Gap, NoSubMIPs: s.NoSubMIPs, Time: s.timeLeft(), Start: s.best.Z}
	if s.Nodes > 0 {
		o.Nodes = max(1, s.Nodes-s.best.Nodes)
	}
	if integer && s.Improved != nil {
		elsewhere := min(s.open.Least(), s.settled)
		o.Improved = func(_, bound float64, z []float64) {
			s.best.Bound = min(bound, elsewhere)
			s.offer(z)
		}
	}
	iterations, cutoff := 0, math.Inf(1)
	if integer && s.Iterations > 0 {
		iterations = max(1, s.Iterations-s.best.Iterations)
	}
	if s.Cutoff != nil {
		cutoff = *s.Cutoff
	}
	r, err := highs.SolveTuned(ctx, m, o, func(h *highs.Handle) error {
		h.LimitIterations(iterations)
		h.StopAtBound(cutoff)
		if strict {
			return h.BeStrict()
		}
		return nil
	})
	s.best.Nodes += r.Nodes
	s.best.Iterations += r.Iterations
	return r, err
}

// refutes reports whether the answer r to the node m cannot be right: its bound is
// above the cost of a solution of m, or it is unbounded where the costs are not.
func (s *search) refutes(m *mip.Model, r mip.Result) bool {
	if r.Status == mip.Unbounded {
		b := domain.Of(m.Columns)
		b.Propagate(m.Rows)
		least, _ := b.Activity(costRow(m))
		return !math.IsInf(least.Value(), -1)
	}
	if s.best.Z == nil || !mip.Refutes(s.best.Objective, r.Bound) {
		return false
	}
	z, ok := m.Accept(s.best.Z)
	return ok && slices.Equal(z, s.best.Z)
}

// boundGains states the implied bounds of the columns whose cost falls without a
// limit of their own. With two or more of them, such as a sale and CVaR's threshold,
// the conflict analysis of HiGHS 1.15 can cut off the optimum (ERGO-Code/HiGHS#3273).
func boundGains(m *mip.Model) *mip.Model {
	var open []int
	for j, c := range m.Columns {
		if c.Cost > 0 && math.IsInf(c.Lower, -1) || c.Cost < 0 && math.IsInf(c.Upper, 1) {
			open = append(open, j)
		}
	}
	if len(open) < 2 || mip.Integers(m.Columns) == 0 {
		return m
	}
	b := domain.Of(m.Columns)
	b.Propagate(m.Rows)
	m = m.Clone()
	for _, j := range open {
		// The bounds are loose, so that rounding errors cannot make them bind.
		c := &m.Columns[j]
		if c.Cost > 0 {
			c.Lower = b.Lower[j] - 1 - lpMargin*math.Abs(b.Lower[j])
		} else {
			c.Upper = b.Upper[j] + 1 + lpMargin*math.Abs(b.Upper[j])
		}
	}
	return m
}

func costRow(m *mip.Model) mip.Row {
	r := mip.Row{Lower: math.Inf(-1), Upper: math.Inf(1)}
	for j, c := range m.Columns {
		if c.Cost != 0 {
			r.Terms = append(r.Terms, mip.Term{Col: j, Coef: c.Cost})
		}
	}
	return r
}

// offer keeps z, rounded, if it is then feasible and the best so far. It reports whether it is feasible.
func (s *search) offer(z []float64) bool {
	z, ok := s.model.Accept(z)
	objective := s.model.Objective(z)
	if ok && objective < s.best.Objective {
		s.best.Objective, s.best.Z = objective, z
		if s.Improved != nil {
			s.Improved(objective, min(s.best.Bound, objective), z)
		}
	}
	return ok
}

// complete offers r's solution. If rounding spoils it, the continuous columns are
// solved for again.
func (s *search) complete(ctx context.Context, r mip.Result) error {
	if r.Z == nil {
		return nil
	}
	feasible := s.offer(r.Z)
	if feasible && s.best.Objective <= r.Objective+mip.Leeway(r.Objective) || mip.Integers(s.model.Columns) == 0 {
		return nil
	}
	limit := max(s.timeLeft(), time.Duration(overtime*float64(s.Time)))
	rest, err := highs.Solve(ctx, Fix(s.model, s.model.Rounded(r.Z)), mip.Options{Time: limit})
	s.best.Iterations += rest.Iterations
	if errors.Is(err, mip.ErrPrecision) {
		return nil
	}
	if err != nil {
		return fmt.Errorf("solving again with the integers fixed: %w", err)
	}
	if rest.Z != nil {
		s.offer(rest.Z)
	}
	return nil
}

// Leak is the integer column whose distance from a whole number moves a row of m
// most, and by how much. It is -1 if none moves any.
func Leak(m *mip.Model, z []float64) (column int, most float64) {
	column = -1
	if z == nil {
		return column, 0
	}
	for _, r := range m.Rows {
		for _, t := range r.Terms {
			c := m.Columns[t.Col]
			moved := math.Abs(t.Coef * (z[t.Col] - math.Round(z[t.Col])))
			if c.Integer && c.Lower < c.Upper && moved > most {
				column, most = t.Col, moved
			}
		}
	}
	return column, most
}

// branch opens the parts of m in which column j is below, above and at the whole value v.
func (s *search) branch(m *mip.Model, bound float64, j int, v float64) {
	lower, upper := mip.WholeBounds(m.Columns[j].Lower, m.Columns[j].Upper)
	for _, part := range [...][2]float64{{lower, v - 1}, {v + 1, upper}, {v, v}} {
		if part[0] <= part[1] {
			columns := slices.Clone(m.Columns)
			columns[j].Lower, columns[j].Upper = part[0], part[1]
			s.open.Add(bound, columns)
		}
	}
}

// limit is the limit that the search has reached, if any.
func (s *search) limit() mip.Status {
	switch {
	case s.Nodes > 0 && s.best.Nodes >= s.Nodes,
		s.Iterations > 0 && s.best.Iterations >= s.Iterations,
		s.Cutoff != nil && s.best.Bound >= *s.Cutoff:
		return mip.WorkLimit
	case s.timeLeft() == 1:
		return mip.TimeLimit
	}
	return ""
}

// timeLeft is a limit for a solve within this one: 0 for none, and otherwise positive.
func (s *search) timeLeft() time.Duration {
	if s.deadline.IsZero() {
		return 0
	}
	return max(1, time.Until(s.deadline))
}
