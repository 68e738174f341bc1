package report

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

// longestLabel is the most characters that head a grid's row or column, so that a phone has room for both.
const longestLabel = 20

// member is a variable at its place in a family. The column is its last index, and the row all the others.
type member struct {
	experiment.Value
	row, column string
}

// family is the variables whose names differ only in their indices.
type family struct {
	stem    string
	members []member
}

var (
	bracketed = regexp.MustCompile(`^([^\[(]+?)_?[\[(](.+)[\])]$`)
	numbered  = regexp.MustCompile(`^(.*?[^\d_.])[_.]*(\d+(?:[_.]+\d+)*)$`)
	// Pyomo writes x[3,10] as x(3_10), and PuLP as x_(3,_10).
	betweenIndices = regexp.MustCompile(`[_ ']*(?:,|\]\[|\)\()[_ ']*`)
	onlyNumbers    = regexp.MustCompile(`^\d+(_\d+)*$`)
	wholeNumber    = regexp.MustCompile(`\d+`)
)

// splitName parts on_3_10, x12, x[3,10], x(3)(10) or ship[Oslo,4] into a stem and its indices, if it has any.
func splitName(name string) (stem string, indices []string) {
	parts := bracketed.FindStringSubmatch(name)
	if parts != nil && onlyNumbers.MatchString(parts[2]) {
		return parts[1], strings.Split(parts[2], "_")
	}
	if parts != nil {
		return parts[1], betweenIndices.Split(strings.Trim(parts[2], " '"), -1)
	}
	parts = numbered.FindStringSubmatch(name)
	if parts != nil {
		return parts[1], wholeNumber.FindAllString(parts[2], -1)
	}
	return name, nil
}

// families groups a decision's indexed variables, in the order of their first members.
func families(decision experiment.Decision) []*family {
	type kind struct {
		stem    string
		indices int
	}
	type place struct {
		*family
		row, column string
	}
	var all []*family
	byKind, taken := map[kind]*family{}, map[place]bool{}
	for _, v := range decision {
		stem, indices := splitName(v.Name)
		if indices == nil {
			continue
		}
		last := len(indices) - 1
		m := member{Value: v, row: strings.Join(indices[:last], ","), column: indices[last]}
		if m.column == "" || last > 0 && m.row == "" || longest(m.row, m.column) > longestLabel {
			continue
		}
		k := kind{stem, len(indices)}
		if byKind[k] == nil {
			byKind[k] = &family{stem: stem}
			all = append(all, byKind[k])
		}
		f := byKind[k]
		// x_1 and x[1] are two variables, and a cell has room for one.
		at := place{f, m.row, m.column}
		if !taken[at] {
			taken[at] = true
			f.members = append(f.members, m)
		}
	}
	return all
}

// stack makes one family, with a row for each stem, of those that have the same single index and
// differ only after their first word, such as on_coal_3 and on_gas_3.
func stack(all []*family) []*family {
	var stacked []*family
	byShape := map[[2]string][]*family{}
	shape := func(f *family) [2]string {
		word, rest, _ := strings.Cut(f.stem, "_")
		if f.members[0].row != "" || rest == "" || utf8.RuneCountInString(rest) > longestLabel {
			return [2]string{}
		}
		return [2]string{word, strings.Join(labels(f.members, columnOf), "\x00")}
	}
	for _, f := range all {
		byShape[shape(f)] = append(byShape[shape(f)], f)
	}
	for _, f := range all {
		key := shape(f)
		alike := byShape[key]
		if key == [2]string{} || len(alike) == 1 {
			stacked = append(stacked, f)
		} else if alike[0] == f {
			stacked = append(stacked, asRows(key[0], alike))
		}
	}
	return stacked
}

func asRows(word string, rows []*family) *family {
	whole := &family{stem: word}
	for _, f := range rows {
		for _, m := range f.members {
			m.row = strings.TrimPrefix(f.stem, word+"_")
			whole.members = append(whole.members, m)
		}
	}
	return whole
}

func rowOf(m member) string    { return m.row }
func columnOf(m member) string { return m.column }

// labels lists the members' rows or columns: by number if they are all numbers, and else as they come.
func labels(members []member, of func(member) string) []string {
	var found []string
	numbers, numeric := map[string][]int{}, true
	for _, m := range members {
		label := of(m)
		if numbers[label] != nil {
			continue
		}
		found = append(found, label)
		for index := range strings.SplitSeq(label, ",") {
			n, err := strconv.Atoi(index)
			numbers[label], numeric = append(numbers[label], n), numeric && err == nil
		}
	}
	if numeric {
		slices.SortStableFunc(found, func(a, b string) int { return slices.Compare(numbers[a], numbers[b]) })
	}
	return found
}
