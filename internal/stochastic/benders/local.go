package benders

import (
	"cmp"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// A local model keeps the highest cutsPerTheta cuts of each θ, and the nearestRays feasibility cuts.
const cutsPerTheta, nearestRays = 12, 1500

// localModel estimates from the cuts how the mean objective changes when a few columns move.
type localModel struct {
	first *mip.Model
	x     []float64
	// heights has each cut's value at x: the θ that it demands, or a ray's violation.
	heights, deltas []float64
	owners          []int
	columns         [][]entry
	// thetas has the range of each θ's cuts, and their highest value.
	thetas []localTheta
	// touched and changed list the cuts and the θ that a move reaches.
	touched, changed []int
	steps            int
}

type localTheta struct {
	from, to       int
	height, weight float64
	marked         bool
}

type valued struct {
	*cut
	height float64
}

// highestFirst puts the highest count of the list at its head, in order.
func highestFirst(list []valued, count int) {
	descending := func(a, b valued) int { return cmp.Compare(b.height, a.height) }
	if count > cutsPerTheta || len(list) <= count {
		slices.SortFunc(list, descending)
		return
	}
	head := list[:count]
	slices.SortFunc(head, descending)
	for _, v := range list[count:] {
		if v.height > head[count-1].height {
			at, _ := slices.BinarySearchFunc(head, v, descending)
			copy(head[at+1:], head[at:])
			head[at] = v
		}
	}
}

func (s *Search) localModel(x []float64) *localModel {
	thetas := len(s.Cuts.Floors)
	m := &localModel{first: s.First, x: x, columns: make([][]entry, len(x)), thetas: make([]localTheta, thetas)}
	z := append(slices.Clone(x), make([]float64, thetas)...)
	// The last list holds the rays.
	lists := make([][]valued, thetas+1)
	for _, c := range s.Cuts.All {
		m.steps += 8 + len(c.Cols)
		last := len(c.Cols) - 1
		switch {
		case c.Owner == unowned && (last < 0 || int(c.Cols[last]) < len(x)):
			lists[thetas] = append(lists[thetas], valued{c, -c.slack(z)})
		case c.Owner != unowned && int(c.Owner) < len(z):
			lists[int(c.Owner)-len(x)] = append(lists[int(c.Owner)-len(x)], valued{c, -c.slack(z)})
		}
	}
	for i, list := range lists {
		keep, owner, from := cutsPerTheta, i, len(m.heights)
		if i == thetas {
			keep, owner = nearestRays, unowned
		}
		highestFirst(list, keep)
		m.steps += 20 * len(list)
		for _, c := range list[:min(len(list), keep)] {
			for k, j := range c.Cols {
				if int(j) < len(x) {
					m.columns[j] = append(m.columns[j], entry{len(m.heights), -c.Coefs[k]})
				}
			}
			m.steps += 4 * len(c.Cols)
			m.heights, m.owners = append(m.heights, c.height), append(m.owners, owner)
		}
		if i < thetas && len(list) > 0 {
			weight := s.mass(i / s.Blocks)
			m.thetas[i] = localTheta{from: from, to: len(m.heights), height: list[0].height, weight: weight}
		}
	}
	m.deltas = make([]float64, len(m.heights))
	return m
}

// change is +Inf for a move that breaks a feasibility cut.
func (m *localModel) change(shifts []shift) float64 {
	change := 0.0
	for _, s := range shifts {
		step := s.To - m.x[s.Col]
		change += m.first.Columns[s.Col].Cost * step
		for _, e := range m.columns[s.Col] {
			if m.deltas[e.row] == 0 {
				m.touched = append(m.touched, e.row)
			}
			m.deltas[e.row] += e.coef * step
		}
		m.steps += 2 * len(m.columns[s.Col])
	}
	for _, i := range m.touched {
		owner := m.owners[i]
		switch {
		case owner == unowned && m.heights[i]+m.deltas[i] > mip.Tolerance:
			change = math.Inf(1)
		case owner != unowned && !m.thetas[owner].marked:
			m.thetas[owner].marked = true
			m.changed = append(m.changed, owner)
		}
	}
	for _, owner := range m.changed {
		theta, height := &m.thetas[owner], math.Inf(-1)
		for i := theta.from; i < theta.to; i++ {
			height = max(height, m.heights[i]+m.deltas[i])
		}
		change += theta.weight * (height - theta.height)
		theta.marked = false
		m.steps += theta.to - theta.from
	}
	for _, i := range m.touched {
		m.deltas[i] = 0
	}
	m.touched, m.changed = m.touched[:0], m.changed[:0]
	return change
}
