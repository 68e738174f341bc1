package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/neur2sp/neur2sp/internal/input/catalog"
	"github.com/neur2sp/neur2sp/internal/neural/modelfile"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/neural/train"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// perDecision is the number of scenarios that each decision is labelled on.
	perDecision = 4
	// heldOut makes every so-manyth decision a validation sample.
	heldOut = 10
	// capped is the quantile of the total costs above which labels only say "worse".
	capped = 0.7
)

// rough gives labels, and so networks of a realistic shape, in seconds.
var rough = recourse.Options{Gap: 0.05, Nodes: 5}

func stream(number int) *rand.Rand { return rand.New(rand.NewPCG(1, uint64(number))) }

// trainAll trains the standard recipe's networks on one round of random decisions.
func trainAll(ctx context.Context, s settings) ([]*modelfile.Model, error) {
	recipe, err := experiment.NewRecipe(experiment.Standard)
	if err != nil {
		return nil, err
	}
	var models []*modelfile.Model
	for name := range strings.SplitSeq(s.problems, ",") {
		fmt.Fprintln(os.Stderr, "Training on", name)
		p, _, err := catalog.Problem(name, catalog.Options{})
		if err != nil {
			return nil, err
		}
		r, err := region.Find(ctx, p.Minimized(), stream(0))
		if err != nil {
			return nil, err
		}
		pairs, err := label(ctx, p.Minimized(), r, s.labels)
		if err != nil {
			return nil, err
		}
		configs := []train.Config{recipe.Networks.Of(network.NNE), recipe.Networks.Of(network.NNP)}
		continuous := slices.ContainsFunc(p.First.Variables, func(v problems.Variable) bool { return !v.Integer })
		deep := recipe.Networks.Deep
		if continuous && len(p.First.Variables) <= recipe.Networks.DeepUpTo {
			deep.Kind = network.NNP
			configs = append(configs, deep)
		}
		for _, config := range configs {
			data := pairs
			if config.Kind.ReadsSets() {
				data.Samples = slices.Concat(pairs.Samples, means(pairs.Samples))
			}
			fit, err := train.Fit(ctx, &data, config, train.Options{Device: "cpu"})
			if err != nil {
				return nil, err
			}
			m := &modelfile.Model{
				Problem: p, Network: fit.Network, Region: r,
				Labels: len(pairs.Samples), ValidationMAE: fit.ValidationMAE, Device: fit.Device,
			}
			if err := save(s.keep, m); err != nil {
				return nil, err
			}
			models = append(models, m)
		}
	}
	return models, nil
}

// label returns perDecision samples for each decision, one scenario in each.
func label(ctx context.Context, p *problems.Problem, r region.Region, count int) (train.Data, error) {
	decisions, err := r.Sample(ctx, p, stream(1), max(heldOut, count/perDecision))
	if err != nil {
		return train.Data{}, err
	}
	solver, err := recourse.New(p)
	if err != nil {
		return train.Data{}, err
	}
	defer solver.Close()
	d := train.Data{Decisions: decisions, Scenarios: p.Sample(stream(2), perDecision*len(decisions)).Values}
	var totals []float64
	for k, xi := range d.Scenarios {
		i := k / perDecision
		outcome, err := solver.Solve(ctx, decisions[i], xi, rough)
		if err != nil {
			return d, err
		}
		sample := train.Sample{Decision: i, Scenarios: []int{k}, Target: outcome.Value, Validation: i%heldOut == 0}
		d.Samples = append(d.Samples, sample)
		if !math.IsInf(outcome.Value, 0) {
			totals = append(totals, p.FirstStageCost(decisions[i])+outcome.Value)
		}
	}
	if len(totals) == 0 {
		return d, fmt.Errorf("no random decision of %s has feasible recourse: "+
			"pass a model file from `neur2sp run`", p.Name)
	}
	slices.Sort(totals)
	for k, sample := range d.Samples {
		ceiling := totals[int(capped*float64(len(totals)))] - p.FirstStageCost(decisions[sample.Decision])
		if sample.Target > ceiling {
			d.Samples[k].Target, d.Samples[k].AtLeast = ceiling, true
		}
	}
	return d, nil
}

// means joins each decision's samples into one.
func means(pairs []train.Sample) []train.Sample {
	var sets []train.Sample
	for group := range slices.Chunk(pairs, perDecision) {
		set := train.Sample{Decision: group[0].Decision, Validation: group[0].Validation}
		for _, pair := range group {
			set.Scenarios = append(set.Scenarios, pair.Scenarios[0])
			set.Target += pair.Target / perDecision
			set.AtLeast = set.AtLeast || pair.AtLeast
		}
		sets = append(sets, set)
	}
	return sets
}

func save(dir string, m *modelfile.Model) error {
	if dir == "" {
		return nil
	}
	file, err := modelfile.Encode(m)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(dir, 0o750); err != nil {
		return err
	}
	name := strings.ReplaceAll(strings.Join(describe(m), "."), " ", ".")
	return os.WriteFile(filepath.Join(dir, filepath.Base(name)+".model"), file, 0o600)
}
