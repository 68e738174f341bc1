package problemtest

import (
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/neur2sp/neur2sp/problems"
)

// Slow returns a minimisation whose second stage, a knapsack of several rows, takes a search of
// many milliseconds. The first stage may enlarge each row.
func Slow() *problems.Problem {
	const rows, items = 5, 40
	rng := rand.New(rand.NewPCG(1, 1))
	p := &problems.Problem{Name: "slow", Sense: problems.Minimize}
	for i := range rows {
		name := fmt.Sprint("room", i)
		p.First.Variables = append(p.First.Variables,
			problems.Variable{Name: fmt.Sprint("more", i), Upper: 1, Cost: float64(10 + 10*i), Integer: true})
		p.Second.Constraints = append(p.Second.Constraints,
			problems.Constraint{Name: name, Lower: math.Inf(-1), Terms: []problems.Term{{Col: i, Coef: -30}}})
		side := problems.Entry{Target: problems.RowUpper, Row: i, Scale: 1}
		p.Random = append(p.Random, problems.Parameter{Name: name, Entries: []problems.Entry{side}})
		p.Distribution.Blocks = append(p.Distribution.Blocks,
			problems.Block{Parameters: []int{i}, Law: problems.Uniform, A: 450, B: 550})
	}
	for j := range items {
		worth := 0.0
		for i := range rows {
			weight, row := 50*rng.Float64(), &p.Second.Constraints[i]
			row.Terms = append(row.Terms, problems.Term{Col: rows + j, Coef: weight})
			worth += weight
		}
		item := problems.Variable{Name: fmt.Sprint("take", j), Upper: 1, Cost: -worth - 20*rng.Float64(), Integer: true}
		p.Second.Variables = append(p.Second.Variables, item)
	}
	return p
}
