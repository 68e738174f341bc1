package experiment

import (
	"fmt"
	"slices"
	"time"

	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/neural/train"
	"github.com/neur2sp/neur2sp/internal/stochastic/evaluate"
	"github.com/neur2sp/neur2sp/internal/stochastic/recourse"
)

// The efforts, each of which names a recipe.
const (
	Quick    = "quick"
	Standard = "standard"
	// Paper is also the name of the paper's labelling protocol.
	Paper = "paper"
)

// QuickEffort is the quick recipe's Decide.Effort.
const QuickEffort = 0.1

// InRounds is the labelling protocol that follows the surrogate's best decisions.
const InRounds = "rounds"

// Recipe holds every knob of an experiment. docs/experiments.md explains each.
type Recipe struct {
	// Effort names the recipe that this one was made from.
	Effort string         `json:"effort" yaml:"effort"`
	Models []network.Kind `json:"models" yaml:"models"`
	// Budget, if set, is the wall-clock time after which no new round starts.
	Budget     time.Duration `json:"budget" yaml:"budget"`
	Labels     Labels        `json:"labels" yaml:"labels"`
	Rounds     Rounds        `json:"rounds" yaml:"rounds"`
	Paper      PaperSamples  `json:"paper" yaml:"paper"`
	Networks   Networks      `json:"networks" yaml:"networks"`
	Duals      Duals         `json:"duals,omitzero" yaml:"duals"`
	Search     Search        `json:"search" yaml:"search"`
	Decide     Decide        `json:"decide" yaml:"decide"`
	Evaluation Accuracy      `json:"evaluation" yaml:"evaluation"`
}

// Architectures lists the recipe's models that are networks.
func (r Recipe) Architectures() []network.Kind {
	return slices.DeleteFunc(slices.Clone(r.Models), func(kind network.Kind) bool { return kind == network.Dual })
}

// Samples says whether the recipe's models train on single scenarios, and whether on sets.
func (r Recipe) Samples() (pairs, sets bool) {
	for _, kind := range r.Architectures() {
		pairs, sets = pairs || !kind.ReadsSets(), sets || kind.ReadsSets()
	}
	return pairs, sets
}

// Accuracy says how far a second stage is solved. Zero limits are none.
type Accuracy struct {
	Gap       float64       `json:"gap" yaml:"gap"`
	Nodes     int           `json:"nodes" yaml:"nodes"`
	TimeLimit time.Duration `json:"time_limit" yaml:"time_limit"`
}

// Options is the accuracy as the second-stage solver takes it.
func (a Accuracy) Options() recourse.Options {
	return recourse.Options{Gap: a.Gap, Nodes: a.Nodes, Time: a.TimeLimit}
}

// Labels says how training data is made.
type Labels struct {
	Protocol string   `json:"protocol" yaml:"protocol"`
	Accuracy Accuracy `json:"accuracy" yaml:"accuracy"`
	// ShardSize is the number of solves in a shard; 0 sizes shards by their work.
	ShardSize int `json:"shard_size" yaml:"shard_size"`
}

// Rounds shapes the InRounds protocol.
type Rounds struct {
	// Solves and Work bound the spend on labels, judging included. Work is in the
	// solver's own count of effort, of which one is about a processor-second.
	Solves int     `json:"solves" yaml:"solves"`
	Work   float64 `json:"work" yaml:"work"`
	// Count is the most rounds that follow the first.
	Count int `json:"count" yaml:"count"`
	// Patience is how many rounds in a row may fail to help; 0 never stops early.
	Patience int `json:"patience" yaml:"patience"`
	// Scenarios is how many each decision is labelled on, and Shared how many
	// decisions have those same scenarios.
	Scenarios int `json:"scenarios" yaml:"scenarios"`
	Shared    int `json:"shared" yaml:"shared"`
	// Explore is the share of a later round's decisions that are random.
	Explore float64 `json:"explore" yaml:"explore"`
	// Seeds starts labelling around the baselines' decisions.
	Seeds bool `json:"seeds" yaml:"seeds"`
	// Cap is how far above the good range labels are capped, in units of that
	// range; 0 neither caps labels nor weights them.
	Cap float64 `json:"cap" yaml:"cap"`
	// Networks is how many are trained side by side in each round.
	Networks int `json:"networks" yaml:"networks"`
}

// Duals shapes the dual model.
type Duals struct {
	// Work is the most that its trials may take, in about processor-seconds. A first stage
	// of under 200 variables gets less. Its exact labels may take half as much again.
	Work float64 `json:"work" yaml:"work"`
	// Labels is the most exact labels for its network.
	Labels  int          `json:"labels" yaml:"labels"`
	Network train.Config `json:"network" yaml:"network"`
}

// PaperSamples sizes the paper's protocol.
type PaperSamples struct {
	// Samples is the number of (decision, scenario) pairs, PerScenario of them on each scenario.
	Samples     int `json:"samples" yaml:"samples"`
	PerScenario int `json:"per_scenario" yaml:"per_scenario"`
	// Sets is the number of (decision, set) samples, each of 1 to SetSize scenarios.
	Sets    int `json:"sets" yaml:"sets"`
	SetSize int `json:"set_size" yaml:"set_size"`
	// Validation, if set, is a count of further samples that replaces the 80/20 split.
	Validation int `json:"validation" yaml:"validation"`
}

// Networks holds each kind's own configuration.
type Networks struct {
	NNP  train.Config `json:"nn-p" yaml:"nn-p"`
	NNE  train.Config `json:"nn-e" yaml:"nn-e"`
	ICNN train.Config `json:"icnn" yaml:"icnn"`
	// Deep is a second NN-P, which takes turns with the first where the first stage
	// has a continuous variable and at most DeepUpTo in all. It can follow jumps in
	// the recourse, but is too slow to search in many dimensions.
	Deep     train.Config `json:"deep" yaml:"deep"`
	DeepUpTo int          `json:"deep_up_to" yaml:"deep_up_to"`
}

// Of returns the configuration for a kind.
func (n Networks) Of(kind network.Kind) train.Config {
	c := map[network.Kind]train.Config{network.NNP: n.NNP, network.NNE: n.NNE, network.ICNN: n.ICNN}[kind]
	c.Kind = kind
	return c
}

// Search shapes model selection.
type Search struct {
	// Own enters the configuration in Networks, beside Configurations random ones
	// from the paper's space.
	Own            bool `json:"own" yaml:"own"`
	Configurations int  `json:"configurations" yaml:"configurations"`
	// Epochs, if set, replaces the epochs of the random configurations.
	Epochs int `json:"epochs" yaml:"epochs"`
	// Halving drops the worse half of the configurations each time their epochs double.
	Halving bool `json:"halving" yaml:"halving"`
}

// Decide says what follows training.
type Decide struct {
	// Best is how many decisions each network offers for verification.
	Best      int  `json:"best" yaml:"best"`
	Textbook  bool `json:"textbook" yaml:"textbook"`
	Baselines bool `json:"baselines" yaml:"baselines"`
	Verify    bool `json:"verify" yaml:"verify"`
	Polish    bool `json:"polish" yaml:"polish"`
	// Effort scales the work limits of surrogate solves, baselines and verification.
	Effort float64 `json:"effort" yaml:"effort"`
}

// NewRecipe returns the recipe of an effort.
func NewRecipe(effort string) (Recipe, error) {
	switch effort {
	case Standard:
		return standard(), nil
	case Quick:
		return quick(), nil
	case Paper:
		return paper(), nil
	}
	return Recipe{}, fmt.Errorf("there is no effort %q: use %s, %s or %s", effort, Quick, Standard, Paper)
}

func standard() Recipe {
	perScenario := train.Config{
		Hidden: []int{96}, Skip: true, Epochs: 100, Batch: 128,
		Rate: 0.01, Decay: true, L2: 1e-6, Optimizer: "adam", Huber: 2,
	}
	perSet := perScenario
	perSet.Encoder, perSet.Mixer, perSet.Epochs = []int{64, 32}, []int{16}, 60
	deep := perScenario
	deep.Hidden, deep.Epochs, deep.L2, deep.Huber = []int{64, 32}, 150, 0, 0.1
	residual := train.Config{
		Hidden: []int{32}, Epochs: 60, Batch: 64, Rate: 0.01, Decay: true, L2: 1e-4, Optimizer: "adam",
	}
	rounds := Rounds{
		Solves: 24000, Work: 40, Count: 5, Patience: 3, Scenarios: 8, Shared: 4,
		Explore: 0.15, Seeds: true, Cap: 2, Networks: 2,
	}
	exact := evaluate.Accuracy()
	return Recipe{
		Effort:     Standard,
		Models:     network.Models(),
		Duals:      Duals{Work: 90, Labels: 6000, Network: residual},
		Labels:     Labels{Protocol: InRounds, Accuracy: Accuracy{Gap: 0.005, Nodes: 50, TimeLimit: 10 * time.Minute}},
		Rounds:     rounds,
		Paper:      PaperSamples{Samples: 10000, PerScenario: 10, Sets: 5000, SetSize: 100},
		Networks:   Networks{NNP: perScenario, NNE: perSet, ICNN: perSet, Deep: deep, DeepUpTo: 6},
		Search:     Search{Own: true, Epochs: 60, Halving: true},
		Decide:     Decide{Best: 10, Baselines: true, Verify: true, Polish: true, Effort: 1},
		Evaluation: Accuracy{Gap: exact.Gap, Nodes: exact.Nodes, TimeLimit: exact.Time},
	}
}

func quick() Recipe {
	r := standard()
	r.Effort = Quick
	r.Models = []network.Kind{network.NNE, network.NNP, network.Linear, network.Dual}
	r.Duals.Work, r.Duals.Labels = 6, 1000
	r.Rounds.Solves, r.Rounds.Work, r.Rounds.Count, r.Rounds.Networks = 4000, 3, 2, 1
	for _, c := range []*train.Config{&r.Networks.NNP, &r.Networks.NNE, &r.Networks.ICNN} {
		c.Hidden, c.Batch, c.Epochs = []int{48}, 64, 60
	}
	r.Search.Configurations = 0
	r.Decide.Best, r.Decide.Effort = 5, QuickEffort
	return r
}

// paper leaves the label gap at 0, which in its protocol means the problem's own.
func paper() Recipe {
	r := standard()
	r.Effort = Paper
	r.Models = []network.Kind{network.NNE, network.NNP, network.Linear}
	r.Labels = Labels{Protocol: Paper, Accuracy: Accuracy{TimeLimit: time.Minute}}
	r.Search = Search{Configurations: 100}
	// The paper solves its surrogates to optimality, so their work limit is lifted.
	r.Decide = Decide{Best: 1, Effort: 1000}
	r.Evaluation = Accuracy{Gap: r.Evaluation.Gap, TimeLimit: time.Minute}
	return r
}
