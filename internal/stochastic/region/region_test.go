package region

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/testenv"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/problems/invp"
	"github.com/neur2sp/neur2sp/problems/pooling"
	"github.com/neur2sp/neur2sp/problems/smps"
)

var inf = math.Inf(1)

func random(seed uint64) *rand.Rand { return rand.New(rand.NewPCG(seed, 0)) }

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// withFirstStage pays 3 for each unit by which column 0 falls short of a demand from 40 to 60.
func withFirstStage(columns []mip.Column, rows ...mip.Row) *problems.Problem {
	for j := range columns {
		columns[j].Name = fmt.Sprint("x", j)
	}
	return &problems.Problem{
		Name: "test", Sense: problems.Minimize, First: problems.Stage{Variables: columns, Constraints: rows},
		Second: problems.Stage{
			Variables:   []problems.Variable{{Name: "short", Upper: inf, Cost: 3}},
			Constraints: []problems.Constraint{{Name: "meet", Upper: inf, Terms: []problems.Term{{Col: 0, Coef: 1}, {Col: len(columns), Coef: 1}}}},
		},
		Random:       []problems.Parameter{{Name: "demand", Entries: []problems.Entry{{Target: problems.RowLower, Scale: 1}}}},
		Distribution: problems.Distribution{Blocks: []problems.Block{{Parameters: []int{0}, Law: problems.Uniform, A: 40, B: 60}}},
	}
}

func row(lower, upper float64, coefficients ...float64) mip.Row {
	r := mip.Row{Lower: lower, Upper: upper}
	for j, c := range coefficients {
		if c != 0 {
			r.Terms = append(r.Terms, mip.Term{Col: j, Coef: c})
		}
	}
	return r
}

// checkFeasible returns how many distinct decisions there are.
func checkFeasible(t *testing.T, m *mip.Model, decisions [][]float64) int {
	t.Helper()
	seen := Seen{}
	for _, x := range decisions {
		if v := m.Violation(x); v > mip.Tolerance {
			t.Fatalf("%v breaks the first stage by %v", x, v)
		}
		seen.Add(x)
	}
	return len(seen)
}

func TestBoundsAreImpliedOrGuessed(t *testing.T) {
	for name, c := range map[string]struct {
		column  mip.Column
		rows    []mip.Row
		guessed bool
		upper   float64
	}{
		"own":           {column: mip.Column{Upper: 100, Cost: 1}, upper: 100},
		"implied":       {column: mip.Column{Upper: inf, Cost: 1, Integer: true}, rows: []mip.Row{row(-inf, 181, 2)}, upper: 90},
		"missing":       {column: mip.Column{Upper: inf, Cost: 1}, guessed: true},
		"free":          {column: mip.Column{Lower: -inf, Upper: inf, Cost: 1}, guessed: true},
		"absurdly wide": {column: mip.Column{Upper: inf, Cost: 1}, rows: []mip.Row{row(-inf, 1e6, 1)}, guessed: true},
	} {
		r := must(Find(t.Context(), withFirstStage([]mip.Column{c.column}, c.rows...), random(1)))
		switch {
		case (len(r.Guessed) > 0) != c.guessed:
			t.Errorf("%s: guessed %v", name, r.Guessed)
		case !c.guessed && r.Upper[0] != c.upper:
			t.Errorf("%s: upper bound %v, want %v", name, r.Upper[0], c.upper)
		case c.guessed && !(r.Lower[0] >= 0 && r.Lower[0] < 40 && r.Upper[0] > 60 && r.Upper[0] < 120):
			t.Errorf("%s: [%v, %v] should hold the demands with a margin", name, r.Lower[0], r.Upper[0])
		}
	}
}

func TestInfeasibleFirstStageIsBadInput(t *testing.T) {
	for _, p := range []*problems.Problem{
		withFirstStage([]mip.Column{{Lower: 0.2, Upper: 0.8, Integer: true}}),
		withFirstStage([]mip.Column{{Upper: 9, Integer: true}, {Upper: 9, Integer: true}}, row(7, 7, 2, 4)),
	} {
		if _, err := Find(t.Context(), p, random(1)); !fault.IsInput(err) || !errors.Is(err, ErrEmpty) {
			t.Errorf("got %v", err)
		}
	}
}

// Each random stage has equalities through a hidden point, so rejection would find nothing.
func TestAnyFirstStageIsSampled(t *testing.T) {
	for seed := range uint64(12) {
		rng := random(seed)
		columns, hidden := make([]mip.Column, 10), make([]float64, 10)
		for j := range columns {
			columns[j] = []mip.Column{{Lower: -3, Upper: 8}, {Upper: 6, Integer: true}, {Upper: 1, Integer: true}}[[]int{0, 1, j % 3}[seed%3]]
			columns[j].Cost, hidden[j] = rng.Float64(), float64(rng.IntN(int(columns[j].Upper)+1))
		}
		var rows []mip.Row
		for i := range 4 {
			coefficients := make([]float64, len(columns))
			for j := range coefficients {
				coefficients[j] = float64(rng.IntN(5) - 1)
			}
			r := row(0, 0, coefficients...)
			r.Lower = mip.Activity(r, hidden)
			r.Upper = r.Lower + float64(i/2*10)
			rows = append(rows, r)
		}
		p := withFirstStage(columns, rows...)
		r := must(Find(t.Context(), p, rng))
		drawn := must(r.Sample(t.Context(), p, random(seed), 60))
		if distinct := checkFeasible(t, mip.FirstStage(p), drawn); len(drawn) != 60 || distinct < 30 {
			t.Errorf("seed %d: %d decisions, %d distinct", seed, len(drawn), distinct)
		}
		near := must(r.Near(t.Context(), p, rng, drawn[0], 10, 0.3))
		if distinct := checkFeasible(t, mip.FirstStage(p), append(near, drawn[0])); len(near) < 5 || distinct != len(near)+1 {
			t.Errorf("seed %d: %d moves, %d distinct with their centre", seed, len(near), distinct)
		}
		if seed == 2 && !reflect.DeepEqual(drawn, must(r.Sample(t.Context(), p, random(seed), 60))) {
			t.Error("the same seed gave other decisions")
		}
	}
}

func TestPlainBoxesFollowThePaper(t *testing.T) {
	const n = 4000
	p := invp.New(invp.Variant{})
	var quarters [4]float64
	for _, x := range must(must(Find(t.Context(), p, random(1))).Sample(t.Context(), p, random(2), n)) {
		quarters[int(x[0]/2.5)*2+int(x[1]/2.5)] += 1.0 / n
	}
	if slices.Min(quarters[:]) < 0.22 {
		t.Errorf("the quarters of the box have the shares %v", quarters)
	}

	p = withFirstStage(slices.Repeat([]mip.Column{{Upper: 1, Integer: true}}, 20))
	spread := 0.0
	for _, x := range must(must(Find(t.Context(), p, random(1))).Sample(t.Context(), p, random(2), n)) {
		spread += math.Pow(mip.Activity(row(0, 0, slices.Repeat([]float64{1}, 20)...), x)-10, 2) / n
	}
	// With a uniform density the variance is 20·E[d(1−d)] + 400·Var(d); fair coins would give 5.
	if want := 20*(0.25-0.64/12) + 400*0.64/12; math.Abs(spread-want) > 2 {
		t.Errorf("the number of ones has variance %v, want %v", spread, want)
	}
}

func TestStepsFollowImplications(t *testing.T) {
	p := pooling.New().Minimized()
	r := must(Find(t.Context(), p, random(1)))
	steps := must(r.Steps(t.Context(), p, random(1), make([]float64, 16), 100))
	checkFeasible(t, mip.FirstStage(p), steps)
	for j, v := range p.First.Variables {
		if !slices.ContainsFunc(steps, func(x []float64) bool { return x[j] == 1 }) {
			t.Errorf("no step builds %s", v.Name)
		}
	}
}

func TestStepsAreAllFlipsAndSwaps(t *testing.T) {
	p := withFirstStage(slices.Repeat([]mip.Column{{Upper: 1, Integer: true}}, 7))
	r := must(Find(t.Context(), p, random(1)))
	if steps := must(r.Steps(t.Context(), p, random(1), []float64{1, 0, 1, 0, 0, 1, 0}, 100)); len(steps) != 7+3*4 {
		t.Errorf("got %d steps", len(steps))
	}
}

func TestCutsMergeAndBind(t *testing.T) {
	p := withFirstStage([]mip.Column{{Upper: 100}, {Upper: 100}})
	plain := Region{Lower: []float64{0, 0}, Upper: []float64{100, 100}}
	r := plain.WithCuts(row(100, inf, 1, 1), row(-inf, -300, -2, -2), row(120, inf, 1, 1), row(1, inf))
	if len(plain.Cuts) != 0 || len(r.Cuts) != 1 || r.Cuts[0].Lower != 150 {
		t.Fatalf("cuts: %+v", r.Cuts)
	}
	checkFeasible(t, r.Model(p), must(r.Sample(t.Context(), p, random(1), 50)))
	if x := must(r.Nearest(t.Context(), p, []float64{100, 10})); !slices.Equal(x, []float64{100, 50}) {
		t.Errorf("the nearest decision is %v", x)
	}
	if _, err := r.WithCuts(row(300, inf, 1, 1)).Sample(t.Context(), p, random(1), 5); !fault.IsInput(err) {
		t.Errorf("an empty region gives %v", err)
	}
	for i := range 2 * maxCuts {
		r = r.WithCuts(row(0, inf, 1, float64(i+2)))
	}
	if len(r.Cuts) != maxCuts {
		t.Errorf("%d cuts are kept", len(r.Cuts))
	}
}

func TestWidenMovesOnlyGuessedBounds(t *testing.T) {
	p := withFirstStage([]mip.Column{{Upper: 25}, {Upper: inf}, {Upper: inf}})
	r := Region{Lower: []float64{0, 0, 0}, Upper: []float64{20, 10, 10}, Guessed: []int{0, 1}}
	if _, moved := r.Widen(p, []float64{0, 5, 10}); moved {
		t.Error("an own bound or an implied one moved")
	}
	wider, moved := r.Widen(p, []float64{20, 35, 10})
	if !moved || !slices.Equal(wider.Upper, []float64{25, 45, 10}) || r.Upper[0] != 20 {
		t.Errorf("got %v from %v", wider.Upper, r.Upper)
	}
}

func TestPublicInstancesAreSampled(t *testing.T) {
	for _, name := range []string{"lands/lands", "4node/4node_16", "dcap/dcap233_200", "sizes/sizes3", "20term/20term"} {
		p, _, err := smps.Read(testenv.Shared(t, "smps", name), smps.Options{})
		if err != nil {
			t.Fatal(err)
		}
		r := must(Find(t.Context(), p, random(1)))
		checkFeasible(t, r.Model(p), r.Anchors)
		if distinct := checkFeasible(t, mip.FirstStage(p), must(r.Sample(t.Context(), p, random(2), 100))); distinct < 90 {
			t.Errorf("%s: %d distinct decisions of 100", name, distinct)
		}
	}
}
