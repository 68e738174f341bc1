package region

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/bigm"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/extensive"
	"github.com/neur2sp/neur2sp/internal/stochastic/scale"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// boundEffort caps the LPs that tighten bounds, times the first stage's size.
	boundEffort = 20_000_000
	// fewBinaries is the most binaries that random draws cover without anchors.
	fewBinaries = 20
	// anchorEffort is the nonzeros that all the anchors' models may have together.
	anchorEffort = 400_000
	// Anchors need only be good, so their solves are short.
	leastAnchors, mostAnchors                = 4, 24
	anchorGap, anchorNodes, anchorIterations = 0.02, 20, 3000
	// groupSize is the scenarios in every fourth anchor, which hedges as single ones do not.
	groupSize = 5
	// noLimitWidth is how many times wider than its guess an implied range must be
	// for the guess to replace it. Such a range is a stand-in for "no limit".
	noLimitWidth = 10
)

// ErrEmpty says that the first stage is proven to have no feasible point.
var ErrEmpty = errors.New("no decision satisfies the first stage: check its constraints and bounds")

// Find bounds every first-stage column. A bound comes from the constraints if
// they imply one of a sensible size. Otherwise it is guessed, with a margin, from
// the solutions of single scenarios and of small groups, which become the anchors.
func Find(ctx context.Context, p *problems.Problem, rng *rand.Rand) (Region, error) {
	units := scale.New(p)
	r, err := find(ctx, units.Problem, rng)
	if err != nil {
		return Region{}, units.Explain(err)
	}
	r.Lower, r.Upper = units.FromScaled(r.Lower), units.FromScaled(r.Upper)
	for i, x := range r.Anchors {
		r.Anchors[i] = units.FromScaled(x)
	}
	return r, nil
}

func find(ctx context.Context, p *problems.Problem, rng *rand.Rand) (Region, error) {
	first := mip.FirstStage(p)
	if err := tightenBounds(ctx, first); err != nil {
		return Region{}, err
	}
	var r Region
	if !allBinary(first.Columns) || len(first.Columns) > fewBinaries && len(first.Rows) > 0 {
		var err error
		if r.Anchors, err = findAnchors(ctx, p, rng); err != nil {
			return Region{}, err
		}
	}
	typical := typicalSize(p, first, r.Anchors)
	for j, c := range first.Columns {
		lower, upper := guess(c, j, r.Anchors, typical)
		if c.Upper-c.Lower > noLimitWidth*max(upper-lower, 1) {
			c.Lower, c.Upper = lower, upper
			r.Guessed = append(r.Guessed, j)
		}
		r.Lower, r.Upper = append(r.Lower, c.Lower), append(r.Upper, c.Upper)
	}
	return r, nil
}

// tightenBounds replaces the bounds of m's columns by their range over its LP relaxation.
func tightenBounds(ctx context.Context, m *mip.Model) error {
	infeasible := fault.Input(ErrEmpty)
	size, inRows := len(m.Columns), make([]bool, len(m.Columns))
	for _, r := range m.Rows {
		size += len(r.Terms)
		for _, t := range r.Terms {
			inRows[t.Col] = true
		}
	}
	for j, c := range m.Columns {
		c.Cost = 0
		m.Columns[j] = wholeBounds(c)
		if m.Columns[j].Lower > m.Columns[j].Upper {
			return infeasible
		}
	}
	if len(m.Rows) == 0 {
		return nil
	}
	result, err := bigm.Solve(ctx, m, bigm.Options{Options: mip.Options{Nodes: searchNodes}})
	if err != nil {
		return err
	}
	if result.Status == mip.Infeasible {
		return infeasible
	}
	return highs.With(ctx, func(h *highs.Handle) error {
		if err := h.Load(m); err != nil {
			return err
		}
		left := boundEffort / size
		for j, c := range m.Columns {
			if !inRows[j] || isBinary(c) || left <= 0 {
				continue
			}
			left -= 2
			least, err := extreme(ctx, h, j, 1)
			if err != nil {
				return err
			}
			most, err := extreme(ctx, h, j, -1)
			if err != nil {
				return err
			}
			c.Lower = min(max(c.Lower, least), c.Upper)
			c.Upper = max(min(c.Upper, most), c.Lower)
			m.Columns[j] = wholeBounds(c)
		}
		return nil
	})
}

// extreme is column j's least value if sign is 1, and its greatest if sign is -1.
func extreme(ctx context.Context, h *highs.Handle, j int, sign float64) (float64, error) {
	if err := h.SetCosts([]int{j}, []float64{sign}); err != nil {
		return 0, err
	}
	result, err := h.Relax(ctx, mip.Options{})
	if err != nil {
		return 0, err
	}
	value := -sign * math.Inf(1)
	if result.Status == mip.Optimal {
		value = result.Z[j] + 0
	}
	return value, h.SetCosts([]int{j}, []float64{0})
}

// findAnchors solves the problem, with relaxed recourse, for a few random scenarios.
func findAnchors(ctx context.Context, p *problems.Problem, rng *rand.Rand) ([][]float64, error) {
	count := min(max(anchorEffort/(2*extensive.Nonzeros(p, 1)+1), leastAnchors), mostAnchors)
	if mip.Integers(p.First.Variables) > 0 {
		count = max(leastAnchors, count/3)
	}
	var anchors [][]float64
	seen := Seen{}
	for i := range count {
		size := 1
		if i%leastAnchors == leastAnchors-1 && extensive.Nonzeros(p, groupSize) <= anchorEffort/leastAnchors {
			size = groupSize
		}
		options := extensive.Options{
			Options: mip.Options{Gap: anchorGap, Nodes: anchorNodes}, Iterations: anchorIterations, RelaxRecourse: true,
		}
		result, err := extensive.Solve(ctx, p, p.Sample(rng, size), options)
		// A relaxation can be beyond double precision where the problem itself is not.
		if err != nil && !errors.Is(err, mip.ErrPrecision) {
			return nil, err
		}
		if result.X != nil && result.Status != mip.Unbounded && seen.Add(result.X) {
			anchors = append(anchors, result.X)
		}
	}
	if len(anchors) > 0 {
		return anchors, nil
	}
	// With no scenario solved, any decision of the first stage still shows where it lies.
	first := mip.FirstStage(p)
	for j := range first.Columns {
		first.Columns[j].Cost = 0
	}
	result, err := bigm.Solve(ctx, first, bigm.Options{Options: mip.Options{Nodes: searchNodes}})
	if err != nil || result.Z == nil {
		return nil, err
	}
	return [][]float64{result.Z}, nil
}

// typicalSize is the median size of the columns that some anchor uses. It is the
// scale of those that none does. Failing that, it is the second stage's largest side.
func typicalSize(p *problems.Problem, first *mip.Model, anchors [][]float64) float64 {
	var sizes []float64
	for j, c := range first.Columns {
		size := 0.0
		for _, x := range anchors {
			size = max(size, math.Abs(x[j]))
		}
		if size > mip.Tolerance && !isBinary(c) {
			sizes = append(sizes, size)
		}
	}
	if len(sizes) > 0 {
		slices.Sort(sizes)
		return sizes[len(sizes)/2]
	}
	largest := 1.0
	for _, row := range p.Second.Constraints {
		for _, side := range []float64{row.Lower, row.Upper} {
			if !math.IsInf(side, 0) {
				largest = max(largest, math.Abs(side))
			}
		}
	}
	return largest
}

// guess is the anchors' range in column j, with a margin on each side, within c's bounds.
func guess(c mip.Column, j int, anchors [][]float64, typical float64) (lower, upper float64) {
	lower, upper = c.Upper, c.Lower
	for _, x := range anchors {
		lower, upper = min(lower, x[j]), max(upper, x[j])
	}
	if len(anchors) == 0 {
		lower = min(max(0, c.Lower), c.Upper)
		upper = lower
	}
	margin := max(upper-lower, math.Abs(lower), math.Abs(upper)) / 2
	if margin <= mip.Tolerance {
		margin = typical / 2
	}
	lower, upper = lower-margin, upper+margin
	if c.Integer {
		lower, upper = math.Floor(lower), math.Ceil(upper)
	}
	// A natural bound such as zero is kept when it is about as near as the guess.
	if lower-c.Lower <= upper-lower {
		lower = c.Lower
	}
	return lower, min(upper, c.Upper)
}
