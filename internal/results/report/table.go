package report

import (
	"regexp"
	"strings"
	"unicode/utf8"
)

const (
	// longestName is the length beyond which a name may break over lines.
	longestName = 16
	// cellPadding is the room between two columns, in characters.
	cellPadding = 2
	// asideSize is the size of an aside's type against a figure's, as in the style sheet.
	asideSize = 0.88
	// phoneWidth is the most characters that a phone shows across a table.
	phoneWidth = 42
	// phoneFigure and phoneHeading are the most characters that one column of a wide table's block holds.
	phoneFigure, phoneHeading = 9, 13
)

type table struct {
	Header []string
	Rows   [][]string
	// Labels is how many columns, from the left, hold words and not figures.
	// Only those may hold a user's text.
	Labels int
	// Strong is the first cell of the row to stress, if any.
	Strong string
}

// cell is what the template shows of one entry.
type cell struct {
	Heading string
	// Name is set in a column of words, which is at least Width characters wide.
	Name  string
	Width int
	// Figure is set in the other columns. A line may break only between its words.
	Figure []string
	// Asides go under the figure: the far end of a range, and a part in brackets.
	Asides []string
}

// width is the number of characters across which the cell cannot break.
func (c cell) width() int {
	return max(c.Width, longest(c.Figure...), int(asideSize*float64(longest(c.Asides...))))
}

// Long reports whether the cell needs two columns on a phone.
func (c cell) Long() bool {
	return longest(c.Heading) > phoneHeading || c.width() > phoneFigure
}

var (
	// headingWord is a word with any unit of one character that follows it.
	headingWord = regexp.MustCompile(`\S+( [s%]$)?`)
	aside       = regexp.MustCompile(`… \S+|\(.*\)`)
)

// Headings gives the words of each heading, which stay whole in spite of their hyphens.
func (t table) Headings() [][]string {
	headings := make([][]string, len(t.Header))
	for i, heading := range t.Header {
		headings[i] = headingWord.FindAllString(heading, -1)
	}
	return headings
}

// Cells lays out one of the table's rows.
func (t table) Cells(row []string) []cell {
	cells := make([]cell, len(row))
	for i, text := range row {
		c := &cells[i]
		c.Heading = t.Header[i]
		if i < t.Labels {
			c.Name, c.Width = text, min(utf8.RuneCountInString(text), longestName)+1
			continue
		}
		c.Figure, c.Asides = strings.Fields(aside.ReplaceAllString(text, "")), aside.FindAllString(text, -1)
	}
	return cells
}

// Width is the least number of characters that the table needs across. The style
// sheet shrinks the type where that many would not fit.
func (t table) Width() int {
	widths := make([]int, len(t.Header))
	for i, words := range t.Headings() {
		widths[i] = longest(words...)
	}
	for _, row := range t.Rows {
		for i, c := range t.Cells(row) {
			widths[i] = max(widths[i], c.width())
		}
	}
	total := 0
	for _, width := range widths {
		total += width + cellPadding
	}
	return total
}

// Wide reports whether a phone should show each row as a block of labelled figures.
func (t table) Wide() bool { return t.Width() > phoneWidth }

func longest(words ...string) int {
	length := 0
	for _, word := range words {
		length = max(length, utf8.RuneCountInString(word))
	}
	return length
}
