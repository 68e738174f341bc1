package scale

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// wideRatio is the ratio within a row from which a solver's tolerance on the
	// largest term can hide the smallest.
	wideRatio = 1 / mip.Tolerance
	// mostNamed is how many rows a message names.
	mostNamed = 5
)

// Range is the least and the most size of some numbers, zero and infinity aside.
// Both are 0 if there are none.
type Range struct {
	Least float64 `json:"least"`
	Most  float64 `json:"most"`
}

func (r *Range) add(values ...float64) {
	for _, v := range values {
		v = math.Abs(v)
		if v == 0 || math.IsInf(v, 0) {
			continue
		}
		r.Least, r.Most = min(cmp.Or(r.Least, v), v), max(r.Most, v)
	}
}

func (r Range) ratio() float64 { return r.Most / cmp.Or(r.Least, 1) }

// Ranges are those of a problem's numbers, as a solver's log gives them.
type Ranges struct {
	Matrix Range `json:"matrix"`
	Costs  Range `json:"costs"`
	Bounds Range `json:"bounds"`
	Sides  Range `json:"sides"`
}

// RangesOf measures p over the scenarios of set that can happen.
func RangesOf(p *problems.Problem, set *problems.Scenarios) Ranges {
	var all Ranges
	// The template's value of a random number is never used.
	likeliest := slices.Index(set.Probabilities, slices.Max(set.Probabilities))
	for _, stage := range []problems.Stage{p.First, p.Realize(set.Values[likeliest])} {
		for _, v := range stage.Variables {
			all.Costs.add(v.Cost)
			all.Bounds.add(v.Lower, v.Upper)
		}
		for _, q := range stage.Products {
			all.Costs.add(q.Coef)
		}
		for _, r := range stage.Constraints {
			coefficients := rowRange(r)
			all.Matrix.add(coefficients.Least, coefficients.Most)
			all.Sides.add(r.Lower, r.Upper)
		}
	}
	kinds := map[problems.Target]*Range{
		problems.Coefficient: &all.Matrix, problems.RowProduct: &all.Matrix,
		problems.Cost: &all.Costs, problems.CostProduct: &all.Costs,
		problems.ColumnLower: &all.Bounds, problems.ColumnUpper: &all.Bounds,
		problems.RowLower: &all.Sides, problems.RowUpper: &all.Sides,
	}
	for i, parameter := range p.Random {
		for _, e := range parameter.Entries {
			kind := kinds[e.Target]
			for k, xi := range set.Values {
				if kind != nil && set.Probabilities[k] > 0 {
					kind.add(e.Value(xi[i]))
				}
			}
		}
	}
	return all
}

func rowRange(r mip.Row) (coefficients Range) {
	for _, t := range r.Terms {
		coefficients.add(t.Coef)
	}
	for _, q := range r.Products {
		coefficients.add(q.Coef)
	}
	return coefficients
}

// spread is a row, or the objective, with the ratio of its largest number to its smallest.
type spread struct {
	name  string
	ratio float64
}

// spreads lists the scaled rows and the objective, the widest first. Scaling cannot
// narrow them. A side or bound that is too large for a solver counts too.
func (s *Scaled) spreads() []spread {
	const infinite = 1e20 // to HiGHS
	t := newTypical(s.Problem)
	var list []spread
	for i, r := range t.Rows {
		numbers := rowRange(r)
		if r.Lower >= infinite || r.Upper <= -infinite {
			numbers.add(r.Lower, r.Upper)
		}
		list = append(list, spread{cmp.Or(r.Name, fmt.Sprint("row ", i+1)), numbers.ratio()})
	}
	costs := rowRange(mip.Row{Products: t.Products})
	for _, c := range t.Columns {
		costs.add(c.Cost)
		var bounds Range
		bounds.add(c.Lower, c.Upper)
		if bounds.Most >= infinite {
			list = append(list, spread{"the bounds of " + c.Name, bounds.Most})
		}
	}
	list = append(list, spread{"the objective", costs.ratio()})
	slices.SortStableFunc(list, func(a, b spread) int { return cmp.Compare(b.ratio, a.ratio) })
	return list
}

// wide counts the spreads that put a solve at risk.
func wide(list []spread) int {
	n := 0
	for n < len(list) && list[n].ratio >= wideRatio {
		n++
	}
	return n
}

func describe(list []spread) string {
	var names []string
	for _, w := range list[:min(len(list), mostNamed)] {
		names = append(names, fmt.Sprintf("%s (%.0e)", w.name, w.ratio))
	}
	text := strings.Join(names, ", ")
	if len(list) > mostNamed {
		text += fmt.Sprintf(" and %d more", len(list)-mostNamed)
	}
	return text
}

// Warning names the rows whose numbers stay far apart in any units. It is empty if there are none.
func (s *Scaled) Warning() string {
	list := s.spreads()
	n := wide(list)
	if n == 0 {
		return ""
	}
	return "the largest number is a million times the smallest or more, even after scaling, in " + describe(list[:n]) +
		": solves are checked, but may be slow or refused; make each big-M and penalty no larger than it must be"
}

// Explain turns an error that is [mip.ErrPrecision] into bad input that names the
// likely rows. Any other error stays as it is.
func (s *Scaled) Explain(err error) error {
	if !errors.Is(err, mip.ErrPrecision) {
		return err
	}
	list := s.spreads()
	return fault.Inputf("%s cannot be solved reliably: %w; the largest number exceeds the smallest most in %s: "+
		"make each big-M and penalty no larger than it must be, and leave out a bound that means no limit",
		s.Problem.Name, mip.ErrPrecision, describe(list[:max(1, wide(list))]))
}
