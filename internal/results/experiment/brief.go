package experiment

import "github.com/neur2sp/neur2sp/problems"

// The most of a decision that a Brief holds: its variables, and the bytes of their names.
const (
	briefVariables = 200
	briefNameBytes = 16 << 10
)

// Brief is the head of a Result, of a size that does not grow with the problem's.
type Brief struct {
	Problem   string         `json:"problem"`
	Sense     problems.Sense `json:"sense"`
	Scenarios int            `json:"scenarios"`
	Status    string         `json:"status"`
	Objective Number         `json:"objective"`
	Bound     Number         `json:"bound"`
	Gap       Number         `json:"gap"`
	// Decision is whole if that fits, and otherwise holds the first variables that are not 0.
	Decision Decision `json:"decision"`
	// Omitted counts the variables that are not 0 and that Decision leaves out.
	Omitted int `json:"decision_omitted"`
}

// Brief returns the head of the result.
func (r *Result) Brief() Brief {
	b := Brief{
		Problem: r.Problem, Sense: r.Sense, Scenarios: r.Scenarios,
		Status: r.Status, Objective: r.Objective, Bound: r.Bound, Gap: r.Gap, Decision: r.Decision,
	}
	if fitting(r.Decision) == len(r.Decision) {
		return b
	}
	nonzero := Decision{}
	for _, v := range r.Decision {
		if v.Value != 0 {
			nonzero = append(nonzero, v)
		}
	}
	b.Decision = nonzero[:fitting(nonzero)]
	b.Omitted = len(nonzero) - len(b.Decision)
	return b
}

// fitting counts the first variables of d that a Brief has room for.
func fitting(d Decision) int {
	bytes := 0
	for j, v := range d {
		bytes += len(v.Name)
		if j == briefVariables || bytes > briefNameBytes {
			return j
		}
	}
	return len(d)
}
