// Package textfile reads a text file however it was saved: gzipped, with a
// byte-order mark, in UTF-16, UTF-32 or Windows-1252, and with any line ending.
// It knows nothing of what the text means.
package textfile

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"github.com/neur2sp/neur2sp/internal/fault"
)

// MaxBytes is the size of the largest file that is read, after decompression.
const MaxBytes = 256 << 20

var errTooLarge = fmt.Errorf("the file holds more than the limit of %d MiB", MaxBytes>>20)

// Read returns the file as UTF-8 with \n between lines. Its errors name the
// file and are marked as input errors.
func Read(path string) (string, error) {
	raw, err := ReadBytes(path)
	if err != nil {
		return "", err
	}
	text, err := Decode(raw)
	if err != nil {
		return "", fault.Inputf("%s: %w", path, err)
	}
	return text, nil
}

// ReadBytes is Read without Decode, for a file that may not be text.
func ReadBytes(path string) ([]byte, error) {
	raw, err := readLimited(path)
	var pathErr *fs.PathError
	if errors.As(err, &pathErr) {
		err = pathErr.Err
	}
	if err != nil {
		return nil, fault.Inputf("%s: %w", path, err)
	}
	return raw, nil
}

func readLimited(path string) ([]byte, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err == nil && info.Size() > MaxBytes {
		return nil, errTooLarge
	}
	var raw bytes.Buffer
	err = copyLimited(&raw, f)
	return raw.Bytes(), err
}

func copyLimited(w io.Writer, r io.Reader) error {
	n, err := io.Copy(w, io.LimitReader(r, MaxBytes+1))
	if n > MaxBytes {
		return errTooLarge
	}
	return err
}

func gunzip(w io.Writer, packed []byte) error {
	r, err := gzip.NewReader(bytes.NewReader(packed))
	if err == nil {
		err = copyLimited(w, r)
	}
	if err != nil && !errors.Is(err, errTooLarge) {
		return fmt.Errorf("the gzip data is damaged: %w", err)
	}
	return err
}

// Decode is Read for bytes in memory.
func Decode(raw []byte) (string, error) {
	if bytes.HasPrefix(raw, []byte("\x1f\x8b")) {
		var plain bytes.Buffer
		// The first pass keeps nothing, so a file that unpacks past the limit costs no memory.
		for _, w := range []io.Writer{io.Discard, &plain} {
			if err := gunzip(w, raw); err != nil {
				return "", err
			}
		}
		raw = plain.Bytes()
	}
	if bytes.HasPrefix(raw, []byte("PK\x03\x04")) || bytes.HasPrefix(raw, []byte("\xd0\xcf\x11\xe0")) {
		return "", errors.New("this is a workbook or an archive, not text: " +
			"save the sheet as CSV, or unpack the archive")
	}
	wide := wideEncoding(raw)
	if wide != nil {
		var err error
		raw, err = wide.NewDecoder().Bytes(raw)
		if err != nil {
			return "", err
		}
	}
	// DOS ends a file with Ctrl-Z, and some programs pad it with zeros.
	text := strings.TrimRight(string(raw), "\x1a\x00")
	if strings.Contains(text, "\x00") {
		return "", errors.New("this is binary data, not text")
	}
	for _, ending := range []string{"\r\r\n", "\r\n", "\r"} {
		text = strings.ReplaceAll(text, ending, "\n")
	}
	// Files that were joined have byte-order marks in the middle too.
	text = strings.ReplaceAll(text, "\ufeff", "")
	if utf8.ValidString(text) {
		return text, nil
	}
	return fromLegacy(text), nil
}

// wideEncoding recognises UTF-16 and UTF-32 by a byte-order mark, or else by
// the zeros in a first character that is ASCII.
func wideEncoding(raw []byte) encoding.Encoding {
	if len(raw) < 4 {
		return nil
	}
	head := string(raw[:4])
	switch {
	case head == "\xff\xfe\x00\x00", head[1:] == "\x00\x00\x00" && head[0] != 0:
		return utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)
	case head == "\x00\x00\xfe\xff", head[:3] == "\x00\x00\x00" && head[3] != 0:
		return utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)
	case head[:2] == "\xff\xfe", head[0] != 0 && head[1] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case head[:2] == "\xfe\xff", head[0] == 0 && head[1] != 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// fromLegacy reads the lines that are not UTF-8 as Windows-1252. Going by line
// keeps one stray byte in a comment from garbling the names elsewhere.
func fromLegacy(text string) string {
	var out strings.Builder
	for line := range strings.Lines(text) {
		if utf8.ValidString(line) {
			out.WriteString(line)
			continue
		}
		for i := range len(line) {
			out.WriteRune(charmap.Windows1252.DecodeByte(line[i]))
		}
	}
	return out.String()
}
