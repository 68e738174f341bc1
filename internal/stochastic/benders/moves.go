package benders

import (
	"math"
	"math/rand/v2"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

const (
	// maxRepairs is the longest chain of columns that give way to a move.
	maxRepairs = 12
	// slackRow is the violation that a move may leave in a row. It is well inside mip.Tolerance.
	slackRow = 1e-9
)

// entry is a column's coefficient in a row of the first stage.
type entry struct {
	row  int
	coef float64
}

// shift gives a column a new value.
type shift struct {
	_   struct{} `cbor:",toarray"`
	Col int
	To  float64
}

// moves draws feasible neighbours of a decision. It moves a column, and lets others give
// way in each row that this breaks, as an ejection chain does.
type moves struct {
	Problem
	columns [][]entry
	bounds  []mip.Column
	linking []int

	// x and activity are the decision being changed and its rows' values; origin is the decision before.
	x, origin, activity []float64
	// used lists the linking columns that are above their lower bounds.
	used    []int
	touched []int
	moved   []bool
	// steps counts elementary operations.
	steps int
}

func newMoves(p Problem) *moves {
	n := len(p.First.Columns)
	m := &moves{Problem: p, columns: make([][]entry, n), bounds: p.First.Columns, moved: make([]bool, n)}
	if p.Reach != nil {
		m.bounds = p.Reach.Columns
	}
	for i, r := range p.First.Rows {
		for _, t := range r.Terms {
			if t.Coef != 0 {
				m.columns[t.Col] = append(m.columns[t.Col], entry{i, t.Coef})
			}
		}
	}
	for j, links := range p.Linking {
		if links && m.bounds[j].Lower < m.bounds[j].Upper {
			m.linking = append(m.linking, j)
		}
	}
	return m
}

// centre makes x the decision whose neighbours are drawn.
func (m *moves) centre(x []float64) {
	m.origin, m.x = x, append(m.x[:0], x...)
	m.activity, m.used = m.activity[:0], m.used[:0]
	for _, r := range m.First.Rows {
		m.activity = append(m.activity, mip.Activity(r, x))
	}
	for _, j := range m.linking {
		if x[j] > m.bounds[j].Lower {
			m.used = append(m.used, j)
		}
	}
}

func (m *moves) set(j int, v float64) {
	for _, e := range m.columns[j] {
		m.activity[e.row] += e.coef * (v - m.x[j])
	}
	m.x[j] = v
	m.steps += 4 + len(m.columns[j])
	if !m.moved[j] {
		m.moved[j] = true
		m.touched = append(m.touched, j)
	}
}

// draw returns a neighbour that so many moves reach, or nil. A continuous column moves by about radius of its width.
func (m *moves) draw(rng *rand.Rand, count int, radius float64) []shift {
	if len(m.linking) == 0 {
		return nil
	}
	down, feasible := rng.IntN(2) == 0, true
	for i := 0; i < count && feasible; i++ {
		j := m.linking[rng.IntN(len(m.linking))]
		if down && len(m.used) > 0 {
			j = m.used[rng.IntN(len(m.used))]
		}
		if !m.moved[j] {
			m.push(rng, j, down, radius)
			feasible = m.repair(rng)
		}
		// Moves mostly alternate, since one column often takes another's place.
		down = down == (rng.IntN(4) == 0)
	}
	var shifts []shift
	if feasible {
		m.relax()
	}
	for _, j := range m.touched {
		if feasible && m.x[j] != m.origin[j] {
			shifts = append(shifts, shift{Col: j, To: m.x[j]})
		}
		m.set(j, m.origin[j])
		m.moved[j] = false
	}
	m.touched = m.touched[:0]
	return shifts
}

func (m *moves) push(rng *rand.Rand, j int, down bool, radius float64) {
	c := m.bounds[j]
	step := radius * m.Widths[j] * rng.ExpFloat64()
	if c.Integer {
		step = max(1, math.Round(step))
	}
	if down && m.x[j] > c.Lower || m.x[j] >= c.Upper {
		step = -step
	}
	m.set(j, m.clamp(j, m.x[j]+step))
}

func (m *moves) clamp(j int, v float64) float64 {
	lower, upper := m.bounds[j].Lower, m.bounds[j].Upper
	if m.bounds[j].Integer {
		lower, upper = mip.WholeBounds(lower, upper)
	}
	return min(max(v, lower), upper) + 0
}

// breach is how much row i must gain to hold; it is negative if the row must lose.
func (m *moves) breach(i int) float64 {
	r, a := &m.First.Rows[i], m.activity[i]
	margin := slackRow * (1 + math.Abs(a))
	switch {
	case a < r.Lower-margin:
		return r.Lower - a
	case a > r.Upper+margin:
		return r.Upper - a
	}
	return 0
}

// repair mends the broken rows with columns that have not moved yet, and reports whether it could.
func (m *moves) repair(rng *rand.Rand) bool {
	repairs := 0
	for k := 0; k < len(m.touched); k++ {
		for _, e := range m.columns[m.touched[k]] {
			for need := m.breach(e.row); need != 0; need = m.breach(e.row) {
				repairs++
				if repairs > maxRepairs || !m.giveWay(rng, e.row, need) {
					return false
				}
			}
		}
	}
	return true
}

// giveWay moves a random column of the row towards what it needs.
func (m *moves) giveWay(rng *rand.Rand, row int, need float64) bool {
	terms := m.First.Rows[row].Terms
	chosen, to, seen := -1, 0.0, 0
	for _, t := range terms {
		if m.moved[t.Col] || t.Coef == 0 {
			continue
		}
		step := need / t.Coef
		if m.bounds[t.Col].Integer {
			step = math.Copysign(math.Ceil(math.Abs(step)-slackRow), step)
		}
		v := m.clamp(t.Col, m.x[t.Col]+step)
		if v == m.x[t.Col] {
			continue
		}
		seen++
		if rng.IntN(seen) == 0 {
			chosen, to = t.Col, v
		}
	}
	m.steps += 8 * len(terms)
	if chosen >= 0 {
		m.set(chosen, to)
	}
	return chosen >= 0
}

// relax takes the gain that a move leaves to the columns that only the first stage's cost depends on.
func (m *moves) relax() {
	for _, j := range m.touched[:len(m.touched):len(m.touched)] {
		for _, e := range m.columns[j] {
			terms := m.First.Rows[e.row].Terms
			m.steps += len(terms)
			for _, t := range terms {
				if !m.Linking[t.Col] && m.First.Columns[t.Col].Cost != 0 {
					m.cheapen(t.Col)
				}
			}
		}
	}
}

// cheapen moves column j against its cost for as far as its rows allow.
func (m *moves) cheapen(j int) {
	c := m.First.Columns[j]
	direction, room := -1.0, m.x[j]-c.Lower
	if c.Cost < 0 {
		direction, room = 1, c.Upper-m.x[j]
	}
	for _, e := range m.columns[j] {
		r, rate := &m.First.Rows[e.row], direction*e.coef
		side := r.Upper
		if rate < 0 {
			side = r.Lower
		}
		room = min(room, (side-m.activity[e.row])/rate)
	}
	m.steps += 4 * len(m.columns[j])
	if c.Integer {
		room = math.Floor(room + slackRow)
	}
	if room > slackRow && !math.IsInf(room, 1) {
		m.set(j, m.x[j]+direction*room)
	}
}

// Near returns up to count feasible neighbours of x, each at most so many moves away.
func (p Problem) Near(rng *rand.Rand, x []float64, count, most int, radius float64) [][]float64 {
	const attempts = 10
	m := newMoves(p)
	m.centre(x)
	var near [][]float64
	for try := 0; try < attempts*count && len(near) < count; try++ {
		shifts := m.draw(rng, 1+rng.IntN(most), radius)
		if shifts != nil {
			near = append(near, shifted(x, shifts))
		}
	}
	return near
}
