package report

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

// absent stands in a cell that has no figure.
const absent = "–"

const (
	// A size outside leastPlain to mostPlain is easier to read with an exponent.
	leastPlain, mostPlain = 1e-4, 1e15
)

// digits rounds v to that many significant digits, but never its whole part, and groups thousands.
func digits(v float64, significant int) string {
	size := math.Abs(v)
	if size != 0 && (size < leastPlain || size >= mostPlain) {
		return strconv.FormatFloat(v, 'g', min(significant, 6), 64)
	}
	decimals := 0
	if size > 0 {
		decimals = max(0, significant-1-int(math.Floor(math.Log10(size))))
	}
	whole, fraction, _ := strings.Cut(strconv.FormatFloat(size, 'f', decimals, 64), ".")
	for i := len(whole) - 3; i > 0; i -= 3 {
		whole = whole[:i] + "," + whole[i:]
	}
	fraction = strings.TrimRight(fraction, "0")
	if fraction != "" {
		whole += "." + fraction
	}
	if v < 0 {
		return "-" + whole
	}
	return whole
}

// ungrouped is digits for a value that may be typed in again.
func ungrouped(v float64, significant int) string {
	return strings.ReplaceAll(digits(v, significant), ",", "")
}

func figure(n experiment.Number) string {
	if !n.Known() {
		return absent
	}
	return digits(float64(n), 7)
}

// count puts a number before a noun, in the plural where needed.
func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return digits(float64(n), 1) + " " + noun
}

func duration(seconds float64) string {
	switch {
	case seconds < 1:
		return digits(1000*seconds, 2) + " ms"
	case seconds < 120:
		return digits(seconds, 3) + " s"
	default:
		return time.Duration(seconds * float64(time.Second)).Round(time.Second).String()
	}
}

// difference shows by as a percentage of reference, or plainly where that is zero.
func difference(by, reference experiment.Number) string {
	share := 100 * by / experiment.Number(math.Abs(float64(reference)))
	if share.Known() {
		return fmt.Sprintf("%.2f%%", math.Round(100*float64(share))/100+0)
	}
	return figure(by)
}

// upTo shows a non-negative share as a percentage that is never rounded down.
func upTo(share float64) string {
	switch {
	case share == 0:
		return "0%"
	case !experiment.Number(100 * share).Known():
		return absent
	}
	return experiment.Percent(experiment.Number(share))
}
