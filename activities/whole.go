package activities

import (
	"context"
	"math"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
)

// whole is what the extensive form gave.
type whole struct {
	X         []float64 `json:"x"`
	Objective float64   `json:"objective"`
	Bound     float64   `json:"bound"`
	Done      bool      `json:"done"`
}

// SolveWhole solves the extensive form from the incumbent, within the proof's work.
func (a *Activities) SolveWhole(ctx context.Context, in Proof) (Proved, error) {
	return execute(ctx, a, func(at *attempt) (Proved, error) {
		in.Model = ""
		q, x, objective, err := at.proof(ctx, in)
		if err != nil {
			return Proved{}, err
		}
		found, _, err := memo(ctx, at, computedKey("whole", in), func() (whole, error) {
			r, err := q.Extensive(ctx, x, in.Work, in.Deadline)
			if fault.IsInput(err) {
				return whole{Bound: math.Inf(-1), Done: true}, nil
			}
			limited := r.Status == mip.WorkLimit || r.Status == mip.TimeLimit
			return whole{r.X, r.Objective, r.Bound, !limited}, err
		})
		out := Proved{Bound: known(found.Bound), Done: found.Done, Work: in.Work}
		if err == nil && found.X != nil && prove.Gains(found.Objective, objective) {
			out.Answer, err = at.offer(ctx, in.Question, prove.ExtensiveForm, found.X)
		}
		return out, err
	})
}
