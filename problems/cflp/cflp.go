// Package cflp builds the Neur2SP paper's capacitated facility location problems.
//
// Facilities are opened (x_i) before the customers' demands d_j are known. Each
// customer is then served by an open facility (y_ij) or not at all (z_j):
//
//	min  Σ f_i x_i + E[ min Σ c_ij y_ij + penalty·Σ z_j ]
//	     Σ_i y_ij + z_j ≥ 1,   Σ_j d_j y_ij ≤ s_i x_i,   y_ij ≤ x_i,   x, y, z binary.
package cflp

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

	instanceSeed            = 7
	leastDemand, mostDemand = 5, 35

	// The paper labels instances of largeInstance facilities or more to largeLabelGap.
	largeInstance = 25
	largeLabelGap = 0.05
)

// New builds cflp_N_M. The paper's instances are 10_10, 25_25 and 50_50. It
// refuses more than 5,000 facilities or customers, or 250,000 pairs of them.
func New(facilities, customers int) (*problems.Problem, error) {
	name := fmt.Sprintf("cflp_%d_%d", facilities, customers)
	if min(facilities, customers) < 1 || max(facilities, customers) > maxSide || facilities*customers > maxPairs {
		return nil, fmt.Errorf("there is no %s: "+
			"facilities and customers must each number from 1 to %d, with a product of at most %d",
			name, maxSide, maxPairs)
	}
	data := draw(facilities, customers)
	p := &problems.Problem{Name: name, Sense: problems.Minimize}
	if facilities >= largeInstance {
		p.LabelGap = largeLabelGap
	}
	for i, cost := range data.opening {
		p.First.Variables = append(p.First.Variables, binary(fmt.Sprintf("x_%d", i), cost))
	}
	data.addRecourse(p)
	return p, nil
}

type instance struct {
	demand, capacity, opening []float64
	// serving has a row for each facility.
	serving [][]float64
	penalty float64
}

// draw generates the data. The order of the draws fixes the instance.
func draw(facilities, customers int) instance {
	stream := numeric.NewTwister(instanceSeed)
	reals := func(count int) []float64 {
		v := make([]float64, count)
		for k := range v {
			v[k] = stream.Float64()
		}
		return v
	}
	integers := func(count, lo, hi int) (v []float64, sum float64) {
		for range count {
			v = append(v, float64(lo+stream.IntN(hi-lo+1)))
			sum += v[len(v)-1]
		}
		return v, sum
	}
	customerX, customerY := reals(customers), reals(customers)
	facilityX, facilityY := reals(facilities), reals(facilities)
	demand, totalDemand := integers(customers, leastDemand, mostDemand)
	size, totalSize := integers(facilities, 10, 160)
	rate, _ := integers(facilities, 100, 110)
	base, _ := integers(facilities, 0, 90)

	data := instance{demand: demand}
	for i := range facilities {
		// The conversions forbid fused multiply-adds, so every processor builds the same instance.
		opening := math.Trunc(float64(rate[i]*math.Sqrt(size[i])) + base[i])
		serving := make([]float64, customers)
		for j := range serving {
			dx, dy := customerX[j]-facilityX[i], customerY[j]-facilityY[i]
			serving[j] = math.Sqrt(float64(dx*dx)+float64(dy*dy)) * 10 * demand[j]
		}
		data.opening = append(data.opening, opening)
		data.capacity = append(data.capacity, math.Trunc(size[i]*2*totalDemand/totalSize))
		data.serving = append(data.serving, serving)
		data.penalty = max(data.penalty, 2*opening, 2*slices.Max(serving))
	}
	return data
}

// addRecourse gives p its second stage and its distribution.
func (data instance) addRecourse(p *problems.Problem) {
	n, m := len(data.opening), len(data.demand)
	y := func(i, j int) int { return n + i*m + j }
	var outcomes [][]float64
	for d := leastDemand; d <= mostDemand; d++ {
		outcomes = append(outcomes, []float64{float64(d)})
	}
	var unserved []problems.Variable
	served := make([]problems.Constraint, m)
	for j := range m {
		unserved = append(unserved, binary(fmt.Sprintf("z_%d", j), data.penalty))
		served[j] = problems.Constraint{Name: fmt.Sprintf("served_%d", j), Lower: 1, Upper: math.Inf(1)}
		for i := range n {
			served[j].Terms = append(served[j].Terms, problems.Term{Col: y(i, j), Coef: 1})
		}
		served[j].Terms = append(served[j].Terms, problems.Term{Col: y(n, j), Coef: 1})
		p.Random = append(p.Random, problems.Parameter{Name: fmt.Sprintf("d_%d", j)})
		p.Distribution.Blocks = append(p.Distribution.Blocks, problems.Block{
			Parameters: []int{j}, Law: problems.Discrete, Values: outcomes,
		})
	}
	p.Distribution.DefaultCount = 100

	var capacities, links []problems.Constraint
	for i := range n {
		load := []problems.Term{{Col: i, Coef: -data.capacity[i]}}
		for j := range m {
			p.Second.Variables = append(p.Second.Variables, binary(fmt.Sprintf("y_%d_%d", i, j), data.serving[i][j]))
			load = append(load, problems.Term{Col: y(i, j), Coef: data.demand[j]})
			p.Random[j].Entries = append(p.Random[j].Entries, problems.Entry{
				Target: problems.Coefficient, Row: m + i, Col: y(i, j), Scale: 1,
			})
			links = append(links, problems.Constraint{
				Name: fmt.Sprintf("open_%d_%d", i, j), Lower: math.Inf(-1),
				Terms: []problems.Term{{Col: i, Coef: -1}, {Col: y(i, j), Coef: 1}},
			})
		}
		capacities = append(capacities, problems.Constraint{
			Name: fmt.Sprintf("capacity_%d", i), Lower: math.Inf(-1), Terms: load,
		})
	}
	p.Second.Variables = append(p.Second.Variables, unserved...)
	p.Second.Constraints = slices.Concat(served, capacities, links)
}

func binary(name string, cost float64) problems.Variable {
	return problems.Variable{Name: name, Upper: 1, Cost: cost, Integer: true}
}
