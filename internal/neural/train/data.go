package train

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/numeric"
)

// Data is a set of samples over tables of decisions and scenarios. Fit does not
// change it, so concurrent calls may share one.
type Data struct {
	Decisions [][]float64 `json:"decisions"`
	Scenarios [][]float64 `json:"scenarios"`
	Samples   []Sample    `json:"samples"`
}

// Sample is the expected recourse cost of one decision over a set of scenarios.
type Sample struct {
	// Decision and Scenarios index the tables. NN-P and the linear model take
	// one scenario.
	Decision  int   `json:"decision"`
	Scenarios []int `json:"scenarios"`
	// Probabilities, if set, has an entry for each of Scenarios. Only their
	// ratios matter.
	Probabilities []float64 `json:"probabilities,omitempty"`
	Target        float64   `json:"target"`
	// Weight is the sample's importance. Zero means one.
	Weight float64 `json:"weight,omitempty"`
	// AtLeast marks a capped label, which it costs nothing to over-predict.
	AtLeast bool `json:"at_least,omitempty"`
	// Validation holds the sample back, to choose the best epoch.
	Validation bool `json:"validation,omitempty"`
}

func (s *Sample) weight() float64 {
	if s.Weight == 0 {
		return 1
	}
	return s.Weight
}

// split lists the training and the validation samples. If either kind is
// missing, the other stands in for it.
func (d *Data) split() (training, validation []int32) {
	for i := range d.Samples {
		if d.Samples[i].Validation {
			validation = append(validation, int32(i))
		} else {
			training = append(training, int32(i))
		}
	}
	if training == nil {
		return validation, validation
	}
	if validation == nil {
		return training, training
	}
	return training, validation
}

// weightOf is the total weight of the listed samples.
func (d *Data) weightOf(samples []int32) float64 {
	total := 0.0
	for _, i := range samples {
		total += d.Samples[i].weight()
	}
	return total
}

// meanError is the weighted mean absolute error over the listed samples.
func (d *Data) meanError(samples []int32, predict func(*Sample) float64) float64 {
	sum := 0.0
	for _, i := range samples {
		s := &d.Samples[i]
		off := predict(s) - s.Target
		if !s.AtLeast || off < 0 {
			sum += s.weight() * math.Abs(off)
		}
	}
	return sum / d.weightOf(samples)
}

func (d *Data) validate(kind network.Kind) error {
	if d == nil || len(d.Samples) == 0 {
		return errors.New("there are no samples")
	}
	if err := errors.Join(validateTable("decision", d.Decisions), validateTable("scenario", d.Scenarios)); err != nil {
		return err
	}
	for i := range d.Samples {
		if err := d.validateSample(&d.Samples[i], kind); err != nil {
			return fmt.Errorf("sample %d: %w", i, err)
		}
	}
	return nil
}

func validateTable(name string, rows [][]float64) error {
	for i, row := range rows {
		if len(row) != len(rows[0]) {
			return fmt.Errorf("%s %d has %d values, but the first has %d", name, i, len(row), len(rows[0]))
		}
		for _, v := range row {
			if !numeric.Finite(v) {
				return fmt.Errorf("%s %d holds %g, but every value must be finite", name, i, v)
			}
		}
	}
	return nil
}

func (d *Data) validateSample(s *Sample, kind network.Kind) error {
	unusable := func(v float64) bool { return !numeric.Finite(v) || v < 0 }
	switch {
	case s.Decision < 0 || s.Decision >= len(d.Decisions):
		return fmt.Errorf("it names decision %d, but there are %d", s.Decision, len(d.Decisions))
	case len(s.Scenarios) == 0:
		return errors.New("it has no scenario")
	case len(s.Scenarios) > 1 && !kind.ReadsSets():
		return fmt.Errorf("it has %d scenarios, but %s reads one at a time", len(s.Scenarios), kind)
	case slices.Min(s.Scenarios) < 0 || slices.Max(s.Scenarios) >= len(d.Scenarios):
		return fmt.Errorf("it names a scenario outside the %d that there are", len(d.Scenarios))
	case !numeric.Finite(s.Target):
		return fmt.Errorf("its target is %g, but must be finite", s.Target)
	case unusable(s.Weight):
		return fmt.Errorf("its weight is %g, but must be finite and not negative", s.Weight)
	case len(s.Probabilities) == 0:
		return nil
	case len(s.Probabilities) != len(s.Scenarios):
		return fmt.Errorf("it has %d probabilities for %d scenarios", len(s.Probabilities), len(s.Scenarios))
	case slices.ContainsFunc(s.Probabilities, unusable) || slices.Max(s.Probabilities) == 0:
		return errors.New("its probabilities must be finite, not negative and not all zero")
	}
	return nil
}
