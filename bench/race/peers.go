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

// mpiModule is the Python module of the peers that need MPI.
const mpiModule = "mpisppy"

// cylinders counts mpi-sppy's hub and its two spokes, each of which needs ranks of its own.
const cylinders = 3

// peer is another way to solve the problem.
type peer struct {
	name, module string
	// prepare writes the peer's input, outside the clock, and gives its command.
	prepare func(t *referee) ([]string, error)
	// suits, if set, says which problems the method is for.
	suits func(*problems.Problem) bool
	// unproving says that it gives decisions and no bound.
	unproving bool
}

var peers = map[string]peer{
	"highs":   {name: "HiGHS, extensive form", module: "highspy", prepare: prepareHiGHS("default")},
	"ipm":     {name: "HiGHS, interior point", module: "highspy", prepare: prepareHiGHS("ipm"), suits: linear},
	"scip":    {name: "SCIP, extensive form", module: "pyscipopt", prepare: prepareSCIP("extensive")},
	"benders": {name: "SCIP, Benders", module: "pyscipopt", prepare: prepareSCIP("benders"), suits: exactByBenders},
	"hedging": {name: "mpi-sppy, hedging alone", module: mpiModule, prepare: prepareHedging, unproving: true},
	"spokes":  {name: "mpi-sppy, hub and spokes", module: mpiModule, prepare: prepareSpokes},
}

func linear(p *problems.Problem) bool {
	return mip.Integers(p.First.Variables)+mip.Integers(p.Second.Variables) == 0
}

func exactByBenders(p *problems.Problem) bool {
	other := func(v problems.Variable) bool { return v.Type() != "binary" }
	return mip.Integers(p.Second.Variables) == 0 || !slices.ContainsFunc(p.First.Variables, other)
}

// solverGap is the gap at which a peer that stops by itself has reached both goals.
func (t *referee) solverGap() string { return fmt.Sprint(min(t.instance.gap, t.instance.good)) }

func (t *referee) firstColumns() string { return strconv.Itoa(len(t.p.First.Variables)) }

func prepareHiGHS(method string) func(*referee) ([]string, error) {
	return func(t *referee) ([]string, error) {
		path := t.path("extensive.mps")
		command := []string{t.python, t.path("peer_highs.py"), path, t.firstColumns(), t.solverGap(), method}
		return command, writeModel(path, extensiveForm(t.p, t.set.Values, t.set.Probabilities))
	}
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
		command := []string{t.python, t.path("peer_scip.py"), path, method, t.solverGap()}
		for _, v := range t.p.First.Variables {
			command = append(command, v.Name)
		}
		return command, os.WriteFile(path, []byte(list.String()), 0o600)
	}
}

func prepareHedging(t *referee) ([]string, error) {
	listing, count, err := t.writeBundles()
	return t.onMPI(min(runtime.NumCPU(), count), t.path("peer_hedging.py"), listing, t.firstColumns()), err
}

func prepareSpokes(t *referee) ([]string, error) {
	listing, count, err := t.writeBundles()
	// A mean of decisions is one itself only if there are no integers.
	incumbents := "shuffle"
	if mip.Integers(t.p.First.Variables) == 0 {
		incumbents = "xbar"
	}
	ranks := cylinders * max(1, min(runtime.NumCPU()/cylinders, count))
	return t.onMPI(ranks, t.path("peer_spokes.py"), listing, t.firstColumns(), t.solverGap(), incumbents), err
}

// onMPI is the command that runs Python on so many ranks. Its launcher forks them
// on this machine, inside our process group. Under mpi4py, one rank's exception ends them all.
func (t *referee) onMPI(ranks int, args ...string) []string {
	launcher := filepath.Join(filepath.Dir(t.python), "mpiexec.gforker")
	return append([]string{launcher, "-n", strconv.Itoa(ranks), t.python, "-m", "mpi4py"}, args...)
}

// writeBundles writes a model for each bundle, and a list of them with their probabilities.
func (t *referee) writeBundles() (listing string, count int, err error) {
	var list strings.Builder
	size := cmp.Or(t.bundle, max(1, bundleColumns/len(t.p.Second.Variables)))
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
			return "", 0, err
		}
		fmt.Fprintln(&list, name, total)
	}
	listing = t.path("bundles.txt")
	return listing, count, os.WriteFile(listing, []byte(list.String()), 0o600)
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
