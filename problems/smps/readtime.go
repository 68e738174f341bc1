package smps

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/internal/input/names"
)

// period is a line of the PERIODS section.
type period struct {
	fields []string
	line   int
}

// timeReader is the state of reading a time file.
type timeReader struct {
	*core
	src      *source
	section  string
	explicit bool
	periods  []period
	// rowStage and colStage hold what an explicit file assigns, counting from 0.
	rowStage, colStage map[int]int
}

// readTime marks the rows and columns of the second stage.
func readTime(src *source, c *core) error {
	_, err := inEitherLayout(src, func() (*timeReader, error) {
		r := &timeReader{core: c, src: src, rowStage: map[int]int{}, colStage: map[int]int{}}
		if err := src.scan(r.visit); err != nil {
			return nil, err
		}
		return r, r.finish()
	})
	return err
}

func (r *timeReader) visit(rec record) error {
	f := rec.fields
	switch {
	case r.section == "" && (rec.key == "TIME" || rec.key == "NAME"):
	case r.section == "" && (rec.key == "PERIODS" || rec.key == "PERIOD"):
		r.section = "PERIODS"
		r.explicit = len(f) > 1 && strings.EqualFold(f[1], "EXPLICIT")
	case r.section == "":
		return fmt.Errorf("a time file starts with TIME and PERIODS, not %q", f[0])
	case len(f) == 1 && (rec.key == "ROWS" || rec.key == "COLUMNS" || rec.key == "COLS"):
		r.section, r.explicit = rec.key, true
	case r.section == "PERIODS":
		r.periods = append(r.periods, period{slices.Clone(f), r.src.line})
	case len(r.periods) == 0 || len(r.periods) > 2:
		// The count of stages is the error to give, and finish gives it.
	case r.section == "ROWS":
		return r.assign(f, r.findRow, r.rowStage)
	default:
		return r.assign(f, r.findColumn, r.colStage)
	}
	return nil
}

func (r *timeReader) assign(f []string, find func(string) (int, error), stages map[int]int) error {
	i, err := find(f[0])
	if err != nil {
		return err
	}
	name := strings.Join(f[1:], " ")
	stage := slices.IndexFunc(r.periods, func(p period) bool {
		return strings.EqualFold(strings.Join(p.fields, " "), name)
	})
	if stage < 0 {
		return fmt.Errorf("%q is put in period %q, which PERIODS does not list", f[0], name)
	}
	earlier, ok := stages[i]
	if ok && earlier != stage {
		return fmt.Errorf("%q is put in both periods", f[0])
	}
	stages[i] = stage
	return nil
}

func (r *timeReader) finish() error {
	periods := len(r.periods)
	switch {
	case periods > 2:
		return r.src.errorAt(r.periods[2].line,
			"this is a multistage problem with %d stages, and only two-stage problems are supported", periods)
	case periods < 2 && len(r.colStage) == 0:
		return r.src.errorAt(r.src.line, "a two-stage problem needs two periods, and PERIODS lists %d", periods)
	}
	split := r.splitImplicitly
	if r.explicit {
		split = r.splitExplicitly
	}
	if err := split(); err != nil {
		return err
	}
	if err := r.checkStages(); err != nil {
		return r.src.errorAt(r.periods[periods-1].line, "%w", err)
	}
	return nil
}

// splitExplicitly lets a file list only the first stage. One that lists a row or a
// column of the second must list all of them, since one left out is then a slip.
func (r *timeReader) splitExplicitly() error {
	listsSecond := func(stages map[int]int) bool { return slices.Contains(slices.Collect(maps.Values(stages)), 1) }
	r.rowsFollow = !listsSecond(r.rowStage)
	r.firstRows = map[int]bool{}
	for i := range r.rows {
		stage, listed := r.rowStage[i]
		if !listed && !r.rowsFollow && r.rows[i].kind != 'N' {
			return r.src.errorAt(r.src.line, "row %q is put in no period", r.rows[i].name)
		}
		r.rows[i].second = stage == 1
		r.firstRows[i] = listed && stage == 0
	}
	complete := listsSecond(r.colStage)
	for j := range r.columns {
		stage, listed := r.colStage[j]
		if !listed && complete {
			return r.src.errorAt(r.src.line, "column %q is put in no period", r.columns[j].Name)
		}
		r.columns[j].second = stage == 1 || !listed
	}
	return nil
}

// splitImplicitly starts the second stage at the column and row that its line
// names. The first stage is whatever comes before, which may be no rows.
func (r *timeReader) splitImplicitly() error {
	var col, row [2]int
	for t, p := range r.periods {
		if len(p.fields) < 2 {
			return r.src.errorAt(p.line, "a line of PERIODS is a period's first column, "+
				"its first row and its name, not %q", p.fields[0])
		}
		var err error
		col[t], err = r.findColumn(p.fields[0])
		if err == nil {
			row[t], err = r.findRow(p.fields[1])
		}
		if err != nil {
			return r.src.errorAt(p.line, "%w", err)
		}
	}
	if col[1] <= col[0] || row[1] < row[0] && r.rows[row[0]].kind != 'N' && r.rows[row[1]].kind != 'N' {
		return r.src.errorAt(r.periods[1].line, "the second period must start after the first, "+
			"in the core's order of columns and rows: --first-stage takes the columns in any order")
	}
	if r.reordered {
		r.src.warnAt(r.periods[1].line, "the core's writer chose the order of its columns, "+
			"so the first stage is only %s: "+
			"if that is wrong, name it with --first-stage", names.List(r.columnNames()[:col[1]]))
	}
	if col[0] > 0 {
		r.src.warnAt(r.periods[0].line, "the columns before %q are in no period, and are put in the first",
			r.columns[col[0]].Name)
	}
	if r.rows[row[1]].kind == 'N' && r.rows[row[0]].kind != 'N' && row[1] < row[0] {
		// A second stage that starts back at the objective has no rows.
		row[1] = len(r.rows)
	}
	for i := range r.rows {
		r.rows[i].second = i >= row[1]
	}
	for j := range r.columns {
		r.columns[j].second = j >= col[1]
	}
	return nil
}
