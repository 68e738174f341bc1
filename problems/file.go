package problems

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/textfile"
)

const (
	fileFormat  = "neur2sp-problem"
	fileVersion = 1
)

type fileHeader struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

type problemFile struct {
	fileHeader
	Problem *Problem `json:"problem"`
}

// WriteFile checks p and writes it as a problem file: versioned JSON that every
// command takes as its PROBLEM. By custom the name ends in .json.
func WriteFile(path string, p *Problem) error {
	if err := p.Validate(); err != nil {
		return fault.Input(err)
	}
	data, err := json.MarshalIndent(problemFile{fileHeader{fileFormat, fileVersion}, p}, "", " ")
	if err != nil {
		return err
	}
	if len(data) >= textfile.MaxBytes {
		return fault.Inputf("%s would pass the limit of %d MiB on a problem file: list fewer scenarios",
			path, textfile.MaxBytes>>20)
	}
	return os.WriteFile(path, append(data, '\n'), 0o644)
}

// ReadFile reads and checks a problem file, which may be gzipped.
func ReadFile(path string) (*Problem, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	p, err := decodeFile([]byte(text))
	var syntax *json.SyntaxError
	if errors.As(err, &syntax) {
		return nil, fault.Inputf("%s:%d: a problem file is JSON, and this is not: %w",
			path, lineAt([]byte(text), syntax.Offset), err)
	}
	if err != nil {
		return nil, fault.Inputf("%s: %w", path, err)
	}
	return p, nil
}

func decodeFile(data []byte) (*Problem, error) {
	// The header is read alone first, since a newer version may have other fields.
	var header fileHeader
	err := json.Unmarshal(data, &header)
	switch {
	case errors.As(err, new(*json.SyntaxError)):
		return nil, err
	case header.Format != fileFormat:
		return nil, fmt.Errorf(`this is not a problem file: it lacks "format": %q`, fileFormat)
	case err != nil || header.Version < 1:
		return nil, fmt.Errorf(`a problem file needs "version": %d, as a plain whole number`, fileVersion)
	case header.Version > fileVersion:
		return nil, fmt.Errorf("the problem file has version %d, and this neur2sp reads up to %d: upgrade neur2sp",
			header.Version, fileVersion)
	}
	var file problemFile
	if err := decodeStrictly(data, &file); err != nil {
		return nil, err
	}
	if err := refuseNulls(data); err != nil {
		return nil, err
	}
	if file.Problem == nil {
		return nil, errors.New(`the file lacks "problem"`)
	}
	return file.Problem, file.Problem.Validate()
}

// decodeStrictly refuses unknown fields, so that a misspelt one is not lost.
func decodeStrictly(data []byte, into any) error {
	d := json.NewDecoder(bytes.NewReader(data))
	d.DisallowUnknownFields()
	return d.Decode(into)
}

// nullableLists are the lists that are written as null when empty, with how deep
// below the key the null stands.
var nullableLists = map[string]int{"random": 0, "blocks": 0, "entries": 0, "parameters": 0, "variables": 0, "values": 1}

// refuseNulls reports a null in place of a number. Other programs write NaN that
// way, and decoding would take it for zero.
func refuseNulls(data []byte) error {
	if !bytes.Contains(data, []byte("null")) {
		return nil
	}
	d, key, depth := json.NewDecoder(bytes.NewReader(data)), "", 0
	for {
		token, err := d.Token()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		text, ok := token.(string)
		if ok {
			key, depth = text, 0
		}
		switch token {
		case json.Delim('['):
			depth++
		case json.Delim(']'):
			depth--
		case nil:
			allowed, ok := nullableLists[key]
			if !ok || depth > allowed {
				return fmt.Errorf("line %d: %q holds null: give a value, or leave the field out",
					lineAt(data, d.InputOffset()), key)
			}
		}
	}
}

func lineAt(data []byte, offset int64) int {
	return 1 + bytes.Count(data[:min(int(offset), len(data))], []byte("\n"))
}

// limit is a bound in JSON, which has no infinite numbers: those are the
// strings "inf" and "-inf".
type limit float64

func (l limit) MarshalJSON() ([]byte, error) {
	switch {
	case math.IsInf(float64(l), 1):
		return []byte(`"inf"`), nil
	case math.IsInf(float64(l), -1):
		return []byte(`"-inf"`), nil
	}
	return json.Marshal(float64(l))
}

func (l *limit) UnmarshalJSON(data []byte) error {
	v, err := strconv.ParseFloat(strings.Trim(string(data), `"`), 64)
	if err != nil || math.IsNaN(v) {
		return fmt.Errorf(`a bound is a number, "inf" or "-inf", not %.40s`, data)
	}
	*l = limit(v)
	return nil
}

// These types have the fields of the originals without their JSON methods. An
// outer field hides the embedded one of the same name.
type (
	plainVariable   Variable
	plainConstraint Constraint
	plainEntry      Entry

	variableJSON struct {
		plainVariable
		Lower limit `json:"lower"`
		Upper limit `json:"upper"`
	}
	constraintJSON struct {
		plainConstraint
		Lower limit `json:"lower"`
		Upper limit `json:"upper"`
	}
)

// MarshalJSON writes infinite bounds as "inf" and "-inf".
func (v Variable) MarshalJSON() ([]byte, error) {
	return json.Marshal(variableJSON{plainVariable(v), limit(v.Lower), limit(v.Upper)})
}

// UnmarshalJSON reads what MarshalJSON writes. Bounds left out are 0 and "inf".
func (v *Variable) UnmarshalJSON(data []byte) error {
	read := variableJSON{Upper: limit(math.Inf(1))}
	if err := decodeStrictly(data, &read); err != nil {
		return fmt.Errorf("variable %q: %w", read.Name, err)
	}
	*v = Variable(read.plainVariable)
	v.Lower, v.Upper = float64(read.Lower), float64(read.Upper)
	return nil
}

// MarshalJSON writes infinite sides as "inf" and "-inf".
func (c Constraint) MarshalJSON() ([]byte, error) {
	return json.Marshal(constraintJSON{plainConstraint(c), limit(c.Lower), limit(c.Upper)})
}

// UnmarshalJSON reads what MarshalJSON writes. A side left out is infinite.
func (c *Constraint) UnmarshalJSON(data []byte) error {
	read := constraintJSON{Lower: limit(math.Inf(-1)), Upper: limit(math.Inf(1))}
	if err := decodeStrictly(data, &read); err != nil {
		return fmt.Errorf("constraint %q: %w", read.Name, err)
	}
	*c = Constraint(read.plainConstraint)
	c.Lower, c.Upper = float64(read.Lower), float64(read.Upper)
	return nil
}

// UnmarshalJSON takes a scale that is left out for 1.
func (e *Entry) UnmarshalJSON(data []byte) error {
	*e = Entry{Scale: 1}
	return decodeStrictly(data, (*plainEntry)(e))
}
