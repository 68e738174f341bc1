package starter

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/gofrs/flock"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/sdk/client"
	"go.temporal.io/sdk/temporal"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/service/store"
)

const workIsKept = "Finished work is kept: run the same command again to go on"

// explain says why a run ended with err, without Temporal's wrapping.
func (s *session) explain(ctx context.Context, run client.WorkflowRun, err error) error {
	var failure *temporal.ApplicationError
	switch {
	case err == nil:
		return nil
	case temporal.IsCanceledError(err):
		return errors.New("the run was cancelled. " + workIsKept)
	case temporal.IsTerminatedError(err):
		return fmt.Errorf("the run was terminated%s. %s", s.termination(ctx, run), workIsKept)
	case !errors.As(err, &failure):
		return err
	case failure.Type() == activities.InputError:
		return fault.Input(errors.New(failure.Message()))
	}
	return fmt.Errorf("the run failed: %s", failure.Message())
}

// termination says who ended a run and why, which only its last event records.
// The server itself ends one whose history or messages pass its limits.
func (s *session) termination(ctx context.Context, run client.WorkflowRun) string {
	ctx, cancel := context.WithTimeout(ctx, askFor)
	defer cancel()
	events := s.Client.GetWorkflowHistory(ctx, run.GetID(), run.GetRunID(), false,
		enums.HISTORY_EVENT_FILTER_TYPE_CLOSE_EVENT)
	if !events.HasNext() {
		return ""
	}
	// Without the event there is only less to say.
	last, _ := events.Next()
	ended := last.GetWorkflowExecutionTerminatedEventAttributes()
	if ended == nil {
		// It was a child of the run that was terminated.
		return " in part"
	}
	reason := cmp.Or(strings.TrimSuffix(ended.GetReason(), "."), "no reason was given")
	if ended.GetIdentity() == "" {
		return ": " + reason
	}
	return fmt.Sprintf(" by %s: %s", ended.GetIdentity(), reason)
}

// attendance is a command's share in a run on the home's own Temporal. It is a shared
// file lock, which the system frees however the command ends.
type attendance struct{ lock *flock.Flock }

// attend lets the other commands of the home know that this one waits for the run.
// Should the lock fail, they only cancel a run that this one could have finished.
func (s *session) attend(id string) attendance {
	if s.Lasting {
		return attendance{}
	}
	path := filepath.Join(s.Config.Home, "temporal", store.Key("followers", id))
	_ = os.MkdirAll(filepath.Dir(path), 0o700)
	a := attendance{flock.New(path)}
	_ = a.lock.RLock()
	return a
}

// leave ends the attendance, and reports whether another command still waits for the run.
func (a attendance) leave() (othersWait bool) {
	if a.lock == nil {
		return false
	}
	_ = a.lock.Unlock()
	last, err := a.lock.TryLock()
	if last {
		_ = os.Remove(a.lock.Path())
		_ = a.lock.Unlock()
	}
	return !last && err == nil
}

// interrupt cancels a run that would otherwise be left with nothing to work on it.
func (s *session) interrupt(ctx context.Context, run client.WorkflowRun, othersWait bool) error {
	if s.Lasting || othersWait {
		const format = "interrupted, but the run goes on: the same command attaches to it again, " +
			"and `neur2sp cancel %s` stops it"
		return fmt.Errorf(format, run.GetID())
	}
	ctx, cancel := context.WithTimeout(ctx, askFor)
	defer cancel()
	// Should this fail, the workflow stays open and the same command attaches to it.
	if s.Client.CancelWorkflow(ctx, run.GetID(), "") == nil {
		_ = run.Get(ctx, nil)
	}
	return errors.New("interrupted. " + workIsKept)
}
