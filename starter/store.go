package starter

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"
	"github.com/spf13/cobra"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/service/store"
)

const (
	usuallyKept = 10
	day         = 24 * time.Hour
)

func (a *app) storeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "store",
		Short:   "Measure and clean the store of labels, models and results",
		Example: "  neur2sp store size\n  neur2sp store clean --older-than 30d --dry-run",
	}
	cmd.AddCommand(&cobra.Command{
		Use:     "size",
		Short:   "Show the store's size, by kind and by run",
		Example: "  neur2sp store size --store s3://bucket/neur2sp",
		Args:    cobra.NoArgs,
		RunE:    func(cmd *cobra.Command, _ []string) error { return a.storeSize(cmd.Context()) },
	}, a.cleanCommand())
	return cmd
}

type storeSize struct {
	Store string `json:"store"`
	*store.Usage
}

func (r storeSize) page() *page {
	p := new(page)
	p.line("Store", r.Store)
	p.line("Size", amount(r.Amount))
	kinds := slices.Sorted(maps.Keys(r.Kinds))
	if len(kinds) > 0 {
		p.section("By kind")
		p.list(len(kinds), func(i int) []string { return []string{kinds[i], amount(r.Kinds[kinds[i]])} })
	}
	if len(r.Runs) > 0 {
		p.section("By run, with its last use (runs may share blobs)")
		p.list(len(r.Runs), func(i int) []string {
			return []string{r.Runs[i].ID, amount(r.Runs[i].Amount), r.Runs[i].LastUsed.Local().Format(time.DateTime)}
		})
	}
	return p
}

func amount(a store.Amount) string {
	if a.Blobs == 1 {
		return humanize.Bytes(uint64(a.Bytes)) + " in 1 blob"
	}
	return fmt.Sprintf("%s in %d blobs", humanize.Bytes(uint64(a.Bytes)), a.Blobs)
}

func (a *app) storeSize(ctx context.Context) error {
	s, err := a.newSession()
	if err != nil {
		return err
	}
	defer s.Close()
	if err := s.openStore(ctx); err != nil {
		return err
	}
	usage, err := s.Store.Usage(ctx)
	if err != nil {
		return err
	}
	return a.answer(storeSize{s.Store.String(), usage})
}

type cleaning struct {
	DryRun bool `json:"dry_run"`
	store.Sweep
}

func (c cleaning) page() *page {
	p := new(page)
	verb := "Removed"
	if c.DryRun {
		verb = "Would remove"
	}
	p.line(verb, amount(c.Amount))
	p.field("Runs kept", "%d", c.Kept)
	p.field("Runs not kept", "%d", len(c.Runs))
	p.list(len(c.Runs), func(i int) []string { return c.Runs[i : i+1] })
	return p
}

func (a *app) cleanCommand() *cobra.Command {
	var keep store.Retention
	var dry bool
	cmd := &cobra.Command{
		Use:   "clean",
		Short: "Remove what no kept run uses",
		Long: `Remove the blobs that no kept run uses. Given both --keep and --older-than, it keeps
a run that either would keep. It always keeps running runs and the nightly record.

A run that is not kept can no longer be reported on, and is computed anew if its
command is given again. Files written to --out are not touched.`,
		Example: "  neur2sp store clean --keep 3\n  neur2sp store clean --older-than 30d --dry-run",
		Args:    cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("older-than") && !cmd.Flags().Changed("keep") {
				keep.Latest = 0
			}
			return a.clean(cmd.Context(), keep, dry)
		},
	}
	cmd.Flags().IntVar(&keep.Latest, "keep", usuallyKept, "keep the `N` runs that were used last")
	cmd.Flags().Func("older-than", "keep the runs used within this `AGE`, such as 12h or 30d",
		func(text string) (err error) {
			keep.Within, err = parseAge(text)
			return err
		})
	cmd.Flags().BoolVar(&dry, "dry-run", false, "say what would be removed, and remove nothing")
	return cmd
}

func parseAge(text string) (time.Duration, error) {
	age, err := time.ParseDuration(text)
	number, ok := strings.CutSuffix(text, "d")
	if ok {
		var days uint64
		days, err = strconv.ParseUint(number, 10, 16)
		age = time.Duration(days) * day
	}
	if err != nil || age < 0 {
		return 0, errors.New("want an age such as 12h or 30d")
	}
	return age, nil
}

func (a *app) clean(ctx context.Context, keep store.Retention, dry bool) error {
	if keep.Latest < 0 {
		return fault.Inputf("--keep must be 0 or more, not %d", keep.Latest)
	}
	s, err := a.connect(ctx, needClient)
	if err != nil {
		return err
	}
	defer s.Close()
	usage, err := s.Store.Usage(ctx)
	if err != nil {
		return err
	}
	if keep.Running, err = a.runningRuns(ctx, s, usage); err != nil {
		return err
	}
	sweep := usage.Sweep(keep, time.Now())
	if !dry {
		if err := s.Store.Clean(ctx, sweep); err != nil {
			return err
		}
	}
	return a.answer(cleaning{dry, sweep})
}

// runningRuns gives the start of each run that may still be using the store.
func (a *app) runningRuns(ctx context.Context, s *session, usage *store.Usage) (map[string]time.Time, error) {
	running := map[string]time.Time{}
	// A search finds the runs that have noted nothing yet, but it lags, so the others are looked up.
	for r, err := range s.runs(ctx, true) {
		if err != nil {
			return nil, err
		}
		running[r.ID] = r.Started
	}
	for _, used := range usage.Runs {
		delete(running, used.ID)
		r, err := s.describe(ctx, used.ID)
		unknown := errors.Is(err, errUnknownRun)
		switch {
		case unknown && time.Since(used.LastUsed) < day:
			warn(a.stderr, fmt.Sprintf("keeping %s, which used the store within a day "+
				"and may be running on another Temporal", used.ID))
			running[used.ID] = used.LastUsed
		case !unknown && err != nil:
			return nil, err
		case r.Status == stateRunning:
			running[r.ID] = r.Started
		}
	}
	return running, nil
}
