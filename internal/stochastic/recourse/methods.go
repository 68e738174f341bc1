package recourse

import (
	"context"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/assignment"
	"github.com/neur2sp/neur2sp/internal/solver/bigm"
	"github.com/neur2sp/neur2sp/internal/solver/branch"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/simplex"
	"github.com/neur2sp/neur2sp/internal/solver/sparse"
	"github.com/neur2sp/neur2sp/internal/solver/work"
)

const (
	// maxDenseRows is the size up to which a dense inverse beats HiGHS on an LP.
	maxDenseRows = 200
	// fewColumns is the count of columns at which a plain search is over before knapsack tables are set up.
	fewColumns = 12
	// nodeColumns is the size of program that the node limit is meant for. Smaller
	// ones get more nodes of the Lagrangian search, so that one limit suits all.
	nodeColumns = 600
	// maxAssignNodes bounds the memory of the open nodes. HiGHS takes over from there.
	maxAssignNodes = 100_000
	// nodeWork is the count of elementary operations that the plain search gets for
	// each node of the caller's limit. Its own nodes are far cheaper than others'.
	nodeWork = 50_000
	// The plain search hands over to HiGHS after handOverScale/rows² operations, within
	// these limits. With few rows its nodes are cheap and cuts do little.
	handOverScale, leastOperations, mostOperations = 1e10, 10e6, 400e6
	// nearGap is the gap within which HiGHS is not worth its root once the caller's nodes are spent.
	nearGap = 0.02
	// A search that has spent those nodes and is not that near gets extension times
	// as many, which still cost less than HiGHS's root.
	extension = 10
	// tightenOperations is the cost of shrinking big-Ms, for each column and term.
	tightenOperations = 200
	// A first solution beside big-Ms may have flows of firstFlow, and need only be within firstGap.
	firstFlow, firstGap = 1e4, 0.5
	// maxFailures is the count of LPs that the dense simplex may fail before HiGHS gets them all.
	maxFailures = 20
)

// methods holds the solvers that a filled plan may go to, with their memory.
type methods struct {
	presolver sparse.Presolver
	blocks    blocks
	search    sparse.Search
	assign    assignment.Solver
	branch    branch.Solver

	// dense holds the basis of the last small LP, which is kept in last.
	dense    simplex.Solver
	last     sparse.Program
	failures int
	hot      highs.HotLP

	y []float64
	// work is that of the current solve.
	work float64
}

// count adds the work of so many elementary operations.
func (m *methods) count(operations int64) { m.work += work.Operation * float64(operations) }

func (m *methods) solve(ctx context.Context, p *plan, goal sparse.Goal) (answer, error) {
	switch {
	case len(p.products) > 0:
		return m.solveBilinear(ctx, p.model(), goal)
	case slices.Contains(p.Integer, true):
		return m.solveMIP(ctx, &p.Program, p.t.bigM, goal)
	default:
		return m.solveLP(ctx, &p.Program, goal)
	}
}

// solveLP skips presolve, which would change the matrix and so lose the basis.
func (m *methods) solveLP(ctx context.Context, p *sparse.Program, goal sparse.Goal) (answer, error) {
	if p.Rows() <= maxDenseRows && m.failures < maxFailures {
		a, ok := m.solveDense(p)
		if ok {
			m.failures = max(0, m.failures-1)
			return a, nil
		}
		m.failures += 2
	}
	r, err := m.hot.Solve(ctx, p, options(goal))
	m.work += p.Size().LP(r.Iterations)
	if err != nil || r.Status == mip.Unbounded || r.Z != nil && !p.Feasible(r.Z) {
		return m.solveAfresh(ctx, p, goal)
	}
	return answerOf(r, goal), nil
}

func (m *methods) solveDense(p *sparse.Program) (answer, bool) {
	m.dense.Work = 0
	same := p.SamePattern(&m.last) && slices.Equal(p.Value, m.last.Value)
	m.last.Copy(p)
	if same {
		m.dense.Reread()
	} else {
		m.dense.Load(&m.last)
	}
	status := m.dense.Solve(math.Inf(1))
	m.count(m.dense.Work + 5*int64(p.Columns()+len(p.Index)))
	y := m.dense.Solution()
	if status != simplex.Optimal || !p.Feasible(y) {
		return infeasible(), status == simplex.Infeasible
	}
	// The simplex has proven the optimum to within rounding.
	value := p.Objective(y)
	return answer{value, value, y}, true
}

func (m *methods) solveMIP(ctx context.Context, p *sparse.Program, bigM bool, goal sparse.Goal) (answer, error) {
	m.count(12 * int64(p.Columns()+len(p.Index)))
	if !m.presolver.Reduce(p) {
		return infeasible(), nil
	}
	a, err := m.solveBlocks(ctx, &m.presolver.Reduced, bigM, goal)
	if err != nil || !a.solved() {
		return a, err
	}
	m.y = sparse.Zeroed(m.y, p.Columns())
	m.presolver.Restore(m.y, a.y)
	if !p.Feasible(m.y) {
		return m.solveAfresh(ctx, p, goal)
	}
	a.y = m.y
	return a, nil
}

// solveReduced solves a presolved MIP by a search of our own, and then by HiGHS if that leaves it open.
func (m *methods) solveReduced(ctx context.Context, p *sparse.Program, bigM bool, goal sparse.Goal) (answer, error) {
	s := &m.search
	if bigM {
		m.beginTightened(ctx, p, goal)
	} else {
		s.Begin(p, goal)
	}
	final := m.searchOwn(ctx, p)
	m.count(s.Work)
	a := answer{s.Value, s.Bound, s.Y}
	if final || s.Settled() || s.Interrupted(ctx) {
		return a, nil
	}
	return m.handOver(ctx, p, goal, a)
}

// beginTightened shrinks p's big-Ms and begins the search. The simplex cannot work
// beside those that no row bounds, so a first solution, found with each cut down by
// force, bounds them by its cost.
func (m *methods) beginTightened(ctx context.Context, p *sparse.Program, goal sparse.Goal) {
	s := &m.search
	m.count(tightenOperations * int64(p.Columns()+len(p.Index)))
	model := bigm.Tighten(p.Model())
	var first []float64
	if bigm.Has(model) && p.Rows() <= maxDenseRows {
		p.SetModel(bigm.Restrict(model, firstFlow))
		s.Begin(p, sparse.Goal{Gap: firstGap, Cutoff: math.Inf(1), Deadline: goal.Deadline})
		m.branch.Solve(ctx, p, s, leastOperations)
		m.count(s.Work)
		if len(s.Y) > 0 {
			first = slices.Clone(s.Y)
			model = bigm.TightenBelow(model, s.Value)
		}
	}
	p.SetModel(model)
	s.Begin(p, goal)
	if first != nil {
		s.Offer(first)
	}
}

// searchOwn runs the search that suits p, if any does. It reports whether that
// spent the caller's nodes better than HiGHS would.
func (m *methods) searchOwn(ctx context.Context, p *sparse.Program) (final bool) {
	s := &m.search
	nodes := s.Nodes
	if nodes == 0 {
		nodes = math.MaxInt
	}
	if p.Columns() > fewColumns {
		wanted := min(nodes, maxAssignNodes) * max(1, nodeColumns/p.Columns())
		if m.assign.Solve(ctx, p, s, min(wanted, maxAssignNodes)) {
			return wanted < maxAssignNodes && s.Value < math.Inf(1)
		}
	}
	if s.Settled() || p.Rows() > maxDenseRows {
		return false
	}
	allowed := float64(nodes) * nodeWork
	useful := min(mostOperations, max(leastOperations, handOverScale/float64(1+p.Rows()*p.Rows())))
	near := func() bool { return s.Bound >= sparse.Goal{Gap: nearGap}.Enough(s.Value) }
	exhausted := m.branch.Solve(ctx, p, s, int64(min(allowed, useful)))
	if exhausted && allowed < useful && !near() && !s.Interrupted(ctx) {
		exhausted = m.branch.Solve(ctx, p, s, int64(min(extension*allowed, useful)))
	}
	return exhausted && allowed <= useful && near()
}
