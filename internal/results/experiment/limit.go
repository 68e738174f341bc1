package experiment

import (
	"cmp"
	"math"
	"time"
)

// Within returns the recipe with the work that a run of so many scenarios can do in its
// time limit, on two cores. Deadlines hold the run to the limit; this makes its stages finish before them.
func (r Recipe) Within(limit time.Duration, scenarios int) Recipe {
	// Labels and trials each take a share of the time as work, and the networks' rounds stop at a share of it.
	const labelling, trials, rounds = 0.1, 0.2, 0.2
	// One decision's second stages may take evaluating of the time, and a label as much as one of pilotSolves.
	const evaluating, pilotSolves = 0.08, 100
	// At fullEffort verification's budget is a seventh of the time, and it grows with the square of the effort.
	const fullEffort = 200 * time.Second
	// Training on labelsPerSecond labels takes a small part of a second.
	const labelsPerSecond, leastSolveTime = 600, 2 * time.Millisecond
	seconds := limit.Seconds()
	r.Rounds.Work = min(r.Rounds.Work, labelling*seconds)
	r.Rounds.Solves = min(r.Rounds.Solves, max(MinSolves, int(min(labelsPerSecond*seconds, maxSolves))))
	r.Duals.Work = min(r.Duals.Work, trials*seconds)
	r.Decide.Effort = min(r.Decide.Effort, math.Sqrt(seconds/fullEffort.Seconds()))
	share := time.Duration(rounds * float64(limit))
	r.Budget = min(cmp.Or(r.Budget, share), share)
	each := func(own time.Duration, solves int) time.Duration {
		allowed := max(leastSolveTime, time.Duration(evaluating*float64(limit)/float64(solves)))
		return min(cmp.Or(own, allowed), allowed)
	}
	r.Labels.Accuracy.TimeLimit = each(r.Labels.Accuracy.TimeLimit, pilotSolves)
	r.Evaluation.TimeLimit = each(r.Evaluation.TimeLimit, scenarios)
	return r
}

// WithLabels returns the recipe with another limit on the networks' labels.
// A lower one cuts the dual model's work in proportion.
func (r Recipe) WithLabels(labels int) Recipe {
	const leastWork = 1
	share := min(1, float64(labels)/float64(r.Rounds.Solves))
	r.Duals.Work = max(share*r.Duals.Work, min(leastWork, r.Duals.Work))
	r.Duals.Labels = int(share * float64(r.Duals.Labels))
	r.Rounds.Solves = labels
	return r
}
