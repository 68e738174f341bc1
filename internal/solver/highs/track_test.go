package highs

import (
	"context"
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

func TestTrackWaitsForASolveThatWasLeftBehind(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	ctx, wait := Track(ctx)
	m := &mip.Model{Columns: []mip.Column{{Upper: 1, Cost: -1}}}
	// While the pool is locked the solve cannot give its handle back, and so cannot end.
	_, err := SolveTuned(ctx, m, mip.Options{Time: time.Minute}, func(*Handle) error {
		pool.Lock()
		cancel()
		return nil
	})
	var released atomic.Bool
	time.AfterFunc(10*time.Millisecond, func() {
		released.Store(true)
		pool.Unlock()
	})
	wait()
	if !errors.Is(err, context.Canceled) || !released.Load() {
		t.Errorf("the error is %v, and the solve had ended: %v", err, released.Load())
	}
}
