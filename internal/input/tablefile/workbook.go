package tablefile

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/neur2sp/neur2sp/internal/input/names"
	"github.com/neur2sp/neur2sp/internal/input/table"
	"github.com/neur2sp/neur2sp/internal/input/textfile"
)

// workbook is an open .xlsx file.
type workbook struct {
	*excelize.File
	// uncalculated says that it has formulas, and that its writer left them for a
	// spreadsheet to work out. Such a formula's value is saved as empty, or as 0.
	uncalculated bool
}

// readWorkbook returns the sheet that is wanted, or else all that are visible. It
// takes the numbers as they are stored, not as their format rounds them.
func readWorkbook(raw []byte, path, wanted string) (sheets []table.Sheet, warnings []string, err error) {
	book, err := openWorkbook(raw)
	if err != nil {
		return nil, nil, err
	}
	defer func() { _ = book.Close() }()
	titles := slices.DeleteFunc(book.GetSheetList(), func(title string) bool {
		if wanted != "" {
			return !strings.EqualFold(title, wanted)
		}
		visible, err := book.GetSheetVisible(title)
		return err != nil || !visible
	})
	if len(titles) == 0 {
		return nil, nil, fmt.Errorf("there is no sheet %q: the sheets are %s", wanted, names.List(book.GetSheetList()))
	}
	size := 0
	for _, title := range titles {
		sheet := table.Sheet{Name: path + sheetMark + title, Typed: true}
		var hidden int
		sheet.Text, hidden, err = book.readSheet(title)
		if err != nil {
			return nil, nil, fmt.Errorf("sheet %q: %w", title, err)
		}
		size += len(sheet.Text)
		if size > textfile.MaxBytes {
			return nil, nil, errTooLarge
		}
		if hidden > 0 {
			warnings = append(warnings, fmt.Sprintf("%s: rows that are hidden or filtered out are read too (%d)",
				sheet.Name, hidden))
		}
		sheets = append(sheets, sheet)
	}
	return sheets, warnings, nil
}

func openWorkbook(raw []byte) (workbook, error) {
	formulas, err := checkArchive(raw)
	if err != nil {
		return workbook{}, err
	}
	// With the two limits equal, nothing is unpacked to disk.
	options := excelize.Options{
		RawCellValue: true, UnzipSizeLimit: textfile.MaxBytes, UnzipXMLSizeLimit: textfile.MaxBytes,
	}
	f, err := excelize.OpenReader(bytes.NewReader(raw), options)
	if err != nil || len(f.GetSheetList()) == 0 {
		return workbook{}, errors.New("this archive is no .xlsx workbook: " +
			"save the sheet as .xlsx or CSV, or unpack the archive")
	}
	calculation, err := f.GetCalcProps()
	onLoad := calculation.FullCalcOnLoad
	return workbook{f, formulas && onLoad != nil && *onLoad}, err
}

var formulaTag = regexp.MustCompile(`<(\w+:)?f[ >]`)

// checkArchive verifies the checksums, since excelize reads a damaged sheet as a
// shorter one, and reports whether any sheet has a formula.
func checkArchive(raw []byte) (formulas bool, err error) {
	archive, err := zip.NewReader(bytes.NewReader(raw), int64(len(raw)))
	if err != nil {
		return false, fmt.Errorf("the workbook is damaged or cut short: %w", err)
	}
	left := uint64(textfile.MaxBytes)
	for _, part := range archive.File {
		if part.UncompressedSize64 > left {
			return false, errTooLarge
		}
		left -= part.UncompressedSize64
	}
	for _, part := range archive.File {
		var content []byte
		r, err := part.Open()
		if err == nil {
			content, err = io.ReadAll(r)
		}
		if err != nil {
			return false, fmt.Errorf("the workbook is damaged: %w", err)
		}
		formulas = formulas || strings.Contains(part.Name, "worksheets/") && formulaTag.Match(content)
	}
	return formulas, nil
}

// readSheet returns a sheet as CSV, and the count of its hidden rows.
func (book workbook) readSheet(title string) (text string, hidden int, err error) {
	rows, err := book.Rows(title)
	if err != nil {
		return "", 0, err
	}
	defer func() { _ = rows.Close() }()
	var out csvText
	for number := 1; rows.Next(); number++ {
		if number > excelize.TotalRows {
			return "", 0, excelize.ErrMaxRows
		}
		isHidden := rows.GetRowOpts().Hidden
		cells, err := rows.Columns()
		if err == nil && book.uncalculated {
			err = book.showFormulas(title, number, cells)
		}
		if err == nil {
			err = out.addRow(cells)
		}
		if err != nil {
			return "", 0, err
		}
		if isHidden && len(cells) > 0 {
			hidden++
		}
	}
	return out.String(), hidden, rows.Error()
}

// showFormulas puts a formula in place of the value that it does not have yet.
func (book workbook) showFormulas(title string, row int, cells []string) error {
	for i, cell := range cells {
		if cell != "" && cell != "0" {
			continue
		}
		address, err := excelize.CoordinatesToCellName(i+1, row)
		if err != nil {
			return err
		}
		formula, err := book.GetCellFormula(title, address)
		if err != nil {
			return err
		}
		if formula != "" {
			cells[i] = "=" + formula
		}
	}
	return nil
}
