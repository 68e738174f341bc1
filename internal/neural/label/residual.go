package label

import (
	"context"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/dualmodel"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/neural/train"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
	"github.com/neur2sp/neur2sp/internal/stochastic/region"
	"github.com/neur2sp/neur2sp/problems"
)

const (
	// Integer recourse gets residualRounds of labels, within labelShare of the trials' most work. Linear
	// recourse gets one round within linearShare of it, since its network only corrects the prediction.
	residualRounds          = 3
	labelShare, linearShare = 0.5, 0.02
	// Each decision is labelled on residualScenarios, which it shares with residualShared - 1 others.
	residualScenarios, residualShared = 4, 8
	// The first round's moves span up to firstReach of the region, and each later one's half of the last.
	firstReach = 0.3
	// anchorSample and anchorEffort size the search of the trained model for a new anchor.
	anchorSample, anchorEffort = 200, 2
)

func (s *DualStudy) rounds(p *problems.Problem) int {
	if mip.Integers(p.Second.Variables) == 0 {
		return 1
	}
	return residualRounds
}

// planLabels plans a round of exact labels at the anchors and around them.
func (s *DualStudy) planLabels(ctx context.Context, p *problems.Problem) error {
	each, share := s.Model.ExactWork, labelShare
	if mip.Integers(p.Second.Variables) == 0 {
		each, share = s.Model.RelaxedWork, linearShare
	}
	if len(s.Batches) > 0 {
		each = (&Study{Batches: s.Batches}).workPerSolve()
	}
	solves := min(float64(s.Recipe.Labels), share*s.Recipe.Work*work.Second/max(1, each)) / float64(s.rounds(p))
	count := int(solves) / residualScenarios
	if count < residualShared {
		return nil
	}
	decisions, err := s.around(ctx, p, count)
	if err != nil {
		return err
	}
	s.Labels = &Plan{Seed: s.Seed, Accuracy: s.Accuracy, Cutoff: math.Inf(1)}
	for i, x := range decisions {
		draw := Draw{Stream: stream(forResidual, len(s.Batches), 1+i/residualShared), Count: residualScenarios}
		s.Labels.Groups = append(s.Labels.Groups, Group{X: x, Draw: draw, Use: ForPairs})
	}
	s.Labels.cut(ShardSize(s.Labels.Solves(), each))
	return nil
}

// around returns count decisions: the best anchors in turn, each followed by moves from it.
func (s *DualStudy) around(ctx context.Context, p *problems.Problem, count int) ([][]float64, error) {
	rng := random(s.Seed, stream(forResidual, len(s.Batches), 0))
	reach := firstReach / math.Pow(2, float64(len(s.Batches)))
	anchors := slices.Concat(s.Model.Anchors[:min(len(s.Model.Anchors), centres)], s.Probes[:min(len(s.Probes), centres/2)])
	var decisions [][]float64
	for len(decisions) < count {
		// The square favours the first anchors.
		centre := anchors[int(float64(len(anchors))*math.Pow(rng.Float64(), 2))]
		decisions = append(decisions, centre)
		if mip.Integers(p.Second.Variables) == 0 {
			continue
		}
		near, err := s.Model.Near(p, s.Region, rng, centre, residualShared-1, reach)
		if err != nil {
			return nil, err
		}
		decisions = append(decisions, near...)
	}
	return decisions[:count], ctx.Err()
}

// AfterLabels takes in the labels of the planned round.
func (s DualStudy) AfterLabels(p *problems.Problem, labels Shard) (*DualStudy, error) {
	s.Solves += s.Labels.Solves()
	s.Batches, s.Labels = append(slices.Clip(s.Batches), Batch{s.Labels, labels}), nil
	data, err := s.Data(p)
	s.Train = data != nil
	return &s, err
}

// Data is what the residual network trains on. It is nil if the duals miss next to nothing.
func (s *DualStudy) Data(p *problems.Problem) (*train.Data, error) {
	var labelled []dualmodel.Labelled
	for _, batch := range slices.Backward(s.Batches) {
		for i, g := range batch.Plan.Groups {
			if i == 0 || g.Draw != batch.Plan.Groups[i-1].Draw {
				labelled = append(labelled, dualmodel.Labelled{Set: g.Draw.scenarios(p, s.Seed)})
			}
			costs := make([]float64, len(batch.Labels[i]))
			for k, label := range batch.Labels[i] {
				costs[k] = label.Value
			}
			l := &labelled[len(labelled)-1]
			l.Decisions, l.Costs = append(l.Decisions, g.X), append(l.Costs, costs)
		}
	}
	return s.Model.Data(p, labelled)
}

// Configuration is that of the residual network.
func (s *DualStudy) Configuration() train.Config {
	c := s.Recipe.Network
	c.Kind = network.NNP
	c.Seed ^= random(s.Seed, stream(forSearch, len(network.Kinds()), len(s.Batches))).Uint64()
	return c
}

// AfterTraining takes in the residual network, which is nil if its training diverged. The
// model's best decision with it becomes the first anchor, and the next labels lie around that.
func (s DualStudy) AfterTraining(ctx context.Context, p *problems.Problem, n *network.Network) (*DualStudy, error) {
	s.Train = false
	if n == nil {
		return &s, nil
	}
	m := *s.Model
	m.Residual, s.Model = n, &m
	var seen [][]float64
	for _, batch := range s.Batches {
		for _, g := range batch.Plan.Groups {
			seen = append(seen, g.X)
		}
	}
	m.Lower, m.Upper = widenRange(nil, nil, seen)
	if mip.Integers(p.Second.Variables) == 0 {
		return &s, nil
	}
	set := s.draw(p, stream(forResidual, len(s.Batches), 1<<30), anchorSample).scenarios(p, s.Seed)
	effort := anchorEffort * min(1, s.Recipe.Work*work.Second/(20*dualmodel.Budget(p))) * max(1, 0.2*work.Second/dualmodel.Budget(p))
	found, err := m.Decide(ctx, p, s.Region, set, dualmodel.Options{Effort: effort, NoSolves: true, Seed: s.Seed})
	if err != nil && !fault.IsInput(err) {
		return nil, err
	}
	if len(found.Decisions) > 0 {
		best := found.Decisions[0].X
		others := slices.DeleteFunc(slices.Clone(m.Anchors), func(x []float64) bool { return region.Key(x) == region.Key(best) })
		m.Anchors = append([][]float64{best}, others...)
	}
	if len(s.Batches) < s.rounds(p) {
		return &s, s.planLabels(ctx, p)
	}
	return &s, nil
}

// WorkPerSolve is what an exact second stage has cost of late.
func (s *DualStudy) WorkPerSolve() float64 {
	if len(s.Batches) > 0 {
		return (&Study{Batches: s.Batches}).workPerSolve()
	}
	return s.Model.ExactWork
}
