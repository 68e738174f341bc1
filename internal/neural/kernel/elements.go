package kernel

import "math"

// Add sets dst to a + b.
func (*CPU) Add(dst, a, b []float32) {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		dst[i] = a[i] + b[i]
	}
}

// Gate sets dst to scale·src where gate, a ReLU's output, is positive, and to
// zero elsewhere. The length of dst is a multiple of Lanes.
func (c *CPU) Gate(dst, src, gate []float32, scale float32) {
	n := checkedLength(dst)
	c.gate(dst, src[:n], gate[:n], scale)
}

// Drop applies d to h, whose length is a multiple of Lanes.
func (c *CPU) Drop(h []float32, d Dropout) { c.drop(h[:checkedLength(h)], d) }

// Update applies r to the weights w and their moments m and v. The length of w
// is a multiple of Lanes.
func (c *CPU) Update(w, gradient, m, v []float32, r Rule) {
	n := checkedLength(w)
	c.update(w, gradient[:n], m[:n], v[:n], r)
}

// ComputeLoss computes l.
func (*CPU) ComputeLoss(l Loss) {
	var loss, absolute float32
	predictions, gradient := l.Predictions[:len(l.Index)], l.Gradient[:len(l.Index)]
	for i, at := range l.Index {
		label := (*[LabelWidth]float32)(l.Labels[int(at)*LabelWidth:])
		r, weight := min(predictions[i]-label[0], label[2]), label[1]
		size := abs(r)
		clamped := min(size, l.Delta)
		loss += weight * clamped * (2*size - clamped)
		absolute += weight * size
		gradient[i] = 2 * l.Scale * weight * withSign(clamped, r)
	}
	l.Totals[0], l.Totals[1] = l.Scale*loss, absolute
}

func checkedLength(s []float32) int {
	if len(s) == 0 || len(s)%Lanes != 0 {
		panic("kernel: the length is not a positive multiple of Lanes")
	}
	return len(s)
}

const signBit = 1 << 31

func abs(x float32) float32 { return math.Float32frombits(math.Float32bits(x) &^ signBit) }

// withSign gives size, which is not negative, the sign of x.
func withSign(size, x float32) float32 {
	return math.Float32frombits(math.Float32bits(size) | math.Float32bits(x)&signBit)
}

// keepIf is x if n is negative and otherwise zero, with no branch to mispredict.
func keepIf(x float32, n int32) float32 {
	return math.Float32frombits(math.Float32bits(x) & uint32(n>>31))
}

func gateGo(dst, src, gate []float32, scale float32) {
	for i := range dst {
		dst[i] = keepIf(scale*src[i], -int32(math.Float32bits(gate[i])))
	}
}

func dropGo(h []float32, d Dropout) {
	for i, v := range h {
		x := d.Key + uint32(i)*HashStep
		x = (x ^ x>>16) * HashFirst
		x = (x ^ x>>13) * HashSecond
		h[i] = keepIf(d.Scale*v, int32(d.Threshold-1-x>>1))
	}
}

func updateGo(w, gradient, m, v []float32, r Rule) {
	for i, weight := range w {
		g := gradient[i] + 2*r.L2*weight
		if weight != 0 {
			g += withSign(r.L1, weight)
		}
		g = flush(g)
		m[i] = flush(r.MeanDecay*m[i] + r.MeanGain*g)
		v[i] = max(r.SquareDecay*v[i]+r.SquareGain*g*g, LeastSquare)
		w[i] = max(flush(weight-r.Rate*m[i]/(float32(math.Sqrt(float64(v[i])))+r.Epsilon)), r.Floor)
	}
}

func flush(x float32) float32 {
	if abs(x) < Negligible {
		return 0
	}
	return x
}
