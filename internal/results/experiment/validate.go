package experiment

import (
	"errors"
	"fmt"
	"slices"

	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/neural/train"
)

// Limits that keep a plan and a workflow's history within bounds.
const (
	// MinSolves is the least limit on labels that leaves some to train on.
	MinSolves         = 100
	maxSolves         = 10_000_000
	maxRounds         = 30
	maxConfigurations = 500
)

// Validate reports every knob that is out of range, by its name in an experiment file.
func (r Recipe) Validate() error {
	var faults []error
	within := func(name string, value, low, high float64) {
		if !(value >= low && value <= high) {
			faults = append(faults, fmt.Errorf("%s must be from %.10g to %.10g, not %.10g", name, low, high, value))
		}
	}
	count := func(name string, value, low, high int) { within(name, float64(value), float64(low), float64(high)) }
	accuracy := func(name string, a Accuracy) {
		within(name+".gap", a.Gap, 0, 1)
		count(name+".nodes", a.Nodes, 0, 1e9)
		within(name+".time_limit, in seconds,", a.TimeLimit.Seconds(), 0, 1e6)
	}

	within("budget, in seconds,", r.Budget.Seconds(), 0, 1e8)
	accuracy("labels.accuracy", r.Labels.Accuracy)
	count("labels.shard_size", r.Labels.ShardSize, 0, 1e6)
	count("rounds.solves", r.Rounds.Solves, MinSolves, maxSolves)
	within("rounds.work", r.Rounds.Work, 0.01, 1e9)
	count("rounds.count", r.Rounds.Count, 0, maxRounds)
	count("rounds.patience", r.Rounds.Patience, 0, maxRounds)
	count("rounds.scenarios", r.Rounds.Scenarios, 1, 1000)
	count("rounds.shared", r.Rounds.Shared, 1, 1e6)
	within("rounds.explore", r.Rounds.Explore, 0, 1)
	within("rounds.cap", r.Rounds.Cap, 0, 1e6)
	count("rounds.networks", r.Rounds.Networks, 1, 16)
	count("paper.samples", r.Paper.Samples, 10, 1e6)
	count("paper.per_scenario", r.Paper.PerScenario, 1, 1e6)
	count("paper.sets", r.Paper.Sets, 10, 1e5)
	count("paper.set_size", r.Paper.SetSize, 1, 1000)
	count("paper.validation", r.Paper.Validation, 0, 1e5)
	within("duals.work", r.Duals.Work, 0.01, 1e9)
	count("duals.labels", r.Duals.Labels, 0, 1e6)
	count("search.configurations", r.Search.Configurations, 0, maxConfigurations)
	count("search.epochs", r.Search.Epochs, 0, 1e6)
	count("decide.best", r.Decide.Best, 1, 1000)
	within("decide.effort", r.Decide.Effort, 0.001, 1e6)
	accuracy("evaluation", r.Evaluation)

	if r.Labels.Protocol != InRounds && r.Labels.Protocol != Paper {
		const format = "labels.protocol must be %s or %s, not %q"
		faults = append(faults, fmt.Errorf(format, InRounds, Paper, r.Labels.Protocol))
	}
	if !r.Search.Own && r.Search.Configurations == 0 {
		faults = append(faults, errors.New("the search is empty: set search.own or search.configurations"))
	}
	configuration := func(name string, kind network.Kind, c train.Config) {
		c.Kind = kind
		if err := c.Validate(); err != nil {
			faults = append(faults, fmt.Errorf("networks.%s: %w", name, err))
		}
	}
	configuration("nn-p", network.NNP, r.Networks.NNP)
	configuration("nn-e", network.NNE, r.Networks.NNE)
	configuration("icnn", network.ICNN, r.Networks.ICNN)
	configuration("deep", network.NNP, r.Networks.Deep)
	configuration("dual", network.NNP, r.Duals.Network)
	if len(r.Duals.Network.Hidden) > 1 || r.Duals.Network.Skip {
		faults = append(faults, errors.New("duals.network takes one hidden layer, and no skip"))
	}
	count("networks.deep_up_to", r.Networks.DeepUpTo, 0, 1e6)
	return errors.Join(append(faults, r.validateModels())...)
}

func (r Recipe) validateModels() error {
	for i, kind := range r.Models {
		if kind == noModels && len(r.Models) > 1 {
			return fmt.Errorf("%s asks for no model at all, so it cannot go with others", kind)
		}
		if !slices.Contains(network.Models(), kind) {
			return fmt.Errorf("there is no model %q: choose from %q, or none", kind, network.Models())
		}
		if slices.Contains(r.Models[:i], kind) {
			return fmt.Errorf("the model %s is named twice", kind)
		}
	}
	return nil
}
