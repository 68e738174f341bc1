// Package tablefile opens a table in whichever format it was saved: text, an Excel
// workbook or Parquet. It restates the last two as CSV with a line for each row, so
// that one reader gives all three their meaning. Only this package imports their
// libraries, and the public packages do not import it.
package tablefile

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/table"
	"github.com/neur2sp/neur2sp/internal/input/textfile"
)

// sheetMark divides a workbook's path from the name of a sheet.
const sheetMark = "#"

var errTooLarge = fmt.Errorf("the table holds more than the limit of %d MiB, once unpacked", textfile.MaxBytes>>20)

// Split takes a path such as plan.xlsx#Monday apart, unless a file has that very name.
func Split(path string) (file, sheet string) {
	for i := range path {
		if strings.HasPrefix(path[i:], sheetMark) && !isFile(path) && isFile(path[:i]) {
			return path[:i], path[i+len(sheetMark):]
		}
	}
	return path, ""
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

// Read returns a file's tables, of which there is at least one. The content tells
// the format. Errors name the file and are marked as input errors.
func Read(path string) (sheets []table.Sheet, warnings []string, err error) {
	file, sheet := Split(path)
	raw, err := textfile.ReadBytes(file)
	if err != nil {
		return nil, nil, err
	}
	sheets, warnings, err = decode(raw, file, sheet)
	if err != nil {
		return nil, nil, fault.Inputf("%s: %w", file, err)
	}
	return sheets, warnings, nil
}

func decode(raw []byte, file, sheet string) (sheets []table.Sheet, warnings []string, err error) {
	// Both libraries index by numbers that they read, and panic on some damaged files.
	defer func() {
		cause := recover()
		if cause != nil {
			err = fmt.Errorf("the file is damaged: %v", cause)
		}
	}()
	var text string
	typed := bytes.HasPrefix(raw, []byte("PAR1"))
	switch {
	case bytes.HasPrefix(raw, []byte("PK\x03\x04")):
		return readWorkbook(raw, file, sheet)
	case bytes.HasPrefix(raw, []byte("\xd0\xcf\x11\xe0")):
		err = errors.New("this is an old .xls workbook, or one with a password: save it as a plain .xlsx or as CSV")
	case sheet != "":
		err = fmt.Errorf("this is no workbook, so it has no sheet %q", sheet)
	case typed:
		text, err = readParquet(raw)
	default:
		text, err = textfile.Decode(raw)
	}
	return []table.Sheet{{Name: file, Text: text, Typed: typed}}, nil, err
}

// csvText is a table as it is being restated.
type csvText struct{ strings.Builder }

// oneLine keeps a line's number that of its row.
var oneLine = strings.NewReplacer("\r", " ", "\n", " ", `"`, `""`)

func (t *csvText) addRow(cells []string) error {
	for i, cell := range cells {
		if i > 0 {
			t.WriteByte(',')
		}
		if strings.ContainsAny(cell, ",\"\r\n") {
			cell = `"` + oneLine.Replace(cell) + `"`
		}
		t.WriteString(cell)
		if t.Len() > textfile.MaxBytes {
			return errTooLarge
		}
	}
	return t.WriteByte('\n')
}
