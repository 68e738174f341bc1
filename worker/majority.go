package worker

import (
	"context"
	"sync"
	"time"

	"go.temporal.io/sdk/client"

	"github.com/neur2sp/neur2sp/internal/service/connect"
)

// verdictLasts spares the server a count of the workers for each activity.
const verdictLasts = 10 * time.Second

// majority judges a worker's store by the fleet's, for the activities that bring no
// mark: the first of a Run or of a night, whose worker chooses the run's store.
type majority struct {
	client client.Client
	queues []string

	mu       sync.Mutex
	counted  time.Time
	outvoted bool
}

// against reports whether more workers have another store than share this one's.
// What cannot be looked up counts for neither side.
func (m *majority) against(ctx context.Context, g *guard) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	if time.Since(m.counted) < verdictLasts {
		return m.outvoted
	}
	seen := map[string]bool{g.self.Name + g.self.Mark: true}
	sharing, others := 1, 0
	for _, queue := range m.queues {
		workers, _ := connect.Workers(ctx, m.client, queue)
		for _, w := range workers {
			if seen[w.Name+w.Mark] || w.Mark == "" {
				continue
			}
			seen[w.Name+w.Mark] = true
			shares, err := g.shares(ctx, w.Mark)
			if shares {
				sharing++
			} else if err == nil {
				others++
			}
		}
	}
	m.counted, m.outvoted = time.Now(), others > sharing
	return m.outvoted
}
