package benders

import (
	"context"
	"encoding/binary"
	"hash/fnv"
	"math"
	"slices"
	"sort"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/dual"
)

const (
	// eliteSize is how many good decisions a search keeps.
	eliteSize = 16
	// reward is the share of its work that a heuristic is forgiven for finding a better decision.
	reward = 0.3
	// maxKnown bounds the memory of decisions. Forgetting one only costs its solves again.
	maxKnown = 200_000
	// An exact answer that costs less than exactPremium relaxed ones is not worth screening by one.
	exactPremium = 3
)

// Query asks about the second stage after X.
type Query struct {
	X []float64 `json:"x"`
	// Exact asks for the objective of the decision X, and otherwise for the relaxation's cuts.
	Exact bool `json:"exact"`
	// Target is an objective that is too high to be of interest. An oracle may stop at a
	// lower bound that reaches it, so at -Inf it gives what it knows without solving.
	Target float64 `json:"target"`
}

// Answer is an oracle's reply.
type Answer struct {
	// Cuts has an entry for each scenario and then block. Tight says that they equal the relaxation at X.
	Cuts  []dual.Cut
	Tight bool
	// Value is the objective of an exact query, or +Inf if it is not known. Bound is never above the true one.
	Value, Bound float64
	Work         float64
}

// Oracle answers for the second stage.
type Oracle interface {
	Answer(context.Context, Query) (Answer, error)
}

// question is a query with what becomes of its answer.
type question struct {
	Query
	Activity int
	// Decision says that X is one, and Beat is the objective below which it is wanted.
	Decision bool
	Beat     float64
}

// verdict is what is known of a decision: Bound ≤ its objective ≤ Value.
type verdict struct {
	_                     struct{} `cbor:",toarray"`
	Relaxed, Bound, Value float64
	// Final says that another exact query would add nothing.
	Final bool
}

func key(x []float64) uint64 {
	bytes := make([]byte, 0, 8*len(x))
	for _, v := range x {
		bytes = binary.BigEndian.AppendUint64(bytes, math.Float64bits(v))
	}
	h := fnv.New64a()
	_, _ = h.Write(bytes) // a hash takes all
	return h.Sum64()
}

// try asks whether the decision x has an objective below beat.
func (s *Search) try(x []float64, beat float64) {
	q := &question{Query: Query{X: x, Target: beat}, Activity: s.activity, Decision: true, Beat: beat}
	if s.activity == walking && !s.Convex && s.Exact < exactPremium*s.Relaxed {
		q.Target = math.Inf(-1)
		// Only the decisions that the walk moves to are worth their cuts.
		q.Exact = s.Exact > 0 && s.Exact < s.Relaxed && !math.IsInf(beat, 1)
	}
	if q.Exact {
		q.Target = beat
	}
	s.Pending = q
}

// separate asks for cuts at a point of the relaxation.
func (s *Search) separate(x []float64, target float64) {
	s.Pending = &question{Query: Query{X: x, Target: target}, Activity: s.activity}
}

func (s *Search) absorb(q *question, a Answer) {
	s.charge(a.Work)
	if q.Exact {
		s.absorbExact(q, a)
		return
	}
	value := s.First.Objective(q.X) + s.addCuts(q.X, a.Cuts)
	if a.Tight {
		s.Relaxed = a.Work
	}
	if s.activity == proving && !s.Root.Done {
		s.visit(q.X, value, a.Tight)
	} else if !q.Decision && !math.IsInf(q.Target, -1) {
		s.Solving += a.Work
	}
	exact := q.Decision || s.Convex && s.integral(q.X)
	if !exact {
		return
	}
	v, known := s.Known[key(q.X)]
	if !known {
		v = verdict{Relaxed: value, Bound: value, Value: math.Inf(1)}
	}
	v.Relaxed, v.Bound = max(v.Relaxed, value), max(v.Bound, value)
	if s.Convex && a.Tight && !v.Final {
		v.Value, v.Final = value, true
		s.offer(q.X, value)
	}
	s.remember(q.X, v)
	if !s.Convex && !v.Final && v.Bound < q.Beat {
		exact := Query{X: q.X, Exact: true, Target: q.Beat}
		s.Pending = &question{Query: exact, Activity: q.Activity, Decision: true, Beat: q.Beat}
	}
}

func (s *Search) absorbExact(q *question, a Answer) {
	v, known := s.Known[key(q.X)]
	if !known {
		v = verdict{Relaxed: math.Inf(-1), Bound: math.Inf(-1)}
		if a.Value < q.Beat {
			s.Pending = &question{Query: Query{X: q.X, Target: math.Inf(-1)}, Activity: q.Activity, Decision: true}
		}
	}
	v.Bound, v.Value = max(v.Bound, a.Bound), a.Value
	v.Final = !math.IsInf(a.Value, 1) || a.Bound < q.Target
	s.remember(q.X, v)
	if !math.IsInf(a.Value, 1) {
		if s.Exact == 0 || a.Value < s.Objective() {
			s.Exact = a.Work
		}
		s.offer(q.X, a.Value)
	}
}

func (s *Search) remember(x []float64, v verdict) {
	if len(s.Known) >= maxKnown {
		clear(s.Known)
	}
	s.Known[key(x)] = v
}

// Refuted reports whether the decision x has been shown to have no recourse.
func (s *Search) Refuted(x []float64) bool { return math.IsInf(s.Known[key(s.snap(x))].Bound, 1) }

// Offer records a decision whose objective is known.
func (s *Search) Offer(x []float64, value float64) { s.offer(s.snap(x), value) }

func (s *Search) offer(x []float64, value float64) {
	same := func(e Point) bool { return slices.Equal(e.X, x) }
	if math.IsInf(value, 0) || s.First.Violation(x) > mip.Tolerance || slices.ContainsFunc(s.Elite, same) {
		return
	}
	if value < s.cutoff() {
		s.Sub.Stale, s.Walk.Stale = s.Sub.Stale/2, s.Walk.Stale/2
		s.Credit[s.activity] += reward * (s.Work[s.activity] - s.Credit[s.activity])
	}
	rank := sort.Search(len(s.Elite), func(i int) bool { return s.Elite[i].Value > value })
	s.Elite = slices.Insert(s.Elite, rank, Point{x, value})
	s.Elite = s.Elite[:min(len(s.Elite), eliteSize)]
}
