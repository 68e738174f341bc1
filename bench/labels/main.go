// Labels prints how many second stages neur2sp solves in a CPU-second, beside
// HiGHS given a fresh model each time: at its defaults, and with the options that
// neur2sp gives it. All get the same decisions and scenarios, and prove the same
// gap. It fails if they disagree on an optimum.
//
//	go run ./bench/labels [-settings cflp_10_10,sslp_5_25] [-seconds 4]
package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/stat"

	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
)

// defaultGap is the paper's gap for labels, where a problem has none of its own.
const defaultGap = 0.01

// generalMIPs are instances of the reference data whose recourse suits neither the
// assignment solver nor the cache.
var generalMIPs = []string{"smps/dcap/dcap233_200", "smps/sizes/sizes3", "hard/lots"}

type settings struct {
	// groups holds the problems. Each group has a geometric mean of its own.
	groups [][]string
	siplib string
	gap    float64
	// budget is the CPU time that HiGHS gets for one row, and the limit on one solve.
	budget time.Duration
}

func main() {
	names := flag.String("settings", "",
		"the problems, separated by commas (default: the linear families, and three general MIPs from -shared)")
	seconds := flag.Float64("seconds", 4, "CPU-seconds of HiGHS for each row, and the limit on one solve")
	gap := flag.Float64("gap", 0, "the relative gap to prove (default: the paper's, 1% or 5%)")
	siplib := flag.String("siplib", "../shared/smps/sslp", "the folder of SIPLIB's SSLP files, used if it exists")
	shared := flag.String("shared", "../shared", "the folder of the reference data, used if it exists")
	flag.Parse()
	if !(*seconds > 0 && *gap >= 0) || flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	s := settings{siplib: *siplib, gap: *gap, budget: time.Duration(*seconds * float64(time.Second))}
	if _, err := os.Stat(s.siplib); err != nil {
		s.siplib = ""
	}
	if *names == "" {
		s.groups = defaultGroups(*shared)
	} else {
		s.groups = [][]string{strings.Split(*names, ",")}
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := run(ctx, os.Stdout, s)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "labels:", err)
		os.Exit(1)
	}
}

func defaultGroups(shared string) [][]string {
	linear := slices.DeleteFunc(catalog.Names(), func(name string) bool { return name == "pp" })
	if _, err := os.Stat(shared); err != nil {
		fmt.Fprintln(os.Stderr, "Leaving out the general MIPs: give -shared the folder that holds", generalMIPs)
		return [][]string{linear}
	}
	var general []string
	for _, path := range generalMIPs {
		general = append(general, filepath.Join(shared, path))
	}
	return [][]string{linear, general}
}

// table is the Markdown that the program prints.
type table struct {
	rows  strings.Builder
	notes []string
}

func run(ctx context.Context, w io.Writer, s settings) error {
	library, err := highs.Ensure(ctx, os.Stderr)
	if err != nil {
		return err
	}
	var t table
	fmt.Fprintf(&t.rows, "| Setting | Decisions | Gap | Solves | neur2sp, labels/s | HiGHS %s, labels/s | Ratio "+
		"| Tuned HiGHS, labels/s | Ratio |\n", library.Version)
	t.rows.WriteString("| --- | --- " + strings.Repeat("| ---: ", 7) + "|\n")
	for _, names := range s.groups {
		if err := t.addGroup(ctx, s, names); err != nil {
			return err
		}
	}
	t.notes = append(t.notes, fmt.Sprintf("A solve that is cut off after %v counts as a label, "+
		"so a rate with ≤ is too high, and a ratio of two such rates says nothing.", s.budget))
	_, err = fmt.Fprintf(w, "%s\n%s\n", t.rows.String(), strings.Join(t.notes, "\n"))
	return err
}

// addGroup adds a row for each problem and kind of decision, and the geometric means of their ratios.
func (t *table) addGroup(ctx context.Context, s settings, names []string) error {
	toStock := make([][]float64, len(kinds))
	toTuned := make([][]float64, len(kinds))
	for _, path := range names {
		p, _, err := catalog.Problem(path, catalog.Options{SIPLIB: s.siplib})
		if err != nil {
			return err
		}
		p = p.Minimized()
		name := filepath.Base(path)
		if p.Note != "" {
			t.notes = append(t.notes, name+": "+p.Note+".")
		}
		gap := cmp.Or(s.gap, max(defaultGap, p.LabelGap))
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
			stock := r.own.perSecond / r.stock.perSecond
			tuned := r.own.perSecond / r.tuned.perSecond
			toStock[k] = append(toStock[k], stock)
			toTuned[k] = append(toTuned[k], tuned)
			fmt.Fprintf(&t.rows, "| %s | %s | %.3g%% | %d | %v | %v | %.1f× | %v | %.1f× |\n",
				name, kind.name, 100*gap, r.solves, r.own, r.stock, stock, r.tuned, tuned)
		}
	}
	for k, kind := range kinds {
		fmt.Fprintf(&t.rows, "| **Geometric mean** | %s | | | | | **%.1f×** | | **%.1f×** |\n",
			kind.name, stat.GeometricMean(toStock[k], nil), stat.GeometricMean(toTuned[k], nil))
	}
	return nil
}
