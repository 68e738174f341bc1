package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"unsafe"

	"github.com/neur2sp/neur2sp/internal/fault"
)

// eachCPU runs a test on every instruction set here, with the same random numbers.
func eachCPU(t *testing.T, test func(*testing.T, *CPU, *rand.Rand)) {
	for _, c := range Available() {
		t.Run(c.Name, func(t *testing.T) { test(t, c, rand.New(rand.NewPCG(1, 2))) })
	}
}

// guard is the number of rows after a random matrix that nothing may touch.
const guard = 1

func random(rng *rand.Rand, rows, cols int) Matrix {
	m := Matrix{Rows: rows, Cols: cols, Stride: Pad(cols) + Lanes*rng.IntN(2)}
	m.Data = Floats((rows + guard) * m.Stride)
	for i := range rows + guard {
		for j := range cols {
			m.Row(i)[j] = 2*rng.Float32() - 1
		}
	}
	return m
}

func rectified(m Matrix) Matrix {
	for i, v := range m.Data {
		m.Data[i] = max(v, 0)
	}
	return m
}

// check runs an operation that should set element (i, j) of dst to want(i, j),
// given dst's old contents, and leave its padding and all beyond it alone.
func check(t *testing.T, dst Matrix, want func(i, j int) float64, operation func()) {
	t.Helper()
	expected := make([]float64, len(dst.Data))
	for at, v := range dst.Data {
		expected[at] = float64(v)
		if i, j := at/dst.Stride, at%dst.Stride; i < dst.Rows && j < dst.Cols {
			expected[at] = want(i, j)
		}
	}
	operation()
	for at, w := range expected {
		if !(math.Abs(float64(dst.Data[at])-w) <= 1e-4) {
			t.Fatalf("element (%d, %d) of %d by %d is %g, want %g", at/dst.Stride, at%dst.Stride, dst.Rows, dst.Cols, dst.Data[at], w)
		}
	}
}

// randomProduct takes its options from the bits of a number.
func randomProduct(rng *rand.Rand, rows, terms, cols, options int) Product {
	p := Product{
		Dst: random(rng, rows, cols), A: random(rng, rows, terms), B: random(rng, terms, cols),
		TransposeA: options&1 != 0, Accumulate: options&2 != 0, Rectify: options&4 != 0,
	}
	if p.TransposeA {
		p.A = random(rng, terms, rows)
	}
	if options&8 != 0 {
		p.Bias = random(rng, 1, cols).Data
	}
	if options&16 != 0 {
		p.Gate, p.Scale = rectified(random(rng, 1, len(p.Dst.Data))).Data, 1.25
	}
	return p
}

func naive(p Product, i, j int) float64 {
	sum := 0.0
	if p.Accumulate {
		sum = float64(p.Dst.Row(i)[j])
	} else if p.Bias != nil {
		sum = float64(p.Bias[j])
	}
	for k := range p.B.Rows {
		r, c := i, k
		if p.TransposeA {
			r, c = k, i
		}
		sum += float64(p.A.Row(r)[c]) * float64(p.B.Row(k)[j])
	}
	if p.Rectify {
		sum = max(sum, 0)
	}
	if p.Gate == nil {
		return sum
	}
	if p.Gate[i*p.Dst.Stride+j] > 0 {
		return sum * float64(p.Scale)
	}
	return 0
}

// eachShape covers every height of tile, every mix of widths, several blocks of
// rows and of terms, and each with every set of options.
func eachShape(rng *rand.Rand, test func(Product)) {
	for _, shape := range [][3]int{
		{1, 1, 1}, {2, 3, 33}, {3, 17, 32}, {4, 2, 48}, {5, 9, 40}, {6, 4, 64}, {7, 1, 17}, {20, 5, 70},
		{2*blockRows + 1, 2, 33}, {7, 2*blockTerms + 1, 33},
	} {
		for options := range 32 {
			test(randomProduct(rng, shape[0], shape[1], shape[2], options))
		}
	}
}

func TestMultiplyMatchesANaiveProduct(t *testing.T) {
	eachCPU(t, func(t *testing.T, c *CPU, rng *rand.Rand) {
		eachShape(rng, func(p Product) {
			check(t, p.Dst, func(i, j int) float64 { return naive(p, i, j) }, func() { c.Multiply(p) })
		})
	})
}

// doubled returns c with a tiling twice as wide, made of pairs of its own
// tiles, so that mixed widths are tested on processors that have only one.
func doubled(c CPU) *CPU {
	narrow := c.tilings[len(c.tilings)-1]
	wide := tiling{width: 2 * Lanes}
	for i, routine := range narrow.byHeight {
		wide.byHeight[i] = func(left *tile) {
			right := *left
			for _, p := range []**float32{&right.b, &right.dst, &right.start, &right.gate} {
				if *p != nil {
					*p = &unsafe.Slice(*p, wide.width)[Lanes]
				}
			}
			routine(left)
			routine(&right)
		}
	}
	c.Name, c.tilings = "doubled "+c.Name, []tiling{wide, narrow}
	return &c
}

func TestVectorProductsGiveTheSameBits(t *testing.T) {
	sets := vectorised()
	if len(sets) == 0 {
		t.Skip("this processor has no vector instruction set")
	}
	for _, c := range append(sets[1:], doubled(*sets[0])) {
		eachShape(rand.New(rand.NewPCG(3, 4)), func(p Product) {
			other := p
			other.Dst.Data = slices.Clone(p.Dst.Data)
			sets[0].Multiply(p)
			if c.Multiply(other); !slices.Equal(p.Dst.Data, other.Dst.Data) {
				t.Fatalf("%s and %s differ", sets[0].Name, c.Name)
			}
		})
	}
}

func TestShortOperandsPanic(t *testing.T) {
	eachCPU(t, func(t *testing.T, c *CPU, rng *rand.Rand) {
		for name, operation := range map[string]func(){
			"product": func() {
				p := randomProduct(rng, 4, 4, 16, 0)
				p.A.Data = p.A.Data[:8]
				c.Multiply(p)
			},
			"mix": func() {
				c.MultiplySparse(random(rng, 1, 16), random(rng, 2, 16), Sparse{[]int32{0, 1}, []int32{9}, []float32{1}}, nil, 0)
			},
			"mix with rows out of order": func() {
				c.MultiplySparse(random(rng, 2, 16), random(rng, 2, 16), Sparse{[]int32{0, 9, 1}, []int32{0}, []float32{1}}, nil, 0)
			},
			"mix with a short gate": func() {
				c.MultiplySparse(random(rng, 2, 16), random(rng, 2, 16), Sparse{[]int32{0, 0, 1}, []int32{0}, []float32{1}}, Floats(Lanes), 1)
			},
			"drop": func() { c.Drop(Floats(Lanes+1), NewDropout(0.5, 1)) },
		} {
			func() {
				defer func() {
					if recover() == nil {
						t.Errorf("%s did not panic", name)
					}
				}()
				operation()
			}()
		}
	})
}

func TestRowOperations(t *testing.T) {
	eachCPU(t, func(t *testing.T, c *CPU, rng *rand.Rand) {
		for _, shape := range [][2]int{{1, 1}, {2, 7}, {2, 8}, {3, 16}, {9, 64}, {2*sumBlock + 3, 150}} {
			rows, cols := shape[0], shape[1]
			src := random(rng, rows, cols)
			at := func(i, j int) float64 { return float64(src.Row(i)[j]) }
			sum := func(n int, term func(k int) float64) (total float64) {
				for k := range n {
					total += term(k)
				}
				return total
			}

			dst := random(rng, cols, rows)
			check(t, dst, func(i, j int) float64 { return at(j, i) }, func() { c.Transpose(dst, src) })

			last := rows - 1
			s := Sparse{[]int32{0, 2, 2, 3}, []int32{int32(last), 0, int32(last)}, []float32{0.25, 0.5, 2}}
			dst = random(rng, 3, cols)
			check(t, dst, func(i, j int) float64 { return at(int(s.Index[i]), j) }, func() { c.Gather(dst, src, s.Index) })
			check(t, dst, func(i, j int) float64 { return []float64{at(last, j)/4 + at(0, j)/2, 0, 2 * at(last, j)}[i] },
				func() { c.MultiplySparse(dst, src, s, nil, 0) })

			dst = random(rng, rows, cols)
			gate, reverse := rectified(random(rng, 1, len(dst.Data))).Data, Sparse{Starts: []int32{0}}
			for i := range int32(rows) {
				reverse = Sparse{append(reverse.Starts, i+1), append(reverse.Index, int32(last)-i), append(reverse.Weights, 2)}
			}
			check(t, dst, func(i, j int) float64 { return 6 * at(last-i, j) * math.Ceil(float64(gate[i*dst.Stride+j])) },
				func() { c.MultiplySparse(dst, src, reverse, gate, 3) })

			dst = random(rng, 1, cols)
			weights := random(rng, 1, rows).Data
			check(t, dst, func(_, j int) float64 { return sum(rows, func(k int) float64 { return at(k, j) }) },
				func() { c.SumRows(dst.Data, src, nil, false) })
			check(t, dst, func(_, j int) float64 {
				return sum(rows, func(k int) float64 { return float64(weights[k]) * at(k, j) })
			},
				func() { c.SumRows(dst.Data, src, weights, false) })
			check(t, dst, func(_, j int) float64 {
				return float64(dst.Data[j]) + sum(rows, func(k int) float64 { return at(k, j) })
			},
				func() { c.SumRows(dst.Data, src, nil, true) })

			v := dst.Data
			for j := range v {
				v[j] /= float32(rows)
			}
			dst = random(rng, 1, rows)
			dot := func(i int) float64 { return sum(cols, func(k int) float64 { return at(i, k) * float64(v[k]) }) }
			check(t, dst, func(_, i int) float64 { return dot(i) + 3 }, func() { c.Dot(dst.Data, src, v, []float32{3}) })
			check(t, dst, func(_, i int) float64 { return 2*dot(i) + 3 }, func() { c.Dot(dst.Data, src, v, nil) })
		}
	})
}

// The widths have every mix of 64, 32 and 16 columns, and the first row of the
// sparse matrix is left out, as in a later block.
func TestMixMatchesANaiveSum(t *testing.T) {
	const rows, sources = 2*mixBlock + 1, 9
	eachCPU(t, func(t *testing.T, c *CPU, rng *rand.Rand) {
		s := Sparse{Starts: []int32{0}}
		for i := range rows + 1 {
			for range (i + 2) % 5 {
				s.Index, s.Weights = append(s.Index, rng.Int32N(sources)), append(s.Weights, rng.Float32())
			}
			s.Starts = append(s.Starts, int32(len(s.Index)))
		}
		s.Starts = s.Starts[1:]
		for cols := Lanes - 1; cols < 10*Lanes; cols += Lanes {
			dst, src := random(rng, rows, cols), random(rng, sources, cols)
			sum := func(i, j int) (total float64) {
				for k := s.Starts[i]; k < s.Starts[i+1]; k++ {
					total += float64(s.Weights[k]) * float64(src.Row(int(s.Index[k]))[j])
				}
				return total
			}
			check(t, dst, sum, func() { c.MultiplySparse(dst, src, s, nil, 0) })
			gate := rectified(random(rng, 1, len(dst.Data))).Data
			check(t, dst, func(i, j int) float64 { return 3 * sum(i, j) * math.Ceil(float64(gate[i*dst.Stride+j])) },
				func() { c.MultiplySparse(dst, src, s, gate, 3) })
		}
	})
}

func TestGate(t *testing.T) {
	eachCPU(t, func(t *testing.T, c *CPU, rng *rand.Rand) {
		dst, src, gate := random(rng, 1, 45), random(rng, 1, 45).Data, rectified(random(rng, 1, 45)).Data
		want := func(_, j int) float64 { return 2 * float64(src[j]) * math.Ceil(float64(gate[j])) }
		check(t, dst, want, func() { c.Gate(dst.Data[:Pad(45)], src, gate, 2) })
	})
}

func TestDropKeepsTheMeanAndItsMasksAreIndependent(t *testing.T) {
	const n, probability = 1 << 15, 0.3
	eachCPU(t, func(t *testing.T, c *CPU, rng *rand.Rand) {
		a, b, reference := slices.Repeat([]float32{1}, n), slices.Repeat([]float32{1}, n), slices.Repeat([]float32{1}, n)
		d := NewDropout(probability, rng.Uint32())
		c.Drop(a, d)
		if dropGo(reference, d); !slices.Equal(a, reference) {
			t.Error("the mask differs from the portable one")
		}
		tail := slices.Repeat([]float32{1}, n/2)
		if c.Drop(tail, d.From(n/2)); !slices.Equal(tail, a[n/2:]) {
			t.Error("the mask's second half differs when drawn alone")
		}
		c.Drop(b, NewDropout(probability, rng.Uint32()))
		var mean, acrossKeys, acrossNeighbours float64
		for i, v := range a {
			mean += float64(v) / n
			acrossKeys += float64(v*b[i]) / n
			acrossNeighbours += float64(v*a[(i+1)%n]) / n
		}
		for _, got := range []float64{mean, acrossKeys, acrossNeighbours} {
			if math.Abs(got-1) > 0.02 {
				t.Errorf("got moments %g, %g and %g, want ones", mean, acrossKeys, acrossNeighbours)
			}
		}
	})
}

func TestUpdateFollowsItsRule(t *testing.T) {
	r := Rule{L1: 0.1, L2: 0.2, MeanDecay: 0.9, MeanGain: 0.3, SquareDecay: 0.8, SquareGain: 0.4, Rate: 0.5, Epsilon: 0.01, Floor: -0.5}
	eachCPU(t, func(t *testing.T, c *CPU, rng *rand.Rand) {
		w, gradient, m, v := random(rng, 1, 60), random(rng, 1, 60).Data, random(rng, 1, 60).Data, rectified(random(rng, 1, 60)).Data
		w.Data[0], w.Data[1] = 0, float32(math.Copysign(0, -1))
		for range 2 {
			check(t, w, func(_, j int) float64 {
				old := float64(w.Data[j])
				g := float64(gradient[j]) + 0.4*old
				if old != 0 {
					g += math.Copysign(0.1, old)
				}
				return max(old-0.5*(0.9*float64(m[j])+0.3*g)/(math.Sqrt(0.8*float64(v[j])+0.4*g*g)+0.01), -0.5)
			}, func() { c.Update(w.Data[:Pad(60)], gradient, m, v, r) })
		}
	})
}

func TestUpdateNeverLeavesADenormalAndKeepsNaN(t *testing.T) {
	const leastNormal = 0x1p-126
	r := Rule{L2: 0.5, MeanDecay: 0.1, MeanGain: 0.5, SquareDecay: 0.5, SquareGain: 0.5, Rate: 0.5, Epsilon: 1, Floor: -9}
	eachCPU(t, func(t *testing.T, c *CPU, rng *rand.Rand) {
		w, m, v, gradient := random(rng, 1, Lanes).Row(0), Floats(Lanes), Floats(Lanes), Floats(Lanes)
		for range 500 {
			c.Update(w, gradient, m, v, r)
			if slices.ContainsFunc(slices.Concat(w, m, v), func(x float32) bool { return x != 0 && abs(x) < leastNormal }) {
				t.Fatalf("denormals in %v, %v or %v", w, m, v)
			}
		}
		// The decay stops where m, here half of w, is rounded to zero.
		if max(slices.Max(w), -slices.Min(w)) > 2*Negligible {
			t.Errorf("the weights decayed only to %v", w)
		}
		gradient[3] = float32(math.NaN())
		if c.Update(w, gradient, m, v, r); !math.IsNaN(float64(w[3])) {
			t.Errorf("a NaN gradient gave weight %g", w[3])
		}
	})
}

func TestSelectHonoursTheEnvironment(t *testing.T) {
	for _, want := range Available() {
		t.Setenv(Variable, want.Name)
		if got, err := Select(); err != nil || got.Name != want.Name {
			t.Errorf("asked for %s, and got error %v or another set", want.Name, err)
		}
	}
	t.Setenv(Variable, "mmx")
	if _, err := Select(); !fault.IsInput(err) || !strings.Contains(err.Error(), "portable") {
		t.Errorf("got %v, want an input fault that lists the choices", err)
	}
}
