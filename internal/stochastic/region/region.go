// Package region owns the part of the first stage in which decisions are sought:
// a finite box, the cuts learned from infeasible recourse, and good decisions to
// stay near. It finds that region and draws feasible decisions from it.
//
// Every problem passed in is a minimisation. A Region is a value: methods return
// changed copies and never write to their receiver's slices.
package region

import (
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// edgeShare is how near a guessed bound, as a share of the box, counts as on it.
	edgeShare = 0.01
	// farthest stops the widening that an unbounded problem would keep up for ever.
	farthest = 1e12
	// maxCuts keeps the first stage small enough to solve for every sample.
	maxCuts = 200
	// parallelTolerance is the share by which the normalised coefficients of
	// two parallel cuts may differ.
	parallelTolerance = 1e-9
)

// Region is plain data, and model files store it.
type Region struct {
	// Lower and Upper are finite bounds for every first-stage column.
	Lower []float64 `json:"lower"`
	Upper []float64 `json:"upper"`
	// Guessed lists the columns with a bound that the constraints do not imply.
	Guessed []int `json:"guessed,omitempty"`
	// Cuts hold for every decision whose recourse is feasible.
	Cuts []mip.Row `json:"cuts,omitempty"`
	// Anchors are good decisions that satisfy the first stage.
	Anchors [][]float64 `json:"anchors,omitempty"`
}

// Model is p's first stage with the region's bounds and cuts. The zero Region
// adds nothing to it.
func (r Region) Model(p *problems.Problem) *mip.Model {
	m := mip.FirstStage(p)
	for j := range r.Lower {
		m.Columns[j].Lower, m.Columns[j].Upper = r.Lower[j], r.Upper[j]
	}
	m.Rows = append(m.Rows, r.Cuts...)
	return m
}

// Widen moves each guessed bound that x lands on, or lies beyond, a box's width
// past x, though never past the problem's own bound. It reports whether any moved.
func (r Region) Widen(p *problems.Problem, x []float64) (Region, bool) {
	lower, upper := slices.Clone(r.Lower), slices.Clone(r.Upper)
	for _, j := range r.Guessed {
		own, width := wholeBounds(p.First.Variables[j]), r.Upper[j]-r.Lower[j]
		edge := edgeShare * width
		if width == 0 {
			width = 1
		}
		if x[j] >= r.Upper[j]-edge {
			upper[j] = min(own.Upper, max(x[j], r.Upper[j])+width, max(x[j], r.Upper[j], farthest))
		}
		if x[j] <= r.Lower[j]+edge {
			lower[j] = max(own.Lower, min(x[j], r.Lower[j])-width, min(x[j], r.Lower[j], -farthest))
		}
	}
	moved := !slices.Equal(lower, r.Lower) || !slices.Equal(upper, r.Upper)
	r.Lower, r.Upper = lower, upper
	return r, moved
}

// wholeBounds rounds an integer column's bounds inwards.
func wholeBounds(c mip.Column) mip.Column {
	if c.Integer {
		c.Lower, c.Upper = mip.WholeBounds(c.Lower, c.Upper)
	}
	return c
}

// WithCuts adds cuts. Of parallel cuts it keeps the tightest, and past a fixed
// number it forgets the oldest.
func (r Region) WithCuts(cuts ...mip.Row) Region {
	kept := slices.Clone(r.Cuts)
	for _, cut := range cuts {
		cut, ok := normalized(cut)
		if !ok {
			continue
		}
		i := slices.IndexFunc(kept, func(old mip.Row) bool { return parallel(old, cut) })
		if i >= 0 {
			cut.Lower, cut.Upper = max(cut.Lower, kept[i].Lower), min(cut.Upper, kept[i].Upper)
			kept = slices.Delete(kept, i, i+1)
		}
		kept = append(kept, cut)
	}
	r.Cuts = kept[max(0, len(kept)-maxCuts):]
	return r
}

// normalized sorts a cut's terms and scales it so that the first is positive and
// the largest has size one. A cut with no terms says nothing about where to look.
func normalized(cut mip.Row) (mip.Row, bool) {
	terms := slices.DeleteFunc(slices.Clone(cut.Terms), func(t mip.Term) bool { return t.Coef == 0 })
	if len(terms) == 0 {
		return cut, false
	}
	slices.SortFunc(terms, func(a, b mip.Term) int { return a.Col - b.Col })
	largest := 0.0
	for _, t := range terms {
		largest = max(largest, math.Abs(t.Coef))
	}
	divisor := math.Copysign(largest, terms[0].Coef)
	for k := range terms {
		terms[k].Coef /= divisor
	}
	cut.Terms, cut.Lower, cut.Upper = terms, cut.Lower/divisor, cut.Upper/divisor
	if divisor < 0 {
		cut.Lower, cut.Upper = cut.Upper, cut.Lower
	}
	return cut, true
}

func parallel(a, b mip.Row) bool {
	return slices.EqualFunc(a.Terms, b.Terms, func(s, t mip.Term) bool {
		return s.Col == t.Col && math.Abs(s.Coef-t.Coef) <= parallelTolerance*math.Abs(s.Coef)
	})
}
