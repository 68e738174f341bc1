package train

import (
	"context"
	"errors"
	"fmt"
	"math"
	"time"

	"gorgonia.org/gorgonia"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/numeric"
)

// checkpointInterval is the least time between checkpoints. A crash loses
// little, and a short fit writes none.
const checkpointInterval = 2 * time.Second

// ErrDiverged means that not even the first epoch gave a finite network. It is
// marked as fault.Input, because a retry would diverge again.
var ErrDiverged = errors.New("training diverged in its first epoch")

// Options says where and in how many stages to train. The result depends only
// on Device.
type Options struct {
	// Device is auto (the default), cpu, gpu, opencl or opencl:NAME.
	Device string
	// StopAfter, if positive, ends this call once that many epochs are done in
	// all, and sets Result.State.
	StopAfter int
	// Resume is a checkpoint or a Result.State for the same data and Config.
	Resume []byte
	// Checkpoint is offered the state after an epoch, at most every two seconds.
	// An error from it ends the fit.
	Checkpoint func(epoch int, state []byte) error
	// Progress is told the number of epochs done, after each one.
	Progress func(epoch int)

	// everyEpoch offers a checkpoint after each epoch.
	everyEpoch bool
}

// Epoch holds weighted mean absolute errors, in the target's units. Train is
// gathered during the epoch, with dropout.
type Epoch struct {
	Train      float64 `json:"train"`
	Validation float64 `json:"validation"`
}

// Result is a fitted network.
type Result struct {
	// Network has the weights of the best validation epoch, and takes raw inputs.
	Network *network.Network `json:"network"`
	// ValidationMAE is its weighted mean absolute error, in the target's units,
	// on the validation samples or, if there are none, on the training samples.
	// Over-predicting a capped label is no error.
	ValidationMAE float64 `json:"validation_mae"`
	// Curve has an entry for each epoch that ended with a finite network.
	Curve []Epoch `json:"curve"`
	// Diverged says that training ended early, at an epoch that did not.
	Diverged bool   `json:"diverged,omitempty"`
	Device   string `json:"device"`
	// State is set if Options.StopAfter was, even when no epoch is left.
	State []byte `json:"state,omitempty"`
}

// Fit trains a network on one core or one OpenCL device. It is safe for
// concurrent use. Unusable data, settings and states are fault.Input errors.
func Fit(ctx context.Context, d *Data, c Config, o Options) (*Result, error) {
	if err := c.Validate(); err != nil {
		return nil, err
	}
	if err := d.validate(c.Kind); err != nil {
		return nil, fault.Inputf("cannot train %s: %w", c.Kind, err)
	}
	where, err := chooseDevice(o.Device)
	if err != nil {
		return nil, err
	}
	if c.Kind == network.Linear {
		return fitLinear(ctx, d)
	}
	return fitOn(ctx, where, d, c, o)
}

func fitOn(ctx context.Context, where device, d *Data, c Config, o Options) (*Result, error) {
	e, err := where.open()
	if err != nil {
		return nil, err
	}
	defer e.Close()
	r, err := newRun(e, d, c)
	if err != nil {
		return nil, err
	}
	if len(o.Resume) > 0 {
		if err := r.restore(o.Resume); err != nil {
			return nil, err
		}
	}
	if err := r.train(ctx, o); err != nil {
		return nil, err
	}
	return r.result(where.description, o.StopAfter > 0)
}

// run is a fit in progress.
type run struct {
	*model
	source                       *Data
	solver                       *solver
	learnable                    []gorgonia.ValueGrad
	trainingPlan, validationPlan *plan
	state
}

func newRun(e engine, d *Data, c Config) (*run, error) {
	sets := c.Kind.ReadsSets()
	t := newTables(e, d, sets)
	size := min(c.Batch, len(t.training))
	m, err := newModel(e, t, c, size)
	if err != nil {
		return nil, err
	}
	r := &run{
		model: m, source: d, solver: newSolver(m),
		trainingPlan: newPlan(e, t, t.training, size, sets), validationPlan: newPlan(e, t, t.validation, size, sets),
	}
	for _, p := range m.parameters {
		r.learnable = append(r.learnable, p)
		r.Best = append(r.Best, make([]float32, len(p.data)))
	}
	return r, nil
}

func (r *run) train(ctx context.Context, o Options) error {
	last := r.config.Epochs
	if o.StopAfter > 0 {
		last = min(last, o.StopAfter)
	}
	saved := time.Now()
	for len(r.Curve) < last && !r.Diverged {
		if err := r.epoch(ctx); err != nil {
			return err
		}
		done := len(r.Curve)
		if o.Progress != nil {
			o.Progress(done)
		}
		if o.Checkpoint == nil || done == last || !o.everyEpoch && time.Since(saved) < checkpointInterval {
			continue
		}
		encoded, err := r.save()
		if err == nil {
			err = o.Checkpoint(done, encoded)
		}
		if err != nil {
			return fmt.Errorf("checkpoint epoch %d: %w", done, err)
		}
		saved = time.Now()
	}
	return nil
}

// epoch trains on every sample once, validates, and keeps the weights if they
// are the best so far.
func (r *run) epoch(ctx context.Context) error {
	c, number := r.config, len(r.Curve)
	if c.Decay {
		r.solver.rate = c.Rate * (1 + math.Cos(math.Pi*float64(number)/float64(c.Epochs))) / 2
	}
	r.trainingPlan.shuffle(c.Seed, number)
	training, err := r.pass(ctx, r.trainingPlan, r.solver)
	if err != nil {
		return err
	}
	validation, err := r.pass(ctx, r.validationPlan, nil)
	if err != nil {
		return err
	}
	errs := Epoch{
		Train:      r.unit() * training / float64(len(r.training)),
		Validation: r.unit() * validation / r.validationWeight,
	}
	if !numeric.Finite(errs.Train) || !numeric.Finite(errs.Validation) {
		r.Diverged = true
		return nil
	}
	if number == 0 || errs.Validation < r.BestMAE {
		if err := r.keep(errs.Validation); err != nil || r.Diverged {
			return err
		}
	}
	r.Curve = append(r.Curve, errs)
	return nil
}

// pass runs a plan, and learns from it unless s is nil. It returns the weighted
// sum of absolute errors.
func (r *run) pass(ctx context.Context, p *plan, s gorgonia.Solver) (float64, error) {
	for i := range p.batches {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		r.feed(&p.batches[i])
		if s == nil {
			r.step.dropout = 0
			r.forward.run(r.engine)
			continue
		}
		r.step.dropout = r.config.Dropout
		r.step.key = splitMix64(splitMix64(r.config.Seed) + uint64(r.solver.steps))
		r.backward.run(r.engine)
		if err := s.Step(r.learnable); err != nil {
			return 0, err
		}
	}
	return p.absoluteError()
}

// keep records the weights as the best, unless one is not finite: a ReLU can
// hide that from the loss.
func (r *run) keep(mae float64) error {
	for _, p := range r.parameters {
		if err := r.engine.Fetch(p.data); err != nil {
			return err
		}
		for _, w := range p.data {
			if !numeric.Finite(float64(w)) {
				r.Diverged = true
				return nil
			}
		}
	}
	for i, p := range r.parameters {
		copy(r.Best[i], p.data)
	}
	r.BestMAE = mae
	return nil
}

// result ends the run.
func (r *run) result(device string, withState bool) (*Result, error) {
	if len(r.Curve) == 0 {
		return nil, fault.Inputf("%s: %w: lower the rate from %g", r.config.Kind, ErrDiverged, r.config.Rate)
	}
	result := &Result{ValidationMAE: r.BestMAE, Curve: r.Curve, Diverged: r.Diverged, Device: device}
	if withState {
		var err error
		if result.State, err = r.save(); err != nil {
			return nil, err
		}
	}
	for i, p := range r.parameters {
		copy(p.data, r.Best[i])
	}
	result.Network = r.export()
	if r.deviation == 0 {
		// The exported network is the constant target itself, whatever was learnt.
		result.ValidationMAE = r.source.meanError(r.validation, func(*Sample) float64 { return r.mean })
	}
	return result, nil
}
