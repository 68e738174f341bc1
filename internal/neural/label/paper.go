package label

import (
	"cmp"
	"context"

	"github.com/neur2sp/neur2sp/internal/stochastic/region"
)

const (
	// paperGap is the label gap of a problem that names none.
	paperGap = 0.01
	// paperValidationEvery is the paper's validation share: one sample in five.
	paperValidationEvery = 5
	// paperWork stands in for a pilot's measurement when shards are sized.
	paperWork = 1000
)

// planPaper labels random decisions once, as Dumouchelle et al. (2022) do: pairs
// for the networks that read one scenario, and sets of random size for the others.
func (s *Study) planPaper(ctx context.Context, r region.Region) (*Plan, error) {
	d := s.draft(r)
	sizes := s.Recipe.Paper
	d.Accuracy.Gap = cmp.Or(d.Accuracy.Gap, s.Problem.LabelGap, paperGap)
	pairs, sets := 0, 0
	needsPairs, needsSets := s.Recipe.Samples()
	if needsPairs {
		pairs = sizes.Samples
	}
	if needsSets {
		sets = sizes.Sets
	}
	// Each part has streams of its own, so that a study of dataset sizes keeps
	// one validation set.
	for part, samples := range []struct {
		use        Use
		count      int
		validation bool
	}{
		{ForPairs, pairs, false},
		{ForSets, sets, false},
		{ForPairs, min(pairs, 1) * sizes.Validation, true},
		{ForSets, min(sets, 1) * sizes.Validation, true},
	} {
		if samples.count == 0 {
			continue
		}
		rng := s.random(forDecisions, part)
		decisions, err := r.Sample(ctx, s.Problem, rng, samples.count)
		if err != nil {
			return nil, err
		}
		shuffled := rng.Perm(len(decisions))
		for i, x := range decisions {
			g := Group{X: x, Use: samples.use}
			g.Draw = Draw{Stream: stream(forLabels, part, i/sizes.PerScenario), Count: 1}
			if samples.use == ForSets {
				g.Draw = Draw{Stream: stream(forLabels, part, i), Count: 1 + rng.IntN(sizes.SetSize)}
			}
			g.Validation = samples.validation || sizes.Validation == 0 && shuffled[i]%paperValidationEvery == 0
			d.Groups = append(d.Groups, g)
		}
	}
	return d.finish(paperWork), nil
}
