package store

import (
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"math"

	"github.com/fxamacker/cbor/v2"
)

// A blob is the magic, the SHA-256 of all that follows it, the format version
// in two bytes, and the value as CBOR. Every version keeps the first three, so
// that a newer blob can be told from a damaged one.
const (
	magic   = "neur2sp\n"
	version = 1

	bodyStart    = len(magic) + sha256.Size
	payloadStart = bodyStart + 2
	// hashBytes of SHA-256 make a key: short enough to read, too long to collide.
	hashBytes = 16
)

var (
	encoding = encoder(cbor.NilContainerAsNull)
	// A slice that is nil and one that is empty give the same key.
	keyEncoding = encoder(cbor.NilContainerAsEmpty)
	decoding    = must(cbor.DecOptions{
		MaxArrayElements: math.MaxInt32,
		MaxMapPairs:      math.MaxInt32,
		UTF8:             cbor.UTF8DecodeInvalid, // names come from users' files
	}.DecMode())
)

func encoder(empty cbor.NilContainersMode) cbor.EncMode {
	o := cbor.CoreDetEncOptions()
	o.Time = cbor.TimeRFC3339NanoUTC
	o.NilContainers = empty
	return must(o.EncMode())
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// Key returns "kind/<hash>", where the hash is of the parts and the format
// version. It panics on a part that is not data, such as a function.
func Key(kind string, parts ...any) string {
	sum := sha256.Sum256(must(keyEncoding.Marshal([]any{version, kind, parts})))
	return kind + "/" + hex.EncodeToString(sum[:hashBytes])
}

func seal(v any) ([]byte, error) {
	payload, err := encoding.Marshal(v)
	if err != nil {
		return nil, err
	}
	return frame(version, payload), nil
}

func frame(format uint16, payload []byte) []byte {
	b := make([]byte, bodyStart, payloadStart+len(payload))
	b = append(binary.BigEndian.AppendUint16(b, format), payload...)
	sum := sha256.Sum256(b[bodyStart:])
	copy(b, magic)
	copy(b[len(magic):], sum[:])
	return b
}

func unseal(b []byte) ([]byte, error) {
	if len(b) < payloadStart || !bytes.HasPrefix(b, []byte(magic)) {
		return nil, ErrDamaged
	}
	sum := sha256.Sum256(b[bodyStart:])
	if !bytes.Equal(sum[:], b[len(magic):bodyStart]) {
		return nil, ErrDamaged
	}
	format := binary.BigEndian.Uint16(b[bodyStart:])
	if format > version {
		return nil, fmt.Errorf("%w (format %d; this build reads up to %d): upgrade neur2sp on this machine", ErrTooNew,
			format, version)
	}
	return b[payloadStart:], nil
}
