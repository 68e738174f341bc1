package improve

import (
	"encoding/csv"
	"flag"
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
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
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

var quickReferences = []string{
	"invp_b_e/36/0", "invp_i_h/441/0", "pp/125/0", "sslp_5_25_50", "farmer", "lands", "airl_first", "4node_16",
}

func references(t *testing.T) []reference {
	t.Helper()
	var all []reference
	for _, row := range readTable(t, "optima.tsv") {
		all = append(all, reference{
			name: strings.Join(row[:3], "/"), problem: row[0], scenarios: row[1], testSet: must(strconv.Atoi(row[2])),
			optimum: must(strconv.ParseFloat(row[3], 64)), share: 0.001,
		})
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
		all = append(all, reference{
			name: name, problem: testenv.Shared(t, "smps", row[0]),
			optimum: must(strconv.ParseFloat(published, 64)), share: share,
		})
	}
	return all
}

func readTable(t *testing.T, path ...string) [][]string {
	t.Helper()
	reader := csv.NewReader(strings.NewReader(string(must(os.ReadFile(testenv.Shared(t, path...))))))
	reader.Comma, reader.LazyQuotes, reader.FieldsPerRecord = '\t', true, -1
	return must(reader.ReadAll())[1:]
}

// The candidates are the mean-value decision, a quick SAA one and some at random.
// As in the product, the proof follows Best and may improve its decision.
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
			p := own.Minimized()
			set := must(catalog.Scenarios(own, r.scenarios, r.testSet)).Scenarios
			rng := rand.New(rand.NewPCG(seed, 0))
			sampled, _, err := baseline.SampleAverage(ctx, p, set, risk.Measure{}, seed, 0.1)
			if err != nil {
				t.Fatal(err)
			}
			box := must(region.Find(ctx, p, rng))
			decisions := append(must(box.Sample(ctx, p, rng, 8)), must(baseline.MeanValue(ctx, p, set)), sampled)
			accuracy := evaluate.Accuracy()
			got := must(Best(ctx, p, set, from(decisions...), Options{Accuracy: accuracy, Region: box, Seed: seed}))

			question := prove.Question{
				Problem: p, Set: set, Gap: prove.UsualGap, Accuracy: accuracy, Region: box, Seed: seed,
			}
			start := prove.Outcome{X: got.X, Evaluation: got.Evaluation, Bound: math.Inf(-1)}
			final := must(question.Close(ctx, start, prove.Limits{Work: prove.StructureOf(p, set.Len(), 1).Last}))

			gap := func(v float64) float64 { return (v - own.Sense.Sign()*r.optimum) / math.Abs(r.optimum) }
			t.Logf("gap %.3f%% after the race, %.3f%% after polish (%d solves) and %.3f%% after the proof (%d more)",
				100*gap(got.Raced), 100*gap(got.Evaluation.Objective), got.Solves,
				100*gap(final.Evaluation.Objective), final.Solves)
			if math.Abs(gap(final.Evaluation.Objective)) > r.share {
				t.Errorf("want within %v%%", 100*r.share)
			}
		})
	}
}
