// Package workflows orchestrates experiments and benchmarks. It is deterministic,
// does no I/O and no numerics, and passes only keys and counts between activities.
//
// The workflows' names are stable. Their Go API is not for other programs.
package workflows

import (
	"fmt"

	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
)

// maxRepairs bounds how often an experiment begins again for lost blobs.
const maxRepairs = 5

// do names activities; it is never dereferenced.
var do *activities.Activities

// Outcome is what an experiment returns.
type Outcome struct {
	// Results holds the key of an experiment.Result for each scenario set.
	Results []string
	// Brief is the head of the result, if there is just one.
	*experiment.Brief
	// Warnings are the readers' remarks on the files that a Run was given.
	Warnings []string `json:"warnings,omitempty"`
}

// Experiment learns a problem's recourse once, and then decides for each scenario set.
func Experiment(ctx workflow.Context, request activities.Request) (Outcome, error) {
	began := workflow.Now(ctx)
	outcome, err := experimentOnce(ctx, request)
	if failed(err, activities.LostError) && request.Repairs < maxRepairs {
		// Beginning again reuses every sound blob, and rebuilds the lost one.
		request.Repairs++
		request.Spend(workflow.Now(ctx).Sub(began))
		return Outcome{}, workflow.NewContinueAsNewError(ctx, Experiment, request)
	}
	return outcome, err
}

func experimentOnce(ctx workflow.Context, request activities.Request) (Outcome, error) {
	r, err := newRun(ctx, request)
	if err != nil {
		return Outcome{}, err
	}
	if err := r.startProof(ctx); err != nil {
		return Outcome{}, err
	}
	learnt, err := r.learn(ctx)
	if err != nil {
		return Outcome{}, err
	}
	// The extensive forms run by themselves, so that each has a core for its time limit.
	if err := r.solveExtensive(ctx, learnt); err != nil {
		return Outcome{}, err
	}
	outcome := Outcome{Results: make([]string, len(request.Sets))}
	if len(request.Sets) == 1 {
		outcome.Results[0], err = r.decide(ctx, learnt, request.Sets[0])
	} else {
		err = r.decideEach(ctx, learnt, outcome.Results)
	}
	if err != nil {
		return Outcome{}, err
	}
	if outcome.Brief, err = r.brief(ctx, outcome.Results); err != nil {
		return Outcome{}, err
	}
	r.finish(ctx)
	return outcome, nil
}

func (r *run) brief(ctx workflow.Context, results []string) (*experiment.Brief, error) {
	if len(results) != 1 || !changed(ctx, "brief") {
		return nil, nil
	}
	return call[*experiment.Brief](ctx, r.Routing, config.Solve, "Read the result", do.Brief, results[0])
}

// Decision decides for the request's one scenario set from what was learnt, and
// returns the key of the result.
func Decision(ctx workflow.Context, request activities.Request, learnt activities.Learnt) (string, error) {
	r, err := newRun(ctx, request)
	if err != nil {
		return "", err
	}
	r.progress.Ended = learnt.Steps
	key, err := r.decide(ctx, learnt, request.Sets[0])
	if err == nil {
		r.finish(ctx)
	}
	return key, err
}

// changed reports whether the workflow's history has the steps of a change, or may yet get them.
func changed(ctx workflow.Context, change string) bool {
	return workflow.GetVersion(ctx, change, workflow.DefaultVersion, 1) == 1
}

// child names a child workflow below the current one.
func child(ctx workflow.Context, name, summary string) workflow.Context {
	return workflow.WithChildOptions(ctx, workflow.ChildWorkflowOptions{
		WorkflowID:    fmt.Sprintf("%s/%s", workflow.GetInfo(ctx).WorkflowExecution.ID, name),
		StaticSummary: summary,
	})
}
