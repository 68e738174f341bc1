package bilinear

import (
	"context"
	"math"

	"github.com/neur2sp/neur2sp/internal/solver/domain"
)

// findCovers gives two sets of columns, each with a factor of every product. The
// first is small, and the second avoids the first where it can.
func (l *lifted) findCovers() (covers [2][]int) {
	degree := make([]int, l.own())
	for _, q := range l.products {
		degree[q.a]++
		degree[q.b]++
	}
	for k := range covers {
		in := make([]bool, l.own())
		for _, q := range l.products {
			j := q.a
			if !in[q.a] && !in[q.b] {
				if degree[q.b] > degree[q.a] {
					j = q.b
				}
				in[j], covers[k] = true, append(covers[k], j)
			}
		}
		for _, j := range covers[k] {
			degree[j] = 0
		}
	}
	return covers
}

// timeToDive says yes at the first box and then ever more rarely, but for a
// steady trickle.
func (s *search) timeToDive() bool {
	const trickle = 16
	return s.solved&(s.solved-1) == 0 || s.solved%trickle == 0
}

// dive looks for a feasible point near z. With a cover fixed the envelopes are
// exact, so any answer is feasible; fixing the other cover there can only improve it.
func (s *search) dive(ctx context.Context, b domain.Box, z []float64) error {
	for _, cover := range s.covers {
		face := s.root.Clone()
		for _, j := range cover {
			v := b.Clamp(j, z[j])
			if s.Columns[j].Integer {
				v = math.Round(v)
			}
			face.Lower[j], face.Upper[j] = v, v
		}
		if !s.propagate(face) {
			continue
		}
		r, err := s.relax(ctx, face)
		if err != nil {
			return err
		}
		if r.Z != nil {
			z, b = r.Z, s.root
		}
	}
	return nil
}
