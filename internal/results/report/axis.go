package report

import (
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/plot"
)

const (
	// padding is the share of the data's range that is left free at each end.
	padding = 0.05
	// minRange is the least range that an axis shows, as a share of its values.
	// Differences below it are a solver's rounding.
	minRange = 1e-4
	// largest is the size beyond which a value stands for infinity.
	largest = 1e30
	// maxIntervals is the most intervals between labels.
	maxIntervals = 5
	// wideLabel is the size from which labels need more room.
	wideLabel = 1e5
)

type axis struct {
	title string
	log   bool
	// gaps shows percentages from 0 to at least 1 as log(1+v), so that one poor
	// method does not flatten the others, and rounding does not look like a change.
	gaps bool
	// whole keeps ticks on whole numbers.
	whole bool
	// label, if set, names the ticks.
	label func(v float64) string
	// window, if set, replaces the data in choosing the range. What falls outside is not drawn.
	window []float64
}

// place returns a value's coordinate, and whether it has one.
func (a axis) place(v float64) (float64, bool) {
	if a.log {
		v = math.Log10(v)
	} else if a.gaps {
		v = math.Log10(1 + v)
	}
	return v, math.Abs(v) < largest
}

func (a axis) apply(to *plot.Axis, coordinates []float64) {
	if a.window != nil {
		coordinates = a.window
	}
	low, high := slices.Min(coordinates), slices.Max(coordinates)
	if a.gaps {
		onePercent, _ := a.place(1)
		low, high = 0, max(high, onePercent)
	}
	pad := max(padding*(high-low), minRange*max(math.Abs(low), math.Abs(high)))
	if a.log {
		// Less than this range could fall between two ticks.
		pad = max(pad, (0.8-(high-low))/2)
	} else if pad == 0 || a.whole && low == high {
		pad = 1
	}
	to.Min, to.Max, to.Padding = low-pad, high+pad, 0
	to.Label.Text, to.Label.Padding = a.title, 4
	to.Tick.Marker, to.Tick.Length = plot.TickerFunc(a.ticks), 3
	to.Color, to.Tick.Color = neutral.color, neutral.color
	to.Label.TextStyle.Color, to.Tick.Label.Color = neutral.color, neutral.color
	to.Label.TextStyle.Font.Variant, to.Label.TextStyle.Font.Size = "Sans", fontSize
	to.Tick.Label.Font.Variant, to.Tick.Label.Font.Size = "Sans", fontSize
}

// ticks puts labels on round numbers. The library's own ticks are too few, and
// lose the digits that tell close objectives apart.
func (a axis) ticks(low, high float64) []plot.Tick {
	if a.log {
		return logTicks(low, high)
	}
	if a.gaps {
		return gapTicks(high)
	}
	rough := (high - low) / maxIntervals
	if max(-low, high) >= wideLabel {
		rough = (high - low) / (maxIntervals - 1)
	}
	power := math.Floor(math.Log10(rough))
	step := math.Pow(10, power)
	for _, factor := range []float64{1, 2, 5, 10} {
		if factor*step >= 0.8*rough {
			step *= factor
			break
		}
	}
	if a.whole {
		step = max(step, 1)
	}
	var ticks []plot.Tick
	for i := math.Ceil(low / step); i*step <= high; i++ {
		label := tickLabel(i*step + 0)
		if a.label != nil {
			label = a.label(i * step)
		}
		ticks = append(ticks, plot.Tick{Value: i * step, Label: label})
	}
	return ticks
}

func logTicks(low, high float64) []plot.Tick {
	factors, stride := []float64{1}, math.Ceil((high-low)/(maxIntervals+1))
	if high-low < 2.2 {
		factors = []float64{1, 2, 5}
	}
	var ticks []plot.Tick
	for power := math.Floor(low); power <= high; power += stride {
		for _, factor := range factors {
			at := power + math.Log10(factor)
			if at >= low && at <= high {
				ticks = append(ticks, plot.Tick{Value: at, Label: tickLabel(factor * math.Pow(10, power))})
			}
		}
	}
	return ticks
}

func gapTicks(high float64) []plot.Tick {
	ticks := []plot.Tick{{Value: 0, Label: "0"}}
	for _, t := range logTicks(0, high) {
		at := math.Log10(1 + math.Pow(10, t.Value))
		if at <= high {
			ticks = append(ticks, plot.Tick{Value: at, Label: t.Label})
		}
	}
	return ticks
}

// tickLabel is short, since labels stand side by side.
func tickLabel(v float64) string {
	size := math.Abs(v)
	if size >= 1e12 {
		return strconv.FormatFloat(v, 'g', 7, 64)
	}
	if size >= 1e6 {
		return digits(v/1e6, 9) + "M"
	}
	return digits(v, 9)
}
