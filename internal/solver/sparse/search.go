package sparse

import (
	"context"
	"math"
	"time"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

const (
	// stepSlack keeps the error in a bound from rounding it up a whole step, as a share of a step.
	stepSlack = 1e-5
	// maxStepCost is the largest cost for which that error stays below stepSlack.
	maxStepCost = 1e7
)

// Goal says when a search may stop.
type Goal struct {
	// Gap is the relative gap that counts as optimal.
	Gap float64
	// Cutoff is a bound that is high enough, or +Inf.
	Cutoff float64
	// Nodes limits branching; 0 does not.
	Nodes int
	// Deadline limits the wall clock; the zero time does not.
	Deadline time.Time
}

// Enough is the bound that proves value to be within the gap.
func (g Goal) Enough(value float64) float64 { return mip.Enough(value, g.Gap) }

// Late reports whether the deadline has passed.
func (g Goal) Late() bool { return !g.Deadline.IsZero() && time.Now().After(g.Deadline) }

// Search is what is known of one program's optimum. Methods may take turns on it.
type Search struct {
	Goal
	// Value is the objective at Y, and +Inf while Y is empty.
	Value float64
	Y     []float64
	// Bound is a proven lower bound, and +Inf for an infeasible program.
	Bound float64
	// Work counts elementary operations, of about a nanosecond each.
	Work int64

	program *Program
	// step, unless 0, divides the difference of any two objectives that matter.
	step float64
	// threshold is the least bound that rules out a part of the search.
	threshold float64
	// discarded is the least bound of the parts that the running method ruled out.
	discarded float64
	uses      []int32
}

// Begin starts a search on p.
func (s *Search) Begin(p *Program, g Goal) {
	s.Goal, s.program, s.Y, s.Work = g, p, s.Y[:0], 0
	s.Value, s.Bound, s.discarded = math.Inf(1), math.Inf(-1), math.Inf(1)
	s.step = s.objectiveStep()
	s.setThreshold()
}

// objectiveStep is the greatest common divisor of the costs, if they are whole
// and each column with a cost is whole at some optimum.
func (s *Search) objectiveStep() float64 {
	p := s.program
	var divisor int64
	continuous := false
	for j, cost := range p.Cost {
		if !Whole(cost) || math.Abs(cost) > maxStepCost {
			return 0
		}
		continuous = continuous || cost != 0 && !p.Integer[j]
		for c := int64(math.Abs(cost)); c != 0 && divisor != 1; {
			divisor, c = c, divisor%c
		}
	}
	if continuous && !s.slacksAreWhole() {
		return 0
	}
	return float64(divisor)
}

// slacksAreWhole reports whether each continuous column has whole bounds and
// stands alone, with the coefficient ±1, in one row of otherwise whole numbers.
func (s *Search) slacksAreWhole() bool {
	p := s.program
	s.uses = Zeroed(s.uses, p.Columns())
	for j, integer := range p.Integer {
		if !integer && (!Whole(p.Lower[j]) || !Whole(p.Upper[j])) {
			return false
		}
	}
	for i := range p.Rows() {
		cols, coefs := p.Row(i)
		slacks, whole := 0, Whole(p.RowLower[i]) && Whole(p.RowUpper[i])
		for k, j := range cols {
			if p.Integer[j] {
				whole = whole && Whole(coefs[k])
				continue
			}
			slacks++
			s.uses[j]++
			whole = whole && s.uses[j] == 1 && math.Abs(coefs[k]) == 1
		}
		if slacks > 1 || slacks == 1 && !whole {
			return false
		}
	}
	return true
}

func (s *Search) setThreshold() {
	s.threshold = min(s.Cutoff, s.Enough(s.Value))
	if s.step > 0 {
		steps := math.Ceil((s.threshold - s.program.Offset) / s.step)
		s.threshold = s.program.Offset + s.step*(steps-1+2*stepSlack)
	}
}

// Threshold is the least bound that makes a part of the search not worth a visit.
func (s *Search) Threshold() float64 { return s.threshold }

// Step divides the difference between any two objectives, or is 0.
func (s *Search) Step() float64 { return s.step }

// Offer keeps y if it is feasible and the best so far, and reports whether it did.
func (s *Search) Offer(y []float64) bool {
	s.Work += int64(len(y))
	value := s.program.Objective(y)
	if !(value < s.Value) {
		return false
	}
	s.Work += 2 * int64(len(y)+len(s.program.Index))
	if !s.program.Feasible(y) {
		return false
	}
	s.Value, s.Y = value, append(s.Y[:0], y...)
	s.setThreshold()
	return true
}

// Prune reports whether a part of the search with this bound can be left out,
// and if so accounts for it.
func (s *Search) Prune(bound float64) bool {
	if bound < s.threshold {
		return false
	}
	s.Discard(bound)
	return true
}

// Discard accounts for a part of the search that is left out for any reason.
func (s *Search) Discard(bound float64) {
	if bound < s.discarded {
		s.discarded = bound
	}
}

// Finish ends a method's turn. Every part of its search must have been discarded.
func (s *Search) Finish() {
	bound := s.discarded
	if s.step > 0 {
		bound = s.program.Offset + s.step*math.Ceil((bound-s.program.Offset)/s.step-stepSlack)
	}
	s.Bound, s.discarded = min(s.Value, max(s.Bound, bound)), math.Inf(1)
}

// Settled reports whether the goal is met.
func (s *Search) Settled() bool { return s.Bound >= min(s.Cutoff, s.Enough(s.Value)) }

// Interrupted reports whether the caller has left or the deadline has passed.
func (s *Search) Interrupted(ctx context.Context) bool { return ctx.Err() != nil || s.Late() }
