package workflows_test

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/certify"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/prove"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/internal/testenv/problemtest"
	"github.com/neur2sp/neur2sp/problems"
	"github.com/neur2sp/neur2sp/workflows"
)

func TestProofs(t *testing.T) {
	f := newFleet(t)
	p, set := vendor(t)

	t.Run("a time limit cuts learning short, and leaves a decision and a bound", func(t *testing.T) {
		endless := f.request(t, experiment.Quick, p, set)
		endless.Recipe.Networks.NNP.Epochs, endless.TimeLimit = 100_000_000, 12*time.Second
		r := f.mustRun(t, "limited", endless)[0]
		f.keep(t, "limited", "experiment-limit-v1")
		late := slices.ContainsFunc(r.Warnings, func(w string) bool {
			return strings.Contains(w, "no time to finish the networks")
		})
		if !late || !near(r.Objective, 12.8) || r.Bound < 12.8-1e-6 || r.Gap > 1e-4 || len(r.Closing) == 0 {
			t.Errorf("got %v with the bound %v, the trace %v and the warnings %q",
				r.Objective, r.Bound, r.Closing, r.Warnings)
		}
	})

	t.Run("bilinear recourse is bounded without decomposition", func(t *testing.T) {
		pooling, _, err := catalog.Problem("pp", catalog.Options{})
		if err != nil {
			t.Fatal(err)
		}
		few, err := catalog.Scenarios(pooling, "27", 0)
		if err != nil {
			t.Fatal(err)
		}
		request := f.request(t, experiment.Quick, pooling, few)
		request.Recipe.Models, request.Gap = nil, 0.001
		r := f.mustRun(t, "pooling", request)[0]
		f.keep(t, "pooling", "experiment-gap-v1")
		if !(r.Gap <= 0.001) || r.Bound < r.Objective || r.BoundBy == prove.Decomposition {
			t.Errorf("got %v, with the bound %v by %s", r.Objective, r.Bound, r.BoundBy)
		}
	})

	t.Run("scenario groups give a bound where nothing else does", func(t *testing.T) {
		pooling, _, err := catalog.Problem("pp", catalog.Options{})
		check(t, err)
		few, err := catalog.Scenarios(pooling, "125", 0)
		check(t, err)
		request := f.request(t, experiment.Quick, pooling, few)
		// A benchmark's run does not try the extensive form first. The optimum is from enumeration.
		request.Recipe.Models, request.Suite = nil, "groups"
		const optimum = 278.68
		r := f.mustRun(t, "groups", request)[0]
		if r.BoundBy != string(certify.Groups) || r.Bound < optimum || r.Objective > optimum+0.02 {
			t.Errorf("got %v, with the bound %v by %s", r.Objective, r.Bound, r.BoundBy)
		}
	})

	t.Run("the decision of a group can beat the mean value's", func(t *testing.T) {
		// Integer recourse that stays huge, since neither extreme decision has one.
		obliged := *p
		obliged.Second.Variables = []problems.Variable{{Name: "sell", Lower: 1, Cost: 4, Integer: true}}
		obliged.Second.Constraints = slices.Clone(p.Second.Constraints)
		obliged.Second.Constraints[0].Lower = -15
		request := f.request(t, experiment.Standard, &obliged, set)
		request.Huge = 20 * work.Second
		r := f.mustRun(t, "offered", request)[0]
		if r.Source != string(certify.Groups) || r.Objective <= r.Methods[0].Objective || r.Bound < 12.8 {
			t.Errorf("got %v by %s with the bound %v, beside %+v", r.Objective, r.Source, r.Bound, r.Methods)
		}
	})

	t.Run("a second stage that only looks huge is learnt", func(t *testing.T) {
		request := f.request(t, experiment.Quick, p, set)
		request.Huge = 20 * work.Second
		r := f.mustRun(t, "large", request)[0]
		if r.Labels == 0 || !near(r.Objective, 12.8) {
			t.Errorf("got %v from %d labels", r.Objective, r.Labels)
		}
	})

	t.Run("huge second stages get no learning, and still a proof", func(t *testing.T) {
		// Neither extreme decision has a recourse here, so the trial solves leave the size's verdict.
		obliged := *p
		obliged.Second.Variables = []problems.Variable{{Name: "sell", Lower: 1, Cost: 4}}
		obliged.Second.Constraints = slices.Clone(p.Second.Constraints)
		obliged.Second.Constraints[0].Lower = -15
		request := f.request(t, experiment.Standard, &obliged, set)
		request.Huge, request.Gap = 20*work.Second, 0.001
		r := f.mustRun(t, "huge", request)[0]
		f.keep(t, "huge", "experiment-huge-v1")
		told := slices.ContainsFunc(r.Warnings, func(w string) bool { return strings.Contains(w, "rounds.work of 2000") })
		if !told || r.Labels > 0 || len(r.Methods) != 1 || !near(r.Objective, 12.8) || !(r.Gap <= 0.001) {
			t.Errorf("got %v with the gap %v from %d labels and %d methods, and the warnings %q",
				r.Objective, r.Gap, r.Labels, len(r.Methods), r.Warnings)
		}
	})

	t.Run("workers share verification's large batches", func(t *testing.T) {
		slow := problemtest.Slow()
		many, err := catalog.Scenarios(slow, "200", 0)
		check(t, err)
		request := f.request(t, experiment.Quick, slow, many)
		request.Recipe.Decide = experiment.Decide{Best: 1, Verify: true, Effort: experiment.QuickEffort}
		learnt := activities.Learnt{FirstWork: 20 * work.Millisecond}
		run, err := f.Client.ExecuteWorkflow(t.Context(), f.options("raced"), workflows.Decision, request, learnt)
		check(t, err)
		var key string
		check(t, run.Get(t.Context(), &key))
		f.keep(t, "raced", "decision-shared-v1")
		var r experiment.Result
		check(t, f.store.Get(t.Context(), key, &r))
		var x []float64
		for _, v := range r.Decision {
			x = append(x, v.Value)
		}
		truth, err := evaluate.Decision(t.Context(), slow, x, many.Scenarios, evaluate.Accuracy(), risk.Measure{})
		check(t, err)
		jobs, _ := f.store.List(t.Context(), "race/")
		if len(jobs) == 0 || math.Abs(float64(r.Objective)-truth.Objective) > -1e-4*truth.Objective {
			t.Errorf("%d shared jobs gave %v, want %v", len(jobs), r.Objective, truth.Objective)
		}
	})

	t.Run("workers share the solves that seem expensive", func(t *testing.T) {
		many, err := catalog.Scenarios(p, "300", 0)
		if err != nil {
			t.Fatal(err)
		}
		request := f.request(t, experiment.Quick, p, many)
		best := math.Inf(-1)
		for buy := range 31 {
			best = max(best, profit(float64(buy), many.Scenarios))
		}
		// A first step, as a worker would store it had it found the second stage thousands of times slower.
		q := prove.Question{Problem: p.Minimized(), Set: many.Scenarios, Gap: prove.UsualGap}
		first, err := q.Run(t.Context(), prove.Step{Work: 700})
		if err != nil || first.Checkpoint == nil || first.Done {
			t.Fatalf("got %+v, %v", first, err)
		}
		first.Checkpoint.Relaxed = 20 * work.Millisecond
		if err := f.store.Put(t.Context(), "proof/first", first); err != nil {
			t.Fatal(err)
		}
		step := activities.ProofStep{From: "proof/first"}
		step.Question = activities.Question{Problem: request.Problem, Set: request.Sets[0], WorkPerSolve: 1}
		step.Work = 1e4 * work.Second
		var found activities.Proved
		options := f.options("shared")
		for !found.Done {
			run, err := f.Client.ExecuteWorkflow(t.Context(), options, workflows.ProofSteps, step, request.Routing)
			if err != nil {
				t.Fatal(err)
			}
			if err := run.Get(t.Context(), &found); err != nil {
				t.Fatal(err)
			}
			step.From, step.Reply = found.Key, found.Needs
		}
		f.keep(t, "shared", "proof-steps-v1")
		shards, _ := f.store.List(t.Context(), "cuts/")
		if len(shards) < 2 || found.Bound == nil || math.Abs(-*found.Bound-best) > 1e-4*best {
			t.Errorf("%d shards gave %+v, want the bound %v", len(shards), found, -best)
		}
	})
}
