package main

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/neur2sp/neur2sp/bench/internal/cpu"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// shard is the count of solves after which neur2sp starts again with a new solver and an empty cache.
	shard = 200
	// ownShare is the share of the budget for which neur2sp repeats its solves, to be long enough to time.
	ownShare = 20
	// agreement is the relative amount by which two solvers' tolerances may move an optimum.
	agreement = 1e-5
)

// result has each solver's rate on the same solves.
type result struct {
	solves            int
	own, stock, tuned rate
}

// rate is labels per CPU-second, with the count of solves that were cut off.
type rate struct {
	perSecond float64
	limited   int
}

func (r rate) String() string {
	text := fmt.Sprintf("%.0f", r.perSecond)
	if r.perSecond < 100 {
		text = fmt.Sprintf("%.2f", r.perSecond)
	}
	if r.limited > 0 {
		return fmt.Sprintf("≤ %s (%d cut off)", text, r.limited)
	}
	return text
}

// race gives stock HiGHS as many of the pairs as its budget allows, and then the others the same ones.
func race(ctx context.Context, p *problems.Problem, pairs []pair, gap float64, budget time.Duration) (result, error) {
	o := mip.Options{Gap: gap, Time: budget}
	stock, answers, err := timeHiGHS(ctx, p, pairs, o, true, budget)
	if err != nil {
		return result{}, err
	}
	pairs = pairs[:len(answers)]
	tuned, tunedAnswers, err := timeHiGHS(ctx, p, pairs, o, false, math.MaxInt64)
	if err != nil {
		return result{}, err
	}
	for k, a := range tunedAnswers {
		// The answer is what either run of HiGHS has shown.
		answers[k].Bound = max(answers[k].Bound, a.Bound)
		answers[k].Objective = min(answers[k].Objective, a.Objective)
	}
	own, err := timeOwn(ctx, p, pairs, answers, recourse.Options{Gap: gap, Time: budget})
	return result{solves: len(pairs), own: own, stock: stock, tuned: tuned}, err
}

// timeHiGHS solves the pairs in order, on one thread, until they or the budget run out.
// Unless stock is set, HiGHS keeps the options that neur2sp's own solves have.
func timeHiGHS(
	ctx context.Context, p *problems.Problem, pairs []pair, o mip.Options, stock bool, budget time.Duration,
) (rate, []mip.Result, error) {
	var r rate
	var answers []mip.Result
	var used time.Duration
	for _, at := range pairs {
		m := freshModel(p, at)
		began := cpu.Time()
		answer, err := solveHiGHS(ctx, m, o, stock)
		if err != nil {
			return r, nil, err
		}
		used += cpu.Time() - began
		answers = append(answers, answer)
		if answer.Status == mip.TimeLimit {
			r.limited++
		}
		if used >= budget {
			break
		}
	}
	r.perSecond = float64(len(answers)) / used.Seconds()
	return r, answers, nil
}

func timeOwn(
	ctx context.Context, p *problems.Problem, pairs []pair, answers []mip.Result, o recourse.Options,
) (rate, error) {
	var r rate
	began := cpu.Time()
	passes := 0
	for passes == 0 || cpu.Time()-began < o.Time/ownShare {
		passes++
		r.limited = 0
		for from := 0; from < len(pairs); from += shard {
			to := min(from+shard, len(pairs))
			limited, err := solveOwn(ctx, p, pairs[from:to], answers[from:to], o)
			if err != nil {
				return r, err
			}
			r.limited += limited
		}
	}
	r.perSecond = float64(passes*len(pairs)) / (cpu.Time() - began).Seconds()
	return r, nil
}

// freshModel is the second stage with the decision in fixed columns, which presolve removes.
func freshModel(p *problems.Problem, at pair) *mip.Model {
	stage := p.Realize(at.xi)
	m := &mip.Model{Rows: stage.Constraints, Products: stage.Products, Offset: stage.Constant}
	for _, v := range at.x {
		m.AddColumn(mip.Column{Lower: v, Upper: v})
	}
	m.Columns = append(m.Columns, stage.Variables...)
	return m
}

func solveHiGHS(ctx context.Context, m *mip.Model, o mip.Options, stock bool) (r mip.Result, err error) {
	err = highs.With(ctx, func(h *highs.Handle) error {
		if stock {
			// The pool turns this heuristic off.
			if err := h.SetOption("mip_heuristic_run_feasibility_jump", true); err != nil {
				return err
			}
		}
		if err := h.Load(m); err != nil {
			return err
		}
		r, err = h.Solve(ctx, o)
		return err
	})
	return r, err
}

// solveOwn solves one shard, checks it against HiGHS's answers, and counts the solves that were cut off.
func solveOwn(
	ctx context.Context, p *problems.Problem, pairs []pair, answers []mip.Result, o recourse.Options,
) (limited int, err error) {
	solver, err := recourse.New(p)
	if err != nil {
		return 0, err
	}
	defer solver.Close()
	for k, at := range pairs {
		got, err := solver.Solve(ctx, at.x, at.xi, o)
		if err != nil {
			return 0, err
		}
		if got.Status == mip.TimeLimit || got.Status == mip.WorkLimit {
			limited++
		}
		want := answers[k]
		if above(got.Bound, want.Objective) || above(want.Bound, got.Value) {
			return 0, fmt.Errorf("at x = %v and ξ = %v neur2sp puts the optimum in [%v, %v], and HiGHS in [%v, %v]",
				at.x, at.xi, got.Bound, got.Value, want.Bound, want.Objective)
		}
	}
	return limited, nil
}

func above(bound, value float64) bool { return bound > value+agreement*(1+math.Abs(value)) }
