package starter

import (
	"context"
	"errors"
	"time"

	"github.com/spf13/cobra"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/solver/highs"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/extensive"
	"github.com/neur2sp/neur2sp/internal/stochastic/scale"
)

// incumbentPause is the least time between two lines of progress.
const incumbentPause = time.Second

type extensiveFlags struct {
	inputs inputFlags
	risk   riskFlags
	limit  timeLimit
	gap    float64
	out    string
}

func (a *app) extensiveCommand() *cobra.Command {
	f := extensiveFlags{limit: timeLimit(time.Minute)}
	cmd := &cobra.Command{
		Use:   "extensive PROBLEM",
		Short: "Solve the extensive form",
		Long: `Solve the extensive form: one model with a copy of the second stage for each
scenario. It learns nothing, and is the better choice when it finishes in time.
At the time limit it gives its best decision and a proven bound.` + problemHelp,
		Example: `  neur2sp extensive invp_b_e --scenarios 36
  neur2sp extensive my-problem.cor --time-limit 10m --out today
  neur2sp extensive cflp_10_10 --scenarios 10 --cvar 0.8 --cvar-weight 0.5 --json`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.solveExtensive(cmd.Context(), args[0], &f) },
	}
	f.inputs.register(cmd)
	f.risk.register(cmd)
	cmd.Flags().Var(&f.limit, "time-limit", "stop after this `TIME`; 0 is no limit")
	cmd.Flags().Float64Var(&f.gap, "gap", evaluate.Accuracy().Gap,
		"the relative `GAP` at which a solution counts as optimal")
	registerDecisionOut(cmd, &f.out)
	return cmd
}

type extensiveAnswer struct {
	subject
	Status    mip.Status             `json:"status"`
	Objective experiment.Number      `json:"objective"`
	Bound     experiment.Number      `json:"bound"`
	Gap       experiment.Number      `json:"gap"`
	Decision  experiment.Decision    `json:"decision"`
	Seconds   float64                `json:"seconds"`
	Trace     []experiment.Incumbent `json:"trace"`
}

func (a *app) solveExtensive(ctx context.Context, arg string, f *extensiveFlags) error {
	measure, err := f.risk.measure()
	if err != nil {
		return err
	}
	if !(f.gap >= 0 && f.gap < 1) {
		return fault.Inputf("--gap is a fraction, at least 0 and below 1, not %v", f.gap)
	}
	p, set, err := f.inputs.load(arg)
	if err != nil {
		return err
	}
	if err := makeFolder(f.out); err != nil {
		return err
	}
	if _, err := highs.Ensure(ctx, a.stderr); err != nil {
		return err
	}
	answer := extensiveAnswer{subject: newSubject(p, set, measure), Trace: []experiment.Incumbent{}}
	began := time.Now()
	shown := began
	options := mip.Options{Gap: f.gap, Time: time.Duration(f.limit),
		Improved: func(objective, bound float64, _ []float64) {
			if time.Since(shown) >= incumbentPause {
				shown = time.Now()
				a.say("%6.0f s  objective %s, bound %s", time.Since(began).Seconds(), figure(answer.own(objective)),
					figure(answer.own(bound)))
			}
		}}
	result, err := extensive.Solve(ctx, p.Minimized(), set.Scenarios,
		extensive.Options{Options: options, Risk: measure})
	if err != nil {
		return err
	}
	if result.Status == mip.WorkLimit {
		warn(a.stderr, scale.New(p.Minimized()).Explain(mip.ErrPrecision).Error())
	}
	answer.Status, answer.Seconds, answer.Decision = result.Status, result.Seconds, experiment.Named(p, result.X)
	answer.Objective, answer.Bound = answer.own(result.Objective), answer.own(result.Bound)
	answer.Gap = experiment.Number(result.Gap)
	for _, i := range result.Trace {
		answer.Trace = append(answer.Trace,
			experiment.Incumbent{Seconds: i.Seconds, Objective: answer.own(i.Objective), Bound: answer.own(i.Bound)})
	}
	return errors.Join(a.saveDecision(f.out, answer.Decision), a.answer(answer))
}

func (e extensiveAnswer) page() *page {
	p := e.heading()
	switch {
	case e.Status == mip.WorkLimit:
		p.field("Status", "%s: not proven optimal, because of rounding errors",
			e.Status)
	case e.Status != mip.TimeLimit:
		p.line("Status", string(e.Status))
	case e.Decision == nil:
		p.field("Status", "%s: no solution yet; raise --time-limit, or try neur2sp run", e.Status)
	default:
		p.field("Status", "%s: not proven optimal; --time-limit allows more", e.Status)
	}
	if e.Objective.Known() {
		p.line("Objective", figure(e.Objective))
	}
	if e.Bound.Known() {
		p.line("Bound", figure(e.Bound))
	}
	if e.Gap.Known() {
		p.field("Gap", "%.3f%%", 100*e.Gap)
	}
	p.field("Seconds", "%.3f", e.Seconds)
	if e.Decision != nil {
		p.decision("Decision", e.Decision)
	}
	return p
}
