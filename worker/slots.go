package worker

import (
	"context"
	"sync"
	"time"

	sdk "go.temporal.io/sdk/worker"
)

// gatePoll is how soon a slot that is held back notices that the guard allows it.
const gatePoll = 100 * time.Millisecond

// guardedTuner gives out only the activity slots, and so makes only the polls, that the guard allows.
type guardedTuner struct {
	sdk.WorkerTuner
	slots *guardedSlots
}

func newGuardedTuner(slots int, g *guard) guardedTuner {
	// This fails only for a number of slots below 1, which it replaces itself.
	fixed, _ := sdk.NewFixedSizeTuner(sdk.FixedSizeTunerOptions{NumActivitySlots: slots})
	return guardedTuner{fixed, &guardedSlots{SlotSupplier: fixed.GetActivityTaskSlotSupplier(), guard: g}}
}

func (t guardedTuner) GetActivityTaskSlotSupplier() sdk.SlotSupplier { return t.slots }

type guardedSlots struct {
	sdk.SlotSupplier
	guard *guard

	mu    sync.Mutex
	taken int
}

// take counts one more slot as given out, if the guard allows it.
func (s *guardedSlots) take() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.guard.allowsSlot(s.taken) {
		return false
	}
	s.taken++
	return true
}

func (s *guardedSlots) ReserveSlot(ctx context.Context, info sdk.SlotReservationInfo) (*sdk.SlotPermit, error) {
	// The guard is asked last, since the wait for a slot may have begun before a refusal.
	permit, err := s.SlotSupplier.ReserveSlot(ctx, info)
	if err != nil {
		return nil, err
	}
	for !s.take() {
		select {
		case <-time.After(gatePoll):
		case <-ctx.Done():
			s.SlotSupplier.ReleaseSlot(nil)
			return nil, ctx.Err()
		}
	}
	return permit, nil
}

func (s *guardedSlots) TryReserveSlot(info sdk.SlotReservationInfo) *sdk.SlotPermit {
	permit := s.SlotSupplier.TryReserveSlot(info)
	if permit != nil && !s.take() {
		s.SlotSupplier.ReleaseSlot(nil)
		return nil
	}
	return permit
}

func (s *guardedSlots) ReleaseSlot(info sdk.SlotReleaseInfo) {
	s.mu.Lock()
	s.taken--
	s.mu.Unlock()
	s.SlotSupplier.ReleaseSlot(info)
}
