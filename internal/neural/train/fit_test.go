package train

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/problems"
)

// recourse is convex in x, has a kink, and is far from standard in its inputs and its value.
func recourse(x, xi []float64) float64 {
	return 5000 + 40*max(xi[0]-100-20*x[0], 0) + 90*x[1] + 3000*xi[1]
}

// synthetic returns n samples of recourse, a fifth of them for validation. The
// last column of each table is constant.
func synthetic(kind network.Kind, n, largestSet int) *Data {
	rng := rand.New(rand.NewPCG(1, 2))
	d := &Data{}
	for range 60 {
		d.Scenarios = append(d.Scenarios, []float64{100 + 30*rng.Float64(), 0.1 * rng.Float64(), 7})
	}
	for i := range n {
		x := []float64{rng.Float64(), float64(rng.IntN(2)), 1}
		s := Sample{Decision: i, Scenarios: []int{rng.IntN(60)}, Validation: i%5 == 4, Weight: 0.5 + rng.Float64()}
		if kind.ReadsSets() {
			s.Probabilities = []float64{1}
			for range rng.IntN(largestSet) {
				s.Scenarios, s.Probabilities = append(s.Scenarios, rng.IntN(60)), append(s.Probabilities, rng.Float64())
			}
		}
		set := setOf(d, &s)
		for k, xi := range set.Values {
			s.Target += set.Probabilities[k] * recourse(x, xi)
		}
		d.Decisions, d.Samples = append(d.Decisions, x), append(d.Samples, s)
	}
	return d
}

func setOf(d *Data, s *Sample) *problems.Scenarios {
	set, total := &problems.Scenarios{}, 0.0
	for j, k := range s.Scenarios {
		p := 1.0
		if s.Probabilities != nil {
			p = s.Probabilities[j]
		}
		set.Values, set.Probabilities, total = append(set.Values, d.Scenarios[k]), append(set.Probabilities, p), total+p
	}
	for j := range set.Probabilities {
		set.Probabilities[j] /= total
	}
	return set
}

// validationError measures a network with its own forward pass.
func validationError(d *Data, n *network.Network) float64 {
	held := slices.ContainsFunc(d.Samples, func(s Sample) bool { return s.Validation })
	sum, total := 0.0, 0.0
	for _, s := range d.Samples {
		if s.Validation != held {
			continue
		}
		off := n.Predict(d.Decisions[s.Decision], setOf(d, &s)) - s.Target
		if s.AtLeast {
			off = min(off, 0)
		}
		sum, total = sum+s.weight()*math.Abs(off), total+s.weight()
	}
	return sum / total
}

func smallConfig(kind network.Kind) Config {
	return Config{Kind: kind, Hidden: []int{24}, Encoder: []int{20, 9}, Mixer: []int{7}, Epochs: 6, Batch: 32, Rate: 0.01, Decay: true, Seed: 3}
}

// architectures covers each kind, with depth, skips and no mixer.
func architectures() map[string]Config {
	all := map[string]Config{}
	for _, kind := range []network.Kind{network.NNP, network.NNE, network.ICNN} {
		c := smallConfig(kind)
		all[string(kind)] = c
		c.Hidden, c.Skip, c.Huber, c.Dropout = []int{18, 5, 33}, true, 0.7, 0.2
		all[string(kind)+" deep"] = c
	}
	c := smallConfig(network.NNE)
	c.Hidden, c.Encoder, c.Mixer = []int{9, 17}, []int{5}, nil
	all["nn-e without mixer"] = c
	c.Hidden, c.Encoder = []int{8}, []int{70, 66}
	all["nn-e wide enough to skip zeros"] = c
	return all
}

func mustFit(t *testing.T, d *Data, c Config, o Options) *Result {
	t.Helper()
	if o.Device == "" {
		o.Device = deviceCPU
	}
	r, err := Fit(t.Context(), d, c, o)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// checkReportedError holds the folded float64 network to the error measured in training.
func checkReportedError(t *testing.T, d *Data, r *Result) {
	t.Helper()
	if got := validationError(d, r.Network); !(math.Abs(got-r.ValidationMAE) <= 1e-3*(1+got)) {
		t.Errorf("the network's error is %g, but Fit reported %g", got, r.ValidationMAE)
	}
}

func TestFitLearnsAKnownFunction(t *testing.T) {
	linear := mustFit(t, synthetic(network.Linear, 1500, 1), Config{Kind: network.Linear}, Options{})
	for _, kind := range []network.Kind{network.NNP, network.NNE, network.ICNN} {
		for optimizer, rate := range map[string]float64{Adam: 0.01, Adagrad: 0.1, RMSprop: 0.005} {
			d, c := synthetic(kind, 1500, 6), smallConfig(kind)
			c.Epochs, c.Optimizer, c.Rate = 120, optimizer, rate
			r := mustFit(t, d, c, Options{})
			t.Logf("%s, %s: %.2f; linear %.2f", kind, optimizer, r.ValidationMAE, linear.ValidationMAE)
			if r.ValidationMAE > linear.ValidationMAE/6 {
				t.Errorf("%s with %s has error %g, and the linear model %g", kind, optimizer, r.ValidationMAE, linear.ValidationMAE)
			}
		}
	}
}

func TestFoldedNetworkHasTheBestEpochsError(t *testing.T) {
	for name, c := range architectures() {
		t.Run(name, func(t *testing.T) {
			d := synthetic(c.Kind, 300, 100)
			for i := 0; i < len(d.Samples); i += 3 {
				d.Samples[i].AtLeast = true
			}
			c.Decay, c.Rate = false, 0.05
			r := mustFit(t, d, c, Options{})
			checkReportedError(t, d, r)
			best := slices.MinFunc(r.Curve, func(a, b Epoch) int { return int(math.Copysign(1, a.Validation-b.Validation)) })
			if len(r.Curve) != c.Epochs || r.ValidationMAE != best.Validation {
				t.Errorf("error %g is not the least of %v", r.ValidationMAE, r.Curve)
			}
			for l, layer := range r.Network.Head {
				if want := l > 0 && (c.Skip || c.Kind == network.ICNN); want != (layer.Skip != nil) {
					t.Errorf("layer %d: want skips %v", l, want)
				}
			}
		})
	}
}

func TestInputConvexNetworkStaysConvexOnConcaveData(t *testing.T) {
	d, c := synthetic(network.ICNN, 400, 3), smallConfig(network.ICNN)
	for i := range d.Samples {
		d.Samples[i].Target *= -1
	}
	c.Hidden, c.Epochs = []int{16, 16}, 20
	for l, layer := range mustFit(t, d, c, Options{}).Network.Head[1:] {
		if least := slices.Min(slices.Concat(layer.W...)); least != 0 {
			t.Errorf("layer %d has least weight %g, want it held at 0", l+1, least)
		}
	}
}

func TestCappedLabelsMayBeOverPredicted(t *testing.T) {
	d, c := &Data{Scenarios: [][]float64{{}}}, smallConfig(network.NNP)
	for i := range 400 {
		x := float64(i/2) / 200
		d.Decisions = append(d.Decisions, []float64{x})
		s := Sample{Decision: i, Scenarios: []int{0}, Target: 10 * x}
		if i%2 == 1 {
			s.Target, s.AtLeast = min(s.Target, 2), true
		}
		d.Samples = append(d.Samples, s)
	}
	c.Epochs = 40
	if got := mustFit(t, d, c, Options{}).Network.Output([]float64{0.9}, nil); math.Abs(got-9) > 0.1 {
		t.Errorf("predicted %g, want 9", got)
	}
}

func TestWeightsDecideBetweenContraryLabels(t *testing.T) {
	d := &Data{Decisions: [][]float64{{1}}, Scenarios: [][]float64{{2}}, Samples: []Sample{
		{Scenarios: []int{0}, Target: 0, Weight: 3},
		{Scenarios: []int{0}, Target: 100},
		{Scenarios: []int{0}, Target: 25, Validation: true},
	}}
	for _, kind := range network.Kinds() {
		c := smallConfig(kind)
		c.Epochs = 200
		if r := mustFit(t, d, c, Options{}); r.Curve[len(r.Curve)-1].Validation > 0.1 {
			t.Errorf("%s ends %g from the weighted mean", kind, r.Curve[len(r.Curve)-1].Validation)
		}
	}
}

func TestDegenerateData(t *testing.T) {
	each := func(change func(*Sample)) func(*Data) {
		return func(d *Data) {
			for i := range d.Samples {
				change(&d.Samples[i])
			}
		}
	}
	cases := map[string]func(*Data){
		"one sample":           func(d *Data) { d.Samples = d.Samples[:1] },
		"two samples":          func(d *Data) { d.Samples = d.Samples[3:5] },
		"no random parameters": func(d *Data) { clear(d.Scenarios) },
		"no decision columns":  func(d *Data) { clear(d.Decisions) },
		"no inputs":            func(d *Data) { clear(d.Scenarios); clear(d.Decisions) },
		"rounding noise":       func(d *Data) { d.Decisions[0][2] += 1e-13 },
		"no validation":        each(func(s *Sample) { s.Validation = false }),
		"only validation":      each(func(s *Sample) { s.Validation = true }),
		"constant target":      each(func(s *Sample) { s.Target = 0.1 }),
		"huge targets":         each(func(s *Sample) { s.Target *= 1e40 }),
		"all capped":           each(func(s *Sample) { s.AtLeast = true }),
		"equal probabilities":  each(func(s *Sample) { s.Probabilities = nil }),
	}
	for name, change := range cases {
		for _, kind := range network.Kinds() {
			t.Run(name+"/"+string(kind), func(t *testing.T) {
				d := synthetic(kind, 40, 4)
				change(d)
				r := mustFit(t, d, smallConfig(kind), Options{})
				checkReportedError(t, d, r)
				if x := d.Decisions[1]; len(x) > 0 {
					set := setOf(d, &d.Samples[0])
					if a, b := r.Network.Predict(x, set), r.Network.Predict([]float64{x[0], x[1], 50}, set); a != b {
						t.Errorf("a constant column moved the prediction from %g to %g", a, b)
					}
				}
			})
		}
	}
}

func TestDivergence(t *testing.T) {
	d, c := synthetic(network.NNP, 200, 1), smallConfig(network.NNP)
	c.Rate = 1e30
	if _, err := Fit(t.Context(), d, c, Options{}); !errors.Is(err, ErrDiverged) || !fault.IsInput(err) {
		t.Errorf("got %v, want ErrDiverged as an input fault", err)
	}

	r := newTestRun(t, openEngine(t, deviceCPU), d, smallConfig(network.NNP))
	err := r.train(t.Context(), Options{Progress: func(epoch int) {
		if epoch == 2 {
			r.config.Rate = 1e30
		}
	}})
	if err != nil {
		t.Fatal(err)
	}
	result, err := r.result(deviceCPU, true)
	if err != nil || !result.Diverged || len(result.Curve) != 2 {
		t.Fatalf("got %+v, %v; want the two finite epochs", result, err)
	}
	checkReportedError(t, d, result)
}

// checkResuming holds every way of stopping and going on to an undisturbed run.
func checkResuming(t *testing.T, c Config, device string) {
	t.Helper()
	d := synthetic(c.Kind, 150, 5)
	var checkpoints [][]byte
	want := mustFit(t, d, c, Options{Device: device, everyEpoch: true, Checkpoint: func(_ int, state []byte) error {
		checkpoints = append(checkpoints, state)
		return nil
	}})
	if len(checkpoints) != c.Epochs-1 {
		t.Fatalf("got %d checkpoints in %d epochs", len(checkpoints), c.Epochs)
	}
	stopped := mustFit(t, d, c, Options{Device: device, StopAfter: 2})
	if !reflect.DeepEqual(stopped.Curve, want.Curve[:2]) {
		t.Errorf("stopped with %v, want the start of %v", stopped.Curve, want.Curve)
	}
	finished := mustFit(t, d, c, Options{Device: device, StopAfter: 100, Resume: stopped.State})
	for i, state := range [][]byte{nil, checkpoints[0], checkpoints[3], stopped.State, finished.State} {
		if got := mustFit(t, d, c, Options{Device: device, Resume: state}); !reflect.DeepEqual(got, want) {
			t.Errorf("resuming from state %d changed the result", i)
		}
	}
}

func TestResumedRunEqualsAnUndisturbedOne(t *testing.T) {
	for name, c := range architectures() {
		t.Run(name, func(t *testing.T) { checkResuming(t, c, deviceCPU) })
	}
}

func TestForeignStatesAreRefused(t *testing.T) {
	d, c := synthetic(network.NNP, 50, 1), smallConfig(network.NNP)
	state := mustFit(t, d, c, Options{StopAfter: 1}).State
	refused := func(name string, d *Data, c Config, state []byte, mention string) {
		_, err := Fit(t.Context(), d, c, Options{Resume: state})
		if checkInputFault(t, err, mention); !errors.Is(err, ErrState) {
			t.Errorf("%s: got %v, want ErrState", name, err)
		}
	}
	refused("truncated", d, c, state[:len(state)/2], "damaged")
	refused("newer", d, c, []byte("\xa1\x67version\x02"), "upgrade")
	refused("other data", synthetic(network.NNP, 51, 1), c, state, "other data")
	c.Rate *= 2
	refused("other rate", d, c, state, "other data or settings")
}

func TestFitStopsWhenAsked(t *testing.T) {
	d, c := synthetic(network.NNP, 50, 1), smallConfig(network.NNP)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	epochs := 0
	_, err := Fit(ctx, d, c, Options{Progress: func(int) { epochs++; cancel() }})
	if !errors.Is(err, context.Canceled) || epochs != 1 {
		t.Errorf("got %v after %d epochs", err, epochs)
	}
	full := errors.New("the store is full")
	if _, err = Fit(t.Context(), d, c, Options{everyEpoch: true, Checkpoint: func(int, []byte) error { return full }}); !errors.Is(err, full) {
		t.Errorf("got %v, want the checkpoint's error", err)
	}
}
