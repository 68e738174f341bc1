package main

import (
	"io"
	"math"
	"path/filepath"
	"testing"

	"github.com/neur2sp/neur2sp/internal/stochastic/extensive"
	"github.com/neur2sp/neur2sp/problems"
)

// With demand known, each town is best served from its own space: 6·50 + 9·40 + 5·60.
func TestBuiltFileHasTheOptimumFoundByHand(t *testing.T) {
	path := filepath.Join(t.TempDir(), "depot.json")
	if err := run(t.Context(), io.Discard, []string{"build", path}); err != nil {
		t.Fatal(err)
	}
	p, err := problems.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	known := &problems.Scenarios{Values: [][]float64{{50, 40, 60}}, Probabilities: []float64{1}}
	if got, err := extensive.Solve(t.Context(), p, known, extensive.Options{}); err != nil || math.Abs(got.Objective-960) > 1e-6 {
		t.Errorf("got %v, %v; want 960", got.Objective, err)
	}
}
