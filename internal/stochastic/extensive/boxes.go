package extensive

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/queue"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// FewColumns is the largest first stage that is searched by boxes, whose number
	// grows exponentially with it.
	FewColumns = 3
	// smallRecourse is the most work of a second stage that is
	// cheap enough to solve for every box. smallNodes stops a larger one early.
	smallRecourse, smallNodes = 50_000, 500
	// margin keeps a split this share of the width from either end, so that boxes shrink.
	margin = 0.02
	// grain is what choices are rounded to, so that rounding errors do not tell equal ones apart.
	grain = 1.0 / (1 << 40)
	// boundChecks is how often the bound of a box is looked at while its scenarios are solved.
	boundChecks = 16
)

var errUnsuited = errors.New("the second stage does not suit a search by boxes")

type point [FewColumns]float64

// choice is a scenario's own best decision in some box, with its total cost.
type choice struct {
	x            point
	value, bound float64
}

// box is a part of the first stage, with the scenarios' choices in a box around it.
type box struct {
	lower, upper point
	choices      []choice
}

func (b box) holds(x point) bool {
	for j, v := range x {
		if v < b.lower[j] || v > b.upper[j] {
			return false
		}
	}
	return true
}

// boxes is a branch and bound on a first stage of few columns. The bound of a box
// lets each scenario choose its own decision in it, and so is exact on the
// recourse's integers. A MIP solver must prove all scenarios' integers optimal in
// one tree, whose size is the product of theirs.
type boxes struct {
	*solver
	recourse *recourse.Solver
	open     queue.Queue[box]
	aside    float64 // the least bound of the boxes put aside
	tried    map[point]bool
	work     int64
}

// suitsBoxes reports whether the form has integer recourse behind a small, bounded first stage.
func (f *form) suitsBoxes() bool {
	unfit := func(c mip.Column) bool { return c.Lower > c.Upper || math.IsInf(c.Upper-c.Lower, 0) }
	return len(f.first.Columns) <= FewColumns && len(f.scenarios) > 1 && !f.RelaxRecourse && f.Fixed == nil &&
		mip.Integers(f.p.Second.Variables) > 0 &&
		!slices.ContainsFunc(f.first.Columns, unfit)
}

func newBoxes(s *solver) (*boxes, error) {
	r, err := recourse.New(s.waitAndSee())
	b := &boxes{solver: s, recourse: r, aside: math.Inf(1), tried: map[point]bool{}}
	var root box
	for j, c := range s.first.Columns {
		root.lower[j], root.upper[j] = c.Lower, c.Upper
	}
	b.open.Add(math.Inf(-1), root)
	return b, err
}

// waitAndSee is the linear problem with its decision moved to the second
// stage. Its first stage is the lower and then the upper corner of a box.
func (f *form) waitAndSee() *problems.Problem {
	n := len(f.first.Columns)
	q := *f.p
	q.First = problems.Stage{
		Variables: slices.Repeat([]problems.Variable{{Lower: math.Inf(-1), Upper: math.Inf(1)}}, 2*n),
	}
	q.Second = problems.Stage{
		Variables: slices.Concat(f.first.Columns, f.p.Second.Variables), Constant: f.p.Second.Constant,
	}
	for _, r := range slices.Concat(f.p.Second.Constraints, f.first.Rows) {
		r.Terms = slices.Clone(r.Terms)
		for k := range r.Terms {
			r.Terms[k].Col += 2 * n
		}
		q.Second.Constraints = append(q.Second.Constraints, r)
	}
	for j := range n {
		x := mip.Term{Col: 2*n + j, Coef: 1}
		q.Second.Constraints = append(q.Second.Constraints,
			mip.Row{Upper: math.Inf(1), Terms: []mip.Term{{Col: j, Coef: -1}, x}},
			mip.Row{Lower: math.Inf(-1), Terms: []mip.Term{{Col: n + j, Coef: -1}, x}})
	}
	q.Random = slices.Clone(q.Random)
	for i, parameter := range q.Random {
		q.Random[i].Entries = slices.Clone(parameter.Entries)
		for k := range parameter.Entries {
			q.Random[i].Entries[k].Col += 2 * n
		}
	}
	return &q
}

// advance searches until the gap is closed or about so much work has been done in all.
func (s *boxes) advance(ctx context.Context, work int64) error {
	for s.open.Least() < math.Inf(1) && !s.closes(s.open.Least()) && s.work < work {
		_, b := s.open.Take()
		if err := s.visit(ctx, b); err != nil {
			return err
		}
		s.result.Bound = max(s.result.Bound, min(s.open.Least(), s.aside))
	}
	return nil
}

func (s *boxes) visit(ctx context.Context, b box) error {
	choices, bound, err := s.choose(ctx, b)
	if err != nil {
		return err
	}
	for _, x := range s.mostProbable(choices) {
		if err := s.try(ctx, x, choices); err != nil {
			return err
		}
	}
	j, at := -1, 0.0
	if choices != nil && !s.closes(bound) {
		j, at = s.chooseSplit(b, choices)
	}
	if j < 0 {
		s.aside = min(s.aside, bound)
		return nil
	}
	b.choices = choices
	below, above := b, b
	below.upper[j], above.lower[j] = at, at
	if s.first.Columns[j].Integer {
		below.upper[j], above.lower[j] = math.Floor(at), math.Floor(at)+1
	}
	s.open.Add(bound, below)
	s.open.Add(bound, above)
	return nil
}

// choose finds each scenario's choice in b and the bound that they give. The
// choices are nil if the box holds nothing better than the incumbent.
func (s *boxes) choose(ctx context.Context, b box) ([]choice, float64, error) {
	n, count := len(s.first.Columns), len(s.scenarios)
	corners, choices := slices.Concat(b.lower[:n], b.upper[:n]), make([]choice, count)
	copy(choices, b.choices)
	bound := func() float64 { return s.measure(choices, func(c choice) float64 { return c.bound }) }
	solved := 0
	for k, scenario := range s.scenarios {
		if b.choices != nil && b.holds(choices[k].x) {
			continue
		}
		if err := s.interrupted(ctx); err != nil {
			return nil, 0, err
		}
		limits := recourse.Options{Nodes: smallNodes, Time: s.timeLeft(), KeepY: true}
		o, err := s.recourse.Solve(ctx, corners, scenario.xi, limits)
		s.work += o.Work
		switch {
		case err != nil || o.Status == mip.Infeasible:
			return nil, math.Inf(1), err
		case o.Status != mip.Optimal || o.Work > smallRecourse:
			return nil, 0, errUnsuited
		}
		choices[k].value, choices[k].bound = o.Value, o.Bound
		for j, v := range s.decision(o.Y) {
			choices[k].x[j] = min(max(math.Round(v/grain)*grain, b.lower[j]), b.upper[j])
		}
		// The scenarios not yet solved keep the larger box's bounds.
		solved++
		if b.choices != nil && solved%(1+count/boundChecks) == 0 && bound() >= s.result.Objective {
			return nil, bound(), nil
		}
	}
	return choices, bound(), nil
}

func (s *boxes) measure(choices []choice, cost func(choice) float64) float64 {
	costs := make([]float64, len(choices))
	for k, c := range choices {
		costs[k] = cost(c)
	}
	return s.first.Offset + s.Risk.Of(costs, s.probabilities)
}

// mostProbable lists the two most probable choices. The first tends to be a corner of
// the box, and the second the jump that the other scenarios will not cross.
func (s *boxes) mostProbable(choices []choice) []point {
	var points []point
	votes := map[point]float64{}
	for k, c := range choices {
		if votes[c.x] == 0 {
			points = append(points, c.x)
		}
		votes[c.x] += s.probabilities[k]
	}
	slices.SortStableFunc(points, func(a, b point) int { return cmp.Compare(votes[b], votes[a]) })
	return points[:min(2, len(points))]
}

// try evaluates x, which is the box of that one point.
func (s *boxes) try(ctx context.Context, x point, around []choice) error {
	if s.tried[x] {
		return nil
	}
	s.tried[x] = true
	choices, _, err := s.choose(ctx, box{x, x, around})
	if choices != nil {
		objective := s.measure(choices, func(c choice) float64 { return c.value })
		s.improve(objective, s.result.Bound, x[:len(s.first.Columns)])
	}
	return err
}

// chooseSplit picks the column on which the scenarios disagree most, or -1 if
// they agree. It splits at a choice near the middle: a choice inside a box lies on
// a jump of the recourse, and so may the optimum.
func (s *boxes) chooseSplit(b box, choices []choice) (column int, at float64) {
	column, most := -1, 0.0
	for j, c := range s.first.Columns {
		mean, spread := 0.0, 0.0
		for k, choice := range choices {
			mean += s.probabilities[k] * (choice.x[j] - choices[0].x[j])
		}
		for k, choice := range choices {
			spread += s.probabilities[k] * math.Abs(choice.x[j]-choices[0].x[j]-mean)
		}
		if b.upper[j]-b.lower[j] > mip.Tolerance && spread/(c.Upper-c.Lower) > most {
			column, most = j, spread/(c.Upper-c.Lower)
		}
	}
	if column < 0 {
		return -1, 0
	}
	middle := (b.lower[column] + b.upper[column]) / 2
	at, nearest := middle, (0.5-margin)*(b.upper[column]-b.lower[column])
	for _, choice := range choices {
		off := math.Abs(choice.x[column] - middle)
		if off < nearest {
			at, nearest = choice.x[column], off
		}
	}
	return column, at
}
