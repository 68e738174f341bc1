package train

import (
	"math"
	"slices"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/neur2sp/neur2sp/internal/neural/network"
)

func newTestRun(t *testing.T, e engine, d *Data, c Config) *run {
	t.Helper()
	r, err := newRun(e, d, c)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// firstStep computes the loss and the gradients on the last batch, which is
// not full, after a full one has left its values in the buffers.
func firstStep(t *testing.T, e engine, c Config) (r *run, loss float64) {
	t.Helper()
	d := synthetic(c.Kind, 70, 8)
	for i := 0; i < len(d.Samples); i += 4 {
		d.Samples[i].AtLeast = true
	}
	r = newTestRun(t, e, d, c)
	r.step.dropout = c.Dropout
	for i := range r.trainingPlan.batches {
		r.feed(&r.trainingPlan.batches[i])
		r.backward.run(e)
	}
	buffers := [][]float32{r.step.totals}
	for _, p := range r.parameters {
		buffers = append(buffers, p.gradient.data)
	}
	for _, buffer := range buffers {
		if err := e.Fetch(buffer); err != nil {
			t.Fatal(err)
		}
	}
	return r, float64(r.step.totals[0])
}

// exportedLoss is the current batch's loss in float64, by package network's forward pass.
func exportedLoss(r *run) float64 {
	n, sum := r.export(), 0.0
	for _, i := range r.step.samples {
		s := &r.source.Samples[i]
		off := (n.Predict(r.source.Decisions[s.Decision], setOf(r.source, s)) - s.Target) / r.deviation
		if s.AtLeast {
			off = min(off, 0)
		}
		loss := off * off
		if delta := r.config.Huber; delta > 0 && math.Abs(off) > delta {
			loss = 2*delta*math.Abs(off) - delta*delta
		}
		sum += s.Weight * loss
	}
	return sum / (r.source.weightOf(r.training) / float64(len(r.training))) / float64(r.config.Batch)
}

func TestGradientsMatchFiniteDifferences(t *testing.T) {
	for name, c := range architectures() {
		t.Run(name, func(t *testing.T) {
			c.Dropout = 0
			r, loss := firstStep(t, openEngine(t, deviceCPU), c)
			if want := exportedLoss(r); math.Abs(loss-want) > 1e-5*want {
				t.Errorf("the loss is %g, want %g", loss, want)
			}
			for _, p := range r.parameters {
				if !slices.ContainsFunc(p.gradient.data, func(g float32) bool { return g != 0 }) {
					t.Errorf("%s has no gradient", p.node.Name())
				}
				for i, w := range p.data {
					if i%p.stride >= p.cols && (w != 0 || p.gradient.data[i] != 0) {
						t.Fatalf("the padding of %s is not zero", p.node.Name())
					}
					if i%p.stride >= p.cols || len(p.data) > 64 && i%5 != 0 {
						continue
					}
					up, down := w+1e-6, w-1e-6
					p.data[i] = up
					rise := exportedLoss(r)
					p.data[i] = down
					rise -= exportedLoss(r)
					p.data[i] = w
					if got, want := float64(p.gradient.data[i]), rise/(float64(up)-float64(down)); math.Abs(got-want) > 1e-5 {
						t.Fatalf("%s[%d] has gradient %g, want %g", p.node.Name(), i, got, want)
					}
				}
			}
		})
	}
}

// With dropout the only forward pass is the float32 one, so this takes a long
// step along the whole gradient of each parameter.
func TestGradientsUnderDropoutMatchFiniteDifferences(t *testing.T) {
	c := smallConfig(network.NNE)
	c.Dropout = 0.4
	r, _ := firstStep(t, openEngine(t, deviceCPU), c)
	for _, p := range r.parameters {
		const length = 1e-3
		norm, start := 0.0, slices.Clone(p.data)
		for _, g := range p.gradient.data {
			norm = math.Hypot(norm, float64(g))
		}
		lossAt := func(distance float64) float64 {
			for i, g := range p.gradient.data {
				p.data[i] = start[i] + float32(distance/norm)*g
			}
			r.forward.run(r.engine)
			return float64(r.cost.data[0])
		}
		if delta := (lossAt(length) - lossAt(-length)) / (2 * length); !(math.Abs(delta-norm) < 0.05*norm) {
			t.Errorf("%s: the loss rises at %g along a gradient of norm %g", p.node.Name(), delta, norm)
		}
		copy(p.data, start)
	}
}

func checkClose(t *testing.T, name string, got, want []float32, tolerance float64) {
	t.Helper()
	for i, w := range want {
		if !(math.Abs(float64(got[i]-w)) <= tolerance*(1+math.Abs(float64(w)))) {
			t.Fatalf("%s[%d] is %g, want %g", name, i, got[i], w)
		}
	}
}

// checkAgainstTapeMachine holds an engine's loss and gradients to those that
// Gorgonia's own machine gets from the graph.
func checkAgainstTapeMachine(t *testing.T, e engine, c Config) {
	t.Helper()
	got, loss := firstStep(t, e, c)
	want, _ := firstStep(t, openEngine(t, deviceCPU), c)
	var cost gorgonia.Value
	gorgonia.Read(want.cost.node, &cost)
	gradients := make([]gorgonia.Value, len(want.parameters))
	for i, p := range want.parameters {
		gorgonia.Read(p.gradient.node, &gradients[i])
	}
	machine := gorgonia.NewTapeMachine(want.nodes)
	if err := machine.RunAll(); err != nil {
		t.Fatal(err)
	}
	checkClose(t, "loss", []float32{float32(loss)}, []float32{cost.Data().(float32)}, 1e-5)
	for i, p := range got.parameters {
		checkClose(t, p.node.Name(), p.gradient.data, gradients[i].(*tensor.Dense).Float32s(), 1e-5)
	}
	if err := machine.Close(); err != nil {
		t.Error(err)
	}
}

func TestSolverMatchesGorgoniasAdam(t *testing.T) {
	d, c := synthetic(network.NNE, 200, 4), smallConfig(network.NNE)
	fused, stock := newTestRun(t, openEngine(t, deviceCPU), d, c), newTestRun(t, openEngine(t, deviceCPU), d, c)
	for r, s := range map[*run]gorgonia.Solver{fused: fused.solver, stock: gorgonia.NewAdamSolver(gorgonia.WithLearnRate(c.Rate))} {
		if _, err := r.pass(t.Context(), r.trainingPlan, s); err != nil {
			t.Fatal(err)
		}
	}
	for i, p := range fused.parameters {
		checkClose(t, p.node.Name(), p.data, stock.parameters[i].data, 1e-4)
	}
}

func TestOptimisersTakeTheirTextbookSteps(t *testing.T) {
	const rate, g1, g2 = 0.01, 3.0, -1.0
	for optimizer, want := range map[string]float64{
		Adam:    -rate * (1 + (0.09*g1+0.1*g2)/0.19/math.Sqrt((0.000999*g1*g1+0.001*g2*g2)/0.001999)),
		Adagrad: -rate * (1 + g2/math.Hypot(g1, g2)),
		RMSprop: -rate * (10 + g2/math.Sqrt(0.0099*g1*g1+0.01*g2*g2)),
	} {
		c := smallConfig(network.NNP)
		c.Optimizer, c.Rate = optimizer, rate
		r := newTestRun(t, openEngine(t, deviceCPU), synthetic(c.Kind, 10, 1), c)
		p := r.parameters[0]
		p.data[0] = 0
		for _, g := range []float32{g1, g2} {
			p.gradient.data[0] = g
			if err := r.solver.Step(r.learnable); err != nil {
				t.Fatal(err)
			}
		}
		checkClose(t, optimizer, p.data, []float32{float32(want)}, 1e-7)
	}
}

// With no other gradient, Adam's first mean is a tenth of the penalties' gradient.
func TestPenaltiesActOnWeightsAlone(t *testing.T) {
	for _, raw := range []bool{false, true} {
		c := smallConfig(network.NNP)
		c.L1, c.L2, c.RawPenalties = 300, 700, raw
		r := newTestRun(t, openEngine(t, deviceCPU), synthetic(c.Kind, 50, 1), c)
		bias, weights := r.parameters[0].data, r.parameters[1].data
		want := make([]float32, len(weights))
		for i, w := range weights {
			if w == 0 {
				continue
			}
			delta := math.Copysign(c.L1, float64(w)) + 2*c.L2*float64(w)
			if raw {
				delta /= r.deviation * r.deviation
			}
			want[i] = float32(delta / 10)
		}
		if err := r.solver.Step(r.learnable); err != nil {
			t.Fatal(err)
		}
		checkClose(t, "bias", r.solver.slots[0].mean, make([]float32, len(bias)), 0)
		checkClose(t, "weights", r.solver.slots[1].mean, want, 1e-6)
	}
}

func TestEachDistinctScenarioIsEmbeddedOnce(t *testing.T) {
	d := synthetic(network.NNE, 100, 100)
	for k := range d.Scenarios {
		d.Scenarios[k] = d.Scenarios[k%7]
	}
	for _, b := range newTestRun(t, openEngine(t, deviceCPU), d, smallConfig(network.NNE)).trainingPlan.batches {
		if len(b.scenarios) != 7 {
			t.Errorf("a batch embeds %d scenarios, want 7", len(b.scenarios))
		}
	}
}

func TestAnEpochAllocatesNothing(t *testing.T) {
	for name, c := range architectures() {
		r := newTestRun(t, openEngine(t, deviceCPU), synthetic(c.Kind, 200, 9), c)
		r.Curve = slices.Grow(r.Curve, 8)
		ctx := t.Context()
		allocations := testing.AllocsPerRun(4, func() {
			if err := r.epoch(ctx); err != nil {
				t.Fatal(err)
			}
		})
		if allocations > 0 {
			t.Errorf("%s: an epoch makes %g allocations", name, allocations)
		}
	}
}
