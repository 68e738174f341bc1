package starter

import (
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

// listedItems is how many items of a list plain output shows. JSON has them all.
const listedItems = 50

// page is a command's plain output. Cells of adjacent lines align, and stay text
// whatever a user's file put in them.
type page struct{ text strings.Builder }

func (p *page) line(cells ...string) {
	for i, cell := range cells {
		if i > 0 {
			p.text.WriteByte('\t')
		}
		p.text.WriteString(experiment.Printable(cell))
	}
	p.text.WriteByte('\n')
}

func (p *page) field(label, format string, args ...any) { p.line(label, fmt.Sprintf(format, args...)) }

func (p *page) section(title string) {
	p.line()
	p.line(title)
}

// list shows the first listedItems of count lines, indented.
func (p *page) list(count int, cells func(i int) []string) {
	for i := range min(count, listedItems) {
		p.line(append([]string{""}, cells(i)...)...)
	}
	if count > listedItems {
		p.line(fmt.Sprintf("  and %d more, which --json lists", count-listedItems))
	}
}

// decision shows the variables that are not zero, at full precision.
func (p *page) decision(title string, d experiment.Decision) {
	var set experiment.Decision
	for _, v := range d {
		if v.Value != 0 {
			set = append(set, v)
		}
	}
	switch {
	case len(set) == 0:
		title += ": every variable is 0"
	case len(set) == len(d)-1:
		title += " (the other variable is 0)"
	case len(set) < len(d):
		title += fmt.Sprintf(" (the other %d of %d variables are 0)", len(d)-len(set), len(d))
	}
	p.section(title)
	p.list(len(set), func(j int) []string {
		return []string{set[j].Name, strconv.FormatFloat(set[j].Value, 'g', -1, 64)}
	})
}

func (p *page) print(w io.Writer) error {
	aligned := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	if _, err := io.WriteString(aligned, p.text.String()); err != nil {
		return err
	}
	return aligned.Flush()
}

// paged is a command's answer, whose fields are its JSON.
type paged interface{ page() *page }

func (a *app) answer(result paged) error {
	if a.json {
		return a.printJSON(result)
	}
	return result.page().print(a.stdout)
}

// subject says what a command's answer is about.
type subject struct {
	Problem     string         `json:"problem"`
	Note        string         `json:"note,omitempty"`
	Sense       problems.Sense `json:"sense"`
	Scenarios   int            `json:"scenarios"`
	ScenarioSet string         `json:"scenario_set"`
	// Risk is set when objectives mix the mean with CVaR.
	Risk *risk.Measure `json:"risk,omitempty"`
}

func newSubject(p *problems.Problem, set catalog.Set, m risk.Measure) subject {
	s := subject{Problem: p.Name, Note: p.Note, Sense: p.Sense, Scenarios: set.Len(), ScenarioSet: set.Label}
	if !m.Neutral() {
		s.Risk = &m
	}
	return s
}

// own turns a minimised cost into the problem's own sense.
func (s subject) own(cost float64) experiment.Number { return experiment.Number(s.Sense.Sign() * cost) }

func (s subject) heading() *page {
	p := new(page)
	aim := "minimise"
	if s.Sense == problems.Maximize {
		aim = "maximise"
	}
	if s.Risk != nil && s.Risk.Weight == 1 {
		aim += fmt.Sprintf(" CVaR at %g", s.Risk.Alpha)
	} else if s.Risk != nil {
		aim += fmt.Sprintf(" %.6g mean + %g CVaR at %g", 1-s.Risk.Weight, s.Risk.Weight, s.Risk.Alpha)
	}
	p.field("Problem", "%s (%s)", s.Problem, aim)
	if s.Note != "" {
		p.line("Note", s.Note)
	}
	p.field("Scenarios", "%d (%s)", s.Scenarios, s.ScenarioSet)
	return p
}

// figure formats an objective, to more digits than solvers' tolerances leave exact.
func figure(n experiment.Number) string {
	v := float64(n)
	switch {
	case !n.Known():
		return "none"
	case math.Abs(v) >= 1e8 && math.Abs(v) < 1e15:
		return strconv.FormatFloat(v, 'f', 0, 64)
	default:
		return strconv.FormatFloat(v+0, 'g', 8, 64)
	}
}

func warn(w io.Writer, warnings ...string) {
	for _, warning := range warnings {
		remark(w, "warning", warning)
	}
}

func remark(w io.Writer, kind, text string) {
	_, _ = fmt.Fprintf(w, "%s: %s\n", kind, experiment.Printable(text))
}
