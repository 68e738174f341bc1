package starter

import (
	"context"
	"errors"
	"io"
	"math"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/stochastic/risk"
	"github.com/neur2sp/neur2sp/surrogate"
)

// verifiedDecisions is how many of the network's best decisions --verify races.
const verifiedDecisions = 10

type solveFlags struct {
	inputs                    inputFlags
	risk                      riskFlags
	verify, certify, textbook bool
	work                      float64
	goal                      goalFlags
	noSolves                  bool
	mps, out                  string
}

func (a *app) solveCommand() *cobra.Command {
	var f solveFlags
	cmd := &cobra.Command{
		Use:   "solve MODEL",
		Short: "Decide from a trained model",
		Long: `Decide for a scenario set from a model file that run wrote. The file carries its
problem, so nothing else is needed.

By itself, solve gives the model's best decision, its predicted objective, the model's
record on held-back sets and, from a dual model, a proven bound. With --verify it races
the model's several best and two simple baselines on the true objective, improves the
winner, and bounds its gap; --gap and --time-limit then go on until either is met.`,
		Example: `  neur2sp solve results/best.model --scenarios today.csv
  neur2sp solve results/best.model --scenarios 500 --verify --gap 0.1% --out today
  neur2sp solve results/nn-p.model --cvar 0.9 --cvar-weight 0.5 --verify --certify
  neur2sp solve results/nn-e.model --write-mps surrogate.mps`,
		Args: cobra.ExactArgs(1),
		RunE: func(cmd *cobra.Command, args []string) error { return a.solve(cmd.Context(), args[0], &f) },
	}
	f.inputs.registerScenarios(cmd)
	f.risk.register(cmd)
	registerDecisionOut(cmd, &f.out)
	flags := cmd.Flags()
	flags.BoolVar(&f.verify, "verify", false, "check and improve the decision on the true objective")
	flags.BoolVar(&f.certify, "certify", false, "evaluate the decision, and bound how far it is from the optimum")
	flags.BoolVar(&f.textbook, "textbook", false, "solve the network's textbook big-M model, which is much slower")
	flags.Float64Var(&f.work, "work", 1, "a `FACTOR` on the work that deciding and verifying may spend")
	flags.BoolVar(&f.noSolves, "no-solves", false,
		"keep a dual model from solving the few second stages that fit in its time")
	f.goal.register(cmd, "stop after this `TIME`; with --verify, go on until then")
	flags.StringVar(&f.mps, "write-mps", "", "also write the textbook model to this MPS `FILE`, for any other solver")
	return cmd
}

type solveAnswer struct {
	subject
	Model    string              `json:"model"`
	Decision experiment.Decision `json:"decision"`
	// Predicted is the network's estimate for Decision.
	Predicted experiment.Number `json:"predicted"`
	// Status and PredictedBound are those of the search of the network. They say
	// nothing of the true objective.
	Status         string            `json:"status"`
	PredictedBound experiment.Number `json:"predicted_bound"`
	// Bound is proven for these scenarios, and ExpectedGap is the model's record on held-back sets.
	Bound       experiment.Number `json:"bound"`
	ExpectedGap experiment.Number `json:"expected_gap"`
	Record      string            `json:"record"`
	// Solves counts the second stages that the model solved, and then the proof.
	Solves   int      `json:"solves"`
	Method   string   `json:"method"`
	Seconds  float64  `json:"seconds"`
	Warnings []string `json:"warnings"`
	*verification
}

// question is what solve has read.
type question struct {
	subject
	path    string
	model   *surrogate.Model
	set     catalog.Set
	measure risk.Measure
	options surrogate.Options
	// limit, if set, is the time from began that --verify may take.
	began time.Time
	limit time.Duration
	// file is the model's, once --verify has read it.
	file *modelfile.Model
}

func (f *solveFlags) read(path string) (*question, error) {
	q := &question{path: path, began: time.Now()}
	var err error
	if q.measure, err = f.risk.measure(); err != nil {
		return nil, err
	}
	if !(f.work > 0) || math.IsInf(f.work, 1) {
		return nil, fault.Inputf("--work must be a number above 0, not %v", f.work)
	}
	if q.model, err = surrogate.Load(path); err != nil {
		return nil, err
	}
	if q.set, err = f.inputs.loadScenarios(q.model.Problem()); err != nil {
		return nil, err
	}
	q.subject = newSubject(q.model.Problem(), q.set, q.measure)
	q.options = surrogate.Options{
		CVaR: q.measure.Alpha, CVaRWeight: q.measure.Weight, Textbook: f.textbook,
		Effort: f.work, TimeLimit: time.Duration(f.goal.limit), NoSolves: f.noSolves,
	}
	if f.goal.gap > 0 && !f.verify {
		return nil, fault.Inputf("--gap is a gap of the true objective, so it needs --verify")
	}
	if f.verify {
		q.limit = q.options.TimeLimit
		q.options.TimeLimit = time.Duration(decidingShare * float64(q.limit))
		q.options.Best = verifiedDecisions
	}
	return q, makeFolder(f.out)
}

func (a *app) solve(ctx context.Context, path string, f *solveFlags) error {
	q, err := f.read(path)
	if err != nil {
		return err
	}
	if f.mps != "" {
		if sameFile(f.mps, path) || sameFile(f.mps, f.inputs.scenarios) {
			return fault.Inputf("--write-mps would overwrite the input %s: name another file", f.mps)
		}
		write := func(w io.Writer) error { return q.model.WriteMPS(w, q.set.Scenarios, q.options) }
		if err := saveFile(f.mps, write); err != nil {
			return fault.Inputf("--write-mps: %w", err)
		}
		a.say("Wrote %s", experiment.Printable(f.mps))
	}
	began := time.Now()
	found, err := q.model.Decide(ctx, q.set.Scenarios, q.options)
	if err != nil {
		return err
	}
	gap, record := q.model.Record()
	answer := solveAnswer{
		subject: q.subject, Model: q.model.Kind(), Predicted: experiment.None(),
		Status: found.Status, PredictedBound: experiment.Number(found.Bound), Bound: experiment.Number(found.Proven),
		ExpectedGap: experiment.Number(gap), Record: record,
		Solves: found.Solves, Method: found.Method, Seconds: time.Since(began).Seconds(),
		Warnings: append(append([]string{}, q.set.Warnings...), found.Warnings...),
	}
	warn(a.stderr, found.Warnings...)
	if len(found.Decisions) > 0 {
		answer.Decision = experiment.Named(q.model.Problem(), found.Decisions[0].X)
		answer.Predicted = experiment.Number(found.Decisions[0].Predicted)
	}
	if f.verify || f.certify {
		if err := a.checkAnswer(ctx, q, f, found.Decisions, &answer); err != nil {
			return err
		}
	}
	return errors.Join(a.saveDecision(f.out, answer.Decision), a.answer(answer))
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func (s solveAnswer) page() *page {
	p := s.heading()
	status := mip.Status(s.Status)
	switch {
	case status == mip.Infeasible:
		p.field("Model", "%s, which allows no decision", s.Model)
	case s.Model == string(network.Dual):
		p.field("Model", "%s, with %d second-stage solves", s.Model, s.Solves)
	case status == mip.Optimal:
		p.field("Model", "%s; the network's optimum was proven (%s)", s.Model, s.Method)
	default:
		p.field("Model", "%s; the network's optimum was not proven: %s (%s)", s.Model, s.Status, s.Method)
	}
	p.line("Record", s.Record)
	if s.verification == nil {
		const format = "%s (an estimate: --verify gives the true objective, and checks feasibility)"
		p.field("Predicted", format, figure(s.Predicted))
		if s.Bound.Known() {
			p.field("Bound", "%s (proven: no decision beats it on these scenarios)", figure(s.Bound))
		} else {
			p.line("Bound", "none; --verify proves one")
		}
	} else {
		if s.Predicted.Known() {
			p.field("Predicted", "%s (for the decision below)", figure(s.Predicted))
		}
		s.summarize(p, s.Bound)
	}
	p.field("Seconds", "%.4f", s.Seconds)
	if s.Decision != nil {
		p.decision("Decision", s.Decision)
	}
	if s.verification != nil {
		s.detail(p, s.Decision)
	}
	return p
}
