package starter

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/results/report"
	"github.com/neur2sp/neur2sp/workflows"
)

const reportFile = "report.html"

func (a *app) reportCommand() *cobra.Command {
	var out string
	cmd := &cobra.Command{
		Use:   "report ID",
		Short: "Write a finished run's or benchmark's HTML report",
		Long: `Write the report of a finished run or benchmark, as one HTML file that needs
nothing else. A night's report shows the trends up to that night.`,
		Example: `  neur2sp report run-cflp_10_10-100-5f0c2a9e    # ` + "`neur2sp list`" + ` shows the IDs
  neur2sp report nightly-2027-01-12T02:00:00Z --out last-night.html`,
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.NoFileCompletions,
		RunE:              func(cmd *cobra.Command, args []string) error { return a.report(cmd.Context(), args[0], out) },
	}
	cmd.Flags().StringVar(&out, "out", "", "`PATH` of an .html file, or of a folder for "+reportFile+" (default: ID.html)")
	return cmd
}

type reportAnswer struct {
	ID   string `json:"id"`
	File string `json:"file"`
}

func (r reportAnswer) page() *page {
	p := new(page)
	p.line("Wrote " + r.File)
	return p
}

func (a *app) report(ctx context.Context, id, path string) error {
	switch ending := strings.ToLower(filepath.Ext(path)); {
	case path == "":
		path = unsafeInFileName.ReplaceAllString(id, "-") + ".html"
	case ending != ".html" && ending != ".htm":
		path = filepath.Join(path, reportFile)
	}
	s, err := a.connect(ctx, needClient)
	if err != nil {
		return err
	}
	defer s.Close()
	write, err := reportOf(ctx, s, id)
	if err != nil {
		return err
	}
	if err := makeFolder(filepath.Dir(path)); err != nil {
		return err
	}
	if err := saveFile(path, write); err != nil {
		return err
	}
	return a.answer(reportAnswer{id, path})
}

// reportOf reads a workflow's figures, and returns the way to write them.
func reportOf(ctx context.Context, s *session, id string) (func(io.Writer) error, error) {
	info, err := s.describe(ctx, id)
	if err != nil {
		return nil, err
	}
	if info.Status != "completed" {
		return nil, fault.Inputf("only a completed run has a report, and the status of %s is %s: `neur2sp status %[1]s` says more", id, info.Status)
	}
	run := s.Client.GetWorkflow(ctx, id, "")
	var outcome workflows.Outcome
	switch info.Workflow {
	case "Bench":
		var bench activities.BenchOutcome
		if err := run.Get(ctx, &bench); err != nil {
			return nil, err
		}
		nights, err := benchHistory(ctx, s.Store, bench)
		return func(w io.Writer) error { return report.History(w, nights) }, err
	case "Experiment":
		err = run.Get(ctx, &outcome)
	case "Decision":
		outcome.Results = make([]string, 1)
		err = run.Get(ctx, &outcome.Results[0])
	default:
		err = fault.Inputf("%s is a %s workflow, which has no report: `neur2sp list` shows the runs", id, info.Workflow)
	}
	if err != nil {
		return nil, err
	}
	if n := len(outcome.Results); n != 1 {
		return nil, fault.Inputf("%s decided for %d scenario sets, each with its own report: give %[1]s/set-1 to %[1]s/set-%[2]d", id, n)
	}
	var result experiment.Result
	if err := s.Store.Get(ctx, outcome.Results[0], &result); err != nil {
		return nil, fmt.Errorf("cannot read the result, which was cleaned away or is in another store: %w", err)
	}
	return func(w io.Writer) error { return report.Run(w, &result) }, nil
}
