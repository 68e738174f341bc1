package prove

import (
	"context"
	"math"
	"time"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/benders"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
)

// Growth is how much more work each round of a proof gets than the last.
const Growth = 3

// The methods that an [Outcome] names.
const (
	Decomposition = "decomposition"
	ExtensiveForm = "extensive-form"
)

// Outcome is a decision with its true evaluation, and a bound.
type Outcome struct {
	// X is nil while no decision is known. Source names the method that improved on the first.
	X          []float64
	Evaluation evaluate.Result
	Source     string
	// BoundBy names the method that raised Bound, if any did.
	Bound   float64
	BoundBy string
	Solves  int
}

func (o *Outcome) objective() float64 {
	if o.X == nil {
		return math.Inf(1)
	}
	return o.Evaluation.Objective
}

// Limits bound a proof in one process.
type Limits struct {
	// Work is that of the first round. Further ones follow only if Persist.
	Work     float64
	Persist  bool
	Deadline time.Time
}

// Close improves on an outcome in this process. Each round is a step of the decomposition,
// and then the extensive form if that fits the round's work.
func (q Question) Close(ctx context.Context, o Outcome, limits Limits) (Outcome, error) {
	structure := StructureOf(q.Problem, q.Set.Len(), 1)
	open := func() bool {
		inTime := limits.Deadline.IsZero() || time.Now().Before(limits.Deadline)
		return inTime && Gap(o.objective(), o.Bound) > q.Gap && !math.IsInf(o.Bound, 1)
	}
	var search Progress
	for work := limits.Work; open(); work *= Growth {
		var err error
		if !search.Done {
			step := Step{From: search.Checkpoint, Work: work, Deadline: limits.Deadline}
			step.Incumbent, step.Objective = o.X, o.objective()
			search, err = q.Run(ctx, step)
			if err != nil {
				return o, err
			}
			o.Solves += search.Solves
			if err := q.consider(ctx, &o, Decomposition, search.X, search.Objective, search.Bound); err != nil {
				return o, err
			}
		}
		hopeful := structure.Fits(math.Inf(1))
		if open() && structure.Fits(work) {
			whole, err := q.Extensive(ctx, o.X, work, limits.Deadline)
			if err == nil {
				err = q.consider(ctx, &o, ExtensiveForm, whole.X, whole.Objective, whole.Bound)
			}
			if err != nil && !fault.IsInput(err) {
				return o, err
			}
			hopeful = err == nil && whole.Status == mip.WorkLimit
		}
		if !limits.Persist || search.Done && !hopeful {
			break
		}
	}
	o.Bound = benders.Consistent(o.Bound, o.objective())
	return o, nil
}

// Gains reports whether an objective is better than the one held by more than rounding.
func Gains(objective, held float64) bool {
	const rounding = 1e-9
	return objective < held && (math.IsInf(held, 1) || held-objective > rounding*math.Abs(held))
}

// consider takes a method's bound, and its decision if true evaluation confirms that it is better.
func (q Question) consider(
	ctx context.Context, o *Outcome, source string, x []float64, objective, bound float64,
) error {
	if bound > o.Bound {
		o.Bound, o.BoundBy = bound, source
	}
	if x == nil || !Gains(objective, o.objective()) {
		return nil
	}
	truth, err := evaluate.Decision(ctx, q.Problem, x, q.Set, q.Accuracy, q.Risk)
	o.Solves += q.Set.Len()
	if err == nil && truth.Status == evaluate.Feasible && Gains(truth.Objective, o.objective()) {
		o.X, o.Evaluation, o.Source = x, truth, source
	}
	return err
}
