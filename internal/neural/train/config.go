package train

import (
	"math/rand/v2"
	"slices"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/numeric"
)

// The optimisers.
const (
	Adam    = "adam"
	Adagrad = "adagrad"
	RMSprop = "rmsprop"
)

// maxUnits bounds a layer's width. Two such layers, with their gradients and
// moments, already take half a gigabyte.
const maxUnits = 4096

// Config is an architecture and how to train it. Fields that do not apply to
// the Kind are ignored; the linear model reads no other.
type Config struct {
	Kind network.Kind `json:"kind" yaml:"kind"`
	// Hidden, Encoder and Mixer are the widths of the head's hidden layers, of
	// the layers before the mean over a set, and of those after it.
	Hidden  []int `json:"hidden,omitempty" yaml:"hidden,omitempty"`
	Encoder []int `json:"encoder,omitempty" yaml:"encoder,omitempty"`
	Mixer   []int `json:"mixer,omitempty" yaml:"mixer,omitempty"`
	// Skip feeds the head's inputs to each of its later layers too, the output
	// included. An input-convex network always does.
	Skip bool `json:"skip,omitempty" yaml:"skip,omitempty"`

	Epochs int     `json:"epochs" yaml:"epochs"`
	Batch  int     `json:"batch" yaml:"batch"`
	Rate   float64 `json:"rate" yaml:"rate"`
	// Decay lowers the rate along half a cosine, to nearly zero in the last epoch.
	Decay bool `json:"decay,omitempty" yaml:"decay,omitempty"`
	// L1·Σ|w| + L2·Σw² over the weights, but not the biases, is added to the mean loss.
	L1 float64 `json:"l1,omitempty" yaml:"l1,omitempty"`
	L2 float64 `json:"l2,omitempty" yaml:"l2,omitempty"`
	// RawPenalties weighs L1 and L2 against the loss in the target's own units
	// rather than in standardised ones.
	RawPenalties bool `json:"raw_penalties,omitempty" yaml:"raw_penalties,omitempty"`
	// Dropout is the probability that a step drops a ReLU's output.
	Dropout float64 `json:"dropout,omitempty" yaml:"dropout,omitempty"`
	// Optimizer is Adam, Adagrad or RMSprop. Empty means Adam.
	Optimizer string `json:"optimizer,omitempty" yaml:"optimizer,omitempty"`
	// Huber is the error, in standard deviations of the target, beyond which the
	// loss grows linearly. Zero means the squared error throughout.
	Huber float64 `json:"huber,omitempty" yaml:"huber,omitempty"`
	Seed  uint64  `json:"seed,omitempty" yaml:"seed,omitempty"`
}

// Validate returns a fault.Input error for the first setting that is unusable.
func (c Config) Validate() error {
	switch {
	case !slices.Contains(network.Kinds(), c.Kind):
		return fault.Inputf("unknown model %q: choose from %q", c.Kind, network.Kinds())
	case c.Kind == network.Linear:
		return nil
	case len(c.Hidden) == 0:
		return fault.Inputf("%s needs a hidden layer: set hidden to a list of widths, such as [64]", c.Kind)
	case c.Kind.ReadsSets() && len(c.Encoder) == 0:
		return fault.Inputf("%s needs an encoder: set encoder to a list of widths, such as [64, 16]", c.Kind)
	case c.Epochs < 1:
		return fault.Inputf("epochs is %d, but must be at least 1", c.Epochs)
	case c.Batch < 1:
		return fault.Inputf("batch is %d, but must be at least 1", c.Batch)
	case !numeric.Finite(c.Rate) || c.Rate <= 0:
		return fault.Inputf("rate is %g, but must be a positive number, such as 0.003", c.Rate)
	case !numeric.Finite(c.Dropout) || c.Dropout < 0 || c.Dropout >= 1:
		return fault.Inputf("dropout is %g, but must be at least 0 and below 1", c.Dropout)
	case !slices.Contains([]string{"", Adam, Adagrad, RMSprop}, c.Optimizer):
		return fault.Inputf("unknown optimizer %q: choose %s, %s or %s", c.Optimizer, Adam, Adagrad, RMSprop)
	}
	for i, v := range []float64{c.L1, c.L2, c.Huber} {
		if !numeric.Finite(v) || v < 0 {
			return fault.Inputf("%s is %g, but must be zero or a positive number", []string{"l1", "l2", "huber"}[i], v)
		}
	}
	for i, widths := range [][]int{c.Hidden, c.Encoder, c.Mixer} {
		for _, n := range widths {
			if n < 1 || n > maxUnits {
				name := []string{"hidden", "encoder", "mixer"}[i]
				return fault.Inputf("%s has a layer of %d units, but a layer takes 1 to %d", name, n, maxUnits)
			}
		}
	}
	return nil
}

// RandomConfig draws from the search space in the appendix of the Neur2SP
// paper. The input-convex network takes NN-E's.
func RandomConfig(kind network.Kind, rng *rand.Rand) Config {
	if kind == network.Linear {
		return Config{Kind: kind}
	}
	oneOf := func(choices ...int) int { return choices[rng.IntN(len(choices))] }
	// The rate and both penalties have the same range in the paper's table.
	const least, most = 1e-5, 1e-1
	small := func() float64 { return least + (most-least)*rng.Float64() }
	c := Config{
		Kind: kind, Batch: oneOf(16, 32, 64, 128), Rate: small(), L1: small(), L2: small(),
		// Against a standardised loss, penalties of this size would flatten every network.
		RawPenalties: true,
		Optimizer:    []string{Adam, Adagrad, RMSprop}[rng.IntN(3)],
		Dropout:      0.5 * rng.Float64(),
		Seed:         uint64(rng.Uint32()),
	}
	if !kind.ReadsSets() {
		c.Epochs, c.Hidden = 1000, []int{oneOf(32, 64)}
		return c
	}
	c.Epochs, c.Hidden = 2000, []int{oneOf(64, 128, 256, 512)}
	c.Encoder = []int{oneOf(64, 128, 256, 512), oneOf(16, 32, 64, 128)}
	c.Mixer = []int{oneOf(8, 16, 32, 64)}
	return c
}
