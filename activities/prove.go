package activities

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/numeric"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/stochastic/baseline"
	"github.com/neur2sp/neur2sp/internal/stochastic/dual"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
)

// Proof names a proof under way.
type Proof struct {
	Question
	// Gap is the relative gap to close.
	Gap float64
	// Model is the key of a dual model to start from, if there is one.
	Model string
	// Incumbent is the best decision so far, if there is one.
	Incumbent *experiment.Interim
	// Work is what this activity may spend.
	Work float64
}

// ProofStep asks for a step of the decomposition.
type ProofStep struct {
	Proof
	// From is the key of the last step, if any, and Reply the finished job that it asked for.
	From  string
	Reply *Solves
	// Starts are the keys of proposals whose decisions are worth trying.
	Starts []string
}

// Proved is what a method of a proof has found.
type Proved struct {
	// Key names the step, if the search can go on from it.
	Key string
	// Bound, in minimised costs, is nil if there is none.
	Bound *float64
	// Answer is set if the method has a decision that beats the incumbent.
	Answer *Answer
	// Done says that more work on this method is of no use.
	Done bool
	// Needs is set if the next step must wait for second stages that workers share.
	Needs *Solves
	Work  float64
}

// ConfirmHuge reports whether a second stage takes as long as its size suggests.
func (a *Activities) ConfirmHuge(ctx context.Context, q Question) (bool, error) {
	return execute(ctx, a, func(at *attempt) (bool, error) {
		p, set, err := at.question(ctx, q)
		if err != nil {
			return false, err
		}
		return baseline.ConfirmHuge(ctx, p, set)
	})
}

// Survey says which methods can bound a question.
func (a *Activities) Survey(ctx context.Context, q Question) (prove.Structure, error) {
	return execute(ctx, a, func(at *attempt) (prove.Structure, error) {
		p, err := at.minimized(ctx, q.Problem)
		if err != nil {
			return prove.Structure{}, err
		}
		return prove.StructureOf(p, q.Set.Count, q.Decide.Effort), nil
	})
}

// proof returns the question, and the incumbent with its minimised objective.
func (at *attempt) proof(ctx context.Context, in Proof) (q prove.Question, x []float64, objective float64, err error) {
	gap := cmp.Or(in.Gap, prove.UsualGap)
	q = prove.Question{Risk: in.Risk, Gap: gap, Accuracy: in.Evaluation.Options(), Seed: in.Seed}
	if q.Problem, q.Set, err = at.question(ctx, in.Question); err != nil {
		return q, nil, 0, err
	}
	if in.Model != "" {
		model, err := at.modelFile(ctx, in.Model)
		if err != nil {
			return q, nil, 0, err
		}
		q.Region, q.Duals, q.Scaled = model.Region, model.Dual.Duals, model.Dual.Scaled(q.Problem)
	}
	if in.Incumbent == nil {
		return q, nil, math.Inf(1), nil
	}
	own, err := at.problem(ctx, in.Problem)
	if err != nil {
		return q, nil, 0, err
	}
	decision, err := get[experiment.Decision](ctx, at, in.Incumbent.Key)
	for _, v := range decision {
		x = append(x, v.Value)
	}
	return q, x, own.Sense.Sign() * float64(in.Incumbent.Objective), err
}

// ProveStep does a step of the decomposition, and stores the search as a checkpoint.
func (a *Activities) ProveStep(ctx context.Context, in ProofStep) (Proved, error) {
	return execute(ctx, a, func(at *attempt) (Proved, error) {
		q, x, objective, err := at.proof(ctx, in.Proof)
		if err != nil {
			return Proved{}, err
		}
		key := computedKey("proof", in)
		progress, _, err := memo(ctx, at, key, func() (prove.Progress, error) {
			step := prove.Step{Incumbent: x, Objective: objective, Work: in.Work, Deadline: in.Deadline, Remote: true}
			if err := at.resume(ctx, in, &step); err != nil {
				return prove.Progress{}, err
			}
			return q.Run(ctx, step)
		})
		if err != nil {
			return Proved{}, err
		}
		out := Proved{Bound: known(progress.Bound), Done: progress.Done, Work: progress.Work}
		if progress.Checkpoint != nil {
			out.Key = key
			in.WorkPerSolve = cmp.Or(in.WorkPerSolve, progress.Checkpoint.Exact)
		}
		if progress.X != nil && prove.Gains(progress.Objective, objective) {
			if out.Answer, err = at.offer(ctx, in.Question, prove.Decomposition, progress.X); err != nil {
				return out, err
			}
		}
		if progress.Request != nil {
			out.Needs, err = at.planSolves(ctx, in.Question, progress.Request)
		}
		return out, err
	})
}

func known(bound float64) *float64 {
	if !numeric.Finite(bound) {
		return nil
	}
	return &bound
}

// resume gives a step its checkpoint, its starts and the reply to the last step's request.
func (at *attempt) resume(ctx context.Context, in ProofStep, step *prove.Step) error {
	if in.From != "" {
		last, err := get[prove.Progress](ctx, at, in.From)
		if err != nil {
			return err
		}
		step.From = last.Checkpoint
	}
	for _, key := range in.Starts {
		found, err := get[proposal](ctx, at, key)
		if err != nil {
			return err
		}
		const fromEach = 3
		step.Starts = append(step.Starts, found.Decisions[:min(len(found.Decisions), fromEach)]...)
	}
	if in.Reply == nil {
		return nil
	}
	step.Reply = &prove.Reply{}
	if in.Reply.Activity == cutShard {
		shards, err := gather[[]dual.Cut](ctx, at, in.Reply.Job, "cuts")
		step.Reply.Cuts = slices.Concat(shards...)
		return err
	}
	var err error
	step.Reply.Outcomes, err = at.outcomes(ctx, in.Reply.Job)
	return err
}

// offer makes an answer of a decision that a method of the proof found.
func (at *attempt) offer(ctx context.Context, q Question, method string, x []float64) (*Answer, error) {
	answer := &Answer{Method: Method{Name: method, Rough: true}}
	var err error
	if answer.Key, err = keep(ctx, at.store, "proposal", proposal{Decisions: [][]float64{x}}); err != nil {
		return nil, err
	}
	answer.Evaluation, err = at.planEvaluation(ctx, q, x)
	return answer, err
}
