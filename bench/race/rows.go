package main

import (
	"cmp"
	_ "embed"
	"encoding/csv"
	"errors"
	"fmt"
	"log"
	"math"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

//go:embed rows.tsv
var rowsText string

// defaultRows has one row of each kind that takes at most five minutes.
var defaultRows = []string{"sslp_10_50_2000", "cflp_10_10", "invp_i_h", "20term", "dcap233_200", "snip_0_30"}

// usual has the goals of a problem that rows.tsv lacks.
var usual = row{good: 0.01, gap: 0.01, limit: time.Minute, published: math.NaN()}

// row is a problem with its scenarios and its goals.
type row struct {
	name, problem, scenarios string
	// good is the relative gap to the best known that makes a decision good, and gap the one to prove.
	good, gap float64
	limit     time.Duration
	// published is a known objective in the problem's own sense, or NaN.
	published float64
	// shared says that the problem's files are under -shared.
	shared bool
}

func listedRows(shared string) ([]row, error) {
	table := csv.NewReader(strings.NewReader(rowsText))
	table.Comma, table.Comment = '\t', '#'
	records, err := table.ReadAll()
	if err != nil {
		return nil, err
	}
	var rows []row
	for _, cells := range records[1:] {
		r := row{name: cells[0], problem: cells[0], published: math.NaN(), shared: cells[1] != "-"}
		if r.shared {
			r.problem = filepath.Join(shared, cells[1])
		}
		if strings.Contains(cells[2], "/") {
			r.scenarios = filepath.Join(shared, cells[2])
		} else if cells[2] != "-" {
			r.scenarios = cells[2]
		}
		var errs [4]error
		r.good, errs[0] = strconv.ParseFloat(cells[3], 64)
		r.gap, errs[1] = strconv.ParseFloat(cells[4], 64)
		r.limit, errs[2] = time.ParseDuration(cells[5])
		if cells[6] != "-" {
			r.published, errs[3] = strconv.ParseFloat(cells[6], 64)
		}
		if err := errors.Join(errs[:]...); err != nil {
			return nil, fmt.Errorf("rows.tsv, %s: %w", r.name, err)
		}
		rows = append(rows, r)
	}
	return rows, nil
}

// matches reports whether a name fits a shell pattern. A malformed one fits nothing.
func (r row) matches(pattern string) bool {
	ok, _ := path.Match(pattern, r.name)
	return ok
}

// chooseRows takes each argument as a pattern of listed rows, or else as PROBLEM[:SCENARIOS].
func chooseRows(s settings, args []string) ([]row, error) {
	listed, err := listedRows(s.shared)
	if err != nil {
		return nil, err
	}
	var rows []row
	for _, arg := range args {
		fitting := slices.DeleteFunc(slices.Clone(listed), func(r row) bool { return !r.matches(arg) })
		if len(fitting) == 0 {
			r := usual
			r.problem, r.scenarios, _ = strings.Cut(arg, ":")
			r.name = filepath.Base(r.problem)
			fitting = []row{r}
		}
		rows = append(rows, fitting...)
	}
	rows = slices.DeleteFunc(rows, row.missing)
	for i := range rows {
		r := &rows[i]
		r.good, r.gap, r.limit = cmp.Or(s.good, r.good), cmp.Or(s.gap, r.gap), cmp.Or(s.limit, r.limit)
	}
	for name, value := range s.published {
		i := slices.IndexFunc(rows, func(r row) bool { return r.name == name })
		if i < 0 {
			return nil, fmt.Errorf("-best names %q, which is not in the race", name)
		}
		rows[i].published = value
	}
	for _, pattern := range s.tenfold {
		if !slices.ContainsFunc(rows, func(r row) bool { return r.matches(pattern) }) {
			return nil, fmt.Errorf("-tenfold names %q, which is not in the race", pattern)
		}
	}
	return rows, nil
}

func (r row) missing() bool {
	cores, _ := filepath.Glob(r.problem + ".cor*")
	if r.shared && cores == nil {
		log.Printf("Leaving out %s: there is no %s.cor, so check -shared", r.name, r.problem)
		return true
	}
	return false
}
