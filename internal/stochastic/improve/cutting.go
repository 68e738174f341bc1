package improve

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

const (
	// plannedRounds is the rounds for which the sample is sized, and maxRounds the most that are run.
	plannedRounds, maxRounds = 80, 400
	// convexBudget scales the budget of a problem with no integers at all.
	convexBudget = 2
	// cutGroups is the most cuts on the mean that a round adds.
	cutGroups = 32
	// firstTrust is the trust region's first radius, as a share of the box.
	firstTrust, leastTrust = 0.05, 1e-4
	// A step is taken if it gains acceptShare of what the cuts promised, and the
	// radius grows if it gains growShare.
	acceptShare, growShare = 1e-4, 0.5
	masterNodes            = 200
	// masterEntryWork is the work of one simplex iteration for each entry of the master.
	masterEntryWork = 0.004
)

// cutPlanes is the L-shaped method with a box trust region, for linear recourse:
//
//	min c·x + (1−w)·Σ θ_g + w·θ_tail,   θ ≥ value + slope·(x − x_i) at each point x_i so far,
//
// where θ_g is one group of scenarios' part of the mean and θ_tail is the CVaR. It
// runs on as many scenarios as the budget allows, and its answer then challenges
// the incumbent on all of them.
func (s *search) cutPlanes(ctx context.Context) error {
	share := 0.5
	if mip.Integers(s.problem.First.Variables) == 0 {
		// Nothing follows, and unlike a local search this gains for as long as it runs.
		share, s.budget = 1, convexBudget*s.budget
	}
	limit := s.spent + share*(s.left()-s.evaluationCost())
	n := min(int((limit-s.spent)/(plannedRounds*s.cost(exact))), s.size())
	centre := s.best.x
	for done := 0; n >= min(max(firstHeat, 2*done), s.size()) && done < s.size(); {
		m, before := &master{search: s, weights: s.weights(n), groups: min(n, cutGroups)}, s.spent
		err := highs.With(ctx, func(h *highs.Handle) (err error) {
			m.handle = h
			centre, err = m.minimize(ctx, centre, limit)
			return err
		})
		if err != nil {
			return err
		}
		// What is left goes to a larger sample, if it will pay for as many rounds again.
		done, n = n, int(min(float64(n)*(limit-s.spent)/(s.spent-before), float64(s.size())))
	}
	unseen := s.fresh(centre)
	if len(unseen) == 0 {
		return nil
	}
	if err := s.challenge(ctx, unseen[0]); err != nil || !unseen[0].failed {
		return err
	}
	// It fails a scenario outside the sample.
	x, err := s.repair(ctx, unseen[0].x)
	if err != nil {
		return err
	}
	return s.contest(ctx, s.fresh(x), s.left())
}

// master is the model over the first stage and the θ.
type master struct {
	*search
	handle  *highs.Handle
	weights []float64
	groups  int
	entries int
}

// minimize starts from centre, and returns the best point when the cuts
// promise no more or the work spent reaches limit.
func (m *master) minimize(ctx context.Context, centre []float64, limit float64) ([]float64, error) {
	model := mip.FirstStage(m.problem)
	for range m.groups {
		model.AddColumn(mip.Column{Lower: math.Inf(-1), Upper: math.Inf(1), Cost: 1 - m.Risk.Weight})
	}
	model.AddColumn(mip.Column{Lower: math.Inf(-1), Upper: math.Inf(1), Cost: m.Risk.Weight})
	if err := m.handle.Load(model); err != nil {
		return nil, err
	}
	trust := firstTrust
	held, err := m.cut(ctx, centre)
	for round := 0; err == nil && !math.IsInf(held, 0) && round < maxRounds && m.spent < limit; round++ {
		var step mip.Result
		if step, err = m.step(ctx, centre, trust); step.Z == nil {
			break
		}
		promised := held - step.Objective
		if promised <= gainTolerance*max(1, math.Abs(held)) {
			if trust >= 1 {
				break
			}
			// Little is to be had nearby; a convex model says if there is more further off.
			trust = 1
			continue
		}
		x := m.snapped(step.Z[:len(centre)])
		var value float64
		value, err = m.cut(ctx, x)
		switch gain := held - value; {
		case gain >= growShare*promised:
			centre, held, trust = x, value, min(2*trust, 1)
		case gain >= acceptShare*promised:
			centre, held = x, value
		case gain < -promised && !math.IsInf(value, 1):
			trust = max(trust/2, leastTrust)
		}
	}
	return centre, err
}

// step minimises the cuts within the trust region. Only the problem's own bounds limit that.
func (m *master) step(ctx context.Context, centre []float64, trust float64) (mip.Result, error) {
	m.Region, _ = m.Region.Widen(m.problem, centre)
	var columns []int
	var lower, upper []float64
	for j, v := range m.problem.First.Variables {
		reach := trust * (m.Region.Upper[j] - m.Region.Lower[j])
		if v.Integer {
			reach = math.Ceil(reach)
		}
		columns = append(columns, j)
		lower, upper = append(lower, max(v.Lower, centre[j]-reach)), append(upper, min(v.Upper, centre[j]+reach))
	}
	if err := m.handle.SetColumnBounds(columns, lower, upper); err != nil {
		return mip.Result{}, err
	}
	result, err := m.handle.Solve(ctx, mip.Options{Nodes: masterNodes})
	m.charge(slideWork + masterEntryWork*float64(m.entries)*float64(result.Iterations+result.Nodes+1))
	if err != nil {
		return mip.Result{}, err
	}
	return result, nil
}

// cut adds the cuts at x and returns its objective on the sample. If x fails a
// scenario it adds feasibility cuts, and the objective is +Inf.
func (m *master) cut(ctx context.Context, x []float64) (float64, error) {
	tangents, err := m.tangents(ctx, x, len(m.weights))
	if err != nil {
		return 0, err
	}
	var failing []int
	values := make([]float64, len(tangents))
	for i, t := range tangents {
		if values[i] = t.value; t.slope == nil {
			failing = append(failing, m.order[i])
		}
	}
	if failing != nil {
		learned, err := m.cutOff(ctx, x, failing)
		if !learned {
			return math.Inf(1), err
		}
		cuts := m.Region.Cuts
		return math.Inf(1), m.handle.AddRows(cuts[max(0, len(cuts)-cutsPerRound):])
	}
	var rows []mip.Row
	for g := range m.groups {
		from, to := g*len(tangents)/m.groups, (g+1)*len(tangents)/m.groups
		rows = append(rows, m.row(len(x)+g, x, tangents[from:to], m.weights[from:to]))
	}
	if !m.Risk.Neutral() {
		rows = append(rows, m.row(len(x)+m.groups, x, tangents, tailWeights(m.Risk.Alpha, values, m.weights)))
	}
	return m.problem.FirstStageCost(x) + m.Risk.Of(values, m.weights), m.handle.AddRows(rows)
}

// row is the cut θ ≥ Σ weight·(value + slope·(z − x)).
func (m *master) row(theta int, x []float64, tangents []tangent, weights []float64) mip.Row {
	row := mip.Row{Upper: math.Inf(1), Terms: []mip.Term{{Col: theta, Coef: 1}}}
	for i, t := range tangents {
		row.Lower += weights[i] * t.value
	}
	for j := range x {
		slope := 0.0
		for i, t := range tangents {
			slope += weights[i] * t.slope[j]
		}
		if slope != 0 {
			row.Lower -= slope * x[j]
			row.Terms = append(row.Terms, mip.Term{Col: j, Coef: -slope})
		}
	}
	m.entries += len(row.Terms)
	return row
}

// tailWeights are the probabilities under which the mean of costs is their CVaR.
func tailWeights(alpha float64, costs, weights []float64) []float64 {
	order, tail := make([]int, len(costs)), make([]float64, len(costs))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(costs[b], costs[a]) })
	left := 1.0
	for _, i := range order {
		tail[i] = min(left, weights[i]/(1-alpha))
		left -= tail[i]
	}
	return tail
}
