package tablefile

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/big"
	"strconv"
	"strings"

	"github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/neur2sp/neur2sp/internal/input/textfile"
)

// maxParquetValues is the most that are read. Runs of one value take no room in a file.
const maxParquetValues = 20_000_000

// readParquet restates a file as CSV, with its columns' names on line 1.
func readParquet(raw []byte) (string, error) {
	file, err := parquet.OpenFile(bytes.NewReader(raw), int64(len(raw)),
		parquet.SkipPageIndex(true), parquet.SkipBloomFilters(true))
	if err != nil {
		return "", fmt.Errorf("the Parquet file is damaged or cut short: %w", err)
	}
	if err := checkSize(file.Metadata()); err != nil {
		return "", err
	}
	var header []string
	var columns []parquet.LeafColumn
	for _, path := range file.Schema().Columns() {
		column, _ := file.Schema().Lookup(path...)
		header = append(header, strings.Join(path, "."))
		columns = append(columns, column)
	}
	var out csvText
	if err := out.addRow(header); err != nil {
		return "", err
	}
	for _, group := range file.RowGroups() {
		if err := readRowGroup(&out, group, columns); err != nil {
			return "", err
		}
	}
	return out.String(), nil
}

func checkSize(file *format.FileMetaData) error {
	var size, values float64
	for _, group := range file.RowGroups {
		for _, chunk := range group.Columns {
			size += float64(max(0, chunk.MetaData.TotalUncompressedSize))
			values += float64(max(0, chunk.MetaData.NumValues, group.NumRows))
		}
	}
	switch {
	case size > textfile.MaxBytes:
		return errTooLarge
	case values > maxParquetValues:
		return fmt.Errorf("the table holds more than the limit of %d values", maxParquetValues)
	}
	return nil
}

func readRowGroup(out *csvText, group parquet.RowGroup, columns []parquet.LeafColumn) error {
	rows := group.Rows()
	defer func() { _ = rows.Close() }()
	batch := make([]parquet.Row, 64)
	cells := make([]string, len(columns))
	for left := group.NumRows(); left > 0; {
		n, err := rows.ReadRows(batch)
		if err != nil && (!errors.Is(err, io.EOF) || int64(n) < left) {
			return fmt.Errorf("the Parquet file is damaged: %w", err)
		}
		if n == 0 {
			return io.ErrNoProgress
		}
		left -= int64(n)
		for _, row := range batch[:n] {
			clear(cells)
			for _, v := range row {
				cells[v.Column()] = cellOf(v, columns[v.Column()])
			}
			if err := out.addRow(cells); err != nil {
				return err
			}
		}
	}
	return nil
}

// cellOf writes a value so that only a number reads as one. A null is NA, since an
// empty row would be skipped.
func cellOf(v parquet.Value, column parquet.LeafColumn) string {
	switch {
	case column.MaxRepetitionLevel > 0:
		return "(a list)"
	case v.IsNull():
		return "NA"
	case v.Kind() == parquet.Double:
		return strconv.FormatFloat(v.Double(), 'g', -1, 64)
	case v.Kind() == parquet.Float:
		return strconv.FormatFloat(float64(v.Float()), 'g', -1, 32)
	}
	var logical format.LogicalTypeValue
	if column.Node.Type().LogicalType() != nil {
		logical = column.Node.Type().LogicalType().Value
	}
	switch t := logical.(type) {
	case *format.DecimalType:
		return unscaled(v) + "e" + strconv.Itoa(-int(t.Scale))
	case *format.IntType:
		if t.IsSigned {
			return v.String()
		}
		if v.Kind() == parquet.Int32 {
			return strconv.FormatUint(uint64(v.Uint32()), 10)
		}
		return strconv.FormatUint(v.Uint64(), 10)
	case *format.DateType, *format.TimeType, *format.TimestampType:
		return "time " + v.String()
	}
	if v.Kind() == parquet.FixedLenByteArray || v.Kind() == parquet.Int96 {
		return fmt.Sprintf("bytes %x", v.Bytes())
	}
	return v.String()
}

// unscaled is a decimal's digits, which bytes hold in big-endian two's complement.
func unscaled(v parquet.Value) string {
	if v.Kind() == parquet.Int32 || v.Kind() == parquet.Int64 {
		return v.String()
	}
	digits := v.ByteArray()
	n := new(big.Int).SetBytes(digits)
	if len(digits) > 0 && digits[0] >= 0x80 {
		n.Sub(n, new(big.Int).Lsh(big.NewInt(1), uint(8*len(digits))))
	}
	return n.String()
}
