package dual

import (
	"math"
	"runtime"
	"sync"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas32"

	"github.com/neur2sp/neur2sp/internal/solver/work"
)

// parallelOffsets is how many offsets are worth a core of their own.
const parallelOffsets = 400_000

// share fills in each plane's offset in each scenario, less that in the mean scenario,
// which keeps the digits that tell the planes apart.
func (t *Table) share(s *separable) {
	scenarios, planes, parameters := t.set.Len(), len(s.planes), len(t.stage.problem.Random)
	s.offsets = make([]float32, scenarios*planes)
	if planes == 0 {
		return
	}
	mean := t.set.Mean()
	for _, p := range s.planes {
		s.means = append(s.means, p.offset(mean))
	}
	if parameters == 0 {
		return
	}
	deviations := newMatrix(scenarios, parameters)
	for k, xi := range t.set.Values {
		for i, v := range xi {
			deviations.Data[k*parameters+i] = float32(v - mean[i])
		}
	}
	shifts := newMatrix(parameters, planes)
	for k, p := range s.planes {
		for _, term := range p.shifts {
			shifts.Data[int(term.parameter)*planes+k] = float32(term.coef)
		}
	}
	offsets := blas32.General{Rows: scenarios, Cols: planes, Stride: planes, Data: s.offsets}
	blas32.Gemm(blas.NoTrans, blas.NoTrans, 1, deviations, shifts, 0, offsets)
	t.Work += work.Operation * float64(scenarios*planes*parameters) / 6
}

func newMatrix(rows, columns int) blas32.General {
	return blas32.General{Rows: rows, Cols: columns, Stride: columns, Data: make([]float32, rows*columns)}
}

// estimateShared sets block b's cuts to the highest of its separable planes at x.
func (t *Table) estimateShared(b int, x []float64, cuts []Cut) {
	s := &t.shared[b]
	if len(s.planes) == 0 {
		return
	}
	exact, highest, terms := make([]float64, len(s.planes)), math.Inf(-1), 0
	for k, p := range s.planes {
		cut := Cut{Constant: s.means[k], Terms: p.slope}
		exact[k] = cut.At(x)
		highest = max(highest, exact[k])
		terms += termOperations * (4 + len(p.slope))
	}
	heights := make([]float32, len(s.planes))
	for k, v := range exact {
		heights[k] = float32(v - highest)
	}
	pick := func(from, to int) {
		for k := from; k < to; k++ {
			p := s.planes[argmaxSum(heights, s.offsets[k*len(heights):(k+1)*len(heights)])]
			cuts[k*len(t.shared)+b] = Cut{Constant: p.offset(t.set.Values[k]), Terms: p.slope, Dual: p.dual}
		}
	}
	parts := min(runtime.GOMAXPROCS(0), 1+len(s.offsets)/parallelOffsets)
	var group sync.WaitGroup
	for part := 1; part < parts; part++ {
		group.Go(func() { pick(part*t.set.Len()/parts, (part+1)*t.set.Len()/parts) })
	}
	pick(0, t.set.Len()/parts)
	group.Wait()
	terms += t.set.Len() * terms / len(s.planes)
	t.Work += work.Operation * float64(terms+len(s.offsets)/2)
}

func argmaxSum(a, b []float32) int {
	b = b[:len(a)]
	best, highest := 0, a[0]+b[0]
	for k, v := range a {
		if v+b[k] > highest {
			best, highest = k, v+b[k]
		}
	}
	return best
}
