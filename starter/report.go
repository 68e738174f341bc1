package starter

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/results/report"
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
		RunE: func(cmd *cobra.Command, args []string) error {
			return a.report(cmd.Context(), args[0], out)
		},
	}
	cmd.Flags().StringVar(&out, "out", "",
		"`PATH` of an .html file, or of a folder for "+reportFile+" (default: ID.html)")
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
	ending := strings.ToLower(filepath.Ext(path))
	switch {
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
	write, err := a.reportOf(ctx, s, id)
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
func (a *app) reportOf(ctx context.Context, s *session, id string) (func(io.Writer) error, error) {
	found, err := a.collect(ctx, s, id)
	if err != nil {
		return nil, err
	}
	if found.bench != nil {
		nights, err := benchHistory(ctx, s.Store, *found.bench)
		return func(w io.Writer) error { return report.History(w, nights) }, err
	}
	var result experiment.Result
	if err := s.Store.Get(ctx, found.result, &result); err != nil {
		return nil, fmt.Errorf("cannot read the result, which was cleaned away or is in another store: %w", err)
	}
	return func(w io.Writer) error { return report.Run(w, &result) }, nil
}
