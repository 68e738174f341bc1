package benders

import (
	"cmp"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/dual"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
)

const (
	// Each scenario has θ of its own if one point's cuts have at most roundTerms terms. Otherwise
	// scenarios are grouped, to at most rootThetas θ. Each adds a binding row to every solve of the master.
	roundTerms, rootThetas = 8000, 100
	// A tree solves the master far more often, so it gets only treeThetas, or one for each thetaWork of a pass.
	// So it does if a scenario's cut has denseShare of the columns already, since a group's is then hardly denser.
	treeThetas, thetaWork, denseShare = 10, 4 * work.Millisecond, 0.25
	// The first point may be a corner where cuts are nearly empty, so a tree reckons with usualTerms in each.
	usualTerms = 10
	// smallTerm is the size, beside a cut's largest, of a coefficient that the LP solver would not respect.
	smallTerm = 1e-9
	// raysPerPoint is the most feasibility cuts that one point adds.
	raysPerPoint = 40
)

// members is the range of the scenarios in group g.
func (s *Search) members(g int) (from, to int) {
	n := len(s.Probabilities)
	return g * n / s.Cuts.Groups, (g + 1) * n / s.Cuts.Groups
}

func (s *Search) mass(g int) float64 {
	from, to := s.members(g)
	sum := 0.0
	for _, p := range s.Probabilities[from:to] {
		sum += p
	}
	return sum
}

func (s *Search) theta(g, block int) int { return len(s.First.Columns) + g*s.Blocks + block }

func (s *Search) excess(g int) int { return s.theta(s.Cuts.Groups, 0) + g }

func (s *Search) eta() int { return s.excess(s.Cuts.Groups) }

// group decides how many θ there are, from one point's cuts.
func (s *Search) group(cuts []dual.Cut) {
	terms, linking, byBlock := 0, 1, make([]int, s.Blocks)
	for i, c := range cuts {
		terms += 1 + len(c.Terms)
		byBlock[i%s.Blocks] += 1 + len(c.Terms)
	}
	// A small block beside a large one hardly counts.
	blocks := (terms + slices.Max(byBlock)/2) / slices.Max(byBlock)
	for _, links := range s.Linking {
		if links {
			linking++
		}
	}
	groups := len(s.Probabilities)
	dense := float64(terms) > denseShare*float64(linking*groups)
	switch {
	case len(s.integers) > 0 && (dense || max(terms, usualTerms*groups) > roundTerms):
		worth := min(max(treeThetas, int(s.PassWork/thetaWork)), rootThetas, 2*roundTerms/linking)
		groups = min(groups, max(1, worth/blocks))
	case terms > roundTerms:
		groups = min(groups, max(1, min(roundTerms/linking, rootThetas)/blocks))
	}
	s.Cuts.Groups = groups
	s.Cuts.Floors = slices.Repeat([]float64{math.Inf(-1)}, groups*s.Blocks)
	s.Cuts.Covered = make([]bool, groups*s.Blocks)
	s.master.loaded = false
}

// addCuts pools an answer's cuts, and returns the recourse's cost at x by them: +Inf if x
// breaks a ray, and -Inf if some scenario has no cut.
func (s *Search) addCuts(x []float64, cuts []dual.Cut) float64 {
	costs, complete := make([]float64, len(s.Probabilities)), true
	var rays []*dual.Cut
	terms := 0
	for i := range cuts {
		c := &cuts[i]
		terms += 2 + len(c.Terms)
		if c.Ray {
			rays = append(rays, c)
			continue
		}
		costs[i/s.Blocks] += c.At(x)
		complete = complete && !math.IsInf(c.Constant, -1)
	}
	s.charge(work.Operation * float64(4*terms))
	s.addRays(x, rays)
	if s.Cuts.Groups == 0 && complete && rays == nil {
		s.group(cuts)
	}
	sum := newSum(len(x))
	for g := range s.Cuts.Groups {
		for block := range s.Blocks {
			s.addMeanCut(sum, cuts, g, block)
		}
	}
	switch {
	case rays != nil:
		return math.Inf(1)
	case !complete:
		return math.Inf(-1)
	case !s.Risk.Neutral():
		s.addTailCuts(sum, cuts, risk.TailWeights(s.Risk.Alpha, costs, s.Probabilities))
	}
	return s.Risk.Of(costs, s.Probabilities)
}

func (s *Search) addRays(x []float64, rays []*dual.Cut) {
	if len(rays) > raysPerPoint {
		slices.SortStableFunc(rays, func(a, b *dual.Cut) int { return cmp.Compare(b.Violation(x), a.Violation(x)) })
	}
	for _, ray := range rays[:min(len(rays), raysPerPoint)] {
		sum, largest := newSum(len(x)), 0.0
		for _, t := range ray.Terms {
			largest = max(largest, math.Abs(t.Coef))
		}
		sum.add(ray, 1/cmp.Or(largest, ray.Constant))
		s.keep(s.tighten(sum.take(), 0), unowned)
	}
}

// addMeanCut bounds one θ by its scenarios' mean cut, if all of them have one.
func (s *Search) addMeanCut(sum *sum, cuts []dual.Cut, g, block int) {
	from, to := s.members(g)
	for k := from; k < to; k++ {
		c := &cuts[k*s.Blocks+block]
		if c.Ray || math.IsInf(c.Constant, -1) {
			return
		}
	}
	mass := s.mass(g)
	for k := from; k < to; k++ {
		sum.add(&cuts[k*s.Blocks+block], s.Probabilities[k]/mass)
	}
	c, i := sum.take(), g*s.Blocks+block
	s.Cuts.Floors[i] = max(s.Cuts.Floors[i], c.Lower-s.most(c))
	s.Cuts.Covered[i] = true
	s.keep(s.tighten(c, s.Cuts.Floors[i]), s.theta(g, block))
}

// addTailCuts adds u_g ≥ Σ w_k (Q_k − η) for each group, where w is the tail's distribution.
func (s *Search) addTailCuts(sum *sum, cuts []dual.Cut, tail []float64) {
	for g := range s.Cuts.Groups {
		from, to := s.members(g)
		mass := 0.0
		for k := from; k < to; k++ {
			mass += tail[k]
			for block := range s.Blocks {
				sum.add(&cuts[k*s.Blocks+block], tail[k])
			}
		}
		c := sum.take()
		if mass > 0 {
			c.Cols, c.Coefs = append(c.Cols, int32(s.eta())), append(c.Coefs, mass)
			s.keep(c, s.excess(g))
		}
	}
}

// most is the largest that a cut's terms over the decision can be.
func (s *Search) most(c *cut) float64 {
	most := 0.0
	for k, j := range c.Cols {
		most += max(c.Coefs[k]*s.First.Columns[j].Lower, c.Coefs[k]*s.First.Columns[j].Upper)
	}
	return most
}

// tighten improves Terms + θ ≥ Lower, for a θ of at least floor. It drops tiny terms, and
// cuts a binary's coefficient down to what the row can need of it.
func (s *Search) tighten(c *cut, floor float64) *cut {
	largest := 0.0
	for _, a := range c.Coefs {
		largest = max(largest, math.Abs(a))
	}
	kept, least := 0, floor
	for k, j := range c.Cols {
		a, column := c.Coefs[k], s.First.Columns[j]
		most := max(a*column.Lower, a*column.Upper)
		if math.Abs(a) <= smallTerm*max(1, largest) && !math.IsInf(most, 1) {
			c.Lower -= most
			continue
		}
		least += min(a*column.Lower, a*column.Upper)
		c.Cols[kept], c.Coefs[kept] = j, a
		kept++
	}
	c.Cols, c.Coefs = c.Cols[:kept], c.Coefs[:kept]
	need := c.Lower - least
	if !(need > 0) {
		return c
	}
	for k, j := range c.Cols {
		a, column := c.Coefs[k], s.First.Columns[j]
		if !column.Integer || column.Lower != 0 || column.Upper != 1 || math.Abs(a) <= need {
			continue
		}
		c.Coefs[k] = math.Copysign(need, a)
		if a < 0 {
			c.Lower += c.Coefs[k] - a
		}
	}
	return c
}

// sum adds up weighted cuts of the second stage.
type sum struct {
	constant float64
	slope    []float64
	touched  []int32
}

func newSum(columns int) *sum { return &sum{slope: make([]float64, columns)} }

func (s *sum) add(c *dual.Cut, weight float64) {
	if weight == 0 {
		return
	}
	s.constant += weight * c.Constant
	for _, t := range c.Terms {
		s.addTerm(t.Col, weight*t.Coef)
	}
}

func (s *sum) addTerm(j int, coef float64) {
	if s.slope[j] == 0 {
		s.touched = append(s.touched, int32(j))
	}
	s.slope[j] += coef
}

// take returns the sum as the row −slope·x ≥ constant, which still lacks its θ, and starts again.
func (s *sum) take() *cut {
	slices.Sort(s.touched)
	c := &cut{Lower: s.constant, Cols: make([]int32, 0, len(s.touched)+2), Coefs: make([]float64, 0, len(s.touched)+2)}
	for _, j := range s.touched {
		if s.slope[j] != 0 {
			c.Cols, c.Coefs = append(c.Cols, j), append(c.Coefs, -s.slope[j])
		}
		s.slope[j] = 0
	}
	s.constant, s.touched = 0, s.touched[:0]
	return c
}
