package textfile

import (
	"bytes"
	"compress/gzip"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/fault"
)

func gzipped(t *testing.T, plain []byte) string {
	t.Helper()
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	_, err := w.Write(plain)
	if err := errors.Join(err, w.Close()); err != nil {
		t.Fatal(err)
	}
	return packed.String()
}

func TestEveryWayOfSavingGivesTheSameText(t *testing.T) {
	for name, raw := range map[string]string{
		"UTF-8":              "a\né",
		"UTF-8 with a mark":  "\xef\xbb\xbfa\né",
		"CRLF and Ctrl-Z":    "a\r\né\x1a",
		"CR":                 "a\ré",
		"Windows-1252":       "a\n\xe9",
		"UTF-16LE":           "\xff\xfea\x00\n\x00\xe9\x00",
		"UTF-16BE":           "\xfe\xff\x00a\x00\n\x00\xe9",
		"UTF-16LE, unmarked": "a\x00\n\x00\xe9\x00",
		"UTF-16BE, unmarked": "\x00a\x00\n\x00\xe9",
		"UTF-32LE":           "\xff\xfe\x00\x00a\x00\x00\x00\n\x00\x00\x00\xe9\x00\x00\x00",
		"gzipped UTF-16":     gzipped(t, []byte("\xff\xfea\x00\n\x00\xe9\x00")),
	} {
		if got, err := Decode([]byte(raw)); got != "a\né" || err != nil {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	if got, _ := Decode([]byte("\xe9\né")); got != "é\né" {
		t.Errorf("a stray byte garbled another line: %q", got)
	}
}

func TestWhatIsNotTextIsRefused(t *testing.T) {
	for want, raw := range map[string]string{
		"workbook": "PK\x03\x04rest",
		"binary":   "ab\x00\x01\x02",
		"damaged":  gzipped(t, []byte("some text"))[:15],
		"limit":    strings.Repeat(gzipped(t, make([]byte, 1<<20)), MaxBytes>>20+1),
	} {
		if _, err := Decode([]byte(raw)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error with %q", err, want)
		}
	}
}

func TestReadNamesTheFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "big.csv")
	if _, err := Read(path); !fault.IsInput(err) || !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), path) {
		t.Errorf("a missing file gave %v", err)
	}
	if err := errors.Join(os.WriteFile(path, nil, 0o644), os.Truncate(path, MaxBytes+1)); err != nil {
		t.Fatal(err)
	}
	if _, err := Read(path); !fault.IsInput(err) || !errors.Is(err, errTooLarge) {
		t.Errorf("a file past the limit gave %v", err)
	}
}
