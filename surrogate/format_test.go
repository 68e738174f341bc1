package surrogate

import (
	"math"
	"testing"
)

// The files were written in format 2, and must stay readable as they are. Their newsvendor
// buys whole papers at 2 and sells them at 5, so for demands of 60 or 120 the best is 120, for 210.
func TestFilesOfTheSecondFormatStillDecide(t *testing.T) {
	for _, kind := range []string{"dual", "nn-p"} {
		t.Run(kind, func(t *testing.T) {
			m, err := Load("testdata/v2-" + kind + ".model")
			if err != nil {
				t.Fatal(err)
			}
			gap, text := m.Record()
			if m.Kind() != kind || !(gap < 0.01) {
				t.Errorf("got a model of the kind %s with the record %q", m.Kind(), text)
			}
			r, err := m.Decide(t.Context(), demands(60, 120, 0.5), Options{NoSolves: true})
			if err != nil {
				t.Fatal(err)
			}
			d := r.Decisions[0]
			if math.Abs(d.X[0]-120) > 3 || math.Abs(d.Predicted-210) > 4 {
				t.Errorf("got %+v, want about 120 papers for about 210", d)
			}
			if kind == "dual" && math.Abs(r.Proven-210) > 1e-6 {
				t.Errorf("the proven bound is %v, want 210", r.Proven)
			}
		})
	}
}
