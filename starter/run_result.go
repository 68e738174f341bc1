package starter

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/results/report"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/improve"
)

// runAnswer is a run's result, with the folder that its files went to.
type runAnswer struct {
	*experiment.Result
	Out   string   `json:"out"`
	Files []string `json:"files"`
}

// runFolder is where a run's files go: the folder that was asked for, or else one in the home.
func (s *session) runFolder(id, asked string) string {
	return cmp.Or(asked, filepath.Join(s.Config.Home, "runs", strings.ReplaceAll(id, "/", "-")))
}

// deliver writes the files of the result at key into dir, calls saved, and prints the result.
func (a *app) deliver(ctx context.Context, s *session, key, dir string, saved func()) error {
	answer := runAnswer{Result: new(experiment.Result)}
	if err := s.Store.Get(ctx, key, answer.Result); err != nil {
		return fmt.Errorf("cannot read the result, which was cleaned away or is in another store: %w", err)
	}
	answer.Out = s.runFolder(answer.ID, dir)
	if err := makeFolder(answer.Out); err != nil {
		return err
	}
	if err := answer.save(ctx, s); err != nil {
		return fmt.Errorf("cannot write the run's files, which the same command will try again: %w", err)
	}
	saved()
	if err := a.mindLeftovers(answer); err != nil {
		return err
	}
	warn(a.stderr, answer.Warnings...)
	return a.answer(answer)
}

// mindLeftovers deals with an earlier run's files that this one did not replace.
func (a *app) mindLeftovers(r runAnswer) error {
	for _, kind := range append(network.Models(), bestModel) {
		path := filepath.Join(r.Out, modelName(kind))
		if _, err := os.Stat(path); err == nil && !slices.Contains(r.Files, modelName(kind)) {
			warn(a.stderr, path+" is from an earlier run")
		}
	}
	if r.Decision != nil {
		return nil
	}
	return a.setAside(r.Out)
}

// bestModel names the copy of the model that did best on held-back sets.
const bestModel network.Kind = "best"

func modelName(kind network.Kind) string { return string(kind) + modelEnding }

func (r *runAnswer) save(ctx context.Context, s *session) error {
	path := func(name string) string {
		r.Files = append(r.Files, name)
		return filepath.Join(r.Out, name)
	}
	for _, m := range r.Models {
		file, err := activities.ModelFile(ctx, s.Store, m.Key)
		if err == nil {
			err = os.WriteFile(path(modelName(m.Kind)), file, 0o644)
		}
		if err == nil && m.Best {
			err = os.WriteFile(path(modelName(bestModel)), file, 0o644)
		}
		if err != nil {
			return err
		}
	}
	if r.Decision != nil {
		if err := saveJSON(path(decisionFile), r.Decision); err != nil {
			return err
		}
		if err := saveDecisionTable(path(decisionTable), r.Decision); err != nil {
			return err
		}
	}
	if err := saveJSON(path("result.json"), r.Result); err != nil {
		return err
	}
	return saveFile(path("report.html"), func(w io.Writer) error { return report.Run(w, r.Result) })
}

func (r runAnswer) page() *page {
	p := subject{r.Problem, r.Note, r.Sense, r.Scenarios, r.ScenarioSet, r.Risk}.heading()
	if r.TrainedOn != "" {
		p.line("Trained on", r.TrainedOn)
	}
	switch r.Status {
	case evaluate.Feasible:
		p.field("Objective", "%s (true)", figure(r.Objective))
		if r.Limited > 0 {
			const format = "%d second stages hit a limit, so it may be as good as %s"
			p.field("", format, r.Limited, figure(r.ObjectiveAtBest))
		}
		showBound(p, r.Bound, r.Gap, r.BoundBy)
		showSource(p, r.Source, r.Found, r.Tied)
	case "none":
		p.field("Status", "no decision within the time limit; try a longer one")
		if r.Bound.Known() {
			p.field("Bound", "%s (proven by %s)", figure(r.Bound), r.BoundBy)
		}
	default:
		p.field("Status", "%s; `neur2sp evaluate` on a decision of yours names the scenario at fault", r.Status)
	}
	reused := ""
	if r.Reused {
		reused = ", reusing earlier work"
	}
	labels := fmt.Sprintf("%d labels", r.Labels)
	if r.DualSolves > 0 {
		labels += fmt.Sprintf(" and %d solves for duals", r.DualSolves)
	}
	p.field("Effort", "%s: %s, %s%s", r.Effort, labels, briefly(r.TotalSeconds), reused)
	for _, m := range r.Models {
		if m.Best && m.Record != nil {
			p.field("Best model", "%s: %s", m.Kind, m.Record)
		}
	}
	if r.Decision != nil {
		p.decision("Decision", r.Decision)
	}
	if len(r.Methods) > 0 {
		title := "Each method's own answer"
		if r.InSample {
			title += " (in-sample: the models learnt from these scenarios)"
		}
		p.section(title)
		p.line("", "method", "true objective", "predicted", "seconds")
	}
	p.list(len(r.Methods), func(i int) []string { return methodCells(r.Methods[i]) })
	if r.Certificate != nil {
		p.section("Certificate")
		for _, statement := range r.Certificate.Statements() {
			p.line("  " + statement)
		}
	}
	p.section("Files in " + r.Out)
	p.line("  " + strings.Join(r.Files, "  "))
	return p
}

// showBound says how far the decision can be from the optimum.
func showBound(p *page, bound, gap experiment.Number, by string) {
	if !bound.Known() {
		p.field("Bound", "none was proven; --gap or --time-limit go on to seek one")
		return
	}
	p.field("Bound", "%s (proven by %s), a gap of %s", figure(bound), by, experiment.Percent(gap))
}

// showSource names the method that found the decision, and all that did as well.
func showSource(p *page, source, found string, tied []string) {
	how := map[string]string{
		improve.Own:         ", as its own answer",
		improve.Alternative: ", as a runner-up that won on the true objective",
		improve.Polished:    ", and then polished on the true objective",
	}
	p.field("Found by", "%s", source+how[found])
	if len(tied) > 0 {
		p.field("Tied with", "%s", strings.Join(tied, ", "))
	}
}

func methodCells(m experiment.Method) []string {
	truth, predicted := figure(m.Objective), "-"
	if m.Status != evaluate.Feasible {
		truth = m.Status
	}
	if m.Predicted.Known() {
		predicted = figure(m.Predicted)
	}
	cells := []string{m.Name, truth, predicted, fmt.Sprintf("%.3f", m.Seconds)}
	if m.Bound.Known() {
		return append(cells, "bound "+figure(m.Bound))
	}
	if m.Detail != "" {
		return append(cells, m.Detail)
	}
	return cells
}
