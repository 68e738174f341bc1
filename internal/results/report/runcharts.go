package report

import (
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot/plotter"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

const (
	// offScale is how much worse than the best, as a share of it, an objective must
	// be before it may be left off a chart to keep the close ones apart.
	offScale = 0.25
	// instant is the least time, in seconds, that a logarithmic axis shows.
	instant = 1e-4
)

func xy[X, Y ~int | ~float64](x X, y Y) plotter.XY { return plotter.XY{X: float64(x), Y: float64(y)} }

// timeChart sets each method's true objective against its time.
func (r run) timeChart() *chart {
	c := &chart{
		Title: "Objective against time",
		x:     axis{title: "seconds to decide", log: true}, y: axis{title: "true objective"},
		Caption: "A model's time leaves out learning, which is paid once for all scenario sets.",
	}
	var distances []float64
	for _, m := range r.Methods {
		by := r.worseBy(m.Objective, r.Objective)
		if by.Known() {
			distances = append(distances, math.Abs(float64(by)))
		}
	}
	reach := math.Inf(1)
	slices.Sort(distances)
	if len(distances) > 0 {
		reach = max(offScale*math.Abs(float64(r.Objective)), distances[len(distances)/2])
	}
	// include widens the window to n unless that is off the scale, and reports whether it did.
	include := func(n experiment.Number) bool {
		_, ok := c.y.place(float64(n))
		ok = ok && !(math.Abs(float64(n-r.Objective)) > reach)
		if ok {
			c.y.window = append(c.y.window, float64(n))
		}
		return ok
	}
	if include(r.Objective) {
		c.add("recommended", accent, horizontal, xy(0, r.Objective))
	}
	bound, _ := r.bound()
	if include(bound) {
		c.add("proven bound", pale, horizontal, xy(0, bound))
	}
	var hidden []string
	for _, m := range r.Methods {
		// A trace that is all off the scale would be in the legend and nowhere else.
		trace := func(name string, f form, of func(experiment.Incumbent) experiment.Number) {
			shown := false
			for _, incumbent := range m.Trace {
				shown = include(of(incumbent)) || shown
			}
			if shown {
				c.add(name, ink, f, steps(m.Trace, m.Seconds, of)...)
			}
		}
		trace("extensive form's best so far", solid, objectiveOf)
		trace("extensive form's bound so far", dashed, boundOf)
		if include(m.Objective) {
			c.add(m.Name, lookOf(m.Name), marks, xy(max(m.Seconds, instant), m.Objective))
		} else if m.Objective.Known() {
			hidden = append(hidden, m.Name+" at "+figure(m.Objective))
		}
	}
	if hidden != nil {
		c.Caption += " Off the scale: " + strings.Join(hidden, "; ") + "."
	}
	return c
}

// steps holds each figure of a trace until the next, and the last until end, if that is later.
func steps(trace []experiment.Incumbent, end float64, of func(experiment.Incumbent) experiment.Number) plotter.XYs {
	var points plotter.XYs
	for i, incumbent := range trace {
		until := max(end, incumbent.Seconds)
		if i+1 < len(trace) {
			until = trace[i+1].Seconds
		}
		v := of(incumbent)
		points = append(points, xy(max(incumbent.Seconds, instant), v), xy(max(until, instant), v))
	}
	return points
}

// cdfChart is the distribution function of the decision's objective.
func (r run) cdfChart() *chart {
	c := &chart{
		Title: "The recommended decision over the scenarios",
		x:     axis{title: "objective in one scenario"}, y: axis{title: "probability of this or less, %"},
	}
	var points plotter.XYs
	for _, q := range r.Quantiles {
		points = append(points, xy(q.Value, 100*q.Level))
	}
	if len(points) > 0 {
		least, most := r.Quantiles[0].Value, r.Quantiles[len(points)-1].Value
		c.Caption = "From " + figure(least) + " to " + figure(most) + ", first stage included."
	}
	c.add("quantiles", accent, solid, points...)
	c.add("mean", neutral, vertical, xy(r.FirstStage+r.ExpectedRecourse, 0))
	return c
}

// fitCharts gives each model one chart of all its held-out labels, and one of the best among them.
// Those may be far from the optimum.
func (r run) fitCharts() []*chart {
	var charts []*chart
	for _, m := range r.Models {
		var far, near plotter.XYs
		for _, p := range m.Fit {
			if p.Near {
				near = append(near, xy(p.True, p.Predicted))
			} else {
				far = append(far, xy(p.True, p.Predicted))
			}
		}
		scatter := func(title string, points plotter.XYs) *chart {
			total := 0.0
			for _, p := range points {
				total += math.Abs(p.Y - p.X)
			}
			mae := total / float64(max(1, len(points)))
			return &chart{
				Title: string(m.Kind) + title, x: axis{title: "true"}, y: axis{title: "predicted"}, diagonal: true,
				Caption: "Off by " + digits(mae, 3) + " on average, over " +
					count(len(points), "held-out sample") + ".",
			}
		}
		all, best := scatter(", all decisions", slices.Concat(far, near)), scatter(", the best labelled decisions", near)
		best.Caption += " Each is a decision in one or a few scenarios, so they spread as the scenarios do."
		colour := look{lookOf(string(m.Kind)).color, pale.shape}
		if near == nil {
			all.add("", colour, dots, far...)
		} else {
			all.add("other decisions", pale, dots, far...)
			all.add("among the best labelled", colour, dots, near...)
		}
		best.add("", colour, dots, near...)
		if far == nil {
			all = nil
		}
		charts = append(charts, all, best)
	}
	return charts
}

func (r run) roundsChart() *chart {
	c := &chart{
		Title: "Progress over rounds", x: axis{title: "labels spent", whole: true}, y: axis{title: "true objective"},
		Caption: "Each round's best network, judged on sets drawn from the training distribution, " +
			"not on the set of the headline figure.",
	}
	if r.InSample {
		c.Caption = "Each round's best network, judged in-sample, on sets drawn from the scenarios being decided."
	}
	var all, kept plotter.XYs
	for _, round := range r.Rounds {
		all = append(all, xy(round.Labels, round.Objective))
		if round.Kept {
			kept = append(kept, all[len(all)-1])
		}
	}
	c.add("round", accent, markedLine, all...)
	c.add("kept", ink, rings, kept...)
	return c
}

func (r run) curvesChart() *chart {
	c := &chart{
		Title: "Learning curves",
		x:     axis{title: "epoch", whole: true}, y: axis{title: "mean absolute error", log: true},
		Caption: "Solid lines are on validation samples, and dashed ones on training samples.",
	}
	for _, m := range r.Models {
		var train, validation plotter.XYs
		for _, e := range m.Curve {
			train, validation = append(train, xy(e.Epoch, e.Train)), append(validation, xy(e.Epoch, e.Validation))
		}
		if len(m.Curve) > 1 {
			c.add("", lookOf(string(m.Kind)), dashed, train...)
			c.add(string(m.Kind), lookOf(string(m.Kind)), solid, validation...)
		}
	}
	return c
}

func (r run) searchChart() *chart {
	c := &chart{
		Title: "The search for a configuration",
		x:     axis{title: "configurations, best first", whole: true}, y: axis{title: "validation error", log: true},
		Caption: "Each error is where that configuration's training stopped, which for poor ones may be early.",
	}
	for _, m := range r.Models {
		var errors []experiment.Number
		for _, trial := range m.Search {
			if trial.ValidationMAE.Known() {
				errors = append(errors, trial.ValidationMAE)
			}
		}
		slices.Sort(errors)
		var points plotter.XYs
		for rank, e := range errors {
			points = append(points, xy(rank+1, e))
		}
		if len(points) > 1 {
			c.add(string(m.Kind), lookOf(string(m.Kind)), markedLine, points...)
		}
	}
	return c
}
