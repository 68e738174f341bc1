// Labels prints how many second stages neur2sp solves in a CPU-second, beside
// stock HiGHS given a fresh model each time, on the same decisions and scenarios
// and to the same proven gap. It fails if the two disagree on an optimum.
//
//	go run ./bench/labels [-settings cflp_10_10,sslp_5_25] [-seconds 4]
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"math"
	"os"
	"os/signal"
	"slices"
	"strings"
	"time"

	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
)

// defaultGap is the paper's gap for labels, where a problem has none of its own.
const defaultGap = 0.01

type settings struct {
	names  []string
	siplib string
	gap    float64
	// budget is the CPU time that HiGHS gets for one row, and the limit on one solve.
	budget time.Duration
}

func main() {
	linear := slices.DeleteFunc(catalog.Names(), func(name string) bool { return name == "pp" })
	names := flag.String("settings", strings.Join(linear, ","), "the problems, separated by commas")
	seconds := flag.Float64("seconds", 4, "CPU-seconds of HiGHS for each row, and the limit on one solve")
	gap := flag.Float64("gap", 0, "the relative gap to prove (default: the paper's, 1% or 5%)")
	siplib := flag.String("siplib", "../shared/smps/sslp", "the folder of SIPLIB's SSLP files, used if it exists")
	flag.Parse()
	if !(*seconds > 0 && *gap >= 0) || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if _, err := os.Stat(*siplib); err != nil {
		*siplib = ""
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Stdout, settings{strings.Split(*names, ","), *siplib, *gap, time.Duration(*seconds * float64(time.Second))})
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "labels:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, w io.Writer, s settings) error {
	library, err := highs.Ensure(ctx, os.Stderr)
	if err != nil {
		return err
	}
	var table strings.Builder
	fmt.Fprintf(&table, "| Setting | Decisions | Gap | Solves | neur2sp, labels/s | HiGHS %s, labels/s | Ratio |\n", library.Version)
	table.WriteString("| --- | --- | ---: | ---: | ---: | ---: | ---: |\n")
	var notes []string
	logs := make([]float64, len(kinds))
	for _, name := range s.names {
		p, _, err := catalog.Problem(name, catalog.Options{SIPLIB: s.siplib})
		if err != nil {
			return err
		}
		if p = p.Minimized(); p.Note != "" {
			notes = append(notes, name+": "+p.Note+".")
		}
		gap := s.gap
		if gap == 0 {
			gap = max(defaultGap, p.LabelGap)
		}
		for k, kind := range kinds {
			fmt.Fprintf(os.Stderr, "%s, %s decisions\n", name, kind.name)
			pairs, err := kind.draw(ctx, p)
			if err != nil {
				return fmt.Errorf("%s: %w", name, err)
			}
			r, err := race(ctx, p, pairs, gap, s.budget)
			if err != nil {
				return fmt.Errorf("%s, %s decisions: %w", name, kind.name, err)
			}
			logs[k] += math.Log(r.own / r.stock)
			fmt.Fprintf(&table, "| %s | %s | %.3g%% | %d | %s | %s | %.1f× |\n",
				name, kind.name, 100*gap, r.solves, rate(r.own, r.ownLimited), rate(r.stock, r.stockLimited), r.own/r.stock)
		}
	}
	for k, kind := range kinds {
		fmt.Fprintf(&table, "| **Geometric mean** | %s | | | | | **%.1f×** |\n", kind.name, math.Exp(logs[k]/float64(len(s.names))))
	}
	notes = append(notes, fmt.Sprintf("A solve that is cut off after %v counts as a label, so a rate with ≤ is too high.", s.budget))
	_, err = fmt.Fprintf(w, "%s\n%s\n", table.String(), strings.Join(notes, "\n"))
	return err
}

func rate(perSecond float64, limited int) string {
	text := fmt.Sprintf("%.0f", perSecond)
	if perSecond < 100 {
		text = fmt.Sprintf("%.2f", perSecond)
	}
	if limited > 0 {
		return fmt.Sprintf("≤ %s (%d cut off)", text, limited)
	}
	return text
}
