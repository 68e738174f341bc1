package main

import (
	"testing"

	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/neural/train"
)

func TestOperationsMatchACountByHand(t *testing.T) {
	w := workload{
		Config:        train.Config{Kind: network.NNE, Encoder: []int{7}, Mixer: []int{5}, Hidden: []int{11}, Batch: 4, Epochs: 10},
		decisionWidth: 2, scenarioWidth: 3, samples: 5, scenarios: 1, largestSet: 1,
	}
	w.generate()
	const (
		training   = 2*3*7 + 4*(2*7+3*7*5+2*2*11+3*5*11+3*11)
		validation = 3*7 + 7 + 7*5 + (2+5)*11 + 11
	)
	got, want := w.operations(), 2*10*float64(training+validation)
	if got != want {
		t.Errorf("counted %g operations, want %g", got, want)
	}
}

// BenchmarkFit is for profiling, with go test -bench Fit -cpuprofile.
func BenchmarkFit(b *testing.B) {
	for _, w := range workloads() {
		b.Run(w.name(), func(b *testing.B) {
			w.generate()
			for b.Loop() {
				if _, err := train.Fit(b.Context(), w.Data, w.Config, train.Options{Device: "cpu"}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
