package report

import (
	"math"
	"slices"
	"time"

	"gonum.org/v1/plot/plotter"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/results/suite"
)

// trendSection gives each row its own charts, since a regression is judged row by
// row and a summary over rows could hide it.
func trendSection(nights []suite.Record) section {
	s := section{Title: "Trends over nights", Notes: []string{
		"A gap is measured from the best true objective of any method on any night, " +
			"on a scale that stretches small gaps. " +
			"A time is a ratio to that night's baselines, so that a slower machine cancels out.",
	}}
	dates, trends := nightAxis(nights), suite.Trends(nights)
	for _, setting := range nights[len(nights)-1].Settings {
		for _, row := range setting.Rows {
			own := slices.DeleteFunc(slices.Clone(trends), func(t suite.Trend) bool {
				return t.Setting != setting.Name || t.Row != row.Name && t.Method != suite.Learning
			})
			title := setting.Name + " (" + row.Name + ")"
			quality := &chart{Title: title + ": quality", x: dates, y: axis{title: "gap, %", gaps: true}}
			quality.addTrends(nights, own, suite.InQuality, func(p suite.Point) experiment.Number { return p.Gap })
			speed := &chart{Title: title + ": time", x: dates, y: axis{title: "ratio to the baselines", log: true}}
			speed.addTrends(nights, own, suite.InTime, func(p suite.Point) experiment.Number { return p.TimeRatio })
			s.Charts = append(s.Charts, quality, speed)
		}
	}
	return s
}

// addTrends draws one figure of each trend, and rings the nights with a regression of that kind.
func (c *chart) addTrends(
	nights []suite.Record, trends []suite.Trend, kind string, of func(suite.Point) experiment.Number,
) {
	var regressed plotter.XYs
	for _, t := range trends {
		var points plotter.XYs
		for _, p := range t.Points {
			points = append(points, xy(p.Night, of(p)))
			if slices.ContainsFunc(nights[p.Night].Regressions, func(r suite.Regression) bool {
				return r.Kind == kind && r.Setting == t.Setting && r.Row == t.Row && r.Method == t.Method
			}) {
				regressed = append(regressed, points[len(points)-1])
			}
		}
		if t.Method == suite.Final {
			c.add(t.Method, pale, broadLine, points...)
		} else {
			c.add(t.Method, lookOf(t.Method), markedLine, points...)
		}
	}
	c.add("regression", ink, rings, regressed...)
}

// nightAxis names nights by their dates, and by their times too if a day has several.
func nightAxis(nights []suite.Record) axis {
	day := func(n suite.Record) string { return n.Started.UTC().Format(time.DateOnly) }
	layout := "Jan 2"
	for i := 1; i < len(nights); i++ {
		if day(nights[i]) == day(nights[i-1]) {
			layout = "Jan 2\n15:04"
		}
	}
	label := func(v float64) string {
		night := int(math.Round(v))
		if night >= 0 && night < len(nights) {
			return nights[night].Started.UTC().Format(layout)
		}
		return ""
	}
	return axis{title: "night (UTC)", whole: true, window: []float64{0, float64(len(nights) - 1)}, label: label}
}
