package starter

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/problems"
)

// usualTail is the level of the CVaR that is shown when none is asked for.
const usualTail = 0.95

type evaluateFlags struct {
	inputs   inputFlags
	risk     riskFlags
	decision string
	exact    bool
}

func (a *app) evaluateCommand() *cobra.Command {
	var f evaluateFlags
	cmd := &cobra.Command{
		Use:   "evaluate PROBLEM --decision FILE",
		Short: "Compute a decision's true objective",
		Long: `Compute a decision's true objective, by solving the second stage in every
scenario. Also show how the objective spreads over the scenarios, or, if the
decision is infeasible, a scenario and the rows where it fails.

FILE is a table of names and values, such as a decision.csv, a JSON object of name
to value, such as a decision.json, or the --json result of run, solve or extensive.` + problemHelp,
		Example: `  neur2sp evaluate cflp_10_10 --decision results/decision.json
  neur2sp evaluate my-problem.cor --decision plan.json --scenarios today.csv
  neur2sp evaluate pp --decision plan.json --cvar 0.9 --cvar-weight 0.5 --json`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.evaluateDecision(cmd.Context(), args[0], &f) },
	}
	f.inputs.register(cmd)
	f.risk.register(cmd)
	cmd.Flags().StringVar(&f.decision, "decision", "", "the decision's CSV or JSON `FILE`, or a run's folder")
	cmd.Flags().BoolVar(&f.exact, "exact", false, "solve every second stage to optimality, however long that takes")
	_ = cmd.MarkFlagRequired("decision")
	return cmd
}

func (a *app) evaluateDecision(ctx context.Context, arg string, f *evaluateFlags) error {
	measure, err := f.risk.measure()
	if err != nil {
		return err
	}
	p, set, err := f.inputs.load(arg)
	if err != nil {
		return err
	}
	info, err := os.Stat(f.decision)
	if err == nil && info.IsDir() {
		f.decision = filepath.Join(f.decision, decisionFile)
	}
	x, warnings, err := catalog.ReadDecision(p, f.decision)
	if err != nil {
		return err
	}
	warn(a.stderr, warnings...)
	if _, err := highs.Ensure(ctx, a.stderr); err != nil {
		return err
	}
	var accuracy recourse.Options
	if !f.exact {
		accuracy = evaluate.Accuracy()
	}
	result, err := evaluate.Decision(ctx, p.Minimized(), x, set.Scenarios, accuracy, measure)
	if err != nil {
		return err
	}
	about := newSubject(p, set, measure)
	return a.answer(evaluateAnswer{about, result.Status, newEvaluation(about, set.Scenarios, result, f.risk.level())})
}

// level is that of the CVaR to show, which need not have weight in the objective.
func (f *riskFlags) level() float64 {
	if f.cmd.Flags().Changed("cvar") {
		return f.mix.Alpha
	}
	return usualTail
}

type evaluateAnswer struct {
	subject
	Status string `json:"status"`
	evaluation
}

// evaluation is a true evaluation in the problem's own sense.
type evaluation struct {
	Objective experiment.Number `json:"objective"`
	// ObjectiveAtBest is what Objective would be if the Limited second stages, which
	// hit a limit, and all others reached their bounds.
	ObjectiveAtBest  experiment.Number `json:"objective_at_best"`
	Limited          int               `json:"limited"`
	FirstStage       experiment.Number `json:"first_stage"`
	ExpectedRecourse experiment.Number `json:"expected_recourse"`
	// CVaR is the mean objective in the worst 1-CVaRLevel of the outcomes.
	CVaR      experiment.Number     `json:"cvar"`
	CVaRLevel float64               `json:"cvar_level"`
	Quantiles []experiment.Quantile `json:"quantiles,omitempty"`
	Failure   *evaluationFailure    `json:"failure,omitempty"`
}

type evaluationFailure struct {
	// Scenario counts from 1. It is null when the decision breaks the first stage itself.
	Scenario *int     `json:"scenario"`
	Rows     []string `json:"rows"`
}

func newEvaluation(s subject, set *problems.Scenarios, r evaluate.Result, level float64) evaluation {
	e := evaluation{
		Objective: s.own(r.Objective), ObjectiveAtBest: s.own(r.Bound), Limited: r.Limited,
		FirstStage: s.own(r.FirstStage), ExpectedRecourse: s.own(r.ExpectedRecourse),
		CVaR: experiment.None(), CVaRLevel: level,
	}
	if r.Failure != nil {
		e.Failure = &evaluationFailure{Rows: append([]string{}, r.Failure.Rows...)}
		if r.Failure.Scenario >= 0 {
			e.Failure.Scenario = new(r.Failure.Scenario + 1)
		}
	}
	if !e.Objective.Known() {
		return e
	}
	e.CVaR = s.own(risk.CVaR(level, r.Costs, set.Probabilities))
	objectives := make([]float64, len(r.Costs))
	for k, cost := range r.Costs {
		objectives[k] = float64(s.own(cost))
	}
	for _, q := range []float64{0, 0.05, 0.25, 0.5, 0.75, 0.95, 1} {
		e.Quantiles = append(e.Quantiles, experiment.Quantile{
			Level: q, Value: experiment.Number(risk.Quantile(q, objectives, set.Probabilities)),
		})
	}
	return e
}

func (e evaluateAnswer) page() *page {
	p := e.heading()
	p.line("Status", e.Status)
	e.describe(p)
	return p
}

func (e evaluation) describe(p *page) {
	f := e.Failure
	if f != nil {
		if f.Scenario == nil {
			p.line("Where", "in the first stage itself")
		} else {
			p.field("Where", "in scenario %d, counting from 1", *f.Scenario)
		}
		if len(f.Rows) > 0 {
			p.line("Rows", strings.Join(f.Rows[:min(len(f.Rows), listedItems)], ", "))
		}
	}
	if !e.Objective.Known() {
		return
	}
	p.line("True objective", figure(e.Objective))
	if e.Limited > 0 {
		p.field("At best", "%s (second stages that hit a limit: %d)", figure(e.ObjectiveAtBest), e.Limited)
	}
	p.line("First stage", figure(e.FirstStage))
	p.line("Expected recourse", figure(e.ExpectedRecourse))
	p.field("CVaR", "%s (the mean of the worst %.6g%%)", figure(e.CVaR), 100*(1-e.CVaRLevel))
	var quantiles []string
	for _, q := range e.Quantiles {
		quantiles = append(quantiles, fmt.Sprintf("%g%%: %.6g", 100*q.Level, q.Value+0))
	}
	p.line("Quantiles", strings.Join(quantiles, "  "))
}
