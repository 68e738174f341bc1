package smps

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/internal/input/names"
	"github.com/neur2sp/neur2sp/problems"
)

// splitByPatterns puts the columns that a list of patterns names in the first
// stage, and all others in the second. The rows are left to placeRows.
func (c *core) splitByPatterns(list string) error {
	var first []int
	for _, pattern := range names.Rejoin(strings.Split(list, ",")) {
		pattern = names.Trim(pattern)
		if pattern == "" {
			continue
		}
		matched := c.matchColumns(pattern)
		if len(matched) == 0 {
			return fmt.Errorf("%q in --first-stage matches no column: "+
				"only * and ? are wildcards, and the columns are %s",
				pattern, names.List(c.columnFamilies()))
		}
		first = append(first, matched...)
	}
	return c.splitAt(first)
}

func (c *core) splitAt(first []int) error {
	for j := range c.columns {
		c.columns[j].second = true
	}
	for _, j := range first {
		c.columns[j].second = false
	}
	c.rowsFollow = true
	return c.checkStages()
}

// Writers differ in the brackets that they put around an index, and in what divides it.
var indexPunctuation = strings.NewReplacer("[", "(", "]", ")", ",", "_", " ", "_")

// wildcards turns a quoted pattern into a regular expression.
var wildcards = strings.NewReplacer(`\*`, ".*", `\?`, ".")

// matchColumns returns the columns that a pattern names, by the strictest reading
// that names any: as a name, as a pattern, as a variable whose index is left out,
// and then the last two in any letter case and with any brackets.
func (c *core) matchColumns(pattern string) []int {
	j, exact := c.colIndex.exact[pattern]
	if exact {
		return []int{j}
	}
	loose := func(name string) string { return strings.ToLower(indexPunctuation.Replace(names.Undecorated(name))) }
	for _, spell := range []func(string) string{names.Undecorated, loose} {
		glob := wildcards.Replace(regexp.QuoteMeta(strings.ToValidUTF8(spell(pattern), "?")))
		for _, index := range []string{"", `[(\[].*[)\]]`} {
			matcher := regexp.MustCompile("^" + glob + index + "$")
			var matched []int
			for j, col := range c.columns {
				if matcher.MatchString(spell(col.Name)) {
					matched = append(matched, j)
				}
			}
			if len(matched) > 0 {
				return matched
			}
		}
	}
	return nil
}

// columnFamilies lists the first column of each variable, so that a message shows many.
func (c *core) columnFamilies() []string {
	var firsts []string
	seen := map[string]int{}
	for _, col := range c.columns {
		family := col.Name
		cut := strings.IndexAny(family, "([_0123456789")
		if cut > 0 {
			family = family[:cut]
		}
		seen[family]++
		if seen[family] == 1 {
			firsts = append(firsts, col.Name)
		}
	}
	return firsts
}

func (c *core) columnNames() []string {
	list := make([]string, len(c.columns))
	for j, col := range c.columns {
		list[j] = col.Name
	}
	return list
}

// placeRows gives a stage to each row that has none yet. A row is in the second
// if it uses a second-stage column or has a random number.
func (c *core) placeRows(blocks []*block) {
	if !c.rowsFollow {
		return
	}
	for i, r := range c.rows {
		c.rows[i].second = !c.firstRows[i] && slices.ContainsFunc(r.terms, c.isRecourse)
	}
	for _, b := range blocks {
		for i, at := range b.cells {
			if at.kind > matrixCell || c.firstRows[at.row] {
				continue
			}
			_, constant := b.constant(i)
			if !constant || at.kind == matrixCell && c.columns[at.col].second {
				c.rows[at.row].second = true
			}
		}
	}
}

func (c *core) isRecourse(t problems.Term) bool { return t.Coef != 0 && c.columns[t.Col].second }

// checkStages reports a stage with no column, or a first-stage row that uses the second stage.
func (c *core) checkStages() error {
	switch {
	case !slices.ContainsFunc(c.columns, func(col column) bool { return !col.second }):
		return errors.New("each of the two stages needs a column, and the first has none")
	case !slices.ContainsFunc(c.columns, func(col column) bool { return col.second }):
		return errors.New("each of the two stages needs a column, and the second has none")
	}
	for i, r := range c.rows {
		if r.kind == 'N' || r.second || c.rowsFollow && !c.firstRows[i] {
			continue
		}
		k := slices.IndexFunc(r.terms, c.isRecourse)
		if k >= 0 {
			return fmt.Errorf("first-stage row %q uses second-stage column %q: name every column that is decided "+
				"in advance with --first-stage, which takes them in any order and places the rows itself",
				r.name, c.columns[r.terms[k].Col].Name)
		}
	}
	return nil
}
