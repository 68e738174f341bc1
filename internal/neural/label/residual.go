package label

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/neur2sp/neur2sp/internal/fault"
	"github.com/neur2sp/neur2sp/internal/neural/dualmodel"
	"github.com/neur2sp/neur2sp/internal/neural/network"
	"github.com/neur2sp/neur2sp/internal/neural/train"
	"github.com/neur2sp/neur2sp/internal/solver/mip"
	"github.com/neur2sp/neur2sp/internal/solver/work"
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
	// Beside the objective, a residual below negligibleResidual gets no network,
	// and one below smallResidual no further round.
	negligibleResidual, smallResidual = 5e-4, 0.015
	// anchorSample and anchorEffort size the search of the trained model for a proposal.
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
		if s.Model.Incomplete() {
			// Its decisions are always solved, which leaves no prediction to correct.
			return nil
		}
		each, share = s.Model.RelaxedWork, linearShare
	}
	each = cmp.Or(s.LabelWork, each)
	solves := min(float64(s.Recipe.Labels), share*s.Recipe.Work*work.Second/max(1, each)) / float64(s.rounds(p))
	count := int(solves) / residualScenarios
	if s.Batches == 0 && count*s.rounds(p) >= residualShared {
		// One round of the least size is better than no network at all.
		count = max(count, residualShared)
	}
	if count < residualShared {
		return nil
	}
	decisions, err := s.around(ctx, p, count)
	if err != nil {
		return err
	}
	s.Labels = &Plan{Seed: s.Seed, Accuracy: s.Accuracy, Cutoff: math.Inf(1)}
	for i, x := range decisions {
		draw := Draw{Stream: stream(forResidual, s.Batches, 1+i/residualShared), Count: residualScenarios}
		s.Labels.Groups = append(s.Labels.Groups, Group{X: x, Draw: draw, Use: ForPairs})
	}
	s.Labels.cut(ShardSize(s.Labels.Solves(), each))
	return nil
}

// around returns count decisions: the best anchors in turn, each followed by moves from it.
func (s *DualStudy) around(ctx context.Context, p *problems.Problem, count int) ([][]float64, error) {
	rng := random(s.Seed, stream(forResidual, s.Batches, 0))
	reach := firstReach / math.Pow(2, float64(s.Batches))
	latest := s.Model.Proposals[:min(len(s.Model.Proposals), 1)]
	anchors := slices.Concat(latest, s.Model.Anchors[:min(len(s.Model.Anchors), centres)])
	var decisions [][]float64
	if mip.Integers(p.Second.Variables) == 0 {
		// The network is to say what the duals miss near an optimum.
		reach /= 20
	}
	for len(decisions) < count {
		// The square favours the first anchors.
		centre := anchors[int(float64(len(anchors))*math.Pow(rng.Float64(), 2))]
		decisions = append(decisions, centre)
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
	var labelled []dualmodel.Labelled
	for i, g := range s.Labels.Groups {
		if i == 0 || g.Draw != s.Labels.Groups[i-1].Draw {
			labelled = append(labelled, dualmodel.Labelled{Set: g.Draw.scenarios(p, s.Seed)})
		}
		costs := make([]float64, len(labels.Labels[i]))
		for k, label := range labels.Labels[i] {
			costs[k] = label.Value
		}
		l := &labelled[len(labelled)-1]
		l.Decisions, l.Costs = append(l.Decisions, g.X), append(l.Costs, costs)
	}
	s.Solves += s.Labels.Solves()
	s.LabelWork = max(1, float64(labels.Work)/float64(s.Labels.Solves()))
	s.Batches, s.Labels = s.Batches+1, nil
	var err error
	s.Residuals, err = s.Model.AddResiduals(p, s.Residuals, labelled)
	s.Train = s.Residuals.Share() > negligibleResidual
	return &s, err
}

// Configuration is that of the residual network.
func (s *DualStudy) Configuration() train.Config {
	c := s.Recipe.Network
	c.Kind = network.NNP
	c.Seed ^= random(s.Seed, stream(forSearch, len(network.Kinds()), s.Batches)).Uint64()
	return c
}

// AfterTraining takes in the residual network, which is nil if its training diverged. The
// model's best decision with it joins its proposals, and the next labels lie around that.
func (s DualStudy) AfterTraining(ctx context.Context, p *problems.Problem, n *network.Network) (*DualStudy, error) {
	s.Train = false
	if n == nil {
		return &s, nil
	}
	m := *s.Model
	m.ExactWork = max(m.ExactWork, s.LabelWork)
	m.Residual, s.Model = s.Residuals.Calibrate(n), &m
	m.Lower, m.Upper = s.Residuals.Range()
	if mip.Integers(p.Second.Variables) == 0 {
		return &s, nil
	}
	set := s.draw(p, stream(forResidual, s.Batches, 1<<30), anchorSample).scenarios(p, s.Seed)
	budget := dualmodel.Budget(p)
	effort := anchorEffort * min(1, s.Recipe.Work*work.Second/(20*budget)) * max(1, 0.2*work.Second/budget)
	found, err := m.Decide(ctx, p, s.Region, set, dualmodel.Options{Effort: effort, NoSolves: true, Seed: s.Seed})
	if err != nil && !fault.IsInput(err) {
		return nil, err
	}
	if len(found.Decisions) > 0 {
		m.Proposals = append([][]float64{found.Decisions[0].X}, m.Proposals...)
	}
	if s.Batches < s.rounds(p) && s.Residuals.Share() > smallResidual {
		return &s, s.planLabels(ctx, p)
	}
	return &s, nil
}

// WorkPerSolve is what an exact second stage has cost of late.
func (s *DualStudy) WorkPerSolve() float64 {
	return cmp.Or(s.LabelWork, s.Model.ExactWork)
}
