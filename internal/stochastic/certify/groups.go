package certify

import (
	"github.com/neur2sp/neur2sp/problems"
)

// mostKept is the most groups whose decisions are kept. With more, each group is too small a part of the set.
const mostKept = 64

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
	size := max(1, min(easy, n)/2) << min(level, mostLevels)
	if level > 0 && size >= n {
		return nil, nil
	}
	part := Part{Kind: Groups, Count: (n + size - 1) / size}
	part.Keep = part.Count <= mostKept
	part.Size = (n + part.Count - 1) / part.Count
	part.Work = work / float64(part.Count)
	plan.add(part, part.Work)
	return plan, nil
}
