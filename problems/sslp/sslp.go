// Package sslp builds stochastic server location problems, from the SIPLIB
// files that the Neur2SP paper uses or generated in their style.
//
// Servers are placed (x_j) before it is known which clients are present (h_i).
// Each present client is then assigned to a site (y_ij), which may overflow (o_j):
//
//	min  Σ c_j x_j + E[ min −Σ d_ij y_ij + 1000·Σ o_j ]
//	     Σ_i d_ij y_ij − o_j ≤ u x_j,   Σ_j y_ij = h_i,   x, y binary,   o ≥ 0.
package sslp

import (
	"fmt"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/numeric"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// maxSide and maxPairs are far beyond what can be labelled, yet build in a moment.
	maxSide  = 5_000
	maxPairs = 250_000

	instanceSeed    = 7
	overflowPenalty = 1000
	// capacityRatio is total capacity over the most that clients can demand. The
	// SIPLIB instances have 1.60 to 1.83.
	capacityRatio = 1.7
)

// New generates sslp_N_M. It is not the SIPLIB instance of that size, and its
// Note says so. It refuses more than 5,000 sites or clients, or 250,000 pairs.
func New(sites, clients int) (*problems.Problem, error) {
	if min(sites, clients) < 1 || max(sites, clients) > maxSide || sites*clients > maxPairs {
		return nil, fmt.Errorf("there is no %s: "+
			"sites and clients must each number from 1 to %d, with a product of at most %d",
			name(sites, clients), maxSide, maxPairs)
	}
	p := &problems.Problem{
		Name: name(sites, clients), Sense: problems.Minimize,
		Note: "generated in the style of SIPLIB: this is not the SIPLIB instance",
	}
	stream := numeric.NewTwister(instanceSeed)
	count := problems.Constraint{Name: "servers", Lower: math.Inf(-1), Upper: float64(sites)}
	loads := make([]problems.Constraint, sites)
	for j := range sites {
		cost := float64(40 + stream.IntN(41))
		p.First.Variables = append(p.First.Variables, problems.Variable{
			Name: fmt.Sprintf("x_%d", j+1), Upper: 1, Cost: cost, Integer: true,
		})
		count.Terms = append(count.Terms, problems.Term{Col: j, Coef: 1})
		loads[j] = problems.Constraint{Name: fmt.Sprintf("capacity_%d", j+1), Lower: math.Inf(-1)}
	}
	p.First.Constraints = []problems.Constraint{count}
	add := func(v problems.Variable) (col int) {
		p.Second.Variables = append(p.Second.Variables, v)
		return sites + len(p.Second.Variables) - 1
	}

	assignments, peak := make([]problems.Constraint, clients), 0
	for i := range clients {
		assignments[i] = problems.Constraint{Name: fmt.Sprintf("assign_%d", i+1), Lower: 1, Upper: 1}
		most := 0
		for j := range sites {
			demand := stream.IntN(26)
			most = max(most, demand)
			y := add(problems.Variable{
				Name: fmt.Sprintf("y_%d_%d", i+1, j+1), Upper: 1, Cost: float64(-demand), Integer: true,
			})
			assignments[i].Terms = append(assignments[i].Terms, problems.Term{Col: y, Coef: 1})
			if demand > 0 {
				loads[j].Terms = append(loads[j].Terms, problems.Term{Col: y, Coef: float64(demand)})
			}
		}
		peak += most
	}
	capacity := max(1, math.Round(capacityRatio*float64(peak)/float64(sites)))
	for j := range loads {
		overflow := add(problems.Variable{Name: fmt.Sprintf("o_%d", j+1), Upper: math.Inf(1), Cost: overflowPenalty})
		loads[j].Terms = slices.Insert(loads[j].Terms, 0, problems.Term{Col: j, Coef: -capacity})
		loads[j].Terms = append(loads[j].Terms, problems.Term{Col: overflow, Coef: -1})
	}
	p.Second.Constraints = slices.Concat(loads, assignments)
	setPresence(p)
	return p, nil
}

func name(sites, clients int) string { return fmt.Sprintf("sslp_%d_%d", sites, clients) }

// setPresence makes the right-hand side of each second-stage equation, which is
// one client's assignment, a fair coin.
func setPresence(p *problems.Problem) {
	p.Random, p.Distribution = nil, problems.Distribution{DefaultCount: 100}
	for row, c := range p.Second.Constraints {
		if c.Lower != c.Upper {
			continue
		}
		p.Distribution.Blocks = append(p.Distribution.Blocks,
			problems.Block{Parameters: []int{len(p.Random)}, Law: problems.Discrete, Values: [][]float64{{0}, {1}}})
		p.Random = append(p.Random, problems.Parameter{
			Name: fmt.Sprintf("h_%d", len(p.Random)+1),
			Entries: []problems.Entry{
				{Target: problems.RowLower, Row: row, Scale: 1},
				{Target: problems.RowUpper, Row: row, Scale: 1},
			},
		})
	}
}
