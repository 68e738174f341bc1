package experiment

import (
	"bytes"
	"encoding/json"
	"errors"
	"math"
	"strings"
	"unicode"

	"github.com/neur2sp/neur2sp/problems"
)

// Number is a float whose infinities and NaN are null in JSON. Null reads as NaN.
type Number float64

// None is the Number of a figure that does not exist.
func None() Number { return Number(math.NaN()) }

// Known reports whether n is finite.
func (n Number) Known() bool { return !math.IsNaN(float64(n)) && !math.IsInf(float64(n), 0) }

// MarshalJSON implements json.Marshaler.
func (n Number) MarshalJSON() ([]byte, error) {
	if !n.Known() {
		return []byte("null"), nil
	}
	// Adding zero turns a negated zero into a plain one.
	return json.Marshal(float64(n) + 0)
}

// UnmarshalJSON implements json.Unmarshaler.
func (n *Number) UnmarshalJSON(b []byte) error {
	*n = None()
	return json.Unmarshal(b, (*float64)(n))
}

// Value is one variable of a decision.
type Value struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
}

// Decision is a first-stage solution. In JSON it is an object of name to value,
// in the problem's order and at full precision.
type Decision []Value

// Named pairs x with the names of p's first stage. It is nil when x is.
func Named(p *problems.Problem, x []float64) Decision {
	var d Decision
	for j, v := range x {
		d = append(d, Value{p.First.Variables[j].Name, v + 0})
	}
	return d
}

// MarshalJSON implements json.Marshaler.
func (d Decision) MarshalJSON() ([]byte, error) {
	if d == nil {
		return []byte("null"), nil
	}
	members := make([][]byte, len(d))
	for j, v := range d {
		object, err := json.Marshal(map[string]float64{v.Name: v.Value})
		if err != nil {
			return nil, err
		}
		members[j] = object[1 : len(object)-1]
	}
	return []byte("{" + string(bytes.Join(members, []byte(","))) + "}"), nil
}

// UnmarshalJSON implements json.Unmarshaler.
func (d *Decision) UnmarshalJSON(b []byte) error {
	*d = nil
	decoder := json.NewDecoder(bytes.NewReader(b))
	open, err := decoder.Token()
	if err != nil || open == nil {
		return err
	}
	if open != json.Delim('{') {
		return errors.New("a decision is a JSON object of name to value")
	}
	for decoder.More() {
		name, err := decoder.Token()
		if err != nil {
			return err
		}
		var v Value
		v.Name, _ = name.(string)
		if err := decoder.Decode(&v.Value); err != nil {
			return err
		}
		*d = append(*d, v)
	}
	return nil
}

// Printable replaces the characters of s that a terminal would act on.
func Printable(s string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsGraphic(r) {
			return r
		}
		return unicode.ReplacementChar
	}, s)
}
