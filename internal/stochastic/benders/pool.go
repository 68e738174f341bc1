package benders

import (
	"cmp"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

const (
	// poolTerms bounds the pool, which is scanned after every solve of the master.
	// One with many θ, whose solves take far longer than that, may have thetaTerms for each.
	poolTerms, thetaTerms = 300_000, 1500
	// unowned is the owner of a cut that bounds no single θ.
	unowned = -1
)

// cut is the master's row Terms ≥ Lower.
type cut struct {
	_     struct{} `cbor:",toarray"`
	Lower float64
	Cols  []int32
	Coefs []float64
	// Owner is the master's column that the cut bounds, and then its last term.
	Owner int32
	// Used is when the cut was last binding, and Active says that the master holds it.
	Used   int
	Active bool
	// Rounded says that the cut came from others, by rounding or mixing.
	Rounded bool
}

// slack is negative if z breaks the cut.
func (c *cut) slack(z []float64) float64 {
	sum, coefs := -c.Lower, c.Coefs[:len(c.Cols)]
	for k, j := range c.Cols {
		sum += coefs[k] * z[j]
	}
	return sum
}

func (c *cut) row() mip.Row {
	r := mip.Row{Lower: c.Lower, Upper: math.Inf(1), Terms: make([]mip.Term, len(c.Cols))}
	for k, j := range c.Cols {
		r.Terms[k] = mip.Term{Col: int(j), Coef: c.Coefs[k]}
	}
	return r
}

// cutPool holds the cuts, and says how the master's columns are laid out: the decision,
// a θ for each group and block, and under CVaR a u for each group and then η.
type cutPool struct {
	All []*cut
	// Groups is 0 until the first feasible point has shown how dense the cuts are.
	Groups int
	// Floors is a lower bound on each θ, and Covered says that it has a cut.
	Floors  []float64
	Covered []bool
	// Clock counts the master's solves.
	Clock int

	// seen holds a key of each cut.
	seen map[uint64]bool
}

// covered reports whether the master bounds the objective.
func (p *cutPool) covered() bool { return p.Groups > 0 && !slices.Contains(p.Covered, false) }

// keep gives the cut its owner's term, and pools it unless it is there already.
func (s *Search) keep(c *cut, owner int) {
	c.Owner, c.Used = int32(owner), s.Cuts.Clock
	if owner != unowned {
		c.Cols, c.Coefs = append(c.Cols, c.Owner), append(c.Coefs, 1)
	}
	pool := &s.Cuts
	if pool.seen == nil {
		pool.seen = map[uint64]bool{}
		for _, old := range pool.All {
			pool.seen[old.key()] = true
		}
	}
	id := c.key()
	if !pool.seen[id] {
		pool.seen[id] = true
		pool.All = append(pool.All, c)
	}
}

// key is the same for cuts that differ only by rounding in their last digits.
func (c *cut) key() uint64 {
	const prime, lastDigits = 0x9e3779b97f4a7c15, 12
	h := math.Float64bits(c.Lower) >> lastDigits
	for k, j := range c.Cols {
		h = (h<<29 | h>>35) * prime
		h ^= math.Float64bits(c.Coefs[k])>>lastDigits + uint64(j)*prime
	}
	return h
}

// trim forgets the cuts that have gone unused for longest, once the pool is too large.
func (p *cutPool) trim() {
	terms := 0
	for _, c := range p.All {
		terms += 8 + len(c.Cols)
	}
	most := max(poolTerms, thetaTerms*len(p.Floors))
	if terms <= most {
		return
	}
	slices.SortStableFunc(p.All, func(a, b *cut) int { return cmp.Compare(a.Used, b.Used) })
	p.All = slices.DeleteFunc(p.All, func(c *cut) bool {
		if c.Active || c.Used == p.Clock || terms <= most*3/4 {
			return false
		}
		terms -= 8 + len(c.Cols)
		delete(p.seen, c.key())
		return true
	})
}
