package catalog

import (
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/problems/smps"
)

func refused(t *testing.T, err error, want string) {
	t.Helper()
	if !fault.IsInput(err) || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want an input error with %q", err, want)
	}
}

func TestBadProblemsAreRefusedWithTheCure(t *testing.T) {
	for _, c := range []struct {
		arg     string
		options Options
		want    string
	}{
		{"cflp", Options{}, "cflp_10_10, cflp_25_25"},
		{"", Options{}, "the built-ins are"},
		{"invp_x_e", Options{}, "invp_b_e"},
		{"cflp_0_10", Options{}, "from 1 to"},
		{"sslp_100000_100000", Options{}, "at most"},
		{"cflp_99999999999999999999_1", Options{}, "too large"},
		{"cflp_10_10", Options{Maximize: true}, "--maximize is for SMPS"},
		{"sslp_5_25", Options{SIPLIB: t.TempDir()}, "sslp_5_25_K.cor"},
	} {
		_, _, err := Problem(c.arg, c.options)
		refused(t, err, c.want)
	}
	if _, warnings, err := Problem("pp", Options{SIPLIB: "unused", Maximize: true}); err != nil || len(warnings) != 1 {
		t.Errorf("an idle --siplib gives %q and the error %v", warnings, err)
	}
}

func TestFilesAreFoundByAnyOfTheirNames(t *testing.T) {
	p := load(t, "invp_b_e", Options{})
	p.Distribution = scenarios(t, p, "4", 0).Joint()
	smpsDir, fileDir, otherDir := t.TempDir(), t.TempDir(), t.TempDir()
	files, err := smps.Write(smpsDir, p)
	if err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{filepath.Join(fileDir, "p.json"), filepath.Join(otherDir, "unmarked")} {
		if err := problems.WriteFile(path, p); err != nil {
			t.Fatal(err)
		}
		files = append(files, path)
	}
	for _, arg := range append(files, smpsDir, fileDir, filepath.Join(smpsDir, p.Name)) {
		read := load(t, arg, Options{})
		if set := scenarios(t, read, "", 0); read.Name != p.Name || set.Len() != 4 || !set.Whole {
			t.Errorf("%s is %s, with %d scenarios, whole %v", arg, read.Name, set.Len(), set.Whole)
		}
	}
	read := load(t, smpsDir, Options{})
	if set := scenarios(t, read, files[2], 0); !set.Whole {
		t.Error("a problem's own stoch file is not its whole distribution")
	}
	_, err = Scenarios(read, "", 1)
	refused(t, err, "add --scenarios K")
}

func TestScenarioSpecs(t *testing.T) {
	p := load(t, "cflp_3_2", Options{})
	if a, b := scenarios(t, p, "", 3), scenarios(t, p, "100", 3); !reflect.DeepEqual(a, b) || a.Label != "test set 3" || reflect.DeepEqual(a.Values, scenarios(t, p, "", 0).Values) {
		t.Errorf("the default count does not follow --test-set: %q", a.Label)
	}
	path := filepath.Join(t.TempDir(), "today.csv")
	if err := os.WriteFile(path, []byte("d_1,d_0\n7,9\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	if set := scenarios(t, p, path, 0); set.Label != "today.csv" || !slices.Equal(set.Values[0], []float64{9, 7}) {
		t.Errorf("%q holds %v", set.Label, set.Values)
	}
	for spec, want := range map[string]string{
		"0": "at least 1", "-4": "at least 1", "2.5": "whole number", "many": "nor a file", "99999999999999999999": "not a possible", "900000000": "too many",
		"gone.csv": `there is no file "gone.csv"`, "gone.sto.gz": `there is no file "gone.sto.gz"`, "gone/today": `there is no file "gone/today"`,
	} {
		_, err := Scenarios(p, spec, 0)
		refused(t, err, want)
	}
	_, err := Scenarios(p, path, 2)
	refused(t, err, "leave out --test-set")
}

func TestDecisions(t *testing.T) {
	p := load(t, "invp_b_e", Options{})
	for _, text := range []string{`{"x_1": 3.909090909090909, "x_0": 0}`, `{"objective": 1, "decision": {"x_0": 0, "x_1": 3.909090909090909}}`} {
		if x, err := Decision(p, text); err != nil || !slices.Equal(x, []float64{0, 3.909090909090909}) {
			t.Errorf("%s gives %v and the error %v", text, x, err)
		}
	}
	for text, want := range map[string]string{
		``:                               "not valid JSON",
		"{\n\"x_0\": 1,\n}":              "line 3",
		`{"x_0": 1, "x_1": 1} {}`:        "not valid JSON",
		`[0, 1]`:                         "JSON object",
		`null`:                           "JSON object",
		`{"x_0": 1}`:                     `no value for "x_1"`,
		`{"x_0": 1, "x_1": 1, "y_0": 1}`: `no first-stage variable "y_0"`,
		`{"x_0": 1, "x_1": 1, "x_0": 2}`: `"x_0" is given twice`,
		`{"x_0": null, "x_1": 1}`:        "finite number",
		`{"x_0": "1", "x_1": 1}`:         "finite number",
		`{"x_0": 1e999, "x_1": 1}`:       "finite number",
		`{"decision": null, "bound": 1}`: "holds no decision",
	} {
		_, err := Decision(p, text)
		refused(t, err, want)
	}
}
