package sparse

import (
	"math"
	"testing"

	"github.com/neur2sp/neur2sp/internal/solver/domain"
)

// BenchmarkPresolve sets the whole presolve of an assignment of 50 items to 10 bins
// beside bound propagation alone by package domain.
func BenchmarkPresolve(b *testing.B) {
	const items, bins = 50, 10
	p := &Program{}
	p.Reset()
	for range items {
		for range bins {
			p.AddTerm(p.AddColumn(1, 0, 1, true), 1)
		}
		p.EndRow(1, 1)
	}
	for bin := range bins {
		for item := range items {
			p.AddTerm(int32(item*bins+bin), float64(1+item%25))
		}
		p.EndRow(math.Inf(-1), float64(200*(bin%2)))
	}
	b.Run("flat", func(b *testing.B) {
		var s Presolver
		for b.Loop() {
			s.Reduce(p)
		}
	})
	b.Run("domain", func(b *testing.B) {
		for b.Loop() {
			m := p.Model()
			domain.Of(m.Columns).Propagate(m.Rows)
		}
	})
}
