package dualmodel

import (
	"cmp"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/dual"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// maxAnchors bounds the decisions that every search tries first.
	maxAnchors = 24
	// tableShare is the part of a decision's work that applying the duals to usualScenarios may take.
	tableShare, usualScenarios = 0.5, 1000
	// maxEntries bounds the multipliers of all duals, and so the time to read a model file.
	maxEntries = 400_000
	// leastDuals are kept for each block whatever they cost.
	leastDuals = 8
	// rankingWork bounds the table by which duals are ranked.
	rankingWork = 1.5 * work.Second
)

// Absorb returns the model with the findings taken in. It keeps the duals that are highest most often
// at the probes, which are decisions in the problem's own units, over a sample of training scenarios.
func (m *Model) Absorb(
	p *problems.Problem, f Findings, probes [][]float64, sample *problems.Scenarios,
) (*Model, error) {
	next := *m
	if f.Relaxed > 0 {
		next.RelaxedWork = f.RelaxedWork / float64(f.Relaxed)
	}
	next.ExactWork = cmp.Or(f.ExactWork, m.ExactWork)
	next.Anchors = nil
	seen := region.Seen{}
	for _, x := range slices.Concat(f.Decisions, m.Anchors) {
		if len(next.Anchors) < maxAnchors && seen.Add(x) {
			next.Anchors = append(next.Anchors, x)
		}
	}
	candidates := make([]*dual.Dual, len(f.Duals))
	for i := range f.Duals {
		candidates[i] = &f.Duals[i]
	}
	next.Duals = slices.Concat(m.Duals, distinct(m.Duals, candidates, len(candidates)))
	c, err := next.compile(p)
	if err != nil {
		return nil, err
	}
	next.Duals = c.rank(slices.Concat(next.Anchors, probes), sample)
	next.Duals = next.Duals[:c.affordable(next.Duals, 1)]
	return &next, nil
}

// affordable is how many of the first duals so many models can keep.
func (c *compiled) affordable(duals []dual.Dual, models int) int {
	scenarios := int(min(usualScenarios, max(c.problem.Distribution.Outcomes(), usualScenarios/10)))
	count := c.stage.Affordable(duals, scenarios, float64(models)*tableShare*Budget(c.problem))
	entries := 0
	for i, d := range duals[:count] {
		entries += 2 + len(d.Rows)
		if entries > models*maxEntries {
			count = i
			break
		}
	}
	return max(count, min(len(duals), models*leastDuals*c.stage.Blocks()))
}

// rank orders the duals by how often each is the highest, and deals in the rays.
func (c *compiled) rank(probes [][]float64, sample *problems.Scenarios) []dual.Dual {
	// A sample that is too large for all the duals is thinned.
	fitting := max(1, c.stage.Affordable(c.Duals, sample.Len(), rankingWork))
	count := max(1, min(sample.Len(), sample.Len()*fitting/max(1, len(c.Duals))))
	thinned := &problems.Scenarios{}
	for k := range count {
		thinned.Values = append(thinned.Values, sample.Values[k*sample.Len()/count])
		thinned.Probabilities = append(thinned.Probabilities, sample.Probabilities[k*sample.Len()/count])
	}
	if slices.Max(thinned.Probabilities) == 0 {
		thinned = sample
	}
	in, table := c.table(thinned, risk.Measure{})
	wins := map[*dual.Dual]float64{}
	for i, x := range probes {
		if table.Work > 2*rankingWork && i >= maxAnchors {
			break
		}
		for k, cut := range table.Estimate(c.scaled.ToScaled(x)) {
			// The root keeps a rare scenario's duals from being crowded out.
			wins[cut.Dual] += math.Sqrt(in.Set.Probabilities[k/c.stage.Blocks()])
		}
	}
	order := make([]*dual.Dual, len(c.Duals))
	for i := range order {
		// Of duals that never won, the newest go first.
		order[len(order)-1-i] = &c.Duals[i]
	}
	slices.SortStableFunc(order, func(a, b *dual.Dual) int { return cmp.Compare(wins[b], wins[a]) })
	var rays, others, ranked []dual.Dual
	for _, d := range order {
		if d.Ray {
			rays = append(rays, *d)
		} else {
			others = append(others, *d)
		}
	}
	// A ray costs far less than a dual with random costs, and a search needs many.
	const raysPerDual = 3
	for len(rays)+len(others) > 0 {
		r, o := min(len(rays), raysPerDual), min(len(others), 1)
		ranked = append(append(ranked, others[:o]...), rays[:r]...)
		rays, others = rays[r:], others[o:]
	}
	return ranked
}
