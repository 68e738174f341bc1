package workflows

import (
	"errors"
	"fmt"
	"slices"

	"go.temporal.io/sdk/workflow"

	"github.com/neur2sp/neur2sp/activities"
	"github.com/neur2sp/neur2sp/internal/neural/label"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/service/config"
)

// learning is a study under way.
type learning struct {
	*run
	study   activities.Study
	verdict label.Verdict
	// firstWork is what a solve cost in the first batch.
	firstWork float64
	// judged holds, for each batch, the networks that it judged.
	judged [][]string
}

// learn learns the networks and, beside them, the dual model. Each then gets its record.
func (r *run) learn(ctx workflow.Context) (activities.Learnt, error) {
	study := activities.Study{Problem: r.Problem, Training: r.Training, Recipe: r.Recipe, Seed: r.Seed, Fresh: r.Fresh}
	l := &learning{run: r, study: study}
	d := &duals{run: r}
	dualsEnded := !slices.Contains(r.Recipe.Models, network.Dual)
	var dualsErr error
	if !dualsEnded {
		workflow.Go(ctx, func(ctx workflow.Context) {
			dualsErr = r.within(ctx, learningShare, func(ctx workflow.Context) error { return d.learn(ctx, study) })
			dualsEnded = true
		})
	}
	learnt := activities.Learnt{Remarks: r.remarks}
	var networksErr error
	if len(r.Recipe.Architectures()) > 0 {
		networksErr = r.within(ctx, learningShare, func(ctx workflow.Context) (err error) {
			learnt.Models, err = l.networks(ctx)
			return err
		})
	} else {
		r.startEarly(ctx, 0)
	}
	if unlessLate(networksErr) != nil {
		return learnt, networksErr
	}
	if !dualsEnded {
		d.show(ctx)
		if err := workflow.Await(ctx, func() bool { return dualsEnded }); err != nil {
			return learnt, err
		}
	}
	if unlessLate(dualsErr) != nil {
		return learnt, dualsErr
	}
	if networksErr != nil {
		learnt.Models = nil
		learnt.Remarks = append(learnt.Remarks, "the time limit left no time to finish the networks")
	}
	learnt.Verdict, learnt.FirstWork, learnt.DualSolves = l.verdict, l.firstWork, d.step.Solves
	switch {
	case dualsErr != nil:
		learnt.Remarks = append(learnt.Remarks, "the time limit left no time to finish the dual model")
	case d.step.Model != nil:
		learnt.Models = append(learnt.Models, *d.step.Model)
	case d.step.Refusal != "":
		remark := "there is no dual model, and so solve will give no bound: " + d.step.Refusal
		learnt.Remarks = append(learnt.Remarks, remark)
	}
	err := l.assess(ctx, &learnt, max(l.verdict.WorkPerSolve, d.step.WorkPerSolve))
	learnt.Steps = r.steps(ctx)
	return learnt, err
}

// networks labels and trains in rounds, and then selects a network of each kind.
func (l *learning) networks(ctx workflow.Context) ([]activities.Model, error) {
	if err := l.labelInRounds(ctx); err != nil || !l.verdict.Trainable {
		return nil, err
	}
	return l.selectModels(ctx)
}

// assess tests the models on held-back sets.
func (l *learning) assess(ctx workflow.Context, learnt *activities.Learnt, workPerSolve float64) error {
	if !l.proves || len(learnt.Models) == 0 {
		return nil
	}
	err := l.within(ctx, assessingShare, func(ctx workflow.Context) error {
		l.begin(ctx, experiment.Assessing, "each model", 0, "sets")
		job, err := call[activities.Job](ctx, l.Routing, config.Solve, "Plan the models' test",
			do.PlanAssessment, l.study, learnt.Models, workPerSolve)
		if err != nil {
			return err
		}
		l.progress.Total = job.Size
		if err := l.shards(ctx, "AssessShard", "Test the models", job); err != nil {
			return err
		}
		const title = "Record the models' test"
		models, err := call[[]activities.Model](ctx, l.Routing, config.Solve, title, do.RecordModels, job)
		if err == nil {
			learnt.Models = models
		}
		return err
	})
	if errors.Is(err, errLate) {
		remark := "the time limit left no time to test the models, so they have no record and there is no best.model"
		learnt.Remarks = append(learnt.Remarks, remark)
	}
	return unlessLate(err)
}

func (l *learning) labelInRounds(ctx workflow.Context) error {
	if l.Recipe.Labels.Protocol == experiment.Paper {
		return l.label(ctx, "random decisions", nil, false)
	}
	started := workflow.Now(ctx)
	if err := l.label(ctx, "pilot", nil, false); err != nil {
		return err
	}
	var guides []string
	for round := 1; ; round++ {
		began, name := workflow.Now(ctx), fmt.Sprintf("round %d", round)
		if err := l.label(ctx, name, guides, false); err != nil || l.verdict.Stop {
			return err
		}
		if l.Recipe.Budget > 0 {
			// Another round, and the training after it, should fit.
			now := workflow.Now(ctx)
			fits := now.Sub(started)+2*now.Sub(began) <= l.Recipe.Budget
			title := "Check the budget: " + name
			fits, err := call[bool](ctx, l.Routing, config.Solve, title, do.FitsBudget, l.study, fits)
			if !fits {
				return err
			}
		}
		if !l.verdict.Trainable {
			continue
		}
		entrants := l.guides()
		if err := l.train(ctx, name, entrants); err != nil {
			return err
		}
		guides = keys(entrants)
	}
}

// label plans a batch, solves its shards and reviews the study.
func (l *learning) label(ctx workflow.Context, name string, networks []string, judgeOnly bool) error {
	l.begin(ctx, experiment.Labelling, name, 0, "solves")
	planning := activities.Planning{Study: l.study, Networks: networks, JudgeOnly: judgeOnly}
	job, err := call[activities.Job](ctx, l.Routing, config.Solve, "Plan labels: "+name, do.PlanLabels, planning)
	if err != nil {
		return err
	}
	l.progress.Total = job.Size
	if err := l.shards(ctx, "LabelShard", "Label "+name, job); err != nil {
		return err
	}
	l.study.Batches = append(l.study.Batches, job)
	l.judged = append(l.judged, networks)
	l.verdict, err = call[label.Verdict](ctx, l.Routing, config.Solve, "Review labels: "+name, do.ReviewLabels, l.study)
	if err != nil {
		return err
	}
	if len(l.study.Batches) == 1 {
		l.firstWork = l.verdict.WorkPerSolve
		l.startEarly(ctx, l.firstWork)
	}
	v := l.verdict
	if v.Batch >= 0 {
		l.scored(ctx, v.Batches[v.Batch].Score)
	}
	return nil
}

// guides are the networks that a round trains to steer the next.
func (l *learning) guides() []*entrant {
	entrants := make([]*entrant, l.Recipe.Rounds.Networks)
	for i := range entrants {
		entrants[i] = &entrant{kind: network.NNP, number: -1 - i}
	}
	return entrants
}

// selectModels searches each kind's configurations, and saves the winners. After
// rounds, the true objective picks NN-P among its finalists and every round's networks.
func (l *learning) selectModels(ctx workflow.Context) ([]activities.Model, error) {
	inRounds := l.Recipe.Labels.Protocol == experiment.InRounds
	searches := make([]*search, len(l.Recipe.Architectures()))
	for i, kind := range l.Recipe.Architectures() {
		searches[i] = l.newSearch(kind, inRounds)
	}
	if err := l.search(ctx, searches); err != nil {
		return nil, err
	}
	selections := make([]activities.Selection, len(searches))
	for i, s := range searches {
		selections[i] = activities.Selection{Study: l.study, Search: s.trials()}
		finalists := keys(s.alive)
		if len(finalists) > 0 {
			selections[i].Network = finalists[0]
		}
	}
	i := slices.Index(l.Recipe.Architectures(), network.NNP)
	if i >= 0 && inRounds {
		finalists := keys(searches[i].alive)
		if err := l.label(ctx, "judging", finalists[:min(len(finalists), l.Recipe.Rounds.Networks)], true); err != nil {
			return nil, err
		}
		selections[i].Study = l.study
		v := l.verdict
		if v.Batch >= 0 {
			selections[i].Network = l.judged[v.Batch][v.Network]
		}
	}
	selections = slices.DeleteFunc(selections, func(s activities.Selection) bool { return s.Network == "" })
	models := make([]activities.Model, len(selections))
	return models, each(ctx, len(models), l.Routing.FanOut, func(ctx workflow.Context, i int) (err error) {
		summary := fmt.Sprintf("Save model %d of %d", i+1, len(models))
		models[i], err = call[activities.Model](ctx, l.Routing, config.Solve, summary, do.SaveModel, selections[i])
		return err
	})
}
