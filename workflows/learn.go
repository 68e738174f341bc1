package workflows

import (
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

// learn labels and trains in rounds, and then selects a model of each kind.
func (r *run) learn(ctx workflow.Context) (activities.Learnt, error) {
	l := &learning{run: r, study: activities.Study{Problem: r.Problem, Training: r.Training, Recipe: r.Recipe, Seed: r.Seed, Fresh: r.Fresh}}
	if err := l.labelInRounds(ctx); err != nil {
		return activities.Learnt{}, err
	}
	var models []activities.Model
	if l.verdict.Trainable {
		var err error
		if models, err = l.selectModels(ctx); err != nil {
			return activities.Learnt{}, err
		}
	}
	return activities.Learnt{Models: models, Verdict: l.verdict, FirstWork: l.firstWork, Steps: r.steps(ctx)}, nil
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
			if fits, err := call[bool](ctx, l.Routing, config.Solve, "Check the budget: "+name, do.FitsBudget, l.study, fits); !fits {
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
	l.study.Batches, l.judged = append(l.study.Batches, job), append(l.judged, networks)
	if l.verdict, err = call[label.Verdict](ctx, l.Routing, config.Solve, "Review labels: "+name, do.ReviewLabels, l.study); err != nil {
		return err
	}
	if len(l.study.Batches) == 1 {
		l.firstWork = l.verdict.WorkPerSolve
		l.startEarly(ctx, l.firstWork)
	}
	if v := l.verdict; v.Batch >= 0 {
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
	searches := make([]*search, len(l.Recipe.Models))
	for i, kind := range l.Recipe.Models {
		searches[i] = l.newSearch(kind, inRounds)
	}
	if err := l.search(ctx, searches); err != nil {
		return nil, err
	}
	selections := make([]activities.Selection, len(searches))
	for i, s := range searches {
		selections[i] = activities.Selection{Study: l.study, Search: s.trials()}
		if finalists := keys(s.alive); len(finalists) > 0 {
			selections[i].Network = finalists[0]
		}
	}
	if i := slices.Index(l.Recipe.Models, network.NNP); i >= 0 && inRounds {
		finalists := keys(searches[i].alive)
		if err := l.label(ctx, "judging", finalists[:min(len(finalists), l.Recipe.Rounds.Networks)], true); err != nil {
			return nil, err
		}
		selections[i].Study = l.study
		if v := l.verdict; v.Batch >= 0 {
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
