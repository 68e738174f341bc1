package dualmodel

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/benders"
	"github.com/neur2sp/neur2sp/internal/stochastic/dual"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// trialGap is how closely a trial's own scenarios are worth solving.
	trialGap = 3e-4
	// modelShare is the part of a trial's work that goes on what the model knows already.
	modelShare = 0.1
	// A trial is settled if it gains less than settledGain on its starts, and ends within settledGap of its bound.
	settledGain, settledGap = 0.001, 0.02
	// exactPasses is the fewest exact evaluations that must fit in a trial for it to solve integer recourse.
	exactPasses = 25
	// A trial gives that up once it finds that not even leastPasses would fit.
	leastPasses = 4
	// A trial returns at most keptDuals duals, and keptDecisions decisions.
	keptDuals, keptDecisions = 6000, 4
)

// Trial is one run of Benders decomposition on training scenarios.
type Trial struct {
	Set  *problems.Scenarios
	Risk risk.Measure
	// Starts are tried beside the model's anchors.
	Starts [][]float64
	Work   float64
	Seed   uint64
}

// Findings are what trials have found. They are plain data.
type Findings struct {
	Duals []dual.Dual `json:"duals"`
	// Decisions has each trial's best first.
	Decisions [][]float64 `json:"decisions"`
	// Relaxed and Exact count second-stage solves. RelaxedWork is the work of all the former, and
	// ExactWork that of one of the latter at the best decision, where they tend to be hardest.
	Relaxed     int     `json:"relaxed"`
	Exact       int     `json:"exact"`
	RelaxedWork float64 `json:"relaxed_work"`
	ExactWork   float64 `json:"exact_work"`
	Work        float64 `json:"work"`
	// Closed says that a trial proved its optimum, and Settled that it came near and gained nothing on the anchors.
	Settled bool `json:"settled,omitempty"`
	Closed  bool `json:"closed,omitempty"`
}

// Add joins another trial's duals, decisions and counts to f.
func (f *Findings) Add(g Findings) {
	f.Duals, f.Decisions = append(f.Duals, g.Duals...), append(f.Decisions, g.Decisions...)
	f.Relaxed, f.Exact = f.Relaxed+g.Relaxed, f.Exact+g.Exact
	f.RelaxedWork, f.ExactWork = f.RelaxedWork+g.RelaxedWork, max(f.ExactWork, g.ExactWork)
	f.Work += g.Work
}

// Try runs a trial on one core. It starts from what the model knows, and returns the duals that it lacked.
func (m *Model) Try(ctx context.Context, p *problems.Problem, r region.Region, t Trial) (Findings, error) {
	c, err := m.compile(p)
	if err != nil {
		return Findings{}, err
	}
	o := c.newOracle(t.Set, t.Risk)
	spent := o.table.Work
	problem := o.in.Problem(r)
	problem.Gap, problem.Heuristics, problem.Seed = trialGap, heuristics, t.Seed
	problem.PassWork = m.RelaxedWork * float64(t.Set.Len())
	// Where exact solves are too expensive to search with, the relaxation's optimum is the next best thing.
	problem.Convex = problem.Convex || exactPasses*m.ExactWork*float64(t.Set.Len()) > t.Work

	search := benders.New(problem)
	if len(m.Duals) > 0 {
		learnt := problem
		learnt.Convex = true
		search = benders.New(learnt)
		c.suggest(search, m.Anchors)
		if err := search.Run(ctx, o, modelShare*t.Work); err != nil {
			return Findings{}, err
		}
		spent += search.Spent()
		search = search.Restart(problem, 1)
	}
	c.suggest(search, t.Starts)
	if mip.Integers(p.First.Variables) > 0 {
		c.suggest(search, m.Anchors[:min(len(m.Anchors), 2*keptDecisions)])
	}

	stages := o.in.NewStages(o.table)
	defer stages.Close()
	found := &harvest{rng: rand.New(rand.NewPCG(t.Seed, 0))}
	stages.OneCore, stages.Found = true, found.add
	budget := max(t.Work-spent, t.Work/2)
	stages.MostExact = budget / leastPasses
	started, err := run(ctx, search, stages, budget)
	exactWork := search.Exact / float64(t.Set.Len())
	if errors.Is(err, benders.ErrExpensive) {
		spent += search.Spent() + stages.MostExact
		problem.Convex, exactWork = true, 2*stages.MostExact/float64(t.Set.Len())
		abandoned := search.Pending.X
		search = search.Restart(problem, keptDecisions)
		search.Suggest(abandoned)
		started, err = run(ctx, search, stages, max(t.Work-spent, t.Work/4))
	}
	if err != nil {
		return Findings{}, err
	}
	size := math.Abs(search.Objective())
	f := Findings{
		Relaxed: stages.Relaxed.Solves, Exact: stages.Exact.Solves, RelaxedWork: stages.Relaxed.Work,
		ExactWork: exactWork,
		Work:      spent + search.Spent(), Closed: search.Proven(),
		Settled: started-search.Objective() <= settledGain*size && search.Objective()-search.Bound() <= settledGap*size,
	}
	for _, e := range search.Elite[:min(len(search.Elite), keptDecisions)] {
		f.Decisions = append(f.Decisions, c.scaled.FromScaled(e.X))
	}
	// The duals that hold up the best decisions go first.
	var candidates []*dual.Dual
	for _, e := range search.Elite[:len(f.Decisions)] {
		for _, cut := range o.table.Estimate(e.X) {
			candidates = append(candidates, cut.Dual)
		}
	}
	f.Duals = distinct(m.Duals, append(candidates, found.sample...), keptDuals)
	f.Duals = f.Duals[:c.affordable(f.Duals, 2)]
	return f, nil
}

// run tries the starts, and then searches. It returns the best of the starts' objectives.
func run(ctx context.Context, s *benders.Search, o benders.Oracle, budget float64) (float64, error) {
	if err := s.TryStarts(ctx, o); err != nil {
		return 0, err
	}
	started := s.Objective()
	return started, s.Run(ctx, o, max(budget-s.Spent(), budget/2))
}

func (c *compiled) suggest(s *benders.Search, decisions [][]float64) {
	for _, x := range decisions {
		s.Suggest(c.scaled.ToScaled(x))
	}
}

// harvest keeps a uniform sample of a trial's new duals.
type harvest struct {
	rng    *rand.Rand
	sample []*dual.Dual
	seen   int
}

func (h *harvest) add(cut dual.Cut) {
	if cut.Dual == nil {
		return
	}
	h.seen++
	if len(h.sample) < keptDuals {
		h.sample = append(h.sample, cut.Dual)
		return
	}
	i := h.rng.IntN(h.seen)
	if i < keptDuals {
		h.sample[i] = cut.Dual
	}
}

// distinct returns up to limit of the candidates, less those that equal a known or an earlier one.
func distinct(known []dual.Dual, candidates []*dual.Dual, limit int) []dual.Dual {
	seen := map[uint64]bool{}
	for i := range known {
		seen[known[i].Key()] = true
	}
	var duals []dual.Dual
	for _, d := range candidates {
		if d == nil || len(duals) == limit {
			continue
		}
		key := d.Key()
		if !seen[key] {
			seen[key] = true
			duals = append(duals, *d)
		}
	}
	return duals
}
