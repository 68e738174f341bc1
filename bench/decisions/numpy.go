package main

import (
	"context"
	_ "embed"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/neur2sp/neur2sp/internal/neural/decide"
	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
)

//go:embed peer_numpy.py
var numpyScript string

// agreement is the relative difference that rounding leaves between two enumerations.
const agreement = 1e-6

// numpySizes ends where the task's JSON would take hundreds of megabytes.
var numpySizes = []int{100, 1000, 10_000}

// besideNumPy compares the solves in which neur2sp enumerates with a plain
// enumeration, which is a far stronger peer there than a MIP.
func besideNumPy(ctx context.Context, w io.Writer, s settings, models []*modelfile.Model) error {
	var rows [][]string
	for _, m := range models {
		if len(m.Network.Head) == 1 {
			continue
		}
		for _, size := range numpySizes {
			set := m.Problem.Sample(stream(size), size)
			ours, err := measure(ctx, m, set, s.repeats)
			if err != nil {
				return err
			}
			if ours.Method != decide.Enumeration {
				break
			}
			fmt.Fprintln(os.Stderr, "Enumerating", describe(m), "on", size, "scenarios")
			theirs, err := askPeer(ctx, s, numpyScript, m, set)
			if err != nil {
				return err
			}
			best := ours.Decisions[0].Predicted
			if !(math.Abs(float64(theirs.Objective)-best) <= agreement*max(1, math.Abs(best))) {
				return fmt.Errorf("%s: we found %v, but NumPy found %v", describe(m), best, theirs.Objective)
			}
			rows = append(rows, append(describe(m), fmt.Sprint(size), ours.String(),
				fmt.Sprintf("%.4g", 1000*theirs.Solve), fmt.Sprintf("%.2f×", theirs.Solve/ours.seconds)))
		}
	}
	if rows == nil {
		return nil
	}
	header := []string{"Problem", "Network", "Scenarios", "neur2sp (ms)", "NumPy (ms)", "Ratio"}
	const note = "\nNumPy's time leaves out folding the scenarios into the biases, and ours includes it.\n\n"
	return printTable(w, "Beside enumeration in NumPy", header, rows, note)
}
