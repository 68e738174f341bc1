package certify

import (
	"github.com/neur2sp/neur2sp/problems"
)

// NewGroupPlan plans only a bound by scenario groups, within about so much work. Each level
// doubles the groups' size, from half of that which is usually easy. It is nil once one group would be the whole set.
func NewGroupPlan(p *problems.Problem, set *problems.Scenarios, r Request, level int, work float64) (*Plan, error) {
	plan, err := newPlan(p, set, r)
	if err != nil {
		return nil, err
	}
	const mostLevels = 30
	easy, _ := groupSizes(p)
	n := len(plan.Order)
	size := max(1, (min(easy, n)<<min(level, mostLevels))/2)
	if level > 0 && size >= n {
		return nil, nil
	}
	part := Part{Kind: Groups, Count: (n + size - 1) / size}
	part.Size = (n + part.Count - 1) / part.Count
	part.Work = work / float64(part.Count)
	plan.add(part, part.Work)
	return plan, nil
}
