package train

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/neur2sp/neur2sp/internal/neural/network"
)

const (
	// The trial's data is about as wide as a small problem's, and takes the processor
	// a few hundredths of a second.
	trialSamples, trialWidth, trialSetSize = 2048, 16, 4
	// trialTolerance is the relative difference in an epoch's errors that rounding explains.
	trialTolerance = 0.01
	// minSpeedup keeps a machine from changing devices with the noise of a clock.
	minSpeedup = 1.5
	// trialLimit ends the trial of a device that is far too slow.
	trialLimit = 20 * time.Second
)

// trial is the outcome of a short fit.
type trial struct {
	curve []Epoch
	took  time.Duration
}

// vet returns why d should not train in place of the processor, or nil.
func vet(d device) error {
	cpu, err := hostDevice()
	if err != nil {
		return err
	}
	want, err := runTrial(cpu)
	if err != nil {
		return err
	}
	got, err := runTrial(d)
	if err != nil {
		return fmt.Errorf("a short fit failed: %w", err)
	}
	if err := got.agreesWith(want); err != nil {
		return err
	}
	return got.outruns(want)
}

// runTrial times the second of two fits, since a driver compiles kernels during the first.
func runTrial(d device) (trial, error) {
	ctx, cancel := context.WithTimeout(context.Background(), trialLimit)
	defer cancel()
	data := trialData()
	// An input-convex network with dropout has every kind of layer.
	config := Config{
		Kind: network.ICNN, Hidden: []int{96}, Encoder: []int{64, 32}, Mixer: []int{16},
		Epochs: 2, Batch: 128, Rate: 0.003, Dropout: 0.02,
	}
	var t trial
	for range 2 {
		began := time.Now()
		result, err := fitOn(ctx, d, data, config, Options{})
		if err != nil {
			return trial{}, err
		}
		t = trial{curve: result.Curve, took: time.Since(began)}
	}
	return t, nil
}

// trialData labels each decision with its mean shortage over a few scenarios.
func trialData() *Data {
	rng := rand.New(rand.NewPCG(1, 1))
	table := func() [][]float64 {
		rows := make([][]float64, trialSamples)
		for i := range rows {
			for range trialWidth {
				rows[i] = append(rows[i], rng.Float64())
			}
		}
		return rows
	}
	d := &Data{Decisions: table(), Scenarios: table()}
	for i, x := range d.Decisions {
		sample := Sample{Decision: i}
		for range trialSetSize {
			k := rng.IntN(trialSamples)
			sample.Scenarios = append(sample.Scenarios, k)
			for j, demand := range d.Scenarios[k] {
				sample.Target += max(0, demand-x[j]) / trialSetSize
			}
		}
		d.Samples = append(d.Samples, sample)
	}
	return d
}

func (t trial) agreesWith(cpu trial) error {
	if len(t.curve) != len(cpu.curve) {
		return fmt.Errorf("a short fit diverged after %d epochs", len(t.curve))
	}
	near := func(got, want float64) bool { return math.Abs(got-want) <= trialTolerance*want }
	for i, want := range cpu.curve {
		got := t.curve[i]
		if !near(got.Train, want.Train) || !near(got.Validation, want.Validation) {
			return fmt.Errorf("a short fit gave the errors %.4g, and on the processor %.4g", got, want)
		}
	}
	return nil
}

func (t trial) outruns(cpu trial) error {
	speedup := cpu.took.Seconds() / t.took.Seconds()
	if speedup < minSpeedup {
		return fmt.Errorf("a short fit ran at %.2g times the speed of one core, and %g is needed", speedup, minSpeedup)
	}
	return nil
}
