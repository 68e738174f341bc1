package tablefile

import (
	"archive/zip"
	"bytes"
	"os"
	"os/exec"
	"reflect"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/table"
	"github.com/neur2sp/neur2sp/problems"
)

// The files in testdata hold these scenarios, as pandas, openpyxl, XlsxWriter, PyArrow and Polars save them.
var (
	bakery = &problems.Problem{Name: "bakery", Random: []problems.Parameter{{Name: "white"}, {Name: "rye"}, {Name: "spelt"}}}
	days   = &problems.Scenarios{
		Values:        [][]float64{{115, 60, 32}, {140, 75, 44}, {185, 100, 58}},
		Probabilities: []float64{0.5, 0.3, 0.2},
	}
)

func scenarios(name string) (*problems.Scenarios, string, error) {
	sheets, warnings, err := Read("testdata/" + name)
	if err != nil {
		return nil, "", err
	}
	set, more, err := table.Scenarios(sheets, bakery)
	return set, strings.Join(append(warnings, more...), "\n"), err
}

func TestWorkbooksAndParquetReadAsSaved(t *testing.T) {
	for name, warning := range map[string]string{
		"styled.xlsx": "styled.xlsx#Plan: rows that are hidden", "merged-cells.xlsx": "", "two-sheets.xlsx#tue": "#Tue:1:",
		"types.parquet": `"sky"`, "integer-decimals.parquet": `"sky"`, "polars.parquet": "", "long.parquet": "",
	} {
		got, warnings, err := scenarios(name)
		if err != nil || !reflect.DeepEqual(got, days) || !strings.Contains(warnings, warning) || warning == "" && warnings != "" {
			t.Errorf("%s: got %v, %q, %v", name, got, warnings, err)
		}
	}
}

func TestFaultsNameTheirCause(t *testing.T) {
	for name, cause := range map[string]string{
		"two-sheets.xlsx":            `name one, as "testdata/two-sheets.xlsx#Mon" or`,
		"two-sheets.xlsx#Wed":        `the sheets are "Mon", "Tue"`,
		"formula-not-saved.xlsx":     `#Sheet1:2: "=30*2" in column "rye" is a formula with no saved value`,
		"formula-saved-as-zero.xlsx": `#Sheet1:2: "=30*2" in column "rye" is a formula with no saved value`,
		"null.parquet":               `null.parquet:3: "NA" in column "rye"`,
		"null.parquet#Mon":           "no workbook",
	} {
		_, _, err := scenarios(name)
		if !fault.IsInput(err) || !strings.Contains(err.Error(), cause) {
			t.Errorf("%s: got %v, want an input error with %q", name, err, cause)
		}
	}
}

func TestDamagedFilesAreRefused(t *testing.T) {
	for _, name := range []string{"styled.xlsx", "types.parquet"} {
		raw, err := os.ReadFile("testdata/" + name)
		if err != nil {
			t.Fatal(err)
		}
		if _, _, err := decode(raw[:len(raw)/2], name, ""); err == nil || !strings.Contains(err.Error(), "cut short") {
			t.Errorf("half of %s gives %v", name, err)
		}
	}
}

func TestNoChangedByteChangesAWorkbooksScenarios(t *testing.T) {
	raw, err := os.ReadFile("testdata/merged-cells.xlsx")
	if err != nil {
		t.Fatal(err)
	}
	for i := 4; i < len(raw); i += 37 {
		raw[i] ^= 0x10
		var got *problems.Scenarios
		sheets, _, err := decode(raw, "book", "")
		if err == nil {
			got, _, err = table.Scenarios(sheets, bakery)
		}
		if err == nil && !reflect.DeepEqual(got, days) {
			t.Errorf("with byte %d changed, the workbook reads as %v", i, got)
		}
		raw[i] ^= 0x10
	}
}

func TestAWorkbookPastTheLimitIsNotUnpacked(t *testing.T) {
	var raw bytes.Buffer
	archive := zip.NewWriter(&raw)
	if _, err := archive.CreateRaw(&zip.FileHeader{Name: "xl/worksheets/sheet1.xml", UncompressedSize64: 1 << 30}); err != nil {
		t.Fatal(err)
	}
	if err := archive.Close(); err != nil {
		t.Fatal(err)
	}
	if _, _, err := decode(raw.Bytes(), "book", ""); err == nil || !strings.Contains(err.Error(), "limit of 256 MiB") {
		t.Errorf("got %v", err)
	}
}

func TestPublicPackagesDoNotNeedTheLibraries(t *testing.T) {
	out, err := exec.CommandContext(t.Context(), "go", "list", "-deps", "../../../problems/...", "../../../surrogate").Output()
	if err != nil || !strings.Contains(string(out), "problems/smps") {
		t.Fatal(string(out), err)
	}
	if strings.Contains(string(out), "excelize") || strings.Contains(string(out), "parquet") {
		t.Error("problems or surrogate depends on excelize or parquet-go")
	}
}
