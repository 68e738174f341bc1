package dual

import (
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// accumulator adds up a sparse vector.
type accumulator struct {
	sum, size []float64
	touched   []int32
}

func newAccumulator(n int) accumulator {
	return accumulator{sum: make([]float64, n), size: make([]float64, n)}
}

func (a *accumulator) add(j int32, v float64) {
	if v == 0 {
		return
	}
	if a.size[j] == 0 {
		a.touched = append(a.touched, j)
	}
	a.sum[j] += v
	a.size[j] += math.Abs(v)
}

// take returns the sum, less what has cancelled, and starts again.
func (a *accumulator) take() []mip.Term {
	terms := make([]mip.Term, 0, len(a.touched))
	for _, j := range a.touched {
		if math.Abs(a.sum[j]) > cancelled*a.size[j] {
			terms = append(terms, mip.Term{Col: int(j), Coef: a.sum[j]})
		}
		a.sum[j], a.size[j] = 0, 0
	}
	a.touched = a.touched[:0]
	return terms
}
