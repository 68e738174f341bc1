package train

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/network"
)

func checkInputFault(t *testing.T, err error, mention string) {
	t.Helper()
	if !fault.IsInput(err) || !strings.Contains(err.Error(), mention) {
		t.Errorf("got %v, want an input fault that mentions %q", err, mention)
	}
}

func TestBadInputIsNamed(t *testing.T) {
	for mention, change := range map[string]func(*Config, *Data){
		`unknown model "nn"`:      func(c *Config, _ *Data) { c.Kind = "nn" },
		"needs a hidden layer":    func(c *Config, _ *Data) { c.Hidden = nil },
		"needs an encoder":        func(c *Config, _ *Data) { c.Encoder = nil },
		"mixer has a layer of 0":  func(c *Config, _ *Data) { c.Mixer = []int{0} },
		"hidden has a layer of":   func(c *Config, _ *Data) { c.Hidden = []int{1 << 30} },
		"epochs is 0":             func(c *Config, _ *Data) { c.Epochs = 0 },
		"batch is -1":             func(c *Config, _ *Data) { c.Batch = -1 },
		"rate is NaN":             func(c *Config, _ *Data) { c.Rate = math.NaN() },
		"dropout is 1":            func(c *Config, _ *Data) { c.Dropout = 1 },
		"l2 is -1":                func(c *Config, _ *Data) { c.L2 = -1 },
		`unknown optimizer "sgd"`: func(c *Config, _ *Data) { c.Optimizer = "sgd" },
		"reads one at a time":     func(c *Config, _ *Data) { c.Kind = network.NNP },
		"no samples":              func(_ *Config, d *Data) { d.Samples = nil },
		"decision 2 has 1 values": func(_ *Config, d *Data) { d.Decisions[2] = []float64{1} },
		"scenario 3 holds +Inf":   func(_ *Config, d *Data) { d.Scenarios[3][0] = math.Inf(1) },
		"names decision 99":       func(_ *Config, d *Data) { d.Samples[1].Decision = 99 },
		"names a scenario":        func(_ *Config, d *Data) { d.Samples[1].Scenarios[0] = -1 },
		"has no scenario":         func(_ *Config, d *Data) { d.Samples[1].Scenarios = nil },
		"sample 4: its target":    func(_ *Config, d *Data) { d.Samples[4].Target = math.Inf(1) },
		"its weight is -2":        func(_ *Config, d *Data) { d.Samples[1].Weight = -2 },
		"has 9 probabilities":     func(_ *Config, d *Data) { d.Samples[1].Probabilities = make([]float64, 9) },
		"not all zero":            func(_ *Config, d *Data) { clear(d.Samples[1].Probabilities) },
	} {
		c, d := smallConfig(network.NNE), synthetic(network.NNE, 10, 4)
		change(&c, d)
		_, err := Fit(t.Context(), d, c, Options{})
		checkInputFault(t, err, mention)
	}
}

func TestRandomConfigCoversThePapersSpace(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	// Each count is of the distinct batch sizes, optimisers, epochs and widths by layer.
	for kind, want := range map[network.Kind]int{network.NNP: 4 + 3 + 1 + 2, network.NNE: 4 + 3 + 1 + 4*4} {
		seen := map[[2]any]bool{}
		for range 300 {
			c := RandomConfig(kind, rng)
			if err := c.Validate(); err != nil || max(c.Rate, c.L1, c.L2) > 0.1 || min(c.Rate, c.L1, c.L2) < 1e-5 || c.Dropout > 0.5 {
				t.Fatalf("drew %+v: %v", c, err)
			}
			choices := []any{c.Batch, c.Optimizer, c.Epochs, c.Hidden[0]}
			for _, units := range append(c.Encoder, c.Mixer...) {
				choices = append(choices, units)
			}
			for i, choice := range choices {
				seen[[2]any{i, choice}] = true
			}
		}
		if len(seen) != want {
			t.Errorf("%s: saw %d choices, want %d", kind, len(seen), want)
		}
	}
}
