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
type card struct{ Label, Value, Detail string }

// section shows its parts in this order. One with no parts is left out.
type section struct {
	Title    string
	Lines    []string
	Settings []setting
	Tables   []table
	Charts   []*chart
	Notes    []string
}

// setting is a variable and its value.
type setting struct{ Name, Value string }

// add appends s, less its charts with nothing to show.
func (p *page) add(s section) {
	s.Charts = slices.DeleteFunc(s.Charts, func(c *chart) bool { return c == nil || c.empty() })
	s.Tables = slices.DeleteFunc(s.Tables, func(t table) bool { return len(t.Rows) == 0 })
	if len(s.Lines)+len(s.Settings)+len(s.Tables)+len(s.Charts) > 0 {
		p.Sections = append(p.Sections, s)
	}
}

// write writes nothing unless the whole page could be made.
func (p *page) write(w io.Writer) error {
	t, err := template.New("page").Funcs(template.FuncMap{
		"text":  experiment.Printable,
		"style": func() template.CSS { return template.CSS(style) },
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
