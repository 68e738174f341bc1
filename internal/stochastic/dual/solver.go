package dual

import (
	"context"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/simplex"
	"github.com/neur2sp/neur2sp/internal/solver/sparse"
	"github.com/neur2sp/neur2sp/internal/solver/work"
)

const (
	// maxDenseRows is the size up to which a dense inverse beats HiGHS.
	maxDenseRows = 200
	// smallMultiplier is the size, beside the largest, of a multiplier that is only rounding.
	smallMultiplier = 1e-13
	// bindOperations is the cost of each of a block's numbers in setting up a solve and making its cut.
	bindOperations = 12
)

// Solver solves LP relaxations for their cuts, each from the basis of the block's
// last. It serves one goroutine, and its answers depend only on the calls made on it.
type Solver struct {
	// Work is the effort spent. The caller may reset it.
	Work float64

	cutter *cutter
	blocks []relaxation
}

// relaxation is one block's LP over its general rows.
type relaxation struct {
	program      sparse.Program
	lower, upper []limit
	dense        simplex.Solver
	// loaded says that dense holds the program's matrix.
	loaded       bool
	hot, elastic highs.HotLP
}

// NewSolver returns a solver, which must be closed.
func (s *Stage) NewSolver() *Solver {
	return &Solver{cutter: newCutter(s), blocks: make([]relaxation, len(s.blocks))}
}

// Close releases what the solver holds of HiGHS.
func (s *Solver) Close() {
	for i := range s.blocks {
		s.blocks[i].hot.Close()
		s.blocks[i].elastic.Close()
	}
}

// Solve returns a block's cut in the scenario xi that is tight at x, or a ray's cut
// that x breaks. It is [None] if the LP is unbounded, or too close to infeasible to tell.
func (s *Solver) Solve(ctx context.Context, index int, x, xi []float64) (Cut, error) {
	stage := s.cutter.stage
	b, lp := stage.blocks[index], &s.blocks[index]
	s.Work += work.Operation * bindOperations * float64(b.nonzeros+len(b.columns))
	lp.bind(b, x, xi, stage.core)
	j := lp.crossed()
	if j >= 0 && lp.lower[j].source == own && lp.upper[j].source == own {
		// No decision can help, and no row has a multiplier to show it.
		return Cut{Constant: 1, Ray: true}, nil
	}
	if j >= 0 {
		return s.cutOf(lp.crossing(b, index, j), lp, xi), nil
	}
	pi, status, err := s.optimize(ctx, lp)
	if err != nil && ctx.Err() == nil {
		// The same numbers would fail again.
		err = fault.Input(err)
	}
	if err != nil || pi == nil {
		return None(), err
	}
	cut := s.cutOf(s.complete(index, pi, status == mip.Infeasible, xi), lp, xi)
	if status == mip.Infeasible && !(cut.At(x) > 0) {
		for i := range pi {
			pi[i] = -pi[i]
		}
		cut = s.cutOf(s.complete(index, pi, true, xi), lp, xi)
		if !(cut.At(x) > 0) {
			return None(), nil
		}
	}
	return cut, nil
}

func (s *Solver) cutOf(d *Dual, lp *relaxation, xi []float64) Cut {
	p := s.cutter.plane(d)
	if p == nil {
		return None()
	}
	return s.cutter.cut(p, xi, lp.lower, lp.upper)
}

// bind sets the program to that of the decision x in the scenario xi.
func (lp *relaxation) bind(b *block, x, xi, core []float64) {
	p := &lp.program
	if p.Start == nil {
		p.Reset()
		for range b.columns {
			p.AddColumn(0, 0, 0, false)
		}
		for _, r := range b.rows[:b.general] {
			for _, t := range r.w {
				p.AddTerm(t.col, t.coef.value)
			}
			p.EndRow(0, 0)
		}
		lp.lower, lp.upper = make([]limit, len(b.columns)), make([]limit, len(b.columns))
	}
	for j := range b.columns {
		lp.lower[j], lp.upper[j] = b.limit(int32(j), true, x, xi, core), b.limit(int32(j), false, x, xi, core)
		p.Cost[j] = b.columns[j].cost.at(xi)
		p.Lower[j], p.Upper[j] = min(lp.lower[j].value, lp.upper[j].value), lp.upper[j].value
	}
	for i := range b.general {
		r := &b.rows[i]
		shift := r.shift(x, xi)
		p.RowLower[i], p.RowUpper[i] = r.lower.at(xi)-shift, r.upper.at(xi)-shift
		if len(b.free[1]) == 0 {
			continue
		}
		_, values := p.Row(i)
		for k, t := range r.w {
			v := t.coef.at(xi)
			lp.loaded = lp.loaded && values[k] == v
			values[k] = v
		}
	}
}

// crossed returns a column whose bounds leave it no value, or -1.
func (lp *relaxation) crossed() int {
	for j := range lp.lower {
		if lp.lower[j].value > lp.upper[j].value+mip.Tolerance {
			return j
		}
	}
	return -1
}

// crossing is the ray that subtracts column j's upper bound from its lower.
func (lp *relaxation) crossing(b *block, index, j int) *Dual {
	d := &Dual{Block: int32(index), Ray: true}
	below, above := lp.lower[j].source, lp.upper[j].source
	if below != own {
		d.add(below, 1/b.rows[below].w[0].coef.value)
	}
	if above != own {
		d.add(above, -1/b.rows[above].w[0].coef.value)
	}
	return d
}

// optimize returns the general rows' duals, or a ray of either sign, or nil if there is neither.
func (s *Solver) optimize(ctx context.Context, lp *relaxation) ([]float64, mip.Status, error) {
	p := &lp.program
	if p.Rows() <= maxDenseRows {
		lp.dense.Work = 0
		if lp.loaded {
			lp.dense.Reread()
		} else {
			lp.dense.Load(p)
		}
		status := lp.dense.Solve(math.Inf(1))
		lp.loaded = status != simplex.Doubtful
		s.Work += work.Operation * float64(lp.dense.Work)
		switch status {
		case simplex.Optimal:
			return slices.Clone(lp.dense.Duals()), mip.Optimal, nil
		case simplex.Infeasible:
			return lp.dense.Ray(), mip.Infeasible, nil
		}
	}
	r, err := lp.hot.Solve(ctx, p, mip.Options{})
	s.Work += lpWork(p, r)
	if err != nil || r.Status != mip.Infeasible {
		return r.RowDuals, r.Status, err
	}
	// The duals of the least total violation are a ray.
	loose := elastic(p)
	r, err = lp.elastic.Solve(ctx, loose, mip.Options{})
	s.Work += lpWork(loose, r)
	return r.RowDuals, mip.Infeasible, err
}

func lpWork(p *sparse.Program, r mip.Result) float64 {
	return work.Size{Rows: p.Rows(), Columns: p.Columns(), Nonzeros: len(p.Index)}.LP(r.Iterations)
}

// elastic gives each row of p a slack either way, and minimises their sum.
func elastic(p *sparse.Program) *sparse.Program {
	q := &sparse.Program{}
	q.Reset()
	for j := range p.Columns() {
		q.AddColumn(0, p.Lower[j], p.Upper[j], false)
	}
	for i := range p.Rows() {
		cols, coefs := p.Row(i)
		for k, j := range cols {
			q.AddTerm(j, coefs[k])
		}
		q.AddTerm(q.AddColumn(1, 0, math.Inf(1), false), 1)
		q.AddTerm(q.AddColumn(1, 0, math.Inf(1), false), -1)
		q.EndRow(p.RowLower[i], p.RowUpper[i])
	}
	return q
}

// complete makes a dual of the general rows' multipliers. Where a column's reduced
// cost is certain, the row that now bounds the column takes it up.
func (s *Solver) complete(index int, pi []float64, ray bool, xi []float64) *Dual {
	b, lp := s.cutter.stage.blocks[index], &s.blocks[index]
	d := &Dual{Block: int32(index), Ray: ray}
	largest := 0.0
	for _, v := range pi {
		largest = max(largest, math.Abs(v))
	}
	reduced := s.cutter.price[:len(b.columns)]
	clear(reduced)
	if !ray {
		copy(reduced, lp.program.Cost)
	}
	for i, v := range pi {
		r := &b.rows[i]
		wrongSign := v > 0 && !finite(r.lower.value) || v < 0 && !finite(r.upper.value)
		if wrongSign || math.Abs(v) <= smallMultiplier*largest {
			continue
		}
		if ray {
			v /= largest
		}
		d.add(int32(i), v)
		for _, t := range r.w {
			reduced[t.col] -= v * t.coef.at(xi)
		}
	}
	for j, v := range reduced {
		c, bound := &b.columns[j], lp.lower[j]
		if v < 0 {
			bound = lp.upper[j]
		}
		free := c.randomRows || !ray && c.cost.scale != 0
		if bound.source != own && !free && math.Abs(v) > smallMultiplier*largest {
			d.add(bound.source, v/b.rows[bound.source].w[0].coef.value)
		}
	}
	return d
}
