package numeric

import (
	"math"
	"testing"
)

func TestNormalize(t *testing.T) {
	for _, c := range []struct {
		second          float64
		warned, refused bool
	}{
		{second: 0.5}, {second: 0.4999}, {second: 0.5002},
		{second: 0.499, warned: true}, {second: 0.48, warned: true}, {second: 0.52, warned: true},
		{second: 0.479, refused: true}, {second: 0.521, refused: true}, {second: math.NaN(), refused: true},
	} {
		q := []float64{0.5, c.second}
		warning, err := NormalizeProbabilities(q)
		if (warning != "") != c.warned || (err != nil) != c.refused || err == nil && math.Abs(q[0]-0.5/(0.5+c.second)) > 1e-15 {
			t.Errorf("%+v: got %v, %q, %v", c, q, warning, err)
		}
	}
}
