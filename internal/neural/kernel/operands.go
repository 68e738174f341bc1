package kernel

// Lanes is the number of columns in the narrowest tile of a product.
const Lanes = 16

// Pad rounds n up to a multiple of Lanes.
func Pad(n int) int { return (n + Lanes - 1) &^ (Lanes - 1) }

// Matrix is a row-major view of Data.
type Matrix struct {
	Data               []float32
	Rows, Cols, Stride int
}

// NewMatrix returns zeros, padded as the operations need.
func NewMatrix(rows, cols int) Matrix {
	return Matrix{Data: Floats(rows * Pad(cols)), Rows: rows, Cols: cols, Stride: Pad(cols)}
}

// Row is the first Cols elements of row i.
func (m Matrix) Row(i int) []float32 { return m.Data[i*m.Stride:][:m.Cols] }

// Flat is all the rows with their padding.
func (m Matrix) Flat() []float32 { return m.Data[:m.Rows*m.Stride] }

// Product describes Dst = finish(start + A·B). No dimension may be zero.
type Product struct {
	// Dst gives the result's shape, and B.Rows the number of terms. A needs no padding.
	Dst, A, B Matrix
	// TransposeA puts Aᵀ in place of A.
	TransposeA bool
	// SkipZeros says that A is padded and may be largely zeros, as a ReLU leaves
	// it. Their terms may be left out, which changes no sum if B is finite.
	SkipZeros bool
	// The start is Dst itself if Accumulate is set, or else Bias in every row, or else zero.
	Accumulate bool
	Bias       []float32
	// Rectify finishes with a ReLU.
	Rectify bool
	// Gate, if set, is a ReLU's output, laid out as Dst. The result is multiplied
	// by Scale where Gate is positive, and is zero elsewhere.
	Gate  []float32
	Scale float32
}

// Steps returns the distances in A.Data from one row of the left factor to the
// next, and from one of its terms to the next.
func (p *Product) Steps() (row, term int) {
	if p.TransposeA {
		return 1, p.A.Stride
	}
	return p.A.Stride, 1
}

// Sparse is a matrix in compressed rows: row r has Weights[j] in column
// Index[j], for Starts[r] ≤ j < Starts[r+1].
type Sparse struct {
	Starts, Index []int32
	Weights       []float32
}

// Dropout zeroes element i if hash(Key, i) < Threshold, and otherwise
// multiplies it by Scale. The hash has 31 bits and no state, so every device
// draws the same mask.
type Dropout struct {
	Key, Threshold uint32
	Scale          float32
}

// The constants of the dropout hash: a Weyl sequence, then two rounds of
// xor-shift and multiply with the multipliers of MurmurHash3's finaliser.
const (
	HashStep   = 0x9e3779b9
	HashFirst  = 0x85ebca6b
	HashSecond = 0xc2b2ae35
)

// NewDropout drops each element with the given probability and keeps the mean.
func NewDropout(probability float64, key uint32) Dropout {
	return Dropout{Key: key, Threshold: uint32(probability * (1 << 31)), Scale: float32(1 / (1 - probability))}
}

// From is d for the elements from i on.
func (d Dropout) From(i int) Dropout {
	d.Key += uint32(i) * HashStep
	return d
}

// LabelWidth is the number of values in a label: its target, its weight and the
// ceiling of its residual.
const LabelWidth = 3

// Loss describes a weighted Huber loss, scaled to match the squared error:
//
//	r = min(prediction − target, ceiling)
//	c = r clamped to ±Delta
//	loss = Scale · Σ weight · c · (2r − c)
type Loss struct {
	// Predictions[i] is compared with label Index[i] of Labels.
	Predictions, Labels []float32
	Index               []int32
	Delta, Scale        float32
	// Gradient receives the derivative of the loss in each prediction.
	Gradient []float32
	// Totals receives two values: the loss, and Σ weight · |r|.
	Totals []float32
}

// Rule describes an update that covers Adam, Adagrad and RMSprop:
//
//	g = gradient + L1 · sign(w) + 2 · L2 · w
//	m = MeanDecay · m + MeanGain · g
//	v = SquareDecay · v + SquareGain · g²
//	w = max(w − Rate · m / (√v + Epsilon), Floor)
type Rule struct {
	L1, L2                  float32
	MeanDecay, MeanGain     float32
	SquareDecay, SquareGain float32
	Rate, Epsilon, Floor    float32
}

// The moments of a dead unit, and weights under a penalty, decay geometrically
// into denormal numbers, on which many processors are a hundred times slower.
// So an update rounds g, m and w to zero below Negligible, which is far under
// any Epsilon, and keeps v at LeastSquare or more.
const (
	Negligible  = 1e-14
	LeastSquare = Negligible * Negligible
)
