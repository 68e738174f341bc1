package region

import (
	"context"
	"encoding/binary"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/problems"
)

// triesPerMove bounds the search for new moves where a decision has few.
const triesPerMove = 8

// Seen is a set of decisions.
type Seen map[string]bool

// Key is equal for decisions that differ only by rounding far below the solvers' tolerance.
func Key(x []float64) string {
	const grain = mip.Tolerance / 1000
	key := make([]byte, 0, 8*len(x))
	for _, v := range x {
		key = binary.LittleEndian.AppendUint64(key, math.Float64bits(math.Round(v/grain)+0))
	}
	return string(key)
}

// Add puts x in the set, and reports whether it is new.
func (s Seen) Add(x []float64) bool {
	key := Key(x)
	known := s[key]
	s[key] = true
	return !known
}

// Near returns up to n distinct feasible decisions around x, other than x. The
// radius, in (0, 1], is the share of a column's range by which it may move, and
// the share of the binaries that may flip or swap. Other columns give way where
// rows demand it.
func (r Region) Near(
	ctx context.Context, p *problems.Problem, rng *rand.Rand, x []float64, n int, radius float64,
) ([][]float64, error) {
	return r.collect(ctx, p, x, n, n*triesPerMove,
		func(pr *projector, _ int) ([]float64, error) { return pr.step(ctx, rng, x, radius) })
}

// Steps returns up to n distinct feasible decisions that move one integer column
// of x by one, or one up and another down. The single moves come first, and each
// kind in random order. Other columns give way where rows demand it.
func (r Region) Steps(
	ctx context.Context, p *problems.Problem, rng *rand.Rand, x []float64, n int,
) ([][]float64, error) {
	const none = -1
	var ups, downs []int
	var moves [][2]int
	for j, c := range r.Model(p).Columns {
		if c.Integer && x[j]+1 <= c.Upper {
			ups, moves = append(ups, j), append(moves, [2]int{j, none})
		}
		if c.Integer && x[j]-1 >= c.Lower {
			downs, moves = append(downs, j), append(moves, [2]int{none, j})
		}
	}
	rng.Shuffle(len(moves), func(a, b int) { moves[a], moves[b] = moves[b], moves[a] })
	pairs := len(ups) * len(downs)
	// A stride that shares no factor with the count visits each pair once, without listing them.
	const stride = 1_000_003
	for i, k := 0, rng.IntN(pairs+1); i < min(pairs, n*triesPerMove); i, k = i+1, k+stride {
		up, down := ups[k%pairs/len(downs)], downs[k%len(downs)]
		if up != down {
			moves = append(moves, [2]int{up, down})
		}
	}
	return r.collect(ctx, p, x, n, len(moves), func(pr *projector, try int) ([]float64, error) {
		target, moved := slices.Clone(x), []int{}
		for side, j := range moves[try] {
			if j != none {
				target[j] += float64(1 - 2*side)
				moved = append(moved, j)
			}
		}
		return pr.repair(ctx, target, moved, rng.Perm(len(x)))
	})
}

// Along returns the distinct feasible decisions, other than x, that set column j
// of x to each of the values. Other columns give way where rows demand it.
func (r Region) Along(
	ctx context.Context, p *problems.Problem, x []float64, j int, values []float64,
) ([][]float64, error) {
	order := indices(len(x))
	return r.collect(ctx, p, x, len(values), len(values), func(pr *projector, try int) ([]float64, error) {
		target := slices.Clone(x)
		target[j] = values[try]
		return pr.repair(ctx, target, []int{j}, order)
	})
}

// collect keeps the first n new decisions that so many tries of move give.
func (r Region) collect(
	ctx context.Context, p *problems.Problem, x []float64, n, tries int, move func(*projector, int) ([]float64, error),
) ([][]float64, error) {
	var found [][]float64
	seen := Seen{Key(x): true}
	err := r.project(ctx, p, func(pr *projector) error {
		for try := 0; try < tries && len(found) < n; try++ {
			y, err := move(pr, try)
			if err != nil {
				return err
			}
			if y != nil && seen.Add(y) {
				found = append(found, y)
			}
		}
		return nil
	})
	return found, err
}

// step makes one random move from x, or returns nil if it cannot be repaired.
func (pr *projector) step(ctx context.Context, rng *rand.Rand, x []float64, radius float64) ([]float64, error) {
	columns, order := pr.model.Columns, rng.Perm(len(x))
	var bits, others []int
	for _, j := range order {
		c := columns[j]
		switch {
		case c.Lower == c.Upper:
		case isBinary(c):
			bits = append(bits, j)
		default:
			others = append(others, j)
		}
	}
	if len(bits)+len(others) == 0 {
		return nil, nil
	}
	target := slices.Clone(x)
	var moved []int
	if rng.IntN(len(bits)+len(others)) < len(bits) {
		moved = flip(rng, target, bits, 1+rng.IntN(max(1, int(radius*float64(len(bits))))))
	} else {
		// Few columns move as often as many, for good decisions are mostly sparse.
		moved = others[:int(math.Pow(float64(len(others)+1), rng.Float64()))]
		for _, j := range moved {
			shift := radius * (columns[j].Upper - columns[j].Lower) * (2*rng.Float64() - 1)
			if columns[j].Integer {
				shift = math.Copysign(math.Ceil(math.Abs(shift)), shift)
			}
			target[j] += shift
		}
	}
	return pr.repair(ctx, target, moved, order)
}

// flip makes count moves among the shuffled bits of x: each flips one, and half
// the time another that had the opposite value. It returns the columns moved.
func flip(rng *rand.Rand, x []float64, bits []int, count int) (moved []int) {
	for ; count > 0 && len(bits) > 0; count-- {
		j := bits[0]
		bits, moved = bits[1:], append(moved, j)
		k := slices.IndexFunc(bits, func(k int) bool { return math.Round(x[k]) != math.Round(x[j]) })
		if k >= 0 && rng.IntN(2) == 0 {
			moved = append(moved, bits[k])
			bits = slices.Delete(bits, k, k+1)
		}
	}
	for _, j := range moved {
		x[j] = 1 - x[j]
	}
	return moved
}
