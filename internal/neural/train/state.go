package train

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/fxamacker/cbor/v2"

	"github.com/neur2sp/neur2sp/internal/fault"
)

// stateVersion changes whenever a state's layout, or the steps that follow it, do.
const stateVersion = 1

// ErrState means that Options.Resume is damaged, from another version, or from
// another fit. Training from the start gives the same result.
var ErrState = errors.New("cannot resume training")

// state is all that a run carries from one epoch to the next. It holds no
// generator, because each draw derives from the seed and the epoch or step.
type state struct {
	Version int `cbor:"version"`
	// Subject is a hash of the data and the configuration.
	Subject  []byte  `cbor:"subject"`
	Curve    []Epoch `cbor:"curve"`
	Diverged bool    `cbor:"diverged"`
	// Best has an entry for each parameter.
	Best    [][]float32 `cbor:"best"`
	BestMAE float64     `cbor:"best_mae"`
	// Live is the run's own buffers: each parameter, then its two moments.
	Live [][]float32 `cbor:"live"`
}

// identify fills in the fields that say which run a state belongs to. It hashes
// all the data, so it waits until a state is needed.
func (r *run) identify() error {
	if r.Version != 0 {
		return nil
	}
	// Callers pass data through stores, which may turn nil slices into empty ones.
	mode, err := cbor.EncOptions{NilContainers: cbor.NilContainerAsEmpty}.EncMode()
	if err != nil {
		return err
	}
	hash := sha256.New()
	if err := mode.NewEncoder(hash).Encode([]any{r.config, r.source}); err != nil {
		return err
	}
	r.Version, r.Subject = stateVersion, hash.Sum(nil)
	for i, p := range r.parameters {
		r.Live = append(r.Live, p.data, r.solver.slots[i].mean, r.solver.slots[i].square)
	}
	return nil
}

func (r *run) save() ([]byte, error) {
	if err := r.identify(); err != nil {
		return nil, err
	}
	for _, buffer := range r.Live {
		if err := r.engine.Fetch(buffer); err != nil {
			return nil, err
		}
	}
	return cbor.Marshal(r.state)
}

func (r *run) restore(encoded []byte) error {
	if err := r.identify(); err != nil {
		return err
	}
	mode, err := cbor.DecOptions{MaxArrayElements: math.MaxInt32}.DecMode()
	if err != nil {
		return err
	}
	var s state
	err = mode.Unmarshal(encoded, &s)
	sameSize := func(a, b []float32) bool { return len(a) == len(b) }
	switch {
	case s.Version > stateVersion:
		err = fmt.Errorf("the state has format %d, but this version reads format %d: upgrade neur2sp",
			s.Version, stateVersion)
	case err != nil:
		err = fmt.Errorf("the state is damaged: %w", err)
	case s.Version != stateVersion || !slices.Equal(s.Subject, r.Subject):
		err = errors.New("the state belongs to other data or settings")
	case !slices.EqualFunc(s.Live, r.Live, sameSize) || !slices.EqualFunc(s.Best, r.Best, sameSize):
		err = errors.New("the state is damaged: its weights do not fit the network")
	}
	if err != nil {
		return fault.Inputf("%w: %w", ErrState, err)
	}
	for i, buffer := range r.Live {
		copy(buffer, s.Live[i])
		r.engine.Send(buffer)
	}
	s.Live = r.Live
	r.state = s
	r.solver.steps = len(s.Curve) * len(r.trainingPlan.batches)
	return nil
}
