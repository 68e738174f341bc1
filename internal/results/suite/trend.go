package suite

import (
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/problems"
)

// Learning is the method name of the Trend that follows a setting's time to learn.
const Learning = "learning"

// Trend follows one method on one row over the nights.
type Trend struct {
	Setting string
	// Row is a Row's Name, and empty for Learning.
	Row    string
	Method string
	// Points has one for each night that measured the same inputs, oldest first.
	Points []Point
}

// Point is one night of a Trend. Any figure may be unknown.
type Point struct {
	// Night indexes the records that the trend was made from.
	Night int
	// Gap is the percentage by which the true objective is worse than the best that
	// any method reached on any of the nights.
	Gap     experiment.Number
	Seconds experiment.Number
	// TimeRatio is Seconds over the time that the setting's baselines took that
	// night, so that a slower or busier machine cancels out.
	TimeRatio experiment.Number
}

// Trends follows each figure of the last of the nights, which are oldest first.
// The baselines and the extensive form are references, and have no trend.
func Trends(nights []Record) []Trend {
	if len(nights) == 0 {
		return nil
	}
	var trends []Trend
	for _, setting := range nights[len(nights)-1].Settings {
		for i, row := range setting.Rows {
			past := observations(nights, setting.Name, row)
			if i == 0 {
				learning := Trend{Setting: setting.Name, Method: Learning}
				for _, s := range past {
					seconds := experiment.Number(s.setting.LearningSeconds)
					learning.Points = append(learning.Points, s.point(experiment.None(), seconds))
				}
				trends = append(trends, learning)
			}
			best := bestObjective(setting.Sense, past)
			for _, f := range row.Figures {
				if isBaseline(f.Method) || f.Method == experiment.Extensive {
					continue
				}
				trend := Trend{Setting: setting.Name, Row: row.Name, Method: f.Method}
				for _, s := range past {
					then, ok := s.row.Figure(f.Method)
					if !ok {
						continue
					}
					trend.Points = append(trend.Points, s.point(gap(setting.Sense, then.Objective, best), then.Seconds))
				}
				trends = append(trends, trend)
			}
		}
	}
	return trends
}

// observation is a row as one night measured it.
type observation struct {
	night   int
	setting Measured
	row     Row
}

func observations(nights []Record, setting string, like Row) []observation {
	var found []observation
	for n, night := range nights {
		for _, m := range night.Settings {
			for _, row := range m.Rows {
				if m.Name == setting && row.Name == like.Name && row.Inputs == like.Inputs {
					found = append(found, observation{n, m, row})
				}
			}
		}
	}
	return found
}

func (s observation) point(gap, seconds experiment.Number) Point {
	var baselines experiment.Number
	for _, row := range s.setting.Rows {
		for _, f := range row.Figures {
			if isBaseline(f.Method) && f.Seconds.Known() {
				baselines += f.Seconds
			}
		}
	}
	p := Point{Night: s.night, Gap: gap, Seconds: seconds, TimeRatio: experiment.None()}
	if baselines > 0 {
		// The mean over rows does not move much when a suite gains a row.
		p.TimeRatio = seconds / (baselines / experiment.Number(len(s.setting.Rows)))
	}
	return p
}

func isBaseline(method string) bool {
	return method == experiment.MeanValue || method == experiment.SampleAverage
}

func bestObjective(sense problems.Sense, past []observation) experiment.Number {
	best := experiment.None()
	for _, s := range past {
		for _, f := range s.row.Figures {
			if f.Objective.Known() && (!best.Known() || gap(sense, f.Objective, best) < 0) {
				best = f.Objective
			}
		}
	}
	return best
}
