package baseline

import (
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/extensive"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// The nonzeros of an extensive form at effort 1, by what makes it hard:
	// nothing, integers in the first stage alone, or integers in the second.
	linearNonzeros, mixedNonzeros, integerNonzeros = 120_000, 50_000, 6_000
	// maxIntegers and maxProducts bound the second stages' hard parts, since
	// branching on one scenario does nothing for the others.
	maxIntegers, maxProducts = 1200, 48
	// maxScenarios is more than a small problem needs to settle its decision.
	maxScenarios = 1000
	// leastExact is the fewest scenarios for which integer recourse is worth a try.
	leastExact = 4
	// gap is far below the error of a sample.
	gap = 1e-4
	// nodeIterations is the count of simplex iterations that a node stands for.
	nodeIterations = 10
)

// Limits holds an extensive form over so many scenarios to about the given work.
// A linear program is always solved to its end.
func Limits(p *problems.Problem, scenarios int, work float64) extensive.Options {
	o := extensive.Options{Options: mip.Options{Gap: gap}}
	if mip.Integers(p.First.Variables)+mip.Integers(p.Second.Variables)+products(p.Second) > 0 {
		size := extensive.Size(p, scenarios)
		o.Iterations = size.MIPIterations(work)
		if extensive.Huge(p) > 0 {
			// Fewer would end the solve with its first LP.
			o.Iterations = max(o.Iterations, size.Rows)
		}
		o.Nodes = 1 + o.Iterations/nodeIterations
	}
	return o
}

// sizes are the scenarios that fit in an extensive form with the recourse as it is, and relaxed.
func sizes(p *problems.Problem, effort float64) (exact, relaxed int) {
	each := float64(perScenario(p))
	loose := min(linearNonzeros/each, maxScenarios)
	if mip.Integers(p.First.Variables) > 0 {
		loose = min(loose, mixedNonzeros/each)
	}
	pairs := products(p.Second)
	if pairs > 0 {
		loose = min(loose, maxProducts/float64(pairs))
	}
	tight := loose
	n := mip.Integers(p.Second.Variables)
	if n > 0 {
		tight = min(tight, integerNonzeros/each, maxIntegers/float64(n))
	}
	return max(1, int(tight*effort)), max(1, int(loose*effort))
}

// perScenario is the nonzeros that one more scenario adds.
func perScenario(p *problems.Problem) int {
	return max(1, extensive.Nonzeros(p, 2)-extensive.Nonzeros(p, 1))
}

// products counts the distinct pairs of columns that are multiplied.
func products(s problems.Stage) int {
	pairs := map[[2]int]bool{}
	note := func(products []problems.Product) {
		for _, q := range products {
			pairs[[2]int{min(q.A, q.B), max(q.A, q.B)}] = true
		}
	}
	note(s.Products)
	for _, c := range s.Constraints {
		note(c.Products)
	}
	return len(pairs)
}
