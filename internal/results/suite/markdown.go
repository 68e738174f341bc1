package suite

import (
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

// An underscore within a word is plain text in Markdown, and most names have one.
var markup = strings.NewReplacer(`\`, `\\`, "|", `\|`, "<", `\<`, "[", `\[`, "`", "\\`", "*", `\*`, "&", `\&`)

func escape(text string) string { return markup.Replace(experiment.Printable(text)) }

// WriteMarkdown writes the record's tables, padded so that they also read as plain text.
func (r *Record) WriteMarkdown(w io.Writer) error {
	var b strings.Builder
	fmt.Fprintf(&b, "# Benchmark %s\n\n%s\n", escape(r.Suite), escape(r.Summary()))
	for _, t := range r.Tables() {
		fmt.Fprintf(&b, "\n## %s\n\n", t.Title)
		t.markdown(&b)
		b.WriteString("\n")
		for _, note := range t.Notes {
			fmt.Fprintf(&b, "- %s\n", escape(note))
		}
	}
	failed := r.Failed()
	if len(failed) > 0 {
		b.WriteString("\n## Failed settings\n\n")
		for _, m := range failed {
			fmt.Fprintf(&b, "- %s: %s\n", escape(m.Name), escape(strings.Join(strings.Fields(m.Failure), " ")))
		}
	}
	if r.Night {
		fmt.Fprintf(&b, "\n## Against earlier nights\n\n%s.\n", r.Verdict())
		if len(r.Regressions) > 0 {
			b.WriteString("\n")
		}
		for _, regression := range r.Regressions {
			fmt.Fprintf(&b, "- %s\n", escape(regression.String()))
		}
	}
	_, err := io.WriteString(w, b.String())
	return err
}

// markdown aligns the first column left and the others right.
func (t Table) markdown(b *strings.Builder) {
	widths := make([]int, len(t.Header))
	var lines [][]string
	for _, row := range append([][]string{t.Header}, t.Rows...) {
		line := make([]string, len(row))
		for j, cell := range row {
			line[j] = escape(cell)
			widths[j] = max(widths[j], utf8.RuneCountInString(line[j]))
		}
		lines = append(lines, line)
	}
	for i, line := range lines {
		fmt.Fprintf(b, "| %-*s |", widths[0], line[0])
		for j, cell := range line[1:] {
			fmt.Fprintf(b, " %*s |", widths[j+1], cell)
		}
		if i == 0 {
			fmt.Fprintf(b, "\n| %s |", strings.Repeat("-", widths[0]))
			for _, width := range widths[1:] {
				fmt.Fprintf(b, " %s: |", strings.Repeat("-", width-1))
			}
		}
		b.WriteString("\n")
	}
}
