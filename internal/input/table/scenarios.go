package table

import (
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/internal/input/names"
	"github.com/neur2sp/neur2sp/problems"
)

// Scenarios reads a set of scenarios for p from the sheet that has p's parameters.
// With no column of probabilities they are equally likely.
func Scenarios(sheets []Sheet, p *problems.Problem) (set *problems.Scenarios, warnings []string, err error) {
	v := vocabulary{names.NewIndex(parameterNames(p, nil)).Find, len(p.Random)}
	r, g, err := openGrid(sheets, v)
	if err != nil {
		return nil, nil, err
	}
	if err := r.checkHeader(g.header, p); err != nil {
		return nil, nil, err
	}
	s := &scenarioReader{reader: r, header: g.header, width: len(p.Random)}
	if err := s.readRows(g); err != nil {
		return nil, nil, err
	}
	set, err = s.finish()
	if err != nil {
		return nil, nil, err
	}
	return set, r.warnings, nil
}

// Parameters returns the names in a scenario table for which known is true, for a
// problem whose random numbers the table is to choose.
func Parameters(sheets []Sheet, known func(name string) bool) ([]string, error) {
	numbers := map[string]int{}
	find := func(name string) (int, bool) {
		if probabilityName.MatchString(names.Words(name)) || !known(name) {
			return 0, false
		}
		_, seen := numbers[name]
		if !seen {
			numbers[name] = len(numbers)
		}
		return numbers[name], true
	}
	r, g, err := openGrid(sheets, vocabulary{find, -1})
	if err != nil {
		return nil, err
	}
	var found []string
	for column, role := range g.roles {
		if role >= 0 {
			found = append(found, g.names[column])
		}
	}
	if found == nil {
		return nil, r.errorAt(max(1, g.number), "no column names a number of the core: "+
			"name a right-hand side ROW, a matrix entry COLUMN:ROW, "+
			"a cost COLUMN:cost and a bound COLUMN:upper or COLUMN:lower")
	}
	return found, nil
}

func openGrid(sheets []Sheet, v vocabulary) (*reader, grid, error) {
	sheet, err := choose(sheets, func(s Sheet) int {
		g, err := newReader(s).findGrid(v)
		if err != nil {
			// Only a sheet that has a parameter's name can fail.
			return 1
		}
		return g.parameters
	})
	if err != nil {
		return nil, grid{}, err
	}
	r := newReader(sheet)
	g, err := r.findGrid(v)
	return r, g, err
}

func parameterNames(p *problems.Problem, except map[int]bool) (out []string) {
	for i, q := range p.Random {
		if !except[i] {
			out = append(out, q.Name)
		}
	}
	return out
}

func (r *reader) checkHeader(h header, p *problems.Problem) error {
	if h.number == 0 {
		return r.errorAt(1, "there is no header: a scenario table needs the columns %s",
			names.List(parameterNames(p, nil)))
	}
	present := map[int]bool{}
	var unknown []string
	for column, role := range h.roles {
		switch {
		case role == unknownColumn:
			unknown = append(unknown, h.names[column])
		case role >= probabilityColumn && present[role]:
			return r.errorAt(h.number, "column %q stands twice in the header", h.names[column])
		}
		present[role] = true
	}
	missing := parameterNames(p, present)
	misspeltProbability := !present[probabilityColumn] && slices.ContainsFunc(unknown, func(name string) bool {
		return strings.Contains(strings.ToLower(name), "probab")
	})
	if len(missing) > 0 || misspeltProbability || h.known == 0 {
		return r.wrongHeader(h, p, unknown, missing)
	}
	if len(unknown) == 0 {
		return nil
	}
	fixed := fixedNumbers(p, unknown)
	if len(fixed) > 0 {
		return r.errorAt(h.number, "%s names a number that is not random in %s, so scenarios cannot change it: "+
			"make it random in the problem, or delete or rename the column", names.List(fixed), p.Name)
	}
	r.warnAt(h.number, "these columns name no parameter of %s, and are not read: %s", p.Name, names.List(unknown))
	return nil
}

func (r *reader) wrongHeader(h header, p *problems.Problem, unknown, missing []string) error {
	var faults []string
	if len(unknown) > 0 {
		faults = append(faults, "has columns that "+p.Name+" does not know: "+names.List(unknown))
	}
	if len(missing) > 0 {
		faults = append(faults, "lacks the columns "+names.List(missing))
	}
	if faults == nil {
		return nil
	}
	hint := `"probability" and "scenario" may be added`
	// The user may have only a model file, so the names are given here, unless the faults list them all.
	if len(missing) < len(p.Random) {
		hint = "the expected columns are " + names.List(parameterNames(p, nil)) + "; " + hint
	}
	return r.errorAt(h.number, "the header %s (%s)", strings.Join(faults, "; and "), hint)
}

// fixedNumbers returns the names that are those of p's rows, or of the form COLUMN:something.
func fixedNumbers(p *problems.Problem, unknown []string) []string {
	var rowNames, columnNames []string
	for _, stage := range []problems.Stage{p.First, p.Second} {
		for _, c := range stage.Constraints {
			rowNames = append(rowNames, c.Name)
		}
		for _, v := range stage.Variables {
			columnNames = append(columnNames, v.Name)
		}
	}
	rows, columns := names.NewIndex(rowNames), names.NewIndex(columnNames)
	return slices.DeleteFunc(slices.Clone(unknown), func(name string) bool {
		_, isRow := rows.Find(name)
		column, _, hasColon := strings.Cut(name, ":")
		_, isColumn := columns.Find(column)
		return !isRow && (!hasColon || !isColumn)
	})
}
