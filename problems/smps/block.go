package smps

import (
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/numeric"
	"github.com/neur2sp/neur2sp/problems"
)

// block is an independent part of the distribution, over cells of the core.
type block struct {
	// Block has the law. When that is discrete, Values has a column for each cell.
	problems.Block
	cells []cell
	// lines has the line on which each cell is first listed.
	lines []int
	// draw maps a draw from a continuous law to the cell's number.
	draw affine
	// open says that the outcomes are yet to come, so that no cell counts as constant.
	open bool

	name     string
	line     int
	outcomes []outcome
}

// outcome is a realisation as the file lists it: changes to an earlier one, or
// to the core if parent is -1.
type outcome struct {
	parent  int
	changes []change
}

type change struct {
	cell  int
	value float64
}

// constant returns the value of b's cell i if that is the same in every outcome.
func (b *block) constant(i int) (float64, bool) {
	if b.Law != problems.Discrete || b.open {
		return 0, false
	}
	v := b.Values[0][i]
	return v, !slices.ContainsFunc(b.Values, func(values []float64) bool { return values[i] != v })
}

// normalize makes the probabilities sum to one, and drops them if they are equal.
func (b *block) normalize(src *source) error {
	warning, err := numeric.NormalizeProbabilities(b.Probabilities)
	if err != nil {
		return src.errorAt(b.line, "%s: %w", b.name, err)
	}
	if warning != "" {
		src.warnAt(b.line, "%s: %s", b.name, warning)
	}
	if slices.Min(b.Probabilities) == slices.Max(b.Probabilities) {
		b.Probabilities = nil
	}
	return nil
}

// expand turns b's outcomes into Values, filling in what each inherits.
func (c *core) expand(src *source, b *block) {
	base := make([]float64, len(b.cells))
	for i, at := range b.cells {
		base[i] = c.value(at)
	}
	for _, o := range b.outcomes {
		from := base
		if o.parent >= 0 {
			from = b.Values[o.parent]
		}
		values := slices.Clone(from)
		for _, change := range o.changes {
			values[change.cell] = change.value
		}
		for i, v := range values {
			if math.IsInf(v, 0) {
				values[i] = math.Copysign(noBound, v)
				src.warnAt(b.lines[i], "%s is infinite in an outcome, where %g stands for it: "+
					"a finite bound is easier to learn from", c.describe(b.cells[i]), values[i])
			}
		}
		b.Values = append(b.Values, values)
	}
	b.outcomes = nil
}

// keep drops the cells of b for which wanted is false.
func (b *block) keep(wanted []bool) {
	b.cells, b.lines = filter(b.cells, wanted), filter(b.lines, wanted)
	for k := range b.Values {
		b.Values[k] = filter(b.Values[k], wanted)
	}
}

func filter[T any](items []T, wanted []bool) []T {
	kept := items[:0]
	for i, item := range items {
		if wanted[i] {
			kept = append(kept, item)
		}
	}
	return kept
}
