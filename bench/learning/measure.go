package main

import (
	"context"
	"fmt"
	"log"
	"math"
	"path/filepath"
	"time"

	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
	"github.com/neur2sp/neur2sp/surrogate"
)

// trial measures the methods on one problem.
type trial struct {
	settings
	file          *modelfile.Model
	model         *surrogate.Model
	tests, tuning []*question
	report        *report
}

func measure(ctx context.Context, s settings, arg, scratch string) (*report, error) {
	c := subjectOf(arg, s.shared)
	dir, err := c.trained(ctx, s, scratch)
	if err != nil {
		return nil, err
	}
	t := &trial{settings: s, report: &report{Problem: c.name}}
	if t.report.Learning, err = readLearning(dir); err != nil {
		return nil, err
	}
	path := filepath.Join(dir, "best.model")
	if t.model, err = surrogate.Load(path); err != nil {
		return nil, err
	}
	if t.file, err = modelfile.ReadFile(path); err != nil {
		return nil, err
	}
	if t.tests, t.tuning, t.report.Origin, err = c.draw(t.model.Problem(), s); err != nil {
		return nil, err
	}
	t.report.Kind, t.report.Scenarios = t.model.Kind(), t.tests[0].set.Len()
	for _, step := range []func(context.Context) error{t.runModel, t.runMeanValue, t.runApproximations, t.findBest} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	t.report.settle()
	return t.report, nil
}

// add runs a method on every test set, and evaluates its decisions off the clock.
// The method may note more in its answer.
func (t *trial) add(ctx context.Context, m *method, decide func(*question, *answer) (attempt, error)) error {
	log.Printf("%s: %s", t.report.Problem, m.Name)
	for _, q := range t.tests {
		a := answer{Predicted: experiment.None(), Proven: experiment.None()}
		found, err := decide(q, &a)
		if err != nil {
			return fmt.Errorf("%s: %w", m.Name, err)
		}
		objective, err := q.objective(ctx, found.x)
		if err != nil {
			return fmt.Errorf("evaluating %s: %w", m.Name, err)
		}
		a.Objective, a.Seconds, a.FellBack = experiment.Number(objective), found.took.Seconds(), found.fellBack
		m.Answers = append(m.Answers, a)
	}
	t.report.Methods = append(t.report.Methods, m)
	return nil
}

func (t *trial) runModel(ctx context.Context) error {
	sign := t.model.Problem().Sense.Sign()
	with := func(o surrogate.Options) func(*question, *answer) (attempt, error) {
		return func(q *question, a *answer) (attempt, error) {
			began := time.Now()
			r, err := t.model.Decide(ctx, q.set, o)
			if err != nil {
				return attempt{}, err
			}
			found := attempt{took: time.Since(began)}
			a.Proven, a.Solves = experiment.Number(sign*r.Proven), r.Solves
			if len(r.Decisions) > 0 {
				found.x, a.Predicted = r.Decisions[0].X, experiment.Number(sign*r.Decisions[0].Predicted)
			}
			return found, nil
		}
	}
	if err := t.add(ctx, &method{Name: "model"}, with(surrogate.Options{})); err != nil {
		return err
	}
	// A network never solves a second stage.
	if t.file.Dual == nil {
		return nil
	}
	return t.add(ctx, &method{Name: "model, no solves"}, with(surrogate.Options{NoSolves: true}))
}

func (t *trial) runMeanValue(ctx context.Context) error {
	return t.add(ctx, &method{Name: "mean value"}, func(q *question, _ *answer) (attempt, error) {
		return q.meanValue(ctx)
	})
}

func (t *trial) runApproximations(ctx context.Context) error {
	p := t.tests[0].p
	modelSeconds := t.report.model().mean(func(_ int, a answer) float64 { return a.Seconds })
	for _, multiple := range []float64{1, t.multiple} {
		budget := time.Duration(multiple * float64(modelSeconds) * float64(time.Second))
		if err := t.runApproximation(ctx, "SAA", multiple, tuner{t.tuning, budget, false}); err != nil {
			return err
		}
		if mip.Integers(p.Second.Variables) == 0 {
			continue
		}
		if err := t.runApproximation(ctx, "relaxed SAA", multiple, tuner{t.tuning, budget, true}); err != nil {
			return err
		}
	}
	return nil
}

func (t *trial) runApproximation(ctx context.Context, name string, multiple float64, choice tuner) error {
	name = fmt.Sprintf("%s, %g× the time", name, multiple)
	a, err := choice.tune(ctx)
	if err != nil {
		return fmt.Errorf("tuning %s: %w", name, err)
	}
	limit := choice.budget
	if a.linear(t.tests[0].p) {
		limit *= overrun
	}
	m := &method{Name: name, Sample: a.size, Multiple: multiple}
	return t.add(ctx, m, func(q *question, _ *answer) (attempt, error) { return a.solve(ctx, q, limit) })
}

// findBest searches on from each set's best decision. The model's own bound is left
// out of the start, so that it can be checked against what is found.
func (t *trial) findBest(ctx context.Context) error {
	log.Printf("%s: searching for each set's optimum", t.report.Problem)
	for _, q := range t.tests {
		proof := prove.Question{
			Problem: q.p, Set: q.set, Gap: prove.UsualGap, Accuracy: evaluate.Accuracy(), Region: t.file.Region,
		}
		if t.file.Dual != nil {
			proof.Duals, proof.Scaled = t.file.Dual.Duals, t.file.Dual.Scaled(q.p)
		}
		found, err := proof.Close(ctx, q.best, prove.Limits{Work: t.work * work.Second})
		if err != nil {
			return fmt.Errorf("searching for the optimum: %w", err)
		}
		best := found.Evaluation.Objective
		if math.IsInf(best, 0) {
			return fmt.Errorf("the best objective found for a set is %v, so there are no gaps to report", best)
		}
		r := reference{Objective: experiment.Number(best), Bound: experiment.Number(found.Bound)}
		t.report.References = append(t.report.References, r)
	}
	return nil
}
