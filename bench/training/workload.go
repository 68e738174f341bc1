package main

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/neural/train"
)

// workload is a network and the size of its data. The exported fields go to the peer.
type workload struct {
	Config train.Config `json:"config"`
	Data   *train.Data  `json:"data"`

	decisionWidth, scenarioWidth int
	samples, scenarios           int
	largestSet                   int
}

func workloads() []workload {
	single := func(x, xi, batch, epochs int, hidden ...int) workload {
		return workload{
			Config:        train.Config{Kind: network.NNP, Hidden: hidden, Batch: batch, Epochs: epochs, Rate: 0.003},
			decisionWidth: x, scenarioWidth: xi, samples: 10_000, scenarios: 1000, largestSet: 1,
		}
	}
	sets := func(kind network.Kind, width, scenarios, largestSet, epochs, hidden, mixer int, encoder ...int) workload {
		w := single(width, width, 128, epochs, hidden)
		w.Config.Kind, w.Config.Encoder, w.Config.Mixer = kind, encoder, []int{mixer}
		w.samples, w.scenarios, w.largestSet = 5000, scenarios, largestSet
		return w
	}
	return []workload{
		single(2, 2, 64, 30, 64),
		single(10, 10, 128, 40, 64),
		single(10, 50, 128, 30, 128),
		single(50, 150, 128, 20, 128),
		single(10, 10, 128, 20, 64, 64),
		sets(network.NNE, 10, 1000, 10, 20, 64, 16, 64, 16),
		sets(network.NNE, 10, 1000, 100, 10, 64, 16, 64, 16),
		sets(network.ICNN, 10, 1000, 10, 20, 64, 16, 64, 16),
		// The paper's best network for cflp_25_25, on scenarios that seldom repeat.
		sets(network.NNE, 25, 20_000, 100, 3, 256, 16, 128, 64),
	}
}

func (w *workload) name() string {
	c := w.Config
	name := fmt.Sprintf("%s, %d+%d inputs, hidden %v", c.Kind, w.decisionWidth, w.scenarioWidth, c.Hidden)
	if c.Kind.ReadsSets() {
		name += fmt.Sprintf(", embedding %v, sets of 1–%d from %d",
			slices.Concat(c.Encoder, c.Mixer), w.largestSet, w.scenarios)
	}
	return name
}

// training is the number of samples that are not held back. They come first.
func (w *workload) training() int { return w.samples * 4 / 5 }

// generate draws samples of the expected shortfall of capacities x against demands ξ.
func (w *workload) generate() {
	rng := rand.New(rand.NewPCG(1, 2))
	table := func(rows, width int) [][]float64 {
		t := make([][]float64, rows)
		for i := range t {
			for range width {
				t[i] = append(t[i], float64(rng.IntN(100))/100)
			}
		}
		return t
	}
	w.Data = &train.Data{Decisions: table(w.samples, w.decisionWidth), Scenarios: table(w.scenarios, w.scenarioWidth)}
	for i, x := range w.Data.Decisions {
		s := train.Sample{Decision: i, Scenarios: make([]int, 1+rng.IntN(w.largestSet)), Validation: i >= w.training()}
		for j := range s.Scenarios {
			s.Scenarios[j] = rng.IntN(w.scenarios)
			for k, demand := range w.Data.Scenarios[s.Scenarios[j]] {
				s.Target += max(demand-x[k%len(x)], 0) / float64(len(s.Scenarios))
			}
		}
		w.Data.Samples = append(w.Data.Samples, s)
	}
}

// operations counts the useful floating-point operations in the layers and
// means of a whole fit. Padding, and a scenario that a batch repeats, add none.
// A term that the kernel skips for being zero still counts, as it does for PyTorch.
func (w *workload) operations() float64 {
	c, total := w.Config, 0
	for part, samples := range [][]train.Sample{w.Data.Samples[:w.training()], w.Data.Samples[w.training():]} {
		// Training adds a product for a layer's weights, and one for each input that is itself learnt.
		onData, onLearnt := []int{2, 1}[part], []int{3, 1}[part]
		for batch := range slices.Chunk(samples, c.Batch) {
			stack := func(rows, data, learnt int, widths []int) int {
				for _, units := range widths {
					total += rows * units * (onData*data + onLearnt*learnt)
					data, learnt = 0, units
				}
				return learnt
			}
			head := append(slices.Clone(c.Hidden), 1)
			if !c.Kind.ReadsSets() {
				stack(len(batch), w.decisionWidth+w.scenarioWidth, 0, head)
				continue
			}
			var members []int
			for _, s := range batch {
				members = append(members, s.Scenarios...)
			}
			slices.Sort(members)
			embedding := stack(len(slices.Compact(members)), w.scenarioWidth, 0, c.Encoder)
			total += onData * len(members) * embedding
			context := stack(len(batch), 0, embedding, c.Mixer)
			stack(len(batch), w.decisionWidth, context, head)
			if c.Kind == network.ICNN {
				stack(len(batch), w.decisionWidth, context, []int{1})
			}
		}
	}
	return 2 * float64(total) * float64(c.Epochs)
}
