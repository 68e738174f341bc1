package bilinear

import (
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/bigm"
	"github.com/neur2sp/neur2sp/internal/solver/domain"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

const (
	// margin keeps a split this share of the width from either end, so that boxes shrink.
	margin = 0.05
	// sliver is the relative width below which splitting gains nothing against rounding.
	sliver = 1e-9
)

// chooseSplit picks an integer column that z leaves just off a whole number in a
// big-M row, or else the factor to blame most for the products that z gets wrong,
// and where to split it. It returns -1 when there is none to split.
func (s *search) chooseSplit(b domain.Box, z []float64) (column int, at float64) {
	leak, moved := bigm.Leak(s.Model, z)
	if moved > mip.Tolerance && b.Width(leak) > 0 {
		return leak, min(max(math.Floor(z[leak]), b.Lower[leak]), b.Upper[leak]-1)
	}
	blame := make([]float64, s.own())
	for _, q := range s.products {
		wrong := math.Abs(z[q.w] - z[q.a]*z[q.b])
		blame[q.a] += wrong
		blame[q.b] += wrong
	}
	column, most := -1, 0.0
	for j, v := range blame {
		if v == 0 || b.Width(j) <= sliver*max(1, math.Abs(z[j])) {
			continue
		}
		// An envelope's error is the product of two widths, so both factors need their turn.
		share := b.Width(j) / s.root.Width(j)
		v *= share * share
		if v > most {
			column, most = j, v
		}
	}
	if column < 0 {
		return -1, 0
	}
	lower, upper := b.Lower[column]+margin*b.Width(column), b.Upper[column]-margin*b.Width(column)
	at = min(max(z[column], lower), upper)
	// A split through the incumbent makes both halves exact there.
	if s.best.Z != nil {
		v := s.best.Z[s.kept[column]]
		if v > lower && v < upper {
			at = v
		}
	}
	if s.Columns[column].Integer {
		at = math.Floor(at)
	}
	return column, at
}
