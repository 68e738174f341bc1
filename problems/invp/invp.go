// Package invp builds the Neur2SP paper's four investment problems:
//
//	min  −1.5 x_0 − 4 x_1 + E[ min −(16, 19, 23, 28)·y ]
//	     W y ≤ ξ − T x,   x in [0, 5]²,   ξ uniform on [5, 15]²,
//
// where W has the rows (2, 3, 4, 5) and (6, 1, 3, 2). The recourse is integer,
// so its cost jumps, and every optimum lies exactly on a jump. Test sets are
// square grids.
package invp

import (
	"fmt"
	"math"

	"github.com/neur2sp/neur2sp/problems"
)

// Variant chooses among the four problems. The zero value is invp_b_e.
type Variant struct {
	// Integer makes y non-negative integers ("i") in place of binaries ("b").
	Integer bool
	// Coupled gives T the rows (2/3, 1/3) and (1/3, 2/3) ("h") in place of the identity's ("e").
	Coupled bool
}

// New builds invp_b_e, invp_b_h, invp_i_e or invp_i_h.
func New(v Variant) *problems.Problem {
	domain, upper := "b", 1.0
	if v.Integer {
		domain, upper = "i", math.Inf(1)
	}
	matrix := "e"
	technology := [][]problems.Term{{{Col: 0, Coef: 1}}, {{Col: 1, Coef: 1}}}
	if v.Coupled {
		matrix = "h"
		technology = [][]problems.Term{
			{{Col: 0, Coef: 2.0 / 3}, {Col: 1, Coef: 1.0 / 3}},
			{{Col: 0, Coef: 1.0 / 3}, {Col: 1, Coef: 2.0 / 3}},
		}
	}
	p := &problems.Problem{
		Name: "invp_" + domain + "_" + matrix, Sense: problems.Minimize,
		First: problems.Stage{
			Variables: []problems.Variable{{Name: "x_0", Upper: 5, Cost: -1.5}, {Name: "x_1", Upper: 5, Cost: -4}},
		},
		Distribution: problems.Distribution{Grid: true, DefaultCount: 121},
	}
	for k, gain := range []float64{16, 19, 23, 28} {
		p.Second.Variables = append(p.Second.Variables, problems.Variable{
			Name: fmt.Sprintf("y_%d", k), Upper: upper, Cost: -gain, Integer: true,
		})
	}
	for row, weights := range [][]float64{{2, 3, 4, 5}, {6, 1, 3, 2}} {
		terms := technology[row]
		for k, w := range weights {
			terms = append(terms, problems.Term{Col: len(p.First.Variables) + k, Coef: w})
		}
		p.Second.Constraints = append(p.Second.Constraints, problems.Constraint{
			Name: fmt.Sprintf("budget_%d", row), Lower: math.Inf(-1), Upper: 10, Terms: terms,
		})
		p.Random = append(p.Random, problems.Parameter{
			Name:    fmt.Sprintf("xi_%d", row),
			Entries: []problems.Entry{{Target: problems.RowUpper, Row: row, Scale: 1}},
		})
		p.Distribution.Blocks = append(p.Distribution.Blocks, problems.Block{
			Parameters: []int{row}, Law: problems.Uniform, A: 5, B: 15,
		})
	}
	return p
}
