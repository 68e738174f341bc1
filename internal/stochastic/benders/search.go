package benders

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
)

// absoluteGap ends a search whose objective is too near 0 for a relative gap.
const absoluteGap = 1e-9

// Problem is what a search needs to know beside its oracle.
type Problem struct {
	First *mip.Model
	// Linking marks the columns that the second stage depends on.
	Linking []bool
	// Widths is the scale of each column: the range in which good decisions lie.
	Widths []float64
	// Probabilities has a positive entry for each scenario, and Blocks counts a scenario's cuts.
	Probabilities []float64
	Blocks        int
	Risk          risk.Measure
	// Convex says that a tight relaxed answer is the objective, so that no exact one is needed.
	Convex bool
	// PassWork, if known, is the work of solving every scenario's relaxation.
	// The more it is, the more cuts a pass is worth.
	PassWork float64
	// Gap is the relative gap at which the search ends.
	Gap float64
	// Heuristics is the work that each heuristic gets for a unit spent on the bound, until it stops paying.
	Heuristics float64
	// GoodStarts says that the starts are near the optimum, so that no dive is needed for a first decision.
	GoodStarts bool
	// Reach, if set, holds the local search to a box.
	Reach *mip.Model
	Seed  uint64
}

// Point is a feasible decision with its objective.
type Point struct {
	X     []float64 `json:"x"`
	Value float64   `json:"value"`
}

// State is all that a search has found, and where it stands.
type State struct {
	// Elite holds the best decisions, best first.
	Elite []Point
	// Starts are decisions that have yet to be tried.
	Starts [][]float64
	Known  map[uint64]verdict
	// Pending is the question that the oracle has yet to answer.
	Pending *question

	Cuts     cutPool
	Root     root
	Tree     tree
	Sub      neighbourhood
	Walk     walk
	Branches pseudoCosts
	Mixing   mixing
	// Lower and Upper bound the decisions that could still beat the best.
	Lower, Upper []float64

	// Work is what each activity has spent. Solving is the part of it that went on
	// solves for fractional points.
	Work    [activities]float64
	Solving float64
	// Credit is the work that each heuristic has earned by finding better decisions.
	Credit [activities]float64
	// Relaxed is the cost of the latest relaxed answer that solved every scenario,
	// and Exact that of the best decision's.
	Relaxed, Exact float64
	Draws          uint64
}

// Search is a decomposition under way. It serves one goroutine.
type Search struct {
	Problem
	State

	master   master
	moves    *moves
	integers []int
	// integerLinks says that the second stage depends on integers, and on no other column.
	integerLinks bool
	// activity is the one that work is charged to.
	activity int
}

// New begins a search, which tries the starts first.
func New(p Problem, starts ...[]float64) *Search {
	state := State{Known: map[uint64]verdict{}, Root: newRoot(), Branches: newPseudoCosts(len(p.First.Columns))}
	state.Tree.Floor = math.Inf(1)
	for _, c := range p.First.Columns {
		lower, upper := c.Lower, c.Upper
		if c.Integer {
			lower, upper = mip.WholeBounds(lower, upper)
		}
		state.Lower, state.Upper = append(state.Lower, lower), append(state.Upper, upper)
	}
	s := Resume(p, state)
	s.Suggest(starts...)
	return s
}

// Resume goes on from the state of a search of the same problem.
func Resume(p Problem, state State) *Search {
	s := &Search{Problem: p, State: state, moves: newMoves(p)}
	s.integerLinks = slices.Contains(p.Linking, true)
	for j, c := range p.First.Columns {
		if c.Integer {
			s.integers = append(s.integers, j)
		} else if p.Linking[j] {
			s.integerLinks = false
		}
	}
	if s.Known == nil {
		s.Known = map[uint64]verdict{}
	}
	s.master.search = s
	return s
}

// Restart begins again with the same cuts, for an oracle whose values are truer.
// The best decisions so far become the starts.
func (s *Search) Restart(p Problem, starts int) *Search {
	next := New(p)
	next.Cuts, next.Branches, next.Root.Bound = s.Cuts, s.Branches, s.Bound()
	for _, e := range s.Elite[:min(starts, len(s.Elite))] {
		next.Suggest(e.X)
	}
	return next
}

// Suggest adds decisions to try. Those that break the first stage are ignored.
func (s *Search) Suggest(decisions ...[]float64) {
	for _, x := range decisions {
		if len(x) != len(s.First.Columns) {
			continue
		}
		x = s.snap(x)
		repeated := slices.ContainsFunc(s.Starts, func(y []float64) bool { return slices.Equal(x, y) })
		if !repeated && s.First.Violation(x) <= mip.Tolerance {
			s.Starts = append(s.Starts, x)
		}
	}
}

// Objective is that of the best decision, or +Inf.
func (s *Search) Objective() float64 {
	if len(s.Elite) == 0 {
		return math.Inf(1)
	}
	return s.Elite[0].Value
}

// Bound is a lower bound on the optimum. It is +Inf if the problem is proven infeasible.
func (s *Search) Bound() float64 {
	if !s.Root.Done {
		return s.Root.Bound
	}
	return max(s.Root.Bound, s.Tree.bound())
}

// Proven reports whether the bound is within the gap of the best decision.
func (s *Search) Proven() bool { return len(s.Elite) > 0 && s.Bound() >= s.cutoff() }

// Consistent is a bound as it may be reported beside an objective that a decision reaches. One that
// passes the objective by rounding equals it. One that passes it by more is wrong, and proves nothing.
func Consistent(bound, objective float64) float64 {
	const rounding = 1e-6
	above := bound > objective+rounding*max(math.Abs(objective), math.Abs(bound))
	deniesDecision := math.IsInf(bound, 1) && !math.IsInf(objective, 1)
	if above || deniesDecision {
		return math.Inf(-1)
	}
	return min(bound, objective)
}

// Spent is all the work so far.
func (s *Search) Spent() float64 { return s.Work[proving] + s.Work[neighbouring] + s.Work[walking] }

// cutoff is the bound at which part of the first stage is not worth searching.
func (s *Search) cutoff() float64 {
	best := s.Objective()
	if math.IsInf(best, 1) {
		return best
	}
	return best - max(s.Gap*math.Abs(best), absoluteGap)
}

// Done reports whether more work would be of no use.
func (s *Search) Done() bool {
	if s.Pending != nil || len(s.Starts) > 0 {
		return false
	}
	return s.Bound() >= s.cutoff() || s.exhausted() && !s.wants(neighbouring) && !s.wants(walking)
}

// exhausted reports whether the bound can rise no further.
func (s *Search) exhausted() bool { return s.Root.Done && s.Tree.empty() }

// Run searches until it is done, or has spent about so much more work. If the oracle
// or the context gives an error, the state is still whole and the search may go on.
func (s *Search) Run(ctx context.Context, oracle Oracle, budget float64) error {
	limit := s.Spent() + budget
	return highs.With(ctx, func(h *highs.Handle) error {
		s.master.attach(h)
		for !s.Done() && s.Spent() < limit {
			if err := s.step(ctx, oracle); err != nil {
				return err
			}
		}
		if s.Root.Done {
			return nil
		}
		return s.boundRelaxation(ctx)
	})
}

// TryStarts asks about every start, and does nothing else.
func (s *Search) TryStarts(ctx context.Context, oracle Oracle) error {
	for s.Pending != nil || len(s.Starts) > 0 {
		if err := s.step(ctx, oracle); err != nil {
			return err
		}
	}
	return nil
}

func (s *Search) step(ctx context.Context, oracle Oracle) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	q := s.Pending
	if q != nil {
		s.activity = q.Activity
		answer, err := oracle.Answer(ctx, q.Query)
		if err == nil {
			s.Pending = nil
			s.absorb(q, answer)
		}
		return err
	}
	if len(s.Starts) > 0 {
		s.activity = proving
		s.try(s.Starts[0], s.Objective())
		s.Starts = s.Starts[1:]
		return nil
	}
	s.activity = s.turn()
	switch {
	case s.activity == walking:
		s.stepWalk()
		return nil
	case s.activity == neighbouring:
		return s.stepNeighbourhood(ctx)
	case s.Root.Done:
		return s.stepTree(ctx, &s.Tree)
	}
	return s.stepRoot(ctx)
}

func (s *Search) charge(work float64) { s.Work[s.activity] += work }

// random returns a stream that no other call gets.
func (s *Search) random() *rand.Rand {
	s.Draws++
	return rand.New(rand.NewPCG(s.Seed, s.Draws))
}

// snap is the decision in z, within its bounds and with integers that are nearly whole made whole.
func (s *Search) snap(z []float64) []float64 {
	x := slices.Clone(z[:len(s.First.Columns)])
	for j, c := range s.First.Columns {
		x[j] = min(max(x[j], c.Lower), c.Upper) + 0
		if c.Integer && whole(x[j]) {
			x[j] = math.Round(x[j]) + 0
		}
	}
	return x
}

func whole(v float64) bool { return math.Abs(v-math.Round(v)) <= mip.Tolerance }

// integral reports whether x is a decision, and not only a point of the relaxation.
func (s *Search) integral(x []float64) bool {
	return !slices.ContainsFunc(s.integers, func(j int) bool { return !whole(x[j]) })
}
