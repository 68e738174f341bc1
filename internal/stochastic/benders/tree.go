package benders

import (
	"container/heap"
	"context"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

const (
	// A fractional node is separated for at most so many rounds, and only while a round
	// closes tailing of its distance to the cutoff.
	rootRounds, nodeRounds = 200, 1
	rootTailing, tailing   = 0.0005, 0.05
	// nodeLoops is how often a node's solve takes in pooled cuts.
	nodeLoops = 1
	// nodeMixings is the most rounds of mixing inequalities for each separation.
	nodeMixings = 5
	// solvingShare is the part of the work that may go on solving the second stage at fractional nodes.
	solvingShare = 0.4
	// maxOpen bounds the memory of the open nodes. Beyond it a node's bound is kept, and the node is not.
	maxOpen = 300_000
)

// change narrows one column.
type change struct {
	_            struct{} `cbor:",toarray"`
	Col          int32
	Lower, Upper float64
}

// node is a box of the first stage.
type node struct {
	_       struct{} `cbor:",toarray"`
	Changes []change
	Bound   float64
	// Moved is how far the last change moved its column, until the pseudo-costs have learnt from it.
	Moved float64
	// Rounds counts its separations, and Mixings the rounds of mixing inequalities between them.
	Rounds, Mixings int
	// Asked is the key of the decision that was last tried here.
	Asked uint64
	// Fixed holds the changes that reduced costs justify. Only a plunge inherits them, which keeps open nodes small.
	Fixed []change
}

// tree is a branch and cut.
type tree struct {
	Open    nodes
	Current *node
	// Floor is the least bound of the nodes that were closed.
	Floor float64
	Nodes int
}

type nodes []*node

func (q nodes) Len() int           { return len(q) }
func (q nodes) Less(i, j int) bool { return q[i].Bound < q[j].Bound }
func (q nodes) Swap(i, j int)      { q[i], q[j] = q[j], q[i] }
func (q *nodes) Push(n any)        { *q = append(*q, n.(*node)) }
func (q *nodes) Pop() any {
	n := (*q)[len(*q)-1]
	*q = (*q)[:len(*q)-1]
	return n
}

func (t *tree) empty() bool { return t.Current == nil && len(t.Open) == 0 }

func (t *tree) bound() float64 {
	bound := t.Floor
	if t.Current != nil {
		bound = min(bound, t.Current.Bound)
	}
	if len(t.Open) > 0 {
		bound = min(bound, t.Open[0].Bound)
	}
	return bound
}

func (t *tree) close(bound float64) { t.Floor, t.Current = min(t.Floor, bound), nil }

func (t *tree) postpone(n *node) {
	if len(t.Open) >= maxOpen {
		t.Floor = min(t.Floor, n.Bound)
		return
	}
	n.Fixed = nil
	heap.Push(&t.Open, n)
}

// box returns a node's bounds, or false if they cross.
func (s *Search) box(n *node) (lower, upper []float64, ok bool) {
	lower, upper = slices.Clone(s.Lower), slices.Clone(s.Upper)
	for _, c := range slices.Concat(n.Changes, n.Fixed) {
		lower[c.Col], upper[c.Col] = max(lower[c.Col], c.Lower), min(upper[c.Col], c.Upper)
		if lower[c.Col] > upper[c.Col] {
			return nil, nil, false
		}
	}
	return lower, upper, true
}

// stepTree solves the current node once, and then closes it, asks about it or branches.
func (s *Search) stepTree(ctx context.Context, t *tree) error {
	if t.Current == nil {
		t.Current = heap.Pop(&t.Open).(*node)
	}
	n, cutoff := t.Current, s.cutoff()
	lower, upper, ok := s.box(n)
	if !ok || n.Bound >= cutoff {
		t.close(max(n.Bound, cutoff))
		return nil
	}
	loops := nodeLoops
	if len(n.Changes) == 0 {
		loops = maxLoops
	}
	r, err := s.master.solve(ctx, lower, upper, cutoff, loops)
	if err != nil {
		return err
	}
	gain := r.Bound - n.Bound
	if n.Moved != 0 {
		s.Branches.learn(int(n.Changes[len(n.Changes)-1].Col), n.Moved, min(gain, cutoff-n.Bound))
		n.Moved = 0
		t.Nodes++
	}
	n.Bound = max(n.Bound, r.Bound)
	if r.Status != mip.Optimal || n.Bound >= cutoff {
		t.close(n.Bound)
		return nil
	}
	x := s.snap(r.Z)
	if s.integral(x) {
		s.settle(t, x, lower, upper)
		return nil
	}
	if s.worthSeparating(t, n, gain) {
		s.addRoundings(r.Z)
		// Mixing needs no solves, so it goes first for as long as it pays.
		if n.Mixings < nodeMixings*(1+n.Rounds) && s.tryMixing(r.Z, s.room(n.Bound)) {
			n.Mixings++
			return nil
		}
		n.Rounds++
		target := math.Inf(-1)
		if t == &s.Tree && (s.Solving <= solvingShare*s.Work[proving] || len(n.Changes) == 0) {
			target = n.Bound + tailing*s.room(n.Bound)
		}
		s.separate(x, target)
		return nil
	}
	s.fixByReducedCosts(t, r, lower, upper)
	j, up := s.Branches.choose(s.integers, x, t != &s.Tree || len(s.Elite) == 0)
	s.branch(t, j, math.Floor(x[j]), x[j], up)
	return nil
}

// room is the distance from a bound to the cutoff, or a tenth of its size while there is none.
func (s *Search) room(bound float64) float64 {
	return min(s.cutoff()-bound, math.Abs(bound)/10+absoluteGap)
}

func (s *Search) worthSeparating(t *tree, n *node, gain float64) bool {
	if t == &s.Tree && len(n.Changes) == 0 {
		s.Root.Bound = max(s.Root.Bound, min(n.Bound, t.Floor))
		return n.Rounds == 0 || n.Rounds < rootRounds && gain > rootTailing*s.room(n.Bound)
	}
	return n.Rounds == 0 || n.Rounds < nodeRounds && gain > tailing*s.room(n.Bound)
}

// settle deals with a node whose optimum x is a decision. Once x has been tried and
// the cuts still leave it the optimum, integer recourse costs more than they know.
func (s *Search) settle(t *tree, x, lower, upper []float64) {
	n := t.Current
	if n.Asked != key(x) {
		n.Asked = key(x)
		s.try(x, s.cutoff())
		return
	}
	v, known := s.Known[n.Asked]
	if known && s.addIntegerCut(x, v.Bound) {
		return
	}
	for j, c := range s.First.Columns {
		if s.Linking[j] && !c.Integer && lower[j] < upper[j] {
			t.close(n.Bound)
			return
		}
	}
	open := slices.IndexFunc(s.integers, func(j int) bool { return s.Linking[j] && lower[j] < upper[j] })
	switch {
	case open >= 0:
		j := s.integers[open]
		s.branch(t, j, min(x[j], upper[j]-1), x[j], x[j] == upper[j])
	case known:
		t.close(max(n.Bound, v.Bound))
	default:
		t.close(n.Bound)
	}
}

// branch splits the current node into x_j ≤ below and x_j ≥ below + 1, and plunges into one.
func (s *Search) branch(t *tree, j int, below, at float64, up bool) {
	n := t.Current
	child := func(lower, upper, to float64) *node {
		changes := append(slices.Clip(n.Changes), change{Col: int32(j), Lower: lower, Upper: upper})
		return &node{Changes: changes, Bound: n.Bound, Moved: to - at, Asked: n.Asked, Fixed: n.Fixed}
	}
	next, other := child(math.Inf(-1), below, below), child(below+1, math.Inf(1), below+1)
	if up {
		next, other = other, next
	}
	t.postpone(other)
	t.Current = next
	// A plunge that has fallen far behind the best bound gives way to it.
	if len(s.Elite) > 0 && t == &s.Tree && len(t.Open) > 0 && n.Bound > (t.Open[0].Bound+s.cutoff())/2 {
		t.postpone(next)
		t.Current = nil
	}
}

// fixByReducedCosts narrows the integers that cannot move far without reaching the cutoff.
func (s *Search) fixByReducedCosts(t *tree, r mip.Result, lower, upper []float64) {
	n, room := t.Current, s.cutoff()-r.Objective
	n.Fixed = slices.Clip(n.Fixed)
	for _, j := range s.integers {
		d := r.ColumnDuals[j]
		steps := math.Floor(room/math.Abs(d) + mip.Tolerance)
		if !(steps < upper[j]-lower[j]) || math.Abs(d) <= violated {
			continue
		}
		c := change{Col: int32(j), Lower: lower[j], Upper: lower[j] + steps}
		if d < 0 {
			c.Lower, c.Upper = upper[j]-steps, upper[j]
		}
		if math.IsInf(c.Lower, 0) || math.IsInf(c.Upper, 0) {
			continue
		}
		t.Floor = min(t.Floor, s.cutoff())
		if t == &s.Tree && len(n.Changes) == 0 {
			s.Lower[j], s.Upper[j] = c.Lower, c.Upper
		} else {
			n.Fixed = append(n.Fixed, c)
		}
	}
}
