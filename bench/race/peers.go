package main

import (
	"bufio"
	"cmp"
	"embed"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/mps"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/problems/smps"
)

// bundleColumns is how many second-stage columns a bundle is filled to. A smaller
// subproblem spends most of its time in the fixed costs of Pyomo and HiGHS.
const bundleColumns = 40

//go:embed *.py
var scripts embed.FS

// peer is another way to solve the problem.
type peer struct {
	name string
	// needsBinary says that the method is exact only for a binary first stage.
	needsBinary bool
	// prepare writes the peer's input, outside the clock, and gives its command.
	prepare func(t *referee) ([]string, error)
}

var peers = map[string]peer{
	"highs":   {"HiGHS, extensive form", false, prepareHiGHS},
	"scip":    {"SCIP, extensive form", false, prepareSCIP("extensive")},
	"benders": {"SCIP, Benders", true, prepareSCIP("benders")},
	"hedging": {"mpi-sppy, progressive hedging", false, prepareHedging},
}

func prepareHiGHS(t *referee) ([]string, error) {
	path := t.path("extensive.mps")
	command := []string{t.python, t.path("peer_highs.py"), path, strconv.Itoa(len(t.p.First.Variables))}
	return command, writeModel(path, extensiveForm(t.p, t.set.Values, t.set.Probabilities))
}

func prepareSCIP(method string) func(*referee) ([]string, error) {
	return func(t *referee) ([]string, error) {
		listed := *t.p
		listed.Distribution = t.set.Joint()
		if len(listed.First.Constraints) == 0 {
			// SCIP cannot tell the stages apart unless the first has a row.
			listed.First.Constraints = []problems.Constraint{{Name: "first_stage", Upper: math.Inf(1)}}
		}
		files, err := smps.Write(t.path(method), &listed)
		if err != nil {
			return nil, err
		}
		var list strings.Builder
		for _, file := range files {
			list.WriteString(filepath.Base(file) + "\n")
		}
		path := filepath.Join(t.path(method), "instance.smps")
		command := []string{t.python, t.path("peer_scip.py"), path, method}
		for _, v := range t.p.First.Variables {
			command = append(command, v.Name)
		}
		return command, os.WriteFile(path, []byte(list.String()), 0o600)
	}
}

// prepareHedging writes a model for each bundle, and a list of them with their probabilities.
func prepareHedging(t *referee) ([]string, error) {
	var list strings.Builder
	size, count := cmp.Or(t.bundle, max(1, bundleColumns/len(t.p.Second.Variables))), 0
	for from := 0; from < t.set.Len(); from, count = from+size, count+1 {
		to := min(from+size, t.set.Len())
		weights, total := slices.Clone(t.set.Probabilities[from:to]), 0.0
		for _, w := range weights {
			total += w
		}
		for k := range weights {
			weights[k] /= total
		}
		name := fmt.Sprintf("bundle%d", count)
		if err := writeModel(t.path(name+".mps"), extensiveForm(t.p, t.set.Values[from:to], weights)); err != nil {
			return nil, err
		}
		fmt.Fprintln(&list, name, total)
	}
	// This launcher forks its ranks on this machine, inside our process group.
	command := []string{
		filepath.Join(filepath.Dir(t.python), "mpiexec.gforker"), "-n", strconv.Itoa(min(runtime.NumCPU(), count)),
		t.python, t.path("peer_hedging.py"), t.path("bundles.txt"), strconv.Itoa(len(t.p.First.Variables)),
	}
	return command, os.WriteFile(t.path("bundles.txt"), []byte(list.String()), 0o600)
}

// extensiveForm is the textbook model of a linear, minimised p, with x first:
//
//	min c·x + Σ w_k q_k·y_k   over x in X, and y_k a recourse to x in scenario k.
func extensiveForm(p *problems.Problem, scenarios [][]float64, weights []float64) *mip.Model {
	m, first := mip.FirstStage(p).Clone(), len(p.First.Variables)
	for k, xi := range scenarios {
		stage, shift := p.Realize(xi), len(m.Columns)-first
		m.Offset += weights[k] * stage.Constant
		for _, v := range stage.Variables {
			v.Name, v.Cost = "", weights[k]*v.Cost
			m.AddColumn(v)
		}
		for _, row := range stage.Constraints {
			terms := slices.Clone(row.Terms)
			for i := range terms {
				if terms[i].Col >= first {
					terms[i].Col += shift
				}
			}
			m.AddRow(row.Lower, row.Upper, terms...)
		}
	}
	return m
}

func writeModel(path string, m *mip.Model) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	w := bufio.NewWriter(file)
	return errors.Join(mps.Write(w, "race", m), w.Flush(), file.Close())
}
