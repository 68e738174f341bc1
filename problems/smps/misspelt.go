package smps

import (
	"slices"
	"unicode"
)

// A misspelt name on a line of COLUMNS declares a new column, which is legal MPS.
// Sound cores have columns of one line, and columns in no constraint, so a warning
// takes more than either.

// spelling is what the lines of COLUMNS show about misspelt names.
type spelling struct {
	// loneRows has the rows of each column that stands on one line, and nil for the others.
	loneRows [][]int
	// interrupts maps a column to the one whose lines are just above and below its own.
	interrupts map[int]int
	// recent has the columns of the last two lines, the latest last.
	recent [2]int
}

func newSpelling() spelling { return spelling{interrupts: map[int]int{}, recent: [2]int{-1, -1}} }

// see notes a line of column j, which names these rows.
func (s *spelling) see(j int, rows []int) {
	if j == len(s.loneRows) {
		s.loneRows = append(s.loneRows, rows)
	} else {
		s.loneRows[j] = nil
	}
	if j == s.recent[0] && j != s.recent[1] {
		s.interrupts[s.recent[1]] = j
	}
	s.recent = [2]int{s.recent[1], j}
}

// namedOnce reports whether column j stands on one line of the core, BOUNDS included.
func (r *coreReader) namedOnce(j int) bool {
	bounded := r.given[cell{kind: lowerCell, col: j}] || r.given[cell{kind: upperCell, col: j}]
	return r.spelling.loneRows[j] != nil && !bounded
}

// intendedColumn returns the column that j's only line is likely to belong to.
func (r *coreReader) intendedColumn(j int) (int, bool) {
	if !r.namedOnce(j) {
		return 0, false
	}
	k, interrupts := r.spelling.interrupts[j]
	name := r.columns[j].Name
	switch {
	case interrupts:
	case j > 0 && lettersSwapped(name, r.columns[j-1].Name):
		k = j - 1
	// Of two that are each named once, only the later is reported.
	case j+1 < len(r.columns) && !r.namedOnce(j+1) && lettersSwapped(name, r.columns[j+1].Name):
		k = j + 1
	default:
		return 0, false
	}
	// A column names a row once, so two that share one are distinct, like the arcs AB and BA.
	return k, !slices.ContainsFunc(r.spelling.loneRows[j], func(i int) bool { return r.isGiven(r.entry(k, i)) })
}

// lettersSwapped reports whether b is a with two adjacent letters exchanged.
// Digits do not count, since X12 and X21 are ordinary neighbours.
func lettersSwapped(a, b string) bool {
	x := []rune(a)
	for i, c := range []rune(b) {
		if i+1 >= len(x) {
			break
		}
		if x[i] != c {
			x[i], x[i+1] = x[i+1], x[i]
			return unicode.IsLetter(x[i]) && unicode.IsLetter(x[i+1]) && string(x) == b
		}
	}
	return false
}
