package train

import (
	"encoding/binary"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/neur2sp/neur2sp/internal/neural/kernel"
)

// tables is Data, standardised and in float32.
type tables struct {
	scaling
	training, validation []int32
	// The mean weight of a training sample is one, and the weights of the
	// validation samples sum to validationWeight.
	validationWeight float64

	// These three are on the engine.
	decisions, scenarios kernel.Matrix
	labels               []float32

	// Sample i has decision decisionOf[i], and row i of sets lists its scenarios
	// with probabilities that sum to one.
	decisionOf []int32
	sets       kernel.Sparse
	largestSet int
}

func newTables(e engine, d *Data, readsSets bool) *tables {
	members := 0
	for i := range d.Samples {
		members += len(d.Samples[i].Scenarios)
	}
	t := &tables{
		labels:     e.Floats(kernel.LabelWidth * len(d.Samples)),
		decisionOf: make([]int32, len(d.Samples)),
		sets: kernel.Sparse{
			Starts:  make([]int32, 1, len(d.Samples)+1),
			Index:   make([]int32, 0, members),
			Weights: make([]float32, 0, members),
		},
	}
	t.training, t.validation = d.split()
	t.scaling = newScaling(d, t.training)
	t.decisions, t.scenarios = standardise(e, d.Decisions, t.decision), standardise(e, d.Scenarios, t.scenario)

	meanWeight := d.weightOf(t.training) / float64(len(t.training))
	t.validationWeight = d.weightOf(t.validation) / meanWeight
	for i := range d.Samples {
		s := &d.Samples[i]
		label := t.labels[kernel.LabelWidth*i:]
		label[0] = float32((s.Target - t.mean) / t.unit())
		label[1] = float32(s.weight() / meanWeight)
		label[2] = infinity
		if s.AtLeast {
			label[2] = 0
		}
		t.decisionOf[i] = int32(s.Decision)
		t.addSet(s)
	}
	e.Send(t.labels)
	if readsSets {
		t.mergeEqualScenarios()
	}
	return t
}

var infinity = float32(math.Inf(1))

// standardise copies a table to the engine. A table with no columns gets one of
// zeros, so that no matrix is empty.
func standardise(e engine, rows [][]float64, scales []columnScale) kernel.Matrix {
	width := max(len(scales), 1)
	m := kernel.Matrix{Data: e.Floats(len(rows) * width), Rows: len(rows), Cols: width, Stride: width}
	for i, row := range rows {
		to := m.Row(i)
		for j, v := range row {
			to[j] = float32(scales[j].apply(v))
		}
	}
	e.Send(m.Data)
	return m
}

func (t *tables) addSet(s *Sample) {
	total := floats.Sum(s.Probabilities)
	for j, k := range s.Scenarios {
		p := 1 / float64(len(s.Scenarios))
		if total > 0 {
			p = s.Probabilities[j] / total
		}
		if p < kernel.Negligible {
			continue
		}
		t.sets.Index = append(t.sets.Index, int32(k))
		t.sets.Weights = append(t.sets.Weights, float32(p))
	}
	t.sets.Starts = append(t.sets.Starts, int32(len(t.sets.Index)))
	t.largestSet = max(t.largestSet, len(s.Scenarios))
}

// mergeEqualScenarios makes the sets name only the first of equal scenarios, so
// that draws from a small distribution are embedded once.
func (t *tables) mergeEqualScenarios() {
	first, seen := make([]int32, t.scenarios.Rows), make(map[string]int32, t.scenarios.Rows)
	var key []byte
	for k := range first {
		key = key[:0]
		for _, v := range t.scenarios.Row(k) {
			key = binary.LittleEndian.AppendUint32(key, math.Float32bits(v))
		}
		at, ok := seen[string(key)]
		if !ok {
			at = int32(k)
			seen[string(key)] = at
		}
		first[k] = at
	}
	for j, k := range t.sets.Index {
		t.sets.Index[j] = first[k]
	}
}
