package starter

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/service/config"
	"github.com/neur2sp/neur2sp/internal/service/connect"
)

const (
	// pollerPatience allows for workers that were started along with the command.
	pollerPatience = 2 * time.Second
	pollerPause    = 200 * time.Millisecond
)

var errStrays = errors.New("these workers do not share the store")

// census is who polls the queues of some roles.
type census struct {
	// idle lists the roles that have no worker with the session's store.
	idle []string
	// strays are the workers with another store.
	strays []connect.Worker
}

// takeCensus asks the server. A queue that it will not describe counts as polled.
func (s *session) takeCensus(ctx context.Context, roles []string) census {
	var c census
	shared := map[string]bool{}
	for _, role := range roles {
		queue := s.Config.Queues.For(role)
		workers, err := connect.Workers(ctx, s.Client, queue)
		served := err != nil || s.worker != nil && slices.Contains(s.worker.Queues, queue)
		for _, w := range workers {
			_, known := shared[w.Mark]
			if !known {
				shared[w.Mark] = s.sharesStore(ctx, w)
			}
			if shared[w.Mark] {
				served = true
			} else if !slices.Contains(c.strays, w) {
				c.strays = append(c.strays, w)
			}
		}
		if !served {
			c.idle = append(c.idle, role)
		}
	}
	return c
}

// sharesStore is false only for a worker that is known to have another store.
func (s *session) sharesStore(ctx context.Context, w connect.Worker) bool {
	if w.Mark == "" || s.Store == nil {
		return true
	}
	has, err := s.Store.HasMark(ctx, w.Mark)
	return has || err != nil
}

// awaitWorkers takes the census, and takes it again for a short while if a role is idle.
func (s *session) awaitWorkers(ctx context.Context, roles []string) census {
	deadline := time.Now().Add(pollerPatience)
	for {
		c := s.takeCensus(ctx, roles)
		if len(c.idle) == 0 || time.Now().After(deadline) {
			return c
		}
		time.Sleep(pollerPause)
	}
}

// CheckPollers returns an error that names the workers with another store, and the
// queues of those roles that have no other worker, and says how to start one.
func (s *session) CheckPollers(ctx context.Context, roles ...string) error {
	c := s.awaitWorkers(ctx, roles)
	switch {
	case len(c.strays) > 0 && len(c.idle) > 0:
		return fmt.Errorf("%w; and %s", s.nameStrays(c.strays), s.describeIdle(c.idle))
	case len(c.strays) > 0:
		return s.nameStrays(c.strays)
	case len(c.idle) > 0:
		return errors.New(s.describeIdle(c.idle))
	}
	return nil
}

func (s *session) nameStrays(strays []connect.Worker) error {
	names := make([]string, len(strays))
	for i, w := range strays {
		names[i] = fmt.Sprintf("%s (store %s)", w.Name, w.Store)
	}
	const format = "%w %s, and refuse its runs until they are restarted with it: %s"
	return fmt.Errorf(format, errStrays, s.Store, strings.Join(names, ", "))
}

func (s *session) describeIdle(roles []string) string {
	queues := make([]string, len(roles))
	for i, role := range roles {
		queues[i] = s.Config.Queues.For(role)
	}
	noun := "queue"
	if len(roles) > 1 {
		noun = "queues"
	}
	const format = "no worker is polling the %s %s; unless all are busy, start one with the same store and settings: %s"
	return fmt.Sprintf(format, noun, strings.Join(queues, ", "), s.workerLine(roles))
}

// workerLine is the command line that starts a worker for those roles.
func (s *session) workerLine(roles []string) string {
	command := "neur2sp worker --roles " + strings.Join(roles, ",")
	if s.Config.Queues.GPU != "" && slices.Contains(roles, config.Train) {
		command += " --device gpu"
	}
	if !s.Embedded {
		command += " --address " + s.Config.Address
	}
	if s.Config.Namespace != config.Default().Namespace {
		command += " --namespace " + s.Config.Namespace
	}
	return command
}

// routing sends a run's work to the configured queues.
func (s *session) routing() activities.Routing {
	return activities.Routing{
		Queues: s.Config.Queues, Retry: s.Config.Retry, FanOut: s.Config.FanOut, SearchAttributes: s.SearchAttributes,
	}
}

// routingToStore is the routing of a run whose inputs are in the session's store.
// If every worker has another, the mistake is more likely the command's.
func (s *session) routingToStore(ctx context.Context) (routing activities.Routing, err error) {
	routing = s.routing()
	routing.Store, err = s.Store.Mark(ctx)
	if err != nil || s.worker != nil {
		return routing, err
	}
	onlyStrays := func(c census) bool { return len(c.strays) > 0 && len(c.idle) == len(config.Roles()) }
	if !onlyStrays(s.takeCensus(ctx, config.Roles())) {
		return routing, nil
	}
	c := s.awaitWorkers(ctx, config.Roles())
	if onlyStrays(c) {
		const format = "no worker has the same store as this command, so give it theirs with --store, or else: %w"
		return routing, fault.Inputf(format, s.nameStrays(c.strays))
	}
	return routing, nil
}
