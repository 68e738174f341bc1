package recourse

import (
	"context"
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/sparse"
)

// After so many programs in a row that did not split, only one in that many is tried.
const splitPatience = 16

// blocks solves the independent blocks of a MIP one by one. Together their trees would multiply.
type blocks struct {
	splitter sparse.Splitter
	// unsplit counts the programs since the last that split.
	unsplit int
	y       []float64
}

// splits reports whether the splitter now holds blocks of p.
func (m *methods) splits(p *sparse.Program) bool {
	b := &m.blocks
	b.unsplit++
	if b.unsplit > splitPatience && b.unsplit%splitPatience != 0 {
		return false
	}
	m.count(6 * int64(p.Columns()+len(p.Index)))
	if !b.splitter.Split(p) {
		return false
	}
	b.unsplit = 0
	return true
}

// solveBlocks solves a reduced program, block by block if it has several.
func (m *methods) solveBlocks(ctx context.Context, p *sparse.Program, bigM bool, goal sparse.Goal) (answer, error) {
	if !m.splits(p) {
		return m.solveReduced(ctx, p, bigM, goal)
	}
	each := goal
	each.Cutoff = math.Inf(1)
	a, proven, err := m.addBlocks(ctx, p, bigM, each)
	if err == nil && proven && each.Gap > 0 && a.status(goal) == mip.WorkLimit {
		// Costs that cancel have left the sum a wider gap than any block's.
		each.Gap = 0
		a, _, err = m.addBlocks(ctx, p, bigM, each)
	}
	if err == nil && a.value == math.Inf(-1) {
		// One block is unbounded, which holds for the whole only if all others have a solution.
		return m.solveReduced(ctx, p, bigM, goal)
	}
	return a, err
}

// addBlocks adds up the blocks' answers, and says whether each met the goal. It stops at one that has no solution.
func (m *methods) addBlocks(
	ctx context.Context, p *sparse.Program, bigM bool, goal sparse.Goal,
) (sum answer, proven bool, err error) {
	b := &m.blocks
	b.y = sparse.Zeroed(b.y, p.Columns())
	sum, proven = answer{p.Offset, p.Offset, b.y}, true
	for i := range b.splitter.Blocks {
		a, err := m.solveReduced(ctx, &b.splitter.Blocks[i], bigM, goal)
		if err != nil || math.IsInf(a.bound, 1) {
			return infeasible(), false, err
		}
		if !a.solved() {
			return answer{value: a.value, bound: math.Inf(-1)}, false, nil
		}
		b.splitter.Restore(b.y, i, a.y)
		sum.value, sum.bound = sum.value+a.value, sum.bound+a.bound
		proven = proven && a.status(goal) == mip.Optimal
	}
	return sum, proven, nil
}
