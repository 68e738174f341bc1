package connect

import (
	"context"
	"fmt"
	"regexp"
	"time"

	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"
)

// pollSilence is a little over the minute that one poll lasts. The server goes
// on listing a worker for some minutes after it has died.
const pollSilence = 75 * time.Second

// Worker is what a worker's identity in Temporal says of it.
type Worker struct {
	// Name is PID@HOST.
	Name string
	// Store is the address of its store, and Mark the mark that it left there. A
	// worker of the first release gives neither.
	Store, Mark string
}

var workerIdentity = regexp.MustCompile(`^(\S+) store=(.*) mark=([0-9a-f]+)$`)

// Identity is the name under which the worker polls.
func (w Worker) Identity() string {
	// The server refuses an identity of over 1,000 bytes.
	return fmt.Sprintf("%s store=%.150s mark=%s", w.Name, w.Store, w.Mark)
}

// Workers lists the workers that have lately asked a queue for activities.
func Workers(ctx context.Context, c client.Client, queue string) ([]Worker, error) {
	described, err := c.DescribeTaskQueue(ctx, queue, enums.TASK_QUEUE_TYPE_ACTIVITY)
	var workers []Worker
	for _, poller := range described.GetPollers() {
		if time.Since(poller.GetLastAccessTime().AsTime()) >= pollSilence {
			continue
		}
		w := Worker{Name: poller.GetIdentity()}
		parts := workerIdentity.FindStringSubmatch(w.Name)
		if parts != nil {
			w = Worker{Name: parts[1], Store: parts[2], Mark: parts[3]}
		}
		workers = append(workers, w)
	}
	return workers, err
}
