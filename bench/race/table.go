package main

import (
	"fmt"
	"math"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
)

const notes = "\nA ratio is the entrant's time over that of the problem's first row, and ≥ marks one that had not " +
	"arrived when it ended. There is none where the first row missed the goal, or for an entrant that failed.\n\n"

// goal says when an entrant reached it, if it did.
type goal func(entry) (time.Duration, bool)

func heading() string {
	columns := []string{
		"Problem", "Best known", "Entrant", "Good decision", "Ratio", "Proof", "Ratio",
		"Last gap to the best known", "Last proven gap", "Peak memory",
	}
	return fmt.Sprintf("### Time to a good decision and to a proven gap, on %d cores\n\n", runtime.NumCPU()) +
		"| " + strings.Join(columns, " | ") + " |\n" + strings.Repeat("| --- ", len(columns)) + "|\n"
}

func (c *instance) rows() string {
	title := c.name
	if c.scenarios != "" {
		title += ", scenarios " + filepath.Base(c.scenarios)
	}
	title += fmt.Sprintf("; good within %.3g%%, proof of %.3g%%", 100*c.good, 100*c.gap)
	lead := []string{title, "none"}
	if !math.IsInf(c.best, 1) {
		lead[1] = fmt.Sprintf("%.7g", c.sense.Sign()*c.best)
	}
	var text strings.Builder
	for _, e := range slices.Concat(c.ours, c.theirs) {
		text.WriteString("| " + strings.Join(slices.Concat(lead, c.cells(e)), " | ") + " |\n")
		clear(lead)
	}
	return text.String()
}

func (c *instance) cells(e entry) []string {
	if e.ending == unavailable {
		return []string{e.name, "unavailable", "", "", "", "", "", ""}
	}
	last := e.last()
	gap, proven, memory := "no decision", "none", ""
	if !math.IsInf(last.objective, 1) {
		gap = fmt.Sprintf("%.3f%%", 100*c.excess(last.objective))
	}
	distance := prove.Gap(last.objective, last.bound)
	if !math.IsInf(distance, 1) {
		proven = fmt.Sprintf("%.3f%%", 100*distance)
	}
	proof, proofRatio := took(e, c.proved), ratio(e, c.ours[0], c.proved)
	if e.unproving {
		proof, proofRatio = "has no bound", ""
	}
	if c.refuted(e) {
		proof, proofRatio, proven = "**false bound**", "", fmt.Sprintf("bound %.7g", c.sense.Sign()*last.bound)
	}
	if e.peakMB > 0 {
		memory = fmt.Sprintf("%.0f MB", e.peakMB)
	}
	return []string{e.name, took(e, c.decided), ratio(e, c.ours[0], c.decided), proof, proofRatio, gap, proven, memory}
}

func took(e entry, reached goal) string {
	at, ok := reached(e)
	switch {
	case ok:
		return fmt.Sprintf("%.1f s", at.Seconds())
	case e.ending == capped:
		return fmt.Sprintf("not within %.0f s", e.ended.Seconds())
	case e.ending == failed:
		return fmt.Sprintf("failed after %.1f s", e.ended.Seconds())
	}
	return fmt.Sprintf("ended short after %.1f s", e.ended.Seconds())
}

func ratio(theirs, ours entry, reached goal) string {
	base, ok := reached(ours)
	if !ok || theirs.name == ours.name {
		return ""
	}
	at, ok := reached(theirs)
	if ok {
		return fmt.Sprintf("%.2f×", at.Seconds()/base.Seconds())
	}
	if theirs.ending == failed {
		return ""
	}
	return fmt.Sprintf("≥ %.2f×", theirs.ended.Seconds()/base.Seconds())
}
