package main

import (
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
)

const notes = "\nA ratio is the peer's time over ours, and ≥ marks a peer that had not arrived when it ended. " +
	"There is none against a run of ours that missed the target, or for a peer that failed.\n\n"

func heading() string {
	return fmt.Sprintf("### Time to within %g%% of the best known, on %d cores\n\n", 100*target, runtime.NumCPU()) +
		"| Problem | Best known | Entrant | Time | Gap | Peak memory | Ratio to " +
		strings.Join(efforts, " | Ratio to ") + " |\n" +
		strings.Repeat("| --- ", 6+len(efforts)) + "|\n"
}

func (c *instance) rows() string {
	title := c.name
	if c.scenarios != "" {
		title += ", " + c.scenarios + " scenarios"
	}
	lead := []string{title, fmt.Sprintf("%.6g", c.sense.Sign()*c.best)}
	var text strings.Builder
	add := func(e entry, memory string, ratios []string) {
		took, gap := c.outcome(e)
		cells := slices.Concat(lead, []string{e.name, took, gap, memory}, ratios)
		text.WriteString("| " + strings.Join(cells, " | ") + " |\n")
		clear(lead)
	}
	for _, e := range c.ours {
		add(e, fmt.Sprintf("%.0f MB", e.peakMB), make([]string, len(c.ours)))
	}
	if c.interim.incumbents != nil {
		add(c.interim, "", make([]string, len(c.ours)))
	}
	for _, e := range c.withoutLearning {
		add(e, fmt.Sprintf("%.0f MB", e.peakMB), c.ratios(e))
	}
	for _, e := range c.theirs {
		add(e, "", c.ratios(e))
	}
	return text.String()
}

// ratios sets e against each of our runs.
func (c *instance) ratios(e entry) []string {
	var cells []string
	for _, ours := range c.ours {
		cells = append(cells, c.ratio(e, ours))
	}
	return cells
}

// outcome gives the cells for e's time and gap.
func (c *instance) outcome(e entry) (took, gap string) {
	m, within := c.arrival(e)
	switch {
	case within:
		took = fmt.Sprintf("%.1f s", m.at.Seconds())
	case e.ending == capped:
		took = fmt.Sprintf("not within %.0f s", e.ended.Seconds())
	case e.ending == failed:
		took = fmt.Sprintf("failed after %.1f s", e.ended.Seconds())
	default:
		took = fmt.Sprintf("ended short after %.1f s", e.ended.Seconds())
	}
	if !within {
		m.objective = math.Inf(1)
		for _, other := range e.incumbents {
			m.objective = min(m.objective, other.objective)
		}
	}
	if math.IsInf(m.objective, 1) {
		return took, "no decision"
	}
	return took, fmt.Sprintf("%.2f%%", 100*c.gap(m.objective))
}

func (c *instance) ratio(theirs, ours entry) string {
	base, ok := c.arrival(ours)
	if !ok {
		return ""
	}
	m, within := c.arrival(theirs)
	if within {
		return fmt.Sprintf("%.2f×", m.at.Seconds()/base.at.Seconds())
	}
	if theirs.ending == failed {
		return ""
	}
	return fmt.Sprintf("≥ %.2f×", theirs.ended.Seconds()/base.at.Seconds())
}
