package highs

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/neur2sp/neur2sp/internal/solver/mip"
)

// LimitIterations ends each later solve with mip.WorkLimit after about n simplex
// iterations; 0 lifts the limit. Unlike a node limit it also ends the cuts and
// heuristics of a hard root node. It gives the same answer on every run. A MIP's
// first LP is always finished.
func (h *Handle) LimitIterations(n int) { h.iterationLimit = n }

// StopAtBound ends each later MIP solve with mip.WorkLimit once its bound reaches
// enough; +Inf lifts the limit.
func (h *Handle) StopAtBound(enough float64) { h.enough = enough }

// The values of the option simplex_strategy.
const dualSimplex, primalSimplex = 1, 4

// BeStrict makes later solves take another and more careful path, for a model whose
// answer has failed a check: tight tolerances, no presolve, small coefficients kept,
// and the primal simplex, which is surer of an unbounded LP. It must precede Load.
func (h *Handle) BeStrict() error {
	const leastKept = 1e-12 // the least that HiGHS allows
	return errors.Join(
		h.SetOption("primal_feasibility_tolerance", mip.Strict),
		h.SetOption("mip_feasibility_tolerance", mip.Strict),
		h.SetOption("small_matrix_value", leastKept),
		h.SetOption("presolve", "off"),
		h.SetOption("simplex_strategy", primalSimplex))
}

// Solve solves the model as it now stands.
func (h *Handle) Solve(ctx context.Context, o mip.Options) (mip.Result, error) {
	return h.solve(ctx, o, h.integer, nil)
}

// Relax solves the model's LP relaxation. An optimal answer has duals, which are
// the objective's rates of change with the binding bounds.
func (h *Handle) Relax(ctx context.Context, o mip.Options) (mip.Result, error) {
	return h.solve(ctx, o, false, nil)
}

func (h *Handle) solve(ctx context.Context, o mip.Options, integer bool, bounded func(float64)) (mip.Result, error) {
	if h.cost == nil {
		return mip.Result{}, errors.New("the handle holds no model")
	}
	h.watch = watch{ctx: ctx, improved: o.Improved, reported: math.Inf(1), bounded: bounded}
	defer func() { h.watch = watch{} }()
	if o.Time > 0 {
		h.watch.deadline = time.Now().Add(o.Time)
	}
	status, err := h.runSurely(o, integer)
	if err != nil {
		return mip.Result{}, err
	}
	r := h.result(status, integer)
	if status == modelUnboundedOrInfeasible {
		if r.Status, err = h.tellApart(o, integer); err != nil {
			return mip.Result{}, err
		}
	}
	switch {
	case r.Status == mip.Infeasible:
		r.Bound = math.Inf(1)
	case r.Status == mip.Unbounded:
		r.Objective = math.Inf(-1)
	case r.Z != nil:
		// HiGHS does not call back for an LP, or for a MIP that presolve solves.
		h.watch.report(r.Objective, r.Bound, r.Z)
	}
	return r, nil
}

// statuses holds the model statuses that answer a solve.
var statuses = map[int32]mip.Status{
	modelOptimal: mip.Optimal, modelInfeasible: mip.Infeasible, modelUnbounded: mip.Unbounded,
	modelUnboundedOrInfeasible: mip.Unbounded, modelTimeLimit: mip.TimeLimit,
	modelIterationLimit: mip.WorkLimit, modelSolutionLimit: mip.WorkLimit, modelInterrupt: mip.WorkLimit,
	modelObjectiveBound: mip.WorkLimit, modelObjectiveTarget: mip.WorkLimit,
}

// runSurely runs HiGHS until it gives one of statuses. When numerical trouble
// stops it, a cold start on another path nearly always gets through.
func (h *Handle) runSurely(o mip.Options, integer bool) (int32, error) {
	usual, other := "choose", "off"
	if !integer && h.nonzeros < largeModel {
		usual, other = other, usual
	}
	if h.tuned["presolve"] {
		usual, _ = h.options["presolve"].(string)
		defer func() { _ = h.set("presolve", usual) }() // it was accepted before
	}
	var status int32
	for attempt, presolve := range []string{usual, other, usual} {
		if attempt == 2 && !h.tuned["simplex_strategy"] {
			// The dual simplex gives up on some unbounded LPs.
			if err := h.set("simplex_strategy", primalSimplex); err != nil {
				return 0, err
			}
			defer func() { _ = h.set("simplex_strategy", dualSimplex) }() // it is HiGHS's default
		}
		if err := errors.Join(h.set("presolve", presolve), h.configure(o, integer)); err != nil {
			return 0, err
		}
		if h.watch.ctx.Err() == nil {
			h.c.zeroAllClocks(h.instance)
			h.c.run(h.instance)
		}
		if err := h.watch.ctx.Err(); err != nil {
			return 0, err
		}
		status = h.c.modelStatus(h.instance)
		if statuses[status] != "" {
			return status, nil
		}
		h.c.clearSolver(h.instance)
	}
	return 0, fmt.Errorf("HiGHS %s failed on a model, with status %d: %w", h.c.Version, status, mip.ErrPrecision)
}

var subMIPHeuristics = [...]string{
	"mip_heuristic_run_rins", "mip_heuristic_run_rens", "mip_heuristic_run_root_reduced_cost",
}

func (h *Handle) configure(o mip.Options, integer bool) error {
	seconds := math.Inf(1)
	if !h.watch.deadline.IsZero() {
		seconds = max(0, time.Until(h.watch.deadline).Seconds())
	}
	large := !integer && h.nonzeros >= largeModel
	h.listen(callbackSimplexInterrupt, large)
	h.listen(callbackIPMInterrupt, large)
	h.listen(callbackMIPInterrupt, integer)
	h.listen(callbackMIPImproved, integer && h.watch.improved != nil)
	if err := errors.Join(h.set("time_limit", seconds), h.set("solve_relaxation", h.integer && !integer)); err != nil {
		return err
	}
	if !integer {
		return h.set("simplex_iteration_limit", limit(h.iterationLimit))
	}
	for _, name := range subMIPHeuristics {
		_ = h.set(name, !o.NoSubMIPs) // an older release cannot turn them off
	}
	// HiGHS would take the last solution as a start, and spend a search on repairing it.
	h.c.clearSolver(h.instance)
	if len(o.Start) == h.columns && numbers(o.Start) == nil {
		h.c.setSolution(h.instance, o.Start, nil, nil, nil)
	}
	return errors.Join(h.set("simplex_iteration_limit", limit(0)), h.set("mip_rel_gap", o.Gap),
		h.set("mip_max_nodes", limit(o.Nodes)))
}

func limit(n int) int {
	if n <= 0 {
		return math.MaxInt32
	}
	return n
}

// result reads the answer to the last run.
func (h *Handle) result(status int32, integer bool) mip.Result {
	r := mip.Result{Status: statuses[status], Objective: math.Inf(1), Bound: math.Inf(-1)}
	if status == modelInterrupt {
		r.Status = h.watch.stopped
	}
	var count int32
	h.c.intInfo(h.instance, "simplex_iteration_count\x00", &count)
	r.Iterations = max(0, int(count))
	if integer {
		var nodes int64
		h.c.int64Info(h.instance, "mip_node_count\x00", &nodes)
		r.Nodes = max(0, int(nodes))
	}
	if r.Status == mip.Infeasible || r.Status == mip.Unbounded {
		return r
	}
	if r.Status != mip.Optimal {
		count = 0
		h.c.intInfo(h.instance, "primal_solution_status\x00", &count)
	}
	if r.Status == mip.Optimal || count == solutionFeasible {
		r.Z = make([]float64, h.columns, len(h.cost))
		if !integer && r.Status == mip.Optimal {
			r.ColumnDuals, r.RowDuals = make([]float64, h.columns, len(h.cost)), make([]float64, h.rows)
		}
		h.c.getSolution(h.instance, r.Z, r.ColumnDuals, nil, r.RowDuals)
		r.Objective = h.c.objective(h.instance)
	}
	if integer {
		bound := math.Inf(-1)
		h.c.floatInfo(h.instance, "mip_dual_bound\x00", &bound)
		r.Bound = min(bound, r.Objective)
	} else if r.Status == mip.Optimal {
		r.Bound = r.Objective
	}
	return r
}

// tellApart settles "unbounded or infeasible": with no objective, the model is
// solvable exactly when it was unbounded.
func (h *Handle) tellApart(o mip.Options, integer bool) (mip.Status, error) {
	all, cost := make([]int, h.columns), slices.Clone(h.cost[:h.columns])
	for j := range all {
		all[j] = j
	}
	if err := h.SetCosts(all, make([]float64, h.columns)); err != nil {
		return "", err
	}
	enough := h.enough
	h.watch.improved, h.watch.bounded, h.enough = nil, nil, math.Inf(1)
	status, err := h.runSurely(o, integer)
	h.enough = enough
	if err != nil {
		return "", errors.Join(err, h.SetCosts(all, cost))
	}
	answer := h.result(status, integer).Status
	switch answer {
	case mip.Optimal:
		answer = mip.Unbounded
	case mip.Unbounded:
		answer = mip.Infeasible
	}
	return answer, h.SetCosts(all, cost)
}
