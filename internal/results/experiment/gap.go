package experiment

import (
	"fmt"
	"math"
	"strconv"
	"strings"
)

// closedGap stands for a gap of 0, which is as closely as solvers can close one.
const closedGap = 1e-7

// Contradiction is the warning that takes the place of a bound beyond the decision's objective.
const Contradiction = "the bound is left out, since it contradicts the decision's objective; " +
	"the problem may be badly scaled"

// ParseGap reads a gap to close, as a percentage or a fraction below 1. The gap is above 0, which stands for none.
func ParseGap(text string) (gap float64, ok bool) {
	number, percent := strings.CutSuffix(strings.TrimSpace(text), "%")
	gap, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if percent {
		gap /= 100
	}
	return max(gap, closedGap), err == nil && gap >= 0 && gap < 1
}

// GapWarnings says so if the proven gap is not within the one that was asked for, which is 0 for none.
func GapWarnings(proven Number, asked float64) []string {
	if asked == 0 || float64(proven) <= asked {
		return nil
	}
	const format = "the gap of %s%% that was asked for is not proven: " +
		"the time limit came first, or no method had more to give"
	// Rounding undoes that of the division which made a fraction of a percentage.
	percent := math.Round(asked*1e11) / 1e9
	return []string{fmt.Sprintf(format, strconv.FormatFloat(percent, 'f', -1, 64))}
}

// Percent words a proven gap, rounded up to three digits so that it never claims too much.
func Percent(gap Number) string {
	percent := 100 * float64(gap)
	if percent < 1e-4 {
		return "under 0.0001%"
	}
	unit := math.Pow(10, math.Floor(math.Log10(percent))-2)
	// A figure that is over a whole number of units by rounding alone stays as it is.
	const rounding = 1e-9
	rounded := math.Ceil(percent/unit-rounding) * unit
	decimals := max(0, -int(math.Round(math.Log10(unit))))
	return strconv.FormatFloat(rounded, 'f', decimals, 64) + "%"
}
