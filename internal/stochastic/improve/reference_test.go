package improve

import (
	"encoding/csv"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/stochastic/baseline"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/internal/testenv"
)

var (
	everyReference = flag.Bool("references", false, "check every known optimum, which takes minutes")
	referenceSeed  = flag.Uint64("seed", 1, "the seed of the reference checks")
)

// reference is a known optimum, in the problem's own sense.
type reference struct {
	name, problem, scenarios string
	testSet                  int
	optimum, share           float64
}

var quickReferences = []string{"invp_b_e/36/0", "invp_i_h/441/0", "pp/125/0", "sslp_5_25_50", "farmer", "lands", "airl_first", "4node_16"}

func references(t *testing.T) []reference {
	t.Helper()
	var all []reference
	for _, row := range readTable(t, "optima.tsv") {
		all = append(all, reference{strings.Join(row[:3], "/"), row[0], row[1], must(strconv.Atoi(row[2])), must(strconv.ParseFloat(row[3], 64)), 0.001})
	}
	others := []string{"farmer", "lands", "pgp2", "airl_first", "4node_16", "dcap233_200", "sizes3"}
	for _, row := range readTable(t, "smps", "index.tsv") {
		folder, name, _ := strings.Cut(row[0], "/")
		share := 0.001
		if slices.Contains(others, name) {
			share = 0.01
		} else if folder != "sslp" {
			continue
		}
		// Of a pair of bounds, the upper one is a decision's cost.
		published := strings.TrimSuffix(row[5][strings.LastIndex(row[5], ",")+1:], "]")
		all = append(all, reference{name, testenv.Shared(t, "smps", row[0]), "", 0, must(strconv.ParseFloat(published, 64)), share})
	}
	return all
}

func readTable(t *testing.T, path ...string) [][]string {
	t.Helper()
	reader := csv.NewReader(strings.NewReader(string(must(os.ReadFile(testenv.Shared(t, path...))))))
	reader.Comma, reader.LazyQuotes, reader.FieldsPerRecord = '\t', true, -1
	return must(reader.ReadAll())[1:]
}

// The candidates are the mean-value decision, a quick small-sample one and some at random.
func TestKnownOptimaAreReachedFromPoorCandidates(t *testing.T) {
	for _, r := range references(t) {
		if !*everyReference && !slices.Contains(quickReferences, r.name) {
			continue
		}
		t.Run(r.name, func(t *testing.T) {
			own, _, err := catalog.Problem(r.problem, catalog.Options{})
			if err != nil {
				t.Fatal(err)
			}
			ctx, seed := t.Context(), *referenceSeed
			p, set, rng := own.Minimized(), must(catalog.Scenarios(own, r.scenarios, r.testSet)).Scenarios, rand.New(rand.NewPCG(seed, 0))
			sampled, _, err := baseline.SampleAverage(ctx, p, set, risk.Measure{}, seed, 0.1)
			if err != nil {
				t.Fatal(err)
			}
			box := must(region.Find(ctx, p, rng))
			decisions := append(must(box.Sample(ctx, p, rng, 8)), must(baseline.MeanValue(ctx, p, set)), sampled)
			got := must(Best(ctx, p, set, from(decisions...), Options{Accuracy: evaluate.Accuracy(), Region: box, Seed: seed}))
			gap := func(v float64) float64 { return (v - own.Sense.Sign()*r.optimum) / math.Abs(r.optimum) }
			report := fmt.Sprintf("gap %.3f%% after the race and %.3f%% after polish, in %d solves", 100*gap(got.Raced), 100*gap(got.Evaluation.Objective), got.Solves)
			if t.Log(report); math.Abs(gap(got.Evaluation.Objective)) > r.share {
				t.Errorf("want within %v%%", 100*r.share)
			}
		})
	}
}
