// Package report writes an experiment's result, or a benchmark's history, as one
// HTML file that has no scripts and loads nothing.
//
// Every string passes through html/template. The plots are the only raw markup,
// and they hold no text but numbers, dates and this package's own axis titles.
package report

import (
	"bytes"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"regexp"
	"slices"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

var (
	//go:embed page.html
	layout string
	//go:embed page.css
	style string
)

// page is what the template shows.
type page struct {
	Title, Subtitle string
	Cards           []card
	// Alarm says that the first card is bad news.
	Alarm    bool
	Warnings []string
	Sections []section
	Footer   string
}

// card is a headline figure.
type card struct {
	Label, Value, Detail string
	// Caution marks a reason for doubt.
	Caution bool
}

// section shows its parts in this order. One with no parts is left out.
type section struct {
	Title    string
	Lines    []string
	Grids    []grid
	Settings []setting
	Tables   []table
	Notes    []string
	Warnings []string
	Charts   []*chart
}

// setting is a variable and its value.
type setting struct{ Name, Value string }

// add appends s, less its charts with nothing to show.
func (p *page) add(s section) {
	s.Charts = slices.DeleteFunc(s.Charts, func(c *chart) bool { return c == nil || c.empty() })
	s.Tables = slices.DeleteFunc(s.Tables, func(t table) bool { return len(t.Rows) == 0 })
	if len(s.Lines)+len(s.Grids)+len(s.Settings)+len(s.Tables)+len(s.Charts) > 0 {
		p.Sections = append(p.Sections, s)
	}
}

// flag is a command's flag, which must not break over two lines.
var flag = regexp.MustCompile(`--[a-z][a-z-]{1,20}`)

// atFlags cuts a text before and after each flag.
func atFlags(text string) []string {
	var parts []string
	end := 0
	for _, at := range flag.FindAllStringIndex(text, -1) {
		parts, end = append(parts, text[end:at[0]], text[at[0]:at[1]]), at[1]
	}
	return append(parts, text[end:])
}

// write writes nothing unless the whole page could be made.
func (p *page) write(w io.Writer) error {
	t, err := template.New("page").Funcs(template.FuncMap{
		"text":    experiment.Printable,
		"atFlags": atFlags,
		"isFlag":  flag.MatchString,
		"style":   func() template.CSS { return template.CSS(style) },
	}).Parse(layout)
	if err != nil {
		return err
	}
	var out bytes.Buffer
	if err := t.Execute(&out, p); err != nil {
		return fmt.Errorf("cannot make the report: %w", err)
	}
	_, err = out.WriteTo(w)
	return err
}
