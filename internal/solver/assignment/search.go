package assignment

import (
	"context"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/queue"
	"github.com/neur2sp/neur2sp/internal/solver/sparse"
)

const (
	// The root takes its subgradient steps in rounds, between which options are ruled out.
	rootRounds, rootSteps, nodeSteps = 6, 25, 12
	// The local optima visited after the LP, after each round at the root, and at other nodes.
	firstOptima, rootOptima, nodeOptima = 24, 12, 7
	// restartEvery is the count of nodes after which the local search starts from a node's solution.
	restartEvery = 8
	// plunge is the share of the gap by which a child may trail the best open node and still come next.
	plunge = 0.6
	// scaledNodes limits a search whose tables round the weights, and so may never close the gap.
	scaledNodes = 100
	// leastScaled is the count of columns below which such a search loses to a plain one.
	leastScaled = 40
	// leastOutside is the share from which an outside option is branched on first, since it moves the bound most.
	leastOutside = 0.05
	// leastDoubt lets weight decide among items that are all but settled.
	leastDoubt = 0.01
)

// node is a part of the search: the options that it allows, and its best multipliers.
type node struct {
	bound float64
	alive []int32
	u     []float64
}

// Solver holds the memory of a search. The zero value is ready to use.
type Solver struct {
	model  model
	relax  relaxation
	lp     rootLP
	local  localSearch
	search *sparse.Search
	open   queue.Queue[*node]
	root   node

	// share is how often each option was taken of late, and rise what it adds to the node's bound.
	share, rise []float64
	price       []float64
	chosen      []int32
	visited     int
	ascent      ascent
}

// Solve advances search, which was begun on p, by at most nodes nodes. It does
// nothing if p lacks the structure or is of the wrong size for it.
// It reports whether it used up the nodes on a program that it suits, so that
// another method is unlikely to do better with them.
func (s *Solver) Solve(ctx context.Context, p *sparse.Program, search *sparse.Search, nodes int) (exhausted bool) {
	if !s.model.read(p) || s.model.scaled && p.Columns() < leastScaled {
		return false
	}
	if s.model.scaled {
		nodes = min(nodes, scaledNodes)
	}
	s.search, s.relax.model, s.local.model, s.local.search = search, &s.model, &s.model, search
	s.relax.knapsack.work, s.lp.simplex.Work, s.visited = 0, 0, 1
	for n := s.start(ctx); n != nil || s.open.Least() < math.Inf(1); {
		least := s.open.Least()
		if n != nil && least < n.bound && n.bound-least > plunge*(search.Threshold()-least) {
			s.open.Add(n.bound, n)
			n = nil
		}
		if n == nil {
			_, n = s.open.Take()
		}
		if s.visited >= nodes || n.bound >= search.Threshold() || search.Interrupted(ctx) {
			search.Discard(n.bound)
			n = nil
		} else {
			n = s.visit(n)
		}
	}
	search.Work += s.relax.knapsack.work + s.lp.simplex.Work + int64(10*len(p.Index))
	search.Finish()
	return s.visited >= nodes && !s.model.scaled
}

// start works on the root, by ever more expensive means, and returns the child to visit next or nil.
func (s *Solver) start(ctx context.Context) *node {
	m, n := &s.model, &s.root
	n.alive, n.u = n.alive[:0], sparse.Zeroed(n.u, m.items)
	for id := range m.options {
		n.alive = append(n.alive, int32(id))
	}
	if !s.restrict(n) {
		return nil
	}
	s.takeCheapest(n)
	s.local.offer(s.chosen)
	if s.search.Prune(n.bound) {
		return nil
	}
	s.share, s.rise = sparse.Zeroed(s.share, len(m.options)), sparse.Zeroed(s.rise, len(m.options))
	s.price = sparse.Zeroed(s.price, len(m.bins))
	bound, solved := s.lp.solve(&s.relax, n.u, s.share, s.price)
	n.bound = max(n.bound, bound)
	if s.search.Prune(n.bound) {
		return nil
	}
	if solved {
		s.takeLikeliest()
	}
	for _, id := range n.alive {
		o := &m.options[id]
		if o.bin != m.outsideBin() {
			s.rise[id] = o.cost + s.price[o.bin]*o.weight
		}
	}
	s.local.begin(m, s.search, s.price)
	s.local.allow(n.alive, s.rise)
	s.local.restart(s.chosen)
	s.local.descend(firstOptima, n.bound)
	s.ascent.stride, s.ascent.stretch = firstStride, firstStretch
	for round := 0; round <= rootRounds && !s.search.Interrupted(ctx); round++ {
		if s.search.Prune(n.bound) || !s.tighten(n, min(round, 1)*rootSteps) {
			return nil
		}
		s.local.allow(n.alive, s.rise)
		s.takeLikeliest()
		s.local.restart(s.chosen)
		s.local.descend(rootOptima, n.bound)
	}
	return s.split(n)
}

// visit works on a node, and returns the child to visit next or nil.
func (s *Solver) visit(n *node) *node {
	s.ascent.stride = firstStride
	if !s.restrict(n) || !s.tighten(n, nodeSteps) {
		return nil
	}
	s.visited++
	if s.visited%restartEvery == 0 {
		s.takeLikeliest()
		s.local.restart(s.chosen)
	}
	s.local.descend(nodeOptima, n.bound)
	return s.split(n)
}

// restrict points the relaxation at n, and reports whether anything is left of n.
func (s *Solver) restrict(n *node) bool {
	alive, ok := s.relax.restrict(n.alive)
	if ok {
		n.alive = alive
	}
	return ok
}

// takeCheapest gives each item its cheapest option, which also bounds n.
func (s *Solver) takeCheapest(n *node) {
	r := &s.relax
	s.chosen, n.bound = append(s.chosen[:0], r.fixed...), r.constant
	for _, id := range r.free {
		o := &r.options[id]
		if s.chosen[o.item] < 0 || o.cost < n.u[o.item] {
			n.bound += o.cost - n.u[o.item]
			s.chosen[o.item], n.u[o.item] = id, o.cost
		}
	}
}

// takeLikeliest gives each item the option with the largest share.
func (s *Solver) takeLikeliest() {
	r := &s.relax
	s.chosen = append(s.chosen[:0], r.fixed...)
	for k, id := range r.free {
		best := &s.chosen[r.owner[k]]
		if *best < 0 || s.share[id] > s.share[*best] {
			*best = id
		}
	}
}

// tighten raises n's bound and drops the options that cost too much. It reports
// whether anything is left of n.
func (s *Solver) tighten(n *node, steps int) bool {
	s.ascend(n, steps)
	if s.search.Prune(n.bound) {
		return false
	}
	r := &s.relax
	bound := r.evaluate(n.u, true)
	n.bound = max(n.bound, bound)
	if s.search.Prune(n.bound) {
		return false
	}
	r.rises(s.rise)
	n.alive = slices.DeleteFunc(n.alive, func(id int32) bool {
		if r.fixed[r.options[id].item] >= 0 {
			return false
		}
		s.rise[id] += bound
		return s.search.Prune(s.rise[id])
	})
	return s.restrict(n)
}

// offerRelaxed offers a relaxed solution that takes each item once.
func (s *Solver) offerRelaxed() {
	r := &s.relax
	s.chosen = append(s.chosen[:0], r.fixed...)
	for k, id := range r.free {
		if r.pieces[k].taken {
			s.chosen[r.owner[k]] = id
		}
	}
	s.local.offer(s.chosen)
}

// split branches on an option. It queues the child that forbids the option, and
// returns the one that takes it.
func (s *Solver) split(n *node) *node {
	r := &s.relax
	s.takeLikeliest()
	if len(r.free) == 0 {
		// The only solution left is accounted for at its own cost.
		s.local.offer(s.chosen)
		s.search.Discard(r.evaluate(n.u, false))
		return nil
	}
	pick := s.pick()
	item := r.options[pick].item
	with := &node{bound: max(n.bound, s.rise[pick]), u: slices.Clone(n.u), alive: make([]int32, 0, len(n.alive))}
	without := &node{bound: math.Inf(1), u: slices.Clone(n.u), alive: make([]int32, 0, len(n.alive))}
	for _, id := range n.alive {
		rival := id != pick && r.options[id].item == item
		if rival {
			without.bound = min(without.bound, max(n.bound, s.rise[id]))
		} else {
			with.alive = append(with.alive, id)
		}
		if id != pick {
			without.alive = append(without.alive, id)
		}
	}
	s.open.Add(without.bound, without)
	return with
}

// pick chooses the likeliest option of a heavy item that is in doubt, unless it
// is still open which items must go outside.
func (s *Solver) pick() (option int32) {
	r, best := &s.relax, -1.0
	for j, id := range s.chosen {
		score := (1 + leastDoubt - s.share[id]) * r.lightest[j] * r.lightest[j]
		if r.fixed[j] < 0 && score > best {
			option, best = id, score
		}
	}
	best = leastOutside
	for _, id := range r.free[r.start[len(r.bins)]:] {
		if r.need > 0 && s.share[id] > best {
			option, best = id, s.share[id]
		}
	}
	return option
}
