package activities

import (
	"cmp"
	"context"
	"errors"
	"time"

	"go.temporal.io/sdk/activity"

	"github.com/neur2sp/neur2sp/internal/neural/label"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/neural/train"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
)

// Training asks for one network.
type Training struct {
	// StudyKey names the stored study. Hundreds of trainings may be scheduled in one
	// message, so only the histories of the first release carry the Study itself.
	StudyKey string
	*Study
	Kind network.Kind
	// Entrant is the configuration's number, as label.Configuration takes it.
	Entrant int
	// Halvings stops training after 1/2^Halvings of the epochs.
	Halvings int
	// From is the key of the same entrant at an earlier stop.
	From string
}

// Trained names a stored network. Key is empty when training diverged.
type Trained struct {
	Key string
	experiment.Trial
	Reused bool
}

// trained is the stored outcome of training.
type trained struct {
	// Network is nil when training diverged.
	Network       *network.Network   `json:"network"`
	ValidationMAE float64            `json:"validation_mae"`
	Curve         []experiment.Epoch `json:"curve"`
	Device        string             `json:"device"`
	Seconds       float64            `json:"seconds"`
	// State lets a network that was stopped early go on.
	State []byte `json:"state,omitempty"`
}

// curvePoints is how many points of a learning curve are kept.
const curvePoints = 100

// KeepStudy stores a study for its trainings, and returns its key.
func (a *Activities) KeepStudy(ctx context.Context, in Study) (string, error) {
	return execute(ctx, a, func(at *attempt) (string, error) { return keep(ctx, at.store, "study", in) })
}

// Train fits one network. It checkpoints to the store, and a retry resumes from
// the checkpoint that the heartbeat details name.
func (a *Activities) Train(ctx context.Context, in Training) (Trained, error) {
	return execute(ctx, a, func(at *attempt) (_ Trained, err error) {
		if in.Study == nil {
			if in.Study, err = shared[Study](ctx, at, in.StudyKey); err != nil {
				return Trained{}, err
			}
		}
		p, err := at.problem(ctx, in.Training)
		if err != nil {
			return Trained{}, err
		}
		config := label.Configuration(p, in.Recipe, in.Seed, in.Kind, in.Entrant)
		epochs := max(1, config.Epochs>>in.Halvings)
		key := computedKey("network", in.identity(), config, epochs)
		t, reused, err := memo(ctx, at, key, func() (trained, error) {
			study, err := at.study(ctx, *in.Study)
			if err != nil {
				return trained{}, err
			}
			return at.fit(ctx, &study.Data(in.Kind).Data, in.From, key, config, epochs)
		})
		if err != nil || t.Network == nil {
			return Trained{Trial: experiment.Trial{Epochs: epochs, ValidationMAE: experiment.None()}}, err
		}
		trial := experiment.Trial{Epochs: epochs, ValidationMAE: experiment.Number(t.ValidationMAE)}
		return Trained{key, trial, reused}, nil
	})
}

// fit trains on data, from the network at the key from if that is set.
func (at *attempt) fit(
	ctx context.Context, data *train.Data, from, key string, config train.Config, epochs int,
) (trained, error) {
	var earlier trained
	if from != "" {
		var err error
		if earlier, err = get[trained](ctx, at, from); err != nil {
			return trained{}, err
		}
	}
	options := train.Options{Device: at.Device, Resume: earlier.State}
	if epochs < config.Epochs {
		options.StopAfter = epochs
	}
	// A run that was stopped and begun again has no details, but may have a checkpoint.
	checkpoint := cmp.Or(*at.details.Load(), computedKey("checkpoint", key))
	state, err := get[[]byte](ctx, at, checkpoint)
	switch {
	case err == nil:
		options.Resume = state
		activity.GetLogger(ctx).Info("training resumes from a checkpoint", "checkpoint", checkpoint)
	case !lost(err):
		return trained{}, err
	}
	options.Checkpoint = func(_ int, state []byte) error {
		if err := at.store.Put(ctx, checkpoint, state); err != nil {
			return err
		}
		at.details.Store(&checkpoint)
		activity.RecordHeartbeat(ctx, checkpoint)
		return nil
	}

	started := time.Now()
	result, err := train.Fit(ctx, data, config, options)
	if errors.Is(err, train.ErrState) {
		// A state from another version is no loss: the same epochs can be run again.
		options.Resume = nil
		result, err = train.Fit(ctx, data, config, options)
	}
	if errors.Is(err, train.ErrDiverged) {
		return trained{}, nil
	}
	if err != nil {
		return trained{}, err
	}
	return trained{
		Network: result.Network, ValidationMAE: result.ValidationMAE, Curve: thin(result.Curve), Device: result.Device,
		Seconds: earlier.Seconds + time.Since(started).Seconds(), State: result.State,
	}, nil
}

func thin(curve []train.Epoch) []experiment.Epoch {
	points := make([]experiment.Epoch, min(len(curve), curvePoints))
	for i := range points {
		e := (i+1)*len(curve)/len(points) - 1
		training, validation := experiment.Number(curve[e].Train), experiment.Number(curve[e].Validation)
		points[i] = experiment.Epoch{Epoch: e + 1, Train: training, Validation: validation}
	}
	return points
}
