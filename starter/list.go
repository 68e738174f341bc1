package starter

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"go.temporal.io/api/common/v1"
	"go.temporal.io/api/enums/v1"
	"go.temporal.io/api/serviceerror"
	"go.temporal.io/api/workflow/v1"
	"go.temporal.io/api/workflowservice/v1"
	"go.temporal.io/sdk/converter"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/service/connect"
)

const stateRunning, stateCompleted = "running", "completed"

// runInfo is what Temporal knows of a run without asking a worker.
type runInfo struct {
	ID       string `json:"id"`
	Workflow string `json:"workflow"`
	// Status is running, completed, failed, cancelled, terminated or timed_out.
	Status  string    `json:"status"`
	Problem string    `json:"problem,omitempty"`
	Suite   string    `json:"suite,omitempty"`
	Stage   string    `json:"stage,omitempty"`
	Started time.Time `json:"started"`
	Seconds float64   `json:"seconds"`
}

func newRunInfo(e *workflow.WorkflowExecutionInfo) runInfo {
	attributes, memo := e.GetSearchAttributes().GetIndexedFields(), e.GetMemo().GetFields()
	r := runInfo{
		ID: e.GetExecution().GetWorkflowId(), Workflow: e.GetType().GetName(), Started: e.GetStartTime().AsTime(),
		Status:  strings.ToLower(e.GetStatus().String()),
		Problem: cmp.Or(payloadText(memo["problem"]), payloadText(attributes[connect.ProblemAttribute])),
		Suite:   cmp.Or(payloadText(memo["suite"]), payloadText(attributes[connect.SuiteAttribute])),
		Stage:   payloadText(attributes[connect.StageAttribute]),
	}
	switch e.GetStatus() {
	case enums.WORKFLOW_EXECUTION_STATUS_CANCELED:
		r.Status = "cancelled"
	case enums.WORKFLOW_EXECUTION_STATUS_TIMED_OUT:
		r.Status = "timed_out"
	case enums.WORKFLOW_EXECUTION_STATUS_CONTINUED_AS_NEW:
		r.Status = stateRunning
	}
	end := time.Now()
	if r.Status != stateRunning {
		end = e.GetCloseTime().AsTime()
	}
	r.Seconds = max(0, end.Sub(r.Started).Round(time.Millisecond).Seconds())
	return r
}

func payloadText(p *common.Payload) string {
	var text string
	if p == nil || converter.GetDefaultDataConverter().FromPayload(p, &text) != nil {
		return ""
	}
	return text
}

type runList struct {
	Runs []runInfo `json:"runs"`
}

func (l runList) page() *page {
	p := new(page)
	if len(l.Runs) == 0 {
		p.line("No runs.")
		return p
	}
	p.line("ID", "Status", "Stage", "Subject", "Started", "Time")
	for _, r := range l.Runs {
		p.line(r.ID, r.Status, cmp.Or(r.Stage, "-"), cmp.Or(r.Problem, r.Suite, "-"),
			r.Started.Local().Format(time.DateTime), briefly(r.Seconds))
	}
	return p
}

func (a *app) listCommand() *cobra.Command {
	var limit int
	var running bool
	cmd := &cobra.Command{
		Use:     "list",
		Short:   "List runs and benchmarks, the latest first",
		Example: "  neur2sp list\n  neur2sp list --running --json",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return a.list(cmd.Context(), limit, running) },
	}
	cmd.Flags().IntVar(&limit, "limit", 20, "list at most `N`; 0 lists all")
	cmd.Flags().BoolVar(&running, "running", false, "list only those that have not ended")
	return cmd
}

func (a *app) list(ctx context.Context, limit int, running bool) error {
	if limit < 0 {
		return fault.Inputf("--limit must be 0 or more, not %d", limit)
	}
	s, err := a.connect(ctx, needClient)
	if err != nil {
		return err
	}
	defer s.Close()
	list, seen := runList{Runs: []runInfo{}}, map[string]bool{}
	for r, err := range s.runs(ctx, running) {
		if err != nil {
			return err
		}
		// A command that was given again has several executions, and the latest comes first.
		if seen[r.ID] {
			continue
		}
		if limit > 0 && len(list.Runs) == limit {
			a.say("There are more: --limit 0 lists all.")
			break
		}
		list.Runs = append(list.Runs, r)
		seen[r.ID] = true
	}
	slices.SortStableFunc(list.Runs, func(a, b runInfo) int { return b.Started.Compare(a.Started) })
	return a.answer(list)
}

// runs yields the workflows on the solve queue that are no other's child: those
// that are running first, and then the latest to end.
func (s *session) runs(ctx context.Context, onlyRunning bool) iter.Seq2[runInfo, error] {
	query := fmt.Sprintf("TaskQueue = %q", s.Config.Queues.Solve)
	if onlyRunning {
		query += " AND ExecutionStatus = 'Running'"
	}
	return func(yield func(runInfo, error) bool) {
		request := &workflowservice.ListWorkflowExecutionsRequest{Query: query + " AND ParentWorkflowId IS NULL"}
		for {
			found, err := s.Client.ListWorkflow(ctx, request)
			var invalid *serviceerror.InvalidArgument
			if errors.As(err, &invalid) && request.Query != query {
				// An older server cannot search by parent.
				request.Query = query
				continue
			} else if err != nil {
				yield(runInfo{}, fmt.Errorf("listing the runs: %w", err))
				return
			}
			for _, e := range found.GetExecutions() {
				if e.GetParentExecution() == nil && !yield(newRunInfo(e), nil) {
					return
				}
			}
			request.NextPageToken = found.GetNextPageToken()
			if len(request.NextPageToken) == 0 {
				return
			}
		}
	}
}
