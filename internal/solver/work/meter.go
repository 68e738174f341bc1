package work

import (
	"context"
	"time"
)

// pollEvery is how much work passes between looks at the clock and the context.
const pollEvery = Millisecond

// Meter counts work against the limit of the current phase, and watches for
// cancellation and a deadline as it goes. It serves one goroutine.
type Meter struct {
	cancelled              <-chan struct{}
	deadline               time.Time
	spent, limit, nextPoll float64
	stopped                bool
}

// NewMeter returns a meter that allows no work yet. A time limit of 0 is none.
func NewMeter(ctx context.Context, limit time.Duration) *Meter {
	m := &Meter{cancelled: ctx.Done(), nextPoll: pollEvery}
	if limit > 0 {
		m.deadline = time.Now().Add(limit)
	}
	return m
}

// Allow starts a phase that may do that much more work.
func (m *Meter) Allow(work float64) { m.limit = m.spent + work }

// Spend counts work.
func (m *Meter) Spend(work float64) { m.spent += work }

// Spent is the work of all phases so far.
func (m *Meter) Spent() float64 { return m.spent }

// Left is what the phase may still spend. It is negative after an overrun.
func (m *Meter) Left() float64 { return m.limit - m.spent }

// Exhausted reports whether the phase must end.
func (m *Meter) Exhausted() bool { return m.Interrupted() || m.spent > m.limit }

// Interrupted reports whether the caller has left or is out of time, as of the last look.
func (m *Meter) Interrupted() bool {
	if m.spent >= m.nextPoll {
		m.nextPoll = m.spent + pollEvery
		select {
		case <-m.cancelled:
			m.stopped = true
		default:
			m.stopped = m.Late()
		}
	}
	return m.stopped
}

// Late reports whether the deadline has passed.
func (m *Meter) Late() bool { return !m.deadline.IsZero() && time.Now().After(m.deadline) }

// TimeLeft is a solver's time limit: 0 for none, and otherwise positive.
func (m *Meter) TimeLeft() time.Duration {
	if m.deadline.IsZero() {
		return 0
	}
	return max(time.Until(m.deadline), time.Millisecond)
}
