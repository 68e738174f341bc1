// Package improve picks the best of several decisions by the true objective, and
// then improves it. Every problem passed in is a minimisation.
//
// The candidates race on common scenarios, so that poor ones cost few solves. The
// winner is evaluated on the whole set and becomes the incumbent. Polish then
// proposes further candidates: by the extensive form if that is small, and by local
// search if the recourse is integer or bilinear. One replaces the incumbent only if its
// own evaluation on the whole set is better. So heuristics decide what is tried, but
// never what is reported. Decomposition and bounds are the job of package prove.
//
// Budgets count work, not time, and answers do not depend on the number of cores.
package improve

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/numeric"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/internal/stochastic/scale"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// standardWork is the budget at effort 1.
	standardWork = 30 * work.Second
	// raceShare is the part of the budget that the candidates' race may use.
	raceShare = 0.5
	// stream sets this package's random numbers apart from others of the same seed.
	stream = 0x766572696679
)

// The ways in which a result comes from its source.
const (
	// Own is a candidate that came with its outcomes, and Alternative one that did not, or a candidate-up.
	Own         = "own"
	Alternative = "alternative"
	// Polished is a candidate that was improved or repaired.
	Polished = "polished"
)

// Candidate is a decision to consider.
type Candidate struct {
	// Source names the method that found it.
	Source string
	X      []float64
	// Outcomes, if set, is its evaluation on the whole set at the options' Accuracy.
	Outcomes []recourse.Outcome
	// RunnerUp says that it is not its source's own answer, though it has Outcomes.
	RunnerUp bool
}

// Options steer Best. The zero value is the standard effort on the mean.
type Options struct {
	// Accuracy is that of true evaluation. The zero value solves exactly.
	Accuracy recourse.Options
	Risk     risk.Measure
	// Region gives local search its scale, and is found anew if it is empty. Neither its
	// guessed bounds nor its cuts, which other scenarios gave, limit the answer.
	Region region.Region
	// Effort scales the budget, and below 1 by its square, so that quick runs stay
	// quick. 0 means 1. The winner's evaluation comes on top.
	Effort   float64
	NoPolish bool
	Seed     uint64
	// Progress is called on the caller's goroutine as the budget is spent. The
	// search often ends early, and then done jumps to total.
	Progress func(done, total int)
	// Journal, if set, is read and then added to, and the search stops at a batch that is worth sharing.
	Journal *Journal
}

// Result is the best decision found.
type Result struct {
	X []float64
	// Source is that of the candidate that won the race.
	Source string
	// Found is Own, Alternative or Polished.
	Found string
	// Evaluation is that of X on the whole set. Its status is not feasible only
	// where the problem itself is infeasible, and X is nil, or unbounded.
	Evaluation evaluate.Result
	// Raced is the objective of the race's winner, before polish.
	Raced float64
	// Solves counts the second stages solved, relaxed ones included.
	Solves int
	// Region is the options' region, with guessed bounds widened to hold X.
	Region region.Region
	// Needs, if set, is the batch at which the search stopped. It goes on once the journal has
	// the outcomes. The rest is then the best so far, and X is nil if there is none yet.
	Needs *Batch
}

// search is the state of one call of Best.
type search struct {
	Options
	problem *problems.Problem
	set     *problems.Scenarios
	// units are those in which the solvers' absolute tolerances suit the problem.
	units  *scale.Scaled
	rng    *rand.Rand
	budget budget
	sample
	lanes, relaxedLanes *evaluate.Lanes
	// seen holds every decision that has been a candidate, and optimized every start of fixAndOptimize.
	seen, optimized region.Seen
	// best is the incumbent, which has been evaluated on the whole set.
	best *candidate
	// batches counts those asked for. The first of at least remoteWork is needs, to be solved elsewhere.
	batches    int
	remoteWork float64
	needs      *Batch
}

func newSearch(p *problems.Problem, set *problems.Scenarios, o Options) *search {
	if o.Effort <= 0 {
		o.Effort = 1
	}
	o.Region.Cuts = nil
	s := &search{
		Options: o, problem: p, set: set, units: scale.New(p),
		rng:    rand.New(rand.NewPCG(o.Seed, stream)),
		budget: budget{total: standardWork * o.Effort * min(o.Effort, 1), progress: o.Progress},
		lanes:  evaluate.NewLanes(p), relaxedLanes: evaluate.NewLanes(relaxation(p)),
		seen: region.Seen{}, optimized: region.Seen{}, remoteWork: remoteBatch,
	}
	s.sample = newSample(set, s.rng, nil)
	return s
}

func (s *search) close() {
	s.lanes.Close()
	s.relaxedLanes.Close()
}

// Best races the candidates and polishes the winner. The result passes every
// scenario, and is no worse than any candidate that came with Outcomes. Ties go
// to the earlier candidate. There may be no candidates.
//
// At the context's deadline it returns the best so far, if there is one.
//
// A problem that proves infeasible or unbounded has that status in the result. It
// is an input error if neither a feasible decision nor such a proof is found.
func Best(
	ctx context.Context, p *problems.Problem, set *problems.Scenarios, candidates []Candidate, o Options,
) (Result, error) {
	s := newSearch(p, set, o)
	defer s.close()
	result, err := s.decide(ctx, candidates)
	var proof *noOptimumError
	if errors.As(err, &proof) {
		result, err = proof.result, nil
		result.Raced = result.Evaluation.Objective
	}
	if err != nil && !errors.Is(err, errRemote) {
		return Result{}, err
	}
	result.Solves, result.Region, result.Needs = s.budget.solves, s.Region, s.needs
	s.budget.finish()
	return result, nil
}

// noOptimumError ends a search that has proven the problem infeasible or unbounded.
type noOptimumError struct{ result Result }

func (e *noOptimumError) Error() string { return "the problem is " + e.result.Evaluation.Status }

func noOptimum(status string, x []float64) error {
	value := math.Inf(1)
	if status == evaluate.Unbounded {
		value = -value
	}
	return &noOptimumError{Result{X: x, Evaluation: evaluate.Result{Status: status, Objective: value, Bound: value}}}
}

func (s *search) decide(ctx context.Context, given []Candidate) (Result, error) {
	candidates, err := s.admit(ctx, given)
	if err != nil {
		return Result{}, err
	}
	if err := s.choose(ctx, candidates); err != nil && !s.stoppedWithAnswer(err) {
		return Result{}, err
	}
	winner := s.best
	if !s.NoPolish && s.needs == nil {
		if err := s.polish(ctx, candidates); err != nil && !s.stoppedWithAnswer(err) {
			return Result{}, err
		}
	}
	if s.best.source != "" {
		winner = s.best
	}
	s.Region, _ = s.Region.Widen(s.problem, s.best.x)
	return Result{
		X: s.best.x, Source: winner.source, Found: s.best.found,
		Evaluation: *s.best.evaluation, Raced: winner.evaluation.Objective,
	}, nil
}

// stoppedWithAnswer reports whether err is the context's deadline or a batch to share, and there is a decision to give.
func (s *search) stoppedWithAnswer(err error) bool {
	return (errors.Is(err, context.DeadlineExceeded) || errors.Is(err, errRemote)) && s.best != nil
}

// admit returns the distinct candidates, with the evaluations of those that came with outcomes.
func (s *search) admit(ctx context.Context, given []Candidate) ([]*candidate, error) {
	var candidates []*candidate
	byKey := map[string]*candidate{}
	columns := len(s.problem.First.Variables)
	for _, g := range given {
		if g.X == nil {
			continue
		}
		if len(g.X) != columns || !numeric.Finite(g.X...) {
			return nil, fault.Inputf("the decision from %s needs %d finite values", g.Source, columns)
		}
		x := s.rounded(g.X)
		c := byKey[region.Key(x)]
		if c == nil {
			c = s.newCandidate(x)
			c.source, c.rank, c.found = g.Source, len(candidates), Own
			if g.Outcomes == nil || g.RunnerUp {
				c.found = Alternative
			}
			candidates = append(candidates, c)
			byKey[region.Key(x)] = c
		}
		if g.Outcomes != nil && c.evaluation == nil {
			c.x = slices.Clone(g.X)
			if err := s.summarize(ctx, c, g.Outcomes); err != nil {
				return nil, err
			}
		}
	}
	return candidates, nil
}

// rounded is a copy of x whose integer columns have lost a solver's rounding error.
func (s *search) rounded(x []float64) []float64 {
	whole := slices.Clone(x)
	for j, v := range s.problem.First.Variables {
		if v.Integer && math.Abs(x[j]-math.Round(x[j])) <= mip.Tolerance {
			whole[j] = math.Round(x[j]) + 0
		}
	}
	if evaluate.Broken(s.problem, whole) != nil {
		return slices.Clone(x)
	}
	return whole
}

// choose makes the best of the candidates the incumbent, and repairs some that fail.
func (s *search) choose(ctx context.Context, candidates []*candidate) error {
	for _, c := range candidates {
		if c.evaluation != nil {
			s.updateIncumbent(c, tieTolerance)
		}
	}
	if err := s.selectBest(ctx, candidates, raceShare*s.budget.total); err != nil {
		return err
	}
	if err := s.repairFailed(ctx, candidates); err != nil {
		return err
	}
	if s.best == nil {
		return s.noDecision(ctx, candidates)
	}
	return nil
}

// relaxation is p with a continuous second stage.
func relaxation(p *problems.Problem) *problems.Problem {
	q := *p
	q.Second.Variables = slices.Clone(p.Second.Variables)
	for j := range q.Second.Variables {
		q.Second.Variables[j].Integer = false
	}
	return &q
}
