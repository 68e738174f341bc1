package train

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
	"gonum.org/v1/gonum/mat"

	"github.com/neur2sp/neur2sp/internal/neural/network"
)

const (
	// ridge makes the normal equations definite when columns are constant or
	// collinear. Their diagonal is about one, so it moves no other fit noticeably.
	ridge = 1e-10
	// gramBlock is the number of samples added to the normal equations at a time.
	gramBlock = 128
)

// fitLinear solves weighted least squares on standardised inputs z:
//
//	min Σ_i weight_i (β·z_i + β_0 − target_i)² + ridge ‖β‖²
//
// A capped label counts at face value.
func fitLinear(ctx context.Context, d *Data) (*Result, error) {
	training, validation := d.split()
	s := newScaling(d, training)
	scales := slices.Concat(s.decision, s.scenario)
	n, total := len(scales)+1, d.weightOf(training)
	gram, moment := mat.NewSymDense(n, nil), mat.NewVecDense(n, nil)
	block := mat.NewDense(gramBlock, n, nil)
	for samples := range slices.Chunk(training, gramBlock) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		block.Zero()
		for r, i := range samples {
			sample, row := &d.Samples[i], block.RawRowView(r)
			variables := copy(row, d.Decisions[sample.Decision])
			copy(row[variables:], d.Scenarios[sample.Scenarios[0]])
			root := math.Sqrt(sample.weight() / total)
			for j, a := range scales {
				row[j] = root * a.apply(row[j])
			}
			row[n-1] = root
			moment.AddScaledVec(moment, root*(sample.Target-s.mean), block.RowView(r))
		}
		blas64.Syrk(blas.Trans, 1, block.RawMatrix(), 1, gram.RawSymmetric())
	}
	for j := range scales {
		gram.SetSym(j, j, gram.At(j, j)+ridge)
	}
	var factor mat.Cholesky
	if !factor.Factorize(gram) {
		return nil, errors.New("fit the linear model: the normal equations are not definite")
	}
	var beta mat.VecDense
	if err := factor.SolveVecTo(&beta, moment); err != nil {
		return nil, fmt.Errorf("fit the linear model: %w", err)
	}
	weights := beta.RawVector().Data[: n-1 : n-1]
	bias := s.mean + beta.AtVec(n-1) + foldInputs(weights, scales)
	output := network.Layer{W: [][]float64{weights}, B: []float64{bias}}
	fitted := &network.Network{Kind: network.Linear, Head: []network.Layer{output}}
	predict := func(s *Sample) float64 { return fitted.Output(d.Decisions[s.Decision], d.Scenarios[s.Scenarios[0]]) }
	errs := Epoch{Train: d.meanError(training, predict), Validation: d.meanError(validation, predict)}
	return &Result{Network: fitted, ValidationMAE: errs.Validation, Curve: []Epoch{errs}, Device: deviceCPU}, nil
}
