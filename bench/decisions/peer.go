package main

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/neur2sp/neur2sp/internal/neural/formulate"
	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

//go:embed peer.py
var peerScript string

const (
	// peerGap is HiGHS's default relative gap, to which the peer solves.
	peerGap = 1e-4
	// overrun is how long the peer may take beyond its limit, which covers neither
	// the building of its model nor all of HiGHS's root node.
	overrun = time.Minute
)

// task is what the peer reads. Scenarios are already folded into the biases,
// which gives it tight big-M constants, at no charge.
type task struct {
	Columns       []mip.Column  `json:"columns"`
	Rows          []row         `json:"rows"`
	Offset        float64       `json:"offset"`
	Weights       [][][]float64 `json:"weights"`
	Skips         [][]float64   `json:"skips"`
	Biases        [][]float64   `json:"biases"`
	Probabilities []float64     `json:"probabilities"`
	Seconds       float64       `json:"seconds"`
	Repeats       int           `json:"repeats"`
}

type row struct {
	Lower experiment.Number `json:"lower"`
	Upper experiment.Number `json:"upper"`
	Terms []mip.Term        `json:"terms"`
}

// answer is what the peer writes.
type answer struct {
	Optimal   bool              `json:"optimal"`
	Objective experiment.Number `json:"objective"`
	Build     float64           `json:"build"`
	Solve     float64           `json:"solve"`
}

func besidePeer(ctx context.Context, w io.Writer, s settings, models []*modelfile.Model) error {
	var rows [][]string
	var ratios []float64
	for _, m := range models {
		if len(m.Network.Head) == 1 {
			fmt.Fprintf(os.Stderr, "Not comparing %s, which has no hidden layer\n", describe(m))
			continue
		}
		fmt.Fprintln(os.Stderr, "Comparing", describe(m))
		set := m.Problem.Sample(stream(s.scenarios), s.scenarios)
		ours, err := measure(ctx, m, set, s.repeats)
		if err != nil {
			return err
		}
		patience := s.limit + overrun
		bounded, cancel := context.WithTimeout(ctx, patience)
		theirs, err := askPeer(bounded, s, peerScript, m, set)
		late := errors.Is(bounded.Err(), context.DeadlineExceeded)
		cancel()
		if err != nil && late {
			cells := []string{ours.String(), fmt.Sprintf("no answer in %s", patience), "", "", "no decision"}
			rows = append(rows, append(describe(m), cells...))
			continue
		}
		if err != nil {
			return err
		}
		cells, err := compare(ours, theirs)
		if err != nil {
			return fmt.Errorf("%s: %w", describe(m), err)
		}
		rows = append(rows, append(describe(m), cells...))
		ratios = append(ratios, theirs.Solve/ours.seconds)
	}
	header := []string{
		"Problem", "Network", "neur2sp (ms)", "OMLT, solving (ms)", "OMLT, building (ms)",
		"Ratio", "OMLT's prediction is worse by",
	}
	notes := fmt.Sprintf("\nThe geometric mean of the ratios is %.0f. "+
		"A ratio sets all of our time against OMLT's solving alone, "+
		"and ≥ marks one for which OMLT was stopped after %s.\n",
		stat.GeometricMean(ratios, nil), s.limit)
	title := fmt.Sprintf("Beside OMLT's big-M model on HiGHS, with %d scenarios", s.scenarios)
	return printTable(w, title, header, rows, notes+unprovenNote)
}

// compare gives a row's figures, or an error if the two solvers contradict each other.
func compare(ours timed, theirs answer) ([]string, error) {
	best := ours.Decisions[0].Predicted
	scale := max(1, math.Abs(best))
	excess := (float64(theirs.Objective) - best) / scale
	if float64(theirs.Objective) < ours.Bound-peerGap*scale || theirs.Optimal && excess > 2*peerGap {
		return nil, fmt.Errorf("we found %v with the bound %v, but the peer found %v",
			best, ours.Bound, theirs.Objective)
	}
	atLeast, worse := "", "no decision"
	if !theirs.Optimal {
		atLeast = "≥ "
	}
	if theirs.Objective.Known() {
		worse = fmt.Sprintf("%.2f%%", math.Round(1e4*excess)/100+0)
	}
	return []string{
		ours.String(), fmt.Sprintf("%s%.0f", atLeast, 1000*theirs.Solve), fmt.Sprintf("%.0f", 1000*theirs.Build),
		fmt.Sprintf("%s%.0f×", atLeast, theirs.Solve/ours.seconds), worse,
	}, nil
}

// askPeer runs a Python script on the task of m and set.
func askPeer(
	ctx context.Context, s settings, script string, m *modelfile.Model, set *problems.Scenarios,
) (answer, error) {
	first := m.Region.Model(m.Problem.Minimized())
	head, err := formulate.Condition(m.Network, len(first.Columns), set, risk.Measure{})
	if err != nil {
		return answer{}, err
	}
	t := task{
		Columns: first.Columns, Rows: []row{}, Offset: first.Offset,
		Biases: head.Bias, Probabilities: head.Probabilities, Seconds: s.limit.Seconds(), Repeats: max(1, s.repeats),
	}
	for i, w := range head.Decision[head.Output()] {
		// The skip into the output is one more linear cost.
		t.Columns[i].Cost += w
	}
	for _, r := range first.Rows {
		t.Rows = append(t.Rows, row{experiment.Number(r.Lower), experiment.Number(r.Upper), r.Terms})
	}
	width := len(m.Network.Head[0].B)
	t.Weights, t.Skips = append(t.Weights, head.Decision[:width]), head.Decision[width:head.Output()]
	for _, layer := range m.Network.Head[1:] {
		t.Weights = append(t.Weights, layer.W)
	}
	input, err := json.Marshal(t)
	if err != nil {
		return answer{}, err
	}
	cmd := exec.CommandContext(ctx, s.python, "-c", script)
	// neur2sp decides on one core.
	cmd.Env = append(os.Environ(), "OMP_NUM_THREADS=1", "OPENBLAS_NUM_THREADS=1", "VECLIB_MAXIMUM_THREADS=1")
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), os.Stderr
	output, err := cmd.Output()
	if err != nil {
		return answer{}, fmt.Errorf("the peer failed; is bench/decisions/requirements.txt installed in %s? %w",
			s.python, err)
	}
	var a answer
	err = json.Unmarshal(output, &a)
	return a, err
}
