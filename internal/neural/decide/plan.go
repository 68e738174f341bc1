package decide

import (
	"context"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/work"
)

// The work that each phase may do at effort 1.
const (
	enumerationWork = 4 * work.Millisecond
	localSearchWork = 40 * work.Millisecond
	descentWork     = 100 * work.Millisecond
	rootWork        = 10 * work.Millisecond
	proofWork       = 450 * work.Millisecond
)

const (
	// maxListedPoints is the size of a discrete set that is cheaper to list than to bound.
	maxListedPoints = 32
	// maxBoxDimensions is the most continuous variables for which halving boxes pays.
	maxBoxDimensions = 6
	// maxBoxBits is the base-2 logarithm of the largest discrete set in which rows can
	// be handled by their activity alone, with no LP.
	maxBoxBits = 26
	// maxTextbookUnits is the most units, over all contexts, for which the textbook model is quick.
	maxTextbookUnits = 48
	// A proof takes about boxesPerDimension times more boxes for each continuous
	// variable. One that can afford minProofNodes is always worth a try.
	boxesPerDimension = 10
	minProofNodes     = 2000
	// continuousShare is the part of the proof's work that a layered head with
	// continuous variables gets.
	continuousShare = 0.12
)

// run picks the methods. It returns the deciding one, and a bound on the
// decisions that may still beat the pool: +Inf if there are none.
func (s *search) run(ctx context.Context) (method string, bound float64, err error) {
	st := s.stage
	if !s.options.Textbook && s.worthEnumerating() {
		s.meter.Allow(math.Inf(1))
		if s.enumerate(st.lower, st.upper) {
			return Enumeration, math.Inf(1), nil
		}
		return Enumeration, math.Inf(-1), nil
	}
	boxed := st.boxed()
	isRidge := s.objective.ridge != nil
	if isRidge && !s.options.Textbook && (!boxed || s.convexHead() && st.continuous > 0) {
		return s.solveByLPs(ctx)
	}
	if err := s.runHeuristics(ctx, boxed); err != nil {
		return "", 0, err
	}
	if s.options.Textbook || !boxed && s.textbookIsQuick() {
		bound, err := s.solveTextbook(ctx)
		return Textbook, bound, err
	}
	// A proof that is cut short is worth little, so a low effort spends even less on it.
	proof := proofWork * s.options.Effort * min(s.options.Effort, 1)
	if !isRidge {
		return s.proveLayered(proof)
	}
	s.meter.Allow(proof)
	return Boxes, s.branchOnBoxes(), nil
}

func (s *search) worthEnumerating() bool {
	points := math.Exp2(s.stage.bits)
	return s.stage.continuous == 0 && points*s.objective.work <= max(enumerationWork, maxListedPoints*s.objective.work)
}

func (s *search) convexHead() bool { return !slices.Contains(s.head.Monotone(), false) }

// textbookIsQuick reports whether the big-M model has no binaries of its own, or few.
func (s *search) textbookIsQuick() bool {
	contexts := len(s.head.Bias)
	if contexts == 1 && s.convexHead() {
		return true
	}
	units := contexts * s.head.Output()
	return s.options.Effort >= 1 && units > 0 && units <= maxTextbookUnits
}

// proveLayered branches only if it can afford the boxes that a proof is likely
// to take, since each costs several passes over the contexts.
func (s *search) proveLayered(proof float64) (method string, bound float64, err error) {
	st := s.stage
	nodeWork := layeredNode * s.objective.work
	nodes := math.Exp2(st.bits) / maxListedPoints
	if st.continuous > 0 {
		// Local search leaves a proof little to gain here, so it may not hold up the answer.
		proof *= continuousShare
		nodes = max(1, nodes) * math.Pow(boxesPerDimension, float64(st.continuous))
	}
	switch {
	case st.boxed() && min(nodes, minProofNodes)*nodeWork <= proof:
		s.meter.Allow(proof)
		return Boxes, s.branchOnBoxes(), nil
	case nodeWork <= max(work.Millisecond, rootWork*s.options.Effort):
		// The root alone still gives a bound.
		s.meter.Allow(0)
		return LocalSearch, s.branchOnBoxes(), nil
	default:
		s.exact = true
		return LocalSearch, math.Inf(-1), nil
	}
}

// solveByLPs minimises a ridge by LP descents, and leaves what their relaxation
// cannot prove to the textbook model, if that is quick.
func (s *search) solveByLPs(ctx context.Context) (method string, bound float64, err error) {
	err = highs.With(ctx, func(h *highs.Handle) (err error) {
		bound, err = s.descendAndBound(ctx, h)
		return err
	})
	if err != nil || s.proven(bound) || s.stage.hard() || !s.textbookIsQuick() {
		return Descent, bound, err
	}
	textbook, err := s.solveTextbook(ctx)
	return Textbook, max(bound, textbook), err
}

// descendAndBound searches and then bounds on one LP, whose cuts serve both.
func (s *search) descendAndBound(ctx context.Context, h *highs.Handle) (float64, error) {
	lp, err := s.newRelaxation(h, s.objective.ridge)
	if err != nil {
		return 0, err
	}
	s.meter.Allow(descentWork * s.options.Effort)
	feasible, err := lp.multistartDescent(ctx)
	if err != nil || !feasible {
		return math.Inf(1), err
	}
	if s.stage.bits > 0 {
		s.meter.Allow(localSearchWork * s.options.Effort)
		s.multistartLocalSearch(false)
	}
	s.meter.Allow(proofWork * s.options.Effort)
	return lp.bound(ctx)
}
