package starter

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/store"
	"github.com/neur2sp/neur2sp/workflows"
)

func (a *app) resultCommand() *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:   "result ID",
		Short: "Print a finished run's result and write its files",
		Long: `Print what a finished run or benchmark found, and write its files, as its own command
does. This needs the run's store and no worker. A run can be collected until
"store clean" removes it, even after Temporal has forgotten it.`,
		Example:           "  neur2sp result run-cflp_10_10-100-5f0c2a9e --out results",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.result(cmd.Context(), args[0], out)
		},
	}
	cmd.Flags().StringVar(&out, "out", "",
		"`DIR` for the models, decision, result and report (default: in NEUR2SP_HOME)")
	return cmd
}

func (a *app) result(ctx context.Context, id, dir string) error {
	s, err := a.connect(ctx, needClient)
	if err != nil {
		return err
	}
	defer s.Close()
	found, err := a.collect(ctx, s, id)
	if err != nil {
		return err
	}
	if found.bench != nil {
		return a.deliverBench(ctx, s, *found.bench, dir)
	}
	return a.deliverFinished(ctx, s, id, found.result, dir)
}

// deliverFinished delivers the result of a run that this command did not follow.
func (a *app) deliverFinished(ctx context.Context, s *session, id, key, dir string) error {
	interim := &interimFile{dir: s.runFolder(id, dir)}
	return a.deliver(ctx, s, key, dir, interim.withdraw)
}

// collected is what a finished workflow left: a benchmark's outcome, or else the key of a result.
type collected struct {
	bench  *activities.BenchOutcome
	result string
}

// collect finds what a workflow left, without asking a worker.
func (a *app) collect(ctx context.Context, s *session, id string) (collected, error) {
	info, err := s.describe(ctx, id)
	unknown := errors.Is(err, errUnknownRun)
	if err != nil && !unknown {
		return collected{}, err
	}
	if info.Status == stateCompleted {
		return s.outcomeOf(ctx, info)
	}
	// An Experiment's ID is a digest of its inputs, so an earlier execution answered the
	// same question. Whoever starts a Run may give its ID to another question.
	if unknown || info.Workflow == "Experiment" {
		key, lookupErr := s.storedResult(ctx, id)
		if lookupErr != nil {
			return collected{}, lookupErr
		}
		if key != "" {
			if !unknown {
				remark(a.stderr, "note",
					fmt.Sprintf("%s was started again and is now %s; this is its earlier result", id, info.Status))
			}
			return collected{result: key}, nil
		}
	}
	if unknown {
		return collected{}, err
	}
	const format = "only a completed run has a result and a report, and the status of %s is %s: " +
		"`neur2sp status %[1]s` says more"
	return collected{}, fault.Inputf(format, id, info.Status)
}

// outcomeOf reads what a completed workflow returned.
func (s *session) outcomeOf(ctx context.Context, info runInfo) (found collected, err error) {
	run := s.Client.GetWorkflow(ctx, info.ID, "")
	switch info.Workflow {
	case "Bench":
		err = run.Get(ctx, &found.bench)
		return found, err
	case "Decision":
		err = run.Get(ctx, &found.result)
		return found, err
	case "Experiment", "Run":
		var outcome workflows.Outcome
		if err := run.Get(ctx, &outcome); err != nil {
			return found, err
		}
		if len(outcome.Results) != 1 {
			const format = "%s decided for %d scenario sets, each with its own result: " +
				"give %[1]s/set-1 to %[1]s/set-%[2]d"
			return found, fault.Inputf(format, info.ID, len(outcome.Results))
		}
		return collected{result: outcome.Results[0]}, nil
	}
	const format = "%s is a %s workflow, which has no result or report: `neur2sp list` shows the runs"
	return found, fault.Inputf(format, info.ID, info.Workflow)
}

// storedResult returns the key of the latest result that the store has of a workflow, or "".
func (s *session) storedResult(ctx context.Context, id string) (string, error) {
	keys, err := s.Store.Used(ctx, activities.RunOf(id), "result")
	if err != nil {
		return "", err
	}
	for _, key := range keys {
		var result experiment.Result
		err := s.Store.Get(ctx, key, &result)
		if err == nil && result.ID == id {
			return key, nil
		}
		if err != nil && !store.IsLost(err) {
			return "", err
		}
	}
	return "", nil
}

// finishedResult returns the key of a run's result if the store has it and all its
// models, and otherwise "". A run that is under way has none.
func (s *session) finishedResult(ctx context.Context, id string) (string, error) {
	info, err := s.describe(ctx, id)
	if err != nil && !errors.Is(err, errUnknownRun) {
		return "", err
	}
	if info.Status == stateRunning {
		return "", nil
	}
	key, err := s.storedResult(ctx, id)
	if key == "" {
		return "", err
	}
	// Reading in the run's scope counts as a use, which keeps it from clean-up.
	scope := s.Store.Scope(id)
	var result experiment.Result
	if err := scope.Get(ctx, key, &result); err != nil {
		return "", err
	}
	for _, model := range result.Models {
		has, err := scope.Has(ctx, model.Key)
		if !has {
			return "", err
		}
	}
	return key, nil
}
