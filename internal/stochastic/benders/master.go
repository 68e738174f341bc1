package benders

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
)

const (
	// violated is the relative violation from which a pooled cut enters the master. The LP solver allows 1e-7.
	violated = 3e-7
	// idleSolves is how many solves a cut may be slack before it goes back to the pool.
	idleSolves = 10
	// maxEntries is the most cuts without an owner that enter at once, and maxLoops the most
	// solves of one call. Stopping early leaves a relaxation, whose value is still a bound.
	maxEntries, maxLoops = 30, 50
)

// master is the LP over the pool's active cuts.
type master struct {
	search *Search
	handle *highs.Handle
	loaded bool
	// active lists the cuts in the order of their rows.
	active []*cut
	// columns mirrors the handle's.
	columns []mip.Column
}

func (m *master) attach(h *highs.Handle) { m.handle, m.loaded = h, false }

func (m *master) load() error {
	s := m.search
	model := s.First.Clone()
	for j := range model.Columns {
		model.Columns[j].Integer = false
	}
	for g := range s.Cuts.Groups {
		for range s.Blocks {
			model.AddColumn(mip.Column{Cost: (1 - s.Risk.Weight) * s.mass(g)})
		}
	}
	if s.Cuts.Groups > 0 && !s.Risk.Neutral() {
		for range s.Cuts.Groups {
			model.AddColumn(mip.Column{Upper: math.Inf(1), Cost: s.Risk.Weight})
		}
		model.AddColumn(mip.Column{Lower: math.Inf(-1), Upper: math.Inf(1), Cost: s.Risk.Weight})
		model.Rows = append(model.Rows, s.tailAboveMean())
	}
	m.active = m.active[:0]
	for _, c := range s.Cuts.All {
		if c.Active {
			m.active = append(m.active, c)
			model.Rows = append(model.Rows, c.row())
		}
	}
	m.columns, m.loaded = model.Columns, true
	s.charge(work.SizeOf(model).Load())
	// Presolve would throw the basis away.
	if err := m.handle.SetOption("presolve", "off"); err != nil {
		return err
	}
	// Steepest-edge weights would be computed afresh after each new row, so Devex is faster.
	const devex = 1
	if err := m.handle.SetOption("simplex_dual_edge_weight_strategy", devex); err != nil {
		return err
	}
	return m.handle.Load(model)
}

// tailAboveMean says that CVaR is at least the mean, which bounds η from the start.
func (s *Search) tailAboveMean() mip.Row {
	r := mip.Row{Upper: math.Inf(1), Terms: []mip.Term{{Col: s.eta(), Coef: 1}}}
	for g := range s.Cuts.Groups {
		r.Terms = append(r.Terms, mip.Term{Col: s.excess(g), Coef: 1})
		for block := range s.Blocks {
			r.Terms = append(r.Terms, mip.Term{Col: s.theta(g, block), Coef: -s.mass(g)})
		}
	}
	return r
}

// setBounds gives the decision its bounds, and each θ its floor. A θ with no cut yet stays at 0.
func (m *master) setBounds(lower, upper []float64) error {
	var columns []int
	var lows, highs []float64
	set := func(j int, low, high float64) {
		c := &m.columns[j]
		if c.Lower != low || c.Upper != high {
			c.Lower, c.Upper = low, high
			columns, lows, highs = append(columns, j), append(lows, low), append(highs, high)
		}
	}
	for j := range lower {
		set(j, lower[j], upper[j])
	}
	for i, floor := range m.search.Cuts.Floors {
		if m.search.Cuts.Covered[i] {
			set(len(lower)+i, floor, math.Inf(1))
		}
	}
	return m.handle.SetColumnBounds(columns, lows, highs)
}

// solve minimises over the box and the whole pool. It may stop once the value reaches enough,
// or at a fractional point after so many loops, which leaves a relaxation.
func (m *master) solve(ctx context.Context, lower, upper []float64, enough float64, loops int) (mip.Result, error) {
	r, err := m.optimize(ctx, lower, upper, enough, loops)
	if err == nil || ctx.Err() != nil {
		return r, err
	}
	// Nearly parallel cuts can defeat the LP solver. Starting again takes in only those that matter.
	for _, c := range m.search.Cuts.All {
		c.Active = false
	}
	m.loaded = false
	r, err = m.optimize(ctx, lower, upper, enough, loops)
	if ctx.Err() != nil {
		return r, ctx.Err()
	}
	return r, fault.Input(err)
}

func (m *master) optimize(ctx context.Context, lower, upper []float64, enough float64, loops int) (mip.Result, error) {
	s := m.search
	if !m.loaded {
		if err := m.load(); err != nil {
			return mip.Result{}, err
		}
	}
	if err := m.setBounds(lower, upper); err != nil {
		return mip.Result{}, err
	}
	s.Cuts.trim()
	s.Cuts.Clock++
	for loop := 0; ; loop++ {
		r, err := m.handle.Relax(ctx, mip.Options{})
		// HiGHS rebuilds its working copy of the matrix at each solve.
		size := m.size()
		s.charge(size.LP(r.Iterations) + 2*size.Load())
		if err != nil || r.Status == mip.Infeasible || r.Status == mip.Optimal && r.Objective >= enough {
			return r, err
		}
		var entering []*cut
		if r.Status == mip.Optimal {
			entering = m.brokenBy(r.Z)
		} else {
			entering = m.latest(loop)
		}
		if r.Status == mip.Optimal && (len(entering) == 0 || loop >= loops && !s.integral(r.Z)) {
			return r, m.retire(r.Z)
		}
		if len(entering) == 0 || loop == maxLoops {
			return r, nil
		}
		if err := m.activate(entering); err != nil {
			return r, err
		}
	}
}

func (m *master) size() work.Size {
	size := work.SizeOf(m.search.First)
	size.Rows, size.Columns = size.Rows+len(m.active), len(m.columns)
	for _, c := range m.active {
		size.Nonzeros += len(c.Cols)
	}
	return size
}

// brokenBy picks the pooled cut that z breaks most for each owner, and the worst of those that have none.
func (m *master) brokenBy(z []float64) []*cut {
	type breach struct {
		cut   *cut
		slack float64
	}
	worst := make([]breach, len(z))
	var others []breach
	terms := 0
	for _, c := range m.search.Cuts.All {
		if c.Active {
			continue
		}
		terms += 4 + len(c.Cols)
		slack := c.slack(z)
		switch {
		case slack >= -violated:
		case c.Owner == unowned:
			others = append(others, breach{c, slack})
		case slack < worst[c.Owner].slack && slack < -violated*math.Abs(z[c.Owner]):
			worst[c.Owner] = breach{c, slack}
		}
	}
	m.search.charge(work.Operation * float64(terms))
	slices.SortStableFunc(others, func(a, b breach) int { return cmp.Compare(a.slack, b.slack) })
	var entering []*cut
	for _, b := range append(worst, others[:min(len(others), maxEntries)]...) {
		if b.cut != nil {
			entering = append(entering, b.cut)
		}
	}
	return entering
}

// latest picks cuts for a master that is unbounded: at first each owner's newest, and then all.
func (m *master) latest(loop int) []*cut {
	var entering []*cut
	taken := map[int32]bool{}
	for _, c := range slices.Backward(m.search.Cuts.All) {
		if !c.Active && (loop > 0 || !taken[c.Owner]) {
			entering = append(entering, c)
			taken[c.Owner] = true
		}
	}
	return entering
}

func (m *master) activate(cuts []*cut) error {
	rows := make([]mip.Row, len(cuts))
	for i, c := range cuts {
		rows[i] = c.row()
		c.Active, c.Used = true, m.search.Cuts.Clock
	}
	m.active = append(m.active, cuts...)
	return m.handle.AddRows(rows)
}

// retire returns to the pool the cuts that have long been slack, once they are a good part of the master.
func (m *master) retire(z []float64) error {
	s := m.search
	fixed := len(s.First.Rows)
	if s.Cuts.Groups > 0 && !s.Risk.Neutral() {
		fixed++
	}
	var idle []int
	for i, c := range m.active {
		if c.slack(z) <= violated*(1+math.Abs(c.Lower)) {
			c.Used = s.Cuts.Clock
		} else if c.Used < s.Cuts.Clock-idleSolves {
			idle = append(idle, fixed+i)
		}
	}
	if 4*len(idle) < len(m.active) {
		return nil
	}
	for _, i := range idle {
		m.active[i-fixed].Active = false
	}
	m.active = slices.DeleteFunc(m.active, func(c *cut) bool { return !c.Active })
	return m.handle.DeleteRows(idle)
}
