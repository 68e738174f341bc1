package decide

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/neural/formulate"
)

// bins is the number of knots of a binned hinge. All of a head's then fit in the
// cache, and are within about 0.01% of the exact ones.
const bins = 128

// aggregate makes f the exact mean of h over its contexts, or if binned is set a
// lower bound that is within f.margin of it. All that is linear within the
// stage's bounds goes into f's costs, and the rest into its ridge.
func (f *objective) aggregate(h *formulate.Head, st *stage, binned bool) {
	r, out := &ridge{}, h.Output()
	floats.Add(f.cost, h.Decision[out])
	for k, p := range h.Probabilities {
		f.offset += p * h.Bias[k][out]
	}
	var merged [][]knot
	var errors []float64
	if binned {
		merged, errors = mergeKnots(h)
	}
	knots, scratch := make([]knot, len(h.Bias)), make([]knot, len(h.Bias))
	for _, sign := range []float64{1, -1} {
		r.convex = len(r.rows)
		for j, weights := range h.Forward {
			v := weights[0]
			switch {
			case v*sign <= 0:
			case binned:
				f.addUnit(r, st, h.Decision[j], v, merged[j], scratch)
				// Merging lowers a hinge, and so raises a concave unit.
				f.offset += min(v, 0) * errors[j]
				f.margin += v * sign * errors[j]
			default:
				for k, p := range h.Probabilities {
					knots[k] = knot{-h.Bias[k][j], p}
				}
				f.addUnit(r, st, h.Decision[j], v, knots, scratch)
			}
		}
	}
	r.gain, r.tangents = make([]float64, r.convex), make([]*piece, r.convex)
	f.ridge, f.nonlinear = r, r
	f.work = hingeWork * float64(len(r.rows))
	if len(h.Bias) == 1 && h.Probabilities[0] == 1 {
		plain := reluRidge{ridge: r}
		for _, g := range r.hinges {
			plain.kinks = append(plain.kinks, g.origin)
		}
		f.nonlinear = plain
		f.work = kinkWork * float64(len(r.rows))
	}
}

// addUnit adds v·Σ weight·max(w·x − knot, 0). It overwrites knots.
func (f *objective) addUnit(r *ridge, st *stage, w []float64, v float64, knots, scratch []knot) {
	low, high := formulate.Span(w, st.Columns)
	inside, slope := knots[:0], 0.0
	for _, k := range knots {
		if k.at <= low {
			slope += k.weight
			f.offset -= v * k.weight * k.at
		} else if k.at < high {
			inside = append(inside, k)
		}
	}
	floats.AddScaled(f.cost, v*slope, w)
	if len(inside) > 0 {
		r.rows = append(r.rows, w)
		r.weights = append(r.weights, v)
		r.hinges = append(r.hinges, newHinge(inside, scratch))
	}
}

// mergeKnots replaces each unit's knots by their means within equal bins. By
// Jensen's inequality that lowers the hinge, only within a bin, and by at most a
// quarter of the bin's width times its probability: the unit's error.
func mergeKnots(h *formulate.Head) (merged [][]knot, errors []float64) {
	units := h.Output()
	low := slices.Clone(h.Bias[0][:units])
	high := slices.Clone(low)
	for _, bias := range h.Bias {
		for j, b := range bias[:units] {
			if b < low[j] {
				low[j] = b
			} else if b > high[j] {
				high[j] = b
			}
		}
	}
	scale := make([]float64, units)
	for j := range scale {
		scale[j] = (bins - 0.5) / (high[j] - low[j] + tiny)
	}
	sums := make([]knot, units*bins)
	for k, bias := range h.Bias {
		p := h.Probabilities[k]
		for j, b := range bias[:units] {
			sum := &sums[j*bins+int((b-low[j])*scale[j])]
			sum.at -= p * b
			sum.weight += p
		}
	}
	merged, errors = make([][]knot, units), make([]float64, units)
	for j := range merged {
		for _, sum := range sums[j*bins:][:bins] {
			if sum.weight > 0 {
				merged[j] = append(merged[j], knot{sum.at / sum.weight, sum.weight})
				errors[j] = max(errors[j], sum.weight/scale[j]/4)
			}
		}
	}
	return merged, errors
}
