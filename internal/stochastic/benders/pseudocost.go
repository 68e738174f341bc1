package benders

import "math"

// pseudoCosts holds, for each column and direction, the gains in the bound for a unit moved.
// The last entry sums those of all columns.
type pseudoCosts struct {
	Gains, Counts [][2]float64
}

func newPseudoCosts(columns int) pseudoCosts {
	return pseudoCosts{make([][2]float64, columns+1), make([][2]float64, columns+1)}
}

func (p pseudoCosts) learn(j int, moved, gain float64) {
	if math.IsInf(gain, 0) || math.IsNaN(gain) {
		return
	}
	direction := 0
	if moved > 0 {
		direction = 1
	}
	// A gain over a tiny move comes from cuts and not from the move.
	const leastMove = 0.05
	for _, at := range [...]int{j, len(p.Gains) - 1} {
		p.Gains[at][direction] += max(0, gain) / max(math.Abs(moved), leastMove)
		p.Counts[at][direction]++
	}
}

func (p pseudoCosts) of(j, direction int) float64 {
	for _, at := range [...]int{j, len(p.Gains) - 1} {
		if p.Counts[at][direction] > 0 {
			return p.Gains[at][direction] / p.Counts[at][direction]
		}
	}
	return 1
}

// choose picks the fractional column with the largest product of expected gains, and the side
// to plunge into. A dive instead rounds up the column that is nearest to that, which decides most.
func (p pseudoCosts) choose(integers []int, x []float64, dive bool) (column int, up bool) {
	best := math.Inf(-1)
	// A side that gains nothing must not hide what the other gains.
	const leastShare = 1e-6
	// A plunge goes up from the fraction upFrom.
	const upFrom = 0.3
	least := leastShare * (p.of(len(p.Gains)-1, 0) + p.of(len(p.Gains)-1, 1) + absoluteGap)
	for _, j := range integers {
		if whole(x[j]) {
			continue
		}
		f := x[j] - math.Floor(x[j])
		score := max(least, f*p.of(j, 0)) * max(least, (1-f)*p.of(j, 1))
		if dive {
			score = f
		}
		if score > best {
			best, column, up = score, j, dive || f >= upFrom
		}
	}
	return column, up
}
