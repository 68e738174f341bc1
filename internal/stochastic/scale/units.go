package scale

import (
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// Sizes, in bits. A tolerance of 1e-6 is 20 bits below 1, and rounding error is 52
// bits below a number's own size.
const (
	// Columns and rows from leastOrdinary to mostOrdinary keep their units. Others
	// are brought to target, where the tolerance is 1e-8 of their size.
	leastOrdinary, mostOrdinary, target = -4, 17, 7
	// highestTarget replaces target, at most, in a part with sides far below its rows' sizes.
	highestTarget = 27
	// leastCoefficient is the smallest that an integer column's coefficient is left or made.
	leastCoefficient = -12
	// Costs from leastCost to mostCost keep their unit. Others are centred on targetCost.
	leastCost, mostCost, targetCost = -10, 22, 6
	// leastWeightedCost is the least that a cost may be once scenarios have shared it.
	leastWeightedCost = -17
	// mostCostTerm is the most that a term of the objective may be if it stands in a row.
	mostCostTerm = 20
	// leastShift is the smallest change of the objective's unit that is worth making.
	leastShift = 4
	// noise is how far below the median of its kind a number is put down to rounding.
	noise = 30
	// mostShift keeps units and their products far from overflow.
	mostShift = 200
)

// unit is the power of two that is nearest to a size.
func unit(size float64) float64 {
	return math.Ldexp(1, int(math.Round(min(max(size, -mostShift), mostShift))))
}

func ordinary(size float64) bool { return size >= leastOrdinary && size <= mostOrdinary }

// chooseUnits rescales each connected part of the model as a whole or not at all.
func (s *Scaled) chooseUnits(m *magnitudes) {
	rescaled, targets := m.extraordinaryParts(), m.targets()
	s.Columns = slices.Repeat([]float64{1}, len(m.Columns))
	for j, c := range m.columns {
		if rescaled[c.part] {
			s.Columns[j] = unit(c.size - targets[c.part])
		}
	}
	s.Rows = slices.Repeat([]float64{1}, len(m.Rows))
	for i := range m.Rows {
		if m.parts == 0 || m.rows[i].part == 0 {
			s.Rows[i] = integerRowUnit(&m.Rows[i])
			continue
		}
		r := m.rows[i]
		if rescaled[r.part] {
			s.Rows[i] = unit(min(r.size-targets[r.part], m.leastGeneralInteger(i)-leastCoefficient))
		}
	}
}

// extraordinaryParts marks the parts with a column, row or product of a size that is not ordinary.
func (m *magnitudes) extraordinaryParts() []bool {
	marked := make([]bool, m.parts+1)
	for _, nodes := range [][]node{m.columns, m.rows} {
		for _, n := range nodes {
			if n.part != 0 && !ordinary(n.size) {
				marked[n.part] = true
			}
		}
	}
	// A product becomes a column of its own in a relaxation.
	for _, q := range m.continuousProducts() {
		a, b := m.columns[q.A], m.columns[q.B]
		if !ordinary(a.size + b.size) {
			marked[a.part], marked[b.part] = true, true
		}
	}
	return marked
}

func (m *magnitudes) continuousProducts() []mip.Product {
	return slices.DeleteFunc(m.allProducts(), func(q mip.Product) bool {
		return m.Columns[q.A].Integer || m.Columns[q.B].Integer
	})
}

// targets gives the size that each part is brought to. It is raised until no side is
// made smaller than ordinary, since the estimates may have followed a number that
// means "no limit". Products leave no room for that.
func (m *magnitudes) targets() []float64 {
	targets := slices.Repeat([]float64{target}, m.parts+1)
	for i, r := range m.rows {
		if r.part == 0 {
			continue
		}
		smallest, _ := m.sides(i)
		needed := r.size - smallest + leastOrdinary
		if needed <= noise {
			targets[r.part] = max(targets[r.part], min(needed, highestTarget))
		}
	}
	for _, q := range m.continuousProducts() {
		targets[m.columns[q.A].part], targets[m.columns[q.B].part] = target, target
	}
	return targets
}

// leastGeneralInteger is the size of row i's smallest coefficient of an integer
// that is not binary. Such a term may be large however small its coefficient.
func (m *magnitudes) leastGeneralInteger(i int) float64 {
	least := math.Inf(1)
	for _, t := range m.Rows[i].Terms {
		if m.Columns[t.Col].Integer && t.Coef != 0 && m.box.Width(t.Col) > 1 {
			least = min(least, bits(t.Coef))
		}
	}
	return least
}

// span describes the sizes of some numbers, zeros aside.
type span struct {
	// least leaves out noise, and smallest does not.
	smallest, least, most float64
}

func spanOf(sizes []float64) (s span, ok bool) {
	sizes = slices.DeleteFunc(sizes, func(size float64) bool { return math.IsInf(size, -1) })
	if len(sizes) == 0 {
		return span{}, false
	}
	s = span{smallest: slices.Min(sizes), most: slices.Max(sizes)}
	s.least = s.smallest
	if s.most-s.smallest > noise {
		slices.Sort(sizes)
		first, _ := slices.BinarySearch(sizes, sizes[(len(sizes)-1)/2]-noise)
		s.least = sizes[first]
	}
	return s, true
}

// integerRowUnit goes by the smallest coefficient, since the largest may be a big-M.
// It scales down no further than it must, so that whole numbers stay apart.
func integerRowUnit(r *mip.Row) float64 {
	usual := func(t mip.Term) bool { return math.Abs(t.Coef) >= 1 && math.Abs(t.Coef) <= 1<<mostOrdinary }
	small := func(t mip.Term) bool { return t.Coef != 0 && math.Abs(t.Coef) < 1 }
	if len(r.Products) == 0 && slices.ContainsFunc(r.Terms, usual) && !slices.ContainsFunc(r.Terms, small) {
		return 1 // as most are
	}
	sizes := make([]float64, 0, len(r.Terms)+len(r.Products))
	for _, t := range r.Terms {
		sizes = append(sizes, bits(t.Coef))
	}
	for _, q := range r.Products {
		sizes = append(sizes, bits(q.Coef))
	}
	all, ok := spanOf(sizes)
	switch {
	case !ok:
		return 1
	case all.least < leastCoefficient || all.most < leastOrdinary:
		return unit(all.least)
	case all.smallest > mostOrdinary+1:
		return unit(all.smallest - mostOrdinary)
	default:
		return 1
	}
}

// costUnit keeps the smallest cost well above the tolerance on reduced costs, and
// the rounding error of the largest below it.
func (s *Scaled) costUnit(m *magnitudes, scenarios int, inRows bool) float64 {
	sizes := make([]float64, 0, len(m.Columns)+len(m.Products))
	largestTerm := math.Inf(-1)
	note := func(cost float64, columns ...int) {
		scaled, term := bits(cost), bits(cost)
		for _, j := range columns {
			scaled += bits(s.Columns[j])
			if !m.Columns[j].Integer {
				term += m.columns[j].size
			}
		}
		if len(columns) == 2 {
			scaled += target // a product is that much larger than a column
		}
		sizes = append(sizes, scaled)
		largestTerm = max(largestTerm, term)
	}
	for j, c := range m.Columns {
		note(c.Cost, j)
	}
	for _, q := range m.Products {
		note(q.Coef, q.A, q.B)
	}
	all, ok := spanOf(sizes)
	floor := max(leastCost, leastWeightedCost+bits(float64(scenarios)))
	tooSmall := all.least < floor || largestTerm < 0
	tooLarge := all.most > mostCost || inRows && largestTerm > mostCostTerm
	if !ok || !tooSmall && !tooLarge {
		return 1
	}
	shift := (all.least+all.most)/2 - targetCost
	// A penalty that is never paid must not push the real costs below the tolerance.
	shift = min(shift, max(0, all.smallest-floor))
	if math.Abs(shift) < leastShift {
		return 1
	}
	return unit(shift)
}
