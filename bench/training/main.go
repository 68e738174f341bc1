// Command training prints, as Markdown, how many samples a second neur2sp and
// PyTorch train on one core, and how near neur2sp comes to the core's peak.
//
//	python3 -m venv VENV && VENV/bin/pip install -r bench/training/requirements.txt
//	go run ./bench/training -python VENV/bin/python
//
// Both sides get the same data, network, batch, optimiser and epochs, and
// validate after each epoch. Times are CPU time, the best of a few runs. Ours is
// of a whole train.Fit; PyTorch's leaves out its set-up and a warm-up epoch.
package main

import (
	"bytes"
	"context"
	_ "embed"
	"encoding/json"
	"flag"
	"fmt"
	"log"
	"math"
	"os"
	"os/exec"
	"runtime"
	"strings"

	"github.com/neur2sp/neur2sp/bench/internal/cpu"
	"github.com/neur2sp/neur2sp/internal/neural/kernel"
	"github.com/neur2sp/neur2sp/internal/neural/train"
)

//go:embed peer.py
var peerScript string

// outcome is one side's result on a workload.
type outcome struct {
	Seconds float64 `json:"seconds"`
	MAE     float64 `json:"mae"`
}

// peerReport is what peer.py prints.
type peerReport struct {
	Version  string    `json:"version"`
	Outcomes []outcome `json:"outcomes"`
}

func main() {
	python := flag.String("python", "",
		"a Python that has requirements.txt installed; without it, only neur2sp is measured")
	only := flag.String("only", "", "measure only the workloads whose names contain this")
	repeat := flag.Int("repeat", 3, "runs of each workload, of which the fastest counts")
	flag.Parse()
	log.SetFlags(0)
	runtime.GOMAXPROCS(1)
	if err := run(*python, *only, max(*repeat, 1)); err != nil {
		log.Fatal(err)
	}
}

func run(python, only string, repeat int) error {
	cpu, err := kernel.Select()
	if err != nil {
		return err
	}
	var chosen []workload
	for _, w := range workloads() {
		if strings.Contains(w.name(), only) {
			w.generate()
			chosen = append(chosen, w)
		}
	}
	if len(chosen) == 0 {
		return fmt.Errorf("no workload's name contains %q", only)
	}
	var peer peerReport
	if python != "" {
		if peer, err = runPeer(python, chosen, repeat); err != nil {
			return err
		}
	}
	peak := peakRate(cpu.Name)
	fmt.Println("| Network | Batch | Samples/s | PyTorch | Ratio | GFLOP/s | Of peak | Validation MAE | PyTorch's |")
	fmt.Println("| --- | --: | --: | --: | --: | --: | --: | --: | --: |")
	for i, w := range chosen {
		ours, err := fit(w, repeat)
		if err != nil {
			return err
		}
		theirs := outcome{math.NaN(), math.NaN()}
		if python != "" {
			theirs = peer.Outcomes[i]
		}
		samples, rate := float64(w.training()*w.Config.Epochs), w.operations()/ours.Seconds
		fmt.Printf("| %s | %d | %.0f | %s | %s | %.1f | %s | %.3f | %s |\n", w.name(), w.Config.Batch,
			samples/ours.Seconds, cell("%.0f", samples/theirs.Seconds), cell("%.1f×", theirs.Seconds/ours.Seconds),
			rate/1e9, cell("%.0f%%", 100*rate/peak), ours.MAE, cell("%.3f", theirs.MAE))
	}
	fmt.Printf("\nKernel %s: the matrix product alone reaches %.1f GFLOP/s, "+
		"and the core's measured peak is %s GFLOP/s.\n",
		cpu.Name, productRate(cpu)/1e9, cell("%.1f", peak/1e9))
	fmt.Println("The table's GFLOP/s count every term of a layer, even the zeros that are skipped, " +
		"so a row can pass the peak.")
	if python != "" {
		fmt.Printf("PyTorch %s, one thread.\n", peer.Version)
	}
	return nil
}

// cell formats a figure, or a dash for one that was not measured.
func cell(format string, v float64) string {
	if math.IsNaN(v) {
		return "–"
	}
	return fmt.Sprintf(format, v)
}

func fit(w workload, repeat int) (outcome, error) {
	var result *train.Result
	var err error
	seconds := fastest(repeat, func() {
		result, err = train.Fit(context.Background(), w.Data, w.Config, train.Options{Device: "cpu"})
	})
	if err != nil {
		return outcome{}, err
	}
	return outcome{seconds, result.ValidationMAE}, nil
}

func runPeer(python string, chosen []workload, repeat int) (report peerReport, err error) {
	input, err := json.Marshal(map[string]any{"repeat": repeat, "workloads": chosen})
	if err != nil {
		return report, err
	}
	peer := exec.Command(python, "-c", peerScript)
	peer.Stdin, peer.Stderr = bytes.NewReader(input), os.Stderr
	output, err := peer.Output()
	if err != nil {
		return report, fmt.Errorf("run PyTorch with %s, which needs bench/training/requirements.txt: %w", python, err)
	}
	err = json.Unmarshal(output, &report)
	return report, err
}

// fastest is the least CPU time that f takes in some runs, in seconds.
func fastest(runs int, f func()) float64 {
	least := math.Inf(1)
	for range runs {
		runtime.GC()
		start := cpu.Time()
		f()
		least = min(least, (cpu.Time() - start).Seconds())
	}
	return least
}
