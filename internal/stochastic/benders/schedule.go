package benders

import "math"

const (
	// plungeLead is how far, as a share of all work, a plunge may run ahead.
	plungeLead = 0.03
	// warmUp is how many points the relaxation visits before the heuristics, which need cuts, begin.
	warmUp = 10
	// patience is how many neighbourhoods or local optima in a row may bring no gain before
	// a heuristic's share of the work has halved, and giveUp how many end a search that has only heuristics left.
	patience, giveUp = 20, 40
)

// The activities that share a search's work.
const (
	proving = iota
	neighbouring
	walking
	activities
)

// wants reports whether a heuristic applies, and has not been given up.
func (s *Search) wants(activity int) bool {
	if s.Heuristics == 0 || !s.Root.Done && s.Root.Visits < s.warmUp() {
		return false
	}
	if activity == neighbouring {
		return len(s.integers) > 0 && !s.exhausted() && s.Cuts.covered()
	}
	// A poor decision is not worth improving while a dive is about to give a good one. Where
	// continuous columns reach a convex second stage, the master moves them better than chance does.
	diving := s.Sub.Count <= 1 && !s.GoodStarts && s.wants(neighbouring)
	return len(s.Elite) > 0 && !diving && (!s.Convex || s.integerLinks) && s.Walk.Stale < s.walkLimit()
}

func (s *Search) warmUp() int {
	if s.GoodStarts {
		return 2 * warmUp
	}
	// Continuous columns need closer cuts than integers do.
	return warmUp + warmUp*2*(len(s.First.Columns)-len(s.integers))/len(s.First.Columns)
}

// walkLimit is how many local optima in a row may bring no gain before the local search ends.
func (s *Search) walkLimit() int {
	if s.exhausted() {
		return giveUp
	}
	return giveUp * len(s.First.Columns) / 4
}

// turn picks the activity that is furthest behind its share.
func (s *Search) turn() int {
	// A plunge gains from the basis that it has, so it goes on for a while past its share.
	lead := func(activity int, t *tree) float64 {
		if s.activity == activity && t.Current != nil {
			return plungeLead * s.Spent()
		}
		return 0
	}
	best, least := proving, s.Work[proving]-lead(proving, &s.Tree)
	if s.exhausted() {
		least = math.Inf(1)
	}
	for activity, stale := range [...]int{neighbouring: s.Sub.Stale, walking: s.Walk.Stale} {
		if activity == proving || !s.wants(activity) {
			continue
		}
		owed := (s.Work[activity] - s.Credit[activity]) / s.Heuristics * (1 + float64(stale*stale)/(patience*patience))
		if activity == neighbouring {
			owed -= lead(activity, &s.Sub.Tree)
		}
		if owed < least {
			best, least = activity, owed
		}
	}
	return best
}
