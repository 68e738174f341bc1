package problems_test

import (
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/problems"
)

// TestBuiltProblemMeansWhatWasWritten evaluates random expressions directly, and
// through the built problem at the same point.
func TestBuiltProblemMeansWhatWasWritten(t *testing.T) {
	for seed := range uint64(200) {
		rng := rand.New(rand.NewPCG(seed, 1))
		b := problems.NewBuilder("random", problems.Minimize)
		box, law := problems.Domain{Lower: -9, Upper: 9}, problems.Block{Law: problems.Normal, B: 1}
		// Declared out of stage order, so that the builder has to renumber.
		y, x := b.Recourse("y", box), b.Decision("x", box)
		factors := []problems.Expr{x, y, problems.Number(1)}
		parameters := []problems.Expr{b.Random("u", law), b.Random("v", law)}
		at, xi := []float64{rng.NormFloat64(), rng.NormFloat64(), 1}, []float64{rng.NormFloat64(), rng.NormFloat64()}
		draw := func() (e problems.Expr, value float64) {
			for range 5 {
				i, j, coef := rng.IntN(3), rng.IntN(3), rng.NormFloat64()
				term, v := factors[i].Times(factors[j]).Scale(coef), coef*at[i]*at[j]
				if k := (i + j) % 2; rng.IntN(2) == 0 {
					term, v = parameters[k].Times(term), v*xi[k]
				}
				e, value = problems.Sum(e, term), value+v
			}
			return e, value
		}
		left, leftValue := draw()
		right, rightValue := draw()
		objective, want := draw()
		b.Equal("row", problems.Sum(left, y), right)
		b.Objective(objective)
		p, err := b.Build()
		if err != nil {
			t.Fatal(seed, err)
		}

		s := p.Realize(xi)
		z := []float64{at[0], at[1], at[0]} // The third column, if there is one, copies x.
		model := mip.Model{Columns: append(p.First.Variables, s.Variables...), Products: s.Products, Offset: p.First.Constant + s.Constant}
		if got := model.Objective(z); math.Abs(got-want) > 1e-9 {
			t.Errorf("seed %d: the objective is %v, want %v", seed, got, want)
		}
		row := s.Constraints[0]
		if got, want := mip.Activity(row, z)-row.Upper, leftValue+at[1]-rightValue; math.Abs(got-want) > 1e-9 || row.Lower != row.Upper {
			t.Errorf("seed %d: the row is off by %v, want %v", seed, got, want)
		}
		for _, tie := range s.Constraints[1:] {
			if mip.Activity(tie, z) != 0 || tie.Lower != 0 || tie.Upper != 0 {
				t.Errorf("seed %d: %+v does not tie the copy to x", seed, tie)
			}
		}
	}
}

func TestBuilderPutsRowsInTheEarliestStage(t *testing.T) {
	b := problems.NewBuilder("stages", problems.Minimize)
	x := b.Decision("x", problems.Domain{Upper: 9})
	b.Recourse("y", problems.Domain{})
	b.AtLeast("first", x, problems.Number(2))
	b.AtMost("second", x, b.Random("u", problems.Block{Law: problems.Uniform, B: 1}))
	for range 2 {
		p, err := b.Build()
		if err != nil {
			t.Fatal(err)
		}
		first := p.First.Constraints
		if len(first) != 1 || first[0].Lower != 2 || !math.IsInf(first[0].Upper, 1) || len(p.Second.Constraints) != 1 {
			t.Errorf("the stages have the rows %+v and %+v", first, p.Second.Constraints)
		}
	}
}

func TestBuilderReportsMistakes(t *testing.T) {
	for want, mistake := range map[string]func(x, u, v problems.Expr) problems.Expr{
		"more than two variables": func(x, _, _ problems.Expr) problems.Expr { return x.Times(x).Times(x).Scale(2) },
		"two random parameters":   func(_, u, v problems.Expr) problems.Expr { return u.Times(v) },
		`both "u" and "v"`:        func(_, u, v problems.Expr) problems.Expr { return problems.Sum(u, v) },
		"NaN":                     func(x, _, _ problems.Expr) problems.Expr { return x.Scale(math.NaN()) },
		"another builder": func(_, _, _ problems.Expr) problems.Expr {
			return problems.NewBuilder("other", problems.Minimize).Decision("z", problems.Domain{})
		},
	} {
		b := problems.NewBuilder("wrong", problems.Minimize)
		law := problems.Block{Law: problems.Uniform, B: 1}
		b.AtMost("row", b.Recourse("y", problems.Domain{}), mistake(b.Decision("x", problems.Domain{}), b.Random("u", law), b.Random("v", law)))
		if _, err := b.Build(); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), `"row"`) {
			t.Errorf("got %v, want an error about %s that names the row", err, want)
		}
	}
}
