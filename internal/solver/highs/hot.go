package highs

import (
	"context"
	"errors"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/sparse"
)

// HotLP keeps an LP in HiGHS from solve to solve and sends only what changed, so
// that each solve starts from the last basis. A handle is lent for the length of
// a function and tied to its thread, so a goroutine holds it.
type HotLP struct {
	jobs chan func(*Handle)
	// ended yields the goroutine's error when it has given the handle back.
	ended chan error
	// loaded is what HiGHS holds, if valid.
	loaded sparse.Program
	valid  bool
}

// Solve solves the relaxation of p, as [Handle.Relax] does.
func (l *HotLP) Solve(ctx context.Context, p *sparse.Program, o mip.Options) (r mip.Result, err error) {
	if l.jobs == nil {
		jobs, ended := make(chan func(*Handle)), make(chan error, 1)
		l.jobs, l.ended, l.valid = jobs, ended, false
		go func() {
			ended <- With(ctx, func(h *Handle) error {
				for job := range jobs {
					job(h)
				}
				return nil
			})
		}()
	}
	done := make(chan struct{})
	job := func(h *Handle) {
		defer close(done)
		if err = l.update(h, p); err == nil {
			r, err = h.Relax(ctx, o)
		}
	}
	select {
	case l.jobs <- job:
		<-done
	case err = <-l.ended:
		l.jobs = nil
	}
	l.valid = err == nil
	r.Objective, r.Bound = r.Objective+p.Offset, r.Bound+p.Offset
	return r, err
}

// update makes h hold p, less its offset.
func (l *HotLP) update(h *Handle, p *sparse.Program) error {
	old := &l.loaded
	defer old.Copy(p)
	if !l.valid || !p.SamePattern(old) {
		m := p.Model()
		m.Offset = 0
		return h.Load(m)
	}
	for i := range p.Rows() {
		for k := p.Start[i]; k < p.Start[i+1]; k++ {
			if p.Value[k] != old.Value[k] {
				if err := h.SetCoefficient(i, int(p.Index[k]), p.Value[k]); err != nil {
					return err
				}
			}
		}
	}
	cols, costs, _ := changes(old.Cost, old.Cost, p.Cost, p.Cost)
	return errors.Join(h.SetCosts(cols, costs),
		h.SetColumnBounds(changes(old.Lower, old.Upper, p.Lower, p.Upper)),
		h.SetRowBounds(changes(old.RowLower, old.RowUpper, p.RowLower, p.RowUpper)))
}

// changes lists the new pairs that differ from the old.
func changes(oldA, oldB, newA, newB []float64) (indices []int, a, b []float64) {
	for k := range newA {
		if newA[k] != oldA[k] || newB[k] != oldB[k] {
			indices, a, b = append(indices, k), append(a, newA[k]), append(b, newB[k])
		}
	}
	return indices, a, b
}

// Close gives the handle back. The zero value and a closed one are ready for Solve.
func (l *HotLP) Close() {
	if l.jobs != nil {
		close(l.jobs)
		<-l.ended //nolint:errcheck // an instance that cannot be reset is not lent again, and no answer depends on it
		l.jobs = nil
	}
}
