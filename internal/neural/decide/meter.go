package decide

import (
	"context"
	"time"
)

// Work is an estimate, from sizes alone, of the nanoseconds that a step takes.
const (
	microsecond = 1e3
	millisecond = 1e6
	// multiplyWork is the work of one multiply-add in a vector operation, and
	// callWork that of starting the operation.
	multiplyWork = 0.2
	callWork     = 5
	// pollWork is how much work passes between looks at the clock and the context.
	pollWork = millisecond
)

// meter counts work against the limit of the current phase.
type meter struct {
	cancelled              <-chan struct{}
	deadline               time.Time
	spent, limit, nextPoll float64
	stopped                bool
}

func newMeter(ctx context.Context, limit time.Duration) *meter {
	m := &meter{cancelled: ctx.Done(), nextPoll: pollWork}
	if limit > 0 {
		m.deadline = time.Now().Add(limit)
	}
	return m
}

// allow starts a phase that may do that much more work.
func (m *meter) allow(work float64) { m.limit = m.spent + work }

func (m *meter) spend(work float64) { m.spent += work }

// exhausted reports whether the phase must end.
func (m *meter) exhausted() bool { return m.interrupted() || m.spent > m.limit }

// interrupted reports whether the solve was cancelled or is out of time.
func (m *meter) interrupted() bool {
	if m.spent >= m.nextPoll {
		m.nextPoll = m.spent + pollWork
		select {
		case <-m.cancelled:
			m.stopped = true
		default:
			m.stopped = m.late()
		}
	}
	return m.stopped
}

func (m *meter) late() bool { return !m.deadline.IsZero() && time.Now().After(m.deadline) }

// timeLeft is a solver's time limit: 0 for none, and otherwise positive.
func (m *meter) timeLeft() time.Duration {
	if m.deadline.IsZero() {
		return 0
	}
	return max(time.Until(m.deadline), time.Millisecond)
}

// vectorWork is the work of a dot product or a scaled sum of that length.
func vectorWork(length int) float64 { return callWork + multiplyWork*float64(length) }
