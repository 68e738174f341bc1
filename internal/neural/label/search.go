package label

import (
	"cmp"
	"slices"

	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/neural/train"
	"github.com/neur2sp/neur2sp/internal/results/experiment"
	"github.com/neur2sp/neur2sp/problems"
)

// Configuration returns trial number index of a kind's hyperparameter search. A negative index
// is the recipe's own configuration, with initial weights that differ by index; for
// NN-P every second one is the deep one, where that suits the problem.
func Configuration(
	p *problems.Problem, recipe experiment.Recipe, seed uint64, kind network.Kind, index int,
) train.Config {
	if kind == network.Linear {
		return train.Config{Kind: kind}
	}
	c := recipe.Networks.Of(kind)
	continuous := slices.ContainsFunc(p.First.Variables, func(v problems.Variable) bool { return !v.Integer })
	if kind == network.NNP && index%2 == 0 && continuous && len(p.First.Variables) <= recipe.Networks.DeepUpTo {
		c = recipe.Networks.Deep
		c.Kind = kind
	}
	rng := random(seed, stream(forSearch, slices.Index(network.Kinds(), kind), int(uint32(index))))
	if index >= 0 {
		c = train.RandomConfig(kind, rng)
		c.Epochs = cmp.Or(recipe.Search.Epochs, c.Epochs)
	}
	c.Seed ^= rng.Uint64()
	return c
}
