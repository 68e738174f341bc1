// Package modelfile stores a trained surrogate, with its problem, as one file:
//
//	"neur2sp model\n"  version (4 bytes, big-endian)  body (CBOR)  SHA-256 of all before it
//
// The same model always gives the same bytes.
package modelfile

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/fxamacker/cbor/v2"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/dualmodel"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	magic      = "neur2sp model\n"
	version    = 2
	headerSize = len(magic) + 4
)

var errForeign = fault.Inputf("not a neur2sp model file: `neur2sp run --out DIR` writes those, as KIND.model")

// Model is all that a decision needs.
type Model struct {
	// Problem is in its own sense. Network predicts the minimised recourse cost.
	Problem *problems.Problem `json:"problem"`
	Network *network.Network  `json:"network"`
	// Dual stands in Network's place in a dual model.
	Dual *dualmodel.Model `json:"dual,omitempty"`
	// Trust, if set, holds the model to where its decisions proved good.
	Trust *Trust `json:"trust,omitempty"`
	// Record is nil in files of version 1.
	Record *Record `json:"record,omitempty"`
	// Region is where the network was trained, and so where it may decide.
	Region region.Region `json:"region"`
	// ScenarioLow and ScenarioHigh are each parameter's range in training, if known.
	ScenarioLow  []float64 `json:"scenario_low"`
	ScenarioHigh []float64 `json:"scenario_high"`
	// Labels counts the second-stage solves that the network learned from.
	Labels        int     `json:"labels"`
	ValidationMAE float64 `json:"validation_mae"`
	// Device is where the network was trained.
	Device string `json:"device"`
}

// Kind is the model's kind.
func (m *Model) Kind() network.Kind {
	if m.Dual != nil {
		return network.Dual
	}
	return m.Network.Kind
}

// Trust is where a network's decisions proved good: a box, or only some decisions.
type Trust struct {
	Lower     []float64   `json:"lower,omitempty"`
	Upper     []float64   `json:"upper,omitempty"`
	Decisions [][]float64 `json:"decisions,omitempty"`
}

// Encode returns the file of m. It refuses a model that Decode would refuse.
func Encode(m *Model) ([]byte, error) {
	if err := m.validate(); err != nil {
		return nil, fmt.Errorf("cannot save the model: %w", err)
	}
	return seal(m)
}

func seal(m *Model) ([]byte, error) {
	mode, err := cbor.CoreDetEncOptions().EncMode()
	if err != nil {
		return nil, err
	}
	body, err := mode.Marshal(m)
	if err != nil {
		return nil, err
	}
	file := append(binary.BigEndian.AppendUint32([]byte(magic), version), body...)
	sum := sha256.Sum256(file)
	return append(file, sum[:]...), nil
}

// Decode reads a file's bytes. A foreign, damaged or newer file is a [fault.Input].
func Decode(b []byte) (*Model, error) {
	if !bytes.HasPrefix(b, []byte(magic)) {
		return nil, errForeign
	}
	end := len(b) - sha256.Size
	if end < headerSize || sha256.Sum256(b[:end]) != [sha256.Size]byte(b[end:]) {
		const cure = "copy it again, or write it again with `neur2sp run`"
		return nil, fault.Inputf("the model file is damaged or cut short: %s", cure)
	}
	format := binary.BigEndian.Uint32(b[len(magic):])
	if format > version {
		return nil, fault.Inputf("the model file has format %d, which is newer than this build's %d: upgrade neur2sp",
			format, version)
	}
	// Names come from users' files, in whatever encoding those had.
	mode, err := cbor.DecOptions{MaxArrayElements: math.MaxInt32, UTF8: cbor.UTF8DecodeInvalid}.DecMode()
	if err != nil {
		return nil, err
	}
	m := &Model{}
	if err = mode.Unmarshal(b[headerSize:end], m); err == nil {
		err = m.validate()
	}
	if err != nil {
		return nil, fault.Inputf("the model file is malformed: %w", err)
	}
	return m, nil
}

// Read decodes the model that r holds. It reads no further than the first
// bytes of something that is not a model.
func Read(r io.Reader) (*Model, error) {
	head := make([]byte, len(magic))
	if _, err := io.ReadFull(r, head); err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF) {
		return nil, err
	}
	if string(head) != magic {
		return nil, errForeign
	}
	rest, err := io.ReadAll(r)
	if err != nil {
		return nil, err
	}
	return Decode(append(head, rest...))
}

// ReadFile decodes the file at path. Every error is a [fault.Input] that names the path.
func ReadFile(path string) (*Model, error) {
	f, err := os.Open(path)
	if err != nil {
		return nil, fault.Inputf("cannot read the model: %w", err)
	}
	defer func() { _ = f.Close() }()
	info, err := f.Stat()
	if err == nil && info.IsDir() {
		return nil, fault.Inputf("%s is a folder: name a model file, such as best.model in a run's --out folder", path)
	}
	m, err := Read(f)
	if err != nil {
		return nil, fault.Inputf("%s: %w", path, err)
	}
	return m, nil
}
