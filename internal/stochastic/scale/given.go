package scale

import "github.com/neur2sp/neur2sp/problems"

// WithUnits scales p in the units that an earlier [Scaled] had.
func WithUnits(p *problems.Problem, cost float64, columns, rows []float64) *Scaled {
	s := &Scaled{Problem: p, Cost: cost, Columns: columns, Rows: rows}
	if s.Changed() {
		s.Problem = s.apply(p)
	}
	return s
}
