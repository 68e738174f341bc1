package main

import (
	"context"
	"errors"
	"fmt"
	"math"
	"syscall"
	"time"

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

// result has each side's labels per CPU-second, and its count of solves that were cut off.
type result struct {
	solves                   int
	own, stock               float64
	ownLimited, stockLimited int
}

func spent() time.Duration {
	var usage syscall.Rusage
	_ = syscall.Getrusage(syscall.RUSAGE_SELF, &usage) // it fails only on a bad argument
	return time.Duration(usage.Utime.Nano() + usage.Stime.Nano())
}

// race gives HiGHS as many of the pairs as its budget allows, then neur2sp the same ones.
func race(ctx context.Context, p *problems.Problem, pairs []pair, gap float64, budget time.Duration) (result, error) {
	var r result
	var answers []mip.Result
	var used time.Duration
	for ; used < budget && r.solves < len(pairs); r.solves++ {
		m := freshModel(p, pairs[r.solves])
		began := spent()
		answer, err := solveStock(ctx, m, mip.Options{Gap: gap, Time: budget})
		if err != nil {
			return r, err
		}
		if used += spent() - began; answer.Status == mip.TimeLimit {
			r.stockLimited++
		}
		answers = append(answers, answer)
	}
	r.stock = float64(r.solves) / used.Seconds()
	began, passes := spent(), 0
	for ; passes == 0 || spent()-began < budget/ownShare; passes++ {
		r.ownLimited = 0
		for from := 0; from < r.solves; from += shard {
			to := min(from+shard, r.solves)
			limited, err := solveOwn(ctx, p, pairs[from:to], answers[from:to], recourse.Options{Gap: gap, Time: budget})
			if err != nil {
				return r, err
			}
			r.ownLimited += limited
		}
	}
	r.own = float64(passes*r.solves) / (spent() - began).Seconds()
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

// solveStock runs HiGHS with its default options, on one thread.
func solveStock(ctx context.Context, m *mip.Model, o mip.Options) (r mip.Result, err error) {
	err = highs.With(ctx, func(h *highs.Handle) error {
		// The pool turns this heuristic off.
		if err := errors.Join(h.SetOption("mip_heuristic_run_feasibility_jump", true), h.Load(m)); err != nil {
			return err
		}
		r, err = h.Solve(ctx, o)
		return err
	})
	return r, err
}

// solveOwn solves one shard, checks it against HiGHS's answers, and counts the solves that were cut off.
func solveOwn(ctx context.Context, p *problems.Problem, pairs []pair, answers []mip.Result, o recourse.Options) (limited int, err error) {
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
		if want := answers[k]; above(got.Bound, want.Objective) || above(want.Bound, got.Value) {
			return 0, fmt.Errorf("at x = %v and ξ = %v neur2sp puts the optimum in [%v, %v], and HiGHS in [%v, %v]",
				at.x, at.xi, got.Bound, got.Value, want.Bound, want.Objective)
		}
	}
	return limited, nil
}

func above(bound, value float64) bool { return bound > value+agreement*(1+math.Abs(value)) }
