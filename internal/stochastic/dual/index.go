package dual

import "math"

// leastIndexed is the fewest cuts for which an index is worth its memory.
const leastIndexed = 32

// index holds some cuts' terms by column, so that a decision with few nonzeros touches few of them.
// Single precision only picks a cut; its value is then worked out exactly.
type index struct {
	// Column j's entries are those from starts[j] to starts[j+1].
	starts  []int32
	entries []indexed
	// scales has the inverse of each ray's largest coefficient, as in [Cut.Violation].
	scales []float64
}

type indexed struct {
	cut  int32
	coef float32
}

// newIndex returns the index of cuts over so many columns, and its elementary operations.
func newIndex(cuts []Cut, columns int) (*index, int) {
	in := &index{starts: make([]int32, columns+1), scales: make([]float64, len(cuts))}
	for k, cut := range cuts {
		largest := 1.0
		for _, t := range cut.Terms {
			in.starts[t.Col]++
			largest = max(largest, math.Abs(t.Coef))
		}
		in.scales[k] = 1 / largest
	}
	for j := range columns {
		in.starts[j+1] += in.starts[j]
	}
	in.entries = make([]indexed, in.starts[columns])
	for k := len(cuts) - 1; k >= 0; k-- {
		for _, t := range cuts[k].Terms {
			in.starts[t.Col]--
			in.entries[in.starts[t.Col]] = indexed{int32(k), float32(t.Coef)}
		}
	}
	return in, columns + 6*len(in.entries)
}

// pick returns the ray that x breaks most and the other cut that is highest, each -1 if
// there is none, and its elementary operations. Values has room for a number for each cut.
func (in *index) pick(cuts []Cut, x, values []float64) (picked [2]int, operations int) {
	clear(values)
	for j, v := range x {
		if v == 0 {
			continue
		}
		entries := in.entries[in.starts[j]:in.starts[j+1]]
		for _, e := range entries {
			values[e.cut] += v * float64(e.coef)
		}
		operations += termOperations * len(entries)
	}
	ray, worst, other, highest := -1, 0.0, -1, math.Inf(-1)
	for k := range cuts {
		value := cuts[k].Constant + values[k]
		if cuts[k].Ray && value*in.scales[k] > worst {
			ray, worst = k, value*in.scales[k]
		}
		if !cuts[k].Ray && value > highest {
			other, highest = k, value
		}
	}
	return [2]int{ray, other}, operations + len(x) + 4*len(cuts)
}
