package suite

import (
	"slices"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

// Standing sums up a record over all its rows.
type Standing struct {
	Rows int
	// Known counts the rows with a known optimum, and Optimal those where Final reached it.
	Known, Optimal int
	// WorstGap is Final's largest gap in percent, over the Known rows where it is feasible.
	WorstGap experiment.Number
	// Leaders are the headings of the methods whose own decision was most often
	// the best or as good, which each was on Led rows.
	Leaders []string
	Led     int
}

// Standing says how good the recommended decisions are, and which method won.
func (r *Record) Standing() Standing {
	s := Standing{WorstGap: experiment.None()}
	led := map[string]int{}
	for _, m := range r.Settings {
		for _, row := range m.Rows {
			s.Rows++
			if row.Optimum.Known() {
				s.addGap(finalGap(m, row))
			}
			for _, method := range bestMethods(m, row) {
				led[heading(method)]++
				s.Led = max(s.Led, led[heading(method)])
			}
		}
	}
	for method, rows := range led {
		if rows == s.Led {
			s.Leaders = append(s.Leaders, method)
		}
	}
	slices.Sort(s.Leaders)
	return s
}

func (s *Standing) addGap(gap experiment.Number) {
	s.Known++
	if !gap.Known() {
		return
	}
	if gap <= tiePercent {
		s.Optimal++
	}
	if !s.WorstGap.Known() || gap > s.WorstGap {
		s.WorstGap = gap
	}
}

func finalGap(m Measured, row Row) experiment.Number {
	final, _ := row.Figure(Final)
	return gap(m.Sense, final.Objective, row.Optimum)
}

// bestMethods lists the methods whose own decision no other method's beat.
func bestMethods(m Measured, row Row) []string {
	feasible := slices.DeleteFunc(slices.Clone(row.Figures), func(f Figure) bool {
		return f.Method == Final || !f.Objective.Known()
	})
	var best []string
	for _, f := range feasible {
		beatsIt := func(other Figure) bool { return gap(m.Sense, f.Objective, other.Objective) > tiePercent }
		if !slices.ContainsFunc(feasible, beatsIt) {
			best = append(best, f.Method)
		}
	}
	return best
}
