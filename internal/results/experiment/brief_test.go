package experiment

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"github.com/fxamacker/cbor/v2"
)

func TestABriefIsBoundedAndSaysWhatItLeavesOut(t *testing.T) {
	for name, c := range map[string]struct{ variables, nonzero, nameLength, shown, omitted int }{
		"small, zeros included": {10, 3, 1, 10, 0},
		"large and sparse":      {50_000, 30, 1, 30, 0},
		"large and dense":       {50_000, 50_000, 1, 200, 49_800},
		"long names":            {100, 100, 4000, 4, 96},
		"large and all zero":    {1000, 0, 1, 0, 0},
	} {
		var r Result
		for j := range c.variables {
			r.Decision = append(r.Decision, Value{Name: fmt.Sprint(strings.Repeat("x", c.nameLength), j)})
			if j >= c.variables-c.nonzero {
				r.Decision[j].Value = 1.0 / 3
			}
		}
		b := r.Brief()
		text, err := json.Marshal(b)
		if err != nil || len(b.Decision) != c.shown || b.Omitted != c.omitted || b.Decision == nil ||
			len(text) > 32<<10 {
			t.Errorf("%s: %d shown and %d omitted, in %d bytes, %v", name, len(b.Decision), b.Omitted, len(text), err)
		}
	}
}

func TestAResultStoredWithoutABoundHasNone(t *testing.T) {
	for _, stored := range []map[string]any{{"objective": 3.0}, {"objective": 3.0, "bound": 0.0, "gap": 1.0}} {
		blob, err := cbor.Marshal(stored)
		if err != nil {
			t.Fatal(err)
		}
		var r *Result
		if err := cbor.Unmarshal(blob, &r); err != nil {
			t.Fatal(err)
		}
		_, proven := stored["bound"]
		if r.Objective != 3 || r.Bound.Known() != proven || r.Gap.Known() != proven {
			t.Errorf("%v reads as %v, with the bound %v and the gap %v", stored, r.Objective, r.Bound, r.Gap)
		}
	}
}
