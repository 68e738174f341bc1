package smps

import (
	"math"

	"github.com/neur2sp/neur2sp/problems"
)

// agreement is the relative difference up to which two numbers count as the
// same one. Files often give six digits.
const agreement = 1e-5

func agree(a, b float64) bool {
	if math.Abs(a) >= infinite && math.Abs(b) >= infinite {
		return (a > 0) == (b > 0)
	}
	return math.Abs(a-b) <= agreement*max(agreement, min(math.Abs(a), math.Abs(b)))
}

// project restates blocks over cells as a distribution of the given parameters,
// and returns the parameters that no block sets.
func (c *core) project(
	src *source, blocks []*block, parameters []parameter,
) (d problems.Distribution, missing []int, err error) {
	setBy := map[cell]setter{}
	for k, q := range parameters {
		for _, l := range q.links {
			setBy[l.cell] = setter{k, l.affine}
		}
	}
	blockOf := make([]*block, len(parameters))
	for _, b := range blocks {
		law, place := b.Block, map[cell]int{}
		if b.Law == problems.Discrete {
			law.Values = make([][]float64, len(b.Values))
		}
		for i, at := range b.cells {
			place[at] = i
		}
		for i, at := range b.cells {
			s, random := setBy[at]
			switch {
			case !random && !c.repeats(b, i):
				return d, nil, src.errorAt(b.lines[i], "%s is not random in this problem, "+
					"so scenarios cannot change it from %v: make it random in the problem and run again",
					c.describe(at), c.value(at))
			case !random, s.scale == 0, blockOf[s.parameter] == b:
				continue
			case blockOf[s.parameter] != nil:
				return d, nil, src.errorAt(b.lines[i], "%s follows parameter %q, "+
					"and so must be in the same block as that parameter's other numbers",
					c.describe(at), parameters[s.parameter].name)
			}
			blockOf[s.parameter] = b
			law.Parameters = append(law.Parameters, s.parameter)
			if err := c.projectOne(src, b, place, &law, parameters[s.parameter], link{at, s.affine}); err != nil {
				return d, nil, err
			}
		}
		if len(law.Parameters) > 0 || len(law.Values) > 1 {
			d.Blocks = append(d.Blocks, law)
		}
	}
	for k, b := range blockOf {
		if b == nil {
			missing = append(missing, k)
		}
	}
	return d, missing, nil
}

// repeats reports whether b's cell i has the core's value in every outcome.
func (c *core) repeats(b *block, i int) bool {
	v, constant := b.constant(i)
	at := b.cells[i]
	switch {
	case !constant:
		return false
	case at.kind == rhsCell:
		// Either side of a ranged row may have been its right-hand side.
		lower, upper := c.rows[at.row].sides()
		return agree(v, lower) || agree(v, upper)
	case at.kind == fixedCell:
		return agree(v, c.columns[at.col].Lower) && agree(v, c.columns[at.col].Upper)
	default:
		return agree(v, c.value(at))
	}
}

// projectOne adds q to law, telling its values from the cell of lead, and checks
// that its other cells agree. The place of each cell in b is given.
func (c *core) projectOne(src *source, b *block, place map[cell]int, law *problems.Block, q parameter, lead link) error {
	line := b.lines[place[lead.cell]]
	if b.Law != problems.Discrete {
		back, ok := transform(b.Block, affine{b.draw.scale / lead.scale, (b.draw.shift - lead.shift) / lead.scale})
		if !ok || len(q.links) > 1 {
			return src.errorAt(line, "a %s law for %s alone gives no law for parameter %q, which sets it: "+
				"list scenarios instead", b.Law, c.describe(lead.cell), q.name)
		}
		law.A, law.B = back.A, back.B
		return nil
	}
	for k, values := range b.Values {
		law.Values[k] = append(law.Values[k], lead.solve(values[place[lead.cell]]))
	}
	for _, l := range q.links {
		i, listed := place[l.cell]
		v := c.value(l.cell)
		for k, xi := range law.Values {
			if listed {
				v = b.Values[k][i]
			}
			want := l.of(xi[len(xi)-1])
			if l != lead && !agree(v, want) && !agree(v-l.shift, want-l.shift) {
				return src.errorAt(line, "parameter %q sets both %s and %s, "+
					"so in outcome %d the second must be %v, not %v",
					q.name, c.describe(lead.cell), c.describe(l.cell), k+1, want, v)
			}
		}
	}
	return nil
}
