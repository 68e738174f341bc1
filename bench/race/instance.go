package main

import (
	"math"
	"slices"
	"time"

	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
	"github.com/neur2sp/neur2sp/problems"
)

// boundTolerance is how far a true bound may be above the best known, as a share of it.
// Published objectives are rounded, and second stages are solved to this gap.
const boundTolerance = 1e-4

// instance is a row, and what the entrants made of it. Objectives and bounds here are minimised.
type instance struct {
	row
	sense problems.Sense
	// best is the least true objective so far.
	best         float64
	ours, theirs []entry
}

func newInstance(r row) *instance {
	return &instance{row: r, sense: problems.Minimize, best: math.Inf(1)}
}

// entry is one entrant's run.
type entry struct {
	name string
	// marks holds its best objective and bound each time that it gave either, in order.
	marks  []mark
	ended  time.Duration
	ending ending
	// unproving says that the method has no bound to give.
	unproving bool
	peakMB    float64
}

type mark struct {
	at               time.Duration
	objective, bound float64
}

type ending int

const (
	finished ending = iota // by itself
	arrived                // stopped by us, at its goals
	capped                 // stopped at its limit
	failed
	unavailable
)

// last is the entrant's standing, which is infinite before its first mark.
func (e entry) last() mark {
	if len(e.marks) == 0 {
		return mark{objective: math.Inf(1), bound: math.Inf(-1)}
	}
	return e.marks[len(e.marks)-1]
}

// note adds a mark. A figure that is NaN, or no better than the one held, changes nothing.
func (e *entry) note(at time.Duration, objective, bound float64) {
	m := e.last()
	m.at = at
	if objective < m.objective {
		m.objective = objective
	}
	if bound > m.bound {
		m.bound = bound
	}
	e.marks = append(e.marks, m)
}

func (e entry) first(reached func(mark) bool) (time.Duration, bool) {
	i := slices.IndexFunc(e.marks, reached)
	if i < 0 {
		return 0, false
	}
	return e.marks[i].at, true
}

// excess is how far a figure is above the best known, as a share of it.
func (c *instance) excess(figure float64) float64 {
	if figure <= c.best {
		return 0
	}
	return (figure - c.best) / math.Abs(c.best)
}

// decided is when e first had a good decision.
func (c *instance) decided(e entry) (time.Duration, bool) {
	return e.first(func(m mark) bool { return !math.IsInf(m.objective, 1) && c.excess(m.objective) <= c.good })
}

// refuted reports whether a known decision beats e's bound.
func (c *instance) refuted(e entry) bool { return c.excess(e.last().bound) > boundTolerance }

// proved is when e's own bound first came within the gap of its own decision.
func (c *instance) proved(e entry) (time.Duration, bool) {
	return e.first(func(m mark) bool { return !c.refuted(e) && prove.Gap(m.objective, m.bound) <= c.gap })
}

// done reports whether e has reached every goal that it can.
func (c *instance) done(e entry) bool {
	_, decided := c.decided(e)
	_, proved := c.proved(e)
	return decided && (proved || e.unproving || c.refuted(e))
}

// command is the arguments of a neur2sp command on this instance.
func (c *instance) command(name string, flags ...string) []string {
	if c.scenarios != "" {
		flags = append(flags, "--scenarios", c.scenarios)
	}
	return append([]string{name, c.problem}, flags...)
}
