package decide

import (
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/work"
)

const (
	// kinkWork and hingeWork are the work of valuing a unit with one knot and with many.
	kinkWork  = 0.7 * work.Operation
	hingeWork = 16 * work.Operation
	// convexLooseness discounts convex units when branching, since tightening their
	// lines already removes most of their gap.
	convexLooseness = 0.25
)

// ridge is a sum of ridge functions: the exact mean of one hidden layer over its contexts:
//
//	Σ_k p_k Σ_j v_j max(t_j + b_jk, 0) = Σ_j v_j g_j(t_j),
//
// so a point costs the same however many contexts there are. Units with v_j > 0
// are convex, and come first.
type ridge struct {
	rows    [][]float64
	weights []float64
	hinges  []hinge
	convex  int
	// gain and tangents are tighten's scratch space.
	gain     []float64
	tangents []*piece
}

func (r *ridge) value(t []float64) float64 {
	sum := 0.0
	for j := range r.hinges {
		sum += r.unit(j, t[j])
	}
	return sum
}

// unit is v_j g_j(t).
func (r *ridge) unit(j int, t float64) float64 { return r.weights[j] * r.hinges[j].tangent(t).at(t) }

func (r *ridge) setLine(j int, p *piece, l *lines) {
	l.slope[j], l.offset[j] = r.weights[j]*p.slope, r.weights[j]*p.offset
}

func (r *ridge) linearize(t []float64, l *lines) {
	for j := range r.hinges {
		r.setLine(j, r.hinges[j].tangent(t[j]), l)
	}
}

// relax takes a concave unit's chord. A convex unit keeps its line, which is a
// mix of tangents, unless the tangent at an end of its range is better throughout.
func (r *ridge) relax(low, high []float64, l *lines) {
	for j, v := range r.weights {
		left, right := r.hinges[j].tangent(low[j]), r.hinges[j].tangent(high[j])
		l.gapRate[j] = 0
		if left.slope >= right.slope {
			r.setLine(j, left, l)
			continue
		}
		chord := (right.at(high[j]) - left.at(low[j])) / (high[j] - low[j])
		// Rounding must not tip a very short chord out of the slopes that it spans.
		if chord < left.slope {
			chord = left.slope
		} else if chord > right.slope {
			chord = right.slope
		}
		l.gapRate[j] = math.Abs(v) * (chord - left.slope) * (right.slope - chord) / (right.slope - left.slope)
		if v < 0 {
			l.slope[j], l.offset[j] = v*chord, v*(left.at(low[j])-chord*low[j])
			continue
		}
		l.gapRate[j] *= convexLooseness
		if l.slope[j] < v*left.slope {
			r.setLine(j, left, l)
		} else if l.slope[j] > v*right.slope {
			r.setLine(j, right, l)
		}
	}
}

// tighten takes a supergradient step of Polyak's length on the convex units'
// lines, each towards its tangent at t.
func (r *ridge) tighten(t, low, high []float64, need float64, l *lines) bool {
	available, rate := 0.0, 0.0
	for j := range r.convex {
		r.gain[j] = 0
		r.tangents[j] = r.hinges[j].tangent(t[j])
		shortfall := r.weights[j]*r.tangents[j].at(t[j]) - (l.slope[j]*t[j] + l.offset[j])
		slopeChange := (r.weights[j]*r.tangents[j].slope - l.slope[j]) * (high[j] - low[j])
		if shortfall > 0 && slopeChange != 0 {
			r.gain[j] = shortfall / (slopeChange * slopeChange)
			available += shortfall
			rate += shortfall * r.gain[j]
		}
	}
	if available < need || rate == 0 {
		return false
	}
	step := overshoot * need / rate
	for j, gain := range r.gain {
		share := step * gain
		if !(share < 1) {
			share = 1
		}
		l.slope[j] += share * (r.weights[j]*r.tangents[j].slope - l.slope[j])
		l.offset[j] += share * (r.weights[j]*r.tangents[j].offset - l.offset[j])
	}
	return true
}

// overshoot aims a step past what is needed, since a step that only reaches it
// at one point seldom does so on the whole box.
const overshoot = 1.5
