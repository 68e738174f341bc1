package bilinear

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"github.com/neur2sp/neur2sp/internal/solver/bigm"
	"github.com/neur2sp/neur2sp/internal/solver/domain"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/queue"
)

const (
	// tangentRounds limits the rounds of tangents at one node.
	tangentRounds = 20
	// wideFactor is the width from which a factor is narrowed by cost before the search.
	wideFactor = 2e4
	// The search for the solution that gives that cost stops at firstGap or after firstNodes.
	firstGap, firstNodes = 0.1, 50
)

// search is one spatial branch and bound.
type search struct {
	original *mip.Model
	options  mip.Options
	deadline time.Time
	// best holds the incumbent, in the original's columns, and the work done.
	best mip.Result

	// The search runs on a reduced model. Its column j is the original's kept[j],
	// and the original's other columns have their values in fixed.
	kept  []int
	fixed []float64

	*lifted
	root    domain.Box
	relaxer *relaxer
	covers  [2][]int
	open    queue.Queue[domain.Box]
	// settled is the least bound of the boxes that were put aside.
	settled float64
	// solved counts the boxes whose relaxation has been solved.
	solved int
}

func (s *search) run(ctx context.Context) error {
	tight := bigm.Tighten(s.original)
	l := lift(tight)
	b := domain.Of(l.Columns)
	if feasible, err := l.boundFactors(ctx, b); err != nil || !feasible {
		s.finish(math.Inf(1), mip.Infeasible)
		return err
	}
	if err := s.narrowByCost(ctx, l, b); err != nil {
		return err
	}
	small, kept := reduce(tight, b)
	s.kept, s.fixed = kept, b.Lower[:l.own()]
	if !small.Bilinear() {
		return s.solveLinear(ctx, small)
	}
	s.lifted = lift(small)
	s.root = domain.Of(s.Columns)
	if !s.start(s.root) {
		s.finish(math.Inf(1), mip.Infeasible)
		return nil
	}
	s.strengthen(&s.root)
	s.Rows = slices.DeleteFunc(s.Rows, s.root.Implies)
	s.covers = s.findCovers()
	return highs.With(ctx, func(h *highs.Handle) (err error) {
		if s.relaxer, err = newRelaxer(h, s.lifted, s.root); err != nil {
			return err
		}
		return s.explore(ctx)
	})
}

// narrowByCost deals with factors whose bounds mean "no limit", and would give
// envelopes beyond double precision. It finds a solution with those bounds cut down
// by force, and narrows b to the points that cost no more.
func (s *search) narrowByCost(ctx context.Context, l *lifted, b domain.Box) error {
	restricted, wide := s.original.Clone(), false
	for _, q := range l.products {
		for _, j := range [...]int{q.a, q.b} {
			if b.Width(j) > wideFactor {
				c, nearest := &restricted.Columns[j], b.Clamp(j, 0)
				c.Lower, c.Upper = b.Clamp(j, nearest-wideFactor/4), b.Clamp(j, nearest+wideFactor/4)
				wide = true
			}
		}
	}
	if !wide {
		return nil
	}
	if s.best.Z == nil {
		r, err := Solve(ctx, restricted, mip.Options{Gap: firstGap, Nodes: firstNodes, Time: s.remaining().Time})
		if err != nil && !errors.Is(err, mip.ErrPrecision) {
			return err
		}
		s.best.Iterations += r.Iterations
		if r.Z != nil {
			s.offer(r.Z)
		}
	}
	if s.best.Z != nil {
		l.Rows = append(l.Rows, bigm.CutoffRow(l.Model, s.best.Objective))
		l.propagate(b)
	}
	return nil
}

// solveLinear finishes a model in which every product has a fixed factor.
func (s *search) solveLinear(ctx context.Context, m *mip.Model) error {
	r, err := bigm.Solve(ctx, m, bigm.Options{Options: s.remaining()})
	if err != nil {
		return err
	}
	if r.Status == mip.Unbounded {
		s.best = r
		return nil
	}
	s.best.Nodes, s.best.Iterations, s.best.Bound = r.Nodes, r.Iterations, r.Bound
	if r.Z != nil {
		s.offer(s.expand(r.Z))
	}
	s.finish(r.Bound, r.Status)
	return nil
}

// explore takes the boxes in order of their bounds.
func (s *search) explore(ctx context.Context) error {
	// Propagation alone uses this last row: only a better point is of interest.
	s.AddRow(math.Inf(-1), math.Inf(1))
	cutoff := &s.Rows[len(s.Rows)-1]
	for j, c := range s.Columns {
		cutoff.Terms = append(cutoff.Terms, mip.Term{Col: j, Coef: c.Cost})
	}
	s.settled = math.Inf(1)
	s.open.Add(math.Inf(-1), s.root.Clone())
	for s.open.Least() < math.Inf(1) && !s.closes(s.open.Least()) && s.limit() == "" {
		s.best.Bound = min(s.open.Least(), s.settled)
		cutoff.Upper = s.best.Objective - s.Offset
		bound, b := s.open.Take()
		if !s.propagate(b) {
			continue
		}
		if err := s.visit(ctx, bound, b); err != nil {
			return err
		}
	}
	s.finish(min(s.open.Least(), s.settled), s.limit())
	return nil
}

// visit bounds the box b, looks in it for a better point, and splits it if need be.
func (s *search) visit(ctx context.Context, bound float64, b domain.Box) error {
	r, err := s.relax(ctx, b)
	for round := 0; err == nil && r.Z != nil && !s.closes(r.Bound) && round < tangentRounds; round++ {
		added := false
		if added, err = s.relaxer.addTangents(r.Z); err != nil || !added {
			break
		}
		bound = max(bound, r.Bound)
		r, err = s.relax(ctx, b)
	}
	if err != nil {
		return err
	}
	s.solved++
	s.best.Nodes += max(1, r.Nodes)
	bound = max(bound, r.Bound)
	if r.Z != nil && !s.closes(bound) && s.timeToDive() {
		if err := s.dive(ctx, b, r.Z); err != nil {
			return err
		}
	}
	if r.Z == nil || s.closes(bound) {
		s.settled = min(s.settled, bound)
		return nil
	}
	j, at := s.chooseSplit(b, r.Z)
	if j < 0 {
		s.settled = min(s.settled, bound)
		return nil
	}
	s.narrowByDuals(b, r)
	below, above := b, b.Clone()
	below.Upper[j], above.Lower[j] = min(at, b.Upper[j]), max(at, b.Lower[j])
	if s.Columns[j].Integer {
		above.Lower[j] = max(at+1, above.Lower[j])
	}
	for _, half := range []domain.Box{below, above} {
		if half.Width(j) >= 0 {
			s.open.Add(bound, half)
		}
	}
	return nil
}

// relax solves the relaxation on b, and keeps its answer if that is truly feasible.
func (s *search) relax(ctx context.Context, b domain.Box) (mip.Result, error) {
	o := s.remaining()
	o.Gap /= 2 // the other half is left for the envelopes
	r, err := s.relaxer.solve(ctx, b, o)
	s.best.Iterations += r.Iterations
	if err == nil && r.Status == mip.Unbounded {
		return r, errUnbounded
	}
	if r.Z != nil {
		s.offer(s.expand(r.Z))
	}
	return r, err
}

// narrowByDuals removes the part of b in which a column's reduced cost alone
// lifts the relaxation r above the incumbent.
func (s *search) narrowByDuals(b domain.Box, r mip.Result) {
	room := s.best.Objective - r.Bound
	for j, d := range r.ColumnDuals {
		if d > mip.Tolerance {
			b.Narrow(j, b.Lower[j], r.Z[j]+room/d)
		} else if d < -mip.Tolerance {
			b.Narrow(j, r.Z[j]+room/d, b.Upper[j])
		}
	}
}

func (s *search) closes(bound float64) bool {
	return mip.Closed(s.best.Objective, bound, s.options.Gap)
}

// expand turns a point of the reduced model into one of the original.
func (s *search) expand(z []float64) []float64 {
	full := slices.Clone(s.fixed)
	for j, column := range s.kept {
		full[column] = z[j]
	}
	return full
}

// offer makes z, rounded, the incumbent if it is then feasible and better.
func (s *search) offer(z []float64) {
	z, ok := s.original.Accept(z)
	objective := s.original.Objective(z)
	if ok && objective < s.best.Objective {
		s.best.Objective, s.best.Z = objective, z
		if s.options.Improved != nil {
			s.options.Improved(objective, min(objective, s.best.Bound), z)
		}
	}
}

// limit is the limit that the search has reached, if any.
func (s *search) limit() mip.Status {
	switch {
	case s.options.Nodes > 0 && s.best.Nodes >= s.options.Nodes:
		return mip.WorkLimit
	case !s.deadline.IsZero() && !time.Now().Before(s.deadline):
		return mip.TimeLimit
	}
	return ""
}

// remaining is what is left of the limits, for a solve within the search.
func (s *search) remaining() mip.Options {
	o := mip.Options{Gap: s.options.Gap}
	if s.options.Nodes > 0 {
		o.Nodes = max(1, s.options.Nodes-s.best.Nodes)
	}
	if !s.deadline.IsZero() {
		o.Time = max(1, time.Until(s.deadline))
	}
	return o
}

// finish sets the status from the gap that bound leaves, and from why the search stopped.
func (s *search) finish(bound float64, stopped mip.Status) {
	s.best.Bound = min(bound, s.best.Objective)
	s.best.Status = mip.Verdict(s.best.Objective, bound, s.options.Gap, stopped)
}
