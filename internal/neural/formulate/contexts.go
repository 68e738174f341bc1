package formulate

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/problems"
)

// contextsOf is [network.Network.Contexts] for large sets, less the scenarios
// that cannot happen.
func contextsOf(n *network.Network, set *problems.Scenarios) (*problems.Scenarios, error) {
	possible := &problems.Scenarios{}
	for k, p := range set.Probabilities {
		if p > 0 {
			possible.Values = append(possible.Values, set.Values[k])
			possible.Probabilities = append(possible.Probabilities, p)
		}
	}
	if !n.Kind.ReadsSets() {
		return possible, nil
	}
	mean, err := encode(n.Encoder, possible)
	if err != nil {
		return nil, err
	}
	return &problems.Scenarios{Values: rectified(n.Mixer, [][]float64{mean}), Probabilities: []float64{1}}, nil
}

// rectified sends each row through the layers, with a ReLU after each.
func rectified(layers []network.Layer, rows [][]float64) [][]float64 {
	for _, layer := range layers {
		rows = affine(layer, rows)
		for _, row := range rows {
			for j, a := range row {
				row[j] = (a + math.Abs(a)) / 2
			}
		}
	}
	return rows
}

// affine returns W·row + B for each row. It takes two rows and four units at a
// time, which keeps eight independent sums in registers.
func affine(layer network.Layer, rows [][]float64) [][]float64 {
	units := len(layer.B)
	flat := make([]float64, len(rows)*units)
	out := make([][]float64, len(rows))
	for k := range out {
		out[k] = flat[k*units:][:units:units]
	}
	for k := 0; k < len(rows); k += 2 {
		other := min(k+1, len(rows)-1)
		p, q, toP, toQ := rows[k], rows[other], out[k], out[other]
		j := 0
		for ; j+4 <= units; j += 4 {
			tile(p, q, layer.W[j:j+4], layer.B[j:j+4], toP[j:j+4], toQ[j:j+4])
		}
		for ; j < units; j++ {
			toP[j], toQ[j] = layer.B[j]+floats.Dot(layer.W[j], p), layer.B[j]+floats.Dot(layer.W[j], q)
		}
	}
	return out
}

func tile(p, q []float64, w [][]float64, b, toP, toQ []float64) {
	q = q[:len(p)]
	w0, w1, w2, w3 := w[0][:len(p)], w[1][:len(p)], w[2][:len(p)], w[3][:len(p)]
	p0, p1, p2, p3 := b[0], b[1], b[2], b[3]
	q0, q1, q2, q3 := p0, p1, p2, p3
	for i, u := range p {
		v := q[i]
		p0, q0 = p0+u*w0[i], q0+v*w0[i]
		p1, q1 = p1+u*w1[i], q1+v*w1[i]
		p2, q2 = p2+u*w2[i], q2+v*w2[i]
		p3, q3 = p3+u*w3[i], q3+v*w3[i]
	}
	toP[0], toP[1], toP[2], toP[3] = p0, p1, p2, p3
	toQ[0], toQ[1], toQ[2], toQ[3] = q0, q1, q2, q3
}
