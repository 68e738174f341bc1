package smps_test

import (
	"math"
	"os"
	"path"
	"strconv"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/extensive"
	"github.com/neur2sp/neur2sp/internal/testenv"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/problems/cflp"
	"github.com/neur2sp/neur2sp/problems/invp"
	"github.com/neur2sp/neur2sp/problems/smps"
	"github.com/neur2sp/neur2sp/problems/sslp"
)

// expectRoundTrip checks that p reads back from its files, and that its stoch
// file gives p its own distribution again.
func expectRoundTrip(t *testing.T, p *problems.Problem) {
	t.Helper()
	q, files := smps.WriteAndRead(t, p)
	smps.ExpectSame(t, "the programs", q, p)
	smps.Expect(t, "name and distribution", []any{q.Name, q.Distribution, len(q.Random)}, []any{p.Name, p.Distribution, len(p.Random)})
	for i := range min(len(p.Random), len(q.Random)) {
		smps.Expect(t, "a parameter's name", q.Random[i].Name, p.Random[i].Name)
	}
	d, warnings, err := smps.ReadScenarios(files[2], p)
	smps.Expect(t, "the stoch file alone", []any{d.Blocks, len(warnings), err}, []any{p.Distribution.Blocks, 0, nil})
}

func TestBuiltInsReadBack(t *testing.T) {
	facilities, err1 := cflp.New(4, 5)
	servers, err2 := sslp.New(3, 6)
	if err1 != nil || err2 != nil {
		t.Fatal(err1, err2)
	}
	for _, p := range []*problems.Problem{facilities, servers, invp.New(invp.Variant{Integer: true, Coupled: true})} {
		t.Run(p.Name, func(t *testing.T) { expectRoundTrip(t, p) })
	}
}

// TestPublicInstances goes through the index of the public collection.
func TestPublicInstances(t *testing.T) {
	refusals := map[string]string{
		"app0110": "multistage", "lands3stage_indep": "multistage",
		"dakota_cc": "chance constraints", "dakota_icc": "integrated chance constraints",
	}
	index, err := os.ReadFile(testenv.Shared(t, "smps", "index.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range strings.Split(strings.TrimSpace(string(index)), "\n")[1:] {
		fields := strings.Split(line, "\t")
		name, stem := path.Base(fields[0]), testenv.Shared(t, "smps", fields[0])
		t.Run(name, func(t *testing.T) {
			p, warnings, err := smps.Read(stem, smps.Options{})
			if cause, refused := refusals[name]; refused {
				smps.ExpectRefusal(t, err, cause)
				return
			}
			if err != nil {
				t.Fatal(err)
			}
			for _, w := range warnings {
				if strings.Contains(w, "INTORG") || strings.Contains(w, "misspelling") {
					t.Errorf("a false alarm: %s", w)
				}
			}
			// The index gives large counts to two digits, and "continuous" for no count.
			want, err := strconv.ParseFloat(fields[2], 64)
			if err != nil {
				want = math.Inf(1)
			}
			if got := p.Distribution.Outcomes(); got != want && (want < 1e9 || !(math.Abs(got/want-1) < 0.05)) {
				t.Errorf("%v scenarios, want %v", got, want)
			}
			expectRoundTrip(t, p)

			own := stem + ".sto"
			if _, err := os.Stat(own); err != nil {
				own += "ch"
			}
			d, _, err := smps.ReadScenarios(own, p)
			smps.Expect(t, "its own stoch file", []any{d, err}, []any{p.Distribution, nil})
		})
	}
}

// TestPublishedOptima solves the instances that close quickly. The figures are
// those of SIPLIB and of the test sets' own solution files.
func TestPublishedOptima(t *testing.T) {
	const tolerance = 2e-4
	for stem, want := range map[string]float64{
		"4node/4node_16":              423.013,
		"airlift/airl_first":          249101.672072,
		"farmer/farmer":               -108389.9994043,
		"farmer-pysp/farmer_symbolic": -108390,
		"unsupported/farmer_lpcore":   -108390,
		"fxm/fxm2_6":                  18417.065572,
		"lands/lands":                 381.853333,
		"pgp2/pgp2":                   447.3243,
		"sizes/sizes3":                224434.32,
		"stocfor/stocfor1":            -41132,
		"storm/stormG2_8":             15535231.897,
	} {
		t.Run(stem, func(t *testing.T) {
			p, _, err := smps.Read(testenv.Shared(t, "smps", stem), smps.Options{})
			if err != nil {
				t.Fatal(err)
			}
			set, _, err := p.DefaultScenarios()
			if err != nil {
				t.Fatal(err)
			}
			got, err := extensive.Solve(t.Context(), p, set, extensive.Options{Options: mip.Options{Gap: tolerance / 2}})
			if err != nil || got.Status != mip.Optimal || math.Abs(got.Objective/want-1) > tolerance {
				t.Errorf("got %v (%s, %v), want %v", got.Objective, got.Status, err, want)
			}
		})
	}
}
