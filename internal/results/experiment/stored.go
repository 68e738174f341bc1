package experiment

import (
	"math"

	"github.com/fxamacker/cbor/v2"
)

// UnmarshalCBOR reads a stored result. One that was stored before results had a
// bound and a gap has none, where plain decoding would claim 0 for both.
func (r *Result) UnmarshalCBOR(b []byte) error {
	// Names come from users' files, and need not be UTF-8.
	decoding, err := cbor.DecOptions{MaxArrayElements: math.MaxInt32, UTF8: cbor.UTF8DecodeInvalid}.DecMode()
	if err != nil {
		return err
	}
	type fields Result
	*r = Result{Bound: None(), Gap: None()}
	return decoding.Unmarshal(b, (*fields)(r))
}
