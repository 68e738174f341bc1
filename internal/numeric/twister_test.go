package numeric

import (
	"math"
	"testing"
)

// The values are those of NumPy's RandomState(12345), drawn in this order.
func TestStreamFollowsNumPy(t *testing.T) {
	s := NewTwister(12345)
	for _, draws := range []struct {
		n    int
		want []int
	}{
		{1000, []int{482, 485, 285, 129, 420}},
		{math.MaxInt32, []int{170765737, 878579710}},
		{1, []int{0, 0}},
		{33, []int{29, 1, 14, 27}},
	} {
		for i, want := range draws.want {
			if got := s.IntN(draws.n); got != want {
				t.Fatalf("draw %d below %d is %d, want %d", i, draws.n, got, want)
			}
		}
	}
	for _, want := range []float64{0.6535698708517353, 0.7477148092712739} {
		if got := s.Float64(); got != want {
			t.Fatalf("got the real %v, want %v", got, want)
		}
	}
}
