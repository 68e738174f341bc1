package report

import (
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

const (
	// leastGap is the smallest gap, in percent, that a chart tells from none.
	leastGap = 1e-4
	// early is the share of a run before which its last move is worth a remark.
	early = 0.9
)

func objectiveOf(i experiment.Incumbent) experiment.Number { return i.Objective }
func boundOf(i experiment.Incumbent) experiment.Number     { return i.Bound }

// closingCharts show the objective and the bound over the run, and the gap between them.
func (r run) closingCharts() []*chart {
	if len(r.Closing) == 0 {
		return nil
	}
	// A certificate may tighten the bound after the last point, and the charts must end on the headline's figures.
	bound, _ := r.bound()
	end := r.Closing[len(r.Closing)-1].Seconds
	trace := append(slices.Clone(r.Closing), experiment.Incumbent{Seconds: end, Objective: r.Objective, Bound: bound})
	clock := axis{title: "seconds into the run", window: []float64{0, end}}
	return []*chart{r.boundsChart(trace, clock), r.gapChart(trace, clock)}
}

func (r run) boundsChart(trace []experiment.Incumbent, clock axis) *chart {
	c := &chart{
		Title: "The objective and the bound", x: clock, y: axis{title: "objective"},
		Caption: "The optimum lies between the lines.",
	}
	last := trace[len(trace)-1]
	if !last.Objective.Known() {
		c.Caption = "No decision was found to set against the bound."
	}
	// A poor start would flatten all that follows.
	reach := max(offScale*math.Abs(float64(last.Objective)), 2*math.Abs(float64(last.Objective-last.Bound)))
	cut := false
	for _, point := range trace {
		for _, n := range []experiment.Number{point.Objective, point.Bound} {
			_, finite := c.y.place(float64(n))
			far := math.Abs(float64(n-last.Objective)) > reach
			cut = cut || finite && far
			if finite && !far {
				c.y.window = append(c.y.window, float64(n))
			}
		}
	}
	settled := slices.IndexFunc(trace, func(i experiment.Incumbent) bool {
		return experiment.Ties(i.Objective, last.Objective) && experiment.Ties(i.Bound, last.Bound)
	})
	if settled >= 0 && trace[settled].Seconds < early*last.Seconds {
		c.Caption += " They settled at " + duration(trace[settled].Seconds) + "."
	}
	if cut {
		c.Caption += " Poor early figures are off the scale."
	}
	c.addSteps("best true objective", accent, solid, trace, objectiveOf)
	c.addSteps("proven bound", amber, dashed, trace, boundOf)
	return c
}

// gapChart is nil if the gap was closed from the start.
func (r run) gapChart(trace []experiment.Incumbent, clock axis) *chart {
	c := &chart{
		Title: "The proven gap", x: clock, y: axis{title: "gap, % of the objective", log: true},
		Caption: "It starts once there is both a decision and a bound.",
	}
	gap := func(i experiment.Incumbent) experiment.Number {
		size := max(i.Objective, -i.Objective)
		if size <= nearZero {
			return experiment.None()
		}
		return max(leastGap, 100*r.worseBy(i.Objective, i.Bound)/size)
	}
	if !slices.ContainsFunc(trace, func(i experiment.Incumbent) bool { return gap(i) > leastGap }) {
		return nil
	}
	c.addSteps("", ink, solid, trace, gap)
	if gap(trace[len(trace)-1]) == leastGap {
		c.Caption += " Less than " + digits(leastGap, 1) + "% is drawn as that."
	}
	return c
}

// addSteps draws a figure of a trace as steps, with a dot wherever it moved.
func (c *chart) addSteps(
	name string, l look, f form, trace []experiment.Incumbent, of func(experiment.Incumbent) experiment.Number,
) {
	c.add(name, l, f, steps(trace, 0, of)...)
	moves := slices.CompactFunc(slices.Clone(trace), func(a, b experiment.Incumbent) bool { return of(a) == of(b) })
	for _, move := range moves {
		c.add("", l, dots, xy(move.Seconds, of(move)))
	}
}
