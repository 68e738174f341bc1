package decide

import "math"

// reluRidge is a ridge over one context, whose units are plain ReLUs with their
// kinks at the given places. Its loops have no branch that depends on the data,
// which makes them several times faster than the ridge's own.
type reluRidge struct {
	*ridge
	kinks []float64
}

func positivePart(a float64) float64 { return (a + math.Abs(a)) / 2 }

// sign01 is 0 below zero and 1 above it.
func sign01(a float64) float64 { return 0.5 + math.Copysign(0.5, a) }

// tiny keeps a quotient finite when a range has no width, and changes no other.
const tiny = 1e-150

func (r reluRidge) value(t []float64) float64 {
	sum, weights := 0.0, r.weights[:len(r.kinks)]
	t = t[:len(r.kinks)]
	for j, kink := range r.kinks {
		sum += weights[j] * positivePart(t[j]-kink)
	}
	return sum
}

func (r reluRidge) relax(low, high []float64, l *lines) {
	for j, kink := range r.kinks {
		a, b, v := low[j]-kink, high[j]-kink, r.weights[j]
		chord := (positivePart(a) + positivePart(b)) / (math.Abs(a) + math.Abs(b) + tiny)
		l.gapRate[j] = v * chord * (chord - 1)
		if j < r.convex {
			l.gapRate[j] *= -convexLooseness
			l.slope[j] = min(max(l.slope[j], v*sign01(a)), v*sign01(b))
			l.offset[j] = -l.slope[j] * kink
		} else {
			l.slope[j] = v * chord
			l.offset[j] = v * (positivePart(a) - chord*low[j])
		}
	}
}

func (r reluRidge) tighten(t, low, high []float64, need float64, l *lines) bool {
	available, rate := 0.0, 0.0
	for j, kink := range r.kinks[:r.convex] {
		a, width := t[j]-kink, high[j]-low[j]
		room := r.weights[j]*sign01(a) - l.slope[j]
		// The first factor is 0 for a line whose slope is at its limit, and otherwise 1.
		r.gain[j] = math.Abs(room) / (math.Abs(room) + tiny) * a / (width*width + tiny)
		available += room * a
		rate += r.gain[j] * a
	}
	if available < need || rate == 0 {
		return false
	}
	step := overshoot * need / rate
	for j, gain := range r.gain {
		l.slope[j] = min(max(l.slope[j]+step*gain, 0), r.weights[j])
		l.offset[j] = -l.slope[j] * r.kinks[j]
	}
	return true
}
