package suite

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/problems"
)

// Inputs is what a setting's experiment needs.
type Inputs struct {
	Problem *problems.Problem
	// Sets holds those of every row, in the rows' order.
	Sets     []catalog.Set
	Warnings []string
}

// Load reads the setting's problem and scenario sets. It also returns the
// setting's entry in a Record, still without figures, and with Failure set if the
// inputs cannot be read. siplib is the folder of SIPLIB's SSLP files, or empty.
func (s Setting) Load(siplib string) (Inputs, Measured) {
	m := Measured{Name: s.Name, Effort: s.Recipe.Effort, ExtensiveLimit: s.ExtensiveLimit.Seconds()}
	if !catalog.UsesSIPLIB(s.Problem) {
		siplib = ""
	}
	fail := func(err error) (Inputs, Measured) {
		m.Failure, m.Rows = err.Error(), nil
		return Inputs{}, m
	}
	options := catalog.Options{SIPLIB: siplib, Maximize: s.Maximize, FirstStage: s.FirstStage, Table: s.firstFile()}
	p, warnings, err := catalog.Problem(s.locate(s.Problem), options)
	if err != nil {
		return fail(err)
	}
	in := Inputs{Problem: p, Warnings: warnings}
	m.Sense, m.Note = p.Sense, p.Note
	for _, spec := range s.Scenarios {
		sets, known, err := s.sets(p, spec, siplib)
		if err != nil {
			return fail(err)
		}
		row := Row{Name: spec, Scenarios: sets[0].Len(), Optimum: experiment.None(), Paper: known.published(len(sets))}
		for _, set := range sets {
			row.Sets = append(row.Sets, set.Label)
			in.Warnings = append(in.Warnings, set.Warnings...)
		}
		optima, ok := s.Optima[spec]
		if ok {
			known.Optima = optima
		}
		if len(known.Optima) >= len(sets) {
			row.Optimum = experiment.Number(stat.Mean(known.Optima[:len(sets)], nil))
		}
		in.Sets = append(in.Sets, sets...)
		m.Rows = append(m.Rows, row)
	}
	return in, m
}

// firstFile is the first of the scenarios that is a file, if any is. A core without
// a stoch file takes that table for its distribution.
func (s Setting) firstFile() string {
	for _, spec := range s.Scenarios {
		if _, err := strconv.Atoi(spec); err != nil && spec != own {
			return s.locate(spec)
		}
	}
	return ""
}

// sets returns a row's scenario sets and what is known about them.
func (s Setting) sets(p *problems.Problem, spec, siplib string) ([]catalog.Set, reference, error) {
	count, err := strconv.Atoi(spec)
	if err != nil {
		path := s.locate(spec)
		if spec == own {
			path = ""
		}
		set, err := catalog.Scenarios(p, path, 0)
		return []catalog.Set{set}, reference{}, err
	}
	var sets []catalog.Set
	stoch := filepath.Join(siplib, fmt.Sprintf("%s_%d.sto", p.Name, count))
	if _, err := os.Stat(stoch); siplib != "" && err == nil {
		set, err := catalog.Scenarios(p, stoch, 0)
		if err != nil {
			return nil, reference{}, err
		}
		sets = append(sets, set)
	}
	var known reference
	if catalog.BuiltIn(s.Problem) {
		known = lookUp(p.Name, count, len(sets) > 0)
	}
	want := s.TestSets
	if p.Distribution.Grid {
		want = 1
	}
	for index := 0; len(sets) < want; index++ {
		set, err := catalog.Scenarios(p, spec, index)
		if err != nil {
			return nil, reference{}, err
		}
		sets = append(sets, set)
	}
	return sets, known, nil
}
