package suite

import (
	"fmt"
	"slices"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
)

const (
	// Window is how many earlier nights make up what is usual.
	Window = 7
	// noiseSeconds is the delay, in seconds, that a busy machine can add to any
	// solve. A smaller one is no regression, whatever its ratio.
	noiseSeconds = 0.5
)

// The kinds of regression.
const (
	InQuality = "quality"
	InTime    = "time"
	InRunning = "failure"
)

// Regression is a figure that is worse than usual, or a setting that failed.
type Regression struct {
	Kind    string `json:"kind"`
	Setting string `json:"setting"`
	Row     string `json:"row,omitempty"`
	Method  string `json:"method,omitempty"`
	// Usual and Now are gaps in percent, or time ratios. A method that found no
	// feasible decision has no Now.
	Usual experiment.Number `json:"usual"`
	Now   experiment.Number `json:"now"`
}

// String says what regressed, in a line that is safe to print.
func (r Regression) String() string {
	where := r.Setting
	if r.Row != "" {
		where += " (" + r.Row + ")"
	}
	where = experiment.Printable(where)
	switch {
	case r.Kind == InRunning:
		return where + " failed"
	case r.Kind == InTime:
		return fmt.Sprintf("%s: %s took %.3g times as long as the baselines, usually %.3g",
			where, r.Method, r.Now, r.Usual)
	case !r.Now.Known():
		return fmt.Sprintf("%s: %s has no feasible decision, usually one %.2f%% from the best",
			where, r.Method, r.Usual)
	default:
		return fmt.Sprintf("%s: %s is %.2f%% from the best, usually %.2f%%", where, r.Method, r.Now, r.Usual)
	}
}

// Compare sets the record's Compared and Regressions from the earlier nights,
// which are oldest first. What is usual is the median of the last Window of them.
func (r *Record) Compare(earlier []Record, t config.Thresholds) {
	earlier = earlier[max(0, len(earlier)-Window):]
	r.Compared, r.Regressions = len(earlier), []Regression{}
	for _, m := range r.Failed() {
		r.Regressions = append(r.Regressions, Regression{
			Kind: InRunning, Setting: m.Name, Usual: experiment.None(), Now: experiment.None(),
		})
	}
	for _, trend := range Trends(append(slices.Clone(earlier), *r)) {
		before, now := trend.Points[:len(trend.Points)-1], trend.Points[len(trend.Points)-1]
		found := Regression{Setting: trend.Setting, Row: trend.Row, Method: trend.Method}

		usual := median(before, func(p Point) experiment.Number { return p.Gap })
		if usual.Known() && (!now.Gap.Known() || float64(now.Gap-usual) > t.GapPoints) {
			found.Kind, found.Usual, found.Now = InQuality, usual, now.Gap
			r.Regressions = append(r.Regressions, found)
		}
		// A baseline that got quicker raises the ratio too, so the seconds must also have risen.
		delay := now.Seconds - median(before, func(p Point) experiment.Number { return p.Seconds })
		usual = median(before, func(p Point) experiment.Number { return p.TimeRatio })
		if float64(now.TimeRatio/usual) > t.TimeRatio && delay > noiseSeconds {
			found.Kind, found.Usual, found.Now = InTime, usual, now.TimeRatio
			r.Regressions = append(r.Regressions, found)
		}
	}
}

// median takes the lower of two middle figures, so that one bad night after one
// good one does not become usual.
func median(points []Point, figure func(Point) experiment.Number) experiment.Number {
	var known []experiment.Number
	for _, p := range points {
		v := figure(p)
		if v.Known() {
			known = append(known, v)
		}
	}
	if len(known) == 0 {
		return experiment.None()
	}
	slices.Sort(known)
	return known[(len(known)-1)/2]
}

// Verdict sums up the comparison with earlier nights.
func (r *Record) Verdict() string {
	if r.Compared == 0 && len(r.Regressions) == 0 {
		return "This is the first night, so there is nothing to compare with"
	}
	return fmt.Sprintf("Regressions: %d. Earlier nights compared: %d", len(r.Regressions), r.Compared)
}
