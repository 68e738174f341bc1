//go:build optima

// Package optima runs the command that NEUR2SP_BIN names on a quick subset of
// bench/suites/optima.yaml, and holds it to the gaps that the README claims.
package optima

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/testenv"
)

const (
	claimedGap = 0.001 / 100
	// scannedGap is the precision of pooling's optima, 0.01 in about 250.
	scannedGap = 0.004 / 100
)

// binary is read before a test blanks the settings.
var binary = os.Getenv("NEUR2SP_BIN")

func TestRunReachesEnumeratedOptima(t *testing.T) {
	for _, c := range []struct {
		problem, scenarios string
		gap                float64
	}{{"cflp_10_10", "100", claimedGap}, {"invp_i_h", "441", claimedGap}, {"pp", "125", scannedGap}} {
		t.Run(c.problem, func(t *testing.T) {
			optimum := lookUp(t, testenv.Shared(t, "optima.tsv"), c.problem+"\t"+c.scenarios+"\t0\t", 3)
			reaches(t, optimum, c.gap, c.problem, "--scenarios", c.scenarios)
		})
	}
}

func TestRunReachesAPublishedOptimum(t *testing.T) {
	const instance = "sslp/sslp_5_25_50"
	optimum := lookUp(t, testenv.Shared(t, "smps", "index.tsv"), instance+"\t", 5)
	reaches(t, optimum, claimedGap, testenv.Shared(t, "smps", instance))
}

// lookUp reads a column of the table's first row with the prefix.
func lookUp(t *testing.T, path, prefix string, column int) float64 {
	t.Helper()
	table, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for row := range strings.Lines(string(table)) {
		if !strings.HasPrefix(row, prefix) {
			continue
		}
		value, err := strconv.ParseFloat(strings.Split(row, "\t")[column], 64)
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
	t.Fatalf("%s has no row %q", path, prefix)
	return 0
}

func reaches(t *testing.T, optimum, gap float64, args ...string) {
	t.Helper()
	if binary == "" {
		t.Fatal("set NEUR2SP_BIN to a built neur2sp, or use .ci/run optima")
	}
	testenv.Isolate(t)
	var progress bytes.Buffer
	command := exec.CommandContext(t.Context(), binary, append([]string{"run", "--json"}, args...)...)
	command.Stderr = &progress
	output, err := command.Output()
	if err != nil {
		t.Fatalf("%v\n%s", err, &progress)
	}
	var result struct{ Objective float64 }
	if err := json.Unmarshal(output, &result); err != nil {
		t.Fatal(err)
	}
	// An objective beyond the optimum is as wrong as one short of it.
	if math.Abs(result.Objective-optimum) > gap*math.Abs(optimum) {
		t.Errorf("the true objective is %v, and the optimum %v", result.Objective, optimum)
	}
}
