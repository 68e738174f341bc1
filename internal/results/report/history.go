package report

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/neur2sp/neur2sp/internal/results/suite"
)

// listedNights is how many nights the closing table lists.
const listedNights = 30

// History writes the report of a benchmark: the last of the nights, which are
// oldest first, and the trends that lead to it.
func History(w io.Writer, nights []suite.Record) error {
	if len(nights) == 0 {
		return errors.New("the benchmark has no runs to report")
	}
	last := &nights[len(nights)-1]
	p := &page{
		Title: "Benchmark " + last.Suite, Subtitle: last.Summary(), Cards: benchmarkCards(last),
		Footer: "Made by neur2sp from " + last.ID + ".",
	}
	p.Alarm = len(last.Regressions) > 0
	for _, r := range last.Regressions {
		if r.Kind != suite.InRunning {
			p.Warnings = append(p.Warnings, r.String())
		}
	}
	for _, m := range last.Failed() {
		p.Warnings = append(p.Warnings, m.Name+" failed: "+m.Failure)
	}
	for i, t := range last.PageTables() {
		shown := table{Header: t.Header, Rows: t.Rows, Labels: t.Names}
		p.add(section{Title: t.Title, Tables: []table{shown}, Notes: t.Notes})
		if i == 0 && len(nights) > 1 {
			p.add(trendSection(nights))
		}
	}
	if len(nights) > 1 {
		p.add(nightSection(nights))
	}
	return p.write(w)
}

func benchmarkCards(r *suite.Record) []card {
	var cards []card
	switch {
	case r.Night && r.Compared == 0 && len(r.Regressions) == 0:
		cards = append(cards, card{
			Label: "Regressions", Value: "First night", Detail: "There is nothing to compare with yet.",
		})
	case r.Night:
		detail := "Against " + count(r.Compared, "earlier night") + "."
		cards = append(cards, card{Label: "Regressions", Value: strconv.Itoa(len(r.Regressions)), Detail: detail})
	}
	s := r.Standing()
	if s.Known > 0 {
		optimal := card{Label: "At the optimum", Value: fmt.Sprintf("%d of %d", s.Optimal, s.Known)}
		optimal.Detail = "Rows with a known optimum."
		if s.WorstGap.Known() {
			optimal.Detail += " Final's largest gap is " + difference(max(0, s.WorstGap), 100) + "."
		}
		cards = append(cards, optimal)
	}
	if s.Led > 0 {
		detail := fmt.Sprintf("Best or tied before any polish, in %d of %s.", s.Led, count(s.Rows, "row"))
		cards = append(cards, card{Label: "Best method", Value: strings.Join(s.Leaders, ", "), Detail: detail})
	}
	succeeded := len(r.Settings) - len(r.Failed())
	measured := card{Label: "Settings measured", Value: fmt.Sprintf("%d of %d", succeeded, len(r.Settings))}
	measured.Detail = "None failed."
	if len(r.Failed()) > 0 {
		measured.Detail = "The failures are listed below."
	}
	return append(cards, measured)
}

func nightSection(nights []suite.Record) section {
	t := table{Header: []string{"Started (UTC)", "Build", "HiGHS", "Hardware", "Took", "Regressions"}, Labels: 4}
	for _, n := range slices.Backward(nights[max(0, len(nights)-listedNights):]) {
		t.Rows = append(t.Rows, []string{
			n.Started.UTC().Format("2006-01-02 15:04"), n.Build, n.HiGHS, n.Hardware,
			duration(n.Seconds), strconv.Itoa(len(n.Regressions)),
		})
	}
	return section{Title: "The latest nights", Tables: []table{t}}
}
